import io
import json

import flowio
import numpy as np
import pytest

from benchmarks.tables import THIRD_PARTY
from nlpmix_core import InputError
from nlpmix_core.files.exports import to_fcs
from nlpmix_core.files.reading import read_table
from nlpmix_core.files.table import ReadOptions
from tests.fcs_files import DATA_START, fcs, stained

VALUES = np.random.default_rng(0).integers(1, 250, (12, 3))
END = DATA_START + VALUES.size * 4 - 1
EXPECTED = THIRD_PARTY / "fcs" / "expected.json"
QUIRKS = {
    "doubles": {"bits": 64, "datatype": "D"},
    "big-endian floats": {"big": True},
    **{f"{bits}-bit integers": {"bits": bits, "datatype": "I"} for bits in (8, 10, 16, 24, 32)},
    "mixed widths": {"bits": [8, 24, 16], "datatype": "I"},
    "mixed widths, big-endian": {"bits": [32, 8, 24], "datatype": "I", "big": True},
    "end one too far": {"header": (DATA_START, END + 1), "keywords": {"$ENDDATA": END + 1}},
    "end one short": {"header": (DATA_START, END - 1), "keywords": {"$ENDDATA": END - 1}},
    "blank header offsets": {"header": ("", "")},
    "zero header offsets": {"header": (0, 0)},
    "header offsets of nines": {"header": (99999999, 99999999)},
    "no $BEGINDATA": {"version": "2.0", "keywords": {"$BEGINDATA": None, "$ENDDATA": None}},
    "empty values": {"keywords": {"$P1E": "", "$COM": "", "$P2S": "", "$SRC": "x"}},
    "text that is not UTF-8": {"keywords": {"$P1S": b"5 \xb5m"}},
}


@pytest.mark.parametrize("quirk", QUIRKS)
def test_a_quirk_changes_no_value(quirk):
    np.testing.assert_array_equal(read_table(fcs(VALUES, **QUIRKS[quirk])).frame, VALUES)


@pytest.mark.parametrize(
    ("quirk", "used"),
    [
        ({"header": (100, 100 + END - DATA_START)}, "TEXT"),
        ({"header": (DATA_START, END + 5000)}, "TEXT"),
        ({"keywords": {"$ENDDATA": END - 40}}, "HEADER"),
        ({"keywords": {"$BEGINDATA": DATA_START - 8, "$ENDDATA": END - 8}}, "HEADER"),
    ],
)
def test_disagreeing_offsets_are_settled_and_reported(quirk, used):
    table = read_table(fcs(VALUES, **quirk))
    np.testing.assert_array_equal(table.frame, VALUES)
    assert f"The {used}'s offsets were used" in " ".join(table.notes)


def test_values_are_masked_then_scaled():
    keywords = {"$P1R": 1024, "$P1E": "4,0", "$P2G": 2, "$P3R": 1024}
    table = read_table(fcs(VALUES + np.array([0, 0, 2**15]), 16, "I", keywords=keywords))
    np.testing.assert_allclose(
        table.frame, np.column_stack([10 ** (VALUES[:, 0] / 256), VALUES[:, 1] / 2, VALUES[:, 2]])
    )


def test_events_may_come_before_the_keywords():
    data = VALUES.astype("<f4").tobytes()
    end = 57 + len(data)
    text = fcs(VALUES, keywords={"$BEGINDATA": 58, "$ENDDATA": end})[64:DATA_START].rstrip()
    header = "FCS3.0    " + "".join(f"{offset:>8}" for offset in (end + 1, end + len(text), 58, end, 0, 0))
    np.testing.assert_array_equal(read_table(header.encode() + data + text).frame, VALUES)


def test_packed_bits():
    bits = "".join(f"{value:010b}" for value in VALUES.ravel())
    packed = int(bits, 2).to_bytes(len(bits) // 8, "big")
    np.testing.assert_array_equal(read_table(fcs(VALUES, 10, "I", big=True, data=packed)).frame, VALUES)


def test_several_data_sets():
    content = fcs(VALUES, keywords={"$NEXTDATA": END + 1}) + fcs(VALUES[:5] + 1)
    np.testing.assert_array_equal(read_table(content, options=ReadOptions(dataset=2)).frame, VALUES[:5] + 1)
    with pytest.raises(InputError, match="no data set 3"):
        read_table(content, options=ReadOptions(dataset=3))


def test_repeated_names_and_markers():
    table = read_table(fcs(VALUES, names=["A", "A", "B"], keywords={"$P3S": "CD4"}))
    assert [table.label(name) for name in table.frame] == ["A", "A_2", "B (CD4)"]


@pytest.mark.parametrize("content", [fcs(VALUES)[:-5], fcs(VALUES)[:200], fcs(VALUES, keywords={"$TOT": 10**12})])
def test_a_file_short_of_its_events_is_refused(content):
    with pytest.raises(InputError, match=r"cut off|does not fit"):
        read_table(content)


def test_an_export_reads_back_in_flowio():
    table = read_table(stained(200))
    population = np.arange(240) % 3
    exported = flowio.FlowData(io.BytesIO(to_fcs(table, population, ["a|b/c", "=1"])))
    np.testing.assert_array_equal(exported.as_array(preprocess=False), np.column_stack([table.frame, population]))
    assert exported.pnn_labels == [*table.frame.columns, "Population"]
    assert read_table(to_fcs(table, population)).spillover == table.spillover


@pytest.mark.parametrize(
    "entry", json.loads(EXPECTED.read_text()) if EXPECTED.exists() else [], ids=lambda entry: entry["file"]
)
def test_real_instruments(entry, cli):
    command = ("inspect", EXPECTED.parent / entry["file"], "--dataset", entry["dataset"], "--json")
    if "refuse" in entry:
        assert "cut off" in cli(*command, code=2)
        return
    found, medians = cli(*command), entry["medians"]
    if (entry["file"], entry["dataset"]) == ("coulter_two_data_sets.lmd", 2):
        # This data set states no gain. The listed SS median is halved by the first data set's $P2G, which
        # fcsparser carries over; the standard has each data set stand alone. FlowIO gives the truth here.
        with pytest.warns(UserWarning, match="offset"):
            second = flowio.read_multiple_data_sets(str(command[1]), ignore_offset_error=True)[1]
        assert "p2g" not in second.text
        medians = [medians[0], np.median(second.as_array()[:, 1]), *medians[2:]]
    assert found["rows"] == entry["rows"]
    for column, name, median in zip(found["columns"], entry["channels"], medians, strict=True):
        assert column["name"].startswith(name.strip())
        assert median is None or column["median"] == pytest.approx(median, rel=1e-3, abs=1e-9)
