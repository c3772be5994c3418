"""The Python interface, as its users expect it."""

import inspect
import pickle
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

import nlpmix_core
from benchmarks.tables import path_of, table
from nlpmix_core.results.settings import Settings


def test_a_polars_frame_keeps_its_names(fitted):
    polars = pytest.importorskip("polars")
    frame, result = polars.read_csv(path_of("faithful")), fitted("faithful")
    assert nlpmix_core.assign(result, frame.select(frame.columns[::-1])).equals(
        nlpmix_core.assign(result, table("faithful"))
    )


def test_an_array_and_its_frame_stand_for_each_other():
    rows = table("faithful").to_numpy()
    for fitted_as, assigned_as in ((rows, pd.DataFrame(rows)), (pd.DataFrame(rows), rows)):
        result = nlpmix_core.fit(fitted_as, max_k=np.int64(2), seed=np.uint8(1), threads=np.int32(1), effort="quick")
        assert nlpmix_core.assign(result, assigned_as)["cluster"].value_counts().tolist() == list(result.clusters.sizes)


def test_a_results_tables_cannot_corrupt_it(fitted):
    result = fitted("faithful")
    before = result.to_dict()
    by_k, models = result.by_k, result.models
    by_k *= 100
    models["prob_mom"] *= 100
    result.selected.clear()
    result.to_dict()["clusters"]["sizes"].clear()
    assert result.to_dict() == before
    assert result.probability <= 1


def test_fit_spells_out_and_documents_every_setting():
    parameters = inspect.signature(nlpmix_core.fit).parameters
    for field in fields(Settings):
        if not field.name.startswith("max_k"):
            assert parameters[field.name].default == field.default
    assert all(f"{name} :" in nlpmix_core.fit.__doc__ for name in parameters)
    assert set(nlpmix_core.__all__) <= set(dir(nlpmix_core))


def test_the_command_lines_spellings_still_work():
    result = nlpmix_core.fit(table("faithful"), no_standardize=True, no_rescale=True, max_k=1)
    assert (result.settings.standardize, result.settings.rescale) == (False, False)


def test_a_result_saves_but_never_over_another_file(fitted, tmp_path):
    result = fitted("faithful")
    for _ in range(2):
        result.save(tmp_path / "geyser.nlpmix")
    again = nlpmix_core.load(tmp_path / "geyser.nlpmix")
    assert isinstance(again, nlpmix_core.Result)
    assert again.to_dict() == result.to_dict() == pickle.loads(pickle.dumps(result)).to_dict()
    assert nlpmix_core.assign(again, table("faithful")).equals(nlpmix_core.assign(result, table("faithful")))
    (tmp_path / "data.csv").write_text("x\n1\n")
    with pytest.raises(nlpmix_core.InputError, match="not a saved analysis"):
        result.save(tmp_path / "data.csv")
    assert (tmp_path / "data.csv").read_text() == "x\n1\n"


def test_a_result_plots_and_shows_itself_with_names_as_text():
    frame = pd.DataFrame({"<b>x</b>": np.exp(np.random.default_rng(0).normal(size=200) + 6 * (np.arange(200) % 2))})
    result = nlpmix_core.fit(frame, max_k=3, effort="quick")
    assert {"Cluster 1", "Cluster 2"} <= {trace.name for trace in result.plot().data}
    shown = result._repr_html_()
    assert "2 distinct clusters" in shown
    assert "&lt;b&gt;x&lt;/b&gt;" in shown
    assert "Higher is better" in shown
