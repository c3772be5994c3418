"""Getting data in: a file, pasted cells or an example; and saying how a file was read."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from nlpmix_core.dashboard import widgets
from nlpmix_core.dashboard.workspace import Draft, Workspace
from nlpmix_core.errors import InputError
from nlpmix_core.files.cells import is_on_typed_cells
from nlpmix_core.files.options import RESHAPING, ReadOptions
from nlpmix_core.files.sheets.footers import PUT_BACK

_MOST_NOTES, _MOST_STRAYS = 8, 200
_PLATES = {None: "Detect", "grid": "Leave as a grid", "wells": "A row for each well"}
_DELIMITERS = {None: "Detect", ",": "Comma", ";": "Semicolon", "\t": "Tab", " ": "Spaces", "|": "Bar"}
_DECIMALS = {None: "Detect", ".": "Point", ",": "Comma"}
_ENCODINGS = (None, "utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "mac_roman", "shift_jis", "gb18030", "euc_kr")


def upload(workspace: Workspace) -> None:
    hint = (
        "CSV, text, Excel, OpenDocument, Parquet, FCS or LMD, plain or zipped; or an analysis that nlpmix saved. For "
        "an experiment, choose all its files at once, with any sheet that describes them."
    )
    label = "Upload a spreadsheet, FCS files or a saved analysis. Several files are the samples of one experiment."
    widgets.uploader_of_several(label, partial(_open_all, workspace), help=hint)
    if refused := workspace.choices.get("refused"):
        _second_try(workspace, *refused)
    with st.expander("Or paste cells"):
        st.text_area("Cells copied from a spreadsheet", height=140, key="pasted")
        widgets.button("Use these cells", _paste, workspace)


def which_part(workspace: Workspace, draft: Draft) -> None:
    """A menu for each way in which the file holds more than one table."""
    table = draft.table
    if draft.content is None:
        return
    read_again = partial(_read_again, workspace, draft)
    anew = partial(read_again, header_row=None, plate=None, **dict.fromkeys(RESHAPING))
    with st.container(horizontal=True):
        if len(table.sheets) > 1:
            sheets = {name: name for name in table.sheets}
            widgets.menu("Sheet", sheets, table.sheet, lambda name: anew(sheet=name, block=None), width=300)
        if table.blocks:
            blocks: dict[str | None, str] = {title: title for title in table.blocks}
            if table.block is None or table.options.block:
                blocks = {None: "All, joined" if table.block is None else "Detect"} | blocks
            widgets.menu("Table", blocks, table.block, lambda title: anew(block=title), width=300)
        if table.datasets > 1:
            numbers = {number: str(number) for number in range(1, table.datasets + 1)}
            chosen = table.options.dataset or 1
            widgets.menu("Data set", numbers, chosen, lambda number: read_again(dataset=number), width=300)


def reading_notes(workspace: Workspace, draft: Draft) -> None:
    """Less those on stray cells and units, which the table of columns shows."""
    skipped = any(PUT_BACK in note for note in draft.table.notes)
    if notes := [note.replace(PUT_BACK, "") for note in draft.table.notes if not is_on_typed_cells(note)]:
        more = [f"And {len(notes) - _MOST_NOTES:,} more notes."] if len(notes) > _MOST_NOTES else []
        st.caption("  \n".join(map(widgets.literal, [*notes[:_MOST_NOTES], *more])))
    if draft.content is not None and (skipped or draft.table.options.keep_summaries):
        label = "Put the skipped rows back" if skipped else "Skip the rows that look like summaries"
        keep = partial(_read_again, workspace, draft, keep_summaries=skipped)
        widgets.button(label, keep, type="tertiary", icon=":material/undo:")


def how_it_was_read(workspace: Workspace, draft: Draft) -> None:
    table = draft.table
    st.caption(widgets.literal("; ".join(f"{subject}: {finding}" for subject, finding in table.detected.items())))
    if draft.content is not None and "Header" in table.detected:
        _overrides(table.options, partial(_read_again, workspace, draft), text=not table.sheets, key="loaded")
    if table.stray_cells:
        cells = [
            (typed.column, table.row_number(row), text)
            for typed in table.stray_cells[:_MOST_STRAYS]
            for row, text in zip(typed.rows[:_MOST_STRAYS], typed.texts, strict=False)
        ]
        st.caption(f"Cells that are not plain numbers: {sum(len(typed.texts) for typed in table.stray_cells):,}")
        widgets.table(pd.DataFrame(cells, columns=["Column", "Row", "Cell"]), height=min(250, 38 + 35 * len(cells)))


def _read_again(workspace: Workspace, draft: Draft, **changes: Any) -> None:
    assert draft.content is not None
    workspace.read_again(draft.content, draft.table.name, replace(draft.table.options, **changes))


def _open_all(workspace: Workspace, uploads: list[tuple[bytes, str]]) -> None:
    if len(uploads) == 1 and not uploads[0][1].lower().endswith(".zip"):
        _open(workspace, *uploads[0])
    else:
        workspace.choices.pop("refused", None)
        workspace.open_files(uploads)
        st.session_state["next page"] = "Data"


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
        transposed = bool(options.transpose)
        widgets.bound(st.checkbox, "The samples are in columns", transposed, lambda yes: read_again(transpose=yes))


def _overrides(options: ReadOptions, read_again: Callable[..., None], text: bool, key: str) -> None:
    menus: list[tuple[str, str, dict]] = [("Decimal mark", "decimal", _DECIMALS), ("Plate grid", "plate", _PLATES)]
    if text:
        menus += [
            ("Delimiter", "delimiter", _DELIMITERS),
            ("Encoding", "encoding", {e: e or "Detect" for e in _ENCODINGS}),
        ]
    first, *others = st.columns(5)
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
