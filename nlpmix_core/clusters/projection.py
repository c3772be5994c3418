"""The plane in which clusters lie furthest apart.

Fisher's discriminants favour the pairs that are far apart already, and can leave two near clusters on top of each
other. So each pair, Δ within-cluster standard deviations apart, is weighted by erf(Δ / 2√2) / Δ², which gives all
well-separated pairs an equal say (Loog, Duin and Haeb-Umbach 2001).
"""

from itertools import combinations

import numpy as np
from scipy import special

_RIDGE = 1e-4  # of a column's variance: keeps a direction with no spread within clusters from swamping the rest


def separating_directions(points: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """(p, 2), for finite points with two or more columns and labels. Rows with a negative label are left out.

    The coordinates `points @ directions` have unit variance within clusters. Where the clusters' centres lie on one
    line, the second direction is the one in which the rows vary most besides.
    """
    points, labels = points[labels >= 0], labels[labels >= 0]
    units = points.std(axis=0)
    units[units == 0] = 1
    scores = (points - points.mean(axis=0)) / units
    present, labels = np.unique(labels, return_inverse=True)
    means = np.array([scores[labels == cluster].mean(axis=0) for cluster in range(len(present))])
    residuals = scores - means[labels]
    within = residuals.T @ residuals / len(scores) + _RIDGE * np.eye(len(units))
    variances, axes = np.linalg.eigh(within)
    whitening = axes / np.sqrt(variances)

    between = np.zeros_like(within)
    for first, second in combinations(means @ whitening, 2):
        gap = first - second
        distance = max(float(np.linalg.norm(gap)), 1e-12)
        between += special.erf(distance / 8**0.5) * np.outer(gap, gap) / distance**2
    strengths, directions = np.linalg.eigh(between)
    best, runner_up = directions[:, -1], directions[:, -2]
    if strengths[-2] < 1e-9 * strengths[-1]:
        # In whitened coordinates, the standardised columns' spread is diag(variances).
        rest = directions[:, :-1]
        runner_up = rest @ np.linalg.eigh(rest.T * variances @ rest)[1][:, -1]
    return whitening @ np.column_stack([best, runner_up]) / units[:, None]


def correlations(coordinate: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Of one coordinate with each column of `values`, in which a gap counts as the column's mean."""
    known = np.isfinite(values)
    means = np.nansum(values, axis=0) / np.maximum(known.sum(axis=0), 1)
    centred = np.where(known, values - means, 0)
    along = coordinate - coordinate.mean()
    lengths = np.linalg.norm(centred, axis=0) * np.linalg.norm(along)
    return along @ centred / np.where(lengths > 0, lengths, 1)


def best_pair(values: np.ndarray, labels: np.ndarray, cluster: int, candidates: np.ndarray) -> tuple[int, int]:
    """The two of the candidate columns in which the cluster is least mixed with the others, the more telling first.

    A pair's cost is the sum over the other clusters of Φ(−Δ/2), the overlap of two Normals Δ standard deviations apart.
    """
    values = values[:, candidates]
    complete = np.isfinite(values).all(axis=1)
    members = {label: values[complete & (labels == label)] for label in np.unique(labels[labels >= 0])}
    moments = {label: (rows.mean(axis=0), np.cov(rows.T)) for label, rows in members.items() if len(rows) > 1}
    if cluster not in moments or len(moments) < 2:
        return int(candidates[0]), int(candidates[1])
    mean, covariance = moments.pop(cluster)
    gaps = np.array([other - mean for other, _ in moments.values()])
    pooled = np.array([(other + covariance) / 2 for _, other in moments.values()])
    variances = np.diagonal(pooled, axis1=1, axis2=2) + _RIDGE * np.nanvar(values, axis=0) + 1e-300
    alone = gaps / np.sqrt(variances)
    first, second = np.triu_indices(len(candidates), 1)
    linked = pooled[:, first, second] / np.sqrt(variances[:, first]) / np.sqrt(variances[:, second])
    squared = alone[:, first] ** 2 + alone[:, second] ** 2 - 2 * linked * alone[:, first] * alone[:, second]
    distances = np.sqrt(np.maximum(squared, 0) / (1 - linked**2))
    best = special.logsumexp(special.log_ndtr(-distances / 2), axis=0).argmin()
    pair = sorted((first[best], second[best]), key=lambda column: special.ndtr(-np.abs(alone[:, column]) / 2).sum())
    return int(candidates[pair[0]]), int(candidates[pair[1]])
