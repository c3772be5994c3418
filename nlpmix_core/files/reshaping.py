"""Turning a table into one with a row for each individual, as the options of RESHAPING ask."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from nlpmix_core.errors import InputError
from nlpmix_core.files import features, limits
from nlpmix_core.files.cells import Cells, ParsedColumn, is_on_typed_cells, narrowed, text_series
from nlpmix_core.files.options import ReadOptions, split_list
from nlpmix_core.files.subsets import categories, keep_only, rows_in_categories, with_gaps_for_codes, without_copies
from nlpmix_core.files.table import Table, listed, table_from_columns, unique_names

_origins: WeakKeyDictionary[Table, Table] = WeakKeyDictionary()


def reshape(table: Table, options: ReadOptions, wanted: Collection[str] = ()) -> Table:
    """Each step adds a note, and the table's `options` record them all. No `wanted` column is left out as flat."""
    asked = options.reshaping
    if not options.transpose:
        table = _with_telling_columns(table, wanted)
    if not asked:
        return table
    if table.cytometry and set(asked) - {"only", "drop_copies"}:
        raise InputError(f"“{table.name}” already has one row for each event, so it cannot be reshaped.")
    steps: dict[str, Callable[[Table, Any], Table]] = {
        "gap_codes": with_gaps_for_codes,
        "transpose": lambda table, _: _transposed(table, wanted),
        "spread_by": _spread,
        "stack": _stacked,
        "only": keep_only,
        "drop_copies": lambda table, _: without_copies(table),
        "average_by": _averaged,
    }
    reshaped = table
    for name, value in asked.items():
        reshaped = steps[name](reshaped, value)
    reshaped = replace(reshaped, options=replace(table.options, **asked))
    _origins[reshaped] = table
    return reshaped


def reshape_again(table: Table, **changes: Any) -> Table:
    """The table as it would be with these options changed. None takes a step back."""
    return reshape(_origins.get(table, table), ReadOptions(**(undoable(table) | changes)))


def undoable(table: Table) -> dict[str, Any]:
    """The steps that led to this table, but for those taken before it was saved."""
    earlier = _origins.get(table, table).options.reshaping
    return {name: value for name, value in table.options.reshaping.items() if earlier.get(name) != value}


def with_other_rows(table: Table) -> tuple[Table, np.ndarray] | None:
    """The table before `only` was applied, and the positions there of this one's rows. None if that is not known."""
    steps = undoable(table)
    if "only" not in steps or {"drop_copies", "average_by"} & set(steps):
        return None
    whole = reshape_again(table, only=None)
    return whole, np.flatnonzero(rows_in_categories(whole, steps["only"]))


def _with_telling_columns(table: Table, wanted: Collection[str]) -> Table:
    names = list(table.numeric_columns)
    if len(names) <= features.MOST_COUNTS_KEPT_WHOLE or table.parts or any(map(features.is_note, table.notes)):
        return table
    kept, notes = features.telling(table.frame[names].to_numpy(float), names, wanted)
    if not notes:
        return table
    dropped = set(np.delete(np.array(names, object), kept))
    return replace(
        table,
        frame=table.frame.drop(columns=list(dropped)),
        notes=(*table.notes, *notes),
        stray_cells=tuple(cells for cells in table.stray_cells if cells.column not in dropped),
        unit_cells=tuple(cells for cells in table.unit_cells if cells.column not in dropped),
    )


def _transposed(table: Table, wanted: Collection[str]) -> Table:
    """A column of names or IDs heads the new columns. Others that describe the features are left out."""
    samples = features.sample_columns(table)
    heading = _heading_column(table, samples)
    if not (samples := [name for name in samples if name != heading]):
        raise InputError(f"“{table.name}” has no numeric column, so there is nothing to transpose.")
    if len(table.frame) > features.MOST_FEATURES:
        raise InputError(
            f"Transposed, the table would have {len(table.frame):,} features, and the limit is "
            f"{features.MOST_FEATURES:,}. Save a copy with fewer rows, such as those that vary most."
        )
    headings = categories(table, heading).tolist() if heading else [None] * len(table.frame)
    titles = [text or f"row {table.row_number(position)}" for position, text in enumerate(headings)]
    first, *names = unique_names(["sample", *titles])
    values, typed = _numeric_cells(table, samples)
    labels = np.isnan(values).all(axis=1)  # rows such as each sample's treatment
    kept, notes = features.telling(values[~labels].T, np.array(names, object)[~labels].tolist(), wanted)
    columns = {first: ParsedColumn(text_series(samples))}
    has_text = typed.astype(bool).any(axis=1)
    for position in sorted([*np.flatnonzero(labels & (has_text | (not notes))), *np.flatnonzero(~labels)[kept]]):
        columns[names[position]] = _column(names[position], values[position], typed[position])
    note = f"Transposed: each of the {len(samples):,} samples is now a row."
    if dropped := [name for name in table.frame if name != heading and name not in samples]:
        note += f" Left out, as describing the features: {listed(dropped, 6)}."
    rebuilt = _rebuilt(table, columns, note)
    return replace(rebuilt, notes=(*rebuilt.notes, *notes))


def _heading_column(table: Table, samples: list[str]) -> str | None:
    first = table.frame.iloc[:, 0]
    texts = [name for name in table.frame if not table.is_numeric(name)]
    best = max(texts, key=lambda name: table.frame[name].nunique(), default=None)
    if first.name not in samples and first.is_unique and not (best and table.frame[best].is_unique):
        return str(first.name)
    in_order = first.is_monotonic_increasing or first.is_monotonic_decreasing  # As wavelengths or times are.
    return best or (str(first.name) if first.is_unique and in_order and len(first) > 4 else None)


def _stacked(table: Table, given: str) -> Table:
    every_column = given == "all" and given not in table.frame
    names = list(table.numeric_columns if every_column else dict.fromkeys(split_list(given, table.frame.columns)))
    if len(names) < 2:
        raise InputError("Stacking takes two or more numeric columns. Name them, with commas between.")
    values, typed = _numeric_cells(table, names)
    present = ~np.isnan(values) | typed.astype(bool)
    source, rows = np.nonzero(present.T)
    others = [name for name in table.frame if name not in names]
    limits.check_shape(len(rows), len(others) + 2)
    condition, value = unique_names(["condition", "value"], others)
    columns = {name: _rows_of(table, name, rows) for name in others}
    columns[condition] = ParsedColumn(text_series([names[position] for position in source]))
    columns[value] = _column(value, values[rows, source], typed[rows, source])
    return _rebuilt(table, columns, f"Stacked {listed(names, 4)} into the one column “{value}”.")


def _spread(table: Table, given: str) -> Table:
    chosen = split_list(given)
    if len(set(chosen)) != 3 or len(chosen) != 3:
        raise InputError("To spread a long table, name three columns: the individual, the name and the value.")
    individual, name, value = chosen
    values, typed = _numeric_cells(table, [value])
    row_of, individuals = pd.factorize(categories(table, individual))
    column_of, variables = pd.factorize(categories(table, name))
    if (unplaced := np.flatnonzero((row_of < 0) | (column_of < 0))).size:
        raise InputError(f"Row {table.row_number(unplaced[0]):,} has no “{individual}” or no “{name}”. Fill it in.")
    if (repeats := np.flatnonzero(table.frame.duplicated([individual, name]))).size:
        raise InputError(
            f"Row {table.row_number(repeats[0]):,} repeats a pair of “{individual}” and “{name}”, so the table cannot "
            "be spread. Keep one value for each pair."
        )
    limits.check_shape(len(individuals), len(variables) + 1)
    # The row of the long table that fills each cell; -1 picks the gap added below.
    source = np.full((len(individuals), len(variables)), -1)
    source[row_of, column_of] = np.arange(len(row_of))
    values, typed = np.append(values, np.nan), np.append(typed, [""])
    firsts = np.unique(row_of, return_index=True)[1]
    others = [column for column in table.frame if column not in (name, value)]
    columns = {column: _rows_of(table, column, firsts) for column in others if _is_shared(table, column, row_of)}
    for position, column in enumerate(unique_names(variables, columns)):
        columns[column] = _column(column, values[source[:, position]], typed[source[:, position]])
    note = f"Spread “{value}” into one column for each “{name}”, with one row for each “{individual}”."
    return _rebuilt(table, columns, note)


def _averaged(table: Table, individual: str) -> Table:
    """Text is kept where an individual's rows agree on it."""
    row_of, individuals = pd.factorize(categories(table, individual))
    if (unplaced := np.flatnonzero(row_of < 0)).size:
        raise InputError(f"Row {table.row_number(unplaced[0]):,} has no “{individual}” to average by. Fill it in.")
    firsts = np.unique(row_of, return_index=True)[1]
    means = table.frame[list(table.numeric_columns)].groupby(row_of).mean()
    strays = {typed.column: typed for typed in table.stray_cells}
    columns = {}
    for name in table.frame:
        if name == individual or (not table.is_numeric(name) and _is_shared(table, name, row_of)):
            columns[name] = _rows_of(table, name, firsts)
        elif table.is_numeric(name):
            values, typed = means[name].to_numpy(dtype=float), np.full(len(firsts), "", dtype=object)
            if name in strays:  # One with no number at all keeps its "<1.0".
                typed[row_of[strays[name].rows]] = strays[name].texts
                typed[~np.isnan(values)] = ""
            columns[name] = _column(name, values, typed)
    note = f"Averaged the {len(row_of):,} rows into {len(individuals):,}, one for each “{individual}”."
    if strays:
        note += " Cells that are not numbers were left out of the averages."
    return _rebuilt(table, columns, note)


def _is_shared(table: Table, column: str, row_of: np.ndarray) -> bool:
    return bool(table.frame[column].groupby(row_of).nunique(dropna=False).max() == 1)


def _numeric_cells(table: Table, names: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The values, rows by columns, and beside them the text of each stray cell, or ""."""
    values = np.column_stack([table.numbers(name) for name in names])
    typed = np.full(values.shape, "", dtype=object)
    positions = {name: position for position, name in enumerate(names)}
    for strays in table.stray_cells:
        if strays.column in positions:
            typed[strays.rows, positions[strays.column]] = strays.texts
    return values, typed


def _column(name: str, values: np.ndarray, typed: np.ndarray) -> ParsedColumn:
    rows = np.flatnonzero(typed.astype(bool))
    if rows.size and np.isnan(values).all():  # A row of labels, such as each sample's treatment.
        return ParsedColumn(text_series([text or None for text in typed]))
    strays = Cells(name, rows, tuple(typed[rows])) if rows.size else None
    return ParsedColumn(narrowed(np.array(values)), strays=strays)


def _rows_of(table: Table, name: str, rows: np.ndarray) -> ParsedColumn:
    if not table.is_numeric(name):
        return ParsedColumn(text_series(table.frame[name].iloc[rows].tolist()))
    values, typed = _numeric_cells(table, [name])
    return _column(name, values[rows, 0], typed[rows, 0])


def _rebuilt(table: Table, columns: dict[str, ParsedColumn], note: str) -> Table:
    made = table_from_columns(table.name, columns, ())
    # A row of labels looked like stray cells until the table was transposed.
    notes = (*(old for old in table.notes if made.stray_cells or not is_on_typed_cells(old)), note)
    units = {name: unit for name, unit in table.units.items() if made.is_numeric(name)}
    return replace(
        table, units=units, frame=made.frame, notes=notes, stray_cells=made.stray_cells, unit_cells=(), row_jumps=()
    )
