"""The compiled model of Normal and t mixtures: its arrays, and the small steps that several kernels share.

θ (see `forms`) is unpacked into a `State` of matrices by every scan, and packed again after an update.
"""

import math
from typing import NamedTuple

import numpy as np

from nlpmix_core.compiled.jit import helper
from nlpmix_core.families.elliptical.forms import Layout
from nlpmix_core.families.elliptical.hidden import HiddenCells
from nlpmix_core.families.protocol import ThetaBlocks
from nlpmix_core.families.rows import Rows

KINDS = ("flat", "local", "mom", "emom", "hellinger")
FLAT, LOCAL, MOM, EMOM, HELLINGER = range(5)

# Scratch space is two stacks with named slots, since every array in a tuple is copied at every call. An update (Gibbs
# or M-step) names the first UPDATE_SLOTS of each for itself. The prior's density, which updates call, has the rest.
UPDATE_SLOTS = 5
SLOTS = UPDATE_SLOTS + 4


class Hyper(NamedTuple):
    kind: int
    g: float
    g_floor: float
    nu: float
    psi: float  # the Wishart scale matrix is psi × I
    dof: float  # infinite for Normal components; unused when learned


class State(NamedTuple):
    """The parameters as matrices, with room to work."""

    layout: Layout
    means: np.ndarray  # (k, p)
    factors: np.ndarray  # (1 or k, p, p): R
    precisions: np.ndarray  # (2 or k + 1, p, p): R′R, and last their mean A⁻¹
    white_means: np.ndarray  # (k, p): L′μ_j, with LL′ = A⁻¹
    squares: np.ndarray  # (SLOTS, p, p) scratch
    vectors: np.ndarray  # (SLOTS, p) scratch


class StoredRows(NamedTuple):
    """The data, on principal axes. The rows that `HiddenCells` describes come last."""

    columns: np.ndarray  # (p, padded), single precision, less the centre
    fast: int  # how many leading rows take the pass for complete rows
    centre: np.ndarray  # (p,)
    products: np.ndarray  # (p, p): the sum of y y′ over those rows
    variances: np.ndarray  # (p,): roughly, of all rows


class EllipticalModel(NamedTuple):
    theta_blocks: ThetaBlocks
    rows: Rows
    counts: np.ndarray
    moments: np.ndarray  # (k, p + 1, p + 1): the weighted sums of (y, 1)(y, 1)′
    hyper: Hyper
    state: State
    stored: StoredRows
    # (k, p + 1, p + 1), single precision. [:p, :p] is R, [:p, p] is R(μ − centre), [p, :p] is μ − centre, and
    # [p, p] is the level, log η + log|R|.
    coefficients: np.ndarray
    buffers: np.ndarray  # (p + k + 2, BLOCK): see `scores`
    hidden: HiddenCells | None  # None for complete data, whose kernels are then compiled without that code


@helper
def degrees_of_freedom(theta_blocks: ThetaBlocks, hyper: Hyper, theta: np.ndarray) -> float:
    return 1 + math.exp(theta[len(theta) - 1]) if theta_blocks.free else hyper.dof


@helper
def dispersion(theta_blocks: ThetaBlocks, hyper: Hyper, theta: np.ndarray, p: int) -> float:
    """The g in force, which follows the degrees of freedom when they are learned."""
    if not theta_blocks.free:
        return hyper.g
    return max(hyper.g / (1 + (p + 1) / degrees_of_freedom(theta_blocks, hyper, theta)), hyper.g_floor)


@helper
def weight_at(layout: Layout, j: int) -> int:
    return j * layout.width


@helper
def mean_at(layout: Layout, j: int) -> int:
    return j * layout.width + 1


@helper
def factor_at(layout: Layout, r: int) -> int:
    return layout.first_factor + r * layout.width


@helper
def unpack(theta: np.ndarray, state: State) -> None:
    k, p = state.means.shape
    for j in range(k):
        at = mean_at(state.layout, j)
        for a in range(p):
            state.means[j, a] = theta[at + a]
    for r in range(len(state.factors)):
        at = factor_at(state.layout, r)
        for a in range(p):
            for b in range(a):
                state.factors[r, a, b] = theta[at + b]
            state.factors[r, a, a] = math.exp(theta[at + a])
            at += a + 1


@helper
def pack(state: State, theta: np.ndarray) -> None:
    k, p = state.means.shape
    for j in range(k):
        at = mean_at(state.layout, j)
        for a in range(p):
            theta[at + a] = state.means[j, a]
    for r in range(len(state.factors)):
        at = factor_at(state.layout, r)
        for a in range(p):
            for b in range(a):
                theta[at + b] = state.factors[r, a, b]
            theta[at + a] = math.log(state.factors[r, a, a])
            at += a + 1


@helper
def scatter(moments: np.ndarray, state: State, r: int, psi: float, pull: float, result: np.ndarray) -> None:
    """psi × I, plus the scatter about their means of the rows that share factor r, plus pull × each μ μ′."""
    k, p = state.means.shape
    for a in range(p):
        for b in range(a):
            result[a, b] = 0.0
        result[a, a] = psi
    for j in range(r, k, len(state.factors)):
        for a in range(p):
            mean = state.means[j, a]
            excess = (moments[j, p, p] + pull) * mean - moments[j, p, a]
            for b in range(a + 1):
                result[a, b] += moments[j, a, b] - mean * moments[j, p, b] + excess * state.means[j, b]


@helper
def conjugate_means(moments: np.ndarray, means: np.ndarray, pull: float) -> None:
    """Each component's mean, as if it had `pull` more rows at the origin."""
    k, p = means.shape
    for j in range(k):
        for a in range(p):
            means[j, a] = moments[j, p, a] / (moments[j, p, p] + pull)


@helper
def rows_sharing(counts: np.ndarray, r: int, factors: int) -> float:
    """The rows in the components that have factor r."""
    result = 0.0
    for j in range(r, len(counts), factors):
        result += counts[j]
    return result
