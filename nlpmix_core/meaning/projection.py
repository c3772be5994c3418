"""The plane in which clusters lie furthest apart.

Fisher's discriminants favour the pairs that are far apart already, and can leave two near clusters on top of each
other. So the plane is chosen for the pairs that it tells apart: two clusters that appear Δ within-cluster standard
deviations apart score erf(Δ / 2√2), times the root of their sizes' product. The search starts from the eigenvectors of
Loog, Duin and Haeb-Umbach (2001), which approximate that aim, and climbs from there.
"""

from itertools import combinations

import numpy as np
from scipy import special

_RIDGE = 1e-4  # of a column's variance: keeps a direction with no spread within clusters from swamping the rest
_STARTING_AXES = 4
_TURNS = np.geomspace(0.3, 0.003, 60)  # the climb's steps, in radians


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

    first, second = np.triu_indices(len(present), 1)
    gaps = (means[first] - means[second]) @ whitening
    sizes = np.bincount(labels)
    weights = np.sqrt(sizes[first] * sizes[second])
    distances = np.maximum(np.linalg.norm(gaps, axis=1), 1e-12)
    strengths, directions = np.linalg.eigh(gaps.T * (weights * _told_apart(distances) / distances**2) @ gaps)
    real = np.flatnonzero(strengths > 1e-9 * strengths[-1])[::-1]
    best, runner_up = directions[:, -1], directions[:, -2]
    if len(real) > 2:
        planes = [_climb(directions[:, pair], gaps, weights) for pair in combinations(real[:_STARTING_AXES], 2)]
        best, runner_up = max(planes, key=lambda plane: weights @ _told_apart(np.linalg.norm(gaps @ plane, axis=1))).T
    elif len(real) < 2:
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


def _told_apart(distances: np.ndarray) -> np.ndarray:
    return special.erf(distances / 8**0.5)


def _climb(plane: np.ndarray, gaps: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Orthonormal (p, 2), with the clusters spread most along the first column."""
    for turn in _TURNS:
        seen = gaps @ plane
        distances = np.maximum(np.linalg.norm(seen, axis=1), 1e-12)
        slope = gaps.T * (weights * np.exp(-(distances**2) / 8) / distances) @ seen
        slope -= plane @ (plane.T @ slope)
        plane = np.linalg.qr(plane + turn * slope / max(float(np.linalg.norm(slope)), 1e-100))[0]
    return plane @ np.linalg.svd(gaps @ plane, full_matrices=False)[2].T
