"""Every family, by the name that settings and saved analyses use."""

import numpy as np

from nlpmix_core.families.binomial.family import Binomial
from nlpmix_core.families.elliptical.family import Normal, StudentT
from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.families.protocol import Family

FAMILIES: dict[str, type[Family]] = {"normal": Normal, "t": StudentT, "binomial": Binomial}


def memberships(mixture: Mixture, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Each row's probability of each component (n, k), and its log density under the mixture (n,)."""
    scores = FAMILIES[mixture.family].log_densities(mixture, sample) + np.log(np.maximum(mixture.weights, 1e-300))
    top = scores.max(axis=1, keepdims=True)
    terms = np.exp(scores - top)
    density = terms.sum(axis=1, keepdims=True)
    return terms / density, (top + np.log(density))[:, 0]


def expected_values(mixture: Mixture, sample: Sample) -> np.ndarray:
    """(n, p): the values, with each gap at its conditional mean and each limit left at its limit.

    They place rows in plots. No likelihood sees them. A count whose trials are unknown too stays NaN.
    """
    if sample.complete:
        return sample.on_basis(sample.values)
    return FAMILIES[mixture.family].expected_values(mixture, sample, memberships(mixture, sample)[0])
