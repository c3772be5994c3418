"""A net under the reader's guesses: columns that were left out by default, but have clear peaks of their own."""

import numpy as np

from nlpmix_core.analysis.assignment import thinned
from nlpmix_core.clusters import rounding, valleys
from nlpmix_core.families.mixture import Sample
from nlpmix_core.files.table import Table
from nlpmix_core.preparation.code_tests import are_dates, never_repeats_by_design
from nlpmix_core.preparation.roles import Role, column_roles, finite_values

GUESSED = (Role.ID, Role.LABEL, Role.DATE, Role.CLOCK, Role.BOOKKEEPING, Role.POSITION)
FEWEST_VALUES, MOST_COLUMNS, MOST_ROWS = 10, 30, 2000
SMALLEST_SHARE = 0.1  # of the rows, in a peak
LEVEL = 1e-4  # of the valley test; strict, since the cut is chosen to show a valley
LEAST_SEPARATION = 4.0  # between the peaks, in standard deviations


def columns_with_peaks(table: Table, used: set[str]) -> tuple[str, ...]:
    if table.cytometry:
        return ()
    guessed = [name for name, role in column_roles(table).items() if role in GUESSED and name not in used]
    return tuple(name for name in guessed[:MOST_COLUMNS] if _has_peaks(finite_values(table, name)))


def _has_peaks(values: np.ndarray) -> bool:
    """A few codes, serial numbers in batches, and days of sampling all clump without being measurements."""
    if len(np.unique(values)) <= FEWEST_VALUES or never_repeats_by_design(values) or are_dates(values):
        return False
    ordered = np.sort(rounding.unrounded(Sample(values[thinned(len(values), MOST_ROWS), None])).values[:, 0])
    return _has_valley(ordered) or (ordered[0] > 0 and _has_valley(np.log(ordered)))


def _has_valley(ordered: np.ndarray) -> bool:
    """At the cut that best parts the values in two."""
    n, sizes = len(ordered), np.arange(1, len(ordered))
    between = np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (sizes * (n - sizes))
    cut = int(between.argmax()) + 1
    low, high = np.median(ordered[:cut]), np.median(ordered[cut:])
    spread = (ordered[:cut].std() + ordered[cut:].std()) / 2
    if min(cut, n - cut) < SMALLEST_SHARE * n or high - low <= LEAST_SEPARATION * spread:
        return False
    return valleys.valley_p_values((ordered - low) / (high - low))[0] < max(LEVEL, 2.0 ** (-n / 6))
