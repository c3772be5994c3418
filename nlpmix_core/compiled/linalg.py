"""Linear algebra on small square matrices, in place. A LAPACK call would cost more than the arithmetic.

Triangular matrices are lower triangular, and only the lower triangle of a symmetric matrix is read or written.
Inner loops run along rows, since LLVM turns a loop down a column into slow gathers.
"""

import math

import numpy as np

from nlpmix_core.compiled.jit import helper


@helper
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@helper
def clear(target: np.ndarray) -> None:
    for a in range(len(target)):
        for b in range(a + 1):
            target[a, b] = 0.0


@helper
def add_scaled(target: np.ndarray, keep: float, source: np.ndarray, scale: float) -> None:
    """target = keep × target + scale × source. With keep = 0 the target may hold anything, NaN included."""
    for a in range(len(target)):
        for b in range(a + 1):
            target[a, b] = scale * source[a, b] + (keep * target[a, b] if keep else 0.0)


@helper
def add_outer(target: np.ndarray, vector: np.ndarray, scale: float) -> None:
    for a in range(len(target)):
        scaled = scale * vector[a]
        for b in range(a + 1):
            target[a, b] += scaled * vector[b]


@helper
def cholesky(matrix: np.ndarray, factor: np.ndarray) -> bool:
    """factor factor′ = matrix; the two may be one array. False if the matrix is not positive definite."""
    for b in range(len(matrix)):  # by columns, whose entries do not wait for each other
        pivot = matrix[b, b]
        for c in range(b):
            pivot -= factor[b, c] * factor[b, c]
        if not pivot > 0:
            return False
        factor[b, b] = math.sqrt(pivot)
        scale = 1 / factor[b, b]
        for a in range(b + 1, len(matrix)):
            rest = matrix[a, b]
            for c in range(b):
                rest -= factor[a, c] * factor[b, c]
            factor[a, b] = rest * scale
    return True


@helper
def log_diagonal(factor: np.ndarray) -> float:
    """The log determinant of a triangular matrix."""
    result = 0.0
    product = 1.0
    for a in range(len(factor)):
        product *= factor[a, a]
        if a % 8 == 7:  # one logarithm serves several entries, too few to overflow
            result += math.log(product)
            product = 1.0
    return result + math.log(product)


@helper
def invert(factor: np.ndarray, inverse: np.ndarray) -> None:
    for a in range(len(factor)):
        for b in range(a):
            inverse[a, b] = 0.0
        inverse[a, a] = 1 / factor[a, a]
    for c in range(len(factor)):
        for a in range(c + 1, len(factor)):
            scale = factor[a, c] * inverse[a, a]
            for b in range(c + 1):
                inverse[a, b] -= scale * inverse[c, b]


@helper
def gram(factor: np.ndarray, product: np.ndarray) -> None:
    """product = factor′ factor."""
    for c in range(len(factor)):
        for b in range(c + 1):
            product[c, b] = 0.0
        for a in range(c + 1):
            scale = factor[c, a]
            for b in range(a + 1):
                product[a, b] += scale * factor[c, b]


@helper
def multiply_transposed(factor: np.ndarray, vector: np.ndarray, product: np.ndarray) -> None:
    """product = factor′ vector."""
    for a in range(len(factor)):
        product[a] = 0.0
        scale = vector[a]
        for b in range(a + 1):
            product[b] += scale * factor[a, b]


@helper
def squared_distance(first: np.ndarray, second: np.ndarray) -> float:
    result = 0.0
    for a in range(len(first)):
        result += (first[a] - second[a]) ** 2
    return result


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
        solved = vector[a] / factor[a, a]
        vector[a] = solved
        for b in range(a):
            vector[b] -= factor[a, b] * solved


@helper
def add_product(target: np.ndarray, symmetric: np.ndarray, vector: np.ndarray, scale: float) -> None:
    """target += scale × symmetric vector."""
    for a in range(len(target)):
        scaled = scale * vector[a]
        row = symmetric[a, a] * vector[a]
        for b in range(a):
            row += symmetric[a, b] * vector[b]
            target[b] += scaled * symmetric[a, b]
        target[a] += scale * row


@helper
def quadratic(symmetric: np.ndarray, vector: np.ndarray) -> float:
    result = 0.0
    for a in range(len(vector)):
        row = 0.5 * symmetric[a, a] * vector[a]
        for b in range(a):
            row += symmetric[a, b] * vector[b]
        result += row * vector[a]
    return 2 * result
