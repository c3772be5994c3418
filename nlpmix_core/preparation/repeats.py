"""Rows that are not independent: several for each animal, or copies of one another."""

import numpy as np
import pandas as pd

from nlpmix_core.files.table import Table
from nlpmix_core.preparation import names
from nlpmix_core.preparation.columns import category_columns, default_columns
from nlpmix_core.preparation.finding import Finding, Remedy
from nlpmix_core.preparation.names import suggests
from nlpmix_core.preparation.roles import once_per_table
from nlpmix_core.preparation.shapes import key_columns, share_between

_FEWEST_INDIVIDUALS, _FEWEST_UNNAMED = 3, 8
_JUDGED_ROWS, _JUDGED_COLUMNS = 20_000, 10
_FEWEST_COPIES = 10


@once_per_table
def repeated_individuals(table: Table) -> Finding | None:
    """A column such as "mouse" with repeats; or any column of many codes whose rows are alike."""
    if table.cytometry or table.options.average_by:
        return None
    for column in sorted(key_columns(table), key=lambda name: not suggests(name, names.INDIVIDUAL)):
        cells = table.frame[column]
        individuals = cells.nunique()
        if individuals < _FEWEST_INDIVIDUALS or cells.count() < 1.5 * individuals:
            continue
        if suggests(column, names.INDIVIDUAL) or (individuals >= _FEWEST_UNNAMED and _sets_rows_apart(table, column)):
            problem = (
                f"The {cells.count():,} rows come from only {individuals:,} values of “{column}”. Rows from the same "
                "animal or sample are not independent: each can pass for a cluster, and the answer looks surer than "
                "it is."
            )
            return Finding("repeats", column, problem, Remedy(f"Average each “{column}”", "average_by", column))
    return None


def _sets_rows_apart(table: Table, column: str) -> bool:
    frame = table.frame.iloc[:_JUDGED_ROWS]
    are_codes = table.is_numeric(column) or frame[column].dropna().str.contains("[0-9]").all()
    if not are_codes or names.label_rank(column) is not None or suggests(column, names.CLOCK):
        return False
    measured = frame[list(default_columns(table)[:_JUDGED_COLUMNS])].rank()
    if coarser := [name for name in category_columns(table) if _is_coarser(frame[name], frame[column])]:
        # The mice of one cage are alike if they share a treatment, and that is no fault.
        measured -= measured.groupby([frame[name] for name in coarser], dropna=False).transform("mean")
    shares = [share_between(measured[name], frame[column]) for name in measured]
    return bool(shares and np.median(shares) > 0.5)


def _is_coarser(labels: pd.Series, codes: pd.Series) -> bool:
    """Whether each code has one label, and each label several codes."""
    return bool(labels.groupby(codes).nunique().max() == 1 and 2 * labels.nunique() <= codes.nunique())


def copied_rows(table: Table, fitted: pd.DataFrame) -> Finding | None:
    """Rounding makes some rows equal too, so the copies are set against those left once each column is shuffled."""
    sample = fitted.iloc[:_JUDGED_ROWS, :_JUDGED_COLUMNS].dropna()
    if table.cytometry or sample.shape[1] < 2 or len(sample) < 2 * _FEWEST_COPIES:
        return None
    times = _times_each_row(sample.to_numpy())
    by_chance = _times_each_row(np.random.default_rng(0).permuted(sample.to_numpy(), axis=0))
    copies, chance_copies = len(sample) - len(times), len(sample) - len(by_chance)
    many_rows = copies >= max(_FEWEST_COPIES, len(sample) / 5, 3 * chance_copies)
    one_row = times.max() >= max(_FEWEST_COPIES, len(sample) / 50, 3 * by_chance.max())
    if not (many_rows or one_row):
        return None
    problem = (
        f"{copies / len(sample):.0%} of the rows are copies of another row, and one occurs {times.max():,} times. "
        "Copies are not independent: they can pass for a cluster, and make the answer look surer than it is."
    )
    whole_rows = table.frame.iloc[sample.index].duplicated().sum()
    remedy = Remedy("Keep one of each", "drop_copies", True) if 2 * whole_rows >= copies else None
    return Finding("copies", None, problem, remedy)


def _times_each_row(values: np.ndarray) -> np.ndarray:
    return np.unique(values, axis=0, return_counts=True)[1]
