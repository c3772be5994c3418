"""The roles of columns, the shapes of table that are recognised, and their remedies."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.tables import ROOT
from nlpmix_core import InputError
from nlpmix_core.files import archive, exports
from nlpmix_core.files.reading import read_table
from nlpmix_core.files.reshaping import reshape, reshape_again
from nlpmix_core.files.table import ReadOptions, table_from_frame
from nlpmix_core.preparation import roles
from nlpmix_core.preparation.advice import findings, table_hints, with_hints
from nlpmix_core.preparation.columns import default_columns, default_label, id_column, left_out, suggest_counts
from nlpmix_core.preparation.recipe import Recipe

N = 120


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def mice(rng):
    """Sex, two measurements, and one cell beyond a limit."""
    frame = pd.DataFrame({"mouse": [f"m{n}" for n in range(12)], "sex": ["F", "M"] * 6})
    frame["length"] = rng.normal(90, 5, 12).round(2)
    frame["level"] = ["<0.5", *rng.normal(3, 0.5, 11).round(2).tolist()]
    return frame


def read(frame, **options):
    return read_table(frame.to_csv(index=False).encode(), "t.csv", ReadOptions(**options))


def as_typed(table):
    return exports.with_columns(table, pd.DataFrame()).to_dict("list")


def found(table):
    fitted = table.frame[list(default_columns(table))]
    return {finding.kind: finding for finding in findings(table, fitted, Recipe())}


def remedied(table, kind):
    remedy = found(table)[kind].remedy
    mended = reshape(table, ReadOptions(**{remedy.option: remedy.value}))
    assert kind not in found(mended)
    return mended


@pytest.mark.parametrize(
    "spare",
    [
        ["X", "Y", "XM", "YM", "BX", "BY", "FeretX", "FeretY", "XStart"],
        ["Location_Center_X", "AreaShape_Center_Y", "AreaShape_BoundingBoxMinimum_X", "Metadata_Dose"],
        ["Centroid X µm", "Centroid Y px", "POSITION_Z", "centroid-0", "x_coord"],
        ["Lat", "Long", "decimalLatitude", "Easting"],
        ["date", "Sampling date", "timestamp"],
    ],
    ids=lambda names: names[0],
)
def test_positions_and_dates_are_not_fitted(spare, rng):
    frame = pd.DataFrame(80 * rng.random((N, len(spare) + 2)), columns=["Area", "mass", *spare])
    assert default_columns(table_from_frame(frame)) == ("Area", "mass")


def test_indices_and_parts_of_dates_are_not_fitted(rng):
    ranges = dict.fromkeys(["ImageNumber", "Number_Object_Number", "Parent_Nuclei", "Slice", "Cage", "month"], (1, 12))
    ranges |= {"Year": (2001, 2020), "birth_year": (1950, 2000), "day": (1, 31), "hour": (0, 24), "TRACK_ID": (0, 99)}
    measured = dict.fromkeys(["age_years", "litter size", "days to flower", "Children_Foci_Count"], (1, 30))
    frame = pd.DataFrame({name: rng.integers(*ends, N) for name, ends in (ranges | measured).items()})
    assert default_columns(table_from_frame(frame)) == tuple(measured)


@pytest.mark.parametrize("names", [["x", "y"], ["x", "y", "z", "carat"], ["latitude", "longitude"], ["LAT", "CD4"]])
def test_what_only_sounds_like_a_position_is_fitted(names, rng):
    assert default_columns(table_from_frame(pd.DataFrame(rng.random((N, len(names))), columns=names))) == tuple(names)


def test_a_column_with_many_gaps_or_limits_is_a_measurement(rng):
    frame = pd.DataFrame(rng.random((N, 4)), columns=list("abcd")).astype(object)
    frame.loc[30:, "b"] = None
    frame.loc[5:, "c"] = "<0.01"
    frame.loc[5:, "d"] = None
    assert default_columns(table_from_frame(frame)) == ("a", "b", "c")


def test_each_role_is_decided_once(mice, monkeypatch):
    asked = []
    decide = roles._own_role
    monkeypatch.setattr(
        roles, "_own_role", lambda table, name, limits: asked.append(name) or decide(table, name, limits)
    )
    table = read(mice)
    assert (default_label(table), id_column(table), suggest_counts(table), found(table)) == ("sex", "mouse", None, {})
    assert asked == list(mice)


@pytest.mark.slow
def test_real_tables_keep_their_measurements_and_get_no_hint(shared):
    paths = [path for folder in ("real", "data", "wide", "gated") for path in (shared / folder).glob("*.csv")]
    for path in (*paths, *(ROOT / "sample_data").glob("*.csv")):
        table = read_table(path)
        assert not table_hints(table), path
        assert table.cytometry or not table.notes, path
        assert set(left_out(table)) & set(table.numeric_columns) <= {
            "truth",
            "trials",
            "children",
            "Replicate",
            "row name",
        }, path
        assert suggest_counts(table) or not {"copies", "angle"} & set(found(table)), path


def test_transposing_twice_gives_the_table_back(mice):
    turned = mice.drop(columns="sex").set_index("mouse").T.rename_axis("trait").reset_index()
    table = read(turned, transpose=True)
    assert as_typed(table) == mice.drop(columns="sex").rename(columns={"mouse": "sample"}).to_dict("list")
    assert table.stray_cells[0].texts == ("<0.5",)


def test_a_row_of_labels_becomes_a_column_when_transposed(mice):
    mice["sex"] = mice["sex"].map({"F": "female", "M": "male"})
    turned = pd.concat([mice, mice[["length"]].add_suffix(" again")], axis=1).set_index("mouse").T.reset_index()
    assert read(turned, transpose=True).frame["sex"].tolist() == mice["sex"].tolist()


@pytest.mark.parametrize(
    ("corner", "columns"), [("gene", "ABCDEF"), ("", [f"Patient {n}" for n in range(6)]), ("Probe ID", "uvwxyz")]
)
def test_samples_in_columns(corner, columns, rng):
    values = rng.normal(8, 2, (N, 1)) + rng.normal(0, 0.3, (N, 6))
    frame = pd.DataFrame(values, [f"g{n}" for n in range(N)], list(columns))
    assert np.allclose(remedied(read(frame.reset_index(names=corner)), "transposed").frame.iloc[:, 1:], values.T)
    assert not found(read(frame.reset_index(names="animal")))
    assert not found(read(frame.set_axis([f"day {n}" for n in range(6)], axis=1).reset_index(names="name")))
    assert "--transpose" in str(with_hints(InputError("No."), read(frame.reset_index(names=corner))))


def test_samples_in_columns_are_known_by_their_values(rng):
    values = rng.normal(8, 2, (N, 1)) + rng.normal(0, 0.3, (N, 6))
    frame = pd.DataFrame(values, [f"Abc{n}" for n in range(N)], ["liver", "lung", "gut", "skin", "eye", "bone"])
    assert "transposed" in found(read(frame.reset_index(names="")))


def test_a_long_table_is_spread(mice):
    long = mice.melt(["mouse", "sex"], var_name="what", value_name="number").sample(frac=1, random_state=0)
    long["unit"] = long["what"].map({"length": "mm", "level": "mg"})
    wide = pd.DataFrame(as_typed(remedied(read(long), "long")))
    assert wide.set_index("mouse").loc[mice["mouse"]].reset_index().to_dict("list") == mice.to_dict("list")
    with pytest.raises(InputError, match="Row 26 repeats"):
        read(pd.concat([long, long[:1]]), spread_by="mouse,what,number")


@pytest.mark.parametrize(("names", "lengths"), [("ABC", (30, 22, 27)), (["WT", "KO"], (25, 25))])
def test_conditions_are_stacked(names, lengths, rng):
    lists = {name: pd.Series(rng.normal(10, 2, length)) for name, length in zip(names, lengths, strict=True)}
    stacked = remedied(read(pd.DataFrame(lists)), "conditions").frame
    assert stacked.to_numpy().tolist() == pd.DataFrame(lists).melt().dropna().to_numpy().tolist()


def test_a_measurement_missing_from_the_last_rows_is_no_condition(rng):
    size = rng.normal(20, 3, N)
    frame = pd.DataFrame({"length": pd.Series(size), "gonad": pd.Series(size[:70] / 5 + rng.normal(0, 0.3, 70))})
    assert not found(read(frame))


@pytest.mark.parametrize(("value", "count"), [("length", "count"), ("size_mm", "n"), ("score", "fish")])
def test_a_frequency_table(value, count, rng):
    counts, edges = np.histogram(rng.normal(20, 4, 2000), np.arange(8, 33))
    table = read(pd.DataFrame({value: edges[1:], count: counts}))
    assert value in default_columns(table)
    assert f"--weights {count}" in found(table)["frequencies"].message
    assert not findings(table, table.frame[[value]], Recipe(), weights=count)


@pytest.mark.parametrize("first", ["id", "year", "image"])
def test_a_count_for_each_individual_is_no_frequency(first, rng):
    assert not found(read(pd.DataFrame({first: np.arange(1900, 2000), "count": rng.poisson(50, 100)})))
    assert not found(read(pd.DataFrame({"quadrat": np.arange(1, 101), "count": rng.poisson(50, 100)})))
    assert not found(read(pd.DataFrame({"mass": rng.normal(50, 5, N).round(1), "count": rng.poisson(50, N)})))


@pytest.mark.parametrize("name", ["animal", "Patient ID", "tag"])
def test_several_rows_for_each_animal_are_averaged(name, rng):
    frame = pd.DataFrame(rng.normal(20, 3, (20, 2)).repeat(6, axis=0) + rng.normal(0, 0.3, (N, 2)), columns=["a", "b"])
    frame[name] = np.repeat([f"K{n:02}" for n in range(20)], 6)
    assert np.allclose(remedied(read(frame), "repeats").frame[["a", "b"]], frame.groupby(name).mean())


@pytest.mark.parametrize("cage_effect", [0, 3])
def test_cages_count_as_repeats_only_if_their_treatment_does_not_explain_them(cage_effect, rng):
    cages = np.arange(N) // 5
    values = rng.normal(20, 1, (N, 3)) + 8 * (cages % 3)[:, None] + cage_effect * rng.normal(size=(N, 3))[cages]
    frame = pd.DataFrame(values, columns=["a", "b", "c"]).assign(Cage=cages + 1, Diet=np.array(list("xyz"))[cages % 3])
    assert ("repeats" in found(read(frame))) == bool(cage_effect)


@pytest.mark.parametrize("copied", [list(range(40)) * 3, [7] * 15])
def test_copies_of_rows(copied, rng):
    frame = pd.DataFrame(rng.normal(20, 3, (N, 2)).round(2), columns=["a", "b"])
    assert remedied(read(pd.concat([frame, frame.loc[copied]])), "copies").frame.equals(frame)


def test_rounding_is_not_copying(rng):
    values = rng.multivariate_normal([50, 50], [[16, 14], [14, 16]], 2000).round()
    assert not found(table_from_frame(values))


@pytest.mark.parametrize(("code", "count"), [(-999, 1), (9999, 30), (-9, 4), (-1, 5), (-99.9, 3), (999, 2)])
def test_codes_become_gaps(code, count, rng):
    frame = pd.DataFrame({"bill": rng.normal(40, 3, N).round(1), "mass": [999, *rng.normal(1000, 90, N - 1).round()]})
    frame.loc[10 : 9 + count, "bill"] = code
    table = read(frame)
    assert set(found(table)) == {"code", "doubt"}
    mended = remedied(table, "code")
    assert mended.frame.isna().sum().tolist() == [count, 0]
    assert as_typed(mended)["bill"][10] == str(code)


def test_a_nine_among_its_like_is_no_code(rng):
    frame = pd.DataFrame({"a": [99, *rng.integers(40, 98, N)], "b": [-1, -1, -1, *rng.integers(0, 20, N - 2)]})
    assert "code" not in found(read(frame))


def test_rows_are_kept_by_category(mice):
    table = read(mice, only="sex=F")
    assert as_typed(table) == mice[mice["sex"] == "F"].to_dict("list")
    assert len(reshape_again(table, only=["sex=M", "mouse=m1", "mouse=m3", "mouse=m4"]).frame) == 2
    assert reshape_again(table, only=None).digest == read(mice).digest
    reopened = archive.unpack(archive.pack(table, {}))[0]
    assert (reopened.options.only, reopened.row_number(2)) == ("sex=F", 6)


@pytest.mark.parametrize(
    "options",
    [
        {"only": "sex=X"},
        {"only": "F"},
        {"stack": "length"},
        {"stack": "sex,length"},
        {"gap_codes": "none"},
        {"average_by": "cage"},
        {"spread_by": "mouse"},
        {"transpose": "yes"},
        {"block": 2},
        {"plate": "wells"},
    ],
    ids=str,
)
def test_a_reshaping_that_cannot_be_done_is_refused(options, mice):
    with pytest.raises(InputError):
        read(mice, **options)


def test_angles_and_ceilings_are_named(rng):
    headings = rng.normal(0, 25, 300)
    for name, values in (("heading", headings % 360), ("v", headings % 360), ("phase", (headings + 360) % 360 - 180)):
        assert "angle" in found(table_from_frame({name: values}))
    assert not found(table_from_frame({"angle": headings + 180, "size": rng.uniform(0, 360, 300)}))
    scores = rng.normal(8, 3, 400).round().clip(1, 12)
    assert "ceiling" in found(table_from_frame({"score": scores}))["piled"].message


def test_any_data_frame_keeps_its_names():
    polars, pyarrow = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    columns = {"b": [1.5, None, 3.0], "a": [1, 2, 3], "kind": ["x", None, "y"]}
    expected = table_from_frame(pd.DataFrame(columns)).digest
    for data in (polars.DataFrame(columns), polars.LazyFrame(columns), pyarrow.table(columns)):
        assert table_from_frame(data).digest == expected
    assert list(table_from_frame(polars.Series("mass", [1.0, 2.0])).frame) == ["mass"]


def test_an_array_and_a_bare_frame_stand_for_one_another(rng):
    values = rng.random((5, 2))
    array, frame = table_from_frame(values), table_from_frame(pd.DataFrame(values))
    assert (list(array.frame), list(frame.frame)) == (["x1", "x2"], ["0", "1"])
    assert frame.with_columns_named_like(["x2"]).digest == array.digest
    assert array.with_columns_named_like(["0", "1"]).digest == frame.digest
    assert array.with_columns_named_like(["x1"]) is array
