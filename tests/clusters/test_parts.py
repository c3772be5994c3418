"""Scales, rounding, valleys and the varying rate, each against SciPy or brute force."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from nlpmix_core.clusters import rounding, valleys, varying_rate
from nlpmix_core.clusters.powers import candidates
from nlpmix_core.clusters.scales import Columns
from nlpmix_core.clusters.valleys import find_valleys
from nlpmix_core.clusters.variational import Fitter
from nlpmix_core.families.mixture import Sample
from nlpmix_core.runtime.stop import Stop

SKEWED = np.random.default_rng(0).lognormal(2, 0.8, 300)


@pytest.mark.parametrize("scale", candidates("x", SKEWED), ids=lambda scale: scale.describe())
def test_a_scale_is_scipys_and_has_a_place_for_any_value(scale):
    z = (SKEWED - scale.origin) / scale.unit
    expected = stats.yeojohnson(z, scale.power) if scale.centred else stats.boxcox(z, scale.power)
    np.testing.assert_allclose(scale.forward(SKEWED), expected, atol=1e-9)
    anywhere = np.linspace(-50, 500, 111)
    np.testing.assert_allclose(scale.inverse(scale.forward(anywhere)), anywhere, atol=1e-6)
    slopes = (scale.forward(anywhere + 1e-6) - scale.forward(anywhere - 1e-6)) / 2e-6
    np.testing.assert_allclose(np.exp(scale.log_slope(anywhere)), slopes, rtol=1e-3)


def test_each_column_gets_the_scale_on_which_its_groups_are_normal():
    rng = np.random.default_rng(1)
    normal = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 1000) + 4 * (np.arange(1000) % 2)[:, None]
    columns = Columns(Sample(np.column_stack([np.exp(0.6 * normal[:, 0]), (4 + normal[:, 1]) ** 2])), "ab", [True] * 2)
    start, memberships = columns.wholesale()[0], np.eye(2)[np.arange(1000) % 2].T
    (fit,) = Fitter(start.filled, 1.0, Stop()).from_memberships([memberships], True, np.inf, 0)
    assert [scale.name for scale in columns.improved(start, fit, memberships).scales] == ["log", "square-root"]


def test_rounding_is_undone_within_each_step_whatever_the_order():
    rng = np.random.default_rng(0)
    values = np.column_stack([rng.poisson(3, 500) * 0.5, rng.normal(size=500)])
    spread = rounding.unrounded(Sample(values)).values
    assert len(np.unique(spread[:, 0])) == 500
    assert np.abs(spread[:, 0] - values[:, 0]).max() < 0.25
    assert spread[:, 0].min() > 0
    assert (spread[:, 1] == values[:, 1]).all()
    assert (rounding.unrounded(Sample(values[::-1])).values[::-1] == spread).all()


@pytest.mark.parametrize("p", [1, 5, 25])
def test_a_cut_through_one_cloud_shows_no_valley(p):
    rng = np.random.default_rng(p)
    tables = [rng.random((100, p)) for _ in range(100)]
    assert sum(find_valleys(rows, (rows[:, 0] > 0.5).astype(int), 2)[0].shown for rows in tables) <= 5


def test_real_valleys_are_shown_and_their_rows_counted():
    rng = np.random.default_rng(0)
    clusters = np.repeat([0, 1, 2, 3], [3000, 30, 200, 200])
    rows = rng.normal(size=(len(clusters), 3)) + np.array([[0, 0, 0], [9, 0, 0], [0, 9, 0], [0, 10, 0]])[clusters]
    valleys = find_valleys(rows, clusters, 4)
    assert [(valley.first, valley.second) for valley in valleys if not valley.shown] == [(2, 3)]
    assert valleys[0].counts.sum(axis=1) == pytest.approx([3000, 30], abs=8)


def test_the_beta_binomial_reaches_scipys_maximum():
    rng = np.random.default_rng(0)
    trials = rng.integers(20, 60, (200, 1))
    successes = rng.binomial(trials, rng.beta(3, 8, (200, 1))).astype(float)
    best = optimize.minimize(lambda logs: -stats.betabinom.logpmf(successes, trials, *np.exp(logs)).sum(), [1, 1])
    assert varying_rate.rival_bic(Sample(successes, trials)) == pytest.approx(-best.fun - np.log(200), abs=1e-3)


def test_the_shared_shift_reaches_the_maximum_found_by_quadrature():
    rng = np.random.default_rng(0)
    successes = rng.binomial(10, special.expit(rng.normal(0, 0.8, (40, 1)) + np.array([-1, 0.5]))).astype(float)
    shifts = np.linspace(-8, 8, 801)

    def loss(parameters):
        rates = special.expit(parameters[:2] + parameters[2] * shifts[:, None])
        given = stats.binom.pmf(successes[:, None], 10, rates).prod(axis=-1)
        return -np.log(integrate.simpson(given * stats.norm.pdf(shifts), x=shifts)).sum()

    ours = varying_rate.shared_shift(successes, 10 - successes) + np.log(special.comb(10, successes)).sum()
    assert ours == pytest.approx(-optimize.minimize(loss, [-1, 0.5, 0.8]).fun, abs=0.02)


def test_pairs_with_no_valley_are_named_around_the_cluster_that_they_share():
    def flat(first, second, rows):
        return valleys.Valley(first - 1, second - 1, 0.5, np.zeros(2), np.array([[rows], [rows]]))

    said = valleys.in_words([flat(1, 2, 500), flat(3, 8, 500), flat(5, 8, 500), flat(6, 8, 500)])
    assert said.endswith("between cluster 8 and any of 3, 5 and 6, or between clusters 1 and 2, which may be one")


@pytest.mark.parametrize(("n", "ruled_out"), [(30, False), (3000, True)])
def test_only_many_rows_can_rule_a_valley_out(n, ruled_out):
    rows = np.random.default_rng(0).random((n, 2))
    assert find_valleys(rows, (rows[:, 0] > 0.5).astype(int), 2)[0].ruled_out == ruled_out
