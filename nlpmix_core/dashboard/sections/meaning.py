"""What sets the clusters apart, and what else they follow."""

from collections.abc import Callable
from html import escape

import streamlit as st

from nlpmix_core.dashboard import charts, widgets
from nlpmix_core.dashboard.sections import picture
from nlpmix_core.dashboard.workspace import Analysis, Workspace
from nlpmix_core.figures import panels, style
from nlpmix_core.figures.style import Panel
from nlpmix_core.files.exports import to_csv
from nlpmix_core.meaning import populations
from nlpmix_core.meaning.portrait import NO_P_VALUES, Portrait
from nlpmix_core.outputs import tables
from nlpmix_core.wording import captions

MOST_RELATIONS_SAID = 8
_CHIP = "color:white;font-weight:700;border-radius:4px;padding:0 .45em;margin-right:.5em;background:"


def sentences(workspace: Workspace, portrait: Portrait) -> None:
    lines = [
        f'<p style="margin:0 0 .5rem;overflow-wrap:anywhere"><span style="{_CHIP}{shade}">{mark}</span>'
        f"<b>{escape(entry.name)}</b> ({entry.size}). {escape(entry.sentence)}</p>"
        for entry in workspace.memo("entries", portrait, lambda: captions.entries(portrait))
        for mark, shade in [("×", style.GREY) if entry.unit is None else (entry.unit + 1, style.colour(entry.unit))]
    ]
    st.html("".join(lines))
    if about := captions.about_sentences(portrait):
        st.caption(about)


def relations(workspace: Workspace, analysis: Analysis, portrait: Portrait) -> None:
    if not portrait.relations:
        return
    st.subheader(f"Do the {portrait.word}s follow your other columns?", anchor=False)
    said = portrait.relations[:MOST_RELATIONS_SAID]
    lines = [f"- **{widgets.literal(one.column)}:** {widgets.literal(captions.finding(portrait, one))}" for one in said]
    st.markdown("\n".join(lines))
    st.caption(captions.about_relations(portrait))
    _show(workspace, portrait, "classes", panels.related_classes)
    with widgets.folded("The counts and tests behind this") as is_open:
        if is_open:
            _tests(workspace, analysis, portrait)


def _tests(workspace: Workspace, analysis: Analysis, portrait: Portrait) -> None:
    widgets.table(tables.relations(portrait), {"Strength": "%.2f", "Corrected p-value": "%.2g"})
    st.caption("Strength runs from 0 to 1: Cramér's V for categories, and its counterpart on ranks for numbers.")
    counted = [one.column for one in portrait.relations if one.counts is not None]
    if counted and not portrait.guesses_groups:
        known = analysis.draft.label if analysis.draft.label in counted else counted[0]
        label = widgets.choice(st.selectbox, "Count by", known, options=counted, width=260)
        _agreement(workspace, portrait, label)


def figures(workspace: Workspace, portrait: Portrait) -> None:
    """One at a time, so that the page stays calm and redraws quickly."""
    several, wide = len(portrait.units) > 1, len(portrait.titles) > 1
    offered = {
        "Populations": (_densities, portrait.of_markers and several and wide),
        "Picture": (picture.explorable, True),
        "Heat map": (_individuals, wide),
        "Medians": (_medians, several and wide and not portrait.counts),
        "Rates": (_medians, several and wide and portrait.counts),
        "Profiles": (_profiles, several and wide and not portrait.counts),
        "Box plots": (_box_plots, several and not portrait.counts),
        "Tables": (_tables, True),
    }
    title, tab = widgets.open_tab([title for title, (_, applies) in offered.items() if applies], "figures")
    with tab:
        offered[title][0](workspace, portrait)


def _show(workspace: Workspace, portrait: Portrait, key: str, make: Callable[[Portrait], list[Panel]]) -> None:
    charts.shown(workspace.memo(key, portrait, lambda: make(portrait)), key, portrait.assignment.table.stem)


def _densities(workspace: Workspace, portrait: Portrait) -> None:
    _show(workspace, portrait, "populations", panels.densities)


def _individuals(workspace: Workspace, portrait: Portrait) -> None:
    _show(workspace, portrait, "heat-map", panels.individuals)


def _medians(workspace: Workspace, portrait: Portrait) -> None:
    _show(workspace, portrait, "differences", panels.heat_map)


def _profiles(workspace: Workspace, portrait: Portrait) -> None:
    _show(workspace, portrait, "profiles", panels.cluster_profiles)


def _box_plots(workspace: Workspace, portrait: Portrait) -> None:
    positions = picture.ranked_columns(portrait)
    chosen = list(positions)[: panels.MOST_BOX_PLOTS]
    if len(positions) > len(chosen):
        chosen = widgets.choice(st.multiselect, "Columns to draw", chosen, options=list(positions), max_selections=12)
    shown = [positions[title] for title in chosen]
    drawn = workspace.memo("boxes", (portrait, tuple(shown)), lambda: panels.box_plots(portrait, shown))
    charts.shown(drawn, "columns", portrait.assignment.table.stem, NO_P_VALUES)


def _tables(workspace: Workspace, portrait: Portrait) -> None:
    table = portrait.assignment.table
    summary = workspace.memo("summary", portrait, lambda: tables.summary(portrait))
    widgets.table(summary, {"Percent": "%.1f%%", "Mean certainty": "%.3f"}, height="content")
    st.caption(
        f"Certainty is each {table.row_word}'s probability of its {portrait.word}. Under "
        f"{populations.UNSURE_BELOW:.0%} it is unsure."
    )
    if len(portrait.units) > 1:
        if portrait.counts:
            _telling_outcomes(workspace, portrait)
        st.subheader("Every column, ranked", anchor=False)
        ranked = workspace.memo("ranked", portrait, lambda: tables.ranked_columns(portrait))
        widgets.table(ranked.head(tables.ROWS_SHOWN), {"Separation (%)": "%.1f"})
        st.caption(captions.SEPARATION)
        widgets.download("Columns ranked (CSV)", lambda: to_csv(ranked), f"{table.stem}-columns.csv")
    if reduction := portrait.reduction:
        st.subheader("The principal components that were fitted", anchor=False)
        st.markdown(captions.about_reduction(reduction))
        widgets.table(tables.principal_components(reduction), {"Variance (%)": "%.1f"}, height="content")


def _agreement(workspace: Workspace, portrait: Portrait, label: str) -> None:
    found = workspace.memo("agreement", (portrait, label), lambda: populations.agreement(portrait.assignment, label))
    widgets.table(found.counts.rename_axis(label), hide_index=False, width="content")
    st.caption(
        f"{found.matched:.0%} of {portrait.assignment.table.row_word}s agree, under the best one-to-one pairing of "
        f"values with {portrait.word}s. The adjusted Rand index is {found.adjusted_rand:.2f}, where 1 is perfect "
        "and 0 is chance."
    )


def _telling_outcomes(workspace: Workspace, portrait: Portrait) -> None:
    if len(portrait.titles) > 2:
        st.subheader(f"What marks each {portrait.word}", anchor=False)
        st.caption("The words or outcomes most clearly in excess, and how many times their rate in the other rows.")
        telling = workspace.memo("telling", portrait, lambda: populations.telling_outcomes(portrait.assignment))
        widgets.table(telling, height="content")
