"""Choosing g for Binomial mixtures, so that two components differ a priori as much as under uniform priors."""

from functools import lru_cache

import numpy as np
from scipy import special

from nlpmix_core.priors.prior import PriorKind

UNIFORM_G = 2.0  # Beta(g/2, g/2) is then uniform
UNIFORM_VARIANCE = 1 / 6
LARGEST_SOLVED_P = 20


def difference_variance(g: float, p: int) -> float:
    """Var(θ_1f − θ_2f) for two components under MOM-Beta, from the Beta's second and fourth central moments."""
    second = 1 / (4 * (g + 1))
    fourth = 3 / (16 * (g + 1) * (g + 3))
    squared_gap, fourth_power_gap = 2 * second, 2 * fourth + 6 * second**2
    return (fourth_power_gap + (p - 1) * squared_gap**2) / (p * squared_gap)


@lru_cache(maxsize=64)
def default_g(p: int) -> float:
    from scipy.optimize import brentq

    if p > LARGEST_SOLVED_P:
        return UNIFORM_G
    return float(brentq(lambda g: difference_variance(g, p) - UNIFORM_VARIANCE, 1, 100))


def two_probabilities_density(grid: np.ndarray, g: float, p: int, kind: PriorKind) -> np.ndarray:
    """The joint density of one outcome's success probability in two components, the other outcomes integrated out."""
    single = np.exp(special.xlogy(g / 2 - 1, grid * (1 - grid)) - special.betaln(g / 2, g / 2))
    density = np.outer(single, single)
    if kind == "local":
        return density
    squared_gap = 1 / (2 * (g + 1))
    return density * ((grid[:, None] - grid) ** 2 + (p - 1) * squared_gap) / (p * squared_gap)
