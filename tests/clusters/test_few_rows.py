"""Tables with few rows for their columns."""

from dataclasses import replace

import numpy as np
import pytest
from nlpmix_core.analysis.clustering.ladder import Ladder
from sklearn.metrics import adjusted_rand_score

import nlpmix_core
from benchmarks.clusters import found
from benchmarks.tables import ROOT
from nlpmix_core.families.mixture import Sample
from nlpmix_core.results.model import Model
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.stop import Stop
from nlpmix_core.wording import sentences

pytestmark = pytest.mark.slow


def three_clusters(rng, n, p, distance):
    truth = np.arange(n) % 3
    centres = np.kron(np.eye(3), np.ones(p // 3)) * distance / np.sqrt(2 * (p // 3))
    return centres[truth] + rng.normal(size=(n, p)), truth


@pytest.mark.parametrize("seed", range(6))
def test_the_search_reaches_the_fit_that_the_true_labels_lead_to(seed):
    values, truth = three_clusters(np.random.default_rng(seed), 48, 15, 8)
    ladder, three = Ladder(Sample(values), Settings(seed=seed, covariance="equal"), Stop()), Model("normal", 3, "equal")
    assert ladder.climb(4).rungs[three].bic > ladder.from_labels(three, truth, 50).bic - 0.5


def test_clusters_behind_a_common_size_are_found_with_more_parameters_than_rows():
    agreement = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        values, truth = three_clusters(rng, 48, 15, 12)
        agreement.append(adjusted_rand_score(truth, found(values + rng.normal(0, 5, (48, 1)))[1].leaders))
    assert min(agreement) > 0.5
    assert np.median(agreement) == 1


def test_gaps_do_not_dig_a_valley():
    """Two halves of one cloud, most of whose rows lack the column that parts them."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(300, 2))
    sides = (values[:, 0] > 0).astype(int)
    values[:, 1] += 2 * sides
    values[rng.random(300) < 0.8, 0] = np.nan
    ladder = Ladder(Sample(values), Settings(covariance="equal"), Stop())
    halves = ladder.from_labels(Model("normal", 2, "equal"), sides, 0)
    apart = replace(
        halves.mixture, means=np.array([[-1.5, 0], [1.5, 2]]), covariances=np.tile([[0.3, 0], [0, 0.1]], (2, 1, 1))
    )
    assert ladder.clusters_shown(apart, np.arange(2)) == 1


def test_too_few_rows_for_the_columns_are_a_warning_and_said_once():
    rng = np.random.default_rng(0)
    few, enough = (found(rng.normal(size=(n, 12)))[1].result for n in (30, 200))
    assert "only 30 rows for 12 columns" in few.cluster_warnings[0]
    assert "well supported" not in sentences.verdict(few)
    assert not any("few for" in sentence for sentence in sentences.explanations(few))
    assert not enough.cluster_warnings


@pytest.mark.parametrize("seed", [0, 4])
def test_an_open_answer_gives_way_to_a_fit_whose_valleys_all_show(seed):
    """On the prior's own scale, no count of these three treatments reaches 50%."""
    clusters = nlpmix_core.fit(ROOT / "tests/cases/tables/mice.xlsx", seed=seed, effort="quick").clusters
    assert (clusters.sizes, clusters.approximate, clusters.doubtful) == ((20, 20, 20), True, False)
    assert clusters.probability > 0.8
