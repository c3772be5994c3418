"""Sampling mixtures whose weights have a Dirichlet prior with a tiny q.

At such a q an emptied component never fills again. So chains run on a ladder of q values and trade places. The
weights are integrated out of each trade, which then depends only on the counts: the log of its chance is the change
in Σ_j log Γ(count_j + q) over the two chains.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import gammaln, logsumexp

from nlpmix_core.inference.chains import survey, walk
from nlpmix_core.inference.target import Target

CHAINS = 4
LADDER = (1.0, 0.4, 0.12, 0.035, 0.01, 1e-3, 1e-4, 1e-5, 1e-6, 3e-8)
FEWEST_SWEEPS, TRADE_COST = 4, 150.0  # microseconds of Python for each rung
FEWEST_ROUNDS, MOST_ROUNDS = 90, 1200


def occupied_counts(target: Target, starts: np.ndarray, wanted: Sequence[float], seconds: float) -> np.ndarray:
    """Draws of the number of components that hold a row: (wanted q, chain, draw). Each q must be on the ladder."""
    k, rng, ladder = target.shape.k, target.rng, np.array(LADDER)[:, None, None]
    rungs = [replace(target, prior=replace(target.prior, q=q)) for q in LADDER]
    thetas = np.tile(starts, (len(LADDER), 1, 1))
    sweep_cost = len(starts) * target.family.sweep_cost(target.shape)
    # A component empties rarely, so cheap sweeps are run until they cost more than the trades between them.
    sweeps = max(round(3 * TRADE_COST / sweep_cost), FEWEST_SWEEPS)
    cost = len(LADDER) * ((sweeps + 2) * sweep_cost + TRADE_COST) * 1e-6
    occupied = []
    for turn in range(int(np.clip(seconds / cost, FEWEST_ROUNDS, MOST_ROUNDS))):
        for rung, walkers in zip(rungs, thetas, strict=True):
            walk(rung, walkers, 1, sweeps)
        counts = survey(target, thetas.reshape(-1, target.size)).counts.reshape(len(LADDER), -1, k)
        for upper in range(turn % 2, len(LADDER) - 1, 2):
            pair, swapped = [upper, upper + 1], [upper + 1, upper]
            gain = gammaln(counts[swapped] + ladder[pair]) - gammaln(counts[pair] + ladder[pair])
            trading = np.log(rng.random(len(starts))) < gain.sum(axis=(0, 2))
            for state in (thetas, counts):
                state[pair] = np.where(trading[:, None], state[swapped], state[pair])
        # In logs, since a Gamma draw with a tiny shape underflows.
        shapes = counts + ladder
        logs = np.log(rng.gamma(shapes + 1)) + np.log1p(-rng.random(counts.shape)) / shapes
        thetas[..., : k * target.width : target.width] = logs - logsumexp(logs, axis=-1, keepdims=True)
        occupied.append((counts > 0.5).sum(axis=-1))
    kept = np.array(occupied[len(occupied) // 3 :])
    return kept.transpose(1, 2, 0)[[LADDER.index(q) for q in wanted]]
