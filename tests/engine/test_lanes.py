"""The compiled building blocks, against NumPy and SciPy."""

import numpy as np
import pytest
from numba import njit
from scipy import stats

from nlpmix_core.compiled import lanes, linalg, variates
from nlpmix_core.compiled.jit import HELPER_OPTIONS
from nlpmix_core.compiled.lanes import WIDTH, load, store

COUNT = 200 * WIDTH


def lane_by_lane(operation, *arguments):
    """Apply a function of two vectors along two rows of numbers, under the kernels' own floating-point options."""
    step = njit(operation, **HELPER_OPTIONS)

    @njit(fastmath=HELPER_OPTIONS["fastmath"])
    def run(inputs, outputs):
        for start in range(0, inputs.shape[1], WIDTH):
            store(outputs, 0, start, step(load(inputs, 0, start), load(inputs, len(inputs) - 1, start)))

    inputs = np.array(arguments, np.float32)
    outputs = np.empty_like(inputs[:1])
    run(inputs, outputs)
    return outputs[0], *inputs.astype(float)


@pytest.mark.parametrize(
    ("ours", "theirs", "grid", "rtol", "atol"),
    [
        (lambda x, _: lanes.exp(x), np.exp, np.linspace(-49.9, 0, COUNT), 2e-6, 0),
        (lambda x, _: lanes.exp(x), np.zeros_like, -np.geomspace(50.1, 1e30, COUNT), 0, 0),
        (lambda x, _: lanes.ln(x), np.log, np.geomspace(1e-30, 1e30, COUNT), 3e-7, 0),
        (lambda x, _: lanes.ln(x), np.log, np.linspace(0.5, 2, COUNT), 3e-7, 0),
        (lambda x, _: lanes.root(x), np.sqrt, np.geomspace(1e-30, 1e30, COUNT), 1e-7, 0),
        (lambda x, _: lanes.sine_pi(x), lambda x: np.sin(np.pi * x), np.linspace(-0.5, 0.5, COUNT), 0, 3e-7),
    ],
)
def test_functions(ours, theirs, grid, rtol, atol):
    found, x = lane_by_lane(ours, grid)
    np.testing.assert_allclose(found, theirs(x), rtol=rtol, atol=atol)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (lambda x, y: (x - y) * x / (2 - y) + 0.5, lambda x, y: (x - y) * x / (2 - y) + 0.5),
        (lambda x, y: lanes.larger(x, y), np.maximum),
        (lambda x, y: lanes.below(x, y) + 2 * lanes.below(x, x), np.less),
        (lambda x, y: lanes.narrow(lanes.widen(x) * 1e60 * lanes.widen(y) / 1e60), np.multiply),
        (lambda x, _: lanes.splat(lanes.total(x)), lambda x, _: x.reshape(-1, WIDTH).sum(axis=1).repeat(WIDTH)),
    ],
)
def test_arithmetic(ours, theirs):
    found, x, y = lane_by_lane(ours, *np.random.default_rng(0).uniform(-1, 1, (2, COUNT)))
    np.testing.assert_allclose(found, theirs(x, y), atol=2e-6)


@njit
def fill_with_draws(draws, key, shape):
    counter = 0
    for start in range(0, draws.shape[1], WIDTH):
        store(draws, 0, start, lanes.uniform(key, start))
        store(draws, 1, start, variates.normal(key, 2 * start))
        gamma, counter = variates.gamma(shape - 1 / 3, (9 * shape - 3) ** -0.5, key, counter)
        store(draws, 2, start, gamma)


@pytest.mark.parametrize("shape", [1.0, 7.5])
def test_draws_follow_their_laws_and_differ_by_key(shape):
    first, second = np.empty((2, 3, 5 * COUNT), np.float32)
    for draws, key in zip((first, second), np.random.default_rng(0).integers(2**53, size=2), strict=True):
        fill_with_draws(draws, key, shape)
    assert 0 < first[0].min() < first[0].max() < 1
    for own, other, law in zip(first, second, (stats.uniform(), stats.norm(), stats.gamma(shape)), strict=True):
        assert stats.kstest(own, law.cdf).pvalue > 1e-3
        for neighbour in (other, np.roll(own, 1), np.roll(own, WIDTH)):
            assert abs(np.corrcoef(own, neighbour)[0, 1]) < 4 / np.sqrt(len(own))


@njit
def factorise(matrix, squares, vectors):
    factor = squares[0]
    if not linalg.cholesky(matrix, factor):
        return False
    linalg.invert(factor, squares[1])
    linalg.gram(squares[1], squares[2])
    linalg.multiply_transposed(factor, vectors[0], vectors[1])
    linalg.add_product(vectors[2], matrix, vectors[0], 2.0)
    linalg.solve(factor, vectors[3])
    linalg.solve_transposed(factor, vectors[3])
    return True


@pytest.mark.parametrize("p", [1, 2, 7, 50])
def test_linear_algebra(p):
    rng = np.random.default_rng(p)
    rows = rng.normal(size=(p + 5, p))
    matrix = rows.T @ rows
    vector = rng.normal(size=p)
    squares = np.full((3, p, p), np.nan)
    vectors = np.tile(vector, (4, 1))
    assert factorise(np.tril(matrix), squares, vectors)
    factor = np.linalg.cholesky(matrix)
    np.testing.assert_allclose(np.tril(squares), np.tril([factor, np.linalg.inv(factor), np.linalg.inv(matrix)]))
    truth = [vector, factor.T @ vector, vector + 2 * matrix @ vector, np.linalg.solve(matrix, vector)]
    np.testing.assert_allclose(vectors, truth)
    assert not factorise(-matrix, squares, vectors)
