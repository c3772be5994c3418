"""The methods paragraph, the legends and the findings say what was done, in the words of the user's field."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nlpmix_core
from benchmarks.tables import path_of
from nlpmix_core.analysis.assignment import Grouping, assign
from nlpmix_core.figures import panels
from nlpmix_core.figures.static import render
from nlpmix_core.figures.style import legend_of
from nlpmix_core.files.options import ReadOptions
from nlpmix_core.files.reading import read_table
from nlpmix_core.files.table import table_from_frame
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.wording import captions, sentences
from nlpmix_core.wording.full_methods import full_methods
from nlpmix_core.wording.methods import methods_paragraph
from tests.fcs_files import stained, stained_experiment


def portrait_of(data, table, **options):
    return Portrait(assign(table, nlpmix_core.fit(data, comparison=False, **options), Grouping()))


def paragraph_of(portrait):
    return methods_paragraph(portrait.assignment.result, None, portrait)


@pytest.fixture(scope="module")
def blood(tmp_path_factory):
    path = tmp_path_factory.mktemp("fcs") / "blood.fcs"
    path.write_bytes(stained())
    return path


@pytest.fixture(scope="module")
def mice():
    rng, cage = np.random.default_rng(0), np.arange(48) // 4
    fat = cage >= 7
    frame = pd.DataFrame({"a": rng.normal(20 + 9 * fat), "b": rng.normal(20 + 9 * fat)})
    frame = frame.assign(Diet=np.where(fat, "fat", "chow"), Cage=[f"c{one}" for one in cage], Sex=["F", "M"] * 24)
    return portrait_of(frame, table_from_frame(frame))


def test_a_cytometrists_paragraph_gives_the_compensation_the_gates_and_the_scale(blood):
    gated = portrait_of(blood, read_table(blood), gate="FSC-A=60000:", rows=1000)
    result, paragraph = gated.assignment.result, paragraph_of(gated)
    assert (
        "after compensation (acquisition matrix), gating (FSC-A) and logicle transformation of the markers" in paragraph
    )
    top, widths, decades = re.search(r"T=(\S+), W=(\S+), M=([\d.]+)", paragraph).groups()
    used = [one.width for one in result.recipe.transforms]
    assert (float(top), float(decades)) == (262144, 4.5)
    assert sorted({float(width) for width in widths.split("–")}) == pytest.approx(sorted(set(used)), abs=0.005)
    figures = [*panels.picture(gated), *panels.individuals(gated), *panels.valleys(gated.assignment)]
    said = [paragraph, legend_of(figures), sentences.verdict(result), *result.notes, *(title for title, _ in figures)]
    assert not re.findall(r"\b(?:row|individual|observation)s?\b", " ".join(said), re.IGNORECASE)


def test_a_matrix_that_was_not_applied_is_admitted(blood):
    paragraph = paragraph_of(
        portrait_of(blood, read_table(blood), compensate="none", transform=["CD4=asinh:200", "CD8=asinh:200"])
    )
    assert "3,600 uncompensated events" in paragraph
    assert "(cofactor 200)" in paragraph


def test_legends_give_the_sizes_under_any_names(mice):
    for make in (panels.picture, panels.individuals, panels.box_plots, panels.heat_map, panels.cluster_profiles):
        assert "Clusters 1 and 2 hold 28 and 20 observations." in legend_of(make(mice.named(("Lean", "Obese"))))


def test_a_cage_within_a_diet_is_not_a_second_finding(mice):
    said = {one.column: captions.finding(mice, one) for one in mice.relations}
    assert "each “Cage” has one “Diet”" in said["Cage"]
    assert captions.clearest(mice).startswith("“Diet”")
    assert "those of one “Cage” as independent" in captions.clearest(mice)
    assert "Diet (n = 28 and 20)" in legend_of(panels.related_classes(mice))
    assert "100% of “chow” are in Cluster 1" in said["Diet"]
    assert "no sign of a relation (adjusted p = 1.00)" in said["Sex"]
    assert "Monte Carlo p-values for sparse tables" in paragraph_of(mice)


def test_samples_are_named_in_the_picture_and_their_names_give_their_groups(tmp_path):
    rng, names = np.random.default_rng(0), [f"{group}_{number}" for group in ("WT", "KO") for number in range(1, 7)]
    means = np.outer(rng.lognormal(5, 1.5, 6000), np.ones(12))
    means[:1000, 6:] *= 5
    counts = pd.DataFrame(rng.negative_binomial(30, 30 / (30 + means)), columns=names).add_prefix("Gene", axis=0)
    counts.rename_axis("gene").to_csv(path := tmp_path / "counts.csv")
    portrait = portrait_of(path, read_table(path, options=ReadOptions(transpose=True)), transpose=True)
    (relation,) = portrait.relations
    assert sorted(relation.counts.to_numpy().tolist()) == [[0, 6], [6, 0]]
    assert list(relation.counts.index) == ["WT", "KO"]  # the control first
    assert relation.p_value == pytest.approx(stats.fisher_exact([[6, 0], [0, 6]]).pvalue, abs=0.002)
    ((_, figure),) = panels.picture(portrait)
    assert figure.layout.xaxis.title.text.startswith("Principal component 1")
    assert sorted(note.text for note in figure.layout.annotations) == sorted(names)
    assert "12 samples on 5,000 of 6,000 features (the most variable, excluding low counts)" in paragraph_of(portrait)
    heat_map = panels.individuals(portrait)
    assert "Of 5,000 variables, the 40 with the largest share" in legend_of(heat_map)
    assert all(name.encode() in render(heat_map, "svg", 89) for name in names)
    assert "reach a count of 10" in full_methods(portrait.assignment.result)


@pytest.mark.parametrize(
    ("chances", "error", "said"),
    [
        ((0.1, 0.448, 0.452), 0.001, "2 or 3 (45% and 45%)"),
        ((0.1, 0.4, 0.5), 0.03, "2 or 3 (40% and 50%)"),
        ((0.1, 0.4, 0.5), 0.001, "3 (50%, against 40% for 2)"),
        ((0.6, 0.2, 0.2), 0.001, "1 (60%; 40% above 1)"),
        ((0.1, 0.2, 0.7), 0.001, "3 (70%)"),
        ((0.0, 0.0, 1.0), 0.0, "3 (over 99%)"),
    ],
)
def test_a_near_tie_is_not_reported_as_a_choice(chances, error, said):
    result = SimpleNamespace(by_k=pd.DataFrame({"prob_local": chances, "se_local": error}, index=[1, 2, 3]))
    assert sentences.choice_of(result, "local") == said


def test_the_comparison_says_who_hit_the_limit_and_sets_only_like_beside_like():
    both, unequal = (nlpmix_core.fit(path_of("faithful"), max_k=3, covariance=form) for form in ("both", "unequal"))
    assert "AIC says 3 (the upper limit)" in sentences.comparison(both)
    assert ("sBIC" in sentences.comparison(both), "sBIC" in sentences.comparison(unequal)) == (False, True)


def test_the_paragraph_of_a_crowded_experiment_still_has_120_words(tmp_path):
    stained_experiment(tmp_path)
    result = nlpmix_core.fit(tmp_path, comparison=False, gate="FSC-A=60000:", rows=2000, clusters=2)
    doubts = ("the data show no valley between clusters 1 and 2, which may be one",)
    paragraph = methods_paragraph(replace(result, clusters=replace(result.clusters, stragglers=9, doubts=doubts)))
    assert len(paragraph.split()) <= 120
    wanted = ("compensation", "gating", "logicle", "2019", "We chose 2", "9 outliers", "doubtful", "paired t tests")
    assert all(words in paragraph for words in wanted)


def test_a_criterion_that_chose_a_spike_says_so():
    values = np.append(np.random.default_rng(0).normal(size=100), [5, 5.01, 5.02])
    result = nlpmix_core.fit(pd.DataFrame({"x": values}), max_k=3, covariance="unequal")
    assert sentences.criterion_choice(result, "bic") == "2 (one component has only 3 points)"
    assert "BIC chose 2 (one component has only 3 points)" in full_methods(result)
