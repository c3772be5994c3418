"""However a spillover matrix is laid out, compensation gives the true values or is refused."""

import numpy as np
import pytest

from nlpmix_core import InputError
from nlpmix_core.files.exports import to_fcs
from nlpmix_core.files.reading import read_table
from nlpmix_core.files.spillover import read_spillover
from nlpmix_core.preparation.recipe import Recipe, apply_recipe, default_recipe
from tests.fcs_files import DATA_START, fcs

NAMES = ["FL1-A", "FL2-A", "FL3-A"]
MATRIX = np.array([[1, 0.25, 0.02], [0.05, 1, 0.15], [0, 0, 1]])
TRUE = np.random.default_rng(0).uniform(1, 5000, (50, 3))


def text(matrix, rows=(), columns=NAMES, mark=","):
    lines = [[""] * bool(rows) + list(columns)]
    lines += [[*rows[i : i + 1], *map(str, row)] for i, row in enumerate(matrix)]
    return "\n".join(mark.join(line) for line in lines).encode()


def keyword(matrix):
    return ",".join(["3", *NAMES, *(f"{value:g}" for value in matrix.ravel())])


def recorded(values=TRUE @ MATRIX, **keywords):
    return read_table(fcs(values, 64, "D", keywords=keywords))


def gating_ml():
    def dimensions(names):
        return "".join(f'<d:fcs-dimension d:name="{name}"/>' for name in names)

    rows = ("".join(f'<t:coefficient t:value="{value}"/>' for value in row) for row in MATRIX)
    spectra = "".join(f"<t:spectrum>{row}</t:spectrum>" for row in rows)
    lists = f"<t:fluorochromes>{dimensions('abc')}</t:fluorochromes><t:detectors>{dimensions(NAMES)}</t:detectors>"
    return f"<t:spectrumMatrix>{lists}{spectra}</t:spectrumMatrix>".encode()


WIDER = np.block([[MATRIX, np.full((3, 1), 0.1)]])
LAYOUTS = {
    "no row names": text(MATRIX),
    "rows in another order": text(MATRIX[[2, 0, 1]]),
    "rows named by dye, in another order": text(MATRIX[[2, 0, 1]], ["APC", "FITC", "PE"]),
    "numbered rows": text(MATRIX, ["1", "2", "3"]),
    "percentages": text(100 * MATRIX, NAMES, mark=";"),
    "fewer dyes than detectors": text(MATRIX[[1, 0]], ["FL2-A", "FL1-A"]),
    "fewer dyes, unnamed": text(MATRIX[:2]),
    "a detector that the data lack": text(WIDER, NAMES, [*NAMES, "FL9-A"]),
    "the inverse": text(np.linalg.inv(MATRIX), NAMES),
    "FlowJo's names": text(MATRIX, [f"{name} :: CD4" for name in NAMES], [f"Comp-{name}" for name in NAMES]),
    "FlowJo 9": b"My matrix\r<\t>\r" + text(MATRIX, mark="\t").replace(b"\n", b"\r"),
    "Gating-ML": gating_ml(),
}
REFUSED = {
    "rows under the wrong names": text(MATRIX[[2, 0, 1]], NAMES),
    "columns under the wrong names": text(MATRIX[:, [2, 0, 1]], NAMES),
    "no diagonal": text(MATRIX - np.eye(3), NAMES),
    "more rows than columns": text(MATRIX[:2].T, NAMES, NAMES[:2]),
    "cut-off XML": gating_ml()[:-30],
    "XML with entities": b'<!DOCTYPE a [<!ENTITY b "c">]>' + gating_ml(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_gives_the_true_values(layout):
    np.testing.assert_allclose(apply_recipe(recorded(), Recipe(read_spillover(LAYOUTS[layout]))).frame, TRUE)


@pytest.mark.parametrize("layout", REFUSED)
def test_a_doubtful_matrix_is_refused(layout):
    with pytest.raises(InputError, match="matrix"):
        read_spillover(REFUSED[layout])


@pytest.mark.parametrize("value", [keyword(MATRIX[[1, 2, 0]]), keyword(MATRIX).replace(".", ",")])
def test_the_files_own_matrix_is_put_right(value):
    table = recorded(SPILL=value)
    np.testing.assert_allclose(apply_recipe(table, Recipe("file")).frame, TRUE)


@pytest.mark.parametrize("segment", ["|SPILL|{}|", "SPILL|{}|", "$SPILLOVER|{}", " |SPILL|{}|", "/SPILL/{}/"])
def test_a_matrix_in_a_supplemental_text(segment):
    extra = segment.format(keyword(MATRIX)).encode()
    start = DATA_START + TRUE.nbytes
    content = fcs(TRUE, 64, "D", keywords={"$BEGINSTEXT": start, "$ENDSTEXT": start + len(extra) - 1})
    np.testing.assert_array_equal(read_table(content + extra).spillover.matrix, MATRIX)


@pytest.mark.parametrize(
    ("values", "keywords"),
    [
        (np.arcsinh(TRUE / 150), {}),
        (np.column_stack([np.arcsinh(TRUE[:, 0] / 150), TRUE[:, 1:]]), {"transformation": "custom"}),
        (TRUE * 0.8, {"transformation": "custom", "$P1R": 4096, "$P2R": 4096, "$P3R": 4096}),
    ],
)
def test_transformed_values_are_not_compensated(values, keywords):
    for table in (recorded(values, SPILL=keyword(MATRIX), **keywords), recorded(values, **keywords)):
        assert default_recipe(table).transform_of("FL1-A") is None
        np.testing.assert_array_equal(apply_recipe(table, Recipe(read_spillover(text(MATRIX)))).frame, values)
        assert "already transformed" in table.notes[0]


def test_raw_values_are_compensated_whatever_flowcore_wrote():
    assert default_recipe(recorded(SPILL=keyword(MATRIX), transformation="custom")).compensation == "file"


def test_an_export_carries_the_matrix_that_was_used():
    table = recorded(SPILL=keyword(MATRIX.T))
    exported = read_table(to_fcs(table, np.ones(50), compensation=read_spillover(text(MATRIX))))
    np.testing.assert_allclose(apply_recipe(exported, Recipe("file")).frame[NAMES], TRUE, atol=0.01)
    assert read_table(to_fcs(table, np.ones(50), compensation="none")).spillover is None
