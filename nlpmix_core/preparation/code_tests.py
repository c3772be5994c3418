"""Whether a column's values are codes, dates or clock readings, where its name leaves that open."""

import numpy as np

_FEW = 12  # different values
_THIN_END = 0.05  # of the rows, in a tenth of the range
_EVEN = 0.15  # the Kolmogorov–Smirnov distance from a uniform spread
_NEIGHBOURS_WITHOUT_A_TIE = 14


def never_repeats_by_design(values: np.ndarray) -> bool:
    """Whole numbers so crowded that measurements would have tied: about once for every two that are one apart."""
    steps = np.diff(np.sort(values))
    return bool(steps.all() and np.count_nonzero(steps == 1) >= _NEIGHBOURS_WITHOUT_A_TIE)


def number_classes(values: np.ndarray) -> bool:
    """Whole numbers that could stand for classes: a few, or nearly every one from the first."""
    distinct = np.unique(values)
    return len(distinct) <= 6 or bool(distinct[0] <= 1 and len(distinct) >= 0.8 * (np.ptp(distinct) + 1))


def look_measured(values: np.ndarray) -> bool:
    """Whole numbers that thin out toward an end of their range, as measurements do and serial numbers do not."""
    distinct = np.unique(values)
    if len(distinct) < 5 or (len(distinct) <= _FEW and distinct[0] == 1 and number_classes(values)):
        return False
    steps = np.diff(values)
    if np.mean(steps == 1) > 0.5 or (distinct[0] <= 1 and np.mean((steps == 0) | (steps == 1)) > 0.8):
        return False  # it counts up, perhaps afresh in each image
    if len(distinct) == len(values) and np.median(np.diff(distinct)) == 1:
        return False
    places = (values - distinct[0]) / np.ptp(distinct)
    return min(np.mean(places < 0.1), np.mean(places > 0.9)) < _THIN_END or not is_even(values, by_chance=True)


def is_even(values: np.ndarray, by_chance: bool = False) -> bool:
    """Spread evenly over their range, as a clock's readings are. `by_chance` allows for their being few."""
    distinct = np.unique(values)
    if np.ptp(np.diff(distinct)) < 1e-6 * np.ptp(distinct) and not by_chance:
        return True
    places = (np.sort(values) - distinct[0]) / np.ptp(distinct)
    distance = np.abs(places - np.linspace(0, 1, len(values))).max()
    return bool(distance < max(_EVEN, 1.2 / np.sqrt(len(values)) * by_chance))


def are_dates(values: np.ndarray) -> bool:
    """Written as in 20230131."""
    if not 1900_00_00 < values.min() < values.max() < 2100_00_00:
        return False
    months, days = values // 100 % 100, values % 100
    return bool(((months >= 1) & (months <= 12) & (days >= 1) & (days <= 31)).all())
