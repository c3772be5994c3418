"""One row for each column of the data: whether it is fitted, its gaps, its shape, its scale and anything odd."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from nlpmix_core.dashboard import widgets
from nlpmix_core.dashboard.workspace import Draft, Workspace
from nlpmix_core.files.table import Table
from nlpmix_core.preparation.columns import default_columns
from nlpmix_core.preparation.finding import Finding
from nlpmix_core.preparation.recipe import MASS_COFACTOR, with_scale
from nlpmix_core.preparation.summaries import summarise
from nlpmix_core.preparation.transforms import Transform

MOST_LISTED, MOST_IN_VIEW, ROW_HEIGHT = 300, 16, 32
_EDITOR, _TURN = "column table", "column table turn"


def show(workspace: Workspace, draft: Draft, found: tuple[Finding, ...]) -> None:
    table = draft.table
    matching = list(table.frame.columns)
    if len(matching) > MOST_IN_VIEW:
        matching = _many_at_once(workspace, draft)
    names = tuple(matching[:MOST_LISTED])
    prepared = workspace.prepared()
    summaries = workspace.memo(
        "summaries", (prepared, names, found), lambda: summarise(table, prepared.frame, names, found)
    )
    fitted = set(draft.settings.columns or ())
    shown = pd.DataFrame(
        {
            "Fit": pd.Series([name in fitted for name in names], dtype=bool),
            "Column": [_with_unit(table, name) for name in names],
            "Gaps": pd.Series([one.gaps or None for one in summaries], dtype="Int64"),
            "Values": [one.bars for one in summaries],
            "Scale": pd.Series([_scale_of(draft, name) for name in names], dtype=object),
            "Remarks": [one.remarks for one in summaries],
        }
    )
    if not names:
        st.caption("No column has that in its name.")
        return
    key = _editor_key(draft, names, shown)
    st.data_editor(
        shown.drop(columns="Scale") if draft.settings.trials else shown,
        key=key,
        on_change=partial(widgets.attempt, _EDITOR, lambda: _apply_edits(workspace, names, _edits(key))),
        hide_index=True,
        disabled=("Column", "Gaps", "Values", "Remarks"),
        column_config=_looks(draft),
        row_height=ROW_HEIGHT,
        height=38 + ROW_HEIGHT * min(len(names), MOST_IN_VIEW),
        placeholder="",
    )
    widgets.show_failure(_EDITOR)
    if len(names) < len(matching):
        st.caption(f"The first {len(names)} of {len(matching):,} columns are listed. Search to find the others.")


def _with_unit(table: Table, name: str) -> str:
    return f"{name} ({table.units[name]})" if name in table.units else table.label(name)


def _scales(draft: Draft) -> tuple[str, ...]:
    """The first stands for no transform."""
    return ("linear", "log", "asinh", "logicle") if draft.table.cytometry else ("automatic", "log", "asinh")


def _scale_of(draft: Draft, name: str) -> str | None:
    if not draft.table.is_numeric(name):
        return None
    transform = draft.recipe.transform_of(name)
    return transform.kind if transform else _scales(draft)[0]


def _looks(draft: Draft) -> dict[str, Any]:
    config = st.column_config
    scales = "Double-click to change. Asinh is like a log, but allows zero and less."
    if not draft.table.cytometry:
        scales += " On automatic, a skewed column gets a log or a root if that fits better."
    return {
        "Fit": config.CheckboxColumn(width=45, help="The clusters are found from the ticked columns."),
        "Column": config.TextColumn(width=190),
        "Gaps": config.NumberColumn(width=60, format="localized"),
        "Values": config.BarChartColumn(width=130, y_min=0),
        "Scale": config.SelectboxColumn(width=100, options=_scales(draft), help=scales),
        "Remarks": config.TextColumn(width="large"),
    }


def _edits(key: str) -> dict[int, dict[str, Any]]:
    return st.session_state.get(key, {}).get("edited_rows", {})


def _editor_key(draft: Draft, names: tuple[str, ...], shown: pd.DataFrame) -> str:
    """The editor remembers its edits. It keeps its key, and so its scrolling, for as long as they are all true."""
    stem = f"{_EDITOR} {hash((draft.table.digest, names))}"
    turn = st.session_state.get(_TURN, 0)
    edits = _edits(f"{stem} {turn}")
    if any(shown.loc[row, part] != value for row, edit in edits.items() for part, value in edit.items()):
        turn = st.session_state[_TURN] = turn + 1
    return f"{stem} {turn}"


def _apply_edits(workspace: Workspace, names: tuple[str, ...], edits: dict[int, dict[str, Any]]) -> None:
    for row, edit in edits.items():
        if "Fit" in edit:
            _set_fitted(workspace, [names[row]], edit["Fit"])
        if "Scale" in edit:
            _set_scale(workspace, [names[row]], edit["Scale"] or "")


def _set_fitted(workspace: Workspace, names: Sequence[str], fitted: bool) -> None:
    assert workspace.draft
    table, now = workspace.draft.table, set(workspace.draft.settings.columns or ())
    for name in names if fitted else ():
        table.numbers(name)  # Raises for a column of text.
    wanted = now | set(names) if fitted else now - set(names)
    if wanted != now:
        _fit_only(workspace, [name for name in table.frame.columns if name in wanted])


def _fit_only(workspace: Workspace, names: Sequence[str]) -> None:
    workspace.change_settings(columns=tuple(names), g=None)


def _set_scale(workspace: Workspace, names: Sequence[str], scale: str) -> None:
    draft = workspace.draft
    assert draft
    changed = [name for name in names if _scale_of(draft, name) != scale]
    cofactor = {"mass": MASS_COFACTOR, "flow": Transform.cofactor, None: None}[draft.table.cytometry]
    kind = scale if scale in _scales(draft)[1:] else None
    if changed:
        workspace.change(recipe=with_scale(draft.table, draft.recipe, changed, kind, cofactor))


def _many_at_once(workspace: Workspace, draft: Draft) -> list[str]:
    """A search, and buttons that act on all that it finds. Returns the columns found."""
    table = draft.table
    with st.container(horizontal=True, vertical_alignment="center"):
        wanted = widgets.choice(
            st.text_input,
            "Search the columns",
            "",
            placeholder="Search the columns",
            label_visibility="collapsed",
            key=f"search {table.digest}",
            width=240,
        )
        text = wanted.strip().casefold()
        matching = [name for name in table.frame.columns if text in table.label(name).casefold()]
        numeric = [name for name in matching if table.is_numeric(name)]
        if text and numeric:
            widgets.button(f"Fit only these {len(numeric):,}", _fit_only, workspace, numeric, key="fit only")
            widgets.button("Add them", _set_fitted, workspace, numeric, True)
            widgets.button("Leave them out", _set_fitted, workspace, numeric, False)
        elif not text and draft.settings.columns != default_columns(table) and not draft.settings.trials:
            widgets.button("Fit the usual columns", _fit_only, workspace, default_columns(table))
        if not table.cytometry and not draft.settings.trials:
            with widgets.popover("Scale of all fitted"):
                for scale in _scales(draft):
                    fitted = draft.settings.columns or ()
                    widgets.button(scale.capitalize(), _set_scale, workspace, fitted, scale, key=f"all {scale}")
    return matching
