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
