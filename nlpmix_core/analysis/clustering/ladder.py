"""Quick fits of ever larger Normal mixtures, scored by BIC.

They are posterior modes under a weak prior on whitened columns. That is nearly maximum likelihood, and so has no scale
of its own, but no component can collapse onto a few rows.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from nlpmix_core.analysis.fitting.problem import Model, Problem
from nlpmix_core.analysis.settings import Settings
from nlpmix_core.clusters import peaks
from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.families.protocol import Covariance
from nlpmix_core.families.registry import memberships
from nlpmix_core.inference import criteria, em, search
from nlpmix_core.inference.search import Modes
from nlpmix_core.inference.starts import Starts
from nlpmix_core.inference.target import Target
from nlpmix_core.priors.prior import Prior
from nlpmix_core.runtime.stop import Stop

WEAK = Prior("local", g=1000.0, q=1.0, spread=0.2)
RIDGE = 1e-4  # on the correlations, since one column may be the sum of others
RANDOM_STARTS, FINALISTS = 8, 2
RACE = search.SHORT_RACE._replace(polish=40, tolerance=0.05)
PATIENCE = 2  # rungs in a row that fail to beat the best, before the climb ends


@dataclass(frozen=True, eq=False)
class Rung:
    model: Model
    modes: Modes
    mixture: Mixture  # in the sample's units
    memberships: np.ndarray  # (n, k)
    bic: float  # of the sample in its own units

    @cached_property
    def labels(self) -> np.ndarray:
        return self.memberships.argmax(axis=1)

    @cached_property
    def sizes(self) -> np.ndarray:
        return self.memberships.sum(axis=0)

    @cached_property
    def icl(self) -> float:
        """BIC, less the entropy of the memberships: it does not reward components that overlap."""
        return self.bic + float(xlogy(self.memberships, self.memberships).sum())

    @cached_property
    def owners(self) -> np.ndarray:
        """Each component's cluster."""
        leaders = peaks.join(peaks.stack(self.mixture))
        counted = peaks.counted_peaks(leaders, self.sizes[None], peaks.fewest_rows(len(self.labels)))
        return peaks.owners(leaders[0], counted[0])

    @property
    def clusters(self) -> int:
        return int(self.owners.max()) + 1


class Ladder:
    def __init__(self, sample: Sample, settings: Settings, stop: Stop) -> None:
        self.sample, self.settings, self.stop = sample, settings, stop
        self.problem = Problem(sample, Settings(seed=settings.seed), _correlations(sample.values))
        self.family = self.problem.families["normal"]
        self.starts = Starts(self.family)
        self.forms: tuple[Covariance, ...] = (
            ("equal", "unequal") if settings.covariance == "both" else (settings.covariance,)
        )
        self.rungs: dict[Model, Rung] = {}

    @property
    def best(self) -> Rung:
        return max(self.rungs.values(), key=lambda rung: rung.bic)

    def within(self, rung: Rung) -> np.ndarray:
        """W: a rung's mean covariance, for standardised columns."""
        assert rung.mixture.covariances is not None
        units = self.problem.units
        return np.tensordot(rung.mixture.weights, rung.mixture.covariances, 1) / np.outer(units, units)

    def from_labels_in_each_form(self, labels: np.ndarray, iterations: int) -> list[Rung]:
        """With a component for each label that is used."""
        used, labels = np.unique(labels, return_inverse=True)
        models = dict.fromkeys(Model("normal", len(used), form).with_k(len(used)) for form in self.forms)
        return [rung for model in models if (rung := self.from_labels(model, labels, iterations))]

    def target(self, model: Model) -> Target:
        return replace(self.problem.target(model, "ml", "ladder", self.stop), prior=WEAK)

    def climb(self, most: int, hints: dict[Model, np.ndarray] | None = None) -> "Ladder":
        """Add a component at a time while that pays. `hints` are labels of the rows, from an earlier ladder."""
        for form in self.forms:
            for k in range(1, min(most, self.family.n // 2) + 1):
                model = Model("normal", k, form).with_k(k)
                if model not in self.rungs:
                    self._search(model, (hints or {}).get(model))
                own = [rung for rung in self.rungs.values() if rung.model.covariance == form or rung.model.k == 1]
                if k >= max(own, key=lambda rung: rung.bic).model.k + PATIENCE:
                    break
        return self

    def from_labels(self, model: Model, labels: np.ndarray, iterations: int) -> Rung | None:
        """The mode that one labelling of the rows leads to. None if it leads nowhere."""
        thetas, values = em.from_labels(self.target(model), labels[self.family.order][None], iterations)
        return self._rung(model, Modes(model.shape, thetas, values))

    def keep(self, rung: Rung | None) -> None:
        """Unless the ladder has a better fit of that model."""
        if rung and (rung.model not in self.rungs or rung.bic > self.rungs[rung.model].bic):
            self.rungs[rung.model] = rung

    def halves(self, form: Covariance | None) -> tuple[Rung | None, Rung | None]:
        """The rows as one component and as two, from a short search."""
        one = self.from_labels(Model("normal", 1, "equal"), np.zeros(self.family.n, int), 0)
        if one is None:
            return None, None
        model = Model("normal", 2, form)
        target = self.target(model)
        thetas, values = em.from_labels(target, np.vstack(search.grow(self.starts, target, one.modes, splits=True)), 6)
        return one, self._rung(model, Modes(model.shape, *em.climb(target, thetas[[values.argmax()]], 15, 0.5)))

    def _search(self, model: Model, hint: np.ndarray | None) -> None:
        target = self.target(model)
        labels = [self.starts.scattered(model.k, RANDOM_STARTS if model.k > 1 and hint is None else 1, target.rng)]
        if model.k > 1 and (smaller := self.rungs.get(model.with_k(model.k - 1))):
            labels += search.grow(self.starts, target, smaller.modes, splits=True)
        sibling = self.rungs.get(replace(model, covariance="equal"))
        for known in (hint, sibling.labels if sibling else None):
            if known is not None:
                labels.append(known[self.family.order][None])
        modes = search.find_modes(target, np.vstack(labels), np.zeros((0, target.size)), FINALISTS, RACE)
        self.keep(self._rung(model, modes))

    def _rung(self, model: Model, modes: Modes) -> Rung | None:
        if not np.isfinite(modes.values[:1]).any():
            return None
        mixture = self.problem.in_user_units(self.family.mixture(model.shape, modes.thetas[0]))
        shares, log_densities = memberships(mixture, self.sample)
        bic = criteria.bic(float(log_densities.sum()), self.family.parameter_count(model.shape), self.family.n)
        return Rung(model, modes, mixture, shares, bic)


def varies(sample: Sample) -> bool:
    """Whether every column does, as a ladder needs."""
    return bool((np.fmax.reduce(sample.values) > np.fmin.reduce(sample.values)).all())


def _correlations(values: np.ndarray) -> np.ndarray:
    """Roughly, where there are gaps: any fair whitening will do."""
    scores = np.nan_to_num((values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0))
    return scores.T @ scores / len(scores) + RIDGE * np.eye(values.shape[1])
