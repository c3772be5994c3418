"""From weighed posterior draws to the probability of each number of clusters, and a mixture to label the rows."""

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from nlpmix_core.analysis.clustering.weighing import Weighed, probabilities
from nlpmix_core.clusters import peaks
from nlpmix_core.families.elliptical.family import Normal
from nlpmix_core.families.mixture import Mixture
from nlpmix_core.inference.chains import survey

DRAWS = 800  # shared among the models by their probabilities
FEWEST_DRAWS = 12
NUMBERS_FOR_PEAKS = 3_000_000  # draws × k² × p²: large mixtures get fewer draws
NEGLIGIBLE = 1e-4
ROUGH = 0.1  # an error in a count's probability


@dataclass(frozen=True, eq=False)
class PeakCount:
    probabilities: np.ndarray  # of 1, 2, … clusters
    rough: bool
    # For each number that was drawn: a mixture on the problem's own scale, and each of its components' cluster.
    examples: dict[int, tuple[Mixture, np.ndarray]]


@dataclass(frozen=True, eq=False)
class _Peaks:
    """Of one model's modes, and then of its draws."""

    weighed: Weighed
    thetas: np.ndarray  # (D, size)
    leaders: np.ndarray  # (D, k)
    counted: np.ndarray  # (D, k)
    heights: np.ndarray  # (D,): the log posterior

    def shares(self, most: int) -> np.ndarray:
        counts = self.counted[len(self.weighed.modes) :].sum(axis=1)
        return np.bincount(counts - 1, minlength=most) / len(counts)

    def representative(self, count: int) -> tuple[Mixture, np.ndarray]:
        """The highest mode or draw that has this many clusters."""
        at = int(np.where(self.counted.sum(axis=1) == count, self.heights, -np.inf).argmax())
        target = self.weighed.target
        return target.family.mixture(target.shape, self.thetas[at]), peaks.owners(self.leaders[at], self.counted[at])


def count_clusters(weighed: list[Weighed], fewest_rows: float, pool: Executor) -> PeakCount:
    pairs = [(one, share) for one, share in zip(weighed, probabilities(weighed), strict=True) if share > NEGLIGIBLE]
    found = list(pool.map(lambda pair: _peaks_of(pair[0], pair[1], fewest_rows), pairs))
    shares = np.array([share for _, share in pairs]) / sum(share for _, share in pairs)
    given_model = np.array([one.shares(max(one.model.k for one in weighed)) for one in found])
    overall = shares @ given_model
    likeliest = int(overall.argmax())
    # How far each model's error moves the answer's probability.
    moves = shares * (given_model[:, likeliest] - overall[likeliest]) * [one.se for one, _ in pairs]
    sources = (shares[:, None] * given_model).argmax(axis=0)
    examples = {at + 1: found[sources[at]].representative(at + 1) for at in np.flatnonzero(overall).tolist()}
    shown = max(np.flatnonzero(overall)[-1] + 1, min(likeliest + 2, len(overall)))
    return PeakCount(overall[:shown], bool(np.linalg.norm(moves) > ROUGH), examples)


def _peaks_of(weighed: Weighed, share: float, fewest_rows: float) -> _Peaks:
    target, k = weighed.target, weighed.model.k
    wanted = max(int(min(DRAWS * share, NUMBERS_FOR_PEAKS / (k * target.family.p) ** 2)), FEWEST_DRAWS)
    picked = np.unique(np.linspace(0, len(weighed.draws) - 1, wanted if k > 1 else 1).astype(int))
    thetas = np.vstack([weighed.modes, weighed.draws[picked]])
    assert isinstance(target.family, Normal)
    leaders = peaks.join(peaks.Mixtures(*target.family.stacked(target.shape, thetas)))
    allocated = survey(target, thetas)
    leaders = peaks.also_joined(leaders, allocated.counts, weighed.joins)
    counted = peaks.counted_peaks(leaders, allocated.counts, fewest_rows)
    return _Peaks(weighed, thetas, leaders, counted, allocated.log_likelihoods + allocated.log_priors)
