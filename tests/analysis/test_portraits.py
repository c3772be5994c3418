"""The clusters in words, figures and files."""

import html
import re
import struct
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nlpmix_core
from nlpmix_core.analysis.assignment import Grouping, assign
from nlpmix_core.families.mixture import Mixture
from nlpmix_core.figures import labelled, mixtures, panels, static, views
from nlpmix_core.files.table import table_from_frame
from nlpmix_core.meaning import populations
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.outputs.downloads import Files
from nlpmix_core.wording import sentences

pytestmark = pytest.mark.slow
HOSTILE = "<a href='x'>$x$</a>"


def portrait_of(frame, names=(), **options):
    result = nlpmix_core.fit(frame, max_k=3, effort="quick", **options)
    return Portrait(assign(table_from_frame(frame), result, Grouping(names=names)))


@pytest.fixture(scope="module")
def animals():
    """Two diets that differ in sugar alone, a skewed column, and one typing error."""
    rng = np.random.default_rng(0)
    fed = np.repeat([0, 1], [120, 80])
    frame = pd.DataFrame(
        {
            "Animal ID": [f"<b>A{row}" for row in range(200)],
            "diet": np.array(["lean", HOSTILE])[fed],
            "sex": rng.choice(["F", "M"], 200),
            "heat (°C)": rng.normal(37, 0.4, 200),
            "sugar (mM)": rng.normal(8 + 7 * fed, 1),
            "hormone": np.exp(rng.normal(3, 1.2, 200)),
        }
    )
    frame.loc[7, "heat (°C)"] = 370
    return frame, portrait_of(frame, ("", HOSTILE))


def test_the_words_name_what_was_built_in(animals):
    _, portrait = animals
    assert portrait.sentences == ["Lower sugar.", "Higher sugar."]
    verdicts = {one.column: one.verdict for one in portrait.relations}
    assert verdicts == {"diet": "the clusters follow it closely", "sex": "no sign of a relation"}


def test_a_typing_error_is_marked_and_does_not_squeeze_the_plot(animals):
    _, portrait = animals
    figure = labelled.rows(views.of_columns(portrait, (0, 1)), portrait)
    (stragglers,) = (trace for trace in figure.data if trace.name.startswith("Stragglers"))
    assert "Animal ID &lt;b&gt;A7<br>Straggler" in stragglers.hovertext
    assert max(stragglers.x) < figure.layout.xaxis.range[1] < 41


def test_an_axis_on_a_learned_scale_reads_in_the_users_units(animals):
    frame, portrait = animals
    ((_, figure),) = panels.box_plots(portrait, [2])
    positions, labels = figure.layout.yaxis.tickvals, figure.layout.yaxis.ticktext
    ten = positions[labels.index("10")]
    drawn = np.concatenate([trace.y for trace in figure.data if trace.mode == "markers"])
    assert (drawn < ten).sum() == (frame["hormone"][portrait.labels >= 0] < 10).sum()


def test_the_report_holds_the_meaning_and_users_text_stays_text(animals):
    _, portrait = animals
    page = Files(portrait.assignment, portrait.assignment.grouping).makers()["report.html"]().decode()
    for words in ("2 distinct clusters", "Higher sugar.", "no sign of a relation", "no p-values", "Higher is better"):
        assert words in page
    assert html.escape(HOSTILE) in page
    assert "<a " not in page


def test_brief_labels_leave_out_only_the_components(animals):
    frame, portrait = animals
    brief, full = (
        Files(portrait.assignment, Grouping(), brief=brief)
        .makers()["labels.csv"]()
        .decode("utf-8-sig")
        .split("\r\n")[0]
        for brief in (True, False)
    )
    assert brief.split(",") == [*frame, "cluster", "population", "cluster_probability"]
    assert {"group", "uncertainty", "prob_1", *brief.split(",")} <= set(full.split(","))


@pytest.mark.parametrize("millimetres", [static.ONE_COLUMN, static.TWO_COLUMNS])
def test_figures_have_a_journals_width_and_no_number_on_its_side(animals, millimetres):
    _, portrait = animals
    figures = panels.heat_map(portrait) + panels.picture(portrait)
    pixels = struct.unpack(">I", static.render(figures, "png", millimetres)[16:20])[0]
    points = re.search(rb"MediaBox \[ 0 0 ([\d.]+)", static.render(figures, "pdf", millimetres))[1]
    assert (pixels / 300, float(points) / 72) == pytest.approx([millimetres / 25.4] * 2, abs=0.01)
    turned = re.findall(r"rotate\(-90[^>]*>([^<]*)", static.render(figures, "svg", millimetres).decode())
    assert turned
    assert all(re.search("[a-z]", text) for text in turned)


def test_no_ring_is_clipped(animals):
    plane = views.of_columns(animals[1], (0, 1))
    wide = Mixture("normal", np.ones(1), np.zeros((1, 3)), 900 * np.eye(3)[None])
    figure = mixtures.fit_over_rows(plane, wide, [0])
    for axis in (figure.layout.xaxis, figure.layout.yaxis):
        assert axis.range[0] < -30 * 5.991**0.5 < 30 * 5.991**0.5 < axis.range[1]


def test_a_frequency_table_is_described_like_its_individuals():
    rng = np.random.default_rng(1)
    lengths = pd.Series(np.r_[rng.normal(20, 3, 300), rng.normal(45, 3, 200)].round(), name="length")
    tallied = portrait_of(lengths.value_counts().rename("fish").reset_index(), weights="fish")
    summary = populations.summary(tallied.assignment)
    assert summary["Rows"].tolist() == [300, 200]
    assert summary["Median length"].tolist() == [lengths[:300].median(), lengths[300:].median()]
    ((_, figure),) = panels.picture(tallied)
    assert sum(trace.y.sum() for trace in figure.data if trace.type == "bar") == 500


def test_clusters_of_many_columns_are_described_in_those_columns():
    values = np.random.default_rng(2).normal(size=(40, 2000))
    values[:25, :150] += 3
    portrait = portrait_of(pd.DataFrame(values).add_prefix("gene"))
    assert set(portrait.contrasts.ranking[:100]) <= set(range(150))
    assert re.match(r"Higher gene\d+, gene\d+, gene\d+ and 1[45]\d more\.", portrait.sentences[0])


def test_a_figure_that_leaves_the_page_keeps_its_key_and_its_doubt():
    rng = np.random.default_rng(3)
    near = pd.DataFrame(rng.normal(size=(600, 2)) + np.repeat([[0, 0], [4, 0]], 300, axis=0), columns=["x", "y"])
    portrait = portrait_of(near)
    assert b"Hollow: under 80% sure" in static.render(panels.picture(portrait), "svg")
    result = portrait.assignment.result
    doubted = replace(result, clusters=replace(result.clusters, doubts=("no valley",)))
    assert [b"doubtful" in static.render(panels.cluster_counts(one), "svg") for one in (result, doubted)] == [0, 1]


def test_methods_that_all_reach_the_limit_are_not_said_to_agree():
    five = pd.DataFrame({"x": np.random.default_rng(0).normal(np.repeat(np.arange(5) * 10, 100))})
    portrait = portrait_of(five)
    assert "may not really agree" in sentences.comparison(portrait.assignment.result)
    titles = [title for title, _ in panels.choices(Portrait(portrait.assignment, for_components=True))]
    assert all(title.endswith("k = 3, upper limit") for title in titles)


def test_clusters_that_differ_in_proportion_have_an_axis_named_for_it():
    rng = np.random.default_rng(0)
    sizes = rng.normal(30, 6, (300, 1)) + rng.normal(0, 0.3, (300, 3))
    sizes[:150] += [1.5, -1.5, 0]
    title = views.separating(portrait_of(pd.DataFrame(sizes, columns=["length", "width", "depth"]))).titles[0]
    assert title in ("Discriminant 1 (more length, less width)", "Discriminant 1 (more width, less length)")


def test_overlapping_counts_are_described_by_the_estimate_and_say_why_their_rows_differ():
    successes = np.random.default_rng(0).binomial(12, np.repeat([0.35, 0.6], [6000, 4000]))
    portrait = portrait_of(pd.DataFrame({"boys": successes}), family="binomial", trials=12)
    estimate, own = map(float, re.findall(r"0\.\d+", portrait.sentences[1]))
    assert estimate == pytest.approx(0.6, abs=0.02)
    assert own == pytest.approx(successes[portrait.labels == 1].mean() / 12, abs=0.001)
    assert own > 0.64
