"""Numbers such as -999 that stand for a gap."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from nlpmix_core.files.options import join_list, split_list
from nlpmix_core.files.table import Table, listed
from nlpmix_core.preparation.finding import Finding, Remedy
from nlpmix_core.preparation.roles import are_whole, finite_values, once_per_table

_NINES = [float("9" * digits + fraction) for digits in range(2, 10) for fraction in ("", ".9", ".99")]
_CODES = frozenset([*_NINES, *(-code for code in _NINES), -1, -9, -88, -888, -8888, 888, 8888, -998, 998, -32768])
_FEWEST_OTHERS = 5
_LEAST_SHARE_OF_COLUMNS = 0.005


def code_hint(table: Table, columns: Sequence[str]) -> Finding | None:
    found = {name: codes for name in columns if (codes := gap_codes(table).get(name))}
    if not found:
        return None
    cells: Counter[float] = Counter()
    holders = defaultdict(list)
    for name, codes in found.items():
        for code in codes:
            cells[code] += int((table.numbers(name) == code).sum())
            holders[code].append(name)
    items = split_list(table.options.gap_codes) if table.options.gap_codes else []
    for code, names in holders.items():
        true_elsewhere = any((table.numbers(name) == code).any() for name in set(table.numeric_columns) - set(names))
        items += [f"{name}={code:.12g}" for name in names] if true_elsewhere else [f"{code:.12g}"]
    codes_text = " or ".join(f"{code:.12g}" for code in cells)
    problem = (
        f"In {listed(found, 4)}, {cells.total():,} cell(s) hold {codes_text}, far from the other values. "
        "That is likely a code for a gap, but it is fitted as a number."
    )
    return Finding("code", None, problem, Remedy("Treat them as gaps", "gap_codes", join_list(items)))


@once_per_table
def gap_codes(table: Table) -> dict[str, list[float]]:
    if table.cytometry:
        return {}
    found = {name: _codes_among(finite_values(table, name)) for name in table.numeric_columns}
    # Among thousands of columns of counts, a few will hold a lone 99 by chance.
    holders = Counter(code for codes in found.values() for code in codes)
    common = {code for code, columns in holders.items() if code < 0 or columns >= _LEAST_SHARE_OF_COLUMNS * len(found)}
    return {name: kept for name, codes in found.items() if (kept := [code for code in codes if code in common])}


def _codes_among(values: np.ndarray) -> list[float]:
    """A code lies further from the other values than they span, or is negative where nothing else is."""
    if values.size == 0 or not {values.min(), values.max()} & _CODES:
        return []
    is_candidate = np.isin(values, list(_CODES))
    others = values[~is_candidate]
    if others.size < _FEWEST_OTHERS or others.min() == others.max():
        return []
    low, high = others.min(), others.max()
    codes = []
    for code in np.unique(values[is_candidate]).tolist():
        far = max(low - code, code - high) > high - low
        if code == -1:  # It is also the first step of a scale such as -1, 0, 1.
            lone_negative = low >= 0 and (values == code).sum() >= 3 and (low > 1 or not are_whole(others))
        else:
            lone_negative = code < 0 <= low
        if far or lone_negative:
            codes.append(code)
    return codes
