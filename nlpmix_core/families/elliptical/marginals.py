"""What a fitted Normal or t mixture says of any rows, gaps and limits included, in NumPy and double precision."""

import numpy as np

from nlpmix_core.families.elliptical.conditionals import Components, batches, truncate
from nlpmix_core.families.mixture import Mixture, Sample, row_chunks

FILLING_ROUNDS, FILLING_RIDGE = 6, 1e-3
_NEGLIGIBLE_LOG = -60.0  # much smaller numbers are slow in single precision


def log_densities(mixture: Mixture, sample: Sample) -> np.ndarray:
    components = Components(mixture, sample)
    p = sample.values.shape[1]
    result = components.log_density(components.distances(sample.values), components.log_dets[:, None], p)
    for batch in batches(components, sample):
        result[:, batch.rows] = components.log_density(batch.distances, batch.log_dets, batch.exact)
        result[:, batch.rows] += truncate(batch, components.dof).log_chances
    return result.T


def tail_probabilities(mixture: Mixture, sample: Sample) -> np.ndarray:
    """A row with limits counts its least likely one as an exact value, if the cell was expected on the other side."""
    components = Components(mixture, sample)
    n, p = sample.values.shape
    nearest = np.empty(n)
    for rows in row_chunks(n, mixture.k):
        nearest[rows] = components.distances(sample.values[rows]).min(axis=0)
    result = components.tail(nearest, p)
    for batch in batches(components, sample):
        deviations = np.sqrt(np.diagonal(batch.covariances, axis1=2, axis2=3))
        shortfalls = (-batch.excesses / deviations)[..., batch.gaps :].max(axis=2, initial=0.0)
        tails = components.tail(batch.distances + shortfalls**2, batch.exact + (shortfalls > 0))
        result[batch.rows] = tails.max(axis=0)
    return result


def memberships_and_tails(mixture: Mixture, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """For complete rows: their memberships (n, k) and `tail_probabilities`, from one pass for the distances."""
    components, p = Components(mixture, sample), sample.values.shape[1]
    distances = components.distances(sample.values)
    terms = components.log_density(distances, components.log_dets[:, None], p)
    terms += np.log(np.maximum(mixture.weights, 1e-300))[:, None]
    terms -= terms.max(axis=0)
    np.exp(np.maximum(terms, _NEGLIGIBLE_LOG, out=terms), out=terms)
    terms /= terms.sum(axis=0)
    return terms.T, components.tail(distances.min(axis=0), p)


def expected_values(mixture: Mixture, sample: Sample, memberships: np.ndarray) -> np.ndarray:
    """In the sample's own columns. For t rows that also have a limit, the mean is weighted by the Gamma weight."""
    components = Components(mixture, sample)
    result = sample.values.copy()
    for batch in batches(components, sample):
        means = truncate(batch, components.dof).means[..., : batch.gaps]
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
