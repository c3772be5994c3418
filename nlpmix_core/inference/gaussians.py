"""Fitting the proposal to draws: each pivot's draws get a Gaussian, in the coordinates that `proposal` describes.

A covariance is learned in two stages, each shrunk as far as two halves of the draws disagree. First each run of
correlated entries is whitened, its covariance pulled toward what `factors` expects. Then what remains is measured
along its principal axes: all of them where the draws suffice, else the longest.
"""

from dataclasses import dataclass
from math import lgamma, log, pi

import numpy as np

from nlpmix_core.inference import factors
from nlpmix_core.inference.pivots import Pivot, assign, find_pivots
from nlpmix_core.inference.proposal import Proposal
from nlpmix_core.inference.target import Target

FEWEST_DRAWS = 24
AMPLE_DRAWS = 16  # for each entry of a run's covariance: with so many, nothing need be expected of it
FULL_RANK_UP_TO, DRAWS_PER_DIMENSION = 200, 4
PARTIAL_RANK, DRAWS_PER_AXIS = 40, 16
SLIGHT_CORRECTION = 0.04  # in log standard deviation: such an axis would cost a pass and gain nothing


@dataclass(frozen=True)
class _Gaussian:
    pivot: Pivot
    members: np.ndarray  # marks its draws among all
    standardised: np.ndarray  # (k,)
    centre: np.ndarray  # (D,)
    whiteners: np.ndarray  # (D, longest run)
    axes: np.ndarray  # (rank, D)
    deviations: np.ndarray  # (rank,)
    log_volume: float  # half the log determinant of its covariance
    log_mass: float  # mean log posterior plus entropy: the mode's share of the evidence, roughly and up to a constant


@dataclass(frozen=True)
class _Runs:
    """The runs of correlated entries among the D, padded to one length so that NumPy treats them all at once."""

    index: np.ndarray  # (runs, longest)
    real: np.ndarray  # (runs, longest): False in the padding

    @classmethod
    def of(cls, target: Target) -> "_Runs":
        own, shared = target.family.segments(target.shape)
        lengths = np.array([1, *own] * target.shape.k + shared)[1:]
        offsets = np.arange(lengths.max())
        real = offsets < lengths[:, None]
        starts = lengths.cumsum() - lengths
        return cls(starts[:, None] + offsets * real, real)

    @property
    def starts(self) -> np.ndarray:
        """(D,): where each entry's run starts."""
        return self.index[:, 0].repeat(self.real.sum(axis=1))


def fit_proposal(target: Target, draws: np.ndarray, log_posteriors: np.ndarray) -> tuple[Proposal, np.ndarray]:
    """From draws (walkers, steps, size). Also marks the draws that lie in a mode of no weight."""
    flat, runs = draws.reshape(-1, target.size), _Runs.of(target)
    pivots = find_pivots(target, draws)
    found = assign(target, flat, pivots)
    gaussians = [
        _fit_gaussian(target, runs, pivot, members, found.matched[members], log_posteriors.ravel()[members].mean())
        for c, pivot in enumerate(pivots)
        if (members := found.owners == c).sum() >= min(FEWEST_DRAWS, len(flat) / len(pivots))
    ]
    # A mode this far below the best is one in which a walker was merely stuck.
    least = max(gaussian.log_mass for gaussian in gaussians) - 9 - target.size / 50
    stranded = np.any([gaussian.members & (gaussian.log_mass < least) for gaussian in gaussians], axis=0)
    kept = [gaussian for gaussian in gaussians if gaussian.log_mass >= least]
    return _proposal(target, runs, kept), stranded.reshape(draws.shape[:2])


def _proposal(target: Target, runs: _Runs, gaussians: list[_Gaussian]) -> Proposal:
    D = target.size - 1
    counts = np.array([gaussian.members.sum() for gaussian in gaussians])
    shares = counts / counts.sum()
    log_constants = [gaussian.log_volume + D / 2 * log(2 * pi) for gaussian in gaussians]
    ranks = np.array([len(gaussian.axes) for gaussian in gaussians], np.int64)
    axes = np.zeros((len(gaussians), ranks.max(), D), np.float32)
    deviations = np.ones(axes.shape[:2])
    for c, gaussian in enumerate(gaussians):
        axes[c, : ranks[c]] = gaussian.axes
        deviations[c, : ranks[c]] = gaussian.deviations
    return Proposal(
        shares=shares,
        levels=np.log(shares) - log_constants - lgamma(target.shape.k + 1),
        pivots=np.array([gaussian.pivot.centre for gaussian in gaussians]),
        sharpness=np.array([1 / gaussian.pivot.spread for gaussian in gaussians]),
        centres=np.array([gaussian.centre for gaussian in gaussians]),
        whiteners=np.array([gaussian.whiteners for gaussian in gaussians]),
        run_starts=runs.starts.astype(np.int64),
        axes=axes,
        deviations=deviations,
        ranks=ranks,
        standardised=np.array([gaussian.standardised for gaussian in gaussians]),
    )


def _fit_gaussian(
    target: Target, runs: _Runs, pivot: Pivot, members: np.ndarray, matched: np.ndarray, height: float
) -> _Gaussian:
    """`matched` (count, size) is overwritten. `height` is its mean log posterior."""
    theta_blocks = target.model.theta_blocks
    standardised, log_jacobian = factors.standardise_where_apt(target, pivot.centre, matched)
    matched[:, theta_blocks.width : theta_blocks.k * theta_blocks.width : theta_blocks.width] -= matched[:, :1]
    mean = matched.mean(axis=0)
    matched -= mean
    padded = np.ascontiguousarray(matched.T)[1:][runs.index]  # (runs, longest, count)
    padded[~runs.real] = 0.0
    ample = len(matched) >= AMPLE_DRAWS * padded.shape[1] ** 2
    roots = None if ample else factors.expected_roots(target, mean, standardised)
    covariances = _run_covariances(padded, runs.real, None if roots is None else roots[1:])
    cholesky = np.linalg.cholesky(covariances)
    whiteners = np.linalg.inv(cholesky)
    white = (whiteners @ padded)[runs.real].astype(np.float32).T
    axes, deviations = _correction(white, target.rng)
    log_volume = float(np.log(deviations).sum() + np.log(np.linalg.diagonal(cholesky)).sum())
    log_mass = height + log_volume - log_jacobian
    return _Gaussian(
        pivot, members, standardised, mean[1:], whiteners[runs.real], axes, deviations, log_volume, log_mass
    )


def _run_covariances(padded: np.ndarray, real: np.ndarray, roots: np.ndarray | None) -> np.ndarray:
    """(runs, longest, longest), with the identity in the padding. Each is pulled toward a multiple of root′ root."""
    count, identity = padded.shape[-1], np.eye(real.shape[1])
    first, second = padded[..., : count // 2], padded[..., count // 2 :]
    first, second = first @ first.mT / count, second @ second.mT / count
    covariances, ones = first + second, identity * real[:, None]
    if roots is not None:
        lengths = real.sum(axis=1)
        inverse = np.linalg.inv(roots)
        relative = inverse.mT @ covariances @ inverse
        scales = (np.linalg.trace(relative) / lengths)[:, None, None]
        misfit = np.square(relative - scales * ones).sum(axis=(1, 2))
        noise = np.square(inverse.mT @ (first - second) @ inverse).sum(axis=(1, 2))
        pull = np.minimum(np.maximum(noise / (misfit + 1e-300), lengths / count), 1)[:, None, None]
        covariances += pull * (scales * (roots.mT @ (ones @ roots)) - covariances)
    return covariances + 1e-18 * ones + (identity - ones)


def _correction(white: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The axes (rank, D) along which `white` (count, D) is not standard, and its standard deviation along each."""
    count, D = white.shape
    rank = D
    if min(FULL_RANK_UP_TO, count / DRAWS_PER_DIMENSION) < D:
        rank = min(PARTIAL_RANK, -(-count // DRAWS_PER_AXIS), D)
    # Sample variances along sample axes are too far apart. Those of one half along the other half's axes are not.
    first, second = white[: count // 2], white[count // 2 :]
    held_out = np.square(first @ _axes(second, rank, rng).T).sum(axis=0, dtype=float)
    held_out += np.square(second @ _axes(first, rank, rng).T).sum(axis=0)
    deviations = np.sqrt(_descending(np.maximum(held_out / count, 1e-6)))
    worthwhile = np.abs(np.log(deviations)) > SLIGHT_CORRECTION
    return _axes(white, rank, rng)[worthwhile], deviations[worthwhile]


def _axes(white: np.ndarray, rank: int, rng: np.random.Generator) -> np.ndarray:
    """The leading principal axes (rank, D), by subspace iteration where not all are wanted."""
    if rank == white.shape[1]:
        return np.linalg.eigh(white.T @ white)[1].T[::-1]
    basis = white.T @ rng.standard_normal((len(white), rank), np.float32)
    for _ in range(2):
        basis = np.linalg.qr(white.T @ (white @ basis))[0]
    return _axes(white @ basis, rank, rng) @ basis.T


def _descending(values: np.ndarray) -> np.ndarray:
    from scipy.optimize import isotonic_regression

    return isotonic_regression(values, increasing=False).x
