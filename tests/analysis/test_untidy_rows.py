"""Gaps, limits, weights and many columns, from a table to its labels."""

import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score

import nlpmix_core
from benchmarks.clouds import two_groups
from benchmarks.clusters import found
from nlpmix_core.files.reading import read_table
from nlpmix_core.preparation.censoring import limits_of
from nlpmix_core.preparation.reduction import reduce
from nlpmix_core.wording import sentences
from nlpmix_core.wording.full_methods import full_methods
from nlpmix_core.wording.methods import methods_paragraph

QUICK = {"effort": "quick", "max_k": 3}
GROUPS = np.arange(120) % 2


def holed(rows, share, seed=0):
    return np.where(np.random.default_rng(seed).random(rows.shape) < share, np.nan, rows)


def genes(n, p, seed=0):
    """Two groups that differ in a fifth of the columns."""
    return np.random.default_rng(seed).normal(size=(n, p)) + np.outer(np.arange(n) % 2, np.arange(p) < p / 5) * 2


@pytest.mark.slow
def test_rows_with_gaps_are_used_unless_dropped_and_a_large_loss_is_a_warning():
    rows = holed(np.random.default_rng(0).normal(size=(120, 4)) + 5 * GROUPS[:, None], 0.15)
    rows[0] = np.nan
    used, dropped = (nlpmix_core.fit(rows, gaps=gaps, **QUICK) for gaps in ("use", "drop"))
    assert (used.n, dropped.n) == (119, np.isfinite(rows).all(axis=1).sum())
    labels = nlpmix_core.assign(used, rows)["cluster"]
    assert labels.isna().tolist() == [True] + [False] * 119
    assert adjusted_rand_score(GROUPS[1:], labels[1:].astype(int)) > 0.95
    assert "were set aside" not in " ".join(used.warnings)
    assert "most often in “x" in " ".join(dropped.cluster_warnings)
    assert f"{dropped.n} of 120 observations" in methods_paragraph(dropped)
    assert f"set aside {120 - dropped.n} rows" in full_methods(dropped)


def test_limits_are_read_with_their_side():
    cells = ["<0,5", "1,5", "2,5", "> 500", "<LOD", "oops", "3,5", "7,25", "9,5", "8,5"]
    limits = limits_of(read_table("\n".join(["id;x", *(f"m{i};{cell}" for i, cell in enumerate(cells))]).encode()), "x")
    assert [part.tolist() for part in limits] == [[0, 3, 4], [0.5, 500, 1.5], [-1, 1, -1]]


@pytest.mark.slow
def test_a_third_of_a_column_under_its_limit_is_no_cluster_and_biases_nothing():
    values = np.random.default_rng(0).normal(10, 2, 300)
    result = nlpmix_core.fit({"x": np.where(values < 9, "<9", values.round(3).astype(str))}, **QUICK)
    single = result.fits[0].mixture("bic")
    assert (result.n, result.clusters.count) == (300, 1)
    assert [single.means[0, 0], single.covariances[0, 0, 0] ** 0.5] == pytest.approx(
        [values.mean(), values.std()], abs=0.1
    )


@pytest.mark.slow
def test_weights_stand_for_repeated_rows():
    values = two_groups(np.random.default_rng(0), 500, 1, distance=7)[:, 0].round(1)
    tally = pd.Series(values, name="length").value_counts().rename("fish").reset_index()
    weighted, plain = nlpmix_core.fit(tally, weights="fish", **QUICK), nlpmix_core.fit(values, **QUICK)
    assert (weighted.columns, weighted.n, weighted.clusters.sizes) == (("length",), 500, plain.clusters.sizes)
    np.testing.assert_allclose(weighted.models.loglik[:2], plain.models.loglik[:2], atol=0.01)
    assert not weighted.clusters.doubtful
    assert len(nlpmix_core.assign(weighted, tally[["length"]])) == len(tally)
    sampled = nlpmix_core.fit(tally.assign(fish=tally.fish * 10**6), weights="fish", rows=400, **QUICK)
    assert (sampled.n, sum(sampled.clusters.sizes)) == (400, 500 * 10**6)
    with pytest.raises(nlpmix_core.InputError, match="whole numbers"):
        nlpmix_core.fit(tally.assign(fish=tally.fish / 7), weights="fish")


@pytest.mark.parametrize("shape", [(30, 80), (80, 35)])
def test_principal_components_are_scikit_learns(shape):
    rows = genes(*shape)
    ours = reduce(rows, tuple(map(str, range(shape[1]))), 3, np.ones(shape[1], bool))
    theirs = PCA(3, svd_solver="full")
    scores = theirs.fit_transform((rows - rows.mean(axis=0)) / rows.std(axis=0))
    np.testing.assert_allclose(np.abs(ours.scores(rows)), np.abs(scores), atol=1e-8)
    np.testing.assert_allclose(ours.shares, theirs.explained_variance_ratio_)


def test_many_columns_with_gaps_are_reduced_saved_and_applied_to_new_rows(tmp_path):
    frame = pd.DataFrame(holed(genes(60, 150), 0.1)).add_prefix("gene").assign(flat=1.0)
    result = nlpmix_core.fit(frame, columns=list(frame), **QUICK)
    assert (result.reduction.count, result.clusters.sizes, len(result.columns)) == (1, (30, 30), 151)
    assert {name for name, _ in result.reduction.leading_columns(0, 10)} <= set(frame.columns[:30])
    assert "1 principal component" in " ".join(sentences.explanations(result))
    result.save(tmp_path / "genes.nlpmix")
    new = pd.DataFrame(holed(genes(40, 150, seed=1), 0.4, seed=1)).add_prefix("gene").assign(flat=1.0).iloc[:, ::-1]
    labels = nlpmix_core.assign(nlpmix_core.load(tmp_path / "genes.nlpmix"), new)["cluster"]
    assert adjusted_rand_score(np.arange(40) % 2, labels.astype(int)) == 1
    assert nlpmix_core.fit(frame, reduce=3, **QUICK).best.mixture().means.shape[1] == 3


def test_noise_in_many_columns_is_one_cluster():
    assert [found(np.random.default_rng(seed).normal(size=(80, 300)))[0].count for seed in range(4)] == [1] * 4


def test_many_skewed_columns_are_put_on_a_log_scale_first():
    clusters, assignment = found(np.exp(1.5 * genes(60, 150)))
    assert (assignment.result.reduction.logged, clusters.sizes) == (150, (30, 30))
