"""Fitting the proposal to draws: cluster them up to relabelling, then give each cluster a Gaussian."""

from dataclasses import dataclass
from math import lgamma, log, pi
from typing import NamedTuple

import numpy as np

from nlpmix_core.inference.proposal import Proposal
from nlpmix_core.inference.relabel import nearest, relabel
from nlpmix_core.inference.target import Target

MOST_GAUSSIANS = 8
DRAWS_FOR_CLUSTERING = 640
FEWEST_DRAWS = 24
FULL_RANK_UP_TO, PARTIAL_RANK = 160, 40


class _Pivot(NamedTuple):
    centre: np.ndarray
    spread: np.ndarray
    share: float = 1.0


@dataclass(frozen=True)
class _Gaussian:
    centre: np.ndarray
    bands: np.ndarray
    axes: np.ndarray
    deviations: np.ndarray

    @property
    def log_volume(self) -> float:
        return float(np.log(self.deviations).sum() - np.log(self.bands[:, 0]).sum())


def fit_proposal(target: Target, draws: np.ndarray, log_posteriors: np.ndarray) -> tuple[Proposal, np.ndarray]:
    """From draws (walkers, steps, size). Also marks the draws that lie in a mode of no weight."""
    flat, log_posteriors = draws.reshape(-1, target.size), log_posteriors.ravel()
    pivots = _cluster(target, draws)
    matched, owner = _assign(target, flat, pivots)
    runs = _runs(target)
    fitted = []
    for c, pivot in enumerate(pivots):
        members = owner == c
        if members.sum() >= min(FEWEST_DRAWS, len(flat) / len(pivots)):
            gaussian = _fit_gaussian(_log_ratios(target, matched[members]), runs, target.rng)
            fitted.append((pivot, gaussian, members, log_posteriors[members].mean() + gaussian.log_volume))
    # Mean log posterior plus entropy is a rough log mass: enough to drop a mode in which a walker was merely stuck.
    least = max(mass for *_, mass in fitted) - 9 - target.size / 50
    stranded = np.any([members & (mass < least) for _, _, members, mass in fitted], axis=0)
    fitted = [entry for entry in fitted if entry[3] >= least]
    shares = np.array([members.sum() for _, _, members, _ in fitted], float)
    shares /= shares.sum()
    gaussians = [gaussian for _, gaussian, _, _ in fitted]
    constant = (target.size - 1) / 2 * log(2 * pi) + lgamma(target.shape.k + 1)
    proposal = Proposal(
        shares,
        np.log(shares) - [gaussian.log_volume for gaussian in gaussians] - constant,
        np.array([[pivot.centre, 1 / pivot.spread] for pivot, *_ in fitted]),
        np.array([gaussian.centre for gaussian in gaussians]),
        np.array([gaussian.bands for gaussian in gaussians]),
        np.concatenate([np.arange(1, length + 1) for length in runs]),
        np.array([gaussian.axes for gaussian in gaussians]),
        np.array([gaussian.deviations for gaussian in gaussians]),
    )
    return proposal, stranded.reshape(draws.shape[:2])


def _cluster(target: Target, draws: np.ndarray) -> list[_Pivot]:
    """Start with a cluster for each walker's last stretch, then merge while a Gaussian would be short of draws."""
    flat = draws.reshape(-1, target.size)
    sample = np.ascontiguousarray(flat[:: -(-len(flat) // DRAWS_FOR_CLUSTERING)])
    frame = target.model.frame
    rough = np.median(np.abs(np.diff(draws[:, :64], axis=1)).reshape(-1, target.size), axis=0)
    blocks = rough[: frame.k * frame.width].reshape(frame.k, -1)
    blocks[:] = np.median(blocks, axis=0)
    rough = np.maximum(rough, 1e-9)
    # Seeds in the manner of k-means++.
    pivots, gaps = [], np.ones(len(sample))
    for c in range(MOST_GAUSSIANS if frame.k > 1 else 1):
        cumulative = gaps.cumsum()
        seed = sample[np.searchsorted(cumulative, target.rng.random() * cumulative[-1])]
        pivots.append(_Pivot(seed, rough))
        distances = relabel(frame, sample, seed, rough)[1]
        gaps = np.minimum(gaps, distances) if c else distances
    for _ in range(2):
        pivots = _update(target, sample, pivots)
    pivots = _merge(target, pivots, len(flat))
    return [_heaviest_first(target, pivot) for pivot in _update(target, sample, pivots)]


def _assign(target: Target, draws: np.ndarray, pivots: list[_Pivot]) -> tuple[np.ndarray, np.ndarray]:
    """Each draw matched to its likeliest pivot, and which that is."""
    centres, spreads, shares = _stacked(pivots)
    handicaps = 2 * (np.log(spreads).sum(axis=1) - np.log(shares))
    return nearest(target.model.frame, draws, centres, spreads, handicaps)[::2]


def _stacked(pivots: list[_Pivot]) -> list[np.ndarray]:
    return [np.array(parts) for parts in zip(*pivots, strict=True)]


def _update(target: Target, sample: np.ndarray, pivots: list[_Pivot]) -> list[_Pivot]:
    matched, owner = _assign(target, sample, pivots)
    members = (owner == np.arange(len(pivots))[:, None]).astype(float)
    counts = members.sum(axis=1, keepdims=True)
    centres = members @ matched / np.maximum(counts, 1)
    spreads = np.sqrt((members @ (matched - centres[owner]) ** 2 + _stacked(pivots)[1] ** 2) / np.maximum(counts, 1))
    kept = np.flatnonzero(counts >= min(8, len(sample) / len(pivots)))
    return [_Pivot(centres[c], spreads[c], counts[c, 0] / len(sample)) for c in kept]


def _merge(target: Target, pivots: list[_Pivot], draws: int) -> list[_Pivot]:
    """Join two clusters while that loses less fit than a second covariance costs in estimation error."""
    D = target.size - 1
    price = (4 * D + min(D, 100) ** 2 / 2) / draws + 2 * D / min(draws, DRAWS_FOR_CLUSTERING)
    joins = {
        (a, b): join for a in range(1, len(pivots)) for b, join in enumerate(_joins(target, pivots[a], pivots[:a]))
    }
    live = dict(enumerate(pivots))
    while joins:
        pair = min(joins, key=lambda pair: joins[pair][0])
        loss, joined = joins[pair]
        if loss > price:
            break
        new = max(live) + 1
        live = {c: pivot for c, pivot in live.items() if c not in pair}
        joins = {other: join for other, join in joins.items() if set(other).isdisjoint(pair)}
        if live:
            joins |= zip(((new, c) for c in live), _joins(target, joined, list(live.values())), strict=True)
        live[new] = joined
    return list(live.values())


def _joins(target: Target, pivot: _Pivot, others: list[_Pivot]) -> list[tuple[float, _Pivot]]:
    """For each other cluster: the fit lost by joining it to this one, and the joined cluster."""
    centres, spreads, shares = _stacked(others)
    centres, spreads = _match_pivots(target, centres, spreads, pivot)
    joint = pivot.share + shares
    own = (pivot.share / joint)[:, None]
    spread = np.sqrt(own * pivot.spread**2 + (1 - own) * (spreads**2 + own * (centres - pivot.centre) ** 2))
    apart = pivot.share * np.log(pivot.spread).sum() + shares * np.log(spreads).sum(axis=1)
    entropy = -pivot.share * np.log(own[:, 0]) - shares * np.log1p(-own[:, 0])
    losses = joint * np.log(spread).sum(axis=1) - apart - entropy
    return list(zip(losses, map(_Pivot, own * pivot.centre + (1 - own) * centres, spread, joint), strict=True))


def _match_pivots(
    target: Target, centres: np.ndarray, spreads: np.ndarray, pivot: _Pivot
) -> tuple[np.ndarray, np.ndarray]:
    k, width = target.shape.k, target.width
    matched = relabel(target.model.frame, centres, pivot.centre, pivot.spread)[0]
    blocks = slice(0, k * width)
    before, after = centres[:, blocks].reshape(-1, 1, k, width), matched[:, blocks].reshape(-1, k, 1, width)
    order = (before[..., :2] == after[..., :2]).all(axis=-1).argmax(axis=-1)
    moved = spreads.copy()
    moved[:, blocks] = (
        spreads[:, blocks].reshape(-1, k, width)[np.arange(len(order))[:, None], order].reshape(len(order), -1)
    )
    return matched, moved


def _heaviest_first(target: Target, pivot: _Pivot) -> _Pivot:
    """The first block's weight is the base of the log ratios, so it should be a steady one."""
    k, width = target.shape.k, target.width
    index = np.arange(target.size)
    index[: k * width] = index[: k * width].reshape(k, width)[np.argsort(-pivot.centre[: k * width : width])].ravel()
    return _Pivot(pivot.centre[index], pivot.spread[index], pivot.share)


def _runs(target: Target) -> list[int]:
    own, shared = target.family.segments(target.shape)
    return (([1, *own]) * target.shape.k + shared)[1:]


def _log_ratios(target: Target, matched: np.ndarray) -> np.ndarray:
    matched[:, target.width : target.shape.k * target.width : target.width] -= matched[:, :1]
    return matched[:, 1:]


def _fit_gaussian(vectors: np.ndarray, runs: list[int], rng: np.random.Generator) -> _Gaussian:
    count, D = vectors.shape
    centre = vectors.mean(axis=0)
    white = vectors - centre
    bands = np.zeros((D, max(runs)))
    ends = np.cumsum(runs)
    for length in set(runs):
        index = ends[np.equal(runs, length), None] - length + np.arange(length)
        blocks = white.T[index]
        covariance = blocks @ blocks.mT / count
        diagonal = np.arange(length)
        covariance[:, diagonal, diagonal] = covariance[:, diagonal, diagonal] * (1 + length / count) + 1e-18
        inverse = np.linalg.inv(np.linalg.cholesky(covariance))
        white.T[index] = inverse @ blocks
        for b in range(length):
            bands[index[:, b:], b] = np.diagonal(inverse, -b, axis1=1, axis2=2)
    rank = D if D <= FULL_RANK_UP_TO else PARTIAL_RANK
    # Sample variances along sample axes are too far apart. Those of one half along the other half's axes are not.
    halves = white[: count // 2], white[count // 2 :]
    held_out = sum(((one @ _axes(other, rank, rng).T) ** 2).mean(axis=0) for one, other in (halves, halves[::-1]))
    return _Gaussian(centre, bands, _axes(white, rank, rng), np.sqrt(_descending(np.maximum(held_out / 2, 1e-6))))


def _axes(white: np.ndarray, rank: int, rng: np.random.Generator) -> np.ndarray:
    """The leading principal axes (rank, D), by subspace iteration where not all are wanted."""
    if rank == white.shape[1]:
        return np.linalg.eigh(white.T @ white)[1].T[::-1]
    basis = rng.standard_normal((white.shape[1], rank))
    for _ in range(3):
        basis = np.linalg.qr(white.T @ (white @ basis))[0]
    return _axes(white @ basis, rank, rng) @ basis.T


def _descending(values: np.ndarray) -> np.ndarray:
    from scipy.optimize import isotonic_regression

    return isotonic_regression(values, increasing=False).x
