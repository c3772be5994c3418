"""The compiled model of Normal and t mixtures, and how θ maps onto it.

A precision is Σ⁻¹ = R′R with R lower triangular, stored row by row with a log diagonal. A block of θ is the log
weight, the mean and, with unequal covariances, R. The shared part is R with equal covariances, then log(υ − 1) when
the degrees of freedom υ are learned.
"""

import math
from typing import NamedTuple

import numpy as np

from nlpmix_core.compiled.jit import helper
from nlpmix_core.families.protocol import Frame
from nlpmix_core.families.rows import Rows

KINDS = ("flat", "local", "mom", "emom", "hellinger")
FLAT, LOCAL, MOM, EMOM, HELLINGER = range(5)


class Hyper(NamedTuple):
    kind: int
    g: float
    g_floor: float
    nu: float
    psi: float  # the Wishart scale matrix is psi × I
    dof: float  # infinite for Normal components; unused when learned


class State(NamedTuple):
    """The parameters as matrices, with room to work. There is one factor for equal covariances, else k."""

    means: np.ndarray  # (k, p)
    factors: np.ndarray  # (1 or k, p, p): R
    precisions: np.ndarray  # (2 or k + 1, p, p): R′R, and last their mean A⁻¹
    squares: np.ndarray  # (7, p, p) scratch; the prior's density uses the last three
    vectors: np.ndarray  # (7, p) scratch; likewise


class EllipticalModel(NamedTuple):
    frame: Frame
    rows: Rows
    counts: np.ndarray
    moments: np.ndarray  # (k, p + 1, p + 1): the weighted sums of (y, 1)(y, 1)′
    hyper: Hyper
    state: State
    columns: np.ndarray  # (p, padded), single precision, less the centre
    summary: np.ndarray  # (p + 1, p): the sum of y y′ over all rows, then the centre
    coefficients: np.ndarray  # (k, p + 1, p + 1), single precision: R, R(μ − centre) beside it, the rest below
    buffers: np.ndarray  # (p + k + 2, BLOCK)


@helper
def degrees_of_freedom(frame: Frame, hyper: Hyper, theta: np.ndarray) -> float:
    return 1 + math.exp(theta[len(theta) - 1]) if frame.free else hyper.dof


@helper
def dispersion(frame: Frame, hyper: Hyper, theta: np.ndarray, p: int) -> float:
    if not frame.free:
        return hyper.g
    return max(hyper.g / (1 + (p + 1) / degrees_of_freedom(frame, hyper, theta)), hyper.g_floor)


@helper
def transfer(state: State, theta: np.ndarray, width: int, into_theta: bool) -> None:
    """Copy the means and factors from θ to the state, or back."""
    k, p = state.means.shape
    for j in range(k):
        for a in range(p):
            if into_theta:
                theta[j * width + 1 + a] = state.means[j, a]
            else:
                state.means[j, a] = theta[j * width + 1 + a]
    for r in range(len(state.factors)):
        at = k * width if width == p + 1 else r * width + 1 + p
        for a in range(p):
            for b in range(a + 1):
                if into_theta:
                    theta[at] = math.log(state.factors[r, a, a]) if a == b else state.factors[r, a, b]
                else:
                    state.factors[r, a, b] = math.exp(theta[at]) if a == b else theta[at]
                at += 1


UNPACK, PACK = np.bool_(False), np.bool_(True)


@helper
def scatter(moments: np.ndarray, state: State, r: int, psi: float, pull: float, result: np.ndarray) -> None:
    """psi × I, plus the scatter about their means of the rows that share factor r, plus pull × each μ μ′."""
    k, p = state.means.shape
    for a in range(p):
        for b in range(a + 1):
            entry = psi if a == b else 0.0
            for j in range(r, k, len(state.factors)):
                mean_a, mean_b = state.means[j, a], state.means[j, b]
                entry += moments[j, a, b] - mean_a * moments[j, p, b] - mean_b * moments[j, p, a]
                entry += (moments[j, p, p] + pull) * mean_a * mean_b
            result[a, b] = entry


@helper
def conjugate_means(moments: np.ndarray, means: np.ndarray, pull: float) -> None:
    k, p = means.shape
    for j in range(k):
        for a in range(p):
            means[j, a] = moments[j, p, a] / (moments[j, p, p] + pull)


@helper
def rows_sharing(counts: np.ndarray, r: int, factors: int) -> float:
    result = 0.0
    for j in range(r, len(counts), factors):
        result += counts[j]
    return result
