"""What each column is: a measurement, or an ID, a date, a position or a label. Decided once for each table."""

from collections.abc import Callable
from enum import Enum
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from nlpmix_core.families.kinds import MEASUREMENTS
from nlpmix_core.files import spelling
from nlpmix_core.files.table import ROW_NAMES, Table
from nlpmix_core.preparation import names
from nlpmix_core.preparation.code_tests import (
    are_dates,
    is_even,
    look_measured,
    never_repeats_by_design,
    number_classes,
)
from nlpmix_core.preparation.frequencies import find_frequencies
from nlpmix_core.preparation.names import suggests

T = TypeVar("T")
MOST_LABELS = 50
_LEAST_SHARE_KNOWN = 0.1
_MOST_DAYS = 1000  # calendars count from further back


class Role(Enum):
    """Each value is the reason for not fitting such a column, in words that follow its name."""

    MEASUREMENT = ""
    TEXT = "holds text"
    EMPTY = "is empty"
    SPARSE = "has gaps in nearly all rows"
    CONSTANT = "has the same value in every row"
    LABEL = "looks like a label for known classes"
    ROW_NUMBER = "numbers the rows"
    ID = "looks like an ID"
    DATE = "looks like a date"
    CLOCK = "is a clock or an event counter"
    POSITION = "looks like a position"
    BOOKKEEPING = "describes the run, not the individual"


def once_per_table(compute: Callable[[Table], T]) -> Callable[[Table], T]:
    """Keep the answer for as long as the table lives. Callers must not change it."""
    answers: WeakKeyDictionary[Table, T] = WeakKeyDictionary()

    @wraps(compute)
    def remembered(table: Table) -> T:
        if table not in answers:
            answers[table] = compute(table)
        return answers[table]

    return remembered


@once_per_table
def column_roles(table: Table) -> dict[str, Role]:
    limits = count_limits(table)
    roles = {name: _own_role(table, name, limits.get(name, 0)) for name in table.frame.columns}
    if frequencies := find_frequencies(table):  # Its values go up in steps, as row numbers do.
        roles |= dict.fromkeys(frequencies.values, Role.MEASUREMENT)
    measured = [name for name, role in roles.items() if role is Role.MEASUREMENT]
    if Role.DATE in roles.values() or any(suggests(name, names.DATE) for name in roles):
        roles |= {name: Role.DATE for name in measured if _is_time_part(table, name)}
    positions = _positions(table, measured)
    if len(positions) < len(measured):  # With nothing else, the places are what is to be clustered.
        roles |= dict.fromkeys(positions, Role.POSITION)
    return roles


@once_per_table
def count_limits(table: Table) -> dict[str, int]:
    """How many cells such as "<1.0" each column with stray cells has."""
    return {typed.column: sum(map(spelling.is_limit, typed.texts)) for typed in table.stray_cells}


def finite_values(table: Table, column: str) -> np.ndarray:
    values = table.numbers(column)
    return values[np.isfinite(values)]


def are_whole(values: np.ndarray) -> bool:
    return bool((values[:50] % 1 == 0).all() and (values == np.floor(values)).all())


def _own_role(table: Table, column: str, limits: int) -> Role:
    """From the column's own name and values."""
    if not table.is_numeric(column):
        return Role.TEXT if table.frame[column].notna().any() else Role.EMPTY
    values, channel = finite_values(table, column), table.channel(column)
    if values.size == 0:
        return Role.EMPTY
    if channel and channel.is_time:
        return Role.CLOCK
    if values.min() == values.max():
        return Role.CONSTANT
    if len(table.numeric_columns) == 1:
        return Role.MEASUREMENT
    if column == ROW_NAMES:
        return Role.ROW_NUMBER
    if are_whole(values) and (role := _role_of_whole_numbers(table, column, values)):
        return role
    if suggests(column, names.CLOCK) and values.size >= 10 and (np.diff(values) >= 0).all() and is_even(values):
        return Role.CLOCK
    # A heading date or a laying date is a trait, counted in days.
    if suggests(column, names.DATE) and (values.max() > _MOST_DAYS or suggests(column, names.DATE_OF_RECORD)):
        return Role.DATE
    if suggests(column, names.BOOKKEEPING):
        return Role.BOOKKEEPING
    if values.size + limits < _LEAST_SHARE_KNOWN * len(table.frame):
        return Role.SPARSE
    return Role.MEASUREMENT


def _role_of_whole_numbers(table: Table, column: str, values: np.ndarray) -> Role | None:
    # Among the counts of many words or genes, one may well be called "run" or "group".
    is_wide = len(table.numeric_columns) > MEASUREMENTS.most_columns
    if is_wide and values.max() > 2 and np.mean(values == 0) > 0.4:
        return None
    if names.label_rank(column) is not None and len(np.unique(values)) <= MOST_LABELS and _are_classes(column, values):
        return Role.LABEL
    counts_up = values.size >= 5 and (np.diff(values) == 1).all()
    if counts_up and _is_graded(column, values):
        return None
    if counts_up:
        return Role.ROW_NUMBER
    if suggests(column, names.ID) and not _is_measured(table, column, values):
        return Role.ID
    if suggests(column, names.STATUS) and len(np.unique(values)) <= 5:
        return Role.BOOKKEEPING
    low, high = values.min(), values.max()
    if are_dates(values) or (suggests(column, names.YEAR) and low >= 1500 and high <= 2200):
        return Role.DATE
    if any(least <= low and high <= most and suggests(column, part) for part, least, most in names.DATE_PARTS):
        return Role.DATE
    if is_wide or table.cytometry or not never_repeats_by_design(values):
        return None
    # A frequency table lists each value once too, with a count beside it.
    numeric = table.numeric_columns
    return None if len(numeric) == 2 and all(are_whole(finite_values(table, name)) for name in numeric) else Role.ID


def _is_graded(column: str, values: np.ndarray) -> bool:
    """A table may have one row for each age or height. Row numbers start at 1, or at a round number such as 101."""
    has_other_name = any(suggests(column, kind) for kind in (names.ID, names.CLOCK, names.YEAR)) or len(column) < 2
    return bool(1 < values[0] < 100 and not has_other_name)


def _are_classes(column: str, values: np.ndarray) -> bool:
    """A "population" or a "number of species" may be a count."""
    if suggests(column, names.COUNT):
        return False
    return number_classes(values) or (not look_measured(values) and len(np.unique(values)) <= len(values) / 2)


def _is_measured(table: Table, column: str, values: np.ndarray) -> bool:
    """A count of "cases", a "mitotic index" or a "cell number" has a name that an ID could have too."""
    words = names.words(column)
    if any(names.words(other) in (f"{words} total", f"{words} trials") for other in table.numeric_columns):
        return True
    return suggests(column, names.ID_OR_MEASUREMENT) and look_measured(values)


def _is_time_part(table: Table, column: str) -> bool:
    if names.words(column) in ("time", "time of day"):  # A spreadsheet stores it as a share of a day.
        return bool(table.frame[column].dropna().between(0, 1).all())
    if not suggests(column, names.TIME_PART):
        return False
    values = finite_values(table, column)
    return are_whole(values) and values.min() >= 0 and values.max() <= 60


def _positions(table: Table, measured: list[str]) -> set[str]:
    """Short names count only in company: "lat" with "long", and "X" with "Y" and an "Area"."""

    def within(column: str, most: float) -> bool:
        return bool(np.abs(finite_values(table, column)).max() <= most)

    positions = {name for name in measured if suggests(name, names.POSITION)}
    latitudes = {name for name in measured if suggests(name, names.LATITUDE) and within(name, 90)}
    longitudes = {name for name in measured if suggests(name, names.LONGITUDE) and within(name, 360)}
    if latitudes and longitudes:
        positions |= latitudes | longitudes
    in_image = {name for name in measured if suggests(name, names.IN_AN_IMAGE)}
    if len(in_image) >= 2 and any(suggests(name, names.FROM_AN_IMAGE) for name in measured):
        positions |= in_image
    return positions
