"""A row's hidden cells given its exact ones, under each component, in NumPy.

Let Λ be a component's precision, and d a row less the mean, with 0 in its m hidden cells h. Given the exact cells, the
hidden ones have scale matrix C = (Λ_hh)⁻¹ and mean μ_h − C(Λd)_h. The exact cells' density is the component's in
p − m dimensions, at the distance δ of the row so completed, with log|Σ| less log|C|. Limits add a factor, which
`limits` describes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf, lgamma, log, pi
from typing import NamedTuple

import numpy as np
from scipy import special

from nlpmix_core.families.elliptical.distances import squared_distances
from nlpmix_core.families.elliptical.limits import LEAST_SHARE
from nlpmix_core.families.mixture import Mixture, Sample

NUMBERS_AT_ONCE = 500_000


class Components:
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
class Batch:
    """n rows that each hide m cells, the gaps first and then the limits."""

    rows: np.ndarray  # (n,)
    columns: np.ndarray  # (n, m)
    gaps: int
    exact: int  # p − m
    distances: np.ndarray  # (k, n): δ
    log_dets: np.ndarray  # (k, n): of the exact cells' covariance
    excesses: np.ndarray  # (k, n, m): a gap's conditional mean; for a limit, how far beyond it that mean lies
    covariances: np.ndarray  # (k, n, m, m): C, for the excesses


def batches(components: Components, sample: Sample) -> Iterator[Batch]:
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


def _condition(components: Components, sample: Sample, rows: np.ndarray, columns: np.ndarray, gaps: int) -> Batch:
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
    return Batch(
        rows=rows,
        columns=columns,
        gaps=gaps,
        exact=sample.values.shape[1] - m,
        distances=np.einsum("kna,kna->kn", white, white),
        log_dets=components.log_dets[:, None] + log_dets[:, pattern_of_row],
        excesses=excesses,
        covariances=covariances * scales[..., :, None] * scales[..., None, :],
    )


class Truncated(NamedTuple):
    """The excesses u, given that every limit is passed. w is a t component's Gamma weight, and 1 for a Normal one."""

    log_chances: np.ndarray  # (k, n): of passing them
    means: np.ndarray  # (k, n, m): E(wu) / E(w)
    covariances: np.ndarray  # (k, n, m, m): E(w (u − mean)(u − mean)′)
    weights: np.ndarray  # (k, n): E(w)


def truncate(batch: Batch, dof: float) -> Truncated:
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
    return Truncated(result, means, covariances, weights)


def _student(t: np.ndarray, dof: float) -> tuple[np.ndarray, np.ndarray]:
    """The log density and the log distribution function."""
    if dof == inf:
        return -(t**2 + log(2 * pi)) / 2, special.log_ndtr(t)
    log_pdfs = lgamma((dof + 1) / 2) - lgamma(dof / 2) - log(dof * pi) / 2 - (dof + 1) / 2 * np.log1p(t**2 / dof)
    cdfs = special.stdtr(dof, t)
    with np.errstate(divide="ignore"):
        far_tails = log_pdfs + np.log(1 / np.abs(t) + np.abs(t) / dof)  # for where the function underflows
        return log_pdfs, np.where(cdfs > 1e-300, np.log(cdfs), far_tails)
