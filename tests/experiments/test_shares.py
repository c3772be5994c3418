"""Experiments from their files, or their one table, to the shares by condition."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nlpmix_core
from benchmarks.tables import path_of
from nlpmix_core.analysis.assignment import Grouping, assign
from nlpmix_core.experiments import pooling
from nlpmix_core.files.reading import read_table
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.wording.methods import methods_paragraph
from tests.fcs_files import stained_experiment

CASES = Path(__file__).parents[1] / "cases" / "experiments"
QUICK = ("--no-comparison", "--json")
GATE = ("--gate", "FSC-A=60000:")


def changed(fit):
    return [one for one in fit["shares"]["clusters"] if one["p_adjusted"] < 0.05]


@pytest.fixture
def folder(tmp_path):
    stained_experiment(tmp_path / "samples")
    return tmp_path / "samples"


def test_one_table_of_wells_gives_the_tests_of_its_wells(cli, tmp_path):
    fit = cli("fit", path_of("cells"), *QUICK, "--out", tmp_path)
    labels = pd.read_csv(tmp_path / "labels.csv")
    counts = pd.crosstab([labels["Condition"], labels["Replicate"]], labels["cluster"])
    rows = counts.sum(axis=1)
    assert sorted(one["rows"] for one in fit["samples"]) == sorted(rows)
    for one in fit["shares"]["clusters"]:
        own = counts[one["cluster"]]
        odds = np.log((own + 0.5) / (rows - own + 0.5))
        assert one["p"] == pytest.approx(stats.f_oneway(*(part for _, part in odds.groupby("Condition"))).pvalue)
        assert one["shares"] == pytest.approx((own / rows).groupby("Condition").mean().to_dict())
    assert len(pd.read_csv(tmp_path / "shares.csv")) == 9
    assert "rises from 6% to 53% with TGFb (3 replicates each" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_wells_that_differ_are_no_effect():
    path = CASES / "cells_no_effect.csv"
    result = nlpmix_core.fit(path, comparison=False)
    assert min(one["p"] for one in result.to_dict()["shares"]["clusters"]) > 0.3
    assert not any(one.found for one in Portrait(assign(read_table(path), result, Grouping())).relations)


def test_individuals_have_no_samples(cli):
    fit = cli("fit", path_of("iris"), *QUICK)
    assert (fit["samples"], fit["shares"]) == (None, None)


def test_a_folder_a_zip_and_a_list_of_files_agree(cli, folder, tmp_path):
    fit = cli("fit", folder, *GATE, *QUICK)
    assert [(one["condition"], one["pair"]) for one in fit["samples"][:2]] == [
        ("control", "donor1"),
        ("treated", "donor1"),
    ]
    rising = [one for one in changed(fit) if one["shares"]["treated"] > one["shares"]["control"]]
    assert [one["shares"] for one in rising] == [pytest.approx({"control": 0.2, "treated": 0.45}, abs=0.03)]
    package = shutil.make_archive(str(tmp_path / "all"), "zip", folder)
    assert cli("fit", package, *GATE, *QUICK)["shares"] == fit["shares"]
    result = nlpmix_core.fit(sorted(folder.iterdir(), reverse=True), gate=GATE[1], comparison=False)
    assert json.loads(json.dumps(result.to_dict()["shares"])) == fit["shares"]
    paragraph = methods_paragraph(result)
    assert "paired t tests" in paragraph
    assert len(paragraph.split()) <= 120


def test_a_sheet_among_the_files_is_the_design_and_bad_files_are_left_out(cli, folder):
    names = sorted(path.name for path in folder.iterdir())
    pd.DataFrame({"file": names, "dose": [0, 10] * 4, "day": list("aabbccdd")}).to_csv(
        folder / "sheet.csv", index=False
    )
    (folder / "broken.fcs").write_bytes(b"FCS3.0 and no more")
    shutil.copy(CASES / "panels" / "one_event.fcs", folder)
    fit = cli("fit", folder, *GATE, *QUICK)
    assert (len(fit["samples"]), fit["shares"]["condition"], fit["shares"]["pair"]) == (8, "dose", None)
    assert all(f"“{name}” was left out" in " ".join(fit["warnings"]) for name in ("broken.fcs", "one_event.fcs"))
    assert "“day”" in " ".join(fit["notes"])
    assert cli("fit", folder, *GATE, *QUICK, "--pair", "day")["shares"]["pair"] == "day"


def test_one_sample_a_condition_has_shares_and_no_test(cli, folder):
    files = sorted(folder.iterdir())[:2]
    clusters = cli("fit", *files, *GATE, *QUICK)["shares"]["clusters"]
    assert all(one["p"] is None and len(one["shares"]) == 2 for one in clusters)
    assert "no test, because each condition has one sample" in cli("fit", *files, *GATE, "--no-comparison")


@pytest.mark.parametrize("count", [(), ("--clusters", 5)])
def test_every_row_is_counted_and_labelled_though_only_some_are_pooled(
    cli, folder, tmp_path, monkeypatch, no_figures, count
):
    monkeypatch.setattr(pooling, "POOLED_ROWS", 2400)
    fit = cli("fit", folder, *GATE, *QUICK, *count, "--out", tmp_path / "out")
    assert fit["n"] <= 2400 < sum(one["rows"] for one in fit["samples"])
    for sample in fit["samples"]:
        labels = pd.read_csv(tmp_path / "out" / f"labels-{sample['name']}.csv")
        assert len(labels) == len(read_table(folder / f"{sample['name']}.fcs").frame)
        found = np.bincount(labels["cluster"].dropna().astype(int), minlength=len(sample["counts"]) + 1)
        assert found.tolist() == [sample["stragglers"], *sample["counts"]]
    reopened = nlpmix_core.load(tmp_path / "out" / "analysis.nlpmix").to_dict()
    assert json.loads(json.dumps(reopened)) == fit


@pytest.mark.slow
def test_dask_gives_the_same_shares(cli, folder, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(pooling, "POOLED_ROWS", 2400)
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        remote = cli("fit", folder, *QUICK, "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks >= 8
    assert remote["samples"] == cli("fit", folder, *QUICK)["samples"]


def test_a_cluster_from_one_sample_is_named(cli, tmp_path):
    rng = np.random.default_rng(0)
    for well in range(4):
        values = rng.normal(size=(200, 2)) + 10 * (np.arange(200) < 80 * (well == 2))[:, None]
        pd.DataFrame(values, columns=["a", "b"]).to_csv(tmp_path / f"well{well}.csv", index=False)
    assert "Cluster 2 comes nearly all from one sample, “well2”" in " ".join(cli("fit", tmp_path, *QUICK)["warnings"])


def test_markers_are_matched_before_detectors(cli, tmp_path):
    """The files hold the same cells, with the markers on other detectors."""
    fit = cli("fit", CASES / "panels", *QUICK)
    shares = [np.array(one["counts"]) / one["rows"] for one in fit["samples"]]
    np.testing.assert_allclose(shares, [[0.59, 0.24, 0.17]] * len(shares), atol=0.02)
    assert "markers_moved" in [one["name"] for one in fit["samples"]]
    result = nlpmix_core.fit(CASES / "panels" / "reference.fcs", comparison=False)
    result.save(model := tmp_path / "model.nlpmix")
    for name in ("markers_moved", "detector_renamed"):
        assigned = cli("assign", CASES / "panels" / f"{name}.fcs", "--model", model, "--json")
        assert [one["percent"] for one in assigned["populations"][:3]] == pytest.approx([59, 24, 17], abs=2)
        assert "marker" in " ".join(assigned["notes"])
    (tmp_path / "moved").mkdir()
    shutil.copy(CASES / "panels" / "markers_moved.fcs", tmp_path / "moved")
    cli("batch", tmp_path / "moved", "--model", model, "--out", tmp_path / "out")
    populations = pd.read_csv(next((tmp_path / "out").glob("*/populations.csv")))
    assert populations["Percent"][:3].tolist() == pytest.approx([59, 24, 17], abs=2)


@pytest.mark.slow
def test_stimulation_lowers_b_cells_and_raises_their_ps6(cli, shared, tmp_path):
    lineage = "CD3,CD45,CD4,CD20,CD33,CD123,CD14,IgM,HLA-DR,CD7"
    fit = cli("fit", shared / "experiments" / "stimulation", "--columns", lineage, *QUICK, "--out", tmp_path)
    populations = pd.read_csv(tmp_path / "populations.csv")
    at = populations.filter(regex="Median.*CD20").iloc[: fit["clusters"]["count"], 0].idxmax()
    cells = fit["shares"]["clusters"][at]
    assert fit["shares"]["pair"]
    assert cells["p_adjusted"] < 0.05
    assert list(cells["shares"].values()) == pytest.approx([0.067, 0.048], abs=0.005)
    assert "CD20+" in populations["Suggested name"][at]
    assert not any(name.startswith("CD20 dim") for name in populations["Suggested name"].dropna())
    tests = pd.read_csv(tmp_path / "column-tests.csv")
    (rise,) = tests[tests["Cluster"].str.startswith(f"Cluster {at + 1}") & tests["Column"].str.contains("pS6")].to_dict(
        "records"
    )
    assert rise["Adjusted p"] < 0.05
    assert rise["Difference"] > 0
