"""Recognising a table that does not have one row for each individual."""

import re

import numpy as np
import pandas as pd

from nlpmix_core.files.features import sample_columns
from nlpmix_core.files.options import join_list
from nlpmix_core.files.table import Table, listed
from nlpmix_core.preparation import names
from nlpmix_core.preparation.columns import default_columns, id_column
from nlpmix_core.preparation.finding import Finding, Remedy
from nlpmix_core.preparation.frequencies import find_frequencies
from nlpmix_core.preparation.names import suggests
from nlpmix_core.preparation.roles import Role, column_roles, once_per_table

_JUDGED_ROWS, _JUDGED_COLUMNS = 2000, 100
_CLASS = re.compile(r"[(\[]?[0-9.]{1,8} ?(?:-|–|to|,) ?<?[0-9.]{1,8}[)\]]?")
_MOST_KEYS = 8
_FEWEST_UNNAMED_SAMPLES = 6


@once_per_table
def shape_hint(table: Table) -> Finding | None:
    options = table.options
    if table.cytometry or options.transpose or options.stack or options.spread_by:
        return None
    return _frequency_table(table) or _long_table(table) or _samples_in_columns(table) or _conditions_in_columns(table)


def key_columns(table: Table) -> list[str]:
    """Those that could say whom or what a row is about."""
    roles = column_roles(table)
    return [name for name, role in roles.items() if role in (Role.TEXT, Role.ID)][:_MOST_KEYS]


def share_between(values: pd.Series, classes: pd.Series) -> float:
    """The share of the variance that lies between classes, less what chance would put there."""
    values = values[np.isfinite(values)].rank()  # Ranks, so that one wild value decides nothing.
    by_class = values.groupby(classes)
    spare_rows = by_class.count().sum() - by_class.ngroups
    if spare_rows < 1 or not values.var() > 0:
        return 0.0
    within = ((values - by_class.transform("mean")) ** 2).sum() / spare_rows
    return float(1 - within / values.var())


def _frequency_table(table: Table) -> Finding | None:
    found = find_frequencies(table)
    if found is None:
        return _binned_frequencies(table)
    problem = (
        f"This looks like a frequency table, in which “{found.counts}” says how many individuals have each "
        f"{listed(found.values)}."
    )
    return Finding("frequencies", found.counts, problem, Remedy("Count each row that often", "weights", found.counts))


def _binned_frequencies(table: Table) -> Finding | None:
    """Classes such as "10-15" are text, so there is no remedy to offer but retyping them."""
    first, last = table.frame.columns[0], table.frame.columns[-1]
    if table.numeric_columns != (last,) or first == last or not suggests(last, names.FREQUENCY):
        return None
    if 2 * table.frame[first].iloc[:100].dropna().map(_CLASS.fullmatch).count() <= min(100, len(table.frame)):
        return None
    problem = (
        f"This looks like a frequency table. Replace each class in “{first}” by its midpoint, and give “{last}” as "
        "the column of frequencies (--weights)."
    )
    return Finding("frequencies", last, problem)


def _long_table(table: Table) -> Finding | None:
    """Each individual has at most one row for each name, and nearly all have one."""
    measured = default_columns(table)
    named_values = [column for column in measured if suggests(column, names.VALUE)]
    if len(measured) != 1 and len(named_values) != 1:
        return None
    if any(names.words(column) == "well" and table.frame[column].is_unique for column in key_columns(table)):
        return None  # A plate's rows and columns cross in the same way.
    value, frame = (named_values or measured)[0], table.frame
    sizes = {key: frame[key].nunique() for key in key_columns(table)}
    texts = [key for key in sizes if not table.is_numeric(key) and not suggests(key, names.SAMPLE)]
    for name in sorted(texts, key=lambda key: (not suggests(key, names.FEATURE), sizes[key])):
        for individual in sizes:
            cells = sizes[name] * sizes[individual]
            if individual == name or sizes[name] < 2 or sizes[individual] < 4 or not 0.6 <= len(frame) / cells <= 1:
                continue
            if frame.duplicated([individual, name]).any():
                continue
            if named_values or suggests(name, names.FEATURE) or share_between(frame[value], frame[name]) > 0.7:
                problem = (
                    f"This looks like a long table: “{value}” mixes {sizes[name]:,} measurements, which “{name}” "
                    f"names, and each “{individual}” has several rows."
                )
                columns = join_list([individual, name, value])
                return Finding("long", None, problem, Remedy("Spread them into columns", "spread_by", columns))
    return None


def _samples_in_columns(table: Table) -> Finding | None:
    """Samples have much the same distribution as one another, as different measurements seldom do."""
    first = table.frame.columns[0]
    heading = (
        first
        if suggests(first, names.FEATURE) and table.frame[first].nunique() > 0.9 * len(table.frame)
        else id_column(table)
    )
    columns = [name for name in default_columns(table) if name != heading]
    if len(columns) <= _JUDGED_COLUMNS * 10 and (heading is None or suggests(heading, names.FEATURE)):
        samples = set(sample_columns(table))
        columns = [name for name in columns if name in samples]
    columns = columns[:_JUDGED_COLUMNS]
    if len(columns) < 4 or len(table.frame) < 2:
        return None
    named_features = heading is not None and suggests(heading, names.FEATURE)
    if heading and not named_features and suggests(heading, names.SAMPLE) and names.words(heading) != "id":
        return None
    sample = table.frame[columns].iloc[:: max(1, len(table.frame) // _JUDGED_ROWS)]
    sample = sample.where(sample.abs() < 1e100)
    spreads = sample.quantile(0.9) - sample.quantile(0.1)
    alike = sample.median().std() < spreads.median() / 4 and spreads.quantile(0.9) < 4 * spreads.quantile(0.1)
    # Libraries differ in depth, but agree on which features are high.
    alike = alike or (named_features and len(sample) >= 20 and sample.corr(method="spearman").median().median() > 0.7)
    named_samples = sum(suggests(name, names.NUMBERED_SAMPLE) for name in columns) >= 0.8 * len(columns)
    if not alike or not (named_features or named_samples or _rows_look_like_features(table, heading, sample)):
        return None
    rows = f"one row for each “{heading}”" if named_features else "one row for each measurement"
    problem = (
        f"The samples seem to be in the columns ({listed(columns, 2)}), with {rows}. "
        "As it stands, the rows would be clustered, not the samples."
    )
    return Finding("transposed", None, problem, Remedy("Transpose the table", "transpose", True))


def _rows_look_like_features(table: Table, heading: str | None, sample: pd.DataFrame) -> bool:
    """Each row has a level of its own in every column, and neither rows nor columns are named as if they were not."""
    if heading is None or table.is_numeric(heading) or sample.shape[1] < _FEWEST_UNNAMED_SAMPLES:
        return False
    labels = table.frame[heading].dropna().iloc[:20]
    if all(
        suggests(label, names.NUMBERED_SAMPLE) or re.fullmatch("[A-FH-Za-z]?[-_ ]?[0-9]+", label) for label in labels
    ):
        return False
    if 2 * sum(suggests(name, names.OCCASION) for name in sample.columns) > sample.shape[1]:
        return False
    return bool(sample.corr(method="spearman").median().median() > 0.9)


def _conditions_in_columns(table: Table) -> Finding | None:
    """Lists of different individuals, side by side: they end at different rows, or have names such as "Control"."""
    columns = list(default_columns(table))
    if not 2 <= len(columns) <= _JUDGED_COLUMNS or key_columns(table):
        return None
    frame = table.frame[columns]
    present = frame.notna().to_numpy(copy=True)
    for strays in table.stray_cells:
        if strays.column in columns:
            present[strays.rows, columns.index(strays.column)] = True
    lengths = len(frame) - present[::-1].argmax(axis=0)
    gaps_below, gaps_within = (len(frame) - lengths).sum(), (lengths - present.sum(axis=0)).sum()
    ragged = gaps_below >= 2 and gaps_below > 4 * gaps_within
    named = sum(suggests(name, names.CONDITION) for name in columns)
    if not (named >= 2 or (named and ragged) or (ragged and _could_be_one_measurement(frame))):
        return None
    how = "have unequal lengths, and look" if ragged else "look"
    problem = (
        f"{listed(columns, 4)} {how} like one measurement under several conditions. If so, the values in a row "
        "do not belong to one individual."
    )
    which = "all" if len(columns) == len(table.numeric_columns) else join_list(columns)
    return Finding("conditions", None, problem, Remedy("Stack them into one column", "stack", which))


def _could_be_one_measurement(frame: pd.DataFrame) -> bool:
    """Like in size, and unrelated along the rows."""
    sample = frame.iloc[:_JUDGED_ROWS]
    sizes = sample.abs().median()
    correlations = sample.corr(method="spearman").to_numpy()
    shared_rows = sample.count().min()
    pairs = np.abs(np.nan_to_num(correlations[np.triu_indices(len(sizes), 1)]))
    return bool(sizes.max() <= 20 * sizes.min() and pairs.max() < 3.5 / np.sqrt(max(shared_rows, 1)))
