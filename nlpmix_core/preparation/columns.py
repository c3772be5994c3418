"""Which columns to fit, to compare with and to name rows by, unless the user says otherwise."""

import numpy as np

from nlpmix_core.families.kinds import MEASUREMENTS
from nlpmix_core.files import panel
from nlpmix_core.files.table import Table
from nlpmix_core.preparation import names
from nlpmix_core.preparation.channels import spare_channels
from nlpmix_core.preparation.counts import Counts as Counts
from nlpmix_core.preparation.counts import suggest_counts as suggest_counts
from nlpmix_core.preparation.marker_names import short_names
from nlpmix_core.preparation.roles import MOST_LABELS, Role, column_roles, finite_values, once_per_table


@once_per_table
def default_columns(table: Table) -> tuple[str, ...]:
    reasons = left_out(table)
    return tuple(column for column in table.frame.columns if column not in reasons)


@once_per_table
def left_out(table: Table) -> dict[str, str]:
    """Why each other column is not fitted by default, as words that follow its name: "holds text"."""
    roles = column_roles(table)
    reasons = {column: role.value for column, role in roles.items() if role is not Role.MEASUREMENT}
    reasons |= {column: "is not in every file" for part in table.parts for column in part.lacks}
    rest = [column for column in roles if column not in reasons]
    if table.cytometry:
        reasons |= spare_channels(table, [channel for channel in table.channels if channel.name in rest])
    elif len(rest) <= MEASUREMENTS.most_columns:
        two_valued = [column for column in rest if _has_two_values(finite_values(table, column))]
        if len(two_valued) < len(rest):
            reasons |= dict.fromkeys(two_valued, "has only two values, like a label")
    if table.parts:
        reasons |= _signalling(table, [column for column in rest if column not in reasons])
    return {column: reasons[column] for column in roles if column in reasons}


def _signalling(table: Table, columns: list[str]) -> dict[str, str]:
    """In an experiment, markers that the treatment moves would split each kind of cell by its treatment."""
    markers = dict(zip(columns, short_names(table, columns), strict=True))
    signals = [column for column, marker in markers.items() if panel.is_signalling(marker)]
    lineage = [marker for column, marker in markers.items() if column not in signals]
    reason = "shows signalling, so it is compared within each cluster"
    return dict.fromkeys(signals, reason) if panel.looks_like_markers(lineage) else {}


@once_per_table
def category_columns(table: Table) -> tuple[str, ...]:
    """The columns that sort the rows into a few classes, such as sex, site or year."""
    candidates = [name for name in left_out(table) if column_roles(table)[name] is not Role.SPARSE]
    if table.cytometry:
        candidates = [name for name in candidates if table.channel(name) is None]
    return tuple(name for name in candidates if _has_few_classes(table, name))


def default_label(table: Table) -> str | None:
    """The column most likely to hold known classes, to compare the clusters with."""
    ranks = {}
    for column, role in column_roles(table).items():
        if role in (Role.TEXT, Role.LABEL) and _has_few_classes(table, column):
            named = names.label_rank(column)
            ranks[column] = (role is Role.LABEL and named != 0, len(names.LABEL_WORDS) if named is None else named)
    return min(ranks, key=ranks.__getitem__, default=None)


@once_per_table
def id_column(table: Table) -> str | None:
    """The column that names each row, if there is one. One with a name such as "Mouse ID" goes first."""
    roles = column_roles(table)
    candidates = [name for name, role in roles.items() if role in (Role.TEXT, Role.ID, Role.ROW_NUMBER)]
    candidates.sort(key=lambda name: (not names.suggests(name, names.ID), roles[name] is Role.ROW_NUMBER))
    return next((name for name in candidates if table.frame[name].nunique() > 0.9 * len(table.frame)), None)


def _has_few_classes(table: Table, column: str) -> bool:
    cells = table.frame[column]
    return 2 <= cells.nunique() <= min(MOST_LABELS, cells.count() / 2)


def _has_two_values(values: np.ndarray) -> bool:
    return values.size >= 10 and bool(((values == values.min()) | (values == values.max())).all())
