"""Omics and assay exports, and guesses that must not cost an answer."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import nlpmix_core
from nlpmix_core.files.options import ReadOptions
from nlpmix_core.files.reading import read_table
from nlpmix_core.files.table import table_from_frame
from nlpmix_core.preparation.codes import gap_codes
from nlpmix_core.preparation.columns import default_columns
from nlpmix_core.preparation.depth import Depth

QUICK = {"comparison": False}
HALVES = np.arange(24) % 2


def reads(seed, depths, changed_genes=0):
    """Negative Binomial counts, with a row for each sample. Every other sample has some genes four times as high."""
    rng = np.random.default_rng(seed)
    means = np.outer(depths, rng.lognormal(4, 1.5, 600))
    means[:, :changed_genes] *= 1 + 3 * HALVES[: len(depths), None]
    return pd.DataFrame(rng.negative_binomial(20, 20 / (20 + means))).add_prefix("gene")


def two_groups(seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(rng.normal(20, 1, (60, 2)) + 8 * (np.arange(60) % 2)[:, None], columns=["a", "b"]).round(3)


@pytest.mark.parametrize("seed", range(3))
def test_depth_neither_makes_clusters_nor_hides_them(seed):
    depths = np.repeat([1, 5], 12)
    assert nlpmix_core.fit(reads(seed, depths), **QUICK).clusters.count == 1
    assert nlpmix_core.fit(reads(seed, depths), depth="off", **QUICK).clusters.count == 2
    result = nlpmix_core.fit(reads(seed, depths, 60), **QUICK)
    assert "corrected for sequencing depth" in " ".join(result.notes)
    deeper = 3 * reads(seed, depths, 60)
    assert adjusted_rand_score(HALVES, nlpmix_core.assign(result, deeper)["cluster"].astype(int)) == 1


def test_size_factors_are_medians_of_ratios_or_totals_where_zeros_forbid():
    counts = reads(0, np.linspace(1, 4, 8)) + 1
    table = table_from_frame(counts)
    factors = np.median(counts / np.exp(np.log(counts).mean()), axis=1)
    np.testing.assert_allclose(Depth.of(table, tuple(counts)).corrected(table), counts / factors[:, None])
    sparse = table_from_frame(counts.mask(np.arange(600) % 8 == np.arange(8)[:, None], 0))
    totals = Depth.of(sparse, tuple(counts)).corrected(sparse).sum(axis=1)
    np.testing.assert_allclose(totals, totals[0])


def test_a_lone_99_among_many_counts_is_no_code_for_a_gap():
    counts = pd.DataFrame(np.random.default_rng(0).poisson(5, (12, 1000))).add_prefix("gene")
    counts.iloc[0, :2] = 99
    assert not gap_codes(table_from_frame(counts))
    assert set(gap_codes(table_from_frame(counts.iloc[:, :20]))) == {"gene0", "gene1"}


def test_descriptions_of_features_are_no_samples_and_a_sheet_adds_columns(cli, tmp_path):
    counts = reads(1, np.ones(24), 60).T.add_prefix("S")
    starts = np.random.default_rng(0).integers(1e5, 1e8, 600)
    counts.insert(0, "Length", starts % 5000 + 200)
    counts.insert(0, "Start", starts)
    counts.rename_axis("Geneid").to_csv(tmp_path / "counts.csv")
    sheet = pd.DataFrame({"sample": [f"S{at}" for at in range(24)], "drug": np.array(["no", "yes"])[HALVES]})
    sheet[::-1].to_csv(tmp_path / "sheet.csv", index=False)
    assert "--transpose" in str(cli("inspect", tmp_path / "counts.csv", "--json")["hints"])
    options = (
        "--transpose",
        "--design",
        tmp_path / "sheet.csv",
        "--no-comparison",
        "--json",
        "--out",
        tmp_path / "out",
    )
    fit = cli("fit", tmp_path / "counts.csv", *options)
    assert (fit["rows_total"], fit["samples"]) == (24, None)
    labels = pd.read_csv(tmp_path / "out" / "labels.csv")
    assert adjusted_rand_score(labels["drug"], labels["cluster"]) == 1
    again = cli("assign", tmp_path / "counts.csv", "--model", tmp_path / "out" / "analysis.nlpmix", "--json")
    assert [one["rows"] for one in again["populations"]] == [12, 12]


def test_the_airway_samples_follow_their_treatment(shared):
    path = shared / "wide" / "airway_counts.csv.gz"
    result = nlpmix_core.fit(path, transpose=True, clusters=2, **QUICK)
    treated = pd.read_csv(shared / "wide" / "airway_samples.csv")["dex"]
    assert adjusted_rand_score(treated, nlpmix_core.assign(result, path)["cluster"].astype(int)) == 1
    assert "64,102" in " ".join(result.notes)
    assert not result.clusters.doubtful


def test_assign_repeats_the_codes_for_gaps():
    frame = two_groups()
    frame.loc[:3, "a"] = -999
    result = nlpmix_core.fit(frame, gap_codes="-999", **QUICK)
    assert adjusted_rand_score(np.arange(60) % 2, nlpmix_core.assign(result, frame)["cluster"].astype(int)) == 1


@pytest.mark.parametrize("label", ["Lower slope", "Total knee", "Max", "Media"])
def test_a_last_group_is_no_footer(label):
    frame = two_groups().assign(site=["Bog"] * 50 + [label] * 10)[["site", "a", "b"]]
    assert len(read_table(frame.to_csv(index=False).encode()).frame) == 60


def test_a_true_summary_is_dropped_and_can_be_put_back():
    frame = two_groups().set_axis([f"m{row}" for row in range(60)]).rename_axis("id")
    frame.loc["Overall mean"] = frame.mean().round(3)
    content = frame.to_csv().encode()
    assert len(read_table(content).frame) == 60
    assert len(read_table(content, options=ReadOptions(keep_summaries=True)).frame) == 61


def test_values_decide_between_a_measurement_and_a_number():
    rng = np.random.default_rng(0)
    measured = {"Cell number": rng.poisson(300, 60), "Parent weight": rng.normal(70, 8, 60).round()}
    measured["height"] = np.arange(30, 90)
    numbered = {"Ring": rng.permutation(60) + 7000, "row": np.arange(1, 61), "serial": np.arange(201, 261)}
    assert set(default_columns(table_from_frame(two_groups().assign(**measured, **numbered)))) == {"a", "b", *measured}


def test_a_column_left_out_that_has_peaks_of_its_own_is_offered():
    rng = np.random.default_rng(0)
    peaked = rng.normal(50 + 10 * (np.arange(120) % 2))
    frame = pd.DataFrame({"a": rng.normal(size=120), "b": rng.normal(size=120), "Metadata_score": peaked})
    assert nlpmix_core.fit(frame, **QUICK).overlooked == ("Metadata_score",)
    assert not nlpmix_core.fit(frame.assign(Metadata_score=rng.normal(size=120)), **QUICK).overlooked


def test_other_rows_can_stay_in_the_exports(cli, tmp_path, no_figures):
    two_groups().assign(sex=list("FFM") * 20).to_csv(path := tmp_path / "mice.csv", index=False)
    cli(
        "fit", path, "--only", "sex=F", "--keep-others", "--probabilities", "--no-comparison", "--out", tmp_path / "out"
    )
    labels = pd.read_csv(tmp_path / "out" / "labels.csv")
    assert labels["cluster"].isna().tolist() == [False, False, True] * 20
    np.testing.assert_allclose(labels[["p_cluster_1", "p_cluster_2"]].dropna().sum(axis=1), 1, atol=1e-5)
