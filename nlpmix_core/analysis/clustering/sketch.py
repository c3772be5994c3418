"""A first look at the rows: on what scale to fit them, which to leave out as stragglers, and roughly how they group."""

from dataclasses import dataclass

import numpy as np

from nlpmix_core.analysis.clustering.ladder import Ladder, Rung, varies
from nlpmix_core.analysis.clustering.scaling import better_scales
from nlpmix_core.analysis.clustering.splitting import multiply
from nlpmix_core.clusters import stragglers
from nlpmix_core.clusters.powers import Power
from nlpmix_core.clusters.scale import Scales, on_scales
from nlpmix_core.families.mixture import Sample
from nlpmix_core.families.registry import memberships
from nlpmix_core.results.model import Model
from nlpmix_core.results.settings import MOST_COMPONENTS, Settings
from nlpmix_core.runtime.stop import Stop

PILOT_ROWS, PILOT_COMPONENTS = 1500, 5
ONE_AT_A_TIME = 12  # components; beyond, many are added at once
MOST_LEFT_OUT = 0.15  # more rows than this are no stragglers


@dataclass(frozen=True, eq=False)
class Sketch:
    scales: Scales
    kept: np.ndarray  # the positions of the rows that are not stragglers
    ladder: Ladder  # of those rows, on those scales


def sketch(sample: Sample, options: list[list[Power]], settings: Settings, stop: Stop) -> Sketch:
    """`options` lists the scales that each column may take. Many rows are first sketched through a pilot."""
    n, most = len(sample.values), settings.most_components
    if n <= PILOT_ROWS:
        whole = _Sketcher(sample, settings, options, min(most, ONE_AT_A_TIME), stop).run()
        if whole.ladder.best.model.k >= ONE_AT_A_TIME - 1:
            multiply(whole.ladder, whole.ladder.best.labels, most)
        return whole
    pilot = _Sketcher(
        sample.take(_pilot_rows(sample, settings)), settings, options, min(most, PILOT_COMPONENTS), stop
    ).run()
    scaled = on_scales(sample, pilot.scales)
    ladder = Ladder(scaled, settings, stop)
    multiply(ladder, memberships(pilot.ladder.best.mixture, scaled)[0].argmax(axis=1), most)
    kept = _not_stragglers(ladder.best, scaled)
    if len(kept) < n:
        labels, ladder = ladder.best.labels[kept], Ladder(scaled.take(kept), settings, stop)
        multiply(ladder, labels, labels.max() + 1)
    return Sketch(pilot.scales, kept, ladder)


def could_use_more(sketched: Sketch) -> bool:
    """Whether more components than the user allowed fit better, and have another number of peaks."""
    capped, most = sketched.ladder, sketched.ladder.settings.most_components
    if capped.best.model.k < most - 1:
        return False
    free = Ladder(capped.sample, capped.settings, capped.stop)
    if capped.family.n <= PILOT_ROWS and most < ONE_AT_A_TIME:
        free.climb(ONE_AT_A_TIME)
    else:
        multiply(free, capped.best.labels, MOST_COMPONENTS)
    return free.best.model.k > most and free.best.clusters != capped.best.clusters


def _pilot_rows(sample: Sample, settings: Settings) -> np.ndarray:
    """With each column's least and greatest value, so that none is constant."""
    drawn = np.random.default_rng(settings.seed).choice(np.lexsort(sample.values.T), PILOT_ROWS, replace=False)
    return np.unique([*drawn, *np.nanargmin(sample.values, axis=0), *np.nanargmax(sample.values, axis=0)])


def _not_stragglers(rung: Rung, sample: Sample) -> np.ndarray:
    """The positions of the rows to keep. The rung need not have been fitted to them all."""
    everything = np.arange(len(sample.values))
    solid = stragglers.solid_components(rung.mixture, rung.sizes)
    if not len(solid):
        return everything
    far = stragglers.far_rows(rung.mixture, solid, sample)
    return everything[~far] if far.mean() <= MOST_LEFT_OUT and varies(sample.take(~far)) else everything


class _Sketcher:
    def __init__(self, sample: Sample, settings: Settings, options: list[list[Power]], most: int, stop: Stop) -> None:
        self._sample, self._settings, self._options, self._most, self._stop = sample, settings, options, most, stop
        self._unscaled: Scales = (None,) * len(options)

    def run(self) -> Sketch:
        """A wild value would pass for skew, and a long tail for stragglers, so each is judged with the other mended."""
        everything = np.arange(len(self._sample.values))
        plain = self._sketch(self._unscaled, everything, None)
        scaled = self._on_best_scale(plain)
        kept = self._not_stragglers(scaled)
        if len(kept) == len(everything):
            return scaled
        scaled = self._on_best_scale(self._sketch(self._unscaled, kept, scaled))
        again = self._not_stragglers(scaled)
        return scaled if np.array_equal(again, kept) else self._sketch(scaled.scales, again, scaled)

    def _sketch(self, scales: Scales, kept: np.ndarray, earlier: Sketch | None) -> Sketch:
        hints: dict[Model, np.ndarray] = {}
        if earlier:
            for model, rung in earlier.ladder.rungs.items():
                labels = np.zeros(len(self._sample.values), int)
                labels[earlier.kept] = rung.labels
                hints[model] = labels[kept]
        ladder = Ladder(on_scales(self._sample.take(kept), scales), self._settings, self._stop)
        return Sketch(scales, kept, ladder.climb(self._most, hints))

    def _on_best_scale(self, plain: Sketch) -> Sketch:
        scales = better_scales(plain.ladder, self._options)
        return self._sketch(scales, plain.kept, plain) if scales else plain

    def _not_stragglers(self, sketched: Sketch) -> np.ndarray:
        return _not_stragglers(sketched.ladder.best, on_scales(self._sample, sketched.scales))
