"""The bridge's proposal: a mixture of G Gaussians, each on draws relabelled to its own pivot.

    q(θ) = (1/k!) Σ_c share_c · N(x_c(θ); centre_c, V_c) · |∂x_c/∂θ|

x_c matches θ to pivot c, standardises its means where `factors` asks for that, then subtracts the first block's log
weight from the others and drops it: D = size − 1 numbers. V_c is kept as a whitening of each run of correlated
entries, then a correction along a few axes. That form stays cheap, and can be learned, with thousands of parameters.
"""

import math
from typing import NamedTuple

import numpy as np

from nlpmix_core.compiled import logs
from nlpmix_core.compiled.jit import helper
from nlpmix_core.families.protocol import ThetaBlocks
from nlpmix_core.inference.factors import standardise, unstandardise
from nlpmix_core.inference.relabel import Matching, make_matching, match
from nlpmix_core.inference.target import normalise_weights

SINGLE_PRECISION_UP_TO = 1e60  # a squared distance


class Proposal(NamedTuple):
    shares: np.ndarray  # (G,)
    levels: np.ndarray  # (G,): log of share × normalising constant / k!
    pivots: np.ndarray  # (G, size)
    sharpness: np.ndarray  # (G, size): one over the spread about the pivot
    centres: np.ndarray  # (G, D)
    whiteners: np.ndarray  # (G, D, longest run): entry [i, b] multiplies entry b of the run that holds i
    run_starts: np.ndarray  # (D,): where that run starts
    axes: np.ndarray  # (G, largest rank, D), single precision
    deviations: np.ndarray  # (G, largest rank): the standard deviation along each axis, after whitening
    ranks: np.ndarray  # (G,): how many axes are in use
    standardised: np.ndarray  # (G, k): the length of a block's mean where that is standardised, else 0


class Scratch(NamedTuple):
    matching: Matching
    matched: np.ndarray  # (size,)
    white: np.ndarray  # (D,), single precision


def make_scratch(k: int, size: int) -> Scratch:
    return Scratch(make_matching(k), np.zeros(size), np.zeros(size - 1, np.float32))


def no_proposal() -> Proposal:
    """It has no Gaussian, but the same types, so that one compiled walk serves with and without."""
    vector, matrix, stack, indices = np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0, 0)), np.zeros(0, np.int64)
    axes = stack.astype(np.float32)
    return Proposal(vector, vector, matrix, matrix, matrix, stack, indices, axes, matrix, indices, indices[None])


@helper
def log_density(theta_blocks: ThetaBlocks, proposal: Proposal, theta: np.ndarray, scratch: Scratch) -> float:
    """log q(θ)."""
    matched, white = scratch.matched, scratch.white
    gap = matched[1:]
    top, total = -math.inf, 0.0
    for c in range(len(proposal.shares)):
        match(theta_blocks, theta, proposal.pivots[c], proposal.sharpness[c], scratch.matching, matched)
        log_jacobian = standardise(theta_blocks, proposal.standardised[c], proposal.pivots[c], matched)
        for j in range(1, theta_blocks.k):
            matched[j * theta_blocks.width] -= matched[0]
        for i in range(len(gap)):
            gap[i] -= proposal.centres[c, i]
        distance = 0.0
        for i in range(len(gap)):
            start = proposal.run_starts[i]
            run, whitener = gap[start:], proposal.whiteners[c, i]
            entry = 0.0
            for b in range(i - start + 1):
                entry += whitener[b] * run[b]
            white[i] = entry
            distance += entry * entry
        for r in range(proposal.ranks[c] if distance < SINGLE_PRECISION_UP_TO else 0):
            along = _dot(proposal.axes[c, r], white)
            distance += along * along * (1 / proposal.deviations[c, r] ** 2 - 1)
        term = proposal.levels[c] + log_jacobian - distance / 2
        top, total = logs.add(top, total, term)
    return top + math.log(total)


@helper
def propose(
    theta_blocks: ThetaBlocks, proposal: Proposal, theta: np.ndarray, scratch: Scratch, rng: np.random.Generator
) -> bool:
    """Draw θ. False if its own pivot would permute it: such a draw counts, with weight zero."""
    c, remaining = 0, rng.random() - proposal.shares[0]
    while remaining > 0 and c < len(proposal.shares) - 1:
        c += 1
        remaining -= proposal.shares[c]
    white, vector = scratch.white, theta[1:]
    for i in range(len(white)):
        white[i] = rng.standard_normal()
    for r in range(proposal.ranks[c]):
        axis = proposal.axes[c, r]
        extra = np.float32(_dot(axis, white) * (proposal.deviations[c, r] - 1))
        for i in range(len(white)):
            white[i] += extra * axis[i]
    for i in range(len(vector)):
        start = proposal.run_starts[i]
        run, whitener = vector[start:], proposal.whiteners[c, i]
        entry = np.float64(white[i])
        for b in range(i - start):
            entry -= whitener[b] * run[b]
        vector[i] = entry / whitener[i - start]
    for i in range(len(vector)):
        vector[i] += proposal.centres[c, i]
    theta[0] = 0.0
    normalise_weights(theta_blocks, theta)
    unstandardise(theta_blocks, proposal.standardised[c], proposal.pivots[c], theta)
    return match(theta_blocks, theta, proposal.pivots[c], proposal.sharpness[c], scratch.matching, scratch.matched)


@helper
def _dot(first: np.ndarray, second: np.ndarray) -> np.float64:
    result = np.float32(0.0)
    for i in range(len(first)):
        result += first[i] * second[i]
    return np.float64(result)
