"""Values piled at the end of a column's range, where the detector or the assay could go no further."""

import numpy as np

from nlpmix_core.files.table import Channel, Table

_FEWEST_IN_A_PILE = 5
_NEIGHBOURS = 5


def piled_rows(table: Table, column: str) -> np.ndarray:
    """Which rows sit at a limit of a column as recorded. In mass cytometry zero is a true count, not a limit."""
    values = table.numbers(column)
    channel = table.channel(column)
    if channel and channel.is_time:
        return np.zeros(len(values), dtype=bool)
    low, high = find_piles(values, channel)
    return np.isin(values, [limit for limit in (None if table.cytometry == "mass" else low, high) if limit is not None])


def count_piled(table: Table) -> dict[str, int]:
    """How many rows sit at a limit, for each numeric column that has any."""
    counts = {column: int(piled_rows(table, column).sum()) for column in table.numeric_columns}
    return {column: count for column, count in counts.items() if count}


def find_piles(values: np.ndarray, channel: Channel | None = None) -> tuple[float | None, float | None]:
    """The smallest and the largest value, each only if it is the channel's limit or is far commoner than its like."""
    finite = values[np.isfinite(values)]
    if finite.size == 0 or (low := float(finite.min())) == (high := float(finite.max())):
        return None, None
    at_low = channel is not None and bool(np.isclose(low, channel.low, rtol=1e-6, atol=0))
    at_high = channel is not None and bool(np.isclose(high, channel.high, rtol=1e-4, atol=0))
    return low if _is_pile(finite, low, at_low) else None, high if _is_pile(finite, high, at_high) else None


def _is_pile(values: np.ndarray, end: float, is_limit: bool) -> bool:
    count = np.count_nonzero(values == end)
    if is_limit or count < _FEWEST_IN_A_PILE:
        return is_limit and bool(count > 1)
    distinct, counts = np.unique(values, return_counts=True)
    beside = counts[1 : 1 + _NEIGHBOURS] if end == distinct[0] else counts[-1 - _NEIGHBOURS : -1]
    return len(distinct) > 2 * _NEIGHBOURS and bool(count >= _FEWEST_IN_A_PILE * beside.mean())
