"""Sums over all k! labellings, in k · 2^k steps: the permanent of A is Σ over permutations π of ∏_j A[j, π(j)]."""

import math

import numpy as np

from nlpmix_core.compiled.jit import kernel


def log_permanents(logs: np.ndarray) -> np.ndarray:
    """(T,), from the logs of T matrices (T, k, k)."""
    result = np.empty(len(logs))
    _log_permanents(np.ascontiguousarray(logs), np.empty(2 ** logs.shape[1]), result)
    return result


@kernel
def _log_permanents(matrices: np.ndarray, table: np.ndarray, result: np.ndarray) -> None:
    """table[S] sums over the ways to give the first |S| rows the columns in the set S."""
    k = matrices.shape[1]
    for t in range(len(matrices)):
        table[0] = 0.0
        for chosen in range(1, len(table)):
            row = -1
            for column in range(k):
                row += chosen >> column & 1
            top, total = -math.inf, 0.0
            for column in range(k):
                if chosen >> column & 1:
                    term = table[chosen ^ (1 << column)] + matrices[t, row, column]
                    if term > top:
                        top, total = term, total * math.exp(top - term) + 1
                    elif term > top - 40:
                        total += math.exp(term - top)
            table[chosen] = top + math.log(total)
        result[t] = table[len(table) - 1]
