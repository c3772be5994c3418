"""Getting data in: a file, pasted cells or an example; and saying how a file was read."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from nlpmix_core.dashboard import widgets
from nlpmix_core.dashboard.examples import EXAMPLES
from nlpmix_core.dashboard.workspace import Draft, Workspace, own_analysis
from nlpmix_core.errors import InputError
from nlpmix_core.files.table import ReadOptions

CARDS_ACROSS = 5
_DELIMITERS = {None: "Detect", ",": "Comma", ";": "Semicolon", "\t": "Tab", " ": "Spaces", "|": "Bar"}
_DECIMALS = {None: "Detect", ".": "Point", ",": "Comma"}
_ENCODINGS = (None, "utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "mac_roman", "shift_jis", "gb18030", "euc_kr")


def upload(workspace: Workspace) -> None:
    hint = "CSV, text, Excel, OpenDocument, FCS or LMD, or an analysis that nlpmix saved. One row for each individual."
    widgets.uploader(
        "Upload a spreadsheet, an FCS file or a saved analysis",
        partial(_open, workspace),
        help=hint,
    )
    if refused := workspace.choices.get("refused"):
        _second_try(workspace, *refused)
    with st.expander("Or paste cells"):
        st.text_area("Cells copied from a spreadsheet", height=140, key="pasted")
        widgets.button("Use these cells", _paste, workspace)


def example_cards(workspace: Workspace) -> None:
    for start in range(0, len(EXAMPLES), CARDS_ACROSS):
        for column, example in zip(st.columns(CARDS_ACROSS, border=True), EXAMPLES[start:], strict=False):
            with column:
                widgets.button(
                    f"**{example.title}**", example.open, workspace, then="Results", width="stretch", wrap=True
                )
                st.markdown(f"{example.about}  \n:small[:gray[{example.credit}]]")


def way_back(workspace: Workspace) -> None:
    for position, (draft, analysis) in enumerate(workspace.earlier):
        fitted = own_analysis(draft, analysis) is not None
        label = f"Go back to {'the earlier result for ' * fitted}{widgets.literal(draft.table.title)}"
        look = {"key": f"go back {position}", "type": "tertiary", "icon": ":material/undo:"}
        widgets.button(label, workspace.go_back, position, **look)


def how_it_was_read(workspace: Workspace, draft: Draft) -> None:
    table = draft.table
    detected = "; ".join(f"{subject}: {finding}" for subject, finding in table.detected.items())
    if table.notes:
        st.info(widgets.bullets(table.notes))
    if table.stray_cells:
        cells = [
            (typed.column, row + 1, text)
            for typed in table.stray_cells
            for row, text in zip(typed.rows[:500], typed.texts, strict=False)
        ]
        count = sum(len(typed.texts) for typed in table.stray_cells)
        with st.expander(f"Cells that are not numbers, and count as gaps: {count:,}", expanded=count <= 5):
            widgets.table(pd.DataFrame(cells, columns=["Column", "Row", "Cell"]))
    if draft.content is None:
        return
    content = draft.content

    def read_again(**changes: Any) -> None:
        workspace.read_again(content, table.name, replace(table.options, **changes))

    if len(table.sheets) > 1:
        widgets.bound(
            st.selectbox,
            "Sheet",
            table.sheet,
            lambda name: read_again(sheet=name, header_row=None),
            options=table.sheets,
            width=360,
        )
    if table.datasets > 1:
        numbers = range(1, table.datasets + 1)
        widgets.bound(
            st.selectbox,
            "Data set",
            table.options.dataset or 1,
            lambda n: read_again(dataset=n),
            options=numbers,
            width=360,
        )
    st.caption(widgets.literal(detected))
    if not table.cytometry:
        with st.expander("Read the file another way"):
            _overrides(table.options, read_again, text=not table.sheets, key="loaded")


def _open(workspace: Workspace, content: bytes, name: str, options: ReadOptions | None = None) -> None:
    workspace.choices.pop("refused", None)
    try:
        workspace.open(content, name, options)
    except InputError:
        if content and name.lower().endswith(
            (".csv", ".tsv", ".txt", ".dat", ".tab", "cells", ".xlsx", ".xls", ".ods")
        ):
            workspace.choices["refused"] = content, name, options or ReadOptions()
        raise
    reopened = workspace.analysis and not workspace.stale and name.endswith(".nlpmix")
    st.session_state["next page"] = "Results" if reopened else "Data"


def _paste(workspace: Workspace) -> None:
    """The text is read at the click, which may be what sends it."""
    _open(workspace, st.session_state["pasted"].encode(errors="replace"), "pasted cells")


def _second_try(workspace: Workspace, content: bytes, name: str, options: ReadOptions) -> None:
    """A refused file may only be ambiguous, and the user may know how it was written."""

    def read_again(**changes: Any) -> None:
        widgets.attempt("second try", _open, workspace, content, name, replace(options, **changes))

    widgets.show_failure("second try")
    with st.expander(f"Tell nlpmix how to read “{widgets.literal(name)}”"):
        workbook = name.lower().endswith((".xlsx", ".xls", ".ods"))
        if workbook:
            widgets.bound(
                st.text_input, "Sheet name or number", options.sheet or "", lambda text: read_again(sheet=text or None)
            )
        _overrides(options, read_again, text=not workbook, key="refused")


def _overrides(options: ReadOptions, read_again: Callable[..., None], text: bool, key: str) -> None:
    menus: list[tuple[str, str, dict]] = [("Decimal mark", "decimal", _DECIMALS)]
    if text:
        menus += [
            ("Delimiter", "delimiter", _DELIMITERS),
            ("Encoding", "encoding", {e: e or "Detect" for e in _ENCODINGS}),
        ]
    first, *others = st.columns(4)
    with first:
        extras = {
            "min_value": 0,
            "step": 1,
            "placeholder": "Detect",
            "help": "Its line or row, from 1; 0 if there is none.",
        }
        widgets.bound(
            widgets.optional_number,
            "Row of column names",
            options.header_row,
            lambda row: read_again(header_row=row),
            key=f"header {key}",
            **extras,
        )
    for column, (label, name, titles) in zip(others, menus, strict=False):
        with column:
            widgets.menu(
                label,
                titles,
                getattr(options, name),
                partial(_override, read_again, name),
                key=f"{name} {key}",
            )


def _override(read_again: Callable[..., None], name: str, value: object) -> None:
    read_again(**{name: value})
