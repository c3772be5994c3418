"""Tables whose clusters are known, from upload to the headline."""

import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import nlpmix_core
from benchmarks.clouds import CLOUDS, two_groups
from benchmarks.clusters import found
from benchmarks.tables import path_of, table
from nlpmix_core.analysis.assignment import Grouping
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.wording import captions, sentences
from nlpmix_core.wording.full_methods import full_methods
from nlpmix_core.wording.methods import methods_paragraph

QUICK = {"comparison": False}


@pytest.mark.parametrize("shape", CLOUDS)
def test_one_cloud_is_not_confidently_several(shape):
    for p in (1, 3):
        clusters = found(CLOUDS[shape](np.random.default_rng(p), 400, p))[0]
        assert clusters.count == 1 or clusters.doubtful or clusters.probability < 0.8


def test_two_groups_are_found_and_said_with_their_sizes():
    rows = two_groups(np.random.default_rng(0), 300, 2, distance=9)
    result = nlpmix_core.fit(np.vstack([rows[::2], rows[1:101:2]]), **QUICK)
    assert sentences.answer(result) == "2 distinct clusters (probability over 99%), of 150 and 50 rows."
    assert result.to_dict()["clusters"]["sizes"] == [150, 50]
    assert sum(entry.probability for entry in result.clusters.by_count) == pytest.approx(1)


def test_a_doubt_is_in_every_place_that_gives_the_answer_and_never_beside_distinct():
    headings = np.random.default_rng(0).normal(0, 25, 300) % 360
    with pytest.warns(nlpmix_core.DoubtfulAnswer, match="wraps around"):
        result = nlpmix_core.fit({"heading": headings}, **QUICK)
    assert "distinct" not in sentences.answer(result)
    for text in (sentences.answer(result), sentences.verdict(result), methods_paragraph(result), repr(result)):
        assert "wraps around" in text


def test_another_number_can_label_the_rows_and_no_probability_changes(fitted):
    usual, chosen, flowers = fitted("iris", **QUICK), fitted("iris", clusters=3, **QUICK), table("iris")
    assert (usual.clusters.count, chosen.clusters.count) == (2, 3)
    assert chosen.clusters.by_count == usual.clusters.by_count
    assert "as asked for" in sentences.answer(chosen)
    assert "the most probable was 2" in methods_paragraph(chosen)
    assert adjusted_rand_score(flowers["Species"], nlpmix_core.assign(chosen, flowers)["cluster"].astype(int)) > 0.85


def test_one_cluster_from_few_rows_of_many_columns_says_what_could_be_missed():
    result = found(np.random.default_rng(0).normal(size=(60, 40)))[1].result
    assert "only 60 rows for 40 columns" in result.warnings[0]


def test_the_clusters_alone_compile_nothing_and_leave_the_papers_fields_empty(tmp_path):
    command = [sys.executable, "-m", "nlpmix_core", "fit", path_of("faithful"), "--no-comparison", "--json", "--out"]
    variables = os.environ | {"NLPMIX_KERNEL_CACHE": str(tmp_path / "kernels")}
    printed = json.loads(subprocess.run([*command, tmp_path], env=variables, capture_output=True, check=True).stdout)
    assert (printed["clusters"]["count"], printed["k"], printed["models"], printed["by_k"]) == (2, None, [], [])
    assert not list(tmp_path.glob("kernels/**/*.nb?"))
    assert "group" not in pd.read_csv(tmp_path / "labels.csv")
    assert nlpmix_core.load(tmp_path / "analysis.nlpmix").clusters.sizes == tuple(printed["clusters"]["sizes"])


def test_a_batch_does_not_force_one_files_number_on_the_others(cli, tmp_path):
    nlpmix_core.fit(path_of("faithful"), clusters=4, **QUICK).save(tmp_path / "like.nlpmix")
    table("faithful").to_csv(tmp_path / "other.csv", index=False)
    cli("batch", tmp_path, "--like", tmp_path / "like.nlpmix")
    assert pd.read_csv(tmp_path / "nlpmix-results" / "summary.csv")["clusters"].tolist() == [2]


def test_fifty_columns_of_many_rows_are_fitted_whole():
    rows = np.random.default_rng(0).normal(size=(2500, 45))
    rows[:400, 7] += 9
    clusters = found(rows)[0]
    assert (clusters.reduction, clusters.sizes) == (None, (2100, 400))


def test_a_log_scale_is_learned_and_said_unless_the_user_chose_a_scale():
    rng = np.random.default_rng(0)
    groups = np.arange(200) % 2
    frame = pd.DataFrame({"IL-6": np.exp(rng.normal(5 * groups)), "mass": rng.normal(0, 2, 200)})
    result = nlpmix_core.fit(frame, **QUICK)
    assert adjusted_rand_score(groups, nlpmix_core.assign(result, frame)["cluster"].astype(int)) > 0.9
    assert "“IL-6” on a log scale" in " ".join(sentences.explanations(result))
    assert "“IL-6”: log" in full_methods(result)
    assert "after log transformation of IL-6." in methods_paragraph(result)
    assert nlpmix_core.assign(result, frame.assign(**{"IL-6": -1.0}))["cluster"].notna().all()
    for options in ({"transform": "IL-6=asinh:1000"}, {"learn_scale": False}):
        assert nlpmix_core.fit(frame, max_k=2, **options, **QUICK).clusters.scales == ()


def test_typing_errors_are_stragglers_and_not_a_cluster():
    rows = two_groups(np.random.default_rng(0), 200, 3, distance=7) + 20
    rows[:3, 0] *= 10
    result = nlpmix_core.fit(rows, **QUICK)
    assert (result.clusters.count, result.clusters.stragglers, sum(result.clusters.sizes)) == (2, 3, 197)
    assert np.flatnonzero(nlpmix_core.assign(result, rows)["cluster"] == 0).tolist() == [0, 1, 2]
    assert "3 rows are stragglers" in " ".join(sentences.explanations(result))
    assert "(probability over 99%), of 99 and 98 observations, and 3 outliers (“stragglers”)." in methods_paragraph(
        result
    )
    named = captions.stragglers_named(Portrait(found(rows)[1]))
    assert "Row 1, Row 2 and Row 3 are stragglers" in " ".join(sentences.explanations(result, named))


def test_the_methods_paragraph_says_that_rows_were_averaged():
    frame = pd.DataFrame(two_groups(np.random.default_rng(0), 60, 2), columns=["a", "b"])
    result = nlpmix_core.fit(frame.assign(Cage=np.arange(60) // 3), average_by="Cage", **QUICK)
    assert "We clustered 20 means, one per Cage, on a and b" in methods_paragraph(result)


@pytest.mark.parametrize(("lift", "flagged"), [(1.0, False), (5.0, True)])
def test_only_a_cluster_that_is_far_up_in_nearly_every_marker_is_likened_to_dead_cells(lift, flagged):
    centres = np.vstack([8 * np.eye(6)[:5] + 8 * np.eye(6)[5] * np.eye(5, 1), np.full(6, lift)])
    values = centres.repeat(60, axis=0) + np.random.default_rng(0).normal(0, 0.3, (360, 6))
    frame = pd.DataFrame(values, columns=["CD3", "CD4", "CD8", "CD14", "CD19", "CD56"])
    entries = captions.entries(Portrait(found(frame)[1]))
    assert (len(entries), sum("dead cells" in entry.sentence for entry in entries)) == (6, flagged)


@pytest.mark.parametrize("p", [1, 2, 8, 12])
@pytest.mark.slow
def test_thirty_distant_rows_in_ten_thousand_are_a_cluster(p):
    rows = np.random.default_rng(p).normal(size=(10_000, p))
    rows[:30] += 10 / np.sqrt(p)
    clusters = found(rows)[0]
    assert (clusters.sizes, clusters.doubtful) == ((9970, 30), False)


@pytest.mark.slow
def test_clusters_use_as_many_components_as_they_need_unless_capped():
    rng = np.random.default_rng(0)
    groups = np.arange(800) % 16
    rows = 9 * np.column_stack([groups // 4, groups % 4]) + rng.normal(size=(800, 2))
    result = nlpmix_core.fit(rows, **QUICK)
    assert (result.clusters.count, result.settings.max_k) == (16, 6)
    assert "Raise K" not in " ".join(result.warnings)
    capped = nlpmix_core.fit(rows, max_k=6, **QUICK)
    assert capped.clusters.count <= 6
    assert "Raise K" in " ".join(capped.cluster_warnings)


def test_raising_k_is_not_suggested_where_it_would_only_add_components(fitted):
    assert "raise_k" not in fitted("faithful", max_k=2).suggestions


def test_thin_clusters_are_found():
    crabs = table("crabs")
    clusters, assignment = found(crabs)
    assert clusters.count == 4
    assert adjusted_rand_score(crabs["class"], assignment.units) > 0.75


@pytest.mark.slow
def test_one_population_with_a_varying_rate_is_a_doubt_and_real_clusters_are_not(fitted):
    saxony = fitted("saxony", family="binomial")
    assert (saxony.clusters.count, saxony.clusters.doubtful) == (saxony.k, True)
    assert "rate varies" in sentences.answer(saxony)
    four = fitted("product_binomial_four", family="binomial").clusters
    assert (four.count, four.doubtful) == (4, False)


@pytest.mark.slow
def test_counts_use_more_than_six_components_unless_capped():
    rng = np.random.default_rng(0)
    rates = np.where(np.eye(8)[np.arange(240) % 8] > 0, 0.7, 0.1)
    assert nlpmix_core.fit(rng.binomial(30, rates), family="binomial", trials=30, **QUICK).clusters.sizes == (30,) * 8


def test_the_methods_paragraph_names_the_model_that_labels_and_what_was_merged(fitted):
    result = fitted("faithful")
    grouping = Grouping(result.fits[2].model, "ml", ("a", "b", "a"))
    assert all(words in methods_paragraph(result, grouping) for words in ("with 3 components", "merged them into 2"))
    text = full_methods(result, grouping)
    assert "not by that answer but by the model with 3 components" in text
    assert "merged numbers 1 and 3 as “a”" in text
    assert "most probable cluster" in full_methods(result)


def test_the_order_of_rows_and_the_units_change_nothing():
    frame = table("galaxies")
    first, second = found(frame)[0], found(frame.iloc[::-1] * 1024)[0]
    assert first.sizes == second.sizes
    assert first.probability == pytest.approx(second.probability, abs=0.1)


@pytest.mark.parametrize(
    ("count", "each", "p"), [(4, 4, 1), (5, 12, 1), (8, 30, 1), (10, 25, 3), (14, 30, 2), (7, 600, 1)]
)
def test_evenly_spaced_clusters_are_all_found(count, each, p):
    rows = np.random.default_rng(count).normal(size=(count * each, p))
    rows[:, 0] += np.repeat(np.arange(count), each) * (60 if each < 10 else 8)
    assert found(rows)[0].count == count


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_clumps_in_a_populations_tail_are_not_populations(shared, seed):
    events = pd.read_csv(shared / "gated" / "lymphoma.csv")
    gates = events.pop("truth")
    clusters, assignment = found(events, seed=seed)
    assert (clusters.count, clusters.doubtful) == (2, False)
    assert adjusted_rand_score(gates[gates != "ungated"], assignment.units[gates != "ungated"]) > 0.95


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("each", "p"), [(6, 1), (5, 200)])
@pytest.mark.slow
def test_a_tiny_table_is_not_shattered_into_stragglers(each, p, seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(2 * each, p))
    values[:each] += 15 if p == 1 else 4 * rng.normal(size=p) * (rng.random(p) < 0.6)
    assert found(values)[0].stragglers <= 1
