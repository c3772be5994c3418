"""Labellings of the rows for fits to start from."""

from functools import cached_property

import numpy as np
from scipy.cluster import hierarchy

from nlpmix_core.clusters import constants
from nlpmix_core.clusters.variational import Fit

_LLOYD_STEPS = 8
_FEWEST_TO_SPLIT = 4  # rows


class Starts:
    """Ward's tree and k-means ignore the correlations, or else they see the rows whitened; each finds other groups."""

    def __init__(self, values: np.ndarray, single: Fit, rng: np.random.Generator) -> None:
        """`single` is the fit of one component."""
        self._values, self._rng = values, rng
        tamed = winsorised(values)
        self._tamed = tamed = (tamed - tamed.mean(axis=0)) / tamed.std(axis=0)
        self._scores = tamed @ np.linalg.eigh(tamed.T @ tamed)[1][:, ::-1]
        self._whitened = winsorised(whitened(values, single))
        self._tree = hierarchy.ward(self._scores)

    def fresh(self, k: int) -> list[np.ndarray]:
        leading = self._scores * (np.arange(self._scores.shape[1]) < k - 1)
        views = np.array([leading, self._scores, *[self._whitened] * constants.WHITENED_STARTS])
        return [hierarchy.fcluster(self._tree, k, "maxclust") - 1, *k_means(views, k, self._rng)]

    def of_many_groups(self, k: int) -> list[np.ndarray]:
        """From Ward's trees of the rows, and of their flattest column, along which many groups would lie."""
        return [hierarchy.fcluster(tree, k, "maxclust") - 1 for tree in (self._tree, self._column_tree)]

    @cached_property
    def _column_tree(self) -> np.ndarray:
        return hierarchy.ward(self._tamed[:, [(self._tamed**4).mean(axis=0).argmin()]])

    def splits(self, fit: Fit, memberships: np.ndarray) -> list[np.ndarray]:
        """The fit's labels, with one of its largest components cut in two, or its worst-fitting rows set apart."""
        labels, white = memberships.argmax(axis=0), whitened(self._values, fit)
        inside = memberships.sum(axis=0) > 0.5
        found = []
        for component in np.argsort(-fit.components.counts, kind="stable")[: constants.COMPONENTS_SPLIT]:
            rows = np.flatnonzero((labels == component) & inside)
            if len(rows) >= _FEWEST_TO_SPLIT:
                for positions in (along_widest_axis(self._scores[rows]), along_flattest_axis(white[rows])):
                    found.append(labels.copy())
                    found[-1][rows[positions > 0]] = fit.k
        if (~inside).sum() > 1:
            found.append(np.where(inside, labels, fit.k))
        return found


def merges(memberships: np.ndarray) -> list[np.ndarray]:
    """The memberships (k, n), with one of the pairs of components that overlap most made one."""
    roots = np.sqrt(memberships / (memberships.sum(axis=1, keepdims=True) + 1e-9))
    firsts, seconds = np.triu_indices(len(memberships), 1)
    found = []
    for pair in np.argsort(-(roots @ roots.T)[firsts, seconds], kind="stable")[: constants.PAIRS_MERGED]:
        merged = np.delete(memberships, seconds[pair], axis=0)
        merged[firsts[pair]] += memberships[seconds[pair]]
        found.append(merged)
    return found


def on_common_scale(values: np.ndarray, units: np.ndarray) -> np.ndarray:
    """For k-means. Markers that share a unit keep their relative spreads, so that a silent one stays quiet."""
    points = winsorised(values)
    spreads = points.std(axis=0)
    return points * units if np.ptp(np.log(spreads * units)) < np.log(constants.SAME_UNIT_RATIO) else points / spreads


def with_rare_groups(points: np.ndarray, k: int, rng: np.random.Generator) -> np.ndarray:
    """Labels from k-means, with a few kept for the rows furthest from its centres, where a rare cluster would lie."""
    rare = int(constants.RARE_COMPONENTS * k)
    labels = k_means(points[None], k - rare, rng)[0]
    if rare:
        members = as_memberships(labels, k - rare)
        centres = members @ points / np.maximum(members.sum(axis=1, keepdims=True), 1)
        far = np.argsort(((points - centres[labels]) ** 2).sum(axis=1))[-int(constants.RARE_SHARE * len(points)) :]
        labels[far] = k - rare + k_means(points[None, far], rare, rng)[0]
    return labels


def winsorised(values: np.ndarray) -> np.ndarray:
    """So that a wild value cannot claim a centre or an axis."""
    low, high = np.quantile(values, [0.02, 0.98], axis=0)
    reach = np.where(high > low, high - low, np.inf)
    return np.clip(values, low - reach, high + reach)


def whitened(values: np.ndarray, fit: Fit) -> np.ndarray:
    """By the fit's mean precision."""
    return values @ np.linalg.cholesky(np.average(fit.components.precisions, 0, fit.components.counts + 1))


def along_widest_axis(points: np.ndarray) -> np.ndarray:
    centred = points - points.mean(axis=0)
    return centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]


def along_flattest_axis(points: np.ndarray) -> np.ndarray:
    """The axis of least kurtosis, which is where two like groups lie, among as many axes as the rows can bear."""
    centred = points - points.mean(axis=0)
    centred = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -max(len(points) // 4, 1) :]
    centred /= centred.std(axis=0) + 1e-9
    return centred @ np.linalg.eigh((centred.T * (centred**2).sum(axis=1)) @ centred)[1][:, 0]


def k_means(views: np.ndarray, k: int, rng: np.random.Generator) -> np.ndarray:
    """(V, n): labels for each view (V, n, p) of the rows, from k-means++ and a few of Lloyd's steps."""
    count, n, p = views.shape
    each, lengths = np.arange(count), (views**2).sum(axis=2)
    centres, nearest = np.empty((count, k, p)), np.ones((count, n))
    for j in range(k):
        reached = nearest.cumsum(axis=1)
        picked = (reached < rng.random((count, 1)) * reached[:, -1:]).sum(axis=1)
        centres[:, j] = views[each, picked]
        distances = np.abs(lengths - 2 * (views @ centres[:, j, :, None])[..., 0] + lengths[each, picked, None])
        nearest = np.minimum(nearest, distances) if j else distances
    for _ in range(_LLOYD_STEPS):
        labels = ((centres**2).sum(axis=2)[:, None, :] - 2 * views @ centres.mT).argmin(axis=2)
        members = (labels[:, None, :] == np.arange(k)[:, None]).astype(float)
        sizes = members.sum(axis=2, keepdims=True)
        centres = np.where(sizes > 0, members @ views / np.maximum(sizes, 1), centres)
    return labels


def moved_by_leave_one_out(values: np.ndarray, labels: np.ndarray, fit: Fit) -> np.ndarray:
    """Each row goes to the component that predicts it best when it is left out. The fit, of these labels, is shared.

    With few rows for the columns, a row pulls its component's mean and covariance toward itself, and so never leaves.
    """
    found, rows = fit.components, np.arange(len(labels))
    nu, p = found.wishart_dofs[0], values.shape[1]
    root = np.linalg.cholesky(found.precisions[0] / nu)
    residuals = (values @ root)[:, None] - found.means @ root  # (n, k, p)
    leverages = np.minimum(found.mean_variances[labels], 0.95)
    removed = residuals[rows, labels] / np.sqrt(1 - leverages)[:, None]
    residuals[rows, labels] /= (1 - leverages)[:, None]
    variances = np.tile(found.mean_variances, (len(rows), 1))
    variances[rows, labels] = leverages / (1 - leverages)
    # Sherman and Morrison's formula takes the row out of the scatter.
    remaining = np.maximum(1 - (removed**2).sum(axis=1), 1e-6)[:, None]
    distances = (residuals**2).sum(axis=2) + (residuals @ removed[:, :, None])[..., 0] ** 2 / remaining
    others = found.counts - (labels[:, None] == np.arange(fit.k))
    scores = (
        np.log(constants.DIRICHLET + others)
        - p / 2 * np.log1p(variances)
        - nu / 2 * np.log1p(distances / (1 + variances))
    )
    return scores.argmax(axis=1)


def as_memberships(labels: np.ndarray, k: int) -> np.ndarray:
    return (labels == np.arange(k)[:, None]).astype(float)


def distinct(labellings: list[np.ndarray]) -> list[np.ndarray]:
    """One of each partition, however its parts are numbered."""

    def key(labels: np.ndarray) -> bytes:
        _, firsts, inverse = np.unique(labels, return_index=True, return_inverse=True)
        return firsts[inverse].tobytes()

    return list({key(labels): labels for labels in labellings}.values())
