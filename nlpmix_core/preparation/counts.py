"""Recognising a table of successes out of trials."""

from typing import NamedTuple

import numpy as np

from nlpmix_core.files.table import Table
from nlpmix_core.preparation.names import words
from nlpmix_core.preparation.roles import Role, are_whole, column_roles, finite_values, once_per_table

_TRIALS_WORDS = {"trials", "trial", "total", "totals", "n", "size", "attempts", "depth", "coverage", "tested"}
_SUCCESS_WORDS = {"successes", "success", "outcome", "count", "counts", "hits", "positive", "x", "y", "k"}


class Counts(NamedTuple):
    """Successes out of `trials`: a number, one column, or a column for each outcome."""

    outcomes: tuple[str, ...]
    trials: int | str | tuple[str, ...]


@once_per_table
def suggest_counts(table: Table) -> Counts | None:
    """A reading of the table as successes out of trials, if its values and names bear one out."""
    if table.cytometry:
        return None
    whole = {name: table.numbers(name) for name in table.numeric_columns if _are_counts(finite_values(table, name))}
    if total := _summing_column(whole):
        return Counts(tuple(name for name in whole if name != total), total)
    roles = column_roles(table)
    counts = {name: values for name, values in whole.items() if roles[name] in (Role.MEASUREMENT, Role.CONSTANT)}
    varying = [name for name in counts if roles[name] is Role.MEASUREMENT]
    constant = [name for name in counts if roles[name] is Role.CONSTANT]
    named = [name for name in counts if _TRIALS_WORDS & set(words(name).split())]
    if paired := _paired_trials(counts, named):
        return paired
    only_counts = all(name in counts or roles[name] is not Role.MEASUREMENT for name in table.numeric_columns)
    for trials in [*named, *constant]:
        outcomes = tuple(name for name in varying if name != trials)
        if not outcomes or any((counts[name] > counts[trials]).any() for name in outcomes):
            continue
        plain = words(trials) in ("trials", "n trials", "n", "total")
        # A constant such as a year bounds the counts too, but they come nowhere near it.
        reached = 2 * max(np.nanmax(counts[name]) for name in outcomes) >= np.nanmin(counts[trials])
        if (plain and (only_counts or "trials" in words(trials))) or (only_counts and reached):
            return Counts(outcomes, trials)
    if varying and only_counts and all(np.nanmax(counts[name]) == 1 for name in varying):
        return Counts(tuple(varying), 1)
    return None


def _are_counts(values: np.ndarray) -> bool:
    return bool(values.size and are_whole(values) and values.min() >= 0 and values.max() < 2**53)


def _summing_column(counts: dict[str, np.ndarray]) -> str | None:
    """The column that is the sum of all the others, as a document's length is of its word counts."""
    if len(counts) < 4:
        return None
    total = sum(counts.values())
    return next((name for name, values in counts.items() if np.array_equal(2 * values, total) and values.any()), None)


def _paired_trials(counts: dict[str, np.ndarray], named: list[str]) -> Counts | None:
    """Columns such as a, a_trials, b, b_trials, or successes_1, trials_1, successes_2, trials_2."""

    def stem(name: str, dropped: set[str]) -> str:
        return " ".join(word for word in words(name).split() if word not in dropped)

    trials = {stem(name, _TRIALS_WORDS): name for name in named}
    pairs = {
        name: trials.get(words(name)) or trials.get(stem(name, _SUCCESS_WORDS)) for name in counts if name not in named
    }
    matched = {name: total for name, total in pairs.items() if total and not (counts[name] > counts[total]).any()}
    if len(named) > 1 and sorted(matched.values()) == sorted(named):
        return Counts(tuple(matched), tuple(matched.values()))
    return None
