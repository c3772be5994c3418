"""Undoing label switching: put a draw's components in the order that best matches a pivot.

Putting block j in slot s costs Σ_i ((θ_ji − pivot_si) / spread_si)². The rule is greedy matching, mended by swaps.
It gives the same result however the draw was labelled, which is all that the bridge needs of it.
"""

import math
from typing import NamedTuple

import numpy as np

from nlpmix_core.compiled import linalg
from nlpmix_core.compiled.jit import helper, kernel
from nlpmix_core.families.protocol import ThetaBlocks


class Matching(NamedTuple):
    costs: np.ndarray  # (k, k): slot by component
    order: np.ndarray  # (k,): the component in each slot


class Nearest(NamedTuple):
    """For each of T draws."""

    matched: np.ndarray  # (T, size): the draw, in its pivot's order
    costs: np.ndarray  # (T,): its squared distance from that pivot, plus the pivot's handicap
    owners: np.ndarray  # (T,): which pivot
    orders: np.ndarray  # (T, k): the draw's component in each slot


class _Pivots(NamedTuple):
    centres: np.ndarray  # (G, size)
    sharpness: np.ndarray  # (G, size): one over the spread
    handicaps: np.ndarray  # (G,)


def make_matching(k: int) -> Matching:
    return Matching(np.zeros((k, k)), np.zeros(k, np.int64))


def relabel(
    theta_blocks: ThetaBlocks, draws: np.ndarray, pivot: np.ndarray, spread: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The draws matched to the pivot, and each one's squared distance from it in units of `spread`."""
    found = nearest(theta_blocks, draws, pivot[None], spread[None], np.zeros(1))
    return found.matched, found.costs


def nearest(
    theta_blocks: ThetaBlocks, draws: np.ndarray, pivots: np.ndarray, spreads: np.ndarray, handicaps: np.ndarray
) -> Nearest:
    """Match each draw to the pivot with the least squared distance plus handicap."""
    count = len(draws)
    found = Nearest(
        np.empty_like(draws), np.empty(count), np.zeros(count, np.int64), np.zeros((count, theta_blocks.k), np.int64)
    )
    matched = np.empty(pivots.shape[1])
    _match_all(
        theta_blocks, draws, _Pivots(pivots, 1 / spreads, handicaps), make_matching(theta_blocks.k), matched, found
    )
    return found


@kernel
def _match_all(
    theta_blocks: ThetaBlocks,
    draws: np.ndarray,
    pivots: _Pivots,
    matching: Matching,
    matched: np.ndarray,
    found: Nearest,
) -> None:
    for t in range(len(draws)):
        for c in range(len(pivots.centres)):
            centre, sharpness = pivots.centres[c], pivots.sharpness[c]
            match(theta_blocks, draws[t], centre, sharpness, matching, matched)
            cost = pivots.handicaps[c]
            for i in range(len(matched)):
                cost += ((matched[i] - centre[i]) * sharpness[i]) ** 2
            if c == 0 or cost < found.costs[t]:
                found.costs[t] = cost
                found.owners[t] = c
                linalg.copy(matched, found.matched[t])
                for slot in range(theta_blocks.k):
                    found.orders[t, slot] = matching.order[slot]


@helper
def match(
    theta_blocks: ThetaBlocks,
    theta: np.ndarray,
    pivot: np.ndarray,
    sharpness: np.ndarray,
    matching: Matching,
    result: np.ndarray,
) -> bool:
    """Write the matched θ to `result`. True if it was in order already."""
    k, width = theta_blocks.k, theta_blocks.width
    costs, order = matching
    claimed = 0  # one bit for each component that is some slot's cheapest
    for slot in range(k):
        centre, scale = pivot[slot * width :], sharpness[slot * width :]
        cheapest, least = 0, math.inf
        for j in range(k):
            block = theta[j * width :]
            cost = 0.0
            for i in range(width):
                cost += ((block[i] - centre[i]) * scale[i]) ** 2
            costs[slot, j] = cost
            if cost < least:
                cheapest, least = j, cost
        order[slot] = cheapest
        claimed |= 1 << cheapest
    if claimed != (1 << k) - 1:
        _settle_claims(costs, order)
    in_order = True
    for slot in range(k):
        in_order &= order[slot] == slot
        block, target = theta[order[slot] * width :], result[slot * width :]
        for i in range(width):
            target[i] = block[i]
    linalg.copy(theta[k * width :], result[k * width :])
    return in_order


@helper
def _settle_claims(costs: np.ndarray, order: np.ndarray) -> None:
    """`order` comes in with each slot's cheapest component, and some of them are the same."""
    k = len(order)
    filled, taken = 0, 0  # one bit for each slot, and for each component
    for _ in range(k):
        best, least = -1, math.inf
        for slot in range(k):
            if filled >> slot & 1:
                continue
            if taken >> order[slot] & 1:
                cheapest = -1
                for j in range(k):
                    if not taken >> j & 1 and (cheapest < 0 or costs[slot, j] < costs[slot, cheapest]):
                        cheapest = j
                order[slot] = cheapest
            if best < 0 or costs[slot, order[slot]] < least:
                best, least = slot, costs[slot, order[slot]]
        filled |= 1 << best
        taken |= 1 << order[best]
    for _ in range(2):
        for a in range(k):
            for b in range(a):
                if costs[a, order[b]] + costs[b, order[a]] < costs[a, order[a]] + costs[b, order[b]]:
                    order[a], order[b] = order[b], order[a]
