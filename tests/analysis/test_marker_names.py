import numpy as np
import pandas as pd
import pytest

from nlpmix_core.meaning.markers import suggested_names, telling_pairs


def populations(*centres, size=400):
    labels = np.repeat(np.arange(len(centres)), size)
    noise = np.random.default_rng(0).normal(0, 1, (len(labels), len(centres[0])))
    return np.array(centres)[labels] + noise, labels


def test_signs_are_true_and_idle_channels_are_left_out():
    markers = ["FSC-A", "CD45", "CD3", "CD4", "CD8"]
    names = suggested_names(*populations((0, 9, 8, 8, 0), (0, 9, 8, 0, 8), (8, 9, 0, 0, 0)), markers)
    assert {"CD3+", "CD4+"} <= set(names[0].split()) <= {"CD3+", "CD4+", "CD8−"}
    assert {"CD3+", "CD8+"} <= set(names[1].split()) <= {"CD3+", "CD8+", "CD4−"}
    assert "CD3−" in names[2]
    assert "FSC" not in names[2]


def test_levels_and_scatter_appear_only_where_signs_fail():
    assert suggested_names(*populations((0,), (12,), (17,)), ["CD56"]) == ["CD56−", "CD56 dim", "CD56 hi"]
    assert suggested_names(*populations((0, 5), (8, 5)), ["SSC-A", "CD4"]) == ["SSC-A lo", "SSC-A hi"]


def test_an_artefact_far_below_zero_or_far_above_does_not_set_the_level():
    under = suggested_names(*populations((-30, 0), (0, 0), (0, 9), (8, 9)), ["CCR5", "CD3"])
    assert ["CCR5+" in name for name in under] == [False, False, False, True]
    over = suggested_names(*populations((0, 0), (0, 9), (0, 20), (8, 9), (60, 9)), ["CD57", "CD3"])
    assert "CD57−" not in over[3]


@pytest.mark.parametrize("seed", range(20))
def test_names_are_always_distinct(seed):
    rng = np.random.default_rng(seed)
    values, labels = populations(*rng.choice([0, 3, 8], (rng.integers(1, 12), 3)), size=rng.integers(1, 50))
    labels[labels == 1] = -1
    names = suggested_names(values, labels, ["a", "b", "c"])
    assert len(set(names)) == len(telling_pairs(values, labels)) == labels.max() + 1


def test_the_pair_may_be_telling_only_together():
    values, labels = populations((0, 0, 0, 0), (0, 8, 0, 8), (0, 0, 0, 8), (0, 8, 0, 0))
    assert [set(pair) for pair in telling_pairs(values, labels // 2)] == [{1, 3}, {1, 3}]


def test_the_experts_populations_get_their_textbook_markers(shared):
    events = pd.read_csv(shared / "gated" / "mouse_lymphocytes.csv")
    labels, gates = pd.factorize(events.pop("truth"))
    names = dict(zip(gates, suggested_names(events.to_numpy(), labels, list(events)), strict=True))
    textbook = {
        "B cells": {"CD19+"},
        "CD4 T cells": {"CD3+", "CD4+"},
        "CD8 T cells": {"CD3+", "CD8+"},
        "gd T cells": {"CD3+", "TCRgd+"},
        "NK cells": {"NK1.1+", "CD3−"},
        "NK T cells": {"NK1.1+", "CD3+"},
    }
    for gate, signs in textbook.items():
        assert signs <= set(names[gate].split())


def test_names_do_not_depend_on_where_a_scale_puts_zero():
    values, labels = populations((-30, 0), (0, 0), (0, 9), (8, 9))
    markers = ["CCR5", "CD3"]
    assert suggested_names(values + 50, labels, markers, zeros=50) == suggested_names(values, labels, markers)


def test_a_name_has_at_most_four_markers_however_many_neighbours_are_alike():
    values, labels = populations(np.zeros(7), *(2 * np.eye(7)))
    names = suggested_names(values, labels, [f"CD{number}" for number in range(7)])
    assert len(set(names)) == 8
    assert max(name.count("CD") for name in names) <= 4


def test_a_population_is_shown_on_a_marker_that_it_has():
    # The last is parted best by lacking the first two markers, but is known by the third.
    values, labels = populations((12, 0, 0), (0, 12, 0), (12, 12, 4), (0, 0, 4))
    assert telling_pairs(values, labels)[3][0] == 2


@pytest.mark.parametrize("seed", range(40))
def test_no_negative_population_is_brighter_than_a_dim_one(seed):
    rng = np.random.default_rng(seed)
    centres = 5 + rng.uniform(0, 4, (7, 3)) + 15 * (rng.random((7, 3)) < 0.25)
    values, labels = populations(*centres, size=100)
    names = suggested_names(values, labels, ["A", "B", "C"])
    for column, marker in enumerate("ABC"):
        medians = [np.median(values[labels == label, column]) for label in range(7)]
        negative, dim = (
            [m for m, name in zip(medians, names, strict=True) if marker + s in name] for s in ("−", " dim")
        )
        assert max(negative, default=-np.inf) < min(dim, default=np.inf)


def test_a_population_whose_median_is_the_lowest_is_not_called_dim():
    values, labels = populations((0, 9), (12, 9), (12, 0))
    values[:160, 0] += 12  # two in five are bright, so the first is not plainly negative
    assert suggested_names(values, labels, ["CD7", "CD3"])[0] == "CD3+ CD7 lo"


def test_blood_cells_get_their_usual_names():
    cells = [(9, 9, 0, 0, 0), (9, 0, 11, 0, 0), (9, 0, 11, 8, 0), (0, 0, 0, 8, 0), (0, 4.5, 0, 0, 9)]
    *_, killer, monocyte = suggested_names(*populations(*cells), ["CD3", "CD4", "CD8", "CD56", "CD14"])
    assert (killer, monocyte) == ("CD56+ CD3−", "CD14+ CD4 dim")


def test_a_population_is_drawn_on_the_markers_of_its_name():
    markers = ["CD19", "CD25", "CD4", "CD8"]
    values, labels = populations((9, 0, 0, 0), (0, 0, 9, 0), (0, 0, 0, 9), (0, 9, 9, 0))
    assert suggested_names(values, labels, markers)[3] == "CD25+ CD4+"
    assert sorted(telling_pairs(values, labels, markers=markers)[3]) == [1, 2]
