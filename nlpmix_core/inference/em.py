"""EM for a posterior mode, or for maximum likelihood under the flat prior.

A step goes from θ to θ + s(M(θ) − θ), where M is an E-step and an M-step. The stretch s grows while that keeps paying
(Salakhutdinov and Roweis 2003), and shrinks when it does not, so the objective never falls by more than the rounding
of a single-precision pass.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from nlpmix_core.compiled import linalg
from nlpmix_core.compiled.jit import helper, kernel
from nlpmix_core.families.protocol import EXPECT, GIVEN, LIKELIHOOD, maximise, scan
from nlpmix_core.inference.target import Target, log_posterior, normalise_weights

FREE_START, FREE_LIMIT = 2.0, 6.0  # for log(υ − 1): start at υ = 8, and stay below 400
ROUNDING_PER_ROW = 3e-7
NO_LABELS = np.zeros((0, 0), np.int8)
NATURAL, FRESH, STALE = np.bool_(False), np.bool_(True), np.bool_(False)


class _Climbers(NamedTuple):
    thetas: np.ndarray  # (starts, size), advanced in place
    labels: np.ndarray  # (starts, stored rows) to begin from, or no rows to begin from the θs
    values: np.ndarray  # (starts,): the objective reached
    maximised: np.ndarray  # (size,): scratch for M(θ)
    trial: np.ndarray  # (size,): scratch for the stretched step


class _Limits(NamedTuple):
    iterations: int
    tolerance: float  # the least gain in five steps
    rounding: float  # of the objective


def from_labels(target: Target, labels: np.ndarray, iterations: int) -> tuple[np.ndarray, np.ndarray]:
    """Climb from each row of `labels` (starts, stored rows). Returns the θs and their objectives, −inf if collapsed."""
    thetas = np.zeros((len(labels), target.size))
    return _run(target, thetas, np.ascontiguousarray(labels, np.int8), iterations, tolerance=1e-2)


def climb(
    target: Target, thetas: np.ndarray, iterations: int, tolerance: float = 1e-3
) -> tuple[np.ndarray, np.ndarray]:
    """Climb on from each θ, until five steps together gain less than the tolerance."""
    return _run(target, thetas.copy(), NO_LABELS, iterations, tolerance)


def _run(
    target: Target, thetas: np.ndarray, labels: np.ndarray, iterations: int, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    values = np.full(len(thetas), -np.inf)
    climbers = _Climbers(thetas, labels, values, np.zeros(target.size), np.zeros(target.size))
    limits = _Limits(int(iterations), float(tolerance), ROUNDING_PER_ROW * target.family.n)
    _climb_all(target.model, climbers, limits, target.rng, target.stop.flag)
    target.stop.check()
    return thetas, values


@kernel
def _climb_all(model: Any, climbers: _Climbers, limits: _Limits, rng: np.random.Generator, stop: np.ndarray) -> None:
    theta_blocks = model.theta_blocks
    thetas, labels, values, maximised, trial = climbers
    iterations, tolerance, rounding = limits
    size = len(trial)
    for s in range(len(thetas)):
        theta = thetas[s]
        if stop[0]:
            return
        if len(labels):
            for i in range(labels.shape[1]):
                model.rows.labels[0, i] = labels[s, i]
            for i in range(size - theta_blocks.free, size):
                theta[i] = FREE_START
            scan(model, theta, GIVEN, rng)
            if not maximise(model, theta, FRESH):
                continue
            _maximise_weights(model.counts, max(theta_blocks.q - 1, 0.5), theta_blocks.width, theta)
        value = earlier = log_posterior(model, theta, EXPECT, NATURAL, rng)
        stretch = 1.0
        for iteration in range(iterations):
            linalg.copy(theta, maximised)
            if not maximise(model, maximised, STALE):
                value = -math.inf
                break
            _maximise_weights(model.counts, theta_blocks.q - 1, theta_blocks.width, maximised)
            while stretch > 1e-3:
                for i in range(size):
                    trial[i] = theta[i] + stretch * (maximised[i] - theta[i])
                normalise_weights(theta_blocks, trial)
                reached = log_posterior(model, trial, EXPECT, NATURAL, rng)
                if reached > (value if stretch > 1 else value - rounding):
                    value = reached
                    linalg.copy(trial, theta)
                    break
                stretch = 1.0 if stretch > 1 else stretch / 4
            if stretch <= 1e-3 or stop[0]:
                break
            stretch *= 1.4
            # The free entries take a Newton step on the objective itself, by finite differences.
            for i in range(size - theta_blocks.free, size if iteration % 3 == 0 else 0):
                trial[i] = theta[i] + 0.1
                up = log_posterior(model, trial, LIKELIHOOD, NATURAL, rng)
                trial[i] = theta[i] - 0.1
                down = log_posterior(model, trial, LIKELIHOOD, NATURAL, rng)
                curvature = max(2 * value - up - down, 0.05 * abs(up - down), 1e-9)  # so that the step is at most 1
                step = 0.05 * (up - down) / curvature
                trial[i] = min(max(theta[i] + step, -FREE_LIMIT), FREE_LIMIT)
                if log_posterior(model, trial, LIKELIHOOD, NATURAL, rng) > value:
                    theta[i] = trial[i]
                value = log_posterior(model, theta, EXPECT, NATURAL, rng)
            if iteration % 5 == 4:
                if value - earlier < tolerance:
                    break
                earlier = value
        values[s] = value


@helper
def _maximise_weights(counts: np.ndarray, extra: float, width: int, theta: np.ndarray) -> None:
    """η_j ∝ counts_j + extra."""
    total = 0.0
    for j in range(len(counts)):
        total += max(counts[j] + extra, 1e-9)
    for j in range(len(counts)):
        theta[j * width] = math.log(max(counts[j] + extra, 1e-9) / total)
