import io

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from nlpmix_core import InputError
from nlpmix_core.files import exports, limits
from nlpmix_core.files.reading import read_table
from nlpmix_core.files.table import ReadOptions, table_from_frame
from nlpmix_core.preparation.advice import advise
from nlpmix_core.preparation.columns import default_columns, default_label, left_out, suggest_counts
from nlpmix_core.preparation.recipe import Recipe

VALUES = [[1.5, 1200.25], [2.25, 30.5], [-3.0, 4.75], [4.5, 5100.0]]
CLEAN = "größe,mass\n1.5,1200.25\n2.25,30.5\n-3.0,4.75\n4.5,5100.0\n"
EUROPEAN = "größe;mass\n1,5;1.200,25\n2,25;30,5\n-3,0;4,75\n4,5;5.100,0\n"
SAVED_AS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")},
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": EUROPEAN,
    "sep line": "sep=;\n" + EUROPEAN,
    "thousands": CLEAN.replace("1200.25", '"1,200.25"'),
    "title": "Experiment 4\nRun on Monday, by the window\n\n" + CLEAN,
    "units": CLEAN.replace("mass\n", "mass\ncm,mg\n"),
    "dashes for units": CLEAN.replace("mass\n", "mass\n-,-\n"),
    "empty rows and columns": "".join(f",{line},\n,,,\n" for line in CLEAN.splitlines()),
    "quoted numbers": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "pandas index": pd.DataFrame(VALUES, columns=["größe", "mass"]).to_csv(),
    "R row names": "größe mass\n" + "".join(f'"{i + 1}" {a} {b}\n' for i, (a, b) in enumerate(VALUES)),
}


def read(text, **options):
    return read_table(text if isinstance(text, bytes) else text.encode(), "t.csv", ReadOptions(**options))


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_file_as_people_save_it(way):
    table = read(SAVED_AS[way])
    columns = default_columns(table)
    assert [name.split(" (")[0] for name in columns] == ["größe", "mass"]
    assert table.frame[list(columns)].to_numpy().tolist() == VALUES


def test_no_header_and_its_override():
    assert read(CLEAN.partition("\n")[2]).frame.to_numpy().tolist() == VALUES
    assert list(read("1,2\n3,4\n5,6\n", header_row=1).frame) == ["1", "2"]


@pytest.mark.parametrize("gap", ["", "NA", "n/a", "#N/A", "#DIV/0!", "NaN", "null"])
def test_gaps(gap):
    assert np.isnan(read(CLEAN.replace("30.5", gap)).numbers("mass")).tolist() == [False, True, False, False]


def test_stray_cells_are_shown_and_exported_as_typed():
    table = read("a,b\n" + "".join(f"{i}.5,{'<LOD' if i == 3 else i * i}\n" for i in range(12)))
    assert "<LOD" in " ".join(table.notes)
    assert b"3.5,<LOD" in exports.to_csv(exports.with_columns(table, pd.DataFrame({"group": range(12)})))


def test_a_workbook_and_its_sheets():
    frame = pd.DataFrame(VALUES, columns=["a", "b"])
    content = exports.to_excel({"Notes": pd.DataFrame({"Read me": ["words"]}), "Data": frame, "Twice": frame * 2})
    assert read(content).frame.equals(frame)
    assert read(content, sheet="Twice").frame.equals(frame * 2)
    with pytest.raises(InputError, match="Data"):
        read(content, sheet="Absent")


def test_formulas_stay_text():
    frame = pd.DataFrame({"=SUM(A1)": ["=1+1", "@cmd", "<b>x</b>"], "n": [-1.5, 2, 3]})
    written = pd.read_csv(io.BytesIO(exports.to_csv(frame)))
    assert written.to_dict("list") == {"'=SUM(A1)": ["'=1+1", "'@cmd", "<b>x</b>"], "n": [-1.5, 2, 3]}
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(exports.to_excel({"s": frame}))).get_sheet_by_index(0)
    assert [row[0] for row in sheet.to_python()] == ["=SUM(A1)", "=1+1", "@cmd", "<b>x</b>"]


def test_roles_of_columns():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"sample id": rng.permutation(40), "x": rng.random(40), "same": 1, "kind": ["a", "b"] * 20})
    table = table_from_frame(frame)
    assert (default_columns(table), default_label(table), suggest_counts(table)) == (("x",), "kind", None)
    counts = table_from_frame({"hits": rng.binomial(9, 0.5, 40), "trials": [9] * 40})
    assert suggest_counts(counts) == (("hits",), "trials")


@pytest.mark.parametrize(
    ("kind", "spoil"),
    [
        ("duplicate", lambda a, b: a),
        ("collinear", lambda a, b: a + 2 * b),
        ("ties", lambda a, b: np.round(a * b).clip(-2, 2)),
        ("piled", lambda a, b: np.maximum(a[::-1], -0.8)),
        ("outlier", lambda a, b: np.append(a[:0:-1], 1e4)),
    ],
)
def test_awkward_columns_are_explained(kind, spoil):
    a, b = np.random.default_rng(1).normal(size=(2, 300))
    found = advise(pd.DataFrame({"a": a, "b": b, "c": spoil(a, b)}), ["a", "b", "c"], Recipe())
    assert [(finding.kind, finding.column) for finding in found] == [(kind, "c")]


def test_limits_are_checked_before_reading(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 2**20)
    with pytest.raises(InputError, match="limit is 500 MB"):
        read_table(tmp_path / "huge.csv")
    workbook = exports.to_excel({"s": pd.DataFrame({"a": np.ones(20_000)})})
    monkeypatch.setattr(limits, "MAX_BYTES", 2 * len(workbook))
    with pytest.raises(InputError, match="npacked"):
        read(workbook)
    monkeypatch.setattr(limits, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="limit is 3"):
        read(CLEAN)


def test_dates_written_as_numbers_are_not_fitted_but_counts_of_cases_are():
    lines = ["taken,case,case_total", *(f"2023{month:02}15,{month % 5},20" for month in (3, 1, 12, 7, 2, 9))]
    reasons = left_out(read_table("\n".join(lines).encode()))
    assert (reasons["taken"], "case" in reasons) == ("looks like a date", False)
