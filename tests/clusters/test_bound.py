"""The variational bound against exact sums over partitions, and hidden cells against quadrature."""

from itertools import product
from math import inf

import numpy as np
import pytest
from scipy import linalg, special, stats

from nlpmix_core.clusters import constants
from nlpmix_core.clusters.expectation import Batch, Components, Rows
from nlpmix_core.clusters.starts import as_memberships
from nlpmix_core.clusters.variational import Fitter
from nlpmix_core.families.mixture import Sample
from nlpmix_core.runtime.stop import Stop


@pytest.fixture(autouse=True)
def _the_plain_model(monkeypatch):
    for name, value in {"BACKGROUND_ROWS": 1e-30, "RIDGE": 0.0, "TOLERANCE": 1e-9}.items():
        monkeypatch.setattr(constants, name, value)


def fit_of(values, labels, shared):
    k = labels.max() + 1
    return Fitter(Rows(Sample(values)), 1.0, Stop()).from_memberships([as_memberships(labels, k)], shared, inf, 2000)[0]


def log_prior_of(labels, k):
    sizes = np.bincount(labels, minlength=k)
    orders = special.gammaln(len(labels) + 1) - special.gammaln(sizes + 1).sum()
    return stats.dirichlet_multinomial.logpmf(sizes, np.full(k, constants.DIRICHLET), len(labels)) - orders


def exact_shared_evidence(values, k, prior):
    """Given a partition, the rows' contrasts are matrix t, and the flat mean leaves a factor n^(−p/2)."""
    n, p = values.shape
    contrasts, dof, scale = linalg.helmert(n), p - 1 + prior.m[0], prior.scale[0]
    y, terms = contrasts @ values, []
    constant = special.multigammaln((dof + n - 1) / 2, p) - special.multigammaln(dof / 2, p)
    constant += dof / 2 * np.linalg.slogdet(scale)[1] - p * (n - 1) / 2 * np.log(np.pi) - p / 2 * np.log(n)
    for labels in map(np.array, product(range(k), repeat=n)):
        among = contrasts @ (np.eye(n) + prior.g[0] * np.equal.outer(labels, labels)) @ contrasts.T
        spread = np.linalg.slogdet(scale + y.T @ np.linalg.solve(among, y))[1]
        terms.append(log_prior_of(labels, k) - p / 2 * np.linalg.slogdet(among)[1] - (dof + n - 1) / 2 * spread)
    return constant + special.logsumexp(terms)


@pytest.mark.parametrize(("n", "p", "k"), [(8, 1, 1), (8, 3, 1), (9, 1, 2), (8, 2, 2), (8, 3, 2), (7, 2, 3)])
@pytest.mark.parametrize("distance", [3, 40])
def test_the_shared_bound_is_below_the_exact_evidence_and_meets_it_for_distinct_groups(n, p, k, distance):
    labels = np.arange(n) % k
    values = np.random.default_rng(n + p).normal(size=(n, p)) + distance * np.eye(k, p, -1)[labels]
    fit = fit_of(values, labels, shared=True)
    gap = exact_shared_evidence(values, k, fit.prior) - fit.bound
    assert -0.01 < gap < (0.05 if k == 1 or distance == 40 else 3)


def test_the_separate_bound_is_close_below_the_evidence_by_quadrature():
    """In one column, Λ and μ₀ are integrated on a grid for every partition."""
    labels = np.arange(8) % 2
    x = np.random.default_rng(0).normal(size=8) * (1 + labels) + 30 * labels
    fit = fit_of(x[:, None], labels, shared=False)
    g, dof, mean_scale = fit.prior.g[0], fit.prior.m[0], fit.prior.scale[0, 0, 0]
    scales, centres = mean_scale * np.exp(np.linspace(-5, 4, 61))[:, None], np.linspace(-100, 130, 231)
    weights = stats.gamma.logpdf(scales, 1, scale=mean_scale) + np.log(scales * 0.15)

    def log_marginal(own):
        n = len(own)
        if not n:
            return 0
        spread = scales + n * own.var() + n / (1 + g * n) * (own.mean() - centres) ** 2
        gammas = special.gammaln((dof + n) / 2) - special.gammaln(dof / 2) - n / 2 * np.log(np.pi)
        return gammas - np.log1p(g * n) / 2 + dof / 2 * np.log(scales) - (dof + n) / 2 * np.log(spread)

    terms = [
        log_prior_of(z, 2) + special.logsumexp(weights + log_marginal(x[z == 0]) + log_marginal(x[z == 1]))
        for z in map(np.array, product(range(2), repeat=8))
    ]
    assert 0 < special.logsumexp(terms) - fit.bound < 1


@pytest.mark.parametrize(("cell", "side"), [(np.nan, 0), (0.3, 1), (-0.4, -1)])
def test_a_hidden_cell_enters_by_its_conditional_moments(cell, side):
    mean, covariance = np.array([0.2, -0.1]), np.array([[1.0, 0.6], [0.6, 2.0]])
    precision = np.linalg.inv(covariance)
    known = Components(
        np.ones(1), mean[None], np.zeros(1), precision[None], np.log([np.linalg.det(precision)]), np.ones(1)
    )
    others = np.array([[-1.0, -2.0], [1.0, 2.0]])
    sample = Sample(np.vstack([others, [0.7, cell]]), beyond=np.array([[0, 0], [0, 0], [0, side]], np.int8))
    moments = Rows(sample).expect(Batch([1]), known, inf).moments[0]
    grid = np.linspace(-12, 12, 48_001)
    z = np.column_stack([np.full_like(grid, 0.7), grid, np.ones_like(grid)])
    density = stats.multivariate_normal(mean, covariance).pdf(z[:, :2]) * (side * (grid - cell) >= 0 if side else 1)
    exact = np.column_stack([others, np.ones(2)])
    np.testing.assert_allclose(moments, exact.T @ exact + (z.T * density) @ z / density.sum(), atol=2e-3)
