"""Summary rows that their own numbers give away: those with no label, and those below each treatment's rows."""

from dataclasses import replace

import numpy as np

from nlpmix_core.files.sheets.footers import PUT_BACK, SUMMARY_LABEL
from nlpmix_core.files.table import Table

_FEWEST_ABOVE_A_LABEL, _FEWEST_WITHOUT_ONE = 3, 5
_MOST_ROWS = 100_000  # No one types summaries into a longer table.
_JUDGED_COLUMNS = 10


def without_summary_rows(table: Table) -> Table:
    if len(table.frame) > _MOST_ROWS:
        return table
    labelled = _labelled(table)
    skipped = _subtotals(table, labelled)
    skipped[_summaries_by_group(table, labelled) :] = True
    skipped[_unlabelled_footer(table) :] = True
    if not skipped.any():
        return table
    first = table.row_number(int(skipped.argmax()))
    note = f"Skipped {skipped.sum():,} row(s) that summarise the rows above them, first row {first:,}. {PUT_BACK}"
    return replace(table.take(np.flatnonzero(~skipped)), notes=(*table.notes, note))


def _labelled(table: Table) -> np.ndarray:
    """The rows that bear a summary's name."""
    labelled = np.zeros(len(table.frame), dtype=bool)
    for name in [name for name in table.frame.columns[:_JUDGED_COLUMNS] if not table.is_numeric(name)]:
        labels = [text for text in table.frame[name].dropna().unique() if SUMMARY_LABEL.fullmatch(text)]
        labelled |= table.frame[name].isin(labels).to_numpy()
    for typed in table.stray_cells[:1]:  # Labels in a column of numeric IDs.
        labelled[typed.rows] |= [SUMMARY_LABEL.fullmatch(text) is not None for text in typed.texts]
    return labelled


def _summaries_by_group(table: Table, labelled: np.ndarray) -> int:
    """Where the last labelled rows begin, if one of them is the mean or the sum of the group that it names."""
    count = len(labelled)
    first = count - int(labelled[::-1].argmin())
    for name in [name for name in table.frame.columns[:_JUDGED_COLUMNS] if not table.is_numeric(name)]:
        for row in range(first, min(count, first + 10)):
            members = np.flatnonzero(table.frame[name].iloc[:first] == table.frame[name].iloc[row])
            if len(members) >= _FEWEST_ABOVE_A_LABEL and _summarises(table, row, members):
                return first
    return count


def _subtotals(table: Table, labelled: np.ndarray) -> np.ndarray:
    """Each run of rows labelled as summaries, if one of them is the mean or the sum of the rows since the last run."""
    runs = np.flatnonzero(np.diff(labelled, prepend=False, append=False)).reshape(-1, 2).tolist()
    start = 0
    for first, end in runs:
        enough = first - start >= _FEWEST_ABOVE_A_LABEL
        if not (
            enough and any(_summarises(table, row, slice(start, first)) for row in range(first, min(end, first + 5)))
        ):
            return np.zeros_like(labelled)
        start = end
    return labelled.copy()


def _unlabelled_footer(table: Table) -> int:
    """Where the last rows begin that start with the mean or the sum of all, and stand apart or lack a name."""
    count = len(table.frame)
    unnamed = table.frame.iloc[:, 0].isna().to_numpy()
    for first in range(max(_FEWEST_WITHOUT_ONE, count - 6), count):
        set_apart = table.row_number(first) > table.row_number(first - 1) + 1
        lacks_name = unnamed[first:].all() and not unnamed[:first].any()
        if (set_apart or lacks_name) and _summarises(table, first, slice(first)):
            return first
    return count


def _summarises(table: Table, row: int, others: slice | np.ndarray) -> bool:
    """Whether each value of a row is, but for rounding, the mean or the sum of its column in the other rows."""
    matches = []
    for name in table.numeric_columns[:_JUDGED_COLUMNS]:
        values = table.numbers(name)
        stated, above = float(values[row]), values[others]
        above = above[np.abs(above) < 1e100]
        if abs(stated) < 1e100 and above.size > 1 and above.min() < above.max():
            places = next((places for places in range(9) if round(stated, places) == stated), 9)
            rounding = min(0.51 * 10.0**-places, above.std() / 10)
            matches.append(min(abs(stated - above.mean()), abs(stated - above.sum())) <= rounding)
    return bool(matches) and all(matches)
