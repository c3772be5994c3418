import numpy as np
import pytest
from flowutils import transforms

import nlpmix_core
from nlpmix_core.errors import InputError
from nlpmix_core.files.reading import read_table
from nlpmix_core.files.spillover import read_spillover
from nlpmix_core.files.table import table_from_frame
from nlpmix_core.preparation.columns import default_columns
from nlpmix_core.preparation.gates import BoxGate, PolygonGate, RangeGate
from nlpmix_core.preparation.recipe import Recipe, apply_recipe, default_recipe
from nlpmix_core.preparation.transforms import Transform
from tests.fcs_files import fcs, stained

TRUE = np.random.default_rng(0).uniform(1, 5000, (50, 2))
SPILLED = TRUE @ [[1, 0.25], [0.1, 1]]


@pytest.mark.parametrize("keyword", ["$SPILLOVER", "SPILL", "$SPILL"])
def test_compensation_matches_channels_by_name(keyword):
    table = read_table(fcs(SPILLED, 64, "D", keywords={keyword: "2,FL2-A,FL1-A,1,0.1,0.25,1"}))
    for _ in range(2):
        np.testing.assert_allclose(apply_recipe(table, Recipe("file")).frame, TRUE)
    np.testing.assert_allclose(apply_recipe(table, Recipe()).frame, SPILLED)


def test_an_uploaded_matrix_replaces_the_files():
    table = read_table(fcs(SPILLED, 64, "D", keywords={"SPILL": "2,FL1-A,FL2-A,1,0.5,0.5,1"}))
    matrix = read_spillover(b",FL1-A,FL2-A\nFL2-A,10,100\nFL1-A,100,25\n")
    np.testing.assert_allclose(apply_recipe(table, Recipe(matrix)).frame, TRUE)


def test_compensated_values_are_left_alone():
    names = ["Comp-A", "Comp-B"]
    table = read_table(fcs(TRUE, 64, "D", names=names, keywords={"SPILL": "2,Comp-A,Comp-B,1,0.5,0.5,1"}))
    prepared = apply_recipe(table, Recipe("file"))
    np.testing.assert_allclose(prepared.frame, TRUE)
    assert "already compensated" in prepared.notes[0]


def test_defaults_for_flow_and_mass():
    flow = read_table(stained(300))
    recipe = default_recipe(flow)
    assert default_columns(flow) == ("FSC-A", "SSC-A", "FITC-A", "PE-A")
    assert (recipe.compensation, {one.column: one.kind for one in recipe.transforms}) == (
        "file",
        {"FITC-A": "logicle", "PE-A": "logicle"},
    )
    mass = read_table(fcs(TRUE, names=["Nd142Di", "Sm147Di"], keywords={"$CYT": "CyTOF"}))
    assert {(one.kind, one.cofactor) for one in default_recipe(mass).transforms} == {("asinh", 5)}


@pytest.mark.parametrize("kind", ["asinh", "logicle", "log"])
def test_a_transform_inverts_and_labels_its_axis_in_original_units(kind):
    transform = Transform("x", kind)
    np.testing.assert_allclose(transform.inverse(transform.forward(TRUE)), TRUE, rtol=1e-6)
    positions, labels = transform.ticks(*transform.forward([1, 2e5]))
    assert transform.inverse(positions[labels.index("10⁴")]) == pytest.approx(1e4)


def test_gates_apply_in_sequence_on_the_scale_they_were_drawn_on():
    x, y = np.random.default_rng(0).uniform(1, 100, (2, 2000))
    triangle = PolygonGate("x", "y", ((0, 0), (2, 0), (0, 100)), Transform("x", "log"))
    gates = (RangeGate("x", 3), BoxGate("x", "y", (90, 0), (5, 95)), triangle)
    prepared = apply_recipe(table_from_frame({"x": x, "y": y}), Recipe(gates=gates))
    expected = (x >= 3) & (x <= 90) & (y >= 5) & (y <= 95) & (np.log10(x) / 2 + y / 100 < 1)
    np.testing.assert_array_equal(prepared.kept, expected)
    assert [step.remaining for step in prepared.steps[::2]] == [(x >= 3).sum(), expected.sum()]


def test_piled_events_can_be_set_aside():
    values = np.minimum(np.random.default_rng(0).integers(1, 1200, (400, 2)), 1023)
    table = read_table(fcs(values, 16, "I", keywords={"$P1R": 1024}))
    np.testing.assert_array_equal(apply_recipe(table, Recipe(drop_piled=("FL1-A",))).kept, values[:, 0] < 1023)


@pytest.mark.parametrize(("width", "decades"), [(0, 4.5), (0.5, 4.5), (2, 4.5), (0.5, 1), (1, 12)])
def test_logicle_of_many_events_matches_flowutils(width, decades):
    values = 30 * np.sinh(np.random.default_rng(0).normal(0, 4, 120_000))
    exact = transforms.logicle(values, None, t=262144, m=decades, w=width, a=0)
    assert Transform("x", "logicle", width=width, decades=decades).forward(values) == pytest.approx(exact, abs=2e-7)


@pytest.mark.parametrize(("option", "text"), [("transform", "asinh:200"), ("gate", "10:20")])
def test_a_step_with_no_column_is_shown_how_to_write_it(option, text):
    with pytest.raises(InputError, match=f"is not a {option}. Write it as in CD"):
        nlpmix_core.fit(np.random.default_rng(0).normal(size=(30, 2)), **{option: text})
