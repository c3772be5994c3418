"""Tables that hold one cloud of an awkward shape, or two Normal groups."""

from collections.abc import Callable

import numpy as np

Cloud = Callable[[np.random.Generator, int, int], np.ndarray]


def _correlated(rng: np.random.Generator, n: int, p: int) -> np.ndarray:
    shared = rng.uniform(0, 0.7)
    return np.sqrt(shared) * rng.normal(size=(n, 1)) + np.sqrt(1 - shared) * rng.normal(size=(n, p))


def skewed(rng: np.random.Generator, n: int, p: int) -> np.ndarray:
    if rng.random() < 0.5:
        return np.exp(rng.uniform(0.3, 1.2) * _correlated(rng, n, p))
    return rng.gamma(rng.uniform(1, 4), size=(n, p)) - rng.choice([0, 5])


def heavy_tailed(rng: np.random.Generator, n: int, p: int) -> np.ndarray:
    dof = rng.uniform(2, 5)
    return _correlated(rng, n, p) / np.sqrt(rng.chisquare(dof, (n, 1)) / dof)


def curved(rng: np.random.Generator, n: int, p: int) -> np.ndarray:
    """A banana; with one column, a Normal bent by a parabola."""
    rows = rng.normal(size=(n, p))
    rows[:, -1] = rng.uniform(0.3, 1) * (rows[:, -1] + rows[:, 0] ** 2 * rng.uniform(0.3, 1.5))
    return rows


def flat_topped(rng: np.random.Generator, n: int, p: int) -> np.ndarray:
    shape = rng.choice([1, 1, 1.5])
    return rng.beta(shape, shape, (n, p))


def two_groups(rng: np.random.Generator, n: int, p: int, distance: float = 4.5) -> np.ndarray:
    direction = rng.normal(size=p)
    return rng.normal(size=(n, p)) + np.outer(np.arange(n) % 2, distance * direction / np.linalg.norm(direction))


CLOUDS: dict[str, Cloud] = {
    "skewed": skewed,
    "heavy-tailed": heavy_tailed,
    "curved": curved,
    "flat-topped": flat_topped,
}
