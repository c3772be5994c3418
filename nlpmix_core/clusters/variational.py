"""Variational Bayes for mixtures of Normal or t components, run on many starts at once.

The steps of `expectation` and `covariances` alternate. Each raises F, a lower bound on the log evidence that is nearly
exact where the components are distinct. With Dirichlet(q) weights and N_j rows in component j,

    F = the covariance form's bound + the rows' own terms + log B(q + N) − log B(q) + log k!

The last term counts the k! numberings of the components, of which a fit sees only one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.special import gammaln

from nlpmix_core.clusters import constants, covariances
from nlpmix_core.clusters.covariances import Prior
from nlpmix_core.clusters.expectation import Batch, Components, Rows, Statistics
from nlpmix_core.runtime.stop import Stop

Arrays = TypeVar("Arrays", Components, Prior)


@dataclass(frozen=True, eq=False)
class Fit:
    shared: bool  # one covariance for all components
    dof: float  # infinite for Normal components
    bound: float  # F
    components: Components
    prior: Prior  # of one mixture

    @property
    def k(self) -> int:
        return len(self.components.counts)


@dataclass(frozen=True, eq=False)
class Fitter:
    rows: Rows
    least_g: float
    stop: Stop

    def from_memberships(
        self,
        starts: Sequence[np.ndarray],
        shared: bool,
        dof: float,
        steps: int,
        m: float = constants.SEPARATE_SHRINKAGES[0],
    ) -> list[Fit]:
        """Each start is (k, n). The rows must be complete."""
        batch, statistics = Batch([len(start) for start in starts]), self.rows.statistics_of(starts)
        prior = covariances.first_prior(batch, statistics, m, self.least_g)
        return self._run(batch, statistics, prior, shared, dof, steps)

    def resume(self, fits: Sequence[Fit], dof: float, steps: int) -> list[Fit]:
        """The fits have one form of covariance. They may be of other tails, or of other rows on the same scale."""
        if not fits:
            return []
        batch, prior = Batch([fit.k for fit in fits]), _stacked([fit.prior for fit in fits])
        statistics = self.rows.expect(batch, _stacked([fit.components for fit in fits]), dof)
        prior = prior._replace(g=np.maximum(prior.g, self.least_g))
        return self._run(batch, statistics, prior, fits[0].shared, dof, steps)

    def memberships(self, fits: Sequence[Fit]) -> list[np.ndarray]:
        """(k, n) for each fit, all having the same tails. What a row lacks of 1 is its share of the background."""
        batch = Batch([fit.k for fit in fits])
        found = np.empty((len(batch.mixture), self.rows.n))
        self.rows.expect(batch, _stacked([fit.components for fit in fits]), fits[0].dof, found)
        return np.split(found, batch.ks.cumsum()[:-1])

    def _run(
        self, batch: Batch, statistics: Statistics, prior: Prior, shared: bool, dof: float, steps: int
    ) -> list[Fit]:
        """A fit leaves the batch when its bound stops rising."""
        update = covariances.update_shared if shared else covariances.update_separate
        running, last = np.arange(len(batch.ks)), np.full(len(batch.ks), -np.inf)
        finished: dict[int, Fit] = {}
        for step in range(steps + 1):
            self.stop.check()
            bounds, components, prior = update(batch, statistics, prior, self.least_g)
            bounds += statistics.row_terms + weights_term(batch, statistics.counts)
            done = (np.abs(bounds - last) < constants.TOLERANCE) | (step == steps)
            for at in np.flatnonzero(done).tolist():
                own = _take(components, batch.mixture == at), _take(prior, [at])
                finished[running[at]] = Fit(shared, dof, float(bounds[at]), *own)
            if done.all():
                break
            if done.any():
                components, prior = _take(components, ~done[batch.mixture]), _take(prior, ~done)
                batch = Batch(batch.ks[~done])
            running, last = running[~done], bounds[~done]
            statistics = self.rows.expect(batch, components, dof)
        return [finished[position] for position in range(len(finished))]


def weights_term(batch: Batch, counts: np.ndarray) -> np.ndarray:
    """log B(q + N) − log B(q) + log k!"""
    ks, q = batch.ks, constants.DIRICHLET
    beta = batch.sum(gammaln(q + counts) - gammaln(q)) - gammaln(ks * q + batch.sum(counts)) + gammaln(ks * q)
    return beta + gammaln(ks + 1)


def _stacked(parts: Sequence[Arrays]) -> Arrays:
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def _take(arrays: Arrays, chosen: np.ndarray | list[int]) -> Arrays:
    return type(arrays)(*(array[chosen] for array in arrays))
