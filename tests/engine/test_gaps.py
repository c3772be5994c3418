"""Gaps and limits, against the likelihood of what was observed written plainly with SciPy."""

from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from numba import njit
from scipy import special, stats

from nlpmix_core.comparison.problem import Problem
from nlpmix_core.comparison.schedule import Schedule
from nlpmix_core.compiled import student
from nlpmix_core.errors import InputError
from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.families.protocol import Shape
from nlpmix_core.families.registry import FAMILIES, expected_values, memberships
from nlpmix_core.inference import em
from nlpmix_core.inference.chains import survey, walk
from nlpmix_core.inference.target import Target
from nlpmix_core.priors.draws import draw_normal_parameters
from nlpmix_core.priors.prior import FLAT
from nlpmix_core.results.model import Model
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.context import Context
from nlpmix_core.runtime.stop import Stop

DOF = 4.0
NAN = np.nan
FORMS = [(name, form) for name in ("normal", "t") for form in ("equal", "unequal")]


def damaged(n, p, gaps, limited_columns, seed=0):
    """Two correlated components. Limits cut off the low side of even columns, and the high side of odd ones."""
    rng = np.random.default_rng(seed)
    labels = np.arange(n) % 2
    values = rng.standard_t(8, (n, p)) + rng.normal(size=(n, 1)) + 3 * labels[:, None] * (np.arange(p) % 3 - 1)
    beyond = np.zeros((n, p), np.int8)
    for column in range(limited_columns):
        side = 1 if column % 2 else -1
        limit = np.quantile(values[:, column], 0.5 + 0.3 * side)
        cut = side * values[:, column] > side * limit
        values[cut, column] = limit
        beyond[cut, column] = side
    missing = rng.random((n, p)) < gaps
    missing[np.arange(n), rng.integers(p, size=n)] = False
    values[missing] = NAN
    beyond[missing] = 0
    return Sample(values, beyond=beyond), labels


def row_densities(row, sides, means, covariances, dof):
    """Of one row, under each of many components. Several limits go to SciPy's numerical integration."""
    exact = ~np.isnan(row) & (sides == 0)
    limited = sides != 0
    count = exact.sum()
    own = covariances[..., exact, :][..., exact]
    cross = covariances[..., limited, :][..., exact]
    offsets = (row - means)[..., exact, None]
    solved = np.linalg.solve(own, offsets)
    distances = (offsets * solved).sum(axis=(-1, -2))
    standard = stats.multivariate_t(np.zeros(max(count, 1)), df=dof)
    points = np.sqrt(distances)[..., None] * np.eye(max(count, 1))[0]
    densities = standard.pdf(points).reshape(distances.shape) / np.sqrt(np.linalg.det(own)) if count else 1.0
    if not limited.any():
        return densities
    stretch = (1 + distances / dof) / (1 + count / dof)
    scales = covariances[..., limited, :][..., limited] - cross @ np.linalg.solve(own, cross.mT)
    scales = scales * stretch[..., None, None] * np.outer(sides[limited], sides[limited])
    margins = (means[..., limited] + (cross @ solved)[..., 0] - row[limited]) * sides[limited]
    if limited.sum() == 1:
        return densities * stats.t.cdf(margins[..., 0] / np.sqrt(scales[..., 0, 0]), dof + count)
    if limited.sum() == 2:
        return densities * both_below(margins, scales, dof + count)
    laws = [stats.multivariate_t(shape=scale, df=min(dof + count, 1e6), seed=0) for scale in scales]
    return densities * np.array([law.cdf(margin) for law, margin in zip(laws, margins, strict=True)])


def both_below(margins, scales, dof):
    """A bivariate t's distribution function, by quadrature over the first variable's quantiles."""
    deviations = np.sqrt(np.diagonal(scales, axis1=-1, axis2=-2))
    first, second = np.moveaxis(margins / deviations, -1, 0)
    correlation = scales[..., 0, 1] / deviations.prod(axis=-1)
    first, second = np.minimum(first, second), np.maximum(first, second)
    mass = stats.t.cdf(first, dof)
    result = 0.0
    for node, weight in zip(*special.roots_sh_legendre(12), strict=True):
        x = stats.t.ppf(np.maximum(mass * node, 1e-100), dof)
        spread = np.sqrt((1 - correlation**2) * (1 + x**2 / dof) / (1 + 1 / dof))
        result += weight * stats.t.cdf((second - correlation * x) / spread, dof + 1)
    return mass * result


def log_likelihoods(mixture, sample):
    parameters = mixture.means, mixture.covariances, mixture.dof or np.inf
    rows = zip(sample.values, sample.beyond, strict=True)
    return np.log([mixture.weights @ row_densities(row, sides, *parameters) for row, sides in rows])


def at_maximum(name, form, sample, labels):
    family = FAMILIES[name](sample, DOF)
    target = Target(family, Shape(2, form), FLAT, np.random.default_rng(0))
    thetas = em.climb(target, em.from_labels(target, labels[family.order][None], 0)[0], 300, -1)[0]
    return target, thetas, family.mixture(target.shape, thetas[0])


@njit
def log_cdf(t, dof):
    return student.log_cdf(t, dof)


@njit
def draws_above(bound, dof, rng):
    return [student.draw_above(bound, dof, rng) for _ in range(5000)]


@pytest.mark.parametrize("dof", [1.0, 2.5, 9.0, 26.0, 400.0, np.inf])
def test_students_distribution_function_and_its_tail_draws(dof):
    for t in (-35, -12, -5.01, -4.99, -3, -1, -0.01, 0, 0.7, 4, 5.5, 35):
        assert log_cdf(float(t), dof) == pytest.approx(stats.t.logcdf(t, dof), abs=2e-5)
    rng = np.random.default_rng(0)
    for bound in (-1.0, 0.3, 0.6, 6.0):
        tails = stats.t.sf(draws_above(bound, dof, rng), dof) / stats.t.sf(bound, dof)
        assert stats.kstest(tails, "uniform").pvalue > 1e-3


@pytest.mark.parametrize(("name", "form"), FORMS)
@pytest.mark.parametrize(("n", "p", "gaps", "limited"), [(150, 4, 0.15, 0), (500, 5, 0.4, 1), (70, 1, 0.0, 1)])
def test_likelihoods_are_exact_with_gaps_and_one_limit(name, form, n, p, gaps, limited):
    sample, labels = damaged(n, p, gaps, limited)
    target, thetas, mixture = at_maximum(name, form, sample, labels)
    truth = log_likelihoods(mixture, sample)
    probabilities, log_densities = memberships(mixture, sample)
    np.testing.assert_allclose(log_densities, truth, atol=1e-8)
    drawn = survey(target, np.repeat(thetas, 2000, axis=0))
    assert drawn.log_likelihoods[0] == pytest.approx(truth.sum(), abs=2e-3)
    np.testing.assert_allclose(drawn.counts.mean(axis=0), probabilities.sum(axis=0), atol=0.6)


@pytest.mark.parametrize(("name", "stated_error"), [("normal", 0.05), ("t", 0.25)])
def test_several_limits_in_a_row_are_close(name, stated_error):
    sample, labels = damaged(120, 5, 0.1, 5)
    assert np.abs(sample.beyond).sum(axis=1).max() >= 3
    target, thetas, mixture = at_maximum(name, "unequal", sample, labels)
    log_densities = memberships(mixture, sample)[1]
    np.testing.assert_allclose(log_densities, log_likelihoods(mixture, sample), atol=stated_error)
    assert survey(target, thetas).log_likelihoods[0] == pytest.approx(log_densities.sum(), abs=2e-3)


@pytest.mark.parametrize(("name", "form"), FORMS)
@pytest.mark.parametrize(("limited", "tolerance"), [(1, 0.02), (4, 1.0)])
def test_em_ends_where_the_gradient_vanishes(name, form, limited, tolerance):
    sample, labels = damaged(160, 4, 0.2, limited)
    target, thetas, _ = at_maximum(name, form, sample, labels)

    def height(theta):
        mixture = target.family.mixture(target.shape, theta)
        return memberships(replace(mixture, weights=mixture.weights / mixture.weights.sum()), sample)[1].sum()

    slopes = [(height(thetas[0] + step) - height(thetas[0] - step)) / 2e-4 for step in 1e-4 * np.eye(target.size)]
    assert np.abs(slopes).max() < tolerance


@pytest.mark.parametrize(("name", "form"), FORMS)
@pytest.mark.parametrize(("limited", "tolerance"), [(1, 0.004), (4, 0.015)])
def test_drawn_statistics_give_the_maximum_back_on_average(name, form, limited, tolerance):
    """At a maximum, the expected complete-data statistics reproduce the parameters."""
    sample, labels = damaged(160, 4, 0.2, limited)
    target, thetas, mixture = at_maximum(name, form, sample, labels)
    drawn = survey(target, np.repeat(thetas, 8000, axis=0))
    lower = drawn.moments.mean(axis=0)
    moments = np.tril(lower) + np.tril(lower, -1).mT
    means = moments[:, -1, :-1] / moments[:, -1:, -1]
    scatters = moments[:, :-1, :-1] - means[:, :, None] * moments[:, -1:, :-1]
    counts = drawn.counts.mean(axis=0)
    covariances = scatters / counts[:, None, None] if form == "unequal" else scatters.sum(axis=0)[None] / counts.sum()
    # The statistics are on axes of the family's own, so compare what no rotation changes.
    np.testing.assert_allclose(means @ means.T, mixture.means @ mixture.means.T, atol=10 * tolerance)
    found = np.linalg.eigvalsh(covariances)
    np.testing.assert_allclose(found, np.linalg.eigvalsh(mixture.covariances)[: len(found)], rtol=2 * tolerance)


def test_rescaling_changes_the_likelihood_by_its_jacobian_alone():
    sample, labels = damaged(90, 3, 0.2, 1)
    within = np.array([[0.5, 0.3, 0.0], [0.3, 0.4, 0.1], [0.0, 0.1, 0.2]])
    problem = Problem(sample, Settings(), within)
    family = problem.family(Model("normal", 2, "unequal"))
    target, thetas, mixture = at_maximum("normal", "unequal", family.sample, labels)
    in_user_units = log_likelihoods(problem.in_user_units(mixture), sample).sum()
    standardised = in_user_units + (~sample.hidden).sum(axis=0) @ np.log(problem.units)
    assert memberships(mixture, family.sample)[1].sum() + problem.log_jacobian == pytest.approx(standardised)
    assert survey(target, thetas).log_likelihoods[0] + problem.log_jacobian == pytest.approx(standardised, abs=2e-3)


def test_the_cache_tells_limits_and_scales_apart():
    sample = damaged(40, 2, 0.1, 1)[0]
    problems = [
        Problem(sample, Settings()),
        Problem(Sample(sample.values), Settings()),
        Problem(replace(sample, beyond=-sample.beyond), Settings()),
        Problem(sample, Settings(g=1.0), np.eye(2)),
        Problem(sample, Settings(g=1.0), np.eye(2) / 2),
    ]
    assert len({problem.cache_key() for problem in problems}) == len(problems)


def test_a_column_of_gaps_is_refused():
    with pytest.raises(InputError, match="fewer than two"):
        Problem(Sample(np.array([[0, NAN], [1, 3], [2, NAN]])), Settings())


def test_expected_values_and_tails():
    covariances = np.array([[[4, 1.2], [1.2, 1]]])
    mixture = Mixture("normal", np.ones(1), np.array([[10.0, 0]]), covariances)
    values = np.array([[14, NAN], [NAN, 0], [10, 5], [10, 5], [NAN, 1]])
    sample = Sample(values, beyond=np.array([[0, 0], [0, 1], [0, 1], [0, -1], [0, 0]], np.int8))
    half_normal = np.sqrt(2 / np.pi)
    filled = [[14, 1.2], [10 + 1.2 * half_normal, 0], [10, 5], [10, 5], [11.2, 1]]
    np.testing.assert_allclose(expected_values(mixture, sample), filled)
    tails = [2 * stats.norm.sf(2), 1, stats.chi2.sf(25 / 0.64, 2), 1, 2 * stats.norm.sf(1)]
    np.testing.assert_allclose(FAMILIES["normal"].tail_probabilities(mixture, sample), tails)


def test_counts_leave_a_missing_outcome_out():
    mixture = Mixture("binomial", np.array([0.4, 0.6]), np.array([[0.2, 0.7], [0.6, 0.1]]))
    sample = Sample(np.array([[1, NAN], [4, 2]]), np.array([[9, 8], [NAN, 7]]))
    joint = stats.binom.pmf([[1], [2]], [[9], [7]], mixture.means.T) * mixture.weights
    np.testing.assert_allclose(memberships(mixture, sample)[1], np.log(joint.sum(axis=1)))
    assert expected_values(mixture, sample)[0, 1] == pytest.approx(8 * joint[0] @ [0.7, 0.1] / joint[0].sum())
    tail = 2 * stats.binom.cdf(1, 9, 0.2)
    assert FAMILIES["binomial"].tail_probabilities(mixture, sample)[0] == pytest.approx(tail)


TINY = np.array([[-1.2, -0.9], [-0.8, NAN], [NAN, -0.5], [0.9, 1.1], [1.3, NAN], [0.2, 0.6], [-1.0, -1.0]])
TINY_SIDES = {
    "gaps": np.zeros((7, 2), np.int8),
    "limits": np.array([[0, -1], [-1, 0], [0, 0], [1, 0], [0, 0], [0, 0], [-1, -1]], np.int8),
}
TINY_COUNTS = Sample(
    np.array([[1, 2], [0, NAN], [NAN, 6], [7, 5], [6, 3], [2, 1]]),
    np.array([[8, 8], [8, 8], [8, 7], [8, 6], [7, NAN], [9, 8]]),
)


def tiny_problem(name, kind, estimator="bridge"):
    if name == "binomial":
        return Problem(TINY_COUNTS, Settings(family=name, trials=8, max_k=2, estimator=estimator))
    settings = Settings(family=name, max_k=2, standardize=False, estimator=estimator)
    return Problem(Sample(TINY, beyond=TINY_SIDES[kind]), settings)


@cache
def brute_force(name, kind, model, prior_name):
    """The likelihood averaged over draws from the prior: its log, and that log's standard error."""
    problem = tiny_problem(name, kind)
    sample = problem.sample
    prior = problem.prior(model, prior_name)
    rng = np.random.default_rng(0)
    count = 100_000 if name == "binomial" else 12_000
    tilts = np.ones(count)
    if name == "binomial":
        weights = rng.dirichlet([prior.q] * model.k, count)
        chances = rng.beta(prior.g / 2, prior.g / 2, (count, model.k, 2))
        for i, j in combinations(range(model.k if prior.repels else 0), 2):
            tilts *= ((chances[:, i] - chances[:, j]) ** 2).sum(axis=1)
        rows = zip(sample.values, sample.trials, strict=True)
        densities = [np.nanprod(stats.binom.pmf(row, trials, chances), axis=-1) for row, trials in rows]
    else:
        weights, *parameters = draw_normal_parameters(prior, model.k, 2, model.covariance == "unequal", count, rng)
        rows = zip(sample.values, sample.beyond, strict=True)
        densities = [row_densities(row, sides, *parameters, DOF if name == "t" else np.inf) for row, sides in rows]
    terms = (weights * np.array(densities)).sum(axis=-1).prod(axis=0) * tilts / tilts.mean()
    return np.log(terms.mean()), terms.std() / terms.mean() / np.sqrt(count)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "kind", "estimator"),
    [
        *((name, kind, "bridge") for name in ("normal", "t") for kind in TINY_SIDES),
        *(("binomial", "gaps", estimator) for estimator in ("bridge", "ecp", "chib")),
        ("normal", "gaps", "ecp"),
        ("normal", "limits", "chib"),
    ],
)
def test_evidence_against_an_average_over_prior_draws(name, kind, estimator):
    problem = tiny_problem(name, kind, estimator)
    outcome = Schedule(problem, Context(threads=1)).run()
    assert len(outcome.evidence) == 2 * len(problem.models)
    for (model, prior_name), evidence in outcome.evidence.items():
        truth, error = brute_force(name, kind, model, prior_name)
        assert error < 0.1
        assert evidence.log == pytest.approx(truth, abs=4 * np.hypot(error, evidence.se)), (model, prior_name)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["normal", "t"])
def test_the_bridge_finds_the_likelihoods_own_integral_with_several_limits_in_many_rows(name):
    """The bridge trusts the sampler. Importance sampling does not, so they agree only if the two approximations do."""
    p = 4
    problem = Problem(damaged(200, p, 0.1, p)[0], Settings(family=name, max_k=1))
    model = problem.models[0]
    outcome = Schedule(problem, Context(threads=1)).run()
    target = problem.target(model, "mom", "check", Stop())
    draws = walk(target, outcome.found[model].modes["mom"].thetas[:1].copy(), 1500, 1).draws[0, :, 1:]
    proposal = stats.multivariate_t(draws.mean(axis=0), np.cov(draws.T), df=30, seed=0)
    points = proposal.rvs(4000)
    densities = survey(target, np.column_stack([np.zeros(len(points)), points]))
    log_diagonals = points[:, [p + a * (a + 3) // 2 for a in range(p)]]
    log_jacobians = p * np.log(2) + log_diagonals @ (np.arange(p) + 2)
    logs = densities.log_likelihoods + densities.log_priors + log_jacobians - proposal.logpdf(points)
    evidence = outcome.evidence[model, "mom"]
    assert evidence.log == pytest.approx(special.logsumexp(logs) - np.log(len(logs)), abs=4 * evidence.se)
