"""What would mislead the fit, with a button for each remedy; and the same remedies by hand."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from nlpmix_core.dashboard import widgets
from nlpmix_core.dashboard.workspace import Draft, Workspace
from nlpmix_core.files.options import RESHAPING, join_list
from nlpmix_core.files.reshaping import reshape_again, undoable
from nlpmix_core.files.subsets import categories, wanted_categories
from nlpmix_core.files.table import Table
from nlpmix_core.preparation.columns import category_columns, default_columns, id_column, left_out
from nlpmix_core.preparation.finding import Finding

MOST_FINDINGS, MOST_CATEGORY_MENUS = 4, 6
_NEW_COLUMNS = ("transpose", "spread_by", "stack")
_DONE = {
    "gap_codes": "codes as gaps",
    "transpose": "transposing",
    "spread_by": "spreading",
    "stack": "stacking",
    "only": "keeping only some categories",
    "drop_copies": "leaving out copies",
    "average_by": "averaging",
}


def findings(workspace: Workspace, draft: Draft, found: Iterable[Finding]) -> None:
    numbered = list(enumerate(finding for finding in found if finding.kind != "doubt"))
    for number, finding in numbered[:MOST_FINDINGS]:
        _finding(workspace, draft, finding, number)
    if rest := numbered[MOST_FINDINGS:]:
        with st.expander(f"{len(rest)} more to check"):
            for number, finding in rest:
                _finding(workspace, draft, finding, number)


def steps_taken(workspace: Workspace, draft: Draft) -> None:
    with st.container(horizontal=True):
        look: dict[str, Any] = {"icon": ":material/undo:", "type": "tertiary"}
        for option in undoable(draft.table):
            widgets.button(f"Undo {_DONE[option]}", change, workspace, option, None, **look)
        if draft.settings.weights:
            label = f"Undo counting each row “{widgets.literal(draft.settings.weights)}” times"
            widgets.button(label, change, workspace, "weights", None, **look)
        if draft.recipe.drop_piled and not draft.table.cytometry:
            widgets.button("Undo setting piles aside", lambda: workspace.change_recipe(drop_piled=()), **look)


def change(workspace: Workspace, option: str, value: Any) -> None:
    """The choices made so far are kept, unless the table gets new columns."""
    draft = workspace.draft
    assert draft
    if option == "weights":
        columns = tuple(name for name in draft.settings.columns or () if name != value)
        workspace.change_settings(weights=value, columns=columns, g=None)
        return
    later = RESHAPING[RESHAPING.index(option) + 1 :] if option in _NEW_COLUMNS else ()
    table = reshape_again(draft.table, **dict.fromkeys(later), **{option: value})
    if option in _NEW_COLUMNS or table.numeric_columns != draft.table.numeric_columns:
        workspace.load(table, content=draft.content)
        return
    if workspace.analysis and workspace.analysis.draft.table is draft.table:  # Loading keeps it to go back to.
        workspace.load(table, draft.settings, draft.recipe, draft.content)
    workspace.change(table=table, label=draft.label if draft.label in table.frame else None)


def by_category(workspace: Workspace, draft: Draft) -> None:
    if draft.table.parts:  # the files' other rows would be counted all the same
        return
    later = dict.fromkeys(("only", "drop_copies", "average_by"))
    whole = workspace.memo("all categories", draft.table, lambda: reshape_again(draft.table, **later))
    given = undoable(draft.table).get("only")
    wanted = wanted_categories(whole, given) if given else {}
    columns = list(dict.fromkeys([*category_columns(whole)[:MOST_CATEGORY_MENUS], *wanted]))

    def keep(column: str, chosen: list[str]) -> None:
        items = [f"{name}={one}" for name, kept in (wanted | {column: chosen}).items() for one in kept]
        change(workspace, "only", join_list(items))

    with st.container(horizontal=True):
        for column in columns:
            widgets.bound(
                st.multiselect,
                f"Keep only these of “{widgets.literal(column)}”",
                wanted.get(column, []),
                partial(keep, column),
                options=sorted(categories(whole, column).dropna().unique()),
                placeholder="All",
                key=f"only {column}",
                width=280,
            )


def by_hand(workspace: Workspace, draft: Draft) -> None:
    """For a table whose shape was not recognised."""
    table, taken = draft.table, undoable(draft.table)
    codes, average, weights = st.columns(3)
    with codes:
        commit = partial(change, workspace, "gap_codes")
        hint = "For one column only, write its name too: age=99."
        label = "Numbers that stand for a gap"
        widgets.bound(st.text_input, label, taken.get("gap_codes", ""), commit, placeholder="-999, 9999", help=hint)
    with average:
        names = [*left_out(table)][:100]
        _column_menu(workspace, "Average the rows of each", "average_by", taken.get("average_by"), names)
    with weights:
        _column_menu(workspace, "Column of frequencies", "weights", draft.settings.weights, table.numeric_columns[:100])
    if any(option in table.options.reshaping for option in _NEW_COLUMNS):
        return
    with st.container(horizontal=True):
        widgets.button("Transpose: the samples are in columns", change, workspace, "transpose", True)
        if len(fitted := draft.settings.columns or ()) > 1:
            widgets.button("Stack the fitted columns into one", change, workspace, "stack", join_list(fitted))
    _spread_form(workspace, table)


def _column_menu(workspace: Workspace, label: str, option: str, value: str | None, names: Iterable[str]) -> None:
    titles = {None: "None"} | {name: f"“{name}”" for name in (*names, value) if name}
    widgets.menu(label, titles, value, partial(change, workspace, option))


def _spread_form(workspace: Workspace, table: Table) -> None:
    keys, values = [*left_out(table)][:100], default_columns(table)[:100]
    if len(keys) < 2 or not values or id_column(table):
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = [
            widgets.choice(st.selectbox, label, default, options=options, width=200)
            for label, default, options in (
                ("Long table: the individual", keys[0], keys),
                ("The measurement's name", keys[1], keys),
                ("The value", values[-1], values),
            )
        ]
        widgets.button("Spread", change, workspace, "spread_by", join_list(chosen))


def _finding(workspace: Workspace, draft: Draft, finding: Finding, number: int) -> None:
    column, recipe = finding.column or "", draft.recipe
    name, key = f"“{widgets.literal(column)}”", f"remedy {number}"
    rest = tuple(other for other in draft.settings.columns or () if other != column)
    with st.container(horizontal=True, vertical_alignment="center"):
        if finding.kind == "dilutions":
            st.caption(widgets.literal(finding.problem))
            return
        st.warning(widgets.literal(finding.problem), icon=":material/warning:")
        if (remedy := finding.remedy) and not draft.table.parts:
            widgets.button(widgets.literal(remedy.label), change, workspace, remedy.option, remedy.value, key=key)
        elif finding.kind == "piled" and column and column not in recipe.drop_piled:
            dropped = replace(recipe, drop_piled=(*recipe.drop_piled, column))
            widgets.button(f"Set aside the pile in {name}", lambda: workspace.change(recipe=dropped), key=key)
        elif finding.kind in ("duplicate", "collinear", "ties", "angle") and rest:
            widgets.button(f"Leave out {name}", lambda: workspace.change_settings(columns=rest, g=None), key=key)
