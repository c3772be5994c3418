"""Sorting draws into modes, up to relabelling. Each mode has a pivot, to which its draws are matched.

This is k-means with a spread for each coordinate: seeds in the manner of k-means++, two updates, and then pairs are
joined while that loses less fit than a second Gaussian would cost in estimation error.
"""

from typing import NamedTuple

import numpy as np

from nlpmix_core.inference.relabel import Nearest, nearest, relabel
from nlpmix_core.inference.target import Target

MOST_PIVOTS, DRAWS_PER_PIVOT = 8, 80
FEWEST_SAMPLED, MOST_SAMPLED = 128, 640  # draws that are sorted; between these, one in four
FEWEST_MEMBERS = 8


class Pivot(NamedTuple):
    centre: np.ndarray  # (size,)
    spread: np.ndarray  # (size,)
    share: float = 1.0


class _Join(NamedTuple):
    loss: float  # in log density, for each draw
    pivot: Pivot


def find_pivots(target: Target, draws: np.ndarray) -> list[Pivot]:
    """From draws (walkers, steps, size)."""
    flat = draws.reshape(-1, target.size)
    sampled = min(max(len(flat) // 4, FEWEST_SAMPLED), MOST_SAMPLED)
    sample = np.ascontiguousarray(flat[:: -(-len(flat) // sampled)])
    count = min(-(-len(flat) // DRAWS_PER_PIVOT), MOST_PIVOTS) if target.shape.k > 1 else 1
    pivots = _seeds(target, sample, _rough_spread(target, draws), count)
    for _ in range(2):
        pivots = _update(target, sample, pivots)
    pivots = _update(target, sample, _merge(target, pivots, len(flat)))
    return [_heaviest_first(target, pivot) for pivot in pivots]


def assign(target: Target, draws: np.ndarray, pivots: list[Pivot]) -> Nearest:
    """Each draw matched to its likeliest pivot."""
    centres, spreads, shares = _stacked(pivots)
    handicaps = 2 * (np.log(spreads).sum(axis=1) - np.log(shares))
    return nearest(target.model.theta_blocks, draws, centres, spreads, handicaps)


def _rough_spread(target: Target, draws: np.ndarray) -> np.ndarray:
    """The usual length of a step, the same in every block since labels mean nothing yet."""
    steps = np.abs(np.diff(draws[:, -9:], axis=1)).reshape(-1, target.size)
    spread = _middle(steps)
    blocks = spread[: target.shape.k * target.width].reshape(target.shape.k, -1)
    blocks[:] = _middle(blocks)
    return np.maximum(spread, 1e-9)


def _middle(rows: np.ndarray) -> np.ndarray:
    return np.sort(rows, axis=0)[len(rows) // 2]


def _seeds(target: Target, sample: np.ndarray, spread: np.ndarray, count: int) -> list[Pivot]:
    seeds = [sample[target.rng.integers(len(sample))]]
    gaps = np.full(len(sample), np.inf)
    while len(seeds) < count:
        gaps = np.minimum(gaps, relabel(target.model.theta_blocks, sample, seeds[-1], spread)[1])
        cumulative = gaps.cumsum()
        seeds.append(sample[cumulative.searchsorted(target.rng.random() * cumulative[-1])])
    return [Pivot(seed, spread) for seed in seeds]


def _stacked(pivots: list[Pivot]) -> list[np.ndarray]:
    return [np.array(parts) for parts in zip(*pivots, strict=True)]


def _update(target: Target, sample: np.ndarray, pivots: list[Pivot]) -> list[Pivot]:
    found = assign(target, sample, pivots)
    members = (found.owners == np.arange(len(pivots))[:, None]).astype(float)
    counts = members.sum(axis=1)
    divisors = np.maximum(counts, 1)[:, None]
    centres = members @ found.matched / divisors
    squares = members @ (found.matched - centres[found.owners]) ** 2
    # The old spread counts as one more draw, so that none is ever zero.
    spreads = np.sqrt((squares + np.square([pivot.spread for pivot in pivots])) / divisors)
    kept = np.flatnonzero(counts >= min(FEWEST_MEMBERS, len(sample) / len(pivots)))
    return [Pivot(centres[c], spreads[c], counts[c] / len(sample)) for c in kept]


def _merge(target: Target, pivots: list[Pivot], draws: int) -> list[Pivot]:
    D = target.size - 1
    price = (4 * D + min(D, 100) ** 2 / 2) / draws + 2 * D / min(draws, MOST_SAMPLED)
    live = dict(enumerate(pivots))
    joins: dict[tuple[int, int], _Join] = {}
    for a in range(1, len(pivots)):
        joins |= {(a, b): join for b, join in enumerate(_joins(target, pivots[a], pivots[:a]))}
    while joins:
        pair = min(joins, key=lambda pair: joins[pair].loss)
        if joins[pair].loss > price:
            break
        joined, new = joins[pair].pivot, max(live) + 1
        live = {c: pivot for c, pivot in live.items() if c not in pair}
        joins = {other: join for other, join in joins.items() if set(other).isdisjoint(pair)}
        if live:
            joins |= {(new, c): join for c, join in zip(live, _joins(target, joined, [*live.values()]), strict=True)}
        live[new] = joined
    return list(live.values())


def _joins(target: Target, pivot: Pivot, others: list[Pivot]) -> list[_Join]:
    """What joining this pivot with each of the others would lose, and give."""
    centres, spreads, shares = _stacked(others)
    found = nearest(target.model.theta_blocks, centres, pivot.centre[None], pivot.spread[None], np.zeros(1))
    centres, spreads = found.matched, _reordered(target, spreads, found.orders)
    joint_shares = pivot.share + shares
    own = (pivot.share / joint_shares)[:, None]
    joint_centres = own * pivot.centre + (1 - own) * centres
    joint_spreads = np.sqrt(own * pivot.spread**2 + (1 - own) * (spreads**2 + own * (centres - pivot.centre) ** 2))
    together = joint_shares * np.log(joint_spreads).sum(axis=1)
    apart = pivot.share * np.log(pivot.spread).sum() + shares * np.log(spreads).sum(axis=1)
    entropy = -pivot.share * np.log(own[:, 0]) - shares * np.log1p(-own[:, 0])
    return list(map(_Join, together - apart - entropy, map(Pivot, joint_centres, joint_spreads, joint_shares)))


def _reordered(target: Target, vectors: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """Each of `vectors` (count, size) with its blocks in its own order (count, k)."""
    count, end = len(vectors), target.shape.k * target.width
    blocks = vectors[:, :end].reshape(count, target.shape.k, -1)
    result = vectors.copy()
    result[:, :end] = blocks[np.arange(count)[:, None], orders].reshape(count, end)
    return result


def _heaviest_first(target: Target, pivot: Pivot) -> Pivot:
    """The first block's weight is the base of the log ratios, so it should be a steady one."""
    order = np.argsort(-pivot.centre[: target.shape.k * target.width : target.width])
    centre, spread = _reordered(target, np.array([pivot.centre, pivot.spread]), order[None])
    return Pivot(centre, spread, pivot.share)
