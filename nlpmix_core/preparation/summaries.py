"""A line about each column, for a table of them: its gaps, its shape and anything odd."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nlpmix_core.files import spelling
from nlpmix_core.files.cells import Cells
from nlpmix_core.files.table import Table
from nlpmix_core.preparation.columns import left_out
from nlpmix_core.preparation.finding import Finding
from nlpmix_core.preparation.roles import Role, column_roles, count_limits

_BARS, _COUNTED_ROWS, _ROWS_TO_TRIM = 20, 20_000, 2000
_IN_SHORT = {
    "code": "may have a code for gaps",
    "constant": "does not vary in these rows",
    "duplicate": "copies another column",
    "collinear": "follows from other columns",
    "ties": "has many equal values",
    "piled": "is piled at one end",
    "outlier": "has one wild value",
    "infinite": "has infinite values",
    "angle": "looks like an angle",
    "frequencies": "looks like frequencies",
    "repeats": "has several rows for each",
}


@dataclass(frozen=True)
class ColumnSummary:
    name: str
    gaps: int  # Cells beyond a limit are not gaps.
    bars: list[int]  # A histogram, or the sizes of the commonest categories.
    remarks: str


def summarise(
    table: Table, scaled: pd.DataFrame, names: Sequence[str], found: Iterable[Finding]
) -> list[ColumnSummary]:
    """`scaled` is the table's frame on the scales chosen for it."""
    remarks: dict[str, list[str]] = {name: [] for name in names}
    step = max(1, len(scaled) // _COUNTED_ROWS)
    for name in names:
        if column_roles(table)[name] is Role.TEXT:
            remarks[name].append(_describe_text(table.frame[name].iloc[::step]))
        elif name in left_out(table):
            remarks[name].append(left_out(table)[name])
    for finding in found:
        if finding.column in remarks and finding.kind in _IN_SHORT:
            remarks[finding.column].append(_IN_SHORT[finding.kind])
    for typed in table.stray_cells:
        if typed.column in remarks:
            remarks[typed.column] += _describe_strays(table, typed)
    for typed in table.unit_cells:
        if typed.column in remarks and typed.texts:
            remarks[typed.column].append(f"read from cells such as “{typed.texts[0]}”")
    return [
        ColumnSummary(
            name,
            int(table.frame[name].isna().sum()) - count_limits(table).get(name, 0),
            _bars(scaled[name].iloc[::step]),
            "; ".join(dict.fromkeys(remarks[name])),
        )
        for name in names
    ]


def _describe_text(cells: pd.Series) -> str:
    distinct = cells.dropna().unique()
    return f"text: {', '.join(text[:20] for text in distinct[:3])}{', …' if len(distinct) > 3 else ''}"


def _describe_strays(table: Table, typed: Cells) -> list[str]:
    limits = count_limits(table)[typed.column]
    others = len(typed.texts) - limits
    described = []
    if limits:
        example = next(text for text in typed.texts if spelling.parse_limit(text))
        described.append(f"{limits:,} beyond a limit (“{example}”)")
    if others:
        at = next(at for at, text in enumerate(typed.texts) if not spelling.parse_limit(text))
        more = f" and {others - 1:,} more are gaps" if others > 1 else " is a gap"
        described.append(f"“{typed.texts[at][:20]}” in row {table.row_number(typed.rows[at]):,}{more}")
    return described


def _bars(cells: pd.Series) -> list[int]:
    if cells.dtype.kind not in "iuf":
        sizes = cells.value_counts().iloc[:_BARS].tolist()
        return [*sizes, *[0] * (_BARS - len(sizes))] if sizes and sizes[0] > 1 else []
    values = cells.to_numpy(dtype=float)
    halves = values[np.isfinite(values)] / 2  # So that their span cannot overflow.
    if halves.size > _ROWS_TO_TRIM:  # Or a few far events would squeeze the rest into one bar.
        halves = halves.clip(*np.quantile(halves, [0.002, 0.998]))
    if halves.size == 0 or halves.min() == halves.max():
        return []
    places = (halves - halves.min()) / (halves.max() - halves.min())
    return np.bincount(np.minimum(places * _BARS, _BARS - 1).astype(int), minlength=_BARS).tolist()
