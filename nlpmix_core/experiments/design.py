"""Which columns of a table name its samples, their condition and their pair.

A sample is what was treated or drawn independently, such as a file, a well or an animal, and it holds many rows.
A factor is a column with one value for each sample.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from nlpmix_core.errors import InputError
from nlpmix_core.files.subsets import categories
from nlpmix_core.files.table import Table, listed, unique_names
from nlpmix_core.preparation import names
from nlpmix_core.preparation.columns import category_columns, id_column
from nlpmix_core.preparation.marker_names import column_named
from nlpmix_core.preparation.names import CONTROL, suggests

NONE = "none"  # what a user says for no samples, or no pair
MOST_SAMPLES, MOST_DOSES, MOST_FACTORS = 2000, 12, 12
FEWEST_ROWS = 5  # in a typical sample, for samples to be recognised unasked
_NUMBERED = r"(?: (?:id|no|nr|num|number|name|code))?"
PAIR = re.compile(rf"(?:\w+ )?(?:patient|donor|subject){_NUMBERED}")
# From the most independent unit down: several wells of one mouse are one sample.
_UNITS = (
    PAIR,
    re.compile(rf"(?:\w+ )?(?:animal|mouse|rat|fish|pig|plant|embryo|participant|individual){_NUMBERED}"),
    re.compile(rf"(?:\w+ )?(?:replicate|rep|repeat){_NUMBERED}"),
    re.compile(rf"(?:\w+ )?sample{_NUMBERED}"),
    re.compile(rf"(?:\w+ )?(?:well|dish|coverslip|flask|tube){_NUMBERED}"),
    re.compile(rf"(?:\w+ )?(?:file|filename|image){_NUMBERED}"),
)
_CONDITION = re.compile(
    r"(?:\w+ )?(?:condition|treatment|genotype|group|drug|compound|dose|stimulation|stim|diet|strain|time ?point)"
    r"(?: .*)?"
)
_PLATE = re.compile(rf"(?:\w+ )?plate{_NUMBERED}")
_codes: WeakKeyDictionary[Table, dict[tuple[str, ...], np.ndarray]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Design:
    by: tuple[str, ...]  # the columns that together name a row's sample
    names: tuple[str, ...]
    factors: dict[str, tuple[str, ...]]  # each sample's value; "" where it is not known
    condition: str | None = None  # the factor that samples are compared by
    pair: str | None = None  # the factor that links samples across conditions
    reference: str | None = None  # the condition that the others are set against
    noun: str = "sample"

    @property
    def columns(self) -> set[str]:
        """Those that describe the experiment, and so are not measurements."""
        return {*self.by, *filter(None, (self.condition, self.pair))}

    @property
    def conditions(self) -> tuple[str, ...]:
        return self.values(self.condition)

    @property
    def levels(self) -> list[str]:
        """The different conditions, with the reference first."""
        return sorted(in_order(self.conditions), key=lambda level: level != self.reference)

    @property
    def other_conditions(self) -> list[str]:
        """The factors that the samples could be compared by instead."""
        return [name for name in _possible_conditions(self.factors) if name not in (self.condition, self.pair)]

    def values(self, factor: str | None) -> tuple[str, ...]:
        return self.factors[factor] if factor else ("",) * len(self.names)


def design_of(
    table: Table,
    fitted: Collection[str] = (),
    sample_by: Sequence[str] | None = None,
    condition: str | None = None,
    pair: str | None = None,
    reference: str | None = None,
) -> Design | None:
    """None where each row is an individual. Whatever is not given is recognised, though never in a `fitted` column."""
    if sample_by and list(sample_by) == [NONE] and NONE not in table.frame:
        return None
    unpaired = pair == NONE and NONE not in table.frame
    condition, pair = (name and column_named(table, name) for name in (condition, None if unpaired else pair))
    given = [name for name in (condition, pair) if name]
    if table.parts:
        by = [table.annotations[0]]
    elif sample_by:
        by = _with_those_that_vary(table, [column_named(table, name) for name in sample_by], given)
        by = by if condition else _with_those_that_vary(table, by, _named_conditions(table, {*fitted, *by})[:1])
    elif not (by := _recognised(table, fitted, given)):
        return None
    codes = sample_codes(table, by)
    if not 0 < codes.max() + 1 <= MOST_SAMPLES:
        raise InputError(
            f"{listed(by)} would make {codes.max() + 1:,} samples, and the most is {MOST_SAMPLES:,}. Name a column, "
            "such as the well or the animal, whose values each have many rows."
        )
    factors = _factors(table, by, given, fitted)
    if not (pair or unpaired):
        pair = next((name for name in factors if suggests(name, PAIR) and name != condition), None)
    if condition is not None and condition == pair:
        raise InputError(f"“{condition}” cannot be both the condition and the pair. Choose another for one of them.")
    possible = [name for name in _possible_conditions(factors) if name != pair]
    if not table.parts:
        possible.sort(key=lambda name: not suggests(name, _CONDITION))
    condition = condition or next(iter(possible), None)
    levels = in_order(factors[condition]) if condition else []
    if reference is not None and reference not in levels:
        raise InputError(f"No sample has the condition “{reference}”. Choose from {listed(levels) or 'none'}.")
    reference = reference or next((one for one in levels if suggests(one, CONTROL)), next(iter(levels), None))
    described = zip(*(_per_sample(table, name, codes) for name in by), strict=True)
    sample_names = tuple(unique_names(" ".join(values) for values in described))
    words = names.words(by[-1]).split()
    noun = next((word for word in ("well", "replicate") if word in words), "sample")
    return Design(tuple(by), sample_names, factors, condition, pair, reference, noun)


def sample_codes(table: Table, by: Sequence[str]) -> np.ndarray:
    """Each row's sample, numbered in the order of their first rows; −1 if a name is missing."""
    known = _codes.setdefault(table, {})
    if tuple(by) not in known:
        known[tuple(by)] = table.frame.groupby(list(by), sort=False).ngroup().fillna(-1).to_numpy(int)
    return known[tuple(by)]


def in_order(values: Sequence[str]) -> list[str]:
    """The different ones: by size if all hold one number, as doses do, and otherwise as they first come."""
    levels = [value for value in dict.fromkeys(values) if value]
    split = [re.fullmatch(r"([^0-9]*)([0-9]+\.?[0-9]*(?:e-?[0-9]+)?)([^0-9]*)", level) for level in levels]
    sizes = {match[0]: float(match[2]) for match in split if match}
    alike = len({(match[1], match[3]) for match in split if match and float(match[2])}) == 1
    return sorted(levels, key=sizes.__getitem__) if alike and len(sizes) == len(levels) else levels


def _recognised(table: Table, fitted: Collection[str], given: list[str]) -> list[str]:
    """A column such as Replicate, with the conditions that it is numbered within."""
    free = [name for name in table.frame.columns[:200] if name not in fitted]
    n, identifier = len(table.frame), None if given else id_column(table)
    if identifier and suggests(identifier, names.INDIVIDUAL) and names.words(identifier) != "id":
        return []
    units = [name for unit in _UNITS for name in free if suggests(name, unit) and name not in given[:1]]
    units += [name for name in table.annotations[:1] if name not in units]
    for unit in (name for name in units if 1 < table.frame[name].nunique() <= n / 2):
        conditions = given or _named_conditions(table, {*fitted, unit})
        plates = [name for name in free if suggests(name, _PLATE)] if suggests(unit, _UNITS[4]) else []
        for others in [conditions] if conditions else [[name] for name in _unnamed_conditions(table, fitted, unit)]:
            splitters = [*others, *(_named_conditions(table, {*fitted, unit, *others}) if given else ()), *plates]
            by = _with_those_that_vary(table, [unit], splitters)
            sizes = np.bincount(sample_codes(table, by) + 1)[1:]
            in_runs = np.count_nonzero(np.diff(sample_codes(table, by))) < 2 * len(sizes)
            if given or (
                0 < len(sizes) <= MOST_SAMPLES and np.median(sizes) >= FEWEST_ROWS and (conditions or in_runs)
            ):
                return by
    return given


def _named_conditions(table: Table, taken: Collection[str]) -> list[str]:
    named = [name for name in table.frame.columns[:200] if name not in taken and suggests(name, _CONDITION)]
    return [
        name for name in named if 1 < table.frame[name].nunique() <= (MOST_DOSES if table.is_numeric(name) else 100)
    ]


def _unnamed_conditions(table: Table, fitted: Collection[str], unit: str) -> list[str]:
    """Text that could be a condition by any name, and is not a known class of the rows."""
    texts = [name for name in category_columns(table) if not table.is_numeric(name) and name not in (unit, *fitted)]
    return [
        name for name in texts if names.label_rank(name) is None or suggests(name, re.compile("sex|gender|species"))
    ]


def _with_those_that_vary(table: Table, by: list[str], others: Sequence[str]) -> list[str]:
    """Replicate 1 of two conditions is two samples."""
    added: list[str] = []
    for name in others:
        if name not in (*added, *by) and not _is_factor(table, name, sample_codes(table, [*added, *by])):
            added.append(name)
    return [*added, *by]


def _factors(table: Table, by: list[str], given: list[str], fitted: Collection[str]) -> dict[str, tuple[str, ...]]:
    codes = sample_codes(table, by)
    for name in given:
        if not _is_factor(table, name, codes):
            raise InputError(
                f"“{name}” varies within a file, so it cannot describe the samples. Choose another column."
            )
    known = {*by, *given, *table.annotations, *category_columns(table), *_named_conditions(table, fitted)}
    known -= {*fitted, *(by if table.parts else ())} - set(given)
    ordered = sorted((name for name in table.frame if name in known), key=lambda name: name not in table.annotations)
    ordered = [name for at, name in enumerate(ordered) if at < MOST_FACTORS or name in given or name in by]
    return {name: _per_sample(table, name, codes) for name in ordered if _is_factor(table, name, codes)}


def _possible_conditions(factors: dict[str, tuple[str, ...]]) -> list[str]:
    """Not those that only number the samples. One with a value of its own for each comes last."""
    levels = {name: len(set(values) - {""}) for name, values in factors.items()}
    possible = [name for name in factors if levels[name] > 1 and not any(suggests(name, unit) for unit in _UNITS)]
    repeated = [name for name in possible if levels[name] < len(factors[name])]
    return repeated or possible[:1]


def _is_factor(table: Table, column: str, codes: np.ndarray) -> bool:
    inside = codes >= 0
    return bool(table.frame[column][inside].groupby(codes[inside]).nunique(dropna=False).max() == 1)


def _per_sample(table: Table, column: str, codes: np.ndarray) -> tuple[str, ...]:
    numbers, firsts = np.unique(codes, return_index=True)
    first_rows = Table(table.name, pd.DataFrame({column: table.frame[column].iloc[firsts[numbers >= 0]]}))
    return tuple(cell or "" for cell in categories(first_rows, column))
