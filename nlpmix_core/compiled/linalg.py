"""Linear algebra on small square matrices, in place. A LAPACK call would cost more than the arithmetic.

Triangular matrices are lower triangular, and only the lower triangle of a symmetric matrix is read or written.
"""

import math

import numpy as np

from nlpmix_core.compiled.jit import helper


@helper
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@helper
def add_scaled(target: np.ndarray, keep: float, source: np.ndarray, scale: float) -> None:
    """target = keep × target + scale × source. With keep = 0 the target may hold anything, NaN included."""
    for a in range(len(target)):
        for b in range(a + 1):
            target[a, b] = scale * source[a, b] + (keep * target[a, b] if keep else 0.0)


@helper
def add_outer(target: np.ndarray, vector: np.ndarray, scale: float) -> None:
    for a in range(len(target)):
        for b in range(a + 1):
            target[a, b] += scale * vector[a] * vector[b]


@helper
def cholesky(matrix: np.ndarray, factor: np.ndarray) -> bool:
    """factor factor′ = matrix; the two may be one array. False if the matrix is not positive definite."""
    for a in range(len(matrix)):
        for b in range(a + 1):
            rest = matrix[a, b]
            for c in range(b):
                rest -= factor[a, c] * factor[b, c]
            if b < a:
                factor[a, b] = rest / factor[b, b]
            elif rest > 0:
                factor[a, a] = math.sqrt(rest)
            else:
                return False
    return True


@helper
def log_diagonal(factor: np.ndarray) -> float:
    """The log determinant of a triangular matrix."""
    result, product = 0.0, 1.0
    for a in range(len(factor)):
        product *= factor[a, a]
        if a % 8 == 7:  # one logarithm serves several entries, too few to overflow
            result += math.log(product)
            product = 1.0
    return result + math.log(product)


@helper
def invert(factor: np.ndarray, inverse: np.ndarray) -> None:
    for a in range(len(factor)):
        inverse[a, a] = 1 / factor[a, a]
        for b in range(a):
            rest = 0.0
            for c in range(b, a):
                rest -= factor[a, c] * inverse[c, b]
            inverse[a, b] = rest * inverse[a, a]


@helper
def gram(factor: np.ndarray, product: np.ndarray) -> None:
    """product = factor′ factor."""
    for a in range(len(factor)):
        for b in range(a + 1):
            entry = 0.0
            for c in range(a, len(factor)):
                entry += factor[c, a] * factor[c, b]
            product[a, b] = entry


@helper
def solve(factor: np.ndarray, vector: np.ndarray) -> None:
    """vector = factor⁻¹ vector."""
    for a in range(len(factor)):
        rest = vector[a]
        for b in range(a):
            rest -= factor[a, b] * vector[b]
        vector[a] = rest / factor[a, a]


@helper
def solve_transposed(factor: np.ndarray, vector: np.ndarray) -> None:
    """vector = factor′⁻¹ vector."""
    for a in range(len(factor) - 1, -1, -1):
        vector[a] /= factor[a, a]
        for b in range(a):
            vector[b] -= factor[a, b] * vector[a]


@helper
def add_product(target: np.ndarray, symmetric: np.ndarray, vector: np.ndarray, scale: float) -> None:
    """target += scale × symmetric vector."""
    for a in range(len(target)):
        target[a] += scale * symmetric[a, a] * vector[a]
        for b in range(a):
            target[a] += scale * symmetric[a, b] * vector[b]
            target[b] += scale * symmetric[a, b] * vector[a]


@helper
def quadratic(symmetric: np.ndarray, vector: np.ndarray) -> float:
    result = 0.0
    for a in range(len(vector)):
        row = 0.5 * symmetric[a, a] * vector[a]
        for b in range(a):
            row += symmetric[a, b] * vector[b]
        result += row * vector[a]
    return 2 * result
