"""A column of text cells into numbers or text, saying what was decided.

A column travels as one string with SEPARATOR around each cell: a tenth of the memory of a list, and searchable at once.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from nlpmix_core.files import spelling
from nlpmix_core.files.spelling import EXACT, DecimalMark

SEPARATOR = "\0"
_PROBED_CELLS = 2000
_TWO_WAY = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_TWO_WAY_CELL = re.compile(rf"\0 *[$€£¥(]?({_TWO_WAY})(?![0-9.,eE])")
_POINT_ONLY_CELL = re.compile(
    rf"\0 *[$€£¥(]?(?!{_TWO_WAY}(?![0-9.,eE]))[+-]?"
    r"(?:(?:[0-9]*|[0-9]{1,3}(?:[, '][0-9]{2,3})+)\.[0-9]+|[0-9]{1,3}(?:,[0-9]{2,3})+,[0-9]{3})(?![0-9.,])"
)
_CODE_CELL = re.compile(r"\0[ '\x01]*(?:0[0-9]+|[0-9]{16,}) *(?=\0)")
_ACCOUNTING_CELL = re.compile(r"\0 *(\([0-9., ]+\)|[0-9.,]+-) *(?=\0)")
_GUARDED_FORMULA = re.compile(r"^'(?=[=+\-@])")


@dataclass(frozen=True, eq=False)
class Cells:
    """Cells of a numeric column, as they were typed. `rows` index the frame, from 0."""

    column: str
    rows: np.ndarray
    texts: tuple[str, ...]

    def among(self, rows: np.ndarray) -> "Cells":
        """Those in the given ascending rows, with their positions among them."""
        inside = np.flatnonzero(np.isin(self.rows, rows))
        return Cells(self.column, np.searchsorted(rows, self.rows[inside]), tuple(self.texts[at] for at in inside))


@dataclass(frozen=True, eq=False)
class ParsedColumn:
    values: np.ndarray | pd.Series
    notes: tuple[str, ...] = ()
    strays: Cells | None = None
    with_units: Cells | None = None
    unit: str | None = None


def join_cells(cells: Iterable[str]) -> str:
    return f"{SEPARATOR}{SEPARATOR.join(cells)}{SEPARATOR}"


def tidy(cell: str) -> str:
    """A text cell without outer spaces, or the apostrophe that kept a spreadsheet from running it."""
    return _GUARDED_FORMULA.sub("", unicodedata.normalize("NFC", cell.replace(EXACT, "").strip()))


def proven_decimal(column: str) -> DecimalMark | None:
    """The decimal mark that the column's own cells prove, as 1,5 does and 1,234 does not."""
    if "." not in column and "," not in column:
        return None
    as_point, as_comma = spelling.in_point_notation(column, "."), spelling.in_point_notation(column, ",")
    point = _POINT_ONLY_CELL.search(as_point)
    comma = _POINT_ONLY_CELL.search(as_comma) if "," in column or not point else None
    if point and comma:
        return "." if len(_POINT_ONLY_CELL.findall(as_point)) >= len(_POINT_ONLY_CELL.findall(as_comma)) else ","
    return "." if point else "," if comma else None


def two_way_cell(column: str) -> str | None:
    """A cell such as 1,234, whose value depends on the decimal mark."""
    match = _TWO_WAY_CELL.search(column) if "." in column or "," in column else None
    return match[1] if match else None


def _from_one(position: int) -> int:
    return position + 1


def parse_column(
    name: str, column: str, decimal: DecimalMark, row_number: Callable[[int], int] = _from_one
) -> ParsedColumn:
    """Numbers if most cells are numbers or limits, with the others as gaps; otherwise text as typed."""
    cells = _respell(column, decimal).split(SEPARATOR)[1:-1]
    probe = cells[:: max(1, len(cells) // _PROBED_CELLS)]
    if not any(_could_be_measurement(cell.strip()) for cell in probe):
        return ParsedColumn(_as_text(column))
    values, unread = _as_numbers(cells, plain="_" not in column)
    if unread.size == 0 and np.isnan(values).all():
        return ParsedColumn(_as_text(column))
    if _holds_codes(column, values):
        note = f"“{name}” is kept as text, because leading zeros or 16 or more digits mark its numbers as codes."
        return ParsedColumn(_as_text(column), (note,))
    notes = []
    if accounting := ("(" in column or "-\0" in column) and _ACCOUNTING_CELL.search(column):
        notes.append(f"In “{name}”, numbers written like {accounting[1]} are read as negative.")
    if unread.size == 0 and not spelling.may_have_errors(column):
        return ParsedColumn(narrowed(values), tuple(notes))
    return _parse_mixed(name, column, cells, values, unread, notes, row_number)


def _parse_mixed(
    name: str,
    column: str,
    cells: list[str],
    values: np.ndarray,
    unread: np.ndarray,
    notes: list[str],
    row_number: Callable[[int], int],
) -> ParsedColumn:
    typed = column.split(SEPARATOR)[1:-1]

    def as_typed(rows: np.ndarray) -> Cells:
        return Cells(name, rows, tuple(tidy(typed[row]) for row in rows))

    with_units = unit = None
    quantities = {row: parts for row in unread.tolist() if (parts := spelling.split_quantity(cells[row].strip()))}
    units = {unit for _, unit in quantities.values()}
    if np.isnan(values).all() and (unit := _shared_unit(units)):
        for row, (number, _) in quantities.items():
            values[row] = spelling.parse_number(number)
        with_units = as_typed(unread[~np.isnan(values[unread])])
        unread = unread[np.isnan(values[unread])]
        notes.append(f"“{name}” is read as numbers, without the “{unit}” beside each.")
    elif spelling.may_have_errors(column):
        with_errors = np.flatnonzero(~np.isnan(values) & [spelling.may_have_errors(cell) for cell in cells])
        if with_errors.size:
            with_units = as_typed(with_errors)
            notes.append(f"In “{name}”, a cell such as “{with_units.texts[0]}” is read as its first number.")

    numbers = int(np.count_nonzero(~np.isnan(values)))
    strays = as_typed(unread)
    is_limit = np.array(list(map(spelling.is_limit, strays.texts)), dtype=bool)
    words = sum(not spelling.is_censored(text) for text in strays.texts)
    if numbers and numbers + is_limit.sum() > words:
        if (beyond := as_typed(unread[is_limit])).texts:
            notes.append(
                f"“{name}” has {_count(beyond, 'value', 'values')} known only to lie beyond a limit: "
                f"{_quote(beyond, row_number, shown=2)}."
            )
        if (others := as_typed(unread[~is_limit])).texts:
            notes.append(
                f"“{name}” has {_count_words(others)}: {_quote(others, row_number)}. Such cells count as gaps."
            )
        return ParsedColumn(narrowed(values), tuple(notes), strays if unread.size else None, with_units, unit)
    if 5 * (numbers + len(quantities) + unread.size - words) < numbers + unread.size:
        return ParsedColumn(_as_text(column))
    note = (
        f"“{name}” is read as text and cannot be fitted, because it has {_count_words(strays)}: "
        f"{_quote(strays, row_number)}. If it is a measurement, leave only the number in each cell."
    )
    return ParsedColumn(_as_text(column), (note,))


def is_on_typed_cells(note: str) -> bool:
    """Whether this is one of the notes above that only describe a column's `strays` or `with_units`."""
    return re.match(r"“.*” (?:has [0-9,]+ (?:cell|value)|is read as numbers)", note) is not None


def _respell(column: str, decimal: DecimalMark) -> str:
    if decimal == "," and EXACT in column:
        column = re.sub(r"\x01[^\0]*", lambda stored: stored[0].replace(".", ","), column)
    return spelling.in_point_notation(column, decimal).replace(EXACT, "")


def _could_be_measurement(cell: str) -> bool:
    return bool(
        spelling.is_gap(cell) or spelling.is_censored(cell) or spelling.is_number(cell) or spelling.split_quantity(cell)
    )


def _as_numbers(cells: Sequence[str], plain: bool) -> tuple[np.ndarray, np.ndarray]:
    """The cells' values, and the rows that are neither numbers nor gaps.

    Python's own `float` is quick and exact, but would read the code 1_2 as 12: `plain` says that there is none.
    """

    if plain:
        with suppress(ValueError):
            return np.fromiter(map(float, cells), float, len(cells)), np.empty(0, dtype=np.int64)

    @cache
    def read_slowly(cell: str) -> float | None:
        # The decimal marks may have been swapped, which also turns a lone "." into ",".
        return math.nan if spelling.is_gap(cell.replace(",", ".")) else spelling.parse_number(cell)

    values: list[float | None] = []
    unread = []
    for cell in cells:
        try:
            if plain or "_" not in cell:
                values.append(float(cell))
                continue
        except ValueError:
            pass
        value = read_slowly(cell.strip())
        if value is None:
            unread.append(len(values))
        values.append(value)
    return np.array(values, dtype=float), np.array(unread, dtype=np.int64)


def _holds_codes(column: str, values: np.ndarray) -> bool:
    present = values[~np.isnan(values)]
    return bool(present.size and (present == np.floor(present)).all() and _CODE_CELL.search(column))


def _shared_unit(units: set[str]) -> str | None:
    names = {unit.strip() for unit in units}
    if len(names) != 1:
        return None
    (name,) = names
    # 1A, 2A, 3A are wells or classes, not amperes.
    could_be_code = len(name) == 1 and name.isalpha() and name in units
    return name if spelling.UNIT.fullmatch(name) and not could_be_code else None


def narrowed(values: np.ndarray) -> np.ndarray:
    whole = (np.abs(values) < 2**53).all() and (values == np.floor(values)).all()
    return values.astype(np.int64) if whole else values


def _as_text(column: str) -> pd.Series:
    cells = column.split(SEPARATOR)[1:-1]
    tidied = {cell: tidy(cell) or None for cell in set(cells)}
    return text_series([tidied[cell] for cell in cells])


def text_series(cells: Sequence[str | None]) -> pd.Series:
    """A text column with None for gaps. Plain objects behave alike in every version of pandas."""
    return pd.Series(cells, dtype=object)


def _count(cells: Cells, one: str, many: str) -> str:
    return f"{len(cells.texts):,} {one if len(cells.texts) == 1 else many}"


def _count_words(cells: Cells) -> str:
    return _count(cells, "cell that is not a number", "cells that are not numbers")


def _quote(cells: Cells, row_number: Callable[[int], int], shown: int = 4) -> str:
    first = zip(cells.rows[:shown].tolist(), cells.texts, strict=False)
    quoted = [f"“{text[:40]}” in row {row_number(row):,}" for row, text in first]
    return ", ".join(quoted) + (" and more" if len(cells.texts) > shown else "")
