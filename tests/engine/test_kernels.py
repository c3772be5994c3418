"""The compiled densities and EM, against the same things written plainly with SciPy."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy import special, stats

from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.families.protocol import PriorRequest, Shape
from nlpmix_core.families.registry import FAMILIES, memberships
from nlpmix_core.inference import em
from nlpmix_core.inference.chains import survey
from nlpmix_core.inference.criteria import singular_bic
from nlpmix_core.inference.diagnostics import variance_of_mean
from nlpmix_core.inference.relabel import relabel
from nlpmix_core.inference.target import Target
from nlpmix_core.priors.penalties import log_hellinger_penalty, log_penalty
from nlpmix_core.priors.prior import FLAT

K, P, N = 3, 2, 70
MODELS = [
    *(
        (name, form, kind)
        for name in ("normal", "t")
        for form in ("equal", "unequal")
        for kind in ("mom", "local", "flat")
    ),
    *(("normal", form, kind) for form in ("equal", "unequal") for kind in ("emom", "hellinger")),
    *(("binomial", None, kind) for kind in ("mom", "local", "flat")),
]


def started(name, form, kind):
    """A target, and a θ near a mode."""
    rng = np.random.default_rng(3)
    labels = np.arange(N) % K
    sample = Sample(np.array([[-2, 0], [0, 2], [2, -1]])[labels] + rng.normal(size=(N, P)))
    if name == "binomial":
        trials = rng.integers(8, 20, (N, P))
        sample = Sample(rng.binomial(trials, special.expit(sample.values / 2)).astype(float), trials.astype(float))
    family = FAMILIES[name](sample, 5.0)
    priors = family.priors(PriorRequest(kind if kind in ("emom", "hellinger") else "mom", spread=0.8), 3.0)
    target = Target(family, Shape(K, form), FLAT if kind == "flat" else priors[kind == "local"], rng)
    return target, em.from_labels(target, labels[family.order][None], 0)[0]


def log_density(values, mean, scale, dof):
    if dof:
        return stats.multivariate_t.logpdf(values, mean, scale, dof)
    return stats.multivariate_normal.logpdf(values, mean, scale)


def log_likelihood(mixture, sample):
    if mixture.family == "binomial":
        parts = [stats.binom.logpmf(sample.values, sample.trials, chances).sum(axis=1) for chances in mixture.means]
    else:
        pairs = zip(mixture.means, mixture.covariances, strict=True)
        parts = [log_density(sample.values, *pair, mixture.dof) for pair in pairs]
    return special.logsumexp(np.transpose(parts), axis=1, b=mixture.weights).sum()


def log_prior(target, mixture):
    prior, means = target.prior, mixture.means
    if prior.kind == "flat":
        return 0.0
    total = stats.dirichlet.logpdf(mixture.weights / mixture.weights.sum(), [prior.q] * K)
    total -= target.family.constant(target.shape, prior).log
    if mixture.family == "binomial":
        gaps = sum(np.log(((a - b) ** 2).sum()) for a, b in combinations(means, 2))
        return total + stats.beta.logpdf(means, prior.g / 2, prior.g / 2).sum() + gaps * prior.repels
    precisions = np.linalg.inv(mixture.covariances)
    for precision in precisions[: K if target.shape.covariance == "unequal" else 1]:
        total += stats.wishart.logpdf(precision, P + 4, np.eye(P) / ((P + 4) * prior.spread**2))
    pooled = np.linalg.inv(precisions.mean(axis=0))
    for mean, own in zip(means, mixture.covariances, strict=True):
        total += stats.multivariate_normal.logpdf(mean, cov=prior.g * (pooled if prior.repels else own))
    if prior.kind == "hellinger":
        return total + log_hellinger_penalty(means / np.sqrt(prior.g), mixture.covariances)
    white = means @ np.linalg.cholesky(np.linalg.inv(prior.g * pooled))
    return total + (log_penalty(prior.kind, white) if prior.repels else 0)


def objective(target, theta):
    mixture = target.family.mixture(target.shape, theta)
    mixture = replace(mixture, weights=mixture.weights / mixture.weights.sum())
    return log_likelihood(mixture, target.family.sample) + log_prior(target, mixture)


@pytest.mark.parametrize(("name", "form", "kind"), MODELS)
def test_em_never_falls_and_ends_where_the_gradient_vanishes(name, form, kind):
    target, thetas = started(name, form, kind)
    heights = []
    for _ in range(15):
        thetas, values = em.climb(target, thetas, 1)
        heights.append(objective(target, thetas[0]))
        assert values[0] == pytest.approx(heights[-1], abs=1e-3)
    assert np.diff(heights).min() > -1e-4
    theta = em.climb(target, thetas, 3000, -1)[0][0]
    slopes = [
        (objective(target, theta + step) - objective(target, theta - step)) / 2e-4 for step in 1e-4 * np.eye(len(theta))
    ]
    assert np.abs(slopes).max() < 0.02


@pytest.mark.parametrize(("name", "form"), [("normal", "unequal"), ("t", "equal"), ("binomial", None)])
def test_likelihoods_agree(name, form):
    target, thetas = started(name, form, "mom")
    mixture, sample = target.family.mixture(target.shape, thetas[0]), target.family.sample
    truth = log_likelihood(mixture, sample)
    assert memberships(mixture, sample)[1].sum() == pytest.approx(truth)
    drawn = survey(target, np.repeat(thetas, 3000, axis=0))
    assert drawn.log_likelihoods[0] == pytest.approx(truth, abs=1e-3)
    np.testing.assert_allclose(drawn.counts.mean(axis=0), memberships(mixture, sample)[0].sum(axis=0), atol=0.2)


@pytest.mark.parametrize("form", ["equal", "unequal"])
@pytest.mark.parametrize(("p", "apart"), [(3, 2.0), (7, 2.0), (14, 2.0), (5, 200.0)])
def test_an_em_step_with_more_columns(form, p, apart):
    """Wider rows take other loops, and far components another way to the pooled covariance."""
    rng = np.random.default_rng(p)
    labels = np.arange(500) % K
    sample = Sample(apart / np.sqrt(p) * rng.normal(size=(K, p))[labels] + rng.normal(size=(500, p)))
    family = FAMILIES["normal"](sample)
    target = Target(family, Shape(K, form), FLAT, rng)
    thetas, values = em.from_labels(target, labels[family.order][None], 0)
    before = family.mixture(target.shape, thetas[0])
    assert values[0] == pytest.approx(log_likelihood(before, sample), abs=5e-3)
    after = family.mixture(target.shape, em.climb(target, thetas, 1)[0][0])
    shares = memberships(before, sample)[0].T
    covariances = np.array([np.cov(sample.values.T, aweights=share, ddof=0) for share in shares])
    if form == "equal":
        covariances[:] = np.average(covariances, axis=0, weights=shares.sum(axis=1))
    np.testing.assert_allclose(after.covariances, covariances, atol=1e-4)


@pytest.mark.parametrize("dof", [None, 4.0])
def test_memberships_and_tails_of_many_rows(dof):
    rng = np.random.default_rng(0)
    n, p, k = 20_011, 5, 12
    roots = rng.normal(size=(k, p, p + 3))
    mixture = Mixture("t" if dof else "normal", rng.dirichlet([3] * k), rng.normal(size=(k, p)), roots @ roots.mT, dof)
    sample = Sample(3 * rng.normal(size=(n, p)))
    probabilities, log_densities = memberships(mixture, sample)
    assert log_densities.sum() == pytest.approx(log_likelihood(mixture, sample), rel=1e-12)
    last = log_density(sample.values, mixture.means[-1], mixture.covariances[-1], dof)
    np.testing.assert_allclose(probabilities[:, -1], mixture.weights[-1] * np.exp(last - log_densities), atol=1e-12)
    offsets = sample.values - mixture.means[:, None]
    nearest = (offsets @ np.linalg.inv(mixture.covariances) * offsets).sum(axis=2).min(axis=0)
    tails = stats.f.sf(nearest / p, p, dof) if dof else stats.chi2.sf(nearest, p)
    np.testing.assert_allclose(FAMILIES[mixture.family].tail_probabilities(mixture, sample), tails)


def test_relabelling_undoes_any_permutation():
    target, thetas = started("normal", "unequal", "mom")
    blocks, rng = thetas[0].reshape(K, -1), np.random.default_rng(0)
    shuffled = np.array([rng.permutation(blocks).ravel() for _ in range(20)])
    assert (relabel(target.model.theta_blocks, shuffled, thetas[0] + 0.01, np.ones(target.size))[0] == thetas[0]).all()


def test_the_error_of_a_correlated_mean():
    rng, series = np.random.default_rng(0), np.zeros((8, 5000))
    for t in range(1, 5000):
        series[:, t] = 0.8 * series[:, t - 1] + rng.normal(size=8)
    assert variance_of_mean(series) * series.size == pytest.approx(1 / 0.2**2, rel=0.5)


def test_singular_bic_solves_its_equation():
    logliks, r, n, phi = [-12.0, -9.0, -8.5], 2, 30, 1.5
    found = np.exp(singular_bic(logliks, r, n, phi))
    weights = [np.exp(logliks[2]) * n ** -(min(j * r + j - 1 + phi * (3 - j), 3 * r + j - 1) / 2) for j in (1, 2, 3)]
    assert found[2] == pytest.approx(np.dot(weights, found) / found.sum(), rel=1e-9)
