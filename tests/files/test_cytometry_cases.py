"""Small files with the traits of public bug reports, and their neighbours."""

import io
import json
import re
from dataclasses import replace
from pathlib import Path

import flowio
import numpy as np
import pandas as pd
import pytest

from nlpmix_core import InputError
from nlpmix_core.cli import main
from nlpmix_core.files.event_tables import as_cytometry
from nlpmix_core.files.exports import to_fcs
from nlpmix_core.files.panel import looks_like_markers
from nlpmix_core.files.reading import read_table
from nlpmix_core.files.table import table_from_frame
from nlpmix_core.preparation.clock import clock_of
from nlpmix_core.preparation.columns import default_columns
from nlpmix_core.preparation.marker_names import column_named, markers_of, panel_warnings, short_names
from nlpmix_core.preparation.recipe import apply_recipe, default_recipe
from nlpmix_core.preparation.requests import parse_request
from tests.fcs_files import fcs

FOLDER = Path(__file__).parents[1] / "cases" / "cytometry"
CASES = json.loads((FOLDER / "cases.json").read_text())
SAMPLES = Path(__file__).parents[2] / "sample_data"


def intensities(count):
    return np.random.default_rng(0).lognormal(7, 1.5, (200, count))


def stained_with(channels, **keywords):
    """Each channel is "name" or "name=marker"."""
    names = [channel.partition("=")[0] for channel in channels]
    keywords |= {f"$P{n}S": channel.partition("=")[2] or None for n, channel in enumerate(channels, 1)}
    return read_table(fcs(intensities(len(names)), names=names, keywords=keywords))


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_case(case, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(FOLDER)
    code = main(
        [
            "fit",
            case["file"],
            *case.get("args", ()),
            "--max-k",
            "1",
            "--no-comparison",
            "--out",
            str(tmp_path),
            "--json",
        ]
    )
    out, err = capsys.readouterr()
    if code == 2 and "refusal" in case:
        assert re.search(case["refusal"], err)
        return
    assert code == 0, err
    result = json.loads(out)
    assert result["columns"] == case.get("columns", result["columns"])
    assert not any(re.search(case.get("not_columns", "$^"), column) for column in result["columns"])
    assert re.search(case.get("says", ""), " ".join(result["notes"]))
    found = pd.read_csv(tmp_path / "populations.csv").iloc[0]
    for column, median in case.get("medians", {}).items():
        assert found.filter(like=f"Median {column}").item() == pytest.approx(median, rel=0.005)


@pytest.mark.parametrize(
    ("names", "fitted"),
    [
        (["fsc-h", "fsc-a", "fsc-w", "FL1-Height", "fl1-area"], ["fsc-a", "fl1-area"]),
        (["FS PEAK LIN", "FS INT LIN", "FS TOF LIN", "FL1 INT LOG"], ["FS INT LIN", "FL1 INT LOG"]),
        (["FSC.H", "FSC.A", "FL1_H", "FL2 Width"], ["FSC.A", "FL1_H"]),
        (["FITC-A", "FITC-H", "FJComp-FITC-A", "fj_comp_PE-A", "PE-A"], ["FJComp-FITC-A", "fj_comp_PE-A"]),
        (["V1-A", "V2-A", "B1-A", "Sortilin-A"], ["V1-A", "V2-A", "B1-A", "Sortilin-A"]),
        ([*(f"V{n}-A" for n in range(1, 17)), "FSC-A", "BV421-A", "Size (FSC)"], ["FSC-A", "BV421-A"]),
        ([*(f"488CH{n}-A" for n in range(1, 17)), "PE-A"], ["PE-A"]),
    ],
)
def test_one_pulse_for_each_detector_and_no_raw_spectrum(names, fitted):
    table = stained_with(names)
    assert list(default_columns(table)) == fitted
    assert not table.notes


def test_raw_detectors_alone_ask_for_unmixing():
    assert "Unmix first" in stained_with(["FSC-A", *(f"B{n}-A" for n in range(1, 15))]).notes[0]


def test_markers_that_resemble_controls_are_fitted():
    markers = ["DNAM-1", "DNA-PKcs", "Liver_Arginase", "CD4", "DNA1", "dsDNA", "Live_Dead", "EQBeads", "140Ce"]
    table = stained_with([f"Nd{142 + n}Di={marker}" for n, marker in enumerate(markers)])
    assert short_names(table, default_columns(table)) == markers[:4]


@pytest.mark.parametrize(
    ("file", "count", "scale"), [("facsaria_with_spillover.fcs", 13, "logicle"), ("cytof_bone_marrow.fcs", 42, "asinh")]
)
def test_a_large_panel_is_fitted_on_all_its_markers(shared, file, count, scale):
    table = read_table(shared / "fcs" / file)
    recipe = default_recipe(table)
    assert [recipe.transform_of(column).kind for column in default_columns(table)] == [scale] * count


def test_exported_events_get_the_defaults_of_cytometry():
    table = read_table(FOLDER / "flowjo_events_csv.csv")
    dyes = ["Comp-FITC-A :: CD3", "Comp-PE-A :: CD4", "Comp-APC-A :: CD8"]
    assert list(default_columns(table)) == ["FSC-A", *dyes]
    assert {one.column: one.kind for one in default_recipe(table).transforms} == dict.fromkeys(dyes, "logicle")
    assert table.compensated
    assert column_named(table, "cd4") == column_named(table, "PE-A") == dyes[1]


@pytest.mark.parametrize(
    ("names", "values", "technology", "scales"),
    [
        (["Nd142Di", "Sm147Di"], intensities(2), "mass", 2),
        (["CD3", "CD4"], intensities(2) - 300, "flow", 2),
        (["FITC-A", "PE-A"], np.arcsinh(intensities(2) / 150), "flow", 0),
        (["FITC-A", "PE-A"], np.round(100 * np.arcsinh(intensities(2) / 150)), "flow", 0),
        (["CD4", "CD8"], intensities(2), None, 0),
        (["Nd143", "Pb206"], intensities(2), None, 0),
        (["vitamin A", "side A", "side W"], intensities(3), None, 0),
    ],
)
def test_which_spreadsheets_are_raw_events(names, values, technology, scales):
    table = as_cytometry(table_from_frame(pd.DataFrame(values, columns=names)))
    assert (table.cytometry, len(default_recipe(table).transforms)) == (technology, scales)


def test_scaled_tables_stay_as_they_are_but_have_markers(shared):
    for path in [
        *SAMPLES.glob("gvhd_*.csv"),
        *(shared / "gated" / f"{name}.csv" for name in ("lymphoma", "mouse_lymphocytes")),
    ]:
        table = read_table(path)
        assert table.cytometry is None
        assert looks_like_markers(table.numeric_columns)
    assert not looks_like_markers(read_table(SAMPLES / "crabs.csv").numeric_columns)


def test_markers_name_gates_transforms_and_piles():
    table = read_table(FOLDER / "plain.fcs")
    by_marker = parse_request(None, ["cd4=asinh:100"], False, ["CD3=8000:"], ["Cd8"]).for_table(table)
    assert by_marker == parse_request(None, ["PE-A=asinh:100"], False, ["FITC-A=8000:"], ["APC-A"]).for_table(table)
    assert 0 < apply_recipe(table, by_marker).kept.sum() < len(table.frame)


def test_a_marker_names_one_column_or_is_refused():
    table = stained_with(["FL1-H=CD4", "FL1-A=CD4", "FL2-A=CD45 PerCP", "FL3-A=CD8 PE", "FL4-A=CD8 APC"])
    assert [column_named(table, name) for name in ("CD4", "cd45", "cd8 apc")] == ["FL1-A", "FL2-A", "FL4-A"]
    assert short_names(table, default_columns(table)) == ["CD4", "CD45", "CD8 PE", "CD8 APC"]
    with pytest.raises(InputError, match=r"could mean .*FL3-A.*FL4-A"):
        column_named(table, "CD8")
    with pytest.raises(InputError, match="no column “CD3”"):
        column_named(table, "CD3")


def test_another_panel_is_noticed_but_another_spelling_is_not():
    plain = read_table(FOLDER / "plain.fcs")
    markers = markers_of(plain, plain.numeric_columns)
    assert "FITC-A has CD19, not CD3" in panel_warnings(markers, read_table(FOLDER / "other_panel.fcs"))[0]
    assert not panel_warnings(markers, stained_with(["FITC-A=cd3 FITC", "PE-A=CD-4", "APC-A"]))
    assert panel_warnings(markers, stained_with(["FITC-A=CD33"]))


def test_an_export_keeps_the_wells_only_with_every_event():
    table = stained_with(["FL1-A"], **{"INDEX SORTING LOCATIONS_1": "0,0;0,1;"})
    assert flowio.FlowData(io.BytesIO(to_fcs(table, np.ones(200)))).text["index sorting locations_1"] == "0,0;0,1;"
    assert b"INDEX" not in to_fcs(replace(table, frame=table.frame[:50]), np.ones(50))


def test_time_is_labelled_in_seconds_and_stored_in_ticks():
    table = stained_with(["FL1-A", "Time"], **{"$TIMESTEP": 0.01})
    np.testing.assert_allclose(table.numbers("Time"), intensities(2)[:, 1], rtol=1e-6)
    positions, labels = clock_of(table, "Time").ticks(-100, 6000)
    assert positions[labels.index("20")] == pytest.approx(2000)
    assert clock_of(table, "FL1-A") is None
