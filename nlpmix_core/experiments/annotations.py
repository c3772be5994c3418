"""Columns that describe the samples, joined to a table by the samples' names."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from nlpmix_core.errors import InputError
from nlpmix_core.experiments.sources import without_extension
from nlpmix_core.files.cells import text_series
from nlpmix_core.files.subsets import categories
from nlpmix_core.files.table import Table, listed, unique_names

GUESSED = "The design was guessed from the names of the files."
Columns = Mapping[str, Sequence[str | None]]  # each has a value for every sample


def names_samples(sheet: Table, names: Sequence[str]) -> bool:
    """Whether its first column names at least half of these samples."""
    return len(sheet.frame) <= 20 * len(names) and 2 * sum(row >= 0 for row in _rows(sheet, names)) >= len(names) > 0


def looked_up(sheet: Table, names: Sequence[str]) -> tuple[Columns, list[str]]:
    """The sheet's other columns, in the order of these samples, with notes on what did not match."""
    rows, first = _rows(sheet, names), categories(sheet, sheet.frame.columns[0])
    if max(rows) < 0:
        raise InputError(
            f"The first column of “{sheet.name}” has {listed(first.dropna(), 2)}, which name none of the samples "
            f"({listed(names, 2)}). Put the samples' names there."
        )
    keys = first.dropna().map(_key)
    if repeated := set(keys[keys.duplicated()]) & {_key(name) for name in names}:
        raise InputError(f"“{sheet.name}” has several rows for {listed(sorted(repeated), 4)}. Give each sample one.")
    notes = []
    if absent := [name for name, row in zip(names, rows, strict=True) if row < 0]:
        notes.append(f"“{sheet.name}” has no row for {listed(absent, 4)}, so nothing is known of them.")
    if unused := first.drop(index=[row for row in rows if row >= 0]).dropna().tolist():
        notes.append(f"“{sheet.name}” also names {listed(unused, 4)}, which are not among the samples.")
    columns = {name: [*categories(sheet, name), None] for name in sheet.frame.columns[1:]}
    return {name: [cells[row] for row in rows] for name, cells in columns.items()}, notes


def with_sheet(table: Table, sheet: Table) -> Table:
    """With the sheet's columns added. They are joined on the files, or on the column that the sheet names best."""
    if table.parts:
        described, remarks = looked_up(sheet, [part.name for part in table.parts])
        kept = tuple(note for note in table.notes if note != GUESSED)
        return annotated(
            replace(table, notes=(f"The design was read from “{sheet.name}”.", *remarks, *kept)), described
        )
    keys = set(categories(sheet, sheet.frame.columns[0]).dropna().map(_key))
    candidates = [name for name in table.frame if not table.is_numeric(name)] + list(table.numeric_columns[:20])

    def named(column: str) -> float:
        return categories(table, column).iloc[:: len(table.frame) // 5000 + 1].dropna().map(_key).isin(keys).sum()

    key = max(candidates, key=lambda name: (named(name), name == sheet.frame.columns[0]))
    names = categories(table, key).dropna().unique().tolist()
    columns, notes = looked_up(sheet, names)
    joined = _joined(table, key, names, {name: cells for name, cells in columns.items() if name not in table.frame})
    note = f"Joined from “{sheet.name}”, by “{key}”: {listed(joined.annotations[1:], 6) or 'no new column'}."
    return replace(joined, notes=(*table.notes, note, *notes))


def annotated(pooled: Table, columns: Columns) -> Table:
    """A table of pooled files with these columns, in place of those that it had. They follow its parts."""
    key, *old = pooled.annotations
    bare = replace(pooled, frame=pooled.frame.drop(columns=old))
    return _joined(bare, key, [part.name for part in pooled.parts], columns)


def design_sheet(pooled: Table) -> pd.DataFrame:
    """One row for each file, as `looked_up` reads it."""
    key, *others = pooled.annotations
    firsts = pooled.frame.drop_duplicates(key).set_index(key)[others].reindex([part.name for part in pooled.parts])
    return pd.concat(
        [pd.Series([part.file for part in pooled.parts], name="file"), firsts.reset_index(drop=True)], axis=1
    )


def _joined(table: Table, key: str, names: Sequence[str], columns: Columns) -> Table:
    positions = pd.Index(names, dtype=object).get_indexer(categories(table, key))
    titles = unique_names(columns, table.frame.columns)
    added = {
        title: text_series([*(cell or None for cell in cells), None]).iloc[positions].reset_index(drop=True)
        for title, cells in zip(titles, columns.values(), strict=True)
    }
    frame = pd.concat([table.frame, pd.DataFrame(added)], axis=1) if added else table.frame
    return replace(table, frame=frame, annotations=(key, *titles))


def _rows(sheet: Table, names: Sequence[str]) -> list[int]:
    """Each sample's row of the sheet, or −1."""
    rows = {_key(name): row for row, name in categories(sheet, sheet.frame.columns[0]).dropna().items()}
    bare = {key.rpartition("/")[2]: row for key, row in rows.items()}
    return [rows.get(_key(name), bare.get(_key(name), -1)) for name in names]


def _key(name: str) -> str:
    return without_extension(name.strip().replace("\\", "/")).casefold()
