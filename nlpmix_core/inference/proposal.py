"""The bridge's proposal: a mixture of Gaussians, each on draws relabelled to its own pivot.

A Gaussian lives on θ with the first block's log weight subtracted from the others and then dropped: D = size − 1
numbers. Its covariance is a banded whitening, which follows each family's runs of correlated entries, times a
correction along a few axes. That form stays cheap, and can be learned, with thousands of parameters.
"""

import math
from typing import NamedTuple

import numpy as np

from nlpmix_core.compiled.jit import helper
from nlpmix_core.families.protocol import Frame
from nlpmix_core.inference.relabel import Matching, match
from nlpmix_core.inference.target import normalise_weights


class Proposal(NamedTuple):
    shares: np.ndarray  # (G,)
    levels: np.ndarray  # (G,): log of share × normalising constant / k!
    pivots: np.ndarray  # (G, 2, size): the pivot, and one over the spread about it
    centres: np.ndarray  # (G, D)
    bands: np.ndarray  # (G, D, longest run): whitening; entry [i, b] multiplies coordinate i − b
    reach: np.ndarray  # (D,): how many entries of each band are in use
    axes: np.ndarray  # (G, rank, D)
    deviations: np.ndarray  # (G, rank): the standard deviation along each axis, after whitening


def no_proposal() -> Proposal:
    arrays = [np.zeros((0,) * dimensions) for dimensions in (1, 1, 3, 2, 3, 1, 3, 2)]
    arrays[5] = np.zeros(0, np.int64)
    return Proposal(*arrays)


@helper
def log_density(frame: Frame, proposal: Proposal, theta: np.ndarray, matching: Matching, work: np.ndarray) -> float:
    """The density of the proposal made symmetric in the labels."""
    matched, white = work[0], work[1, 1:]
    top, total = -math.inf, 0.0
    for c in range(len(proposal.shares)):
        match(frame, theta, proposal.pivots[c, 0], proposal.pivots[c, 1], matching, matched)
        for j in range(1, frame.k):
            matched[j * frame.width] -= matched[0]
        gap, centre, bands = matched[1:], proposal.centres[c], proposal.bands[c]
        distance = 0.0
        for i in range(len(gap)):
            gap[i] -= centre[i]
            entry = 0.0
            for b in range(proposal.reach[i]):
                entry += bands[i, b] * gap[i - b]
            white[i] = entry
            distance += entry * entry
        for r in range(proposal.axes.shape[1]):
            distance += _dot(proposal.axes[c, r], white) ** 2 * (1 / proposal.deviations[c, r] ** 2 - 1)
        term = proposal.levels[c] - distance / 2
        if term > top:
            top, total = term, total * math.exp(top - term) + 1
        else:
            total += math.exp(term - top)
    return top + math.log(total)


@helper
def propose(
    frame: Frame,
    proposal: Proposal,
    theta: np.ndarray,
    matching: Matching,
    work: np.ndarray,
    rng: np.random.Generator,
) -> bool:
    """Draw θ. False if its own pivot would permute it: such a draw counts, with weight zero."""
    c, remaining = 0, rng.random() - proposal.shares[0]
    while remaining > 0 and c < len(proposal.shares) - 1:
        c += 1
        remaining -= proposal.shares[c]
    vector, bands, centre = theta[1:], proposal.bands[c], proposal.centres[c]
    for i in range(len(vector)):
        vector[i] = rng.standard_normal()
    for r in range(proposal.axes.shape[1]):
        axis = proposal.axes[c, r]
        extra = _dot(axis, vector) * (proposal.deviations[c, r] - 1)
        for i in range(len(vector)):
            vector[i] += extra * axis[i]
    for i in range(len(vector)):
        entry = vector[i]
        for b in range(1, proposal.reach[i]):
            entry -= bands[i, b] * vector[i - b]
        vector[i] = entry / bands[i, 0]
    for i in range(len(vector)):
        vector[i] += centre[i]
    theta[0] = 0.0
    normalise_weights(frame, theta)
    return match(frame, theta, proposal.pivots[c, 0], proposal.pivots[c, 1], matching, work[0])


@helper
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    result = 0.0
    for i in range(len(first)):
        result += first[i] * second[i]
    return result
