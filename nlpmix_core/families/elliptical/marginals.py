"""What a fitted Normal or t mixture says of any rows, gaps and limits included, in NumPy and double precision.

Let Λ be a component's precision, and d a row less the mean, with 0 in its m hidden cells h. Given the exact cells, the
hidden ones have scale matrix C = (Λ_hh)⁻¹ and mean μ_h − C(Λd)_h. The exact cells' density is the component's in
p − m dimensions, at the distance δ of the row so completed, with log|Σ| less log|C|. Limits add a factor, which
`limits` describes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf, lgamma, log, pi

import numpy as np
from scipy import special

from nlpmix_core.families.elliptical.distances import squared_distances
from nlpmix_core.families.elliptical.limits import LEAST_SHARE
from nlpmix_core.families.mixture import Mixture, Sample, row_chunks

NUMBERS_AT_ONCE = 500_000
FILLING_ROUNDS, FILLING_RIDGE = 6, 1e-3


def log_densities(mixture: Mixture, sample: Sample) -> np.ndarray:
    components = _Components(mixture, sample)
    p = sample.values.shape[1]
    result = components.log_density(components.distances(sample.values), components.log_dets[:, None], p)
    for batch in _batches(components, sample):
        result[:, batch.rows] = components.log_density(batch.distances, batch.log_dets, batch.exact)
        result[:, batch.rows] += _truncate(batch, components.dof)[0]
    return result.T


def tail_probabilities(mixture: Mixture, sample: Sample) -> np.ndarray:
    """A row with limits counts its least likely one as an exact value, if the cell was expected on the other side."""
    components = _Components(mixture, sample)
    n, p = sample.values.shape
    nearest = np.empty(n)
    for rows in row_chunks(n, mixture.k):
        nearest[rows] = components.distances(sample.values[rows]).min(axis=0)
    result = components.tail(nearest, p)
    for batch in _batches(components, sample):
        deviations = np.sqrt(np.diagonal(batch.covariances, axis1=2, axis2=3))
        shortfalls = (-batch.excesses / deviations)[..., batch.gaps :].max(axis=2, initial=0.0)
        tails = components.tail(batch.distances + shortfalls**2, batch.exact + (shortfalls > 0))
        result[batch.rows] = tails.max(axis=0)
    return result


def expected_values(mixture: Mixture, sample: Sample, memberships: np.ndarray) -> np.ndarray:
    """In the sample's own columns. For t rows that also have a limit, the mean is weighted by the Gamma weight."""
    components = _Components(mixture, sample)
    result = sample.values.copy()
    for batch in _batches(components, sample):
        means = _truncate(batch, components.dof)[1][..., : batch.gaps]
        cells = batch.rows[:, None], batch.columns[:, : batch.gaps]
        result[cells] = np.einsum("nk,knm->nm", memberships[batch.rows], means)
    return result


def rough_fill(sample: Sample) -> np.ndarray:
    """The values, with gaps filled by regression on the other columns. For starts and axes, never a likelihood."""
    gaps = np.isnan(sample.values)
    if not gaps.any():
        return sample.values
    gaps_only = Sample(sample.values)
    filled = np.where(gaps, np.nanmean(sample.values, axis=0), sample.values)
    variances = np.nanvar(sample.values, axis=0)
    variances[variances == 0] = 1.0
    unexplained = variances
    for _ in range(FILLING_ROUNDS):
        # As in EM for one component, a filled cell brings the variance that regression leaves.
        covariance = np.cov(filled.T, ddof=0) + np.diag(gaps.mean(axis=0) * unexplained + FILLING_RIDGE * variances)
        single = Mixture("normal", np.ones(1), filled.mean(axis=0)[None], covariance[None])
        filled = expected_values(single, gaps_only, np.ones((len(filled), 1)))
        unexplained = 1 / np.diag(np.linalg.inv(covariance))
    return filled


class _Components:
    """A mixture's components, on a sample's own columns. Results have the component first."""

    def __init__(self, mixture: Mixture, sample: Sample) -> None:
        log_volume = 0.0
        if sample.basis is not None:
            mixture = mixture.mapped(np.linalg.inv(sample.basis))
            log_volume = np.linalg.slogdet(sample.basis)[1]
        assert mixture.covariances is not None
        self.means = mixture.means
        self.dof = mixture.dof or inf
        # Columns in very different units would make the factorisation lose digits.
        self.scales = np.sqrt(np.diagonal(mixture.covariances, axis1=1, axis2=2))
        roots = np.linalg.cholesky(mixture.covariances / self.scales[:, :, None] / self.scales[:, None, :])
        self.scaled_whiteners = np.linalg.inv(roots).mT
        self.log_dets = 2 * (np.log(np.diagonal(roots, axis1=1, axis2=2) * self.scales).sum(axis=1) + log_volume)

    def distances(self, values: np.ndarray) -> np.ndarray:
        """(k, n): squared Mahalanobis distances."""
        return squared_distances(values, self.means, self.scaled_whiteners.mT / self.scales[:, None, :])

    def log_density(self, distances: np.ndarray, log_dets: np.ndarray, p: int) -> np.ndarray:
        dof = self.dof
        if dof == inf:
            return -0.5 * (distances + (log_dets + p * log(2 * pi)))
        constant = lgamma((dof + p) / 2) - lgamma(dof / 2) - p / 2 * log(dof * pi)
        return constant - log_dets / 2 - (dof + p) / 2 * np.log1p(distances / dof)

    def tail(self, distances: np.ndarray, p: int | np.ndarray) -> np.ndarray:
        """With no exact cell there is nothing to be far out."""
        some = np.maximum(p, 1)
        tails = special.chdtrc(some, distances) if self.dof == inf else special.fdtrc(some, self.dof, distances / some)
        return np.where(p > 0, tails, 1.0)


@dataclass(frozen=True)
class _Batch:
    """n rows that each hide m cells, the gaps first and then the limits."""

    rows: np.ndarray  # (n,)
    columns: np.ndarray  # (n, m)
    gaps: int
    exact: int  # p − m
    distances: np.ndarray  # (k, n): δ
    log_dets: np.ndarray  # (k, n): of the exact cells' covariance
    excesses: np.ndarray  # (k, n, m): a gap's conditional mean; for a limit, how far beyond it that mean lies
    covariances: np.ndarray  # (k, n, m, m): C, for the excesses


def _batches(components: _Components, sample: Sample) -> Iterator[_Batch]:
    if sample.complete:
        return
    k, p = components.means.shape
    incomplete = np.flatnonzero(sample.hidden.any(axis=1))
    hidden = sample.hidden[incomplete]
    sides = np.zeros(hidden.shape, np.int8) if sample.beyond is None else sample.beyond[incomplete]
    gaps = hidden & (sides == 0)
    kinds = hidden.sum(axis=1) * (p + 1) + gaps.sum(axis=1)
    for kind in np.unique(kinds):
        m, gap_count = divmod(int(kind), p + 1)
        chosen = np.flatnonzero(kinds == kind)
        gap_columns = np.nonzero(gaps[chosen])[1].reshape(len(chosen), gap_count)
        limit_columns = np.nonzero(sides[chosen])[1].reshape(len(chosen), m - gap_count)
        columns = np.hstack([gap_columns, limit_columns])
        by_pattern = np.lexsort(columns.T)
        size = max(NUMBERS_AT_ONCE // (k * (p + m * m)), 1)
        for start in range(0, len(chosen), size):
            part = by_pattern[start : start + size]
            yield _condition(components, sample, incomplete[chosen[part]], columns[part], gap_count)


def _condition(components: _Components, sample: Sample, rows: np.ndarray, columns: np.ndarray, gaps: int) -> _Batch:
    """Rows with one pattern are adjacent, and share C. The work is in units of each component's scales."""
    n, m = columns.shape
    whiteners = components.scaled_whiteners
    precisions = whiteners @ whiteners.mT
    is_new = np.append(True, (columns[1:] != columns[:-1]).any(axis=1))
    patterns = columns[is_new]
    pattern_of_row = is_new.cumsum() - 1
    blocks = precisions[:, patterns[:, :, None], patterns[:, None, :]]
    covariances = np.linalg.inv(blocks)[:, pattern_of_row]
    cells = np.s_[:, np.arange(n)[:, None], columns]
    deviations = (sample.values[rows] - components.means[:, None]) / components.scales[:, None]
    deviations[cells] = 0.0
    shifts = -np.einsum("knab,knb->kna", covariances, (deviations @ precisions)[cells])
    deviations[cells] = shifts
    white = deviations @ whiteners
    scales = components.scales[:, columns]
    log_dets = np.linalg.slogdet(blocks)[1] - 2 * np.log(components.scales[:, patterns]).sum(axis=2)
    excesses = components.means[:, columns] + scales * shifts
    if gaps < m:
        assert sample.beyond is not None
        limit_cells = rows[:, None], columns[:, gaps:]
        excesses[..., gaps:] = (excesses[..., gaps:] - sample.values[limit_cells]) * sample.beyond[limit_cells]
        scales[..., gaps:] *= sample.beyond[limit_cells]
    return _Batch(
        rows=rows,
        columns=columns,
        gaps=gaps,
        exact=sample.values.shape[1] - m,
        distances=np.einsum("kna,kna->kn", white, white),
        log_dets=components.log_dets[:, None] + log_dets[:, pattern_of_row],
        excesses=excesses,
        covariances=covariances * scales[..., :, None] * scales[..., None, :],
    )


def _truncate(batch: _Batch, dof: float) -> tuple[np.ndarray, np.ndarray]:
    """log P(every limit is passed) (k, n), and the excesses' means given that (k, n, m)."""
    means = batch.excesses
    covariances = batch.covariances
    weights = (1 + batch.exact / dof) / (1 + batch.distances / dof)
    dof += batch.exact
    result = np.zeros(weights.shape)
    waiting = np.zeros(means.shape, bool)
    waiting[..., batch.gaps :] = True
    components, rows = np.indices(weights.shape, sparse=True)
    for _ in range(batch.gaps, means.shape[2]):
        all_deviations = np.sqrt(np.diagonal(covariances, axis1=2, axis2=3))
        least_likely = components, rows, np.where(waiting, means / all_deviations, inf).argmin(axis=2)
        waiting[least_likely] = False
        deviations = all_deviations[least_likely]
        margins = means[least_likely] / deviations
        log_pdfs, log_cdfs = _student(margins * np.sqrt(weights), dof)
        result += log_cdfs
        hazards = np.sqrt(weights) * np.exp(log_pdfs - log_cdfs)
        weights = weights * np.maximum(1 + margins * hazards / dof, LEAST_SHARE)
        shifts = hazards / weights
        lost = np.minimum(hazards * (margins + shifts), 1 - LEAST_SHARE)
        slopes = covariances[least_likely] / deviations[..., None]
        means = means + slopes * shifts[..., None]
        covariances = covariances - lost[..., None, None] * slopes[..., :, None] * slopes[..., None, :]
    return result, means


def _student(t: np.ndarray, dof: float) -> tuple[np.ndarray, np.ndarray]:
    """The log density and the log distribution function."""
    if dof == inf:
        return -(t**2 + log(2 * pi)) / 2, special.log_ndtr(t)
    log_pdfs = lgamma((dof + 1) / 2) - lgamma(dof / 2) - log(dof * pi) / 2 - (dof + 1) / 2 * np.log1p(t**2 / dof)
    cdfs = special.stdtr(dof, t)
    with np.errstate(divide="ignore"):
        far_tails = log_pdfs + np.log(1 / np.abs(t) + np.abs(t) / dof)  # for where the function underflows
        return log_pdfs, np.where(cdfs > 1e-300, np.log(cdfs), far_tails)
