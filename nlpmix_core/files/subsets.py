"""The steps of reshaping that only take away: codes for gaps, other categories, and copies of rows."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from nlpmix_core.errors import InputError
from nlpmix_core.files import spelling
from nlpmix_core.files.cells import Cells, text_series
from nlpmix_core.files.options import split_list
from nlpmix_core.files.table import Table, listed


def categories(table: Table, column: str) -> pd.Series:
    """Any column as text, with None for gaps."""
    table.require(column)
    cells = table.frame[column]
    if not table.is_numeric(column):
        return cells
    codes, values = pd.factorize(cells)
    texts = [*(_number_text(value) for value in values), None]  # A gap's code is -1.
    return text_series([texts[code] for code in codes.tolist()])


def with_gaps_for_codes(table: Table, given: str) -> Table:
    """The codes become stray cells, so that exports still show them as they were typed."""
    codes: dict[str | None, list[float]] = defaultdict(list)
    for item in split_list(given):
        column, _, text = item.rpartition("=")
        code = spelling.parse_number(text.strip())
        if code is None:
            raise InputError(f"“{text}” cannot be a code for gaps. Give a number, as in -999 or weight=-999.")
        if column:
            table.numbers(column)  # Raises if there is no such numeric column.
        codes[column or None].append(code)
    columns = dict(table.frame.items())
    strays = {typed.column: typed for typed in table.stray_cells}
    count = 0
    for name in table.numeric_columns:
        values = table.numbers(name)
        coded = np.isin(values, codes[None] + codes[name])
        if not coded.any():
            continue
        count += int(coded.sum())
        columns[name] = pd.Series(np.where(coded, np.nan, values))
        texts = {row: _number_text(values[row]) for row in np.flatnonzero(coded).tolist()}
        if name in strays:
            texts |= dict(zip(strays[name].rows.tolist(), strays[name].texts, strict=True))
        rows = sorted(texts)
        strays[name] = Cells(name, np.array(rows), tuple(texts[row] for row in rows))
    note = f"{count:,} cell(s) with a code ({', '.join(split_list(given))}) count as gaps."
    frame = pd.DataFrame(columns, copy=False)
    return replace(table, frame=frame, stray_cells=tuple(strays.values()), notes=(*table.notes, note))


def wanted_categories(table: Table, given: str) -> dict[str, list[str]]:
    """From "sex=F,site=York,site=Hull". A name may hold "=" itself, and "site=York,Hull" says the same."""
    wanted: dict[str, list[str]] = {}
    column = None
    for item in split_list(given):
        named = [name for name in table.frame if item.startswith(f"{name}=")]
        if named:
            column = max(named, key=len)
            item = item[len(column) + 1 :]
        elif column is None:
            if "=" in item:
                table.require(item.partition("=")[0])
            raise InputError(f"“{item}” does not say which rows to keep. Give a column and a category, as in sex=F.")
        wanted.setdefault(column, []).append(item)
    return wanted


def rows_in_categories(table: Table, given: str) -> np.ndarray:
    kept = np.ones(len(table.frame), dtype=bool)
    for column, wanted in wanted_categories(table, given).items():
        cells = categories(table, column)
        present = dict.fromkeys(cells.dropna())
        if absent := [category for category in wanted if category not in present]:
            raise InputError(f"No row has “{absent[0]}” in “{column}”. Choose from {listed(present)}.")
        kept &= cells.isin(wanted).to_numpy()
    return kept


def keep_only(table: Table, given: str) -> Table:
    kept = rows_in_categories(table, given)
    where = " and ".join(
        f"“{column}” is {' or '.join(f'“{category}”' for category in wanted)}"
        for column, wanted in wanted_categories(table, given).items()
    )
    if not kept.any():
        raise InputError(f"There is no row in which {where}. Keep more categories.")
    return _kept(table, kept, f"Kept the {kept.sum():,} of {len(kept):,} rows in which {where}.")


def without_copies(table: Table) -> Table:
    copies = table.frame.duplicated().to_numpy()
    return _kept(table, ~copies, f"Left out {copies.sum():,} row(s) that repeat an earlier row in every column.")


def _kept(table: Table, kept: np.ndarray, note: str) -> Table:
    return replace(table.take(np.flatnonzero(kept)), notes=(*table.notes, note))


def _number_text(value: float) -> str:
    return spelling.cell_text(value).removeprefix(spelling.EXACT)
