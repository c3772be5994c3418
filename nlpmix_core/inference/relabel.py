"""Undoing label switching: put a draw's components in the order that best matches a pivot.

The rule is greedy matching, mended by swaps. It gives the same result however the draw was labelled, which is all
that the bridge needs of it.
"""

import math
from typing import NamedTuple

import numpy as np

from nlpmix_core.compiled import linalg
from nlpmix_core.compiled.jit import helper, kernel
from nlpmix_core.families.protocol import Frame


class Matching(NamedTuple):
    costs: np.ndarray  # (k, k): slot by component
    order: np.ndarray  # (k,): the component in each slot


def make_matching(k: int) -> Matching:
    return Matching(np.zeros((k, k)), np.zeros(k, np.int64))


def relabel(frame: Frame, draws: np.ndarray, pivot: np.ndarray, spread: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The draws matched to the pivot, and each one's squared distance from it in units of `spread`."""
    return nearest(frame, draws, pivot[None], spread[None], np.zeros(1))[:2]


def nearest(
    frame: Frame, draws: np.ndarray, pivots: np.ndarray, spreads: np.ndarray, handicaps: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each draw matched to the pivot with the least squared distance plus handicap; that sum; and which pivot."""
    result, costs, owners = np.empty_like(draws), np.empty(len(draws)), np.zeros(len(draws), np.int64)
    scratch = make_matching(frame.k), np.empty(pivots.shape[1])
    _relabel_all(frame, draws, pivots, 1 / spreads, handicaps, *scratch, result, costs, owners)
    return result, costs, owners


@kernel
def _relabel_all(
    frame: Frame,
    draws: np.ndarray,
    pivots: np.ndarray,
    sharpness: np.ndarray,
    handicaps: np.ndarray,
    matching: Matching,
    matched: np.ndarray,
    result: np.ndarray,
    costs: np.ndarray,
    owners: np.ndarray,
) -> None:
    for t in range(len(draws)):
        for c in range(len(pivots)):
            match(frame, draws[t], pivots[c], sharpness[c], matching, matched)
            cost = handicaps[c]
            for i in range(len(matched)):
                cost += ((matched[i] - pivots[c, i]) * sharpness[c, i]) ** 2
            if c == 0 or cost < costs[t]:
                costs[t], owners[t] = cost, c
                linalg.copy(matched, result[t])


@helper
def match(
    frame: Frame, theta: np.ndarray, pivot: np.ndarray, sharpness: np.ndarray, matching: Matching, result: np.ndarray
) -> bool:
    """Write the matched θ to `result`. True if it was in order already."""
    k, width = frame.k, frame.width
    costs, order = matching
    for slot in range(k):
        order[slot] = -1
        centre, scale = pivot[slot * width :], sharpness[slot * width :]
        for j in range(k):
            block = theta[j * width :]
            cost = 0.0
            for i in range(width):
                cost += ((block[i] - centre[i]) * scale[i]) ** 2
            costs[slot, j] = cost
    taken = 0
    for _ in range(k):
        least, best_slot, best = math.inf, -1, -1
        for slot in range(k):
            for j in range(k if order[slot] < 0 else 0):
                if not taken >> j & 1 and (best < 0 or costs[slot, j] < least):
                    least, best_slot, best = costs[slot, j], slot, j
        order[best_slot] = best
        taken |= 1 << best
    for _ in range(2):
        for a in range(k):
            for b in range(a):
                if costs[a, order[b]] + costs[b, order[a]] < costs[a, order[a]] + costs[b, order[b]]:
                    order[a], order[b] = order[b], order[a]
    in_order = True
    for slot in range(k):
        in_order &= order[slot] == slot
        block, target = theta[order[slot] * width :], result[slot * width :]
        for i in range(width):
            target[i] = block[i]
    for i in range(k * width, len(theta)):
        result[i] = theta[i]
    return in_order
