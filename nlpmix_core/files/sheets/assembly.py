"""Rows of text cells, from any source, into a Table."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from nlpmix_core.errors import InputError
from nlpmix_core.files import cells, limits, spelling
from nlpmix_core.files.cells import SEPARATOR, ParsedColumn
from nlpmix_core.files.sheets.body import Source
from nlpmix_core.files.sheets.choosing import choose_body
from nlpmix_core.files.sheets.kinds import Row
from nlpmix_core.files.sheets.subtotals import without_summary_rows
from nlpmix_core.files.spelling import DecimalMark
from nlpmix_core.files.table import (
    ROW_NAMES,
    ReadOptions,
    RowJumps,
    Table,
    find_jumps,
    renaming_notes,
    row_number,
    table_from_columns,
    unique_names,
)

_CELLS_PER_BATCH = 50_000
_MARK_NAMES = {".": "point", ",": "comma"}


def assemble(all_rows: Iterable[Row], source: Source, options: ReadOptions) -> Table:
    rows = (row for row in all_rows if "".join(row[1]).strip())
    notes, source = list(source.notes), replace(source, keep_summaries=bool(options.keep_summaries))
    body, blocks, block = choose_body(rows, source, options, notes)
    columns, jumps = _as_columns(body.rows, len(body.names))
    named = _name_columns(body.names, columns, body.header_row is not None, notes)
    del columns
    parsed, decimal = _parse_columns(named, source, options, jumps, notes)
    detected = {
        **source.detected,
        "Decimal mark": _MARK_NAMES[decimal],
        "Header": "none" if body.header_row is None else f"{source.row_word} {body.header_row}",
    }
    table = table_from_columns(source.name, parsed, notes, detected=detected, row_jumps=jumps)
    units = {name: unit for name, unit in body.units.items() if table.is_numeric(name)} | table.units
    return replace(
        table if options.keep_summaries else without_summary_rows(table), blocks=blocks, block=block, units=units
    )


def _as_columns(rows: Iterator[Row], width: int) -> tuple[list[str], RowJumps]:
    numbers = array("q")
    pieces: list[list[str]] = [[] for _ in range(width)]
    count = 0
    while batch := list(islice(rows, max(50, _CELLS_PER_BATCH // width))):
        count += len(batch)
        if count > limits.MAX_ROWS:
            count += sum(1 for _ in rows)
        limits.check_shape(count, width)
        batch_numbers, batch_cells = zip(*batch, strict=True)
        numbers.extend(batch_numbers)
        for piece, column in zip(pieces, zip(*batch_cells, strict=True), strict=True):
            piece.append(SEPARATOR.join(column))
    if count == 0:
        raise InputError("The table has column names but no rows of data. Check that it was saved whole.")
    return [cells.join_cells(pieces.pop(0)) for _ in range(width)], find_jumps(np.array(numbers))


def _name_columns(names: list[str], columns: list[str], has_header: bool, notes: list[str]) -> dict[str, str]:
    """Drop the columns with neither name nor values, and name the rest."""
    kept = [(name, column) for name, column in zip(names, columns, strict=True) if name or column.strip("\0 \t")]
    wanted = [name or f"column {position}" for position, (name, _) in enumerate(kept, 1)]
    if has_header and len(kept) > 1 and not kept[0][0] and kept[1][0] and _could_be_row_names(kept[0][1]):
        wanted[0] = ROW_NAMES
    unique = unique_names(wanted)
    notes.extend(renaming_notes(wanted, unique))
    return {name: column for name, (_, column) in zip(unique, kept, strict=True)}


def _could_be_row_names(column: str) -> bool:
    first = column[:2000].split(SEPARATOR)[1:-1]
    return not all(spelling.is_number(cell) for cell in first) or not any("." in c or "," in c for c in first)


def _parse_columns(
    columns: dict[str, str], source: Source, options: ReadOptions, jumps: RowJumps, notes: list[str]
) -> tuple[dict[str, ParsedColumn], DecimalMark]:
    """Each column follows the decimal mark that it proves; one that proves none follows the others."""
    proven = {name: options.decimal or cells.proven_decimal(column) for name, column in columns.items()}
    marks = {mark for mark in proven.values() if mark}
    agreed = next(iter(marks)) if len(marks) == 1 else None
    parsed = {}
    for name, mark in proven.items():
        column = columns.pop(name)
        example = None if mark else cells.two_way_cell(column)
        mark = mark or agreed or (_likelier_mark(example, column, source) if example else ".")
        parsed[name] = cells.parse_column(name, column, mark, partial(row_number, jumps))
        expected = example and mark == "." and "." in example and (agreed or source.delimiter != ";")
        if example and not expected and parsed[name].values.dtype.kind in "if":
            value = spelling.parse_number(spelling.in_point_notation(example, mark))
            notes.append(
                f"In “{name}”, {example} could have a decimal mark or a thousands mark. It is read as {value:g}; "
                "if that is wrong, set the decimal mark."
            )
    return parsed, agreed or "."


def _likelier_mark(example: str, column: str, source: Source) -> DecimalMark:
    if "." in example or source.delimiter == ",":
        return "."
    # Among values such as 1,234, a bare 950 is a smaller count, whereas decimals would all have their three places.
    has_hundreds = any(len(cell) == 3 and cell.isdigit() for cell in column[:20_000].split(SEPARATOR))
    return "." if has_hundreds and source.delimiter != ";" else ","
