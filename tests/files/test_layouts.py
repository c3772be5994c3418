"""Where the data lie in a file: headers, footers, blocks, plates, and what is packed around them."""

import gzip
import io
import re
import struct
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from nlpmix_core import InputError
from nlpmix_core.files import exports, limits, spelling
from nlpmix_core.files.reading import read_table
from nlpmix_core.files.sheets import extents
from nlpmix_core.files.table import ReadOptions

VALUES = np.random.default_rng(0).normal([20, 50], [3, 6], (30, 2)).round(2)
ROWS = "".join(f"m{number},{length},{mass}\n" for number, (length, mass) in enumerate(VALUES, 1))
TABLE = "mouse,length,mass\n" + ROWS
NUMBERED = " ,Label,length,mass\n" + "".join(f"{n},a.tif,{a},{b}\n" for n, (a, b) in enumerate(VALUES, 1))
MEANS = ",".join(f"{mean:.2f}" for mean in VALUES.mean(axis=0))
PLATE = np.random.default_rng(1).random((8, 12)).round(3)


def read(text, name="t.csv", **options):
    return read_table(text if isinstance(text, bytes) else text.encode(), name, ReadOptions(**options))


def measurements(table):
    return table.frame[["length", "mass"]].to_numpy().tolist()


def grid(values, corner="", margin="", end=""):
    header = margin + ",".join([corner, *map(str, range(1, values.shape[1] + 1))])
    lines = [margin + ",".join([chr(65 + at), *map(str, row)]) + end for at, row in enumerate(values)]
    return "\n".join([header, *lines]) + "\n"


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as package:
        for name, content in members.items():
            package.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        TABLE + "Mean,20,50\nSE,1,2\n",
        TABLE + "\nSEM,1,2\n",
        TABLE + "N,30,30\nAverage (all),20,50\nStdDev,3,6\n%CV,15,12\nLower 95% CI,19,48\nRange,9,20\n",
        TABLE + "Mean ± SD,20 ± 3,50 ± 6\n",
        TABLE + "count,30,30\nmean,20,50\nstd,3,6\nmin,1,2\n25%,1,2\n50%,1,2\n75%,1,2\nmax,1,2\n",
        TABLE + "Mean,20,50\nSD,3,6\nOutliers removed,0,1\n",
        TABLE + "\nMean,20,50\n\nMeasured by Ann,,\n",
        TABLE + "\nStatistic,length,mass\nMean,20,50\nSD,3,6\nMin,1,2\nMax,30,70\n",
        TABLE + f",{MEANS}\n,3,6\n",
        TABLE + f"\nAll mice,{MEANS}\n",
        NUMBERED + "31,Mean,20,50\n32,SD,3,6\n33,Min,1,2\n34,Max,30,70\n",
        "length,mass\n" + "".join(f"{a},{b}\n" for a, b in VALUES) + f"\n{MEANS}\n",
        "length,mass,\n" + "".join(f"{a},{b},\n" for a, b in VALUES) + "20.5,50.5,mean\n3.5,6.5,sd\n",
    ],
    ids=lambda text: text[-25:],
)
def test_summary_rows_are_not_data(text):
    assert measurements(read(text)) == VALUES.tolist()


def test_the_summaries_below_each_treatment_are_not_data():
    lines = ["mouse,length,mass"]
    for part in np.split(VALUES, 3):
        lines += [f"m,{length},{mass}" for length, mass in part]
        lines += ["Mean,{:.2f},{:.2f}".format(*part.mean(axis=0)), "SD,3,6", ""]
    assert measurements(read("\n".join(lines))) == VALUES.tolist()


@pytest.mark.parametrize("last", ["Max,20,50\n", "SD,20,50\n" * 3, "m31,20,50\n\nm32,21,52\n", "N,20,50\n"])
def test_a_name_like_a_summary_is_still_data(last):
    assert len(read(TABLE + last).frame) == 30 + last.count(",") // 2


@pytest.mark.parametrize(
    "names", ["sample,400,410,420", "id,0.5,1,2", "line,0.1,0.3,1,3,10", "gene,24,6,48", ",2019,2020,2021", "x,1,2,3"]
)
@pytest.mark.parametrize("places", [0, 2])
def test_numbers_as_column_names(names, places):
    values = np.random.default_rng(2).normal(100, 20, (20, names.count(",")))
    lines = [",".join([f"s{at}", *(f"{value:.{places}f}" for value in row)]) for at, row in enumerate(values)]
    table = read("\n".join([names, *lines]))
    assert (len(table.frame), list(table.frame)[1:]) == (20, names.split(",")[1:])
    assert len(read("\n".join(lines)).frame) == 20


@pytest.mark.parametrize("gap", ["NaN", "", "NA", "n.d."])
@pytest.mark.parametrize("gaps", [1, 7, 450])
def test_no_header_over_leading_gaps(gap, gaps):
    lines = [f"01/03/2024,{at // 60}:{at % 60:02}:00,{gap if at < gaps else 20 + at % 7 / 10}" for at in range(1000)]
    table = read("\n".join(lines))
    assert (len(table.frame), table.frame["column 3"].count()) == (1000, 1000 - gaps)


@pytest.mark.parametrize("first", ["m0,dead,dead", "m0,escaped,sick", "m0,,", "m0,dead,4.5", "m0,lost,lost\nm00,x,y"])
def test_a_first_row_of_failed_readings_is_not_the_header(first):
    table = read(f"mouse,length,mass\n{first}\n{ROWS}")
    assert (list(table.frame), len(table.frame)) == (["mouse", "length", "mass"], 31 + first.count("\n"))


@pytest.mark.parametrize("form", ["{} ± 1.0", "{}±0.25", "{} +/- 1", "{} ± 1.0 mg", "{} (1.25)"])
@pytest.mark.parametrize("delimiter", [",", "\t", ";"])
def test_a_value_with_its_error(form, delimiter):
    lines = [delimiter.join(["m", form.format(length), form.format(mass)]) for length, mass in VALUES]
    text = "\n".join([delimiter.join(["mouse", "length", "mass"]), *lines])
    table = read(text.replace(".", ",") if delimiter == ";" else text)
    assert measurements(table) == VALUES.tolist()
    assert (
        form[-2:].replace(".", "," if delimiter == ";" else ".") in exports.with_columns(table, pd.DataFrame()).mass[0]
    )


def test_a_column_that_is_mostly_beyond_a_limit_is_numeric():
    table = read("id,level\n" + "s,<0.5\n" * 90 + "s,failed\n" * 4 + "s,1.5\ns,2.5\n")
    assert (table.numeric_columns, table.detected["Header"]) == (("level",), "line 1")
    assert "90 values known only to lie beyond a limit" in table.notes[0]


def test_units_are_kept():
    assert read("mouse,length,mass\n-,(mm),g\n" + ROWS, average_by="mouse").units == {"length": "mm", "mass": "g"}
    assert read("id,dose\na,12 mg\nb,13 mg\nc,9 mg\n").units == {"dose": "mg"}


def test_limits():
    cells = ["<1.5", ">= 500", "≤0,5", "<2 ng/mL", "<LOD", "n.d.", "<1,000"]
    expected = [("<", 1.5), (">", 500), ("<", 0.5), ("<", 2), None, None, ("<", 1000)]
    assert [spelling.parse_limit(cell) for cell in cells] == expected


def test_notes_count_rows_as_the_spreadsheet_does():
    lines = ["A title", "", *TABLE.splitlines()]
    lines.insert(9, "")
    lines[14] = "m0,oops,50"
    table = read("\n".join(lines))
    assert "“oops” in row 15" in " ".join(table.notes)
    numbers = [number for number, line in enumerate(lines, 1) if line.startswith("m") and line[1].isdigit()]
    assert [table.row_number(position) for position in range(30)] == numbers
    some = table.take(np.arange(0, 30, 2))
    assert [some.row_number(position) for position in range(15)] == numbers[::2]
    assert some.row_number(some.stray_cells[0].rows[0]) == 15


SWAPPED = "mouse,mass,length\n" + "".join(f"t{n},{mass},{length}\n" for n, (length, mass) in enumerate(VALUES))


@pytest.mark.parametrize("between", ["\nTreated\n", "Treated,,\n", "\n", "", "Mean,20,50\n\n\nTreated\n"])
def test_blocks_with_the_same_names_are_joined_by_name(between):
    assert measurements(read("Control\n" + TABLE + between + SWAPPED)) == 2 * VALUES.tolist()


def test_a_header_with_other_names_begins_another_table():
    table = read(TABLE + "mouse,glucose,insulin\n" + "".join(ROWS.splitlines(keepends=True)[:9]))
    assert (measurements(table), len(table.blocks)) == (VALUES.tolist(), 2)


def test_a_summary_below_a_single_column():
    text = "length\n" + "\n".join(map(str, VALUES[:, 0])) + "\nAvg.\n20.5\nSD\n3.5\n"
    assert read(text).frame["length"].tolist() == VALUES[:, 0].tolist()


def test_one_block_can_be_chosen():
    text = "Control\n" + TABLE + "\nTreated\n" + SWAPPED
    assert read(text).frame["table"].tolist() == ["Control"] * 30 + ["Treated"] * 30
    for wanted in ("treated", 2):
        table = read(text, block=wanted)
        assert (table.block, table.blocks, table.frame["mouse"][0]) == ("Treated", ("Control", "Treated"), "t0")
    with pytest.raises(InputError, match="Control"):
        read(text, block="absent")


def test_the_results_are_read_among_an_instruments_sections():
    cycles = "well,cycle,signal\n" + "".join(f"A1,{cycle},{cycle / 7:.3f}\n" for cycle in range(200))
    text = f"Run,demo\nGain,50\n\n[Cycles]\n{cycles}[Results]\n{TABLE}\n[Notes]\nkey,text\na,b\nc,d\ne,f\n"
    table = read(text)
    assert (measurements(table), table.blocks) == (VALUES.tolist(), ("Cycles", "Results", "Notes"))
    assert len(read(text, block="Cycles").frame) == 200


def test_tables_side_by_side():
    pairs = zip(TABLE.splitlines(), SWAPPED.splitlines(), strict=True)
    table = read("Control,,,,Treated,,\n" + "\n".join(f"{left},,{right}" for left, right in pairs))
    assert (measurements(table), table.blocks) == (2 * VALUES.tolist(), ("Control", "Treated"))


@pytest.mark.parametrize("beside", [["what,value", "Mean,20.5", "SD,3.5"], ["what,value", *["Dose,1.5"] * 6]])
def test_a_small_table_beside_the_data_is_not_part_of_it(beside):
    lines = [f"{line},,{beside[at] if at < len(beside) else ','}" for at, line in enumerate(TABLE.splitlines())]
    assert list(read("\n".join(lines)).frame) == ["mouse", "length", "mass"]


def test_an_empty_column_or_row_within_a_table_does_not_split_it():
    lines = [line.replace(",", ",,", 1) for line in TABLE.splitlines()]
    lines[10:10] = ["", "m0,,sick,escaped"]
    table = read("\n".join(lines))
    assert (table.blocks, table.frame.shape) == ((), (31, 3))


@pytest.mark.parametrize(
    "text",
    [
        grid(PLATE),
        "Reader,M200\nWavelength,450\n\n" + grid(PLATE, "<>") + "\nEnd time,12:00\n",
        grid(PLATE, margin=",", end=",450"),
        grid(PLATE).partition("\n")[2],
        "\n".join(",".join(map(str, row)) for row in PLATE),
        "Plate:,P1\n" + re.sub("(?m)^[A-H]", "", grid(PLATE)).replace("\n,", "\n,,").replace(",1,", ",Temp,1,", 1),
        "Layout\n" + grid(np.full((8, 12), "SPL")) + "\nOD\n" + grid(PLATE),
    ],
    ids=["plain", "settings", "margins", "no header", "bare", "no letters", "layout"],
)
def test_a_plate_is_read_as_wells(text):
    table = read(text)
    assert table.frame["value"].tolist() == PLATE.ravel().tolist()
    assert table.frame["well"][13] == "B2"


def test_several_plates_and_the_grid_itself():
    text = "OD450\n" + grid(PLATE) + "\nOD600\n" + grid(np.ones((16, 24)))
    assert (read(text).blocks, len(read(text, block="OD600").frame)) == (("OD450", "OD600"), 384)
    assert read(grid(PLATE), plate="grid").frame.shape == (8, 13)


def test_packed_files():
    frame = pd.DataFrame(VALUES, columns=["length", "mass"], index=pd.Index(list("ab") * 15, name="sex"))
    workbook = exports.to_excel({"s": frame})
    for name, content in {
        "t.csv.gz": gzip.compress(TABLE.encode()),
        "t.zip": zipped({"data/t.csv": TABLE, "__MACOSX/._t.csv": "x", "README.txt": "About"}),
        "t.xlsx.zip": zipped({"t.xlsx": workbook}),
        "t.parquet": frame.to_parquet(),
    }.items():
        table = read(content, name)
        assert (measurements(table), table.stem) == (VALUES.tolist(), "t")
        with pytest.raises(InputError, match="cut off"):
            read(content[:-30], name)
    assert table.frame["sex"].tolist() == list("ab") * 15
    with pytest.raises(InputError, match=r"a\.csv.*b\.csv"):
        read(zipped({"a.csv": TABLE, "b.csv": TABLE}))


def test_nothing_unpacks_past_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 50_000)
    text = b"a\n" + b"1\n" * 50_000
    for content in (gzip.compress(text), zipped({"t.csv": text}), pd.DataFrame({"a": np.ones(50_000)}).to_parquet()):
        with pytest.raises(InputError, match="unpacked"):
            read(content)


@pytest.mark.parametrize(
    ("content", "extension", "remedy"),
    [
        (b"$FL2@(#) SPSS", "sav", "SPSS.*Export"),
        (b"<stata_dta><header>", "dta", "Stata.*export delimited"),
        (b"\x72\x02\x01\x00\x02\x00", "dta", "Stata"),
        (bytes(12) + b"\xc2\xea\x81\x60\xb3\x14", "sas7bdat", "SAS.*proc export"),
        (b"HEADER RECORD*******LIBRARY HEADER", "xpt", "SAS"),
        (gzip.compress(b"X\n\0\0\0\3"), "rds", "R data.*write.csv"),
        (gzip.compress(b"RDX3\nX\n"), "RData", "R data"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_statistical_packages_are_refused_by_name(content, extension, remedy):
    for given, name in ((content, "data"), (b"anything", f"data.{extension}")):
        with pytest.raises(InputError, match=remedy):
            read(given, name)


def test_a_stray_cell_not_far_from_the_table_is_read_past():
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([["length", "mass"], *VALUES.tolist()]):
            sheet.write_row(at, 0, row)
        sheet.write(5000, 100, "x")
    assert measurements(read(buffer.getvalue())) == VALUES.tolist()


def _xlsb_cell(row, column):
    return struct.pack("<BBI", 0, 4, row) + struct.pack("<BBIId", 5, 16, column, 0, 1.5)


@pytest.mark.parametrize(
    ("part", "content"),
    [
        ("xl/worksheets/s.xml", b"<row r='1'><c r='A1'><v>1</v></c><c t='n' r='zz900000'><v>1</v></c></row>"),
        ("xl/worksheets/s.xml", b'<row r="900000">' + b"<c><v>1</v></c>" * 40 + b"</row>"),
        ("xl/worksheets/s.bin", _xlsb_cell(0, 0) + _xlsb_cell(900_000, 40)),
        (
            "content.xml",
            b'<table:table><table:table-row table:number-rows-repeated="900000"><table:table-cell office:value="1" '
            b'table:number-columns-repeated="40"/></table:table-row></table:table>',
        ),
    ],
    ids=["xlsx", "xlsx without addresses", "xlsb", "ods with repeats"],
)
def test_far_cells_are_found_however_they_are_written(part, content):
    with pytest.raises(InputError, match="row 900,00"):
        stand_in = extents.replacement(part, io.BytesIO(content), "book").decode()
        extents.check_sheet(re.search(f"{extents._STAND_IN}[^<]*", stand_in)[0], "book")
