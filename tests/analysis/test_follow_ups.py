"""What is computed from a result: populations, intervals and checks."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import special, stats
from sklearn.metrics import adjusted_rand_score

import nlpmix_core
from benchmarks.tables import path_of, table
from nlpmix_core.analysis.assignment import Grouping, assign, one_population
from nlpmix_core.analysis.run import problem_of
from nlpmix_core.checks.intervals import posterior_intervals
from nlpmix_core.checks.overfitted import overfitted
from nlpmix_core.checks.sensitivity import sensitivity
from nlpmix_core.figures.mixtures import component_densities
from nlpmix_core.files.reading import read_table
from nlpmix_core.files.table import table_from_frame
from nlpmix_core.meaning import populations
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.context import Context
from nlpmix_core.teaching.elicitation import PriorPreview
from nlpmix_core.teaching.lesson import questions

IRIS = read_table(path_of("iris"))


@pytest.mark.slow
def test_agreement_with_labels(fitted):
    assignment = assign(IRIS, fitted("iris"), Grouping(fitted("iris").best.model))
    found = populations.agreement(assignment, "Species")
    assert found.adjusted_rand == pytest.approx(adjusted_rand_score(IRIS.frame["Species"], assignment.groups))
    assert found.matched == pytest.approx(np.trace(found.counts) / 150)


def test_components_with_one_name_merge(fitted):
    assignment = assign(IRIS, fitted("iris"), Grouping(fitted("iris").best.model, names=("", "big", "big")))
    summary = populations.summary(assignment)
    assert summary[["Population", "Groups", "Rows"]].to_numpy().tolist() == [
        ["Component 1", "1", 50],
        ["big", "2 + 3", 100],
    ]
    assert summary["Median Petal.Length"].tolist() == [1.5, 4.9]
    assert assignment.certainty.min() > 0.99
    assert set(one_population(assignment, "big")[0].frame["Species"]) == {"versicolor", "virginica"}


def test_rows_of_another_file_that_fit_nothing(fitted):
    other = table("iris")
    other.loc[:14, "Sepal.Width"] += 10
    first, second = (assign(one, fitted("iris"), Grouping()) for one in (IRIS, table_from_frame(other.iloc[:, ::-1])))
    compared = populations.side_by_side([first, second])
    assert compared.iloc[-1].tolist() == ["Fit no cluster", 0, 10]
    assert compared.iloc[:-1, 1:].sum().tolist() == pytest.approx([100, 100])
    assert populations.misfit_warnings(first.misfits.mean(), second)


@pytest.mark.slow
def test_telling_outcomes(fitted):
    name = "product_binomial_four"
    assignment = assign(read_table(path_of(name)), fitted(name, family="binomial"), Grouping())
    top = populations.telling_outcomes(assignment).head(2).map(lambda text: int(text[8]))
    assert sorted(sorted(top[name]) for name in top) == [[1, 2], [3, 4], [5, 6], [7, 8]]


def test_intervals_of_distant_groups_match_their_conjugate_posteriors():
    rng = np.random.default_rng(0)
    low, high = rng.binomial(60, 0.1, 30), rng.binomial(60, 0.9, 10)
    counts = table_from_frame(np.r_[high, low])
    result = nlpmix_core.fit(counts.frame, family="binomial", trials=60, max_k=2)
    found = posterior_intervals(problem_of(counts, result), result.best, "local", Context())
    exact = [(31, 11), (1 + low.sum(), 1801 - low.sum()), (11, 31), (1 + high.sum(), 601 - high.sum())]
    quantiles = [stats.beta.ppf([0.5, 0.025, 0.975], *shape) for shape in exact]
    np.testing.assert_allclose(found.table[["median", "low", "high"]], quantiles, atol=0.012)
    assert found.warning is None


@pytest.mark.slow
def test_intervals_are_in_the_users_units_after_rescaling(fitted):
    result = fitted("crabs")
    found = posterior_intervals(problem_of(read_table(path_of("crabs")), result), result.best, "mom", Context()).table
    means, modes = found[found.parameter == "mean"], result.best.mixture().means.ravel()
    assert ((means.low < modes) & (modes < means.high)).all()


@pytest.mark.slow
def test_faithfuls_components_depend_on_the_spread(fitted):
    result = fitted("faithful")
    source = read_table(path_of("faithful"))
    assert "stays 2 clusters" in sensitivity(source, result, Context())[0].sentence()
    spread, overlap, _ = sensitivity(source, replace(result, clusters=None), Context())
    assert spread.probabilities.idxmax(axis=1)[[0.71, 1.0]].tolist() == [3, 2]
    assert overlap.probabilities.loc[0.01, 2] > overlap.probabilities.loc[0.25, 2]


@pytest.mark.slow
def test_a_sweep_gives_what_the_user_would_get_with_that_setting_though_the_comparison_was_rescaled(fitted):
    result = fitted("crabs")
    (overlap,) = sensitivity(read_table(path_of("crabs")), result, Context())
    assert (result.prior.rescaled, overlap.setting) == (True, "overlap")
    direct = fitted("crabs", overlap=0.25, comparison=False).clusters
    assert overlap.probabilities.loc[0.25, direct.count] == pytest.approx(direct.probability, abs=0.1)


@pytest.mark.slow
def test_occupied_components_against_every_allocation():
    successes, trials = np.array([0, 1, 9, 10, 5, 4]), 10
    counts = table_from_frame(successes)
    result = nlpmix_core.fit(successes, family="binomial", trials=trials, max_k=2)
    found = overfitted(problem_of(counts, result), result, Context())
    members = np.array(list(product(range(4), repeat=6)))[:, :, None] == np.arange(4)
    sizes, hits = members.sum(axis=1), successes @ members
    for _, row in found.table[~found.table.repulsion].iterrows():
        logs = (special.betaln(1 + hits, 1 + trials * sizes - hits) + special.gammaln(sizes + row["q"])).sum(axis=1)
        exact = np.bincount((sizes > 0).sum(axis=1), special.softmax(logs))[1:]
        np.testing.assert_allclose(row[[1, 2, 3, 4]].astype(float), exact, atol=0.07)


@pytest.mark.parametrize(("family", "p"), [("normal", 1), ("t", 1), ("t", 3)])
def test_a_second_peak_appears_at_the_threshold(family, p):
    shown = PriorPreview(Settings(family=family), p)
    for factor, dips in ((0.97, False), (1.03, True)):
        middle, beside = component_densities(shown.pair(factor * shown.threshold), np.array([0, 0.02])).sum(axis=1)
        assert (middle < beside) == dips


def test_the_lessons_answers():
    asked = questions(PriorPreview(Settings(), 1))
    g = 2 / stats.chi2.ppf(0.01, 3)
    local = stats.chi2.cdf(2 / (g * stats.chi2.ppf(0.95, 3) / stats.chi2.ppf(0.95, 1)), 1)
    assert [one.answer for one in asked] == ["One", f"g = {g:.3g}", f"{local:.0%}", "It falls"]
    assert all(one.answer in one.options for one in asked)


@pytest.mark.slow
def test_political_blogs(shared):
    blogs = read_table(shared / "data" / "political_blogs.csv")
    result = nlpmix_core.fit(blogs.frame, family="binomial", trials="total_words", max_k=2, effort="quick")
    assert (len(result.columns), result.k) == (228, 2)
    assert "vary more within" in " ".join(result.warnings)
    assert populations.agreement(assign(blogs, result, Grouping(result.best.model)), "leaning").counts.shape == (2, 2)
