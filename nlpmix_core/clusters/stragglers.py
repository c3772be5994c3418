"""Rows that belong to no cluster: typing errors, debris, and groups too small to count."""

from dataclasses import replace

import numpy as np
from scipy.linalg import eigvalsh
from scipy.special import chdtrc, chdtri, fdtri

from nlpmix_core.clusters import peaks
from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.families.registry import FAMILIES

FALSE_ALARMS = 0.01  # the chance that a table of Normal clusters has a straggler
LEEWAY = 1.5  # on the variances, since real clusters have longer tails than Normal ones
SCATTER_SHARE = 0.1  # of the rows, at most
SCATTER_WIDTH = 4.0  # times another component's, in some direction


def tail_limit(n: int, p: int) -> float:
    """A row is a straggler if less than this share of every cluster's components lies as far out.

    The distance is that of Hotelling's predictive law, for a covariance that rests on half of the n rows.
    """
    freedom = max(n / 2 - p, 5)
    squared_distance = p * fdtri(p, freedom, 1 - FALSE_ALARMS / n) * (freedom + p) / freedom
    return float(chdtrc(p, LEEWAY * squared_distance))


def only(mixture: Mixture, components: np.ndarray) -> Mixture:
    """Those components alone, with weights that add up to one."""
    covariances = None if mixture.covariances is None else mixture.covariances[components]
    weights = mixture.weights[components] / mixture.weights[components].sum()
    return replace(mixture, weights=weights, means=mixture.means[components], covariances=covariances)


def far_rows(mixture: Mixture, components: np.ndarray, sample: Sample) -> np.ndarray:
    """Which rows lie beyond the limit for every one of the chosen components."""
    tails = FAMILIES[mixture.family].tail_probabilities(only(mixture, components), sample)
    return tails < tail_limit(*sample.values.shape)


def solid_components(mixture: Mixture, sizes: np.ndarray) -> np.ndarray:
    """Those that are part of a cluster, and are not there just to catch scattered rows."""
    leaders = peaks.join(peaks.stack(mixture))
    counted = peaks.counted_peaks(leaders, sizes[None], peaks.fewest_rows(sizes.sum()))[0]
    return np.flatnonzero([counted[leaders[0, j]] and not _is_scatter(mixture, sizes, j) for j in range(mixture.k)])


def _is_scatter(mixture: Mixture, sizes: np.ndarray, j: int) -> bool:
    """A light component that is spread over a heavier and much narrower one."""
    assert mixture.covariances is not None
    if sizes[j] > SCATTER_SHARE * sizes.sum():
        return False
    own = mixture.covariances[j]
    for other in np.flatnonzero(sizes > sizes[j]):
        gap = mixture.means[other] - mixture.means[j]
        covers = gap @ np.linalg.solve(own, gap) < chdtri(len(gap), 0.05)
        if covers and eigvalsh(own, mixture.covariances[other])[-1] > SCATTER_WIDTH**2:
            return True
    return False
