"""The bridge and its proposal, against cases whose answer is known."""

from itertools import permutations

import numpy as np
import pytest
from scipy import stats

from benchmarks.tables import groups_of_rows
from nlpmix_core.comparison.problem import Problem
from nlpmix_core.families.mixture import Sample
from nlpmix_core.inference import bridge, chains, em, factors
from nlpmix_core.inference.relabel import relabel
from nlpmix_core.results.model import Model
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.stop import Stop


def at_the_mode(rows, labels, model, prior):
    target = Problem(Sample(rows), Settings()).target(model, prior, "test", Stop())
    return target, em.climb(target, em.from_labels(target, labels[target.family.order][None], 20)[0], 100)[0]


def test_the_bridge_finds_a_known_constant_and_its_own_error():
    rng, scores = np.random.default_rng(0), []
    for _ in range(200):
        posterior, proposal = rng.normal(0, 1, (8, 32)), rng.normal(1, 1.5, (8, 32))
        ratios = [7 + stats.norm.logpdf(x) - stats.norm.logpdf(x, 1, 1.5) for x in (posterior, proposal)]
        estimate = bridge.solve(*ratios)
        scores.append((estimate.log - 7) / estimate.se)
    assert abs(np.mean(scores)) < 0.25
    assert 0.7 < np.std(scores) < 1.1


@pytest.mark.parametrize("prior", ["mom", "local"])
@pytest.mark.parametrize("covariance", ["equal", "unequal"])
def test_a_glance_and_the_rounds_give_the_closed_form_for_one_component(covariance, prior):
    rng = np.random.default_rng(1)
    rows = rng.normal(size=(60, 6)) @ rng.normal(size=(6, 6))
    target, mode = at_the_mode(rows, np.zeros(60), Model("normal", 1, covariance), prior)
    exact, rounds = target.family.exact_log_evidence(target.prior), bridge.bridge_rounds(target, mode)
    for evidence, largest_se in ((bridge.bridge_glance(target, mode), 0.5), (next(rounds), 0.1), (next(rounds), 0.05)):
        assert evidence.se < largest_se
        assert evidence.log == pytest.approx(exact, abs=4 * evidence.se)


def test_standardising_is_the_factor_times_the_mean_and_has_the_stated_jacobian():
    target, mode = at_the_mode(*groups_of_rows(90, 3, k=2), Model("normal", 2, "unequal"), "local")
    origin = np.random.default_rng(0).normal(size=target.size)

    def standardised(thetas):
        thetas = thetas.copy()
        return thetas, factors.standardise_all(target.model.theta_blocks, np.array([3, 0]), origin, thetas)

    moved, log_jacobian = standardised(mode)
    factor = np.zeros((3, 3))
    factor[np.tril_indices(3)] = mode[0, 4:10]
    np.fill_diagonal(factor, np.exp(factor.diagonal()))
    np.testing.assert_allclose(moved[0, 1:4], factor @ (mode[0, 1:4] - origin[1:4]))
    np.testing.assert_array_equal(moved[0, 4:], mode[0, 4:])
    slopes = (standardised(mode + 1e-6 * np.eye(target.size))[0] - moved) / 1e-6
    assert np.linalg.slogdet(slopes)[1] == pytest.approx(log_jacobian, abs=1e-4)


def test_the_expected_covariance_of_each_run_is_that_of_conjugate_draws():
    rng = np.random.default_rng(2)
    rows = rng.normal(size=(600, 4)) * [1, 2, 3, 4] @ rng.normal(size=(4, 4))
    labels = np.arange(600) % 2
    target, mode = at_the_mode(rows + 60 * labels[:, None], labels, Model("normal", 2, "equal"), "local")
    draws = chains.walk(target, mode, 4000, 1).draws[0]
    roots = factors.expected_roots(target, draws.mean(axis=0), np.zeros(2, np.int64))
    lengths = [1, 4, 1, 4, 1, 2, 3, 4]
    for root, length, run in zip(roots, lengths, np.split(draws, np.cumsum(lengths)[:-1], axis=1), strict=True):
        relative = np.atleast_2d(np.cov(run @ np.linalg.inv(root[:length, :length]), rowvar=False))
        np.testing.assert_allclose(relative / relative.diagonal().mean(), np.eye(length), atol=0.12)


def test_matching_gives_one_result_however_a_draw_is_labelled():
    target, _ = at_the_mode(*groups_of_rows(90, 1), Model("normal", 4, "unequal"), "local")
    rng = np.random.default_rng(3)
    for _ in range(50):
        pivot, blocks = rng.normal(size=target.size), rng.normal(size=(4, target.width))
        draws = np.array([np.ravel(order) for order in permutations(blocks)])
        matched = relabel(target.model.theta_blocks, draws, pivot, np.ones(target.size))[0]
        assert (matched == matched[0]).all()
        np.testing.assert_array_equal(np.sort(matched[0]), np.sort(draws[0]))
