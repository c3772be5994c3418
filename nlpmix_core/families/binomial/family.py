"""Binomial and product Binomial mixtures, as NumPy sees them.

A row holds y_f successes in t_f trials for each of p outcomes, and component j has the density

    ∏_f C(t_f, y_f) π_jf^y_f (1 − π_jf)^(t_f − y_f).

An outcome whose successes or trials are missing counts as no success in no trials, so its factor is 1.
"""

from functools import cached_property

import numpy as np
from scipy import special

from nlpmix_core.families.binomial.kernels import SUCCESSES, TRIALS, BinomialModel
from nlpmix_core.families.kinds import COUNTS
from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.families.protocol import Family, PriorRequest, Shape, make_theta_blocks
from nlpmix_core.families.rows import BLOCK, aligned, by_column, make_rows
from nlpmix_core.priors.beta_variance import UNIFORM_G, default_g
from nlpmix_core.priors.constants import Constant, beta_constant
from nlpmix_core.priors.prior import Prior

REPEATS_WORTH_COLLAPSING = 150  # a multinomial draw costs about as much as this many single rows


class Binomial(Family):
    name = "binomial"
    title = "Binomial"
    description = "Counts out of trials (Binomial components)"
    kind = COUNTS

    def __init__(self, sample: Sample, dof: float | None = None) -> None:
        super().__init__(sample)
        self._successes, self._trials = _observed(sample)
        table = np.hstack([self._successes, self._trials])
        distinct, first, repeats = np.unique(table, axis=0, return_index=True, return_counts=True)
        self._collapsed = self.n * (1 + self.p / 4) > REPEATS_WORTH_COLLAPSING * len(distinct)
        self._order = first if self._collapsed else np.lexsort(table.T[::-1])
        self._columns = by_column(table[self._order], np.float64)
        self._repeats = by_column(repeats[:, None] if self._collapsed else np.ones((self.n, 1)))
        self._log_coefficients = float(_log_coefficients(self._successes, self._trials).sum())

    def priors(self, wish: PriorRequest, q: float) -> tuple[Prior, Prior]:
        return Prior("mom", wish.g or default_g(self.p), q), Prior("local", UNIFORM_G)

    def model(self, shape: Shape, prior: Prior) -> BinomialModel:
        k, p = shape.k, self.p
        constant = -k * p * float(special.betaln(prior.g / 2, prior.g / 2)) - self.constant(shape, prior).log
        return BinomialModel(
            theta_blocks=make_theta_blocks(k, p + 1, 0, prior, constant),
            rows=make_rows(self._repeats, self._order, k),
            counts=np.zeros(k),
            moments=np.zeros((k, 2, p)),
            repels=prior.repels,
            shape=prior.g / 2,
            log_coefficients=self._log_coefficients,
            collapsed=self._collapsed,
            columns=self._columns,
            coefficients=np.zeros((k, len(self._columns))),
            probabilities=np.zeros((k + 1, p)),
            buffers=aligned(k, BLOCK, np.float64),
        )

    def segments(self, shape: Shape) -> tuple[list[int], list[int]]:
        return [1] * self.p, []

    def constant(self, shape: Shape, prior: Prior) -> Constant:
        return beta_constant(shape.k, self.p, prior.g) if prior.repels else Constant(0.0)

    def exact_log_evidence(self, prior: Prior) -> float:
        half = prior.g / 2
        successes = self._successes.sum(axis=0)
        after = special.betaln(half + successes, half + self._trials.sum(axis=0) - successes)
        return self._log_coefficients + float((after - special.betaln(half, half)).sum())

    def log_conditionals(
        self, shape: Shape, prior: Prior, theta: np.ndarray, counts: np.ndarray, moments: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        logits = theta.reshape(shape.k, -1)[:, 1:]
        first = prior.g / 2 + moments[:, :, SUCCESSES]
        second = prior.g / 2 + moments[:, :, TRIALS] - moments[:, :, SUCCESSES]
        pairs = special.log_expit(logits) @ (first - 1).mT + special.log_expit(-logits) @ (second - 1).mT
        return np.zeros(len(counts)), pairs - special.betaln(first, second).sum(axis=-1)[:, None]

    def mixture(self, shape: Shape, theta: np.ndarray) -> Mixture:
        blocks = theta.reshape(shape.k, -1)
        return Mixture(self.name, np.exp(blocks[:, 0]), special.expit(blocks[:, 1:]))

    @staticmethod
    def log_densities(mixture: Mixture, sample: Sample) -> np.ndarray:
        chances = np.clip(mixture.means, 1e-15, 1 - 1e-15)
        values, trials = _observed(sample)
        successes = values @ np.log(chances).T
        failures = (trials - values) @ np.log1p(-chances).T
        return successes + failures + _log_coefficients(values, trials)[:, None]

    @staticmethod
    def tail_probabilities(mixture: Mixture, sample: Sample) -> np.ndarray:
        """The most extreme outcome's exact two-sided tail, times the number of outcomes observed."""
        values, trials = _observed(sample)
        tails = np.empty((len(values), mixture.k))
        for j, chances in enumerate(mixture.means):
            at_most = np.where(values < trials, special.betaincc(values + 1, trials - values, chances), 1)
            at_least = np.where(values > 0, special.betainc(values, trials - values + 1, chances), 1)
            tails[:, j] = np.minimum(at_most, at_least).min(axis=1)
        outcomes = np.maximum((~sample.hidden).sum(axis=1), 1)
        return np.minimum(2 * outcomes * tails.max(axis=1), 1)

    @staticmethod
    def expected_values(mixture: Mixture, sample: Sample, memberships: np.ndarray) -> np.ndarray:
        chances = memberships @ mixture.means
        return np.where(np.isnan(sample.values), chances * sample.trials, sample.values)

    @staticmethod
    def simulate(mixture: Mixture, labels: np.ndarray, trials: int, rng: np.random.Generator) -> np.ndarray:
        return rng.binomial(trials, mixture.means[labels])

    @cached_property
    def coordinates(self) -> np.ndarray:
        """Proportions on a variance-stabilising scale, drawn toward the overall rate where trials are few."""
        values, trials = self._successes, self._trials
        overall = values.sum(axis=0) / np.maximum(trials.sum(axis=0), 1)
        borrowed = max(float(np.median(trials)), 1.0)
        return np.arcsin(np.sqrt((values + borrowed * overall) / (trials + borrowed)))

    @property
    def order(self) -> np.ndarray:
        return self._order

    def sweep_cost(self, shape: Shape) -> float:
        per_row = 0.15 if self._collapsed else (len(self._columns) * 2 + 4) * 8e-5
        return shape.k * (len(self._order) * per_row + self.p * 0.05 + 0.1)

    @cached_property
    def largest_k(self) -> tuple[int, str] | None:
        if self.p > 1:
            return None
        trials = int(self._trials.max())
        reason = f"k components can be told apart only with at least 2k − 1 trials, and there are {trials}"
        return (trials + 1) // 2, reason

    def warnings(self, shape: Shape) -> list[str]:
        k, p = shape.k, self.p
        if p == 1 or k == 1:
            return []
        outcomes = self._trials.max(axis=0) + np.ones(p)
        if np.log(outcomes).sum() < np.log(self.parameter_count(shape) + 0.5):
            return [f"{k} components have more parameters than the table has free cells, so cannot be told apart."]
        if 3 * min(k, int(outcomes.min()) ** (p // 3)) < 2 * k + 2:
            return [f"With so few outcomes, theory does not guarantee that {k} components can be told apart."]
        return []


def _observed(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Successes (n, p), and trials (n, 1) or (n, p). Both are 0 in a gap."""
    assert sample.trials is not None
    if sample.complete:
        return sample.values, sample.trials
    return np.where(sample.hidden, 0.0, sample.values), np.where(sample.hidden, 0.0, sample.trials)


def _log_coefficients(successes: np.ndarray, all_trials: np.ndarray) -> np.ndarray:
    """Of each row. A zero count adds nothing, and wide tables are mostly zeros."""
    rows, columns = np.nonzero(successes)
    values = successes[rows, columns]
    trials = np.broadcast_to(all_trials, successes.shape)[rows, columns]
    terms = special.gammaln(trials + 1) - special.gammaln(values + 1) - special.gammaln(trials - values + 1)
    return np.bincount(rows, terms, len(successes))
