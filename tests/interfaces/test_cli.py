import html
import json
import shlex
from dataclasses import fields, replace
from xml.etree import ElementTree

import flowio
import numpy as np
import pandas as pd
import pytest

import nlpmix_core
from benchmarks.tables import ROOT, path_of, table
from nlpmix_core.analysis.run import analyse
from nlpmix_core.cli import make_parser
from nlpmix_core.cli.options import given_settings
from nlpmix_core.cli.reading import read_options
from nlpmix_core.files.reading import read_table
from nlpmix_core.files.spillover import read_spillover
from nlpmix_core.files.table import ReadOptions
from nlpmix_core.outputs import saved
from nlpmix_core.outputs.command import repeat_command
from nlpmix_core.preparation.gates import BoxGate, PolygonGate, RangeGate
from nlpmix_core.preparation.recipe import Recipe, default_recipe
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.context import Context
from tests.fcs_files import stained

FIXTURE = ROOT / "tests" / "fixtures" / "format-1.nlpmix"
MODEL_FIELDS = {"family", "k", "covariance", "loglik", "bic", "aic", "warnings"}
MODEL_FIELDS |= {f"{figure}_{prior}" for figure in ("log_evidence", "se", "prob") for prior in ("mom", "local")}


def test_the_promised_json(cli, fitted):
    printed = cli("fit", path_of("faithful"), "--json")
    assert printed == json.loads(json.dumps(fitted("faithful").to_dict()))
    assert (printed["n"], printed["columns"]) == (272, ["eruptions", "waiting"])
    assert printed["selected"]["mom"] == {"family": "normal", "k": 2, "covariance": "equal"}
    assert {"mom", "local", "bic", "aic"} <= set(printed["selected"])
    assert {"g", "g_local", "q", "rescaled"} <= set(printed["prior"])
    assert all(set(model) >= MODEL_FIELDS for model in printed["models"])
    assert sum(model["prob_mom"] for model in printed["models"]) == pytest.approx(1)


def test_the_headline_comes_first_and_the_criteria_say_which_way_is_better(cli):
    printed = cli("fit", path_of("faithful"), "--max-k", 3)
    assert printed.startswith("2 distinct clusters")
    assert printed.index("For comparison") < printed.index("BIC ", printed.index("Model")) < printed.index("Higher is")


def test_counts_have_no_covariance(cli):
    printed = cli("fit", path_of("saxony"), "--family", "binomial", "--trials", "children", "--max-k", 3, "--json")
    assert printed["selected"]["mom"] == {"family": "binomial", "k": 2, "covariance": None}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["fit", "absent.csv"], "Cannot open"),
        (["fit"], "required"),
        (["fit", path_of("iris"), "--max-k", "many"], "whole number"),
        (["fit", path_of("iris"), "--g", "nan"], "g must be"),
        (["fit", path_of("iris"), "--columns", "Species"], "holds text"),
        (["fit", path_of("iris"), "--gate", "Sepal.Width>3"], "not a gate"),
        (["fit", path_of("iris"), "--transform", "Sepal.Width=cube"], "not a transform"),
        (["fit", path_of("iris"), "--out", path_of("iris")], "Cannot write"),
        (["assign", path_of("iris"), "--model", path_of("iris")], "not a saved"),
        (["assign", path_of("iris"), "--model", FIXTURE], "iris.csv"),
        (["simulate", "case9"], "no design"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, words, message):
    assert message in cli(*words, code=2)


@pytest.mark.slow
def test_awkward_names_stay_text_in_every_file(cli, tmp_path):
    names = ["=1+1", "<img src=x onerror=alert(1)> $a_b$ **c**"]
    table("faithful").set_axis(names, axis=1).to_csv(tmp_path / "in.csv", index=False)
    cli("fit", tmp_path / "in.csv", "--max-k", 3, "--out", tmp_path)
    labels = pd.read_csv(tmp_path / "labels.csv")
    assert list(labels)[:3] == ["'=1+1", names[1], "group"]
    assert (labels.iloc[:, :2].to_numpy() == table("faithful").to_numpy()).all()
    np.testing.assert_allclose(labels["prob_1"] + labels["prob_2"], 1, atol=1e-5)
    assert list(pd.read_excel(tmp_path / "labels.xlsx", engine="calamine"))[:2] == names
    drawn = "".join(ElementTree.parse(tmp_path / "groups.svg").getroot().itertext())
    assert all(name in drawn for name in names)
    assert (tmp_path / "groups.png").read_bytes().startswith(b"\x89PNG")
    report = (tmp_path / "report.html").read_text()
    assert html.escape(names[1]) in report
    assert not any(text in report for text in ("<img src=x", "<script", "http:", "https:"))
    assert all(text in report for text in ("2 distinct clusters", "Fúquene", "seed 0", "nlpmix fit", "numba"))
    assert nlpmix_core.load(tmp_path / "analysis.nlpmix").to_dict() == json.loads(
        (tmp_path / "result.json").read_text()
    )


@pytest.mark.slow
def test_the_repeat_command_repeats(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my cells.fcs").write_bytes(stained(400))
    cells = read_table(tmp_path / "my cells.fcs")
    scales = default_recipe(cells).transforms
    gates = (
        RangeGate("FSC-A", 50_000.5),
        BoxGate("FSC-A", "PE-A", (0, 2e5), (-1, 0.75), None, scales[1]),
        PolygonGate("FSC-A", "SSC-A", ((0, 0), (3e5, 0), (1e5, 1e5))),
    )
    recipe = Recipe(read_spillover(b"FITC-A,PE-A\n1,0.19\n0.04,1\n"), scales, gates, ("SSC-A",))
    settings = Settings(("PE-A", "FITC-A"), "normal,t", max_k=2, overlap=0.1, rescale=False, effort="quick", seed=4)
    result = analyse(cells, settings, recipe, Context())
    assert cli(*shlex.split(repeat_command(cells, result))[1:], "--json") == json.loads(json.dumps(result.to_dict()))


def test_the_repeat_command_states_every_setting_and_way_of_reading(fitted):
    usual = fitted("faithful", max_k=3)
    changes = {"family": "t", "dof": "learn", "max_k": 5, "covariance": "equal", "overlap": 0.2, "g": 9, "q": 2}
    changes |= {"spread": 0.5, "penalty": "emom", "preset": "mombf", "standardize": False, "rescale": False}
    changes |= {"estimator": "ecp", "effort": "quick", "rows": "all", "seed": 3, "gaps": "drop", "reduce": 2}
    changes |= {"clusters": 3, "comparison": False}
    changes |= {"sample_by": ("plate", "well"), "condition": "drug", "pair": "donor", "reference": "0"}
    measured = Settings(("a, b", "-c"), max_k_given=True, weights="how many", learn_scale=False, **changes)
    counted = Settings(("a",), "binomial", trials=("n",))
    assert all(
        {getattr(measured, field.name), getattr(counted, field.name)} != {field.default} for field in fields(Settings)
    )
    for settings, reading in ((measured, ReadOptions("Jan 1", 2, "cp1252", "\t", ",", 0)), (counted, ReadOptions())):
        source = replace(read_table(path_of("faithful")), options=reading)
        command = repeat_command(source, replace(usual, settings=settings), windows=False)
        arguments = make_parser().parse_args(shlex.split(command)[1:])
        assert (Settings(**given_settings(arguments)), read_options(arguments)) == (settings, reading)


def test_a_saved_analysis_of_the_first_format_opens_whole(cli, tmp_path):
    cells, found = saved.reopen(FIXTURE.read_bytes())
    assert (cells.frame.shape, cells.label("FITC-A"), len(found.recipe.gates)) == ((480, 5), "FITC-A (CD4)", 2)
    assert (found.result.k, found.grouping.names) == (3, ("Neither", "CD8", "CD4"))
    (tmp_path / "new.fcs").write_bytes(stained(2000, seed=5))
    printed = cli("assign", tmp_path / "new.fcs", "--model", FIXTURE, "--json", "--out", tmp_path)
    assert {one["name"]: one["percent"] for one in printed["populations"]} == pytest.approx(
        {"Neither": 20, "CD8": 30, "CD4": 50}, abs=3
    )
    channel = flowio.FlowData(str(tmp_path / "labels.fcs")).as_array(preprocess=False)[:, -1]
    assert np.bincount(channel.astype(int)).tolist() == [400, *(one["rows"] for one in printed["populations"])]


def test_python_takes_the_options_for_reading(tmp_path):
    (tmp_path / "years.csv").write_text("2019,2020\n" + "".join(f"{i % 7}.5,{i % 11}.25\n" for i in range(30)))
    assert nlpmix_core.fit(tmp_path / "years.csv", header_row=1, max_k=1).columns == ("2019", "2020")
    with pytest.raises(nlpmix_core.InputError, match="dataset cannot be"):
        nlpmix_core.fit(tmp_path / "years.csv", dataset="two")
