"""An experiment's design: its samples, and what they are compared by."""

from collections import Counter
from dataclasses import replace
from functools import partial

import streamlit as st

from nlpmix_core.dashboard import widgets
from nlpmix_core.dashboard.workspace import Draft, Workspace
from nlpmix_core.experiments import annotations
from nlpmix_core.experiments.design import NONE, Design
from nlpmix_core.experiments.reading import read_sheet
from nlpmix_core.files.table import Table
from nlpmix_core.preparation.columns import left_out
from nlpmix_core.words import counted, joined

MOST_IN_A_MENU, MOST_NAMED = 60, 6
_EDITOR = "design table"


def summary(design: Design) -> str:
    sizes = Counter(design.conditions)
    levels = [f"{level} ({sizes[level]})" for level in design.levels[:MOST_NAMED]] + ["others"] * (
        len(design.levels) > MOST_NAMED
    )
    said = counted(len(design.names), design.noun)
    if not design.condition:
        return f"{said}, with no condition yet"
    return f"{said}, compared by “{design.condition}”: {joined(levels)}" + f"; paired by “{design.pair}”" * bool(
        design.pair
    )


def show(workspace: Workspace, draft: Draft) -> None:
    """Open where there are samples but no replicated conditions, since nothing can be tested until there are."""
    design, table = draft.design, draft.table
    widgets.warn(table.left_out)
    if table.cytometry and not table.parts and not design:
        return
    if design:
        st.markdown(f"**Samples:** {widgets.literal(summary(design))}")
    lacks_replicates = bool(design and len(design.levels) in (0, len(design.names)))
    if lacks_replicates:
        st.caption("A test needs two conditions, with several samples in each. Give each sample its condition below.")
    # The fold would close if its arguments changed while the user edits the design.
    key = f"design {table.name}"
    fold = st.expander(
        "Samples and conditions", workspace.choices.setdefault(key, lacks_replicates), key=key, on_change="rerun"
    )
    if not fold.open:
        return
    with fold:
        if not table.parts:
            _sample_columns(workspace, draft)
        if design:
            comparison_menus(workspace, design)
        if table.parts:
            _editor(workspace, table)
        hint = "Its first column names the samples, and its other columns describe them."
        widgets.uploader("Or upload a sheet that describes the samples", partial(_take_sheet, workspace), help=hint)


def comparison_menus(workspace: Workspace, design: Design) -> None:
    factors: dict[str | None, str] = {
        name: f"“{name}”" for name, values in design.factors.items() if len(set(values)) > 1
    }

    def compare_by(name: str) -> None:
        workspace.change_design(condition=name, **({"pair": NONE} if name == design.pair else {}))

    with st.container(horizontal=True):
        if factors:
            titles = factors if design.condition in factors else {design.condition: "Nothing"} | factors
            widgets.menu("Compare by", titles, design.condition, compare_by, width=220)
        if others := {name: title for name, title in factors.items() if name != design.condition}:
            hint = "What links samples across conditions, such as the patient, or a replicate made on one day."
            widgets.menu(
                "Pair by",
                {None: "Nothing"} | others,
                design.pair if design.pair in others else None,
                lambda name: workspace.change_design(condition=design.condition, pair=name or NONE),
                help=hint,
                width=220,
            )
        if len(design.levels) > 1:
            levels = {level: level for level in design.levels}
            widgets.menu(
                "Reference", levels, design.reference, lambda one: workspace.change_design(reference=one), width=220
            )


def _sample_columns(workspace: Workspace, draft: Draft) -> None:
    by = list(draft.design.by) if draft.design else []
    unfitted = [name for name in left_out(draft.table) if name not in (draft.settings.columns or ())]
    widgets.bound(
        st.multiselect,
        "The columns that name each row's sample",
        by,
        lambda names: workspace.change_design(sample_by=tuple(names) or (NONE,), condition=None, pair=None),
        options=list(dict.fromkeys([*by, *unfitted[:MOST_IN_A_MENU]])),
        placeholder="None: each row is an individual",
        help="Where many rows come from one well, animal or patient, the tests must count those, and not the rows.",
    )


def _editor(workspace: Workspace, table: Table) -> None:
    sheet = annotations.design_sheet(table)
    sheet = sheet.assign(**{name: None for name in ("condition", "patient") if _lacks(table, name)}).astype(object)
    key = f"{_EDITOR} {table.digest}"

    def apply() -> None:
        edited = sheet.copy()
        for row, cells in st.session_state[key]["edited_rows"].items():
            for name, text in cells.items():
                edited.loc[row, name] = (text or "").strip() or None
        own = replace(table, notes=tuple(note for note in table.notes if note != annotations.GUESSED))
        _describe(workspace, annotations.annotated(own, edited.iloc[:, 1:].dropna(axis=1, how="all").to_dict("list")))

    st.data_editor(
        sheet,
        key=key,
        on_change=partial(widgets.attempt, _EDITOR, apply),
        hide_index=True,
        disabled=sheet.columns[:1].tolist(),
        column_config={name: st.column_config.TextColumn() for name in sheet.columns},
        height=min(38 + 35 * len(sheet), 320),
        placeholder="",
    )
    widgets.show_failure(_EDITOR)
    st.caption("Double-click a cell to change it, or paste a column from a spreadsheet.")


def _lacks(table: Table, column: str) -> bool:
    """An empty column is offered to type in, unless the design has its like."""
    if column in table.frame:
        return False
    return len(table.annotations) < (2 if column == "condition" else 3)


def _take_sheet(workspace: Workspace, content: bytes, name: str) -> None:
    assert workspace.draft
    table, sheet = workspace.draft.table, read_sheet(content, name)
    _describe(workspace, annotations.with_sheet(table, sheet))


def _describe(workspace: Workspace, table: Table) -> None:
    """Choices of columns that may be gone start afresh."""
    assert workspace.draft
    workspace.change_settings(condition=None, pair=None, reference=None)
    workspace.change(table=table, label=workspace.draft.label if workspace.draft.label in table.frame else None)
