"""What sets the clusters apart, and what else they follow."""

from html import escape

import streamlit as st

from nlpmix_core.dashboard import charts, widgets
from nlpmix_core.dashboard.sections import picture
from nlpmix_core.dashboard.workspace import Analysis, Workspace
from nlpmix_core.figures import panels, style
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
    with st.expander("The counts and tests behind this"):
        widgets.table(tables.relations(portrait), {"Strength": "%.2f", "Corrected p-value": "%.2g"})
        counted = [one.column for one in portrait.relations if one.counts is not None]
        if counted:
            known = analysis.draft.label if analysis.draft.label in counted else counted[0]
            label = widgets.choice(st.selectbox, "Count the rows by", known, options=counted, width=260)
            _agreement(workspace, portrait, label)


def heat_map(workspace: Workspace, portrait: Portrait) -> None:
    figures = workspace.memo("heat map", portrait, lambda: panels.heat_map(portrait))
    charts.titled(figures[0], "heat map")
    st.caption(captions.HEAT_MAP)
    charts.figure_downloads(figures, f"{portrait.assignment.table.stem}-differences")


def overview(workspace: Workspace, portrait: Portrait) -> None:
    """The picture, beside the heat map if there is one and it is narrow enough."""
    if not panels.has_heat_map(portrait):
        picture.explorable(workspace, portrait)
        return
    left, right = st.columns(2, gap="medium") if len(portrait.units) <= 6 else (st.container(), st.container())
    with left:
        picture.explorable(workspace, portrait)
    with right:
        heat_map(workspace, portrait)


def densities(workspace: Workspace, portrait: Portrait) -> None:
    if figures := workspace.memo("densities", portrait, lambda: panels.densities(portrait)):
        st.subheader("Each population on the markers that show it best", anchor=False)
        charts.panel_grid(figures, "densities", 3)
        st.caption("All other events are grey.")
        charts.figure_downloads(figures, f"{portrait.assignment.table.stem}-populations")


def columns(workspace: Workspace, portrait: Portrait) -> None:
    if len(portrait.units) < 2:
        return
    if portrait.counts:
        _telling_outcomes(workspace, portrait)
        return
    st.subheader("The columns that separate them best", anchor=False)
    positions = picture.ranked_columns(portrait)
    chosen = list(positions)[: panels.MOST_BOX_PLOTS]
    if len(positions) > len(chosen):
        chosen = widgets.choice(st.multiselect, "Columns to draw", chosen, options=list(positions), max_selections=12)
    shown = [positions[title] for title in chosen]
    if figures := workspace.memo("boxes", (portrait, tuple(shown)), lambda: panels.box_plots(portrait, shown)):
        charts.panel_grid(figures, "boxes", 3 if len(portrait.units) <= 8 else 2)
        st.caption(f"{captions.BOX_PLOTS} {NO_P_VALUES}")
        charts.figure_downloads(figures, f"{portrait.assignment.table.stem}-columns")
    with st.expander(f"Every column, ranked ({len(portrait.titles):,})"):
        ranked = workspace.memo("ranked", portrait, lambda: tables.ranked_columns(portrait))
        widgets.table(ranked.head(tables.ROWS_SHOWN), {"Separation (%)": "%.1f"})


def principal_components(portrait: Portrait) -> None:
    if reduction := portrait.reduction:
        st.subheader("The principal components that were fitted", anchor=False)
        st.markdown(captions.about_reduction(reduction))
        widgets.table(tables.principal_components(reduction), {"Variance (%)": "%.1f"}, height="content")


def _agreement(workspace: Workspace, portrait: Portrait, label: str) -> None:
    found = workspace.memo("agreement", (portrait, label), lambda: populations.agreement(portrait.assignment, label))
    widgets.table(found.counts.rename_axis(label), hide_index=False, width="content")
    st.caption(
        f"{found.matched:.0%} of rows agree, once each value is paired with its best {portrait.word}. The adjusted "
        f"Rand index is {found.adjusted_rand:.2f}, where 1 is perfect and 0 is chance."
    )


def _telling_outcomes(workspace: Workspace, portrait: Portrait) -> None:
    if len(portrait.titles) > 2:
        st.subheader(f"What marks each {portrait.word}", anchor=False)
        st.caption("The words or outcomes most clearly in excess, and how many times their rate in the other rows.")
        telling = workspace.memo("telling", portrait, lambda: populations.telling_outcomes(portrait.assignment))
        widgets.table(telling, height="content")
