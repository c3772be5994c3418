"""Every family, by the name that settings and saved analyses use."""

import numpy as np

from nlpmix_core.families.binomial.family import Binomial
from nlpmix_core.families.elliptical.family import Normal, StudentT
from nlpmix_core.families.mixture import Mixture, Sample, row_chunks
from nlpmix_core.families.protocol import Family

FAMILIES: dict[str, type[Family]] = {"normal": Normal, "t": StudentT, "binomial": Binomial}
LOWEST_LOG = -700.0  # the exponential of much less is denormal, which is slow


def memberships(mixture: Mixture, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Each row's probability of each component (n, k), and its log density under the mixture (n,)."""
    n = len(sample.values)
    log_weights = np.log(np.maximum(mixture.weights, 1e-300))
    probabilities = np.empty((mixture.k, n)).T  # by columns, so that NumPy's loops run over rows
    log_densities = np.empty(n)
    for rows in row_chunks(n, mixture.k):
        terms = FAMILIES[mixture.family].log_densities(mixture, sample.take(rows))
        terms += log_weights
        top = terms.max(axis=1, keepdims=True)
        terms -= top
        np.maximum(terms, LOWEST_LOG, out=terms)
        np.exp(terms, out=terms)
        density = terms.sum(axis=1, keepdims=True)
        np.divide(terms, density, out=probabilities[rows])
        log_densities[rows] = (top + np.log(density))[:, 0]
    return probabilities, log_densities


def expected_values(mixture: Mixture, sample: Sample) -> np.ndarray:
    """(n, p): the values, with each gap at its conditional mean and each limit left at its limit.

    They place rows in plots. No likelihood sees them. A count whose trials are unknown too stays NaN.
    """
    if sample.complete:
        return sample.on_basis(sample.values)
    return FAMILIES[mixture.family].expected_values(mixture, sample, memberships(mixture, sample)[0])
