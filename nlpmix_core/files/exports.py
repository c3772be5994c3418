"""Tables out, as CSV, Excel and FCS."""

import io
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from nlpmix_core.errors import InputError
from nlpmix_core.files.channels import Channel, Spillover
from nlpmix_core.files.fcs.reader import COMPENSATED_KEYWORD, INDEX_SORT_KEYWORD
from nlpmix_core.files.fcs.segments import parse_float
from nlpmix_core.files.fcs.writer import write_fcs
from nlpmix_core.files.matrices import matched, spillover_keyword
from nlpmix_core.files.prior_scaling import TRANSFORMATION_KEYWORD, transformed_channels
from nlpmix_core.files.table import Table, unique_names

EXCEL_ROWS = 1_048_575  # Below the header.
_EXCEL_COLUMNS = 16_384
_SHEET_NAME_LENGTH = 31
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_HARMLESS = re.compile(r"[+-]+|[+-](?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")


def with_columns(table: Table, extra: pd.DataFrame) -> pd.DataFrame:
    """Every input row as it was read, then `extra`, whose index gives the rows (from 0) that its values belong to."""
    frame = table.frame.copy(deep=False)
    for typed in (*table.stray_cells, *table.unit_cells):
        restored = _whole_if_possible(frame[typed.column]).to_numpy(dtype=object, na_value=None, copy=True)
        restored[typed.rows] = typed.texts
        frame[typed.column] = pd.Series(restored, dtype=object)
    if len(extra) == len(frame) and not extra.index.isin(frame.index).all():
        extra = extra.reset_index(drop=True)
    added = extra.reindex(frame.index).set_axis(unique_names(map(str, extra.columns), frame.columns), axis=1)
    return pd.concat([frame, added], axis=1)


def to_csv(frame: pd.DataFrame) -> bytes:
    """UTF-8 without the index. Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    columns = {position: _for_csv(frame.iloc[:, position]) for position in range(frame.shape[1])}
    buffer = io.BytesIO()
    header = [_guarded(str(name)) for name in frame.columns]
    pd.DataFrame(columns, copy=False).to_csv(
        buffer, index=False, header=header, lineterminator="\r\n", errors="replace"
    )
    content = buffer.getvalue()
    return content if content.isascii() else b"\xef\xbb\xbf" + content  # Excel needs the mark to see UTF-8.


def to_excel(sheets: dict[str, pd.DataFrame]) -> bytes:
    """A workbook without the indexes, in which text is only ever text."""
    import xlsxwriter

    for name, frame in sheets.items():
        if len(frame) > EXCEL_ROWS or frame.shape[1] > _EXCEL_COLUMNS:
            raise InputError(
                f"“{name}” has {len(frame):,} rows and {frame.shape[1]:,} columns, and an Excel sheet holds "
                f"{EXCEL_ROWS:,} and {_EXCEL_COLUMNS:,}. Download it as CSV instead."
            )
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"constant_memory": True, "use_zip64": True}) as book:
        bold = book.add_format({"bold": True})
        for name, frame in zip(_sheet_names(list(sheets)), sheets.values(), strict=True):
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for column, title in enumerate(map(str, frame.columns)):
                sheet.set_column(column, column, min(max(len(title) + 2, 10), 40))
                _write_text(sheet, 0, column, title, bold)
            for row, values in enumerate(frame.itertuples(index=False, name=None), 1):
                for column, value in enumerate(values):
                    _write_cell(sheet, row, column, value)
    return buffer.getvalue()


def to_fcs(
    table: Table,
    population: np.ndarray,
    names: Sequence[str] = (),
    compensation: Literal["none", "file"] | Spillover = "file",
) -> bytes:
    """The numeric columns as they were read, and a channel with each event's population (0 for none).

    `names[0]` is the name of population 1. Values stay uncompensated, and the matrix that the recipe's
    `compensation` used goes beside them, so that other programs show the events as they were fitted.
    """
    if np.shape(population) != (len(table.frame),):
        raise InputError(f"There are {len(table.frame):,} events, and each needs one population number.")
    columns = [*map(table.numbers, table.numeric_columns), np.asarray(population, dtype=float)]
    stated = [*table.numeric_columns, *unique_names(["Population"], table.numeric_columns)]
    spillover = _matrix_used(table, compensation)
    # A comma would split a name in the spillover keyword, so the standard forbids it.
    allowed = unique_names(name.replace(",", ";") if spillover else name for name in stated)
    channels = []
    for name, written, values in zip(stated, allowed, columns, strict=True):
        known = table.channel(name)
        high = known.high if known else float(np.max(values, initial=0, where=np.isfinite(values))) + 1
        channels.append(replace(known or Channel(name), name=written, high=high))
    keywords = _carried_keywords(table)
    keywords |= {f"NLPMIX_POPULATION_{number}": name for number, name in enumerate(names, 1)}
    if spillover:
        spilled = tuple(allowed[stated.index(name)] for name in spillover.channels)
        keywords["$SPILLOVER"] = spillover_keyword(replace(spillover, channels=spilled))
        keywords.pop("$COMP", None)
    return write_fcs(channels, columns, keywords)


def _carried_keywords(table: Table) -> dict[str, str]:
    keywords = {**table.keywords, "$ORIGINALITY": "DataModified"}
    if parse_float(keywords.pop("$TOT", "")) != len(table.frame):
        keywords = {name: text for name, text in keywords.items() if not INDEX_SORT_KEYWORD.fullmatch(name)}
    if table.compensated:
        keywords[COMPENSATED_KEYWORD] = "TRUE"
    if transformed_channels(table):
        keywords[TRANSFORMATION_KEYWORD] = "custom"
    return keywords


def _matrix_used(table: Table, compensation: Literal["none", "file"] | Spillover) -> Spillover | None:
    if table.compensated or compensation == "none":
        return None
    if not isinstance(compensation, Spillover):
        return table.spillover
    spillover = matched(compensation, table.numeric_columns, table.channels)
    return spillover if transformed_channels(table).isdisjoint(spillover.channels) else None


def _whole_if_possible(column: pd.Series) -> pd.Series:
    """A gap makes whole numbers floats, and 12 should not come back as 12.0."""
    if column.dtype.kind != "f":
        return column
    present = column.dropna().to_numpy(dtype=float)
    return column.astype("Int64") if ((np.abs(present) < 2**53) & (present == np.floor(present))).all() else column


def _for_csv(column: pd.Series) -> pd.Series:
    column = column.reset_index(drop=True)
    if column.dtype.kind in "biufmM":
        return _whole_if_possible(column)
    return pd.Series([_guarded(cell) if isinstance(cell, str) else cell for cell in column], dtype=object)


def _guarded(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) and not _HARMLESS.fullmatch(text) else text


def _sheet_names(wanted: list[str]) -> list[str]:
    """Names that Excel accepts: short, free of its reserved characters, and distinct whatever their case."""
    names: list[str] = []
    for name in wanted:
        base = re.sub(r"[\[\]:*?/\\]", " ", name)[:_SHEET_NAME_LENGTH].strip("' ") or "Sheet"
        candidate, number = base, 1
        while candidate.lower() in (taken.lower() for taken in names):
            number += 1
            candidate = f"{base[: _SHEET_NAME_LENGTH - 4]} {number}"
        names.append(candidate)
    return names


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    if isinstance(value, bool | np.bool_):
        sheet.write_boolean(row, column, bool(value))
    elif _excel_keeps(value):
        sheet.write_number(row, column, value)
    elif pd.isna(value) is not True:
        _write_text(sheet, row, column, str(value))


def _excel_keeps(value: Any) -> bool:
    if isinstance(value, int | np.integer):
        return abs(int(value)) < 10**15  # Excel keeps 15 digits.
    return isinstance(value, float | np.floating) and math.isfinite(value)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own rich-text XML and write it unescaped.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
    else:
        sheet.write_string(row, column, text, style)
