"""Sampling in rounds of growing length. Each fits a proposal to earlier draws, then walks on with it.

A round depends only on the rounds before it, so a run may stop after any and still be repeatable.
"""

from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from nlpmix_core.families.protocol import Family, Shape
from nlpmix_core.inference.chains import Walk, walk
from nlpmix_core.inference.gaussians import fit_proposal
from nlpmix_core.inference.proposal import Proposal
from nlpmix_core.inference.target import Target

WALKERS = 8
ONE_SWEEP_FROM = 100.0  # microseconds
PILOT_BURN_IN, PILOT_STEPS, MOST_PILOTS = 16, 64, 4
HOPELESS = 25.0  # in log mass, besides one for each parameter of a component
FIRST_STEPS = 64
NUMBERS_KEPT = 2_000_000  # of a round's draws
STEPS_KEPT = 512


def round_steps(index: int) -> int:
    return FIRST_STEPS * (1, 3, 8)[min(index, 2)] * 2 ** max(index - 2, 0)


def sweeps_per_step(family: Family, shape: Shape) -> int:
    """With many parameters the proposal is short of draws, and independence between them matters less."""
    return 1 if family.sweep_cost(shape) > ONE_SWEEP_FROM and family.p > 4 else 2


def step_seconds(family: Family, shape: Shape) -> float:
    """Roughly what one step of every walker costs."""
    return (
        WALKERS * ((sweeps_per_step(family, shape) + 1) * family.sweep_cost(shape) + 0.08 * family.size(shape)) * 1e-6
    )


def rounds(target: Target, starts: np.ndarray) -> Iterator[tuple[Walk, Proposal, np.ndarray]]:
    """Each round's walk, its proposal and where the walkers stand. `starts` are θs at modes, the best first."""
    walkers = starts[np.arange(WALKERS) % len(starts)]
    sweeps = sweeps_per_step(target.family, target.shape)
    history = [_pilot(target, walkers, sweeps)]
    for index in count():
        draws = np.concatenate([past.draws for past in history], axis=1)
        values = np.concatenate([past.log_posteriors[:, :: past.keep_every] for past in history], axis=1)
        proposal, stranded = fit_proposal(target, draws, values)
        # The proposal does not cover a mode of no weight, so a walker there could never jump out.
        lost = stranded[:, -1]
        walkers[lost] = draws.reshape(-1, target.size)[target.rng.choice(np.flatnonzero(~stranded), lost.sum())]
        steps = round_steps(index)
        walk(target, walkers, min(steps // 6, 64), 1, proposal)
        history = [history[-1], walk(target, walkers, steps, sweeps, proposal, _thinning(target, steps))]
        yield history[-1], proposal, walkers


def sample_posterior(target: Target, starts: np.ndarray, seconds: float, most_steps: int) -> np.ndarray:
    """Draws (walkers, steps, size), as many as about `seconds` of work buy."""
    steps = int(np.clip(seconds / step_seconds(target.family, target.shape), FIRST_STEPS, most_steps))
    sweeps = sweeps_per_step(target.family, target.shape)
    _, proposal, walkers = next(islice(rounds(target, starts), int(steps > round_steps(1)), None))
    return walk(target, walkers, steps, sweeps, proposal, _thinning(target, steps, most_steps)).draws


def _pilot(target: Target, walkers: np.ndarray, sweeps: int) -> Walk:
    """The first draws fit to learn from. In many dimensions the mass can lie a long drift away from every mode."""
    heights = walk(target, walkers, PILOT_BURN_IN, sweeps).log_posteriors[:, PILOT_BURN_IN // 2 :].mean(axis=1)
    # A walker held in a mode far below the rest adds nothing, and can spoil the proposal for the others.
    masses = heights + [target.log_volume(theta) for theta in walkers]
    lost = masses < masses.max() - HOPELESS - target.width
    walkers[lost] = np.resize(walkers[~lost], (lost.sum(), target.size))
    for _ in range(MOST_PILOTS):
        pilot = walk(target, walkers, PILOT_STEPS, sweeps)
        early, *_, late = np.array_split(pilot.log_posteriors, 4, axis=1)
        # A settled chain's log posterior has a standard deviation of about sqrt(size / 2).
        if np.abs(early.mean(axis=1) - late.mean(axis=1)).max() < 3 + 2.2 * np.sqrt(target.size / 2):
            break
    if target.shape.k > 1 and (pilot.draws == pilot.draws[:, :1]).all(axis=(0, 1)).any():
        raise FloatingPointError("the sampler is stuck")
    return pilot


def _thinning(target: Target, steps: int, most: int = STEPS_KEPT) -> int:
    return -(-steps // min(most, max(NUMBERS_KEPT // (WALKERS * target.size), FIRST_STEPS)))
