"""Quick fits of ever larger Normal mixtures, scored by BIC.

They are posterior modes under a weak prior on whitened columns. That is nearly maximum likelihood, and so has no scale
of its own, but no component can collapse onto a few rows.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from nlpmix_core.analysis.clustering.tree import Trees
from nlpmix_core.clusters import peaks
from nlpmix_core.clusters.valleys import count_shown, find_valleys
from nlpmix_core.comparison.problem import Problem
from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.families.protocol import Covariance
from nlpmix_core.families.registry import expected_values, memberships
from nlpmix_core.inference import criteria, em, search
from nlpmix_core.inference.search import Modes
from nlpmix_core.inference.starts import Starts
from nlpmix_core.inference.target import Target
from nlpmix_core.priors.prior import Prior
from nlpmix_core.results.model import Model
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.stop import Stop

# Components that share a covariance cannot collapse one by one, so they need the less.
WEAK = {"unequal": Prior("local", g=1e3, q=1.0, spread=0.2), "equal": Prior("local", g=1e5, q=1.0, spread=0.02)}
RIDGE = 1e-4  # on the correlations, since one column may be the sum of others
RANDOM_STARTS, FINALISTS = 8, 2
RACE = search.SHORT_RACE._replace(polish=40, tolerance=0.05)
FILLING_STEPS = 20
PATIENCE = 2  # rungs in a row that fail to beat the best, before the climb ends


@dataclass(frozen=True, eq=False)
class Rung:
    model: Model
    modes: Modes
    mixture: Mixture  # in the sample's units
    memberships: np.ndarray  # (n, k)
    bic: float  # of the sample in its own units
    joins: peaks.Joins = ()  # besides those of the peak rule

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
        leaders = peaks.also_joined(peaks.join(peaks.stack(self.mixture)), self.sizes[None], self.joins)
        counted = peaks.counted_peaks(leaders, self.sizes[None], peaks.fewest_rows(len(self.labels)))
        return peaks.owners(leaders[0], counted[0])

    @property
    def uncounted_share(self) -> float:
        """Of the rows: those in peaks too small to be clusters."""
        return float(self.sizes[self.owners == peaks.STRAGGLERS].sum() / len(self.labels))

    @property
    def clusters(self) -> int:
        return int(self.owners.max()) + 1


class Ladder:
    def __init__(self, sample: Sample, settings: Settings, stop: Stop) -> None:
        self.sample, self.settings, self.stop = sample, settings, stop
        self._scores = _standardised(sample.values)
        correlations = self._scores.T @ self._scores / len(self._scores) + RIDGE * np.eye(sample.values.shape[1])
        self.problem = Problem(sample, Settings(seed=settings.seed), correlations)
        self.family = self.problem.families["normal"]
        self.starts = Starts(self.family)
        self.forms: tuple[Covariance, ...] = (
            ("equal", "unequal") if settings.covariance == "both" else (settings.covariance,)
        )
        self.rungs: dict[Model, Rung] = {}

    @property
    def best(self) -> Rung:
        return max(self.rungs.values(), key=lambda rung: rung.bic)

    def clusters_shown(self, mixture: Mixture, owners: np.ndarray) -> int:
        """How many of a mixture's clusters the rows bear out, by showing valleys between them."""
        clusters, count = owners[memberships(mixture, self.sample)[0].argmax(axis=1)], int(owners.max()) + 1
        return count_shown(find_valleys(self._impartial_points, clusters, count), count)

    @cached_property
    def _impartial_points(self) -> np.ndarray:
        """With each gap where one component expects it. Where its own cluster does, it would dig the valley."""
        single = self.from_labels(Model("normal", 1, "equal"), np.zeros(self.family.n, int), FILLING_STEPS)
        return expected_values((single or self.best).mixture, self.sample)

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
        return replace(self.problem.target(model, "ml", "ladder", self.stop), prior=WEAK[model.covariance or "equal"])

    def climb(self, most: int, hints: dict[Model, np.ndarray] | None = None) -> "Ladder":
        """Add a component at a time while that pays. `hints` are labels of the rows, from an earlier ladder."""
        top = min(most, self.family.n // 2)
        for form in self.forms:
            reached = self._climb_form(form, top, hints or {}, patient=False)
            if form == self.forms[0] and any(self._leap(model) for model in self._leaps(form, top, reached, hints)):
                self._climb_form(form, top, hints or {}, patient=True)
        return self

    def best_of(self, form: Covariance) -> Rung:
        """By BIC. One component is of either form."""
        own = (rung for rung in self.rungs.values() if rung.model.covariance == form or rung.model.k == 1)
        return max(own, key=lambda rung: rung.bic)

    def _climb_form(self, form: Covariance, top: int, hints: dict[Model, np.ndarray], patient: bool) -> int:
        """Returns the last k."""
        for k in range(1, top + 1):
            model = Model("normal", k, form).with_k(k)
            if model not in self.rungs:
                known = [hints[model]] if model in hints else []
                self.keep(self._search(model, known, 1 if known or k == 1 else RANDOM_STARTS))
            if not patient and k >= self.best_of(form).model.k + PATIENCE:
                return k
        return top

    def _leaps(self, form: Covariance, top: int, reached: int, hints: dict[Model, np.ndarray] | None) -> list[Model]:
        """Evenly spaced clusters fit no better until there is a component for each, so far larger models are tried.

        What failed on an earlier ladder is not tried again.
        """
        most = min(self.settings.most_components, self.family.n // 3)
        models = (Model("normal", k, form) for k in sorted({min(top, most), min(2 * top, most)}) if k > reached)
        return [model for model in models if not hints or model in hints]

    def _leap(self, model: Model) -> bool:
        """Keep a fit of this model if it beats the best. Its starts include slices across each column."""
        ranks = self.sample.values.argsort(axis=0, kind="stable").argsort(axis=0)
        rung = self._search(model, list((ranks * model.k // self.family.n).T), RANDOM_STARTS)
        leads = rung is not None and rung.bic > self.best.bic
        self.keep(rung if leads else None)
        return leads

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

    def _search(self, model: Model, known: list[np.ndarray], random_starts: int) -> Rung | None:
        """`known` are labellings of the rows to start from, besides those of the rungs nearby."""
        target = self.target(model)
        labels = [self.starts.scattered(model.k, random_starts, target.rng)]
        if model.k > 1 and (smaller := self.rungs.get(model.with_k(model.k - 1))):
            labels += search.grow(self.starts, target, smaller.modes, splits=True)
        if sibling := self.rungs.get(replace(model, covariance="equal")):
            known = [*known, sibling.labels]
        labels += [one[self.family.order][None] for one in (*known, *self._trees.cut(model.k))]
        modes = search.find_modes(target, np.vstack(labels), np.zeros((0, target.size)), FINALISTS, RACE)
        return self._rung(model, modes)

    @cached_property
    def _trees(self) -> Trees:
        return Trees(self._scores)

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


def _standardised(values: np.ndarray) -> np.ndarray:
    """With each gap at its column's mean, which is good enough for whitening and for starts."""
    return np.nan_to_num((values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0))
