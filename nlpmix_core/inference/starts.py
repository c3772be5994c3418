"""Ways to deal the rows into k components, from which EM climbs. Each returns labels (starts, stored rows)."""

from functools import cached_property

import numpy as np

from nlpmix_core.families.protocol import Family

PILOT_ROWS = 1500  # centres and directions are chosen on this many rows, then applied to all
MOST_DIMENSIONS = 30
SPLITS_PER_COMPONENT = 2


class Starts:
    def __init__(self, family: Family) -> None:
        self._family = family

    @cached_property
    def points(self) -> np.ndarray:
        points = self._family.coordinates[self._family.order]
        points = points - points.mean(axis=0)
        if points.shape[1] > MOST_DIMENSIONS:
            points = points @ np.linalg.svd(_thin(points), full_matrices=False)[2][:MOST_DIMENSIONS].T
        return points / (np.abs(points).max() or 1.0)

    @cached_property
    def _white(self) -> np.ndarray:
        return self.points @ _whitener(self.points)

    def scattered(self, k: int, count: int, rng: np.random.Generator) -> np.ndarray:
        """k-means++ centres: half on the columns as they are, and half on whitened columns, for thin clusters."""
        halves = (self.points, count - count // 2), (self._white, count // 2)
        return np.vstack([_nearest_seed(points, k, starts, rng) for points, starts in halves if starts])

    def splits(self, labels: np.ndarray, new: int) -> list[np.ndarray]:
        """Make component `new` from one side of an existing one."""
        starts = []
        for component in np.unique(labels):
            members = labels == component
            points = self.points[members]
            if len(points) < 4:
                continue
            for direction, cut in _best_cuts(_thin(points)):
                starts.append(np.where(members & (self.points @ direction > cut), new, labels))
        return starts

    def islands(
        self, labels: np.ndarray, log_densities: np.ndarray, new: int, rng: np.random.Generator
    ) -> list[np.ndarray]:
        """Make component `new` from rows that fit badly."""
        n, p = self.points.shape
        worst = np.argsort(log_densities, kind="stable")
        starts = []
        small = min(p + 2, n // 2)
        for row, size in ((worst[0], 1), (worst[0], small), (rng.choice(worst[: n // 20 + 1]), small + n // 50)):
            gaps = self.points - self.points[row]
            distances = np.einsum("na,na->n", gaps, gaps)
            starts.append(np.where(distances <= np.partition(distances, size - 1)[size - 1], new, labels))
        # A wide component that takes the stragglers from everywhere.
        starts.append(np.where(log_densities <= log_densities[worst[min(small + n // 20, n - 1)]], new, labels))
        return starts


def _thin(points: np.ndarray) -> np.ndarray:
    return points[:: -(-len(points) // PILOT_ROWS)]


def _whitener(centred: np.ndarray) -> np.ndarray:
    variances, axes = np.linalg.eigh(centred.T @ centred / len(centred))
    return axes / np.sqrt(np.maximum(variances, 1e-12 * variances[-1] + 1e-100))


def _nearest_seed(points: np.ndarray, k: int, starts: int, rng: np.random.Generator) -> np.ndarray:
    pilot = _thin(points)
    lengths = np.einsum("na,na->n", pilot, pilot)
    centres = np.empty((starts, k, points.shape[1]))
    chances = np.ones((starts, len(pilot)))
    for j in range(k):
        cumulative = chances.cumsum(axis=1)
        picked = (cumulative < rng.random((starts, 1)) * cumulative[:, -1:]).sum(axis=1)
        centres[:, j] = pilot[picked]
        distances = np.maximum(lengths - 2 * centres[:, j] @ pilot.T + lengths[picked, None], 0)
        chances = np.minimum(chances, distances) if j else distances
    halves = np.einsum("ska,ska->sk", centres, centres) / 2
    return np.array([(points @ centres[s].T - halves[s]).argmax(axis=1) for s in range(starts)], np.int8)


def _best_cuts(points: np.ndarray) -> list[tuple[np.ndarray, float]]:
    """The longest axis, and the directions along which the rows look most like two clumps, each with where to cut.

    Parallel clusters are apart along a short axis, or along one of extreme kurtosis, so both kinds are tried.
    """
    n, p = points.shape
    centre = points.mean(axis=0)
    principal = _whitener(points - centre)
    white = (points - centre) @ principal
    kurtic = np.linalg.eigh((white * np.einsum("na,na->n", white, white)[:, None]).T @ white)[1]
    directions = np.hstack([principal, principal @ kurtic]) if p > 1 else principal
    ordered = np.sort((points - centre) @ directions, axis=0)
    left = np.arange(1, n)[:, None]
    explained = ordered.cumsum(axis=0)[:-1] ** 2 / (left * (n - left))
    ranking = [i for i in np.argsort(-explained.max(axis=0)) if i != p - 1]
    cuts = []
    for i in [p - 1, *ranking[:SPLITS_PER_COMPONENT]]:
        at = explained[:, i].argmax()
        cuts.append((directions[:, i], ordered[at : at + 2, i].mean() + centre @ directions[:, i]))
    return cuts
