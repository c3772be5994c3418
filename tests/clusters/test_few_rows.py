"""Tables with few rows for their columns."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import nlpmix_core
from benchmarks.clusters import found
from benchmarks.small_studies import GROUPS, small_study
from benchmarks.tables import ROOT
from nlpmix_core.wording import sentences

pytestmark = pytest.mark.slow


def three_clusters(rng, n, p, distance):
    truth = np.arange(n) % 3
    centres = np.kron(np.eye(3), np.ones(p // 3)) * distance / np.sqrt(2 * (p // 3))
    return centres[truth] + rng.normal(size=(n, p)), truth


def test_clusters_behind_a_common_size_are_found_with_more_parameters_than_rows():
    agreement = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        values, truth = three_clusters(rng, 48, 15, 12)
        agreement.append(adjusted_rand_score(truth, found(values + rng.normal(0, 5, (48, 1)))[1].leaders))
    assert min(agreement) > 0.5
    assert np.median(agreement) == 1


def test_gaps_do_not_dig_a_valley():
    rng = np.random.default_rng(0)
    values = rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 300)
    values[rng.random(300) < 0.8, 0] = np.nan
    assert found(values)[0].count == 1


def test_too_few_rows_for_the_columns_are_a_warning_and_said_once():
    rng = np.random.default_rng(0)
    few, enough = (found(rng.normal(size=(n, 12)))[1].result for n in (30, 200))
    assert "only 30 rows for 12 columns" in few.cluster_warnings[0]
    assert "well supported" not in sentences.verdict(few)
    assert not any("few for" in sentence for sentence in sentences.explanations(few))
    assert not enough.cluster_warnings


def test_a_handful_of_rows_get_a_count_and_a_warning_but_no_doubt():
    clusters, assignment = found(np.array([1.0, 1.1, 1.3, 0.9, 9.0, 9.2, 8.7, 9.1]))
    assert (clusters.count, clusters.doubtful) == (2, False)
    assert "Too few rows" in assignment.result.warnings[0]


def test_a_small_change_in_a_setting_changes_the_probabilities_little():
    def probabilities(**options):
        clusters = nlpmix_core.fit(ROOT / "tests/cases/tables/mice.xlsx", comparison=False, **options).clusters
        return np.array([entry.probability for entry in clusters.by_count[:5]])

    usual = probabilities()
    assert usual.argmax() == 2
    for options in ({"overlap": 0.045}, {"overlap": 0.055}, {"spread": 0.9}, {"spread": 1.1}, {"q": 3.3}):
        assert np.abs(probabilities(**options) - usual).max() < 0.05
    assert np.abs(probabilities(g=3000) - usual).max() > 0.05


def test_simulated_small_studies_are_mostly_right():
    studies = [(groups, small_study(np.random.default_rng([5, i]), groups)[0]) for i, groups in enumerate(GROUPS * 4)]
    assert sum(found(frame)[0].count == groups for groups, frame in studies) >= 21
