"""Which rows and columns of a table are fitted, and why the others are not."""

from dataclasses import dataclass, replace

import numpy as np

from nlpmix_core.analysis.settings import Settings
from nlpmix_core.errors import InputError
from nlpmix_core.families.mixture import Sample
from nlpmix_core.files.limits import MAX_CONTINUOUS_COLUMNS, MAX_COUNT_COLUMNS
from nlpmix_core.files.table import Table, listed
from nlpmix_core.preparation import columns as column_roles
from nlpmix_core.preparation.recipe import Prepared

FEWEST_ROWS = 4
LARGEST_VALUE = 1e100


@dataclass(frozen=True, eq=False)
class Selection:
    """The rows that passed the gates and have no gap, in the user's units."""

    sample: Sample
    rows: np.ndarray  # their positions in the table
    gaps: int  # rows set aside for a missing or infinite value


def suggested_settings(table: Table) -> Settings:
    """What the dashboard offers for a new table: counts if it looks like them."""
    return Settings(family="binomial" if column_roles.suggest_counts(table) else "normal")


def with_family(table: Table, settings: Settings, family: str) -> Settings:
    """Between counts and measurements the trials and the prior do not carry over, and the columns may not."""
    if Settings(family=family).counted == settings.counted:
        return replace(settings, family=family)
    changed = replace(settings, family=family, trials=None, g=None, penalty="mom", preset=None)
    if changed.counted and column_roles.suggest_counts(table):
        return with_columns_chosen(table, replace(changed, columns=None))
    return changed


def with_columns_chosen(table: Table, settings: Settings) -> Settings:
    """Fill in the columns and trials that were left to be detected."""
    columns, trials = settings.columns, settings.trials
    if settings.counted:
        counts = column_roles.suggest_counts(table)
        if counts and (trials is None or _as_names(trials) == _as_names(counts.trials)):
            columns = columns or counts.outcomes
            trials = trials or _suggested_trials(counts, columns)
    if columns is None:
        columns = tuple(name for name in column_roles.default_columns(table) if name not in _as_names(trials))
    if not columns:
        reasons = [f"“{name}” {reason}" for name, reason in list(column_roles.left_out(table).items())[:5]]
        raise InputError(
            f"There is no numeric column to fit: {'; '.join(reasons) or 'all are trials'}. "
            "Give a table with a column of measurements, or name the columns to use."
        )
    if settings.counted and trials is None:
        if not all(np.isin(table.numbers(name), (0, 1)).sum() == table.frame[name].count() for name in columns):
            raise InputError("Counts need their number of trials. Give a number, or the column that holds it.")
        trials = 1
    return replace(settings, columns=columns, trials=trials)


def select(table: Table, prepared: Prepared, settings: Settings) -> Selection:
    columns, trial_columns = settings.columns or (), _as_names(settings.trials)
    most = MAX_COUNT_COLUMNS if settings.counted else MAX_CONTINUOUS_COLUMNS
    if len(columns) > most:
        raise InputError(f"{len(columns):,} columns were chosen, and a fit takes at most {most:,}. Choose fewer.")
    if len(trial_columns) not in (0, 1, len(columns)):
        raise InputError(
            f"Give one column of trials, or one for each outcome; there are {len(trial_columns)} for {len(columns)}."
        )
    if set(columns) & set(trial_columns):
        raise InputError(
            f"{listed(set(columns) & set(trial_columns))} cannot hold both successes and trials. Choose one."
        )
    usable = prepared.kept.copy()
    for name in (*columns, *trial_columns):
        table.numbers(name)  # raises if there is no such numeric column
        usable &= np.isfinite(prepared.frame[name].to_numpy())
    rows = np.flatnonzero(usable)

    def matrix(names: tuple[str, ...]) -> np.ndarray:
        values = np.empty((len(rows), len(names)), order="F")
        for position, name in enumerate(names):
            values[:, position] = prepared.frame[name].to_numpy()[rows]
        return values

    sample = Sample(matrix(columns))
    if settings.counted:
        trials = matrix(trial_columns) if trial_columns else np.full((len(rows), 1), settings.trials, float)
        sample = Sample(sample.values, trials)
        _check_counts(sample.values, trials, rows, columns, trial_columns)
    return Selection(sample, rows, int(prepared.kept.sum()) - len(rows))


def check_enough_rows(n: int, p: int, gaps: int = 0) -> None:
    """For a fit of p columns of measurements."""
    if n < (needed := max(FEWEST_ROWS, p + 2)):
        lost = f", after {gaps:,} with gaps were set aside" if gaps else ""
        raise InputError(
            f"Too few rows: {n} can be used{lost}, and this fit needs at least {needed}. "
            "Add rows, widen any gates, or choose fewer columns."
        )


def check_fittable(sample: Sample, settings: Settings, gaps: int) -> None:
    check_enough_rows(len(sample.values), 1 if settings.counted else sample.values.shape[1], gaps)
    if sample.trials is not None:
        if not sample.trials.any():
            raise InputError("Every row has zero trials, so there is nothing to fit. Choose another column of trials.")
        return
    for name, low, high in zip(settings.columns or (), sample.values.min(0), sample.values.max(0), strict=True):
        if high - low <= 1e-14 * abs(high):
            raise InputError(f"“{name}” is constant in the rows used, so it cannot separate groups. Leave it out.")
        if max(-low, high) > LARGEST_VALUE or high - low < 1 / LARGEST_VALUE:
            raise InputError(f"The values of “{name}” are too large or too small to compute with. Change its units.")


def subsample(sample: Sample, settings: Settings) -> np.ndarray:
    """Positions of the rows to fit: a seeded draw that does not depend on the rows' order or the columns' units."""
    n = len(sample.values)
    if settings.rows == "all" or n <= settings.rows:
        return np.arange(n)
    key = np.zeros(n)
    for column in sample.values.T:
        scores = (column - column.mean()) / (column.std() or 1.0)
        key += scores * (1 + scores / np.pi)
    picked = np.random.default_rng(settings.seed).choice(n, settings.rows, replace=False)
    return np.sort(np.argsort(key, kind="stable")[picked])


def _as_names(trials: int | str | tuple[str, ...] | None) -> tuple[str, ...]:
    return (trials,) if isinstance(trials, str) else trials if isinstance(trials, tuple) else ()


def _suggested_trials(counts: column_roles.Counts, columns: tuple[str, ...]) -> int | tuple[str, ...] | None:
    if not set(columns) <= set(counts.outcomes):
        return None
    if isinstance(counts.trials, int):
        return counts.trials
    names = _as_names(counts.trials)
    return names if len(names) == 1 else tuple(names[counts.outcomes.index(name)] for name in columns)


def _check_counts(
    values: np.ndarray, trials: np.ndarray, rows: np.ndarray, columns: tuple[str, ...], trial_columns: tuple[str, ...]
) -> None:
    whole = "Counts must be whole numbers from zero up: correct it, or treat the columns as measurements."
    for numbers, names, wrong, fault in (
        (trials, trial_columns, trials < 0, f"is negative. {whole}"),
        (trials, trial_columns, trials % 1 != 0, f"is a fraction. {whole}"),
        (values, columns, values < 0, f"is negative. {whole}"),
        (values, columns, values % 1 != 0, f"is a fraction. {whole}"),
        (values, columns, values > trials, "is more successes than there are trials. Correct it, or the trials."),
    ):
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise InputError(f"Row {rows[row] + 1}, column “{names[column]}”: {numbers[row, column]:g} {fault}")
