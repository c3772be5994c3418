"""Sampling in rounds of growing length. Each fits a proposal to earlier draws, then walks on with it.

A short pilot of plain Gibbs sweeps gives the first draws. The rounds then take 32, 96, 224, 448, … steps of each
walker, and each one's proposal is fitted to the two before it. Where even the first is dear, a glance can
come before: a pilot and a round in miniature, which is all that a hopeless model needs.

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
PROPOSAL_COST = 0.08  # microseconds in a step, for each entry of θ
FIT_SECONDS, FIT_SECONDS_PER_ENTRY = 4e-3, 5e-5
PILOT_BURN_IN, PILOT_STEPS, MOST_PILOTS = 8, 32, 4
HOPELESS = 25.0  # in log mass, besides one for each parameter of a component
GLANCE_BURN_IN, GLANCE_STEPS = 4, 12
FIRST_STEPS = 32
FEWEST_POSTERIOR_STEPS = 64
NUMBERS_KEPT = 2_000_000  # of a round's draws
STEPS_KEPT = 512


def round_steps(index: int) -> int:
    return FIRST_STEPS * (1, 3, 7)[min(index, 2)] * 2 ** max(index - 2, 0)


def sweeps_per_step(family: Family, shape: Shape) -> int:
    """With many parameters the proposal is short of draws, and independence between them matters less."""
    return 1 if family.sweep_cost(shape) > ONE_SWEEP_FROM and family.p > 4 else 2


def step_seconds(family: Family, shape: Shape) -> float:
    """Roughly what one step of every walker costs."""
    passes = (sweeps_per_step(family, shape) + 1) * family.sweep_cost(shape)
    return WALKERS * (passes + PROPOSAL_COST * family.size(shape)) * 1e-6


def seconds_through(family: Family, shape: Shape, count: int) -> float:
    """Roughly what the pilot and the first `count` rounds cost together."""
    steps = PILOT_STEPS + sum(map(round_steps, range(count)))
    return steps * step_seconds(family, shape) + count * (FIT_SECONDS + FIT_SECONDS_PER_ENTRY * family.size(shape))


def rounds(target: Target, starts: np.ndarray) -> Iterator[tuple[Walk, Proposal, np.ndarray]]:
    """Each round's walk, its proposal and where the walkers stand. `starts` are θs at modes, the best first."""
    sweeps = sweeps_per_step(target.family, target.shape)
    walkers = _burnt_in(target, starts, PILOT_BURN_IN, sweeps)
    history = [_pilot(target, walkers, sweeps)]
    for index in count():
        proposal = _learn(target, history, walkers)
        steps = round_steps(index)
        walk(target, walkers, min(steps // 8, 64), 1, proposal)  # lets the jumps share the walkers among the modes
        history = [history[-1], walk(target, walkers, steps, sweeps, proposal, _thinning(target, steps))]
        yield history[-1], proposal, walkers


def glance(target: Target, starts: np.ndarray) -> Walk:
    """A short walk with a rough proposal, for about a quarter of the cost of the first round."""
    walkers = _burnt_in(target, starts, GLANCE_BURN_IN, sweeps=1)
    pilot = walk(target, walkers, GLANCE_STEPS, 1)
    proposal = _learn(target, [pilot], walkers)
    walk(target, walkers, 1, 1, proposal)
    return walk(target, walkers, GLANCE_STEPS, 1, proposal)


def sample_posterior(target: Target, starts: np.ndarray, seconds: float, most_steps: int) -> np.ndarray:
    """Draws (walkers, steps, size), as many as about `seconds` of work buy."""
    steps = int(np.clip(seconds / step_seconds(target.family, target.shape), FEWEST_POSTERIOR_STEPS, most_steps))
    sweeps = sweeps_per_step(target.family, target.shape)
    warming_rounds = 3 if steps > round_steps(2) else 2 if steps > round_steps(1) else 1
    *_, (_, proposal, walkers) = islice(rounds(target, starts), warming_rounds)
    return walk(target, walkers, steps, sweeps, proposal, _thinning(target, steps, most_steps)).draws


def _learn(target: Target, history: list[Walk], walkers: np.ndarray) -> Proposal:
    """Fit a proposal. It does not cover a mode of no weight, so a walker there could never jump out, and is moved."""
    draws = np.concatenate([past.draws for past in history], axis=1)
    values = np.concatenate([past.log_posteriors[:, :: past.keep_every] for past in history], axis=1)
    proposal, stranded = fit_proposal(target, draws, values)
    lost = stranded[:, -1]
    if lost.any():
        walkers[lost] = target.rng.choice(draws[~stranded], lost.sum())
    return proposal


def _burnt_in(target: Target, starts: np.ndarray, steps: int, sweeps: int) -> np.ndarray:
    """Walkers (WALKERS, size). One held in a mode far below the rest would spoil the proposal, so it joins another."""
    walkers = starts[np.arange(WALKERS) % len(starts)]
    heights = walk(target, walkers, steps, sweeps).log_posteriors[:, steps // 2 :].mean(axis=1)
    masses = heights + [target.log_volume(theta) for theta in walkers]
    lost = masses < masses.max() - HOPELESS - target.width
    walkers[lost] = np.resize(walkers[~lost], (lost.sum(), target.size))
    return walkers


def _pilot(target: Target, walkers: np.ndarray, sweeps: int) -> Walk:
    """The first draws fit to learn from. In many dimensions the mass can lie a long drift away from every mode."""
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
    affordable = max(NUMBERS_KEPT // (WALKERS * target.size), FEWEST_POSTERIOR_STEPS)
    return -(-steps // min(most, affordable))
