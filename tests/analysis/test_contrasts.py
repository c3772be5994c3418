"""What sets clusters apart, from arrays of values and labels."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from benchmarks.tables import table
from nlpmix_core.meaning import contrasts, projection, relations

THIRDS = np.repeat([0, 1, 2], 40)


def test_separation_is_the_share_of_variance_that_anova_gives():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(120, 4)) + np.outer(THIRDS, [0, 3, 1, 0.3])
    values[rng.random(values.shape) < 0.15] = np.nan
    with_stragglers = np.vstack([values, np.full((2, 4), 1e6)])
    found = contrasts.contrast(with_stragglers, np.r_[THIRDS, -1, -1], 3)
    members = [values[cluster == THIRDS] for cluster in range(3)]
    ratio = stats.f_oneway(*members, nan_policy="omit").statistic * 2 / (np.isfinite(values).sum(axis=0) - 3)
    np.testing.assert_allclose(found.separation, ratio / (1 + ratio))
    np.testing.assert_allclose(found.centres, [np.nanmedian(rows, axis=0) for rows in members])
    assert found.ranking[:2].tolist() == [1, 2]


def test_a_close_relation_names_the_categories_that_it_does_not_part():
    diets = pd.Series(np.array(["Chow", "Fat", "Toxin"])[THIRDS])
    assert relations.relate({"Diet": diets}, THIRDS // 2, 2)[0].not_parted() == {0: ["Chow", "Fat"]}
    assert relations.relate({"Diet": diets}, THIRDS, 3)[0].not_parted() == {}


def test_a_trivial_difference_stays_pale_and_unsaid():
    rng = np.random.default_rng(1)
    means = np.array([[37.0, 8, 40, 5], [37.0, 12, 40, 5], [37.1, 8, 80, 5]])
    found = contrasts.contrast(means[THIRDS] + rng.normal(size=(120, 4)) * [0.5, 1, 8, 0], THIRDS, 3)
    assert np.abs(found.differences[:, [0, 3]]).max() < 0.5
    assert found.differences[[1, 2], [1, 2]] == pytest.approx([4, 5], abs=0.8)
    said = contrasts.sentences(found, ["heat", "glucose", "ALT", "fixed"], "ABC")
    assert said[1:] == ["Higher glucose.", "Higher ALT."]
    assert said[0].endswith("Compared with B: lower glucose. Compared with C: lower ALT.")


def test_two_clusters_are_described_as_opposites():
    halves = np.repeat([0, 1], 50)
    values = np.random.default_rng(2).normal(size=(100, 8)) + np.outer(halves, [9, 8, 7, 3, 3, -4, 0, 0])
    found = contrasts.contrast(values, halves, 2)
    first, second = contrasts.sentences(found, "abcdefgh", "AB")
    assert (first, second) == ("Lower a, b, c and 2 more; higher f.", "Higher a, b, c and 2 more; lower f.")


def test_clusters_that_stand_out_alike_are_told_apart():
    labels = np.repeat(range(5), 30)
    values = np.random.default_rng(7).normal(size=(150, 1)) + 9 * labels[:, None]
    assert contrasts.sentences(contrasts.contrast(values, labels, 5), ["size"], "ABCDE")[3:] == [
        "Higher size. Compared with E: lower size.",
        "Higher size. Compared with D: higher size.",
    ]


def test_among_many_columns_lucky_ones_are_not_named():
    halves = np.repeat([0, 1], 20)
    values = np.random.default_rng(6).normal(size=(40, 2000))
    values[:20, 0] += 5
    found = contrasts.contrast(values, halves, 2)
    assert (np.abs(found.between(0, 1)) > contrasts.CLEAR_DIFFERENCE).sum() > 20
    assert contrasts.sentences(found, [f"gene {j}" for j in range(2000)], "AB")[0] == "Higher gene 0."


def test_the_first_direction_for_two_clusters_is_fishers():
    flowers = table("iris").iloc[50:]
    points, labels = flowers.iloc[:, :4].to_numpy(), np.repeat([0, 1], 50)
    coordinates = points @ projection.separating_directions(points, labels)
    fisher = LinearDiscriminantAnalysis().fit_transform(points, labels)[:, 0]
    assert abs(np.corrcoef(coordinates[:, 0], fisher)[0, 1]) > 0.9999
    assert abs(np.corrcoef(coordinates.T)[0, 1]) < 0.01


def test_no_two_kinds_of_crab_coincide_in_the_plane():
    crabs = table("crabs")
    points, labels = crabs.select_dtypes("number").to_numpy(), pd.factorize(crabs["class"])[0]
    coordinates = points @ projection.separating_directions(points, labels)
    centres = [coordinates[labels == kind].mean(axis=0) for kind in range(4)]
    assert min(np.linalg.norm(one - other) for one, other in combinations(centres, 2)) > 2.5


def test_a_plane_is_found_that_shows_every_corner_of_a_cube():
    corners = 12.0 * np.array(list(product((0, 1), repeat=3)))
    labels = np.repeat(range(8), 100)
    points = corners[labels] + np.random.default_rng(3).normal(size=(800, 3))
    seen = corners @ projection.separating_directions(points, labels)
    assert min(np.linalg.norm(one - other) for one, other in combinations(seen, 2)) > 5


def test_unfitted_columns_against_scipy():
    rng = np.random.default_rng(4)
    frame = pd.DataFrame(
        {
            "sex": rng.choice(["F", "M"], 120),
            "age": np.where(rng.random(120) < 0.1, np.nan, rng.normal(size=120) + 0.6 * THIRDS),
            "diet": np.array(["chow", "fat", "toxin"])[THIRDS],
            "remark": [f"note {row}" for row in range(120)],
            "lab": "here",
        }
    )
    diet, age, sex = relations.relate(dict(frame.items()), THIRDS, 3)
    assert (diet.column, diet.strength, diet.verdict) == ("diet", pytest.approx(1), "the clusters follow it closely")
    ages = [frame.age[cluster == THIRDS].dropna() for cluster in range(3)]
    assert age.p_value == pytest.approx(2 * stats.kruskal(*ages).pvalue)
    assert sex.p_value == pytest.approx(stats.chi2_contingency(pd.crosstab(frame.sex, THIRDS)).pvalue)
    assert sex.verdict == "no sign of a relation"
    assert diet.detail("ABC").startswith("100% of “chow” are in A; 100% of “fat” are in B")


def test_a_thin_table_gets_its_exact_probability():
    labels, sexes = np.repeat([0, 1], 5), pd.Series(list("FFFFMMMMMF"))
    (found,) = relations.relate({"sex": sexes}, labels, 2)
    assert found.p_value == pytest.approx(stats.fisher_exact([[4, 1], [1, 4]]).pvalue, abs=0.02)


def test_unrelated_columns_seldom_raise_an_alarm():
    rng = np.random.default_rng(5)
    alarms = 0
    for _ in range(40):
        columns = {f"c{j}": pd.Series(rng.integers(0, 2 if j % 2 else 99, 120)) for j in range(12)}
        alarms += any(relation.found for relation in relations.relate(columns, THIRDS, 3))
    assert alarms <= 5  # 2 are expected, and 18 with no correction


def test_a_negative_marker_that_is_lifted_a_little_is_not_called_higher():
    labels, names = np.repeat(np.arange(4), 500), ["CD3", "CD19", "CD56", "CD11b"]
    centres = 20 * np.eye(4)
    centres[3, :3] = 2  # autofluorescence
    found = contrasts.contrast(centres[labels] + np.random.default_rng(0).normal(size=(2000, 4)), labels, 4)
    assert "CD3" in contrasts.sentences(found, names, "ABCD")[3]
    of_markers = replace(found, least_share=contrasts.LEAST_SHARE_FOR_MARKERS)
    assert contrasts.sentences(of_markers, names, "ABCD")[3] == "Higher CD11b."


def test_treatments_keep_the_sheets_order_with_the_control_first():
    cells = pd.Series(["Low", "High", None, "Vehicle", "Low"])
    codes, names = relations.categories(cells)
    assert (names, codes.tolist()) == (["Vehicle", "Low", "High"], [1, 2, -1, 0, 1])
    assert relations.categories(pd.Series(["10 mg", "2 mg"]))[1] == ["2 mg", "10 mg"]
