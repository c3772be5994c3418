"""Recognising samples, conditions and pairs, in a table's columns and in the names of files."""

import numpy as np
import pandas as pd
import pytest

from nlpmix_core import InputError
from nlpmix_core.experiments.design import design_of, in_order
from nlpmix_core.experiments.file_names import guessed_columns
from nlpmix_core.files.table import table_from_frame


def cells(**columns):
    """Twenty rows for each sample that the columns describe."""
    frame = pd.DataFrame({name: list(values) for name, values in columns.items()})
    frame = frame.loc[frame.index.repeat(20)].reset_index(drop=True)
    return table_from_frame(frame.assign(area=np.random.default_rng(0).normal(size=len(frame))))


def test_replicate_one_of_two_conditions_is_two_samples_and_no_pair():
    table = cells(Condition=["drug"] * 3 + ["DMSO"] * 3, Replicate=[1, 2, 3] * 2)
    design = design_of(table, ["area"])
    assert (len(design.names), design.condition, design.pair, design.levels) == (6, "Condition", None, ["DMSO", "drug"])
    assert design_of(table, ["area"], pair="Replicate").pair == "Replicate"
    assert design_of(table, ["area"], reference="drug").levels == ["drug", "DMSO"]
    assert design_of(table, ["area"], sample_by=["none"]) is None


@pytest.mark.parametrize("name", ["Patient", "donor_id", "Subject"])
def test_a_person_is_the_pair(name):
    design = design_of(cells(**{name: "ABCABC", "Treatment": "xxxyyy"}), ["area"])
    assert (len(design.names), design.condition, design.pair) == (6, "Treatment", name)


def test_several_wells_of_one_mouse_are_one_sample():
    design = design_of(cells(Mouse="aabbccdd", Well=range(1, 9), Genotype="wwwwkkkk"), ["area"])
    assert design.conditions == tuple("wwkk")


def test_rows_that_are_individuals_have_no_samples():
    frame = pd.DataFrame({"Mouse ID": range(101, 141), "Treatment": list("ab") * 20, "mass": np.linspace(20, 30, 40)})
    assert design_of(table_from_frame(frame), ["mass"]) is None


def test_impossible_choices_name_their_remedy():
    table = cells(Condition="aabb", Replicate=[1, 2, 1, 2])
    with pytest.raises(InputError, match="Choose from “a”"):
        design_of(table, ["area"], reference="c")
    with pytest.raises(InputError, match="both the condition and the pair"):
        design_of(table, ["area"], condition="Condition", pair="Condition")


def test_doses_are_in_order_of_size():
    assert in_order(["50 nM", "0", "500 nM", "5 nM", "50 nM"]) == ["0", "5 nM", "50 nM", "500 nM"]


@pytest.mark.parametrize(
    ("names", "conditions", "others"),
    [
        (["ctrl_1", "ctrl_2", "LPS_1", "LPS_2"], ["ctrl", "ctrl", "LPS", "LPS"], []),
        (["WT1", "WT2", "KO1", "KO2"], ["WT", "WT", "KO", "KO"], []),
        (["x_DMSO_rep1", "x_DMSO_rep2", "x_drug_rep1"], ["DMSO", "DMSO", "drug"], ["replicate"]),
        (["patient 1 pre", "patient 1 post", "patient 2 pre"], ["pre", "post", "pre"], ["patient"]),
        (["0312_PBS_M1_001", "0312_PBS_M2_002", "0312_IL15_M3_003"], ["PBS", "PBS", "IL15"], ["replicate"]),
        (["x_HD01_Pre_1", "x_HD01_IL15_2", "x_HD02_Pre_3", "x_HD02_IL15_4"], ["Pre", "IL15"] * 2, ["subject"]),
        (["K1 sham", "K2 sham", "K3 cut", "K4 cut"], ["sham", "sham", "cut", "cut"], ["replicate"]),
        (["IL2_1", "IL2_2", "IL15_1", "IL15_2"], ["IL2", "IL2", "IL15", "IL15"], []),
        (["Tube_001", "Tube_002", "Tube_003"], None, ["replicate"]),
    ],
)
def test_the_design_is_guessed_from_names(names, conditions, others):
    guessed = guessed_columns(names)
    assert (guessed.pop("condition", None), list(guessed)) == (conditions, others)
