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
