"""Which rows and columns of a table are fitted, and why the others are not."""

from dataclasses import dataclass, replace

import numpy as np

from nlpmix_core.clusters import constants
from nlpmix_core.errors import InputError
from nlpmix_core.experiments.design import Design, design_of
from nlpmix_core.families.mixture import Sample
from nlpmix_core.files.table import Table, listed
from nlpmix_core.preparation import columns as column_roles
from nlpmix_core.preparation.censoring import limits_of
from nlpmix_core.preparation.channels import MOST_CHANNELS
from nlpmix_core.preparation.marker_names import column_named
from nlpmix_core.preparation.recipe import Prepared
from nlpmix_core.results.settings import Settings

FEWEST_ROWS = 4
MOST_INDIVIDUALS = 2_000_000
LARGEST_VALUE, LARGEST_WEIGHT = 1e100, 1e9


@dataclass(frozen=True, eq=False)
class Selection:
    """The rows that passed the gates and can be used, after the recipe."""

    sample: Sample
    rows: np.ndarray  # their positions in the table
    gaps: int  # rows set aside for what they lack
    weights: np.ndarray | None = None  # how many individuals each row stands for

    @property
    def individuals(self) -> int:
        return len(self.rows) if self.weights is None else int(self.weights.sum())

    def take(self, some: np.ndarray) -> "Selection":
        return Selection(
            self.sample.take(some), self.rows[some], 0, None if self.weights is None else self.weights[some]
        )

    @property
    def each_individual(self) -> np.ndarray | slice:
        """Positions of the rows, each as often as it has individuals, or in proportion if they are too many."""
        if self.weights is None:
            return slice(None)
        reached = np.cumsum(self.weights)
        count = min(round(reached[-1]), MOST_INDIVIDUALS)
        return np.searchsorted(reached, (np.arange(count) + 0.5) * (reached[-1] / count))


def suggested_settings(table: Table) -> Settings:
    """What the dashboard offers for a new table: counts if it looks like them."""
    return Settings(family="binomial" if column_roles.suggest_counts(table) else "normal")


def with_family(table: Table, settings: Settings, family: str) -> Settings:
    """Between counts and measurements the trials and the prior do not carry over, and the columns may not."""
    if Settings(family=family).kind is settings.kind:
        return replace(settings, family=family)
    changed = replace(settings, family=family, trials=None, g=None, penalty="mom", preset=None)
    if changed.kind.has_trials and column_roles.suggest_counts(table):
        return with_columns_chosen(table, replace(changed, columns=None))
    return changed


def with_columns_chosen(table: Table, settings: Settings) -> Settings:
    """Fill in the columns and trials that were left to be detected."""
    columns, trials = settings.columns, settings.trials
    if columns:
        columns = tuple(column_named(table, name) for name in columns)
    if settings.kind.has_trials:
        counts = column_roles.suggest_counts(table)
        if counts and (trials is None or _as_names(trials) == _as_names(counts.trials)):
            columns = columns or counts.outcomes
            trials = trials or _suggested_trials(counts, columns)
    if columns is None:
        design = design_in(table, settings)
        taken = {*_as_names(trials), *(design.columns if design else ())}
        columns = tuple(name for name in column_roles.default_columns(table) if name not in taken)
    columns = tuple(name for name in columns if name != settings.weights)
    if not columns:
        reasons = [f"“{name}” {reason}" for name, reason in list(column_roles.left_out(table).items())[:5]]
        raise InputError(
            f"There is no numeric column to fit: {'; '.join(reasons) or 'all are trials'}. "
            "Give a table with a column of measurements, or name the columns to use."
        )
    if settings.kind.has_trials and trials is None:
        if not all(np.isin(table.numbers(name), (0, 1)).sum() == table.frame[name].count() for name in columns):
            raise InputError("Counts need their number of trials. Give a number, or the column that holds it.")
        trials = 1
    return replace(settings, columns=columns, trials=trials)


def design_in(table: Table, settings: Settings) -> Design | None:
    """The table's samples, if it has any."""
    fitted = {*(settings.columns or ()), *_as_names(settings.trials), *_as_names(settings.weights)}
    return design_of(table, fitted, settings.sample_by, settings.condition, settings.pair, settings.reference)


def select(table: Table, prepared: Prepared, settings: Settings) -> Selection:
    """A row is set aside if it lacks every value; or any value, if gaps are to be dropped."""
    columns, trial_columns = settings.columns or (), _as_names(settings.trials)
    _check_trial_columns(columns, trial_columns)
    values = _matrix(table, prepared, columns)
    trials = beyond = None
    if settings.trials is not None:
        trials = (
            _matrix(table, prepared, trial_columns)
            if trial_columns
            else np.full((len(values), 1), settings.trials, float)
        )
        values[np.broadcast_to(np.isnan(trials), values.shape)] = np.nan
        trials = np.nan_to_num(trials)
    elif settings.gaps == "use":
        beyond = _put_at_limits(table, prepared, columns, values)
    missing = np.isnan(values)
    usable = prepared.kept & ~(missing.all(axis=1) if settings.gaps == "use" else missing.any(axis=1))
    weights = _weights(table, settings.weights)
    if weights is not None:
        usable &= ~np.isnan(weights)
        weights = weights[usable].astype(np.int64)
    rows = np.flatnonzero(usable)
    sample = Sample(values, trials, beyond)
    if len(rows) < len(values):
        sample = sample.take(rows)
    if sample.trials is not None:
        _check_counts(table, sample, rows, columns, trial_columns)
    return Selection(sample, rows, int(prepared.kept.sum()) - len(rows), weights)


def check_enough_rows(n: int, p: int, gaps: int = 0) -> None:
    """For a fit of p columns of measurements."""
    if n < (needed := max(FEWEST_ROWS, p + 2)):
        lost = f", after {gaps:,} with gaps were set aside" if gaps else ""
        raise InputError(
            f"Too few rows: {n} can be used{lost}, and this fit needs at least {needed}. "
            "Add rows, widen any gates, or choose fewer columns."
        )


def is_reduced(table: Table, settings: Settings, n: int) -> bool:
    """Whether the paper's comparison takes n rows through their principal components."""
    p = len(settings.columns or ())
    if settings.trials is not None or settings.reduce == "none":
        return False
    return settings.reduce != "auto" or p > _most_columns(table, settings) or (p > 2 and n < p + 2)


def clusters_take_columns(table: Table, settings: Settings, sample: Sample) -> bool:
    """Whether the clusters are found on the columns themselves, of a table that the comparison reduces."""
    n, p = sample.values.shape
    most = max(_most_columns(table, settings), constants.WHOLE_COLUMNS * (n >= constants.WHOLE_ROWS))
    return settings.reduce == "auto" and p <= most and bool(_varies(sample).all())


def check_fittable(table: Table, chosen: Selection, settings: Settings) -> None:
    sample, n = chosen.sample, chosen.individuals
    p, most = sample.values.shape[1], _most_columns(table, settings)
    if is_reduced(table, settings, n):
        _check_reduction(settings.reduce, n, p, chosen.gaps)
        _check_values(sample, settings.columns or (), constants_allowed=True)
        return
    if p > most:
        remedy = "Choose fewer" + (", or fit their principal components" if sample.trials is None else "")
        raise InputError(f"{p:,} columns were chosen, and a fit takes at most {most:,}. {remedy}.")
    check_enough_rows(n, p if sample.trials is None else 1, chosen.gaps)
    if sample.trials is None:
        _check_values(sample, settings.columns or (), constants_allowed=False)
    elif not sample.trials.any():
        raise InputError("Every row has zero trials, so there is nothing to fit. Choose another column of trials.")


def _most_columns(table: Table, settings: Settings) -> int:
    return max(settings.kind.most_columns, MOST_CHANNELS if table.cytometry else 0)


def _matrix(table: Table, prepared: Prepared, names: tuple[str, ...]) -> np.ndarray:
    """Every row of the table, with NaN for whatever is not finite."""
    for name in set(names) - set(table.numeric_columns):
        table.numbers(name)  # raises, and says why there is no such numeric column
    values = np.array(prepared.frame[list(names)].to_numpy(dtype=float), order="F")
    values[np.isinf(values)] = np.nan
    return values


def _put_at_limits(table: Table, prepared: Prepared, columns: tuple[str, ...], values: np.ndarray) -> np.ndarray | None:
    """Write each stated limit into `values`, and return the sides; None if there are no limits."""
    beyond = np.zeros(values.shape, np.int8)
    with_text = {cells.column for cells in table.stray_cells}
    for a, name in enumerate(columns):
        if name in with_text:
            limits, transform = limits_of(table, name), prepared.recipe.transform_of(name)
            placed = transform.forward(limits.values) if transform else limits.values
            usable = np.isfinite(placed)
            values[limits.rows[usable], a] = placed[usable]
            beyond[limits.rows[usable], a] = limits.sides[usable]
    return beyond if beyond.any() else None


def _weights(table: Table, column: str | None) -> np.ndarray | None:
    if column is None:
        return None
    weights = table.numbers(column)
    wrong = ~np.isnan(weights) & ~((weights >= 0) & (weights <= LARGEST_WEIGHT) & (weights == np.floor(weights)))
    if wrong.any():
        row = int(wrong.argmax())
        raise InputError(
            f"Row {table.row_number(row):,}, column “{column}”: {weights[row]:g} cannot be a number of individuals. "
            "Weights must be whole numbers from zero up: give counts, not shares, or choose another column."
        )
    return weights


def _check_trial_columns(columns: tuple[str, ...], trial_columns: tuple[str, ...]) -> None:
    if len(trial_columns) not in (0, 1, len(columns)):
        raise InputError(
            f"Give one column of trials, or one for each outcome; there are {len(trial_columns)} for {len(columns)}."
        )
    if both := set(columns) & set(trial_columns):
        raise InputError(f"{listed(both)} cannot hold both successes and trials. Choose one.")


def _check_reduction(count: int | str, n: int, p: int, gaps: int) -> None:
    if isinstance(count, int) and count > p:
        raise InputError(f"There are only {p} columns, so not {count} principal components. Ask for fewer.")
    check_enough_rows(n, count if isinstance(count, int) else 1, gaps)


def _varies(sample: Sample) -> np.ndarray:
    lows, highs = np.fmin.reduce(sample.values), np.fmax.reduce(sample.values)
    return highs - lows > 1e-14 * np.abs(highs)


def _check_values(sample: Sample, columns: tuple[str, ...], constants_allowed: bool) -> None:
    """Among principal components a constant column does no harm, unless they all are."""
    lows, highs = np.fmin.reduce(sample.values), np.fmax.reduce(sample.values)
    varies = _varies(sample)
    if not (varies.any() if constants_allowed else varies.all()):
        a = int(varies.argmin())
        fault = "has no value" if np.isnan(lows[a]) else "is constant"
        raise InputError(f"“{columns[a]}” {fault} in the rows used, so it cannot separate clusters. Leave it out.")
    extreme = varies & ((np.maximum(-lows, highs) > LARGEST_VALUE) | (highs - lows < 1 / LARGEST_VALUE))
    if extreme.any():
        name = columns[int(extreme.argmax())]
        raise InputError(f"The values of “{name}” are too large or too small to compute with. Change its units.")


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
    table: Table, sample: Sample, rows: np.ndarray, columns: tuple[str, ...], trial_columns: tuple[str, ...]
) -> None:
    assert sample.trials is not None
    values, trials = np.nan_to_num(sample.values), sample.trials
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
            place = f"Row {table.row_number(int(rows[row])):,}, column “{names[column]}”"
            raise InputError(f"{place}: {numbers[row, column]:g} {fault}")
