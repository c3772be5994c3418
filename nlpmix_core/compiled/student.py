"""Student's t in double precision: its density, its distribution function, and draws beyond a bound.

Infinite degrees of freedom ν give the standard Normal.
"""

import math

import numpy as np

from nlpmix_core.compiled.jit import helper

FAR = 25.0  # a t² beyond which 1/2 less the central mass would cancel to nothing
ERFC_UNDERFLOWS = 900.0  # likewise a t²


@helper
def log_peak(dof: float) -> float:
    """The log density at 0."""
    if dof == math.inf:
        return -0.5 * math.log(2 * math.pi)
    return math.lgamma((dof + 1) / 2) - math.lgamma(dof / 2) - 0.5 * math.log(dof * math.pi)


@helper
def log_pdf(t: float, dof: float) -> float:
    if dof == math.inf:
        return log_peak(dof) - t * t / 2
    return log_peak(dof) - (dof + 1) / 2 * math.log1p(t * t / dof)


@helper
def log_cdf(t: float, dof: float) -> float:
    """By the incomplete Beta function's hypergeometric series (DLMF 8.17.8), in whichever form converges."""
    square = t * t
    if dof == math.inf and square < ERFC_UNDERFLOWS:
        return math.log(math.erfc(-t / math.sqrt(2.0)) / 2)
    if square < min(dof, FAR):
        series = _hypergeometric((dof + 1) / 2, 1.5, square / (dof + square), 200.0)
        return math.log(0.5 + t * math.exp(log_pdf(t, dof)) * series)
    if dof == math.inf:
        ratio = (1 - 1 / square + 3 / square**2) / abs(t)
    elif square >= dof:
        ratio = abs(t) / dof * _hypergeometric((dof + 1) / 2, dof / 2 + 1, dof / (dof + square), 200.0)
    else:
        # Pfaff's transformation. The series is only asymptotic, so it stops near its smallest term.
        ratio = (1 / square + 1 / dof) * abs(t) * _hypergeometric(0.5, dof / 2 + 1, -dof / square, FAR / 2)
    log_tail = log_pdf(t, dof) + math.log(ratio)
    return log_tail if t < 0 else math.log1p(-math.exp(log_tail))


@helper
def _hypergeometric(top: float, bottom: float, x: float, most_terms: float) -> float:
    """₂F₁(top, 1; bottom; x)."""
    result = term = 1.0
    i = 0.0
    while i < most_terms and abs(term) > 1e-13 * result:
        term *= (top + i) / (bottom + i) * x
        result += term
        i += 1
    return result


@helper
def draw_above(bound: float, dof: float, rng: np.random.Generator) -> float:
    """A draw given that it exceeds the bound. The tests are negated, so that a NaN ends a loop."""
    while bound < 0.5:
        value = rng.standard_normal()
        if dof < math.inf:
            value /= math.sqrt(2 * rng.standard_gamma(dof / 2) / dof)
        if bound > 0:
            value = abs(value)
        if not value <= bound:
            return value
    while True:
        # Propose the radius of a two-dimensional t, whose tail inverts exactly (Marsaglia 1964; Bailey 1994).
        square = bound * bound
        excess = -2 * math.log1p(-rng.random())
        if dof < math.inf:
            excess = (dof + square) * math.expm1(excess / dof)
        chance = square / (square + excess) * (1 + excess / (dof + square))
        if not rng.random() ** 2 > chance:
            return math.sqrt(square + excess)
