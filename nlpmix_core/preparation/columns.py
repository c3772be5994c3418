"""Which columns to fit unless the user says otherwise."""

import re
from typing import NamedTuple

import numpy as np

from nlpmix_core.files import limits
from nlpmix_core.files.table import ROW_NAMES, Table
from nlpmix_core.preparation.channels import spare_channels

_ID_NAME = re.compile(
    r"(?:.* )?(?:id|identifier|barcode|uid|index|idx|code)|id .*|unnamed [0-9]+|obs|no|nr|rownames?|rowid|"
    r"(?:row|sample|subject|patient|participant|specimen|animal|mouse|case|record|well|plate|run|serial|event|cell)"
    r"(?: ?(?:id|no|nr|num|number|name|names))?|replicate|rep"
)
# In order of how surely the name means a known grouping.
_LABEL_WORDS = (
    *("truth", "label", "class", "species", "cluster", "group", "population", "component", "category", "type"),
    *("target", "diagnosis", "condition", "treatment", "genotype", "batch", "sex", "gender"),
)
_CLOCK_NAME = re.compile(r"time|timestamp|date|datetime|day|year|frame")
_TRIALS_WORDS = {"trials", "trial", "total", "totals", "n", "size", "attempts", "depth", "coverage", "tested"}
_SUCCESS_WORDS = {"successes", "success", "outcome", "count", "counts", "hits", "positive", "x", "y", "k"}
_MOST_LABELS = 50
_CONSTANT, _LABEL = "has the same value in every row", "looks like a label for known groups"


class Counts(NamedTuple):
    """Successes out of `trials`: a number, one column, or a column for each outcome."""

    outcomes: tuple[str, ...]
    trials: int | str | tuple[str, ...]


def default_columns(table: Table) -> tuple[str, ...]:
    reasons = left_out(table)
    return tuple(column for column in table.frame.columns if column not in reasons)


def left_out(table: Table) -> dict[str, str]:
    """Why each other column is not fitted by default, as words that follow its name: "holds text"."""
    reasons = _unfit_columns(table)
    rest = [column for column in table.numeric_columns if column not in reasons]
    if table.cytometry:
        reasons |= spare_channels(table, [channel for channel in table.channels if channel.name in rest])
    else:
        two_valued = [column for column in rest if _has_two_values(_finite(table, column))]
        if len(two_valued) < len(rest) <= limits.MAX_CONTINUOUS_COLUMNS:
            reasons |= dict.fromkeys(two_valued, "has only two values, like a label")
    return {column: reasons[column] for column in table.frame.columns if column in reasons}


def default_label(table: Table) -> str | None:
    """The column most likely to hold known groups, to compare the found ones with."""
    ranks = {}
    for column in table.frame.columns:
        named = _label_rank(column)
        if column in table.numeric_columns and (named is None or _why_unfit(table, column) != _LABEL):
            continue
        cells = table.frame[column]
        if 2 <= cells.nunique() <= min(_MOST_LABELS, cells.count() / 2):
            ranks[column] = (
                column in table.numeric_columns and named != 0,
                len(_LABEL_WORDS) if named is None else named,
            )
    return min(ranks, key=ranks.__getitem__, default=None)


def id_column(table: Table) -> str | None:
    """The column that names each row, if there is one."""
    for column, reason in _unfit_columns(table).items():
        if reason in ("holds text", "looks like an ID") and table.frame[column].nunique() > 0.9 * len(table.frame):
            return column
    return None


def suggest_counts(table: Table) -> Counts | None:
    """A reading of the table as successes out of trials, if its values and names bear one out."""
    if table.cytometry:
        return None
    whole = {name: table.numbers(name) for name in table.numeric_columns if _are_counts(_finite(table, name))}
    if total := _summing_column(whole):
        return Counts(tuple(name for name in whole if name != total), total)
    reasons = _unfit_columns(table)
    counts = {name: values for name, values in whole.items() if reasons.get(name, _CONSTANT) == _CONSTANT}
    varying = [name for name in counts if name not in reasons]
    named = [name for name in counts if _TRIALS_WORDS & set(_words(name).split())]
    if paired := _paired_trials(counts, named):
        return paired
    only_counts = all(name in counts or name in reasons for name in table.numeric_columns)
    for trials in [*named, *(name for name in counts if name in reasons)]:
        outcomes = tuple(name for name in varying if name != trials)
        if not outcomes or any((counts[name] > counts[trials]).any() for name in outcomes):
            continue
        plain = _words(trials) in ("trials", "n trials", "n", "total")
        # A constant such as a year bounds the counts too, but they come nowhere near it.
        reached = 2 * max(np.nanmax(counts[name]) for name in outcomes) >= np.nanmin(counts[trials])
        if (plain and (only_counts or "trials" in _words(trials))) or (only_counts and reached):
            return Counts(outcomes, trials)
    if varying and only_counts and all(np.nanmax(counts[name]) == 1 for name in varying):
        return Counts(tuple(varying), 1)
    return None


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=[0-9])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced)).lower()


def _finite(table: Table, column: str) -> np.ndarray:
    values = table.numbers(column)
    return values[np.isfinite(values)]


def _are_counts(values: np.ndarray) -> bool:
    return bool(values.size and values.min() >= 0 and (values == np.floor(values)).all())


def _has_two_values(values: np.ndarray) -> bool:
    return values.size >= 10 and bool(((values == values.min()) | (values == values.max())).all())


def _label_rank(name: str) -> int | None:
    words = [word for word in _words(name).split() if word not in ("id", "no", "number", "code", "k")]
    if words[:1] == ["true"]:
        return 0
    last = words[-1] if words else ""
    return next((rank for rank, word in enumerate(_LABEL_WORDS) if last in (word, f"{word}s")), None)


def _unfit_columns(table: Table) -> dict[str, str]:
    reasons = {column: _why_unfit(table, column) for column in table.frame.columns}
    return {column: reason for column, reason in reasons.items() if reason}


def _why_unfit(table: Table, column: str) -> str | None:
    if column not in table.numeric_columns:
        return "holds text" if table.frame[column].notna().any() else "is empty"
    values, words, channel = _finite(table, column), _words(column), table.channel(column)
    if values.size == 0:
        return "is empty"
    if channel and channel.is_time:
        return "is a clock or an event counter"
    if values.min() == values.max():
        return _CONSTANT
    if len(table.numeric_columns) == 1:
        return None
    whole, steps = bool((values == np.floor(values)).all()), np.diff(values)
    if whole and _label_rank(column) is not None and len(np.unique(values)) <= _MOST_LABELS:
        return _LABEL
    if column == ROW_NAMES or (whole and values.size >= 5 and (steps == 1).all()):
        return "numbers the rows"
    if whole and _ID_NAME.fullmatch(words) and not (_has_trials(table, words) or _is_measured_index(words, values)):
        return "looks like an ID"
    if whole and _are_dates(values):
        return "looks like a date"
    if _CLOCK_NAME.fullmatch(words.partition(" ")[0]) and values.size >= 10 and (steps >= 0).all():
        return "is a clock or an event counter"
    if 2 * values.size < len(table.frame):
        return "has gaps in most rows"
    return None


def _has_trials(table: Table, words: str) -> bool:
    return any(_words(other) in (f"{words} total", f"{words} trials") for other in table.numeric_columns)


def _are_dates(values: np.ndarray) -> bool:
    """Written as in 20230131."""
    if not 1900_00_00 < values.min() < values.max() < 2100_00_00:
        return False
    months, days = values // 100 % 100, values % 100
    return bool(((months >= 1) & (months <= 12) & (days >= 1) & (days <= 31)).all())


def _is_measured_index(words: str, values: np.ndarray) -> bool:
    """A "mitotic index" or a "cell number" repeats its values in no order, which an ID does not."""
    could_be_measured = words.endswith((" index", "cell number")) or words == "no"
    return could_be_measured and len(np.unique(values)) < values.size and bool((np.diff(values) < 0).any())


def _summing_column(counts: dict[str, np.ndarray]) -> str | None:
    """The column that is the sum of all the others, as a document's length is of its word counts."""
    if len(counts) < 4:
        return None
    total = sum(counts.values())
    return next((name for name, values in counts.items() if np.array_equal(2 * values, total) and values.any()), None)


def _paired_trials(counts: dict[str, np.ndarray], named: list[str]) -> Counts | None:
    """Columns such as a, a_trials, b, b_trials, or successes_1, trials_1, successes_2, trials_2."""

    def stem(name: str, dropped: set[str]) -> str:
        return " ".join(word for word in _words(name).split() if word not in dropped)

    trials = {stem(name, _TRIALS_WORDS): name for name in named}
    pairs = {
        name: trials.get(_words(name)) or trials.get(stem(name, _SUCCESS_WORDS)) for name in counts if name not in named
    }
    matched = {name: total for name, total in pairs.items() if total and not (counts[name] > counts[total]).any()}
    if len(named) > 1 and sorted(matched.values()) == sorted(named):
        return Counts(tuple(matched), tuple(matched.values()))
    return None
