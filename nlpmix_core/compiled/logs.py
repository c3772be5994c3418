"""Sums of numbers that are known by their logs, and would overflow or vanish as they are."""

import math

from nlpmix_core.compiled.jit import helper


@helper
def add(top: float, total: float, term: float) -> tuple[float, float]:
    """Add exp(term) to a running sum, kept as total × exp(top). The empty sum is (−inf, 0)."""
    if term > top:
        return term, total * math.exp(top - term) + 1
    return top, total + math.exp(term - top)
