"""Coarser and finer levels of one fit, and values piled at a limit."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import adjusted_rand_score

import nlpmix_core
from benchmarks.clusters import found
from benchmarks.tables import table
from nlpmix_core.analysis.levels import with_count
from nlpmix_core.clusters.piles import Pile, limits_of


def test_levels_follow_groups_within_groups():
    fine = np.arange(240) % 4
    rows = np.random.default_rng(0).normal(size=(240, 2)) + np.array([[0, 0], [8, 0], [40, 0], [40, 8]])[fine]
    clusters, assignment = found(rows)
    assert clusters.count == 4
    assert adjusted_rand_score(fine // 2, with_count(assignment, 2).units) == 1
    assert with_count(with_count(assignment, 7), 4).result.clusters.sizes == clusters.sizes


@pytest.mark.parametrize("name", ["iris", "galaxies", "crabs"])
def test_every_level_up_to_twice_the_answer_has_that_many_clusters_and_none_is_empty(name):
    clusters, assignment = found(table(name))
    for count in range(1, 2 * clusters.count + 1):
        level = with_count(assignment, count).result.clusters
        assert (level.count, level.by_count) == (count, clusters.by_count)
        assert min(level.sizes) >= 2
        assert level.sizes == found(table(name), clusters=count)[0].sizes or count > 4


@pytest.mark.parametrize("p", [1, 3])
def test_any_number_can_be_asked_for_down_to_two_rows_a_cluster(p):
    rows = np.random.default_rng(0).normal(size=(20, p))
    assert min(found(rows, clusters=10)[0].sizes) >= 1
    with pytest.raises(nlpmix_core.InputError, match="cannot be parted into 30 clusters"):
        found(rows, clusters=30)


def test_a_pile_stands_for_the_tail_that_was_cut_off():
    pile = Pile.of(0, -1, 0.0, np.maximum(np.random.default_rng(0).normal(1, 2, 200_000), 0))
    assert pile.mean == pytest.approx(stats.truncnorm(-np.inf, -0.5, 1, 2).mean(), rel=0.3)
    assert pile.at((np.arange(10_000) + 0.5) / 10_000).mean() == pytest.approx(pile.mean, abs=1e-3)


@pytest.mark.parametrize("n", [300, 4000])
def test_zeros_make_no_clusters_of_their_own_in_fitting_or_in_labelling(n):
    groups = np.arange(n) % 2
    rows = np.maximum(np.random.default_rng(n).normal(0.3, 1, (n, 4)) + 7 * np.outer(groups, [1, 0, 0, 0]), 0)
    result = nlpmix_core.fit(pd.DataFrame(rows), comparison=False)
    labels = nlpmix_core.assign(result, pd.DataFrame(rows))["cluster"].astype(int)
    assert np.bincount(labels, minlength=3)[1:].tolist() == list(result.clusters.sizes)
    assert adjusted_rand_score(groups, labels) > 0.97


def test_scattered_zeros_are_a_pile_and_a_group_below_zero_is_not():
    rng = np.random.default_rng(0)
    counts = np.where(rng.random(5000) < 0.6, rng.poisson(0.3, 5000), rng.poisson(80, 5000))
    assert limits_of(np.arcsinh((counts - rng.random(5000)) / 5)) == {-1: 0.0}
    for centre in np.linspace(-0.5, 0.5, 21):
        assert limits_of(np.r_[rng.normal(centre, 0.1, 4500), rng.normal(3, 0.3, 500)]) == {}
