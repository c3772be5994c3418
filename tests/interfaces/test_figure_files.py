"""Figures as files: what the user may change, their numbers, and what a failure costs."""

import io
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest

import nlpmix_core
from benchmarks.tables import path_of
from nlpmix_core.analysis.assignment import Grouping, assign
from nlpmix_core.cli import main
from nlpmix_core.figures import panels, style
from nlpmix_core.figures.look import PALETTES, Look, axis_labels, lettered, names
from nlpmix_core.figures.numbers import numbers
from nlpmix_core.figures.static import render
from nlpmix_core.files.table import table_from_frame
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.outputs import downloads
from nlpmix_core.wording.methods import methods_paragraph

AWKWARD = "<b>$x_1$</b> & *y*"


@pytest.fixture(scope="module")
def mice():
    rng, treated = np.random.default_rng(0), np.arange(80) >= 50
    measured = {"mass": rng.normal(25 + 10 * treated), "IL-6": rng.lognormal(1 + 4 * treated, 0.8)}
    return pd.DataFrame(measured).assign(Treatment=np.where(treated, AWKWARD, "chow"), Sex=rng.choice(["F", "M"], 80))


@pytest.fixture(scope="module")
def portrait(mice):
    result = nlpmix_core.fit(mice, transform="IL-6=log", comparison=False)
    return Portrait(assign(table_from_frame(mice), result, Grouping()))


def texts(svg):
    return [text.strip() for text in ElementTree.parse(io.BytesIO(svg)).getroot().itertext() if text.strip()]


def test_a_figure_has_no_title_marks_its_log_axis_and_keeps_its_text(portrait):
    figure = panels.picture(portrait)
    svg = render(figure, "svg")
    assert "IL-6, log scale" in texts(svg)
    assert figure[0][0] not in texts(svg)
    assert b"Arial" in svg
    assert b"/FontFile2" in render(figure, "pdf")  # TrueType, which editors treat as text


def test_the_title_labels_names_size_and_palette_change(portrait):
    figure = panels.picture(portrait)
    label, name = (found([figure[0][1]])[0] for found in (axis_labels, names))
    svg = render(figure, "svg", look=Look(AWKWARD, 12, "Muted", {label: "Body mass", name: f"{AWKWARD}!"}))
    assert {AWKWARD, "Body mass", f"{AWKWARD}!"} <= set(texts(svg))
    assert not {label, name} & set(texts(svg))
    assert PALETTES["Muted"][0].lower().encode() in svg
    assert style.COLOURS[0].lower().encode() not in svg
    assert b"12px" in svg


def test_a_figures_numbers_are_in_the_users_units(portrait, mice):
    drawn = numbers(panels.picture(portrait))
    np.testing.assert_allclose(np.sort(drawn["y"]), np.sort(mice["IL-6"]), rtol=1e-4)


@pytest.mark.parametrize("make", [panels.individuals, panels.cluster_profiles, panels.box_plots, panels.heat_map])
def test_each_figure_names_the_columns_and_has_its_numbers(portrait, make):
    (figure,) = make(portrait)
    assert all(any(name in text for text in texts(render([figure], "svg"))) for name in ("mass", "IL-6"))
    assert len(numbers([figure])) >= 4


def test_the_heat_map_has_bars_for_the_other_columns(portrait):
    shown = " ".join(texts(render(panels.individuals(portrait), "svg")))
    assert all(word in shown for word in ("Cluster", "Treatment", "Sex", AWKWARD))


def test_the_users_matplotlib_settings_change_nothing(portrait):
    usual = render(panels.picture(portrait), "png")
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black", "savefig.bbox": "tight"}):
        assert render(panels.picture(portrait), "png") == usual


def test_a_failed_figure_costs_no_table_and_another_tables_analysis_is_named(tmp_path, monkeypatch, capsys):
    def fail(*_):
        raise RuntimeError("no font")

    monkeypatch.setattr(downloads, "render", fail)
    for name in ("faithful", "galaxies"):
        main(["fit", str(path_of(name)), "--no-comparison", "--out", str(tmp_path)])
    said = capsys.readouterr().err
    assert "groups.svg could not be made" in said
    assert said.count("This replaces the analysis of “faithful.csv”") == 1
    assert len(pd.read_csv(tmp_path / "labels.csv")) == nlpmix_core.load(tmp_path / "analysis.nlpmix").n == 82


def test_the_methods_paragraph_is_short_and_says_what_was_done_to_which_columns(portrait):
    result = portrait.assignment.result
    paragraph = methods_paragraph(result, None, portrait)
    assert all(
        words in paragraph
        for words in ("on mass and IL-6", "2 clusters (probability over 99%), of 50 and 30", "Treatment and Sex by χ²")
    )
    assert ("log transformation of IL-6." in paragraph) == (not result.clusters.scales)
    columns = tuple(f"a long name of a great many words {number}" for number in range(12))
    wordy = replace(result, settings=replace(result.settings, columns=columns))
    assert "on 12 variables" in methods_paragraph(wordy)
    assert max(len(text.split()) for text in (paragraph, methods_paragraph(wordy))) <= 120


def test_panels_of_several_kinds_are_lettered_as_their_legend_is(portrait):
    (boxes,), (picture,) = panels.box_plots(portrait), panels.picture(portrait)
    titled, legend = lettered([picture, boxes, boxes])
    assert [title[:3] for title, _ in titled] == ["(a)", "(b)", "(c)"]
    assert legend.startswith("(a) Each point")
    assert legend.count("Each box") == legend.count("(b, c) Each box") == 1
    assert lettered([boxes, boxes]) == ([boxes, boxes], style.legend_of([boxes]))
