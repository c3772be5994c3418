"""The rows in a plane of the user's choice."""

from collections.abc import Callable, Hashable
from functools import partial

import streamlit as st

from nlpmix_core.analysis.assignment import Assignment
from nlpmix_core.dashboard import charts, widgets
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.figures import labelled, panels, views
from nlpmix_core.figures.plane import Plane
from nlpmix_core.figures.style import Panel, legend_of
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.meaning.shares import Shares

BEST, PRINCIPAL, PAIRS, TWO = "Best separation", "Principal components", "Pairs", "Two columns"
MOST_COLUMNS_OFFERED = 500


def portrait_of(workspace: Workspace, unnamed: Assignment, names: tuple[str, ...]) -> Portrait:
    """What does not depend on the names is kept when they change."""
    key, earlier = workspace.memos.get("portrait", ((None,), None))
    known = earlier if isinstance(key, tuple) and key[0] is unnamed else Portrait(unnamed)
    return workspace.memo("portrait", (unnamed, names), lambda: known.named(names))


def shares_of(workspace: Workspace, portrait: Portrait) -> Shares | None:
    return workspace.memo("shares", portrait, lambda: Shares.of(portrait))


def default(workspace: Workspace, portrait: Portrait) -> list[Panel]:
    figures = workspace.memo("first picture", portrait, lambda: panels.picture(portrait))
    charts.titled(figures[0], "picture")
    return figures


def explorable(workspace: Workspace, portrait: Portrait) -> None:
    """With a choice of view and of colouring."""
    place = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        view, make_plane = choose_view(portrait, "clusters", pairs=True)
        column = _choose_colouring(portrait)

    def draw() -> list[Panel]:
        if view == PAIRS:
            return panels.pairs(portrait, column)
        return panels.picture(portrait, make_plane(), column)

    figures = workspace.memo("picture", (portrait, view, column), draw)
    with place:
        charts.titled(figures[0], "clusters")
    st.caption(widgets.literal(legend_of(figures) + " Point at a mark to see which one it is." * _has_names(portrait)))
    charts.figure_downloads(figures, f"{portrait.assignment.table.stem}-clusters")


def choose_view(portrait: Portrait, key: str, pairs: bool = False) -> tuple[Hashable, Callable[[], Plane | None]]:
    """What stands for the choice, and how to make its plane. None means that there was nothing to choose."""
    reduced = portrait.reduction is not None
    if not views.has_choice(portrait):
        return None, lambda: None
    offered = {
        BEST: views.can_separate(portrait),
        PRINCIPAL: True,
        PAIRS: pairs and len(portrait.titles) > 2,
        TWO: len(portrait.titles) > 1 and not (reduced and portrait.for_components),
    }
    names = [name for name, applies in offered.items() if applies]
    view = BEST if views.flatters(portrait) else PRINCIPAL
    if len(names) > 1:
        view = widgets.choice(st.selectbox, "View", view, options=names, key=f"{key} view", width=210)
    if view != TWO:
        return view, partial(views.separating if view == BEST else views.principal, portrait)
    positions = ranked_columns(portrait)
    titles = list(positions)
    across = widgets.choice(st.selectbox, "Across", titles[0], options=titles, key=f"{key} across", width=210)
    others = [title for title in titles if title != across]
    up = widgets.choice(st.selectbox, "Up", others[0], options=others, key=f"{key} up", width=210)
    return (across, up), partial(views.of_columns, portrait, (positions[across], positions[up]))


def ranked_columns(portrait: Portrait) -> dict[str, int]:
    """Titles and positions, the best at separating first."""
    return {portrait.titles[column]: int(column) for column in portrait.contrasts.ranking[:MOST_COLUMNS_OFFERED]}


def _choose_colouring(portrait: Portrait) -> str | None:
    if not portrait.unfitted or (portrait.counts and len(portrait.titles) > 1):
        return None
    own = f"The {portrait.word}s"
    chosen = widgets.choice(st.selectbox, "Colour by", own, options=[own, *portrait.unfitted], width=210)
    return None if chosen == own else chosen


def _has_names(portrait: Portrait) -> bool:
    """Whether the picture has a mark for each row, which names it when pointed at."""
    if portrait.assignment.table.cytometry:
        return False
    return not portrait.counts if len(portrait.titles) > 1 else len(portrait.labels) <= labelled.MOST_IN_A_RUG
