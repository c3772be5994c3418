"""Sequential Monte Carlo from independent components to components that repel.

Plain Monte Carlo misses the mass of a product of many pair factors. Raising the penalty's power from 0 to 1 in
small steps does not, and ends with draws from the non-local prior as well as its constant.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

KEPT_SHARE = 0.7  # of the effective sample, at each step
# Raises if the work is no longer wanted. It is not an argument because constants are cached by their arguments.
_checkpoint: ContextVar[Callable[[], None]] = ContextVar("checkpoint", default=lambda: None)


@dataclass(frozen=True)
class Repulsion:
    draw: Callable[[np.random.Generator, int], np.ndarray]  # independent components, (count, width)
    log_penalty: Callable[[np.ndarray], np.ndarray]  # of particles (count, k, width)
    # The factors that involve component j, when it is replaced by `candidate`.
    log_share: Callable[[np.ndarray, int, np.ndarray], np.ndarray]


@contextmanager
def interruptible(check: Callable[[], None]) -> Iterator[None]:
    """Any annealing inside calls `check` often."""
    token = _checkpoint.set(check)
    try:
        yield
    finally:
        _checkpoint.reset(token)


def anneal(repulsion: Repulsion, k: int, count: int, rng: np.random.Generator) -> tuple[float, np.ndarray]:
    """log C_k, and `count` draws (count, k, width) from the non-local prior."""
    particles = repulsion.draw(rng, count * k).reshape(count, k, -1)
    power = log_constant = 0.0
    while power < 1:
        penalties = repulsion.log_penalty(particles)
        step = _largest_step(penalties, 1 - power)
        power = 1.0 if step == 1 - power else power + step
        log_total = logsumexp(step * penalties)
        log_constant += log_total - np.log(count)
        cumulative = np.cumsum(np.exp(step * penalties - log_total))
        particles = particles[np.searchsorted(cumulative, (np.arange(count) + rng.random()) / count * cumulative[-1])]
        for j in range(k):
            _checkpoint.get()()
            candidate = repulsion.draw(rng, count)
            gain = repulsion.log_share(particles, j, candidate) - repulsion.log_share(particles, j, particles[:, j])
            accepted = np.log(rng.random(count)) < power * gain
            particles[accepted, j] = candidate[accepted]
    return float(log_constant), particles


def _largest_step(penalties: np.ndarray, step: float) -> float:
    while True:
        weights = np.exp(step * (penalties - penalties.max()))
        if weights.sum() ** 2 >= KEPT_SHARE * len(weights) * (weights @ weights):
            return step
        step *= 0.7
