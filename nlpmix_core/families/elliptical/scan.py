"""The pass over the rows for Normal and t mixtures: single precision within a block, double across blocks."""

import math

import numpy as np

from nlpmix_core.compiled.jit import helper
from nlpmix_core.compiled.lanes import WIDTH, below, larger, ln, load, root, sine_pi, splat, store, total, uniform
from nlpmix_core.families import protocol
from nlpmix_core.families.elliptical.model import UNPACK, EllipticalModel, State, degrees_of_freedom, transfer
from nlpmix_core.families.protocol import GIVEN, LIKELIHOOD, SAMPLE, implements
from nlpmix_core.families.rows import BLOCK, allocate, random_key

NEGLIGIBLE = 1e-9  # of a row


@implements(protocol.scan, EllipticalModel)
def scan(model: EllipticalModel, theta: np.ndarray, mode: int, rng: np.random.Generator) -> float:
    state, moments, columns, scores = model.state, model.moments, model.columns, model.rows.scores
    k, p = state.means.shape
    dof = degrees_of_freedom(model.frame, model.hyper, theta)
    heavy = dof < math.inf and mode != GIVEN
    centre = model.summary[p]
    transfer(state, theta, model.frame.width, UNPACK)
    constant = _set_coefficients(state, theta, model.frame.width, dof, centre, model.coefficients)
    # One Normal covariance needs only the scatter of all rows together, which never changes.
    pooled = mode >= SAMPLE and len(state.factors) == 1 and not heavy
    if mode != LIKELIHOOD:
        for j in range(k):
            model.counts[j] = 0.0
            for a in range(p + 1):
                for b in range(a + 1):
                    moments[j, a, b] = 0.0
    key = random_key(rng) if mode >= SAMPLE else 0
    log_likelihood = constant * len(model.rows.source)
    for start in range(0, columns.shape[1], BLOCK):
        size = min(BLOCK, columns.shape[1] - start)
        if mode != GIVEN:
            _score(columns, start, size, model.coefficients, len(state.factors), dof, scores, model.buffers)
        log_likelihood += allocate(model.rows, start, size, mode, key)
        if mode == LIKELIHOOD:
            continue
        if heavy:
            _weigh(scores, size, p, dof, random_key(rng) if mode >= SAMPLE else -1, model.buffers, model.counts)
        _accumulate(columns, start, size, model.coefficients, scores, pooled, model.buffers, moments)
    if mode != LIKELIHOOD:
        _move_to_origin(moments, model.coefficients, model.summary, pooled)
        if not heavy:
            for j in range(k):
                model.counts[j] = moments[j, p, p]
    return log_likelihood


@helper
def _set_coefficients(
    state: State, theta: np.ndarray, width: int, dof: float, centre: np.ndarray, coefficients: np.ndarray
) -> float:
    """Round the parameters to single precision. Returns the part of a row's log density that all rows share."""
    k, p = state.means.shape
    shared = 0.0
    for j in range(k):
        r = j % len(state.factors)
        at = k * width if width == p + 1 else r * width + 1 + p
        level = theta[j * width]
        for a in range(p):
            offset = 0.0
            for b in range(a + 1):
                coefficients[j, a, b] = state.factors[r, a, b]
                offset += coefficients[j, a, b] * (state.means[j, b] - centre[b])
            coefficients[j, a, p] = offset
            coefficients[j, p, a] = state.means[j, a] - centre[a]
            level += theta[at + a * (a + 3) // 2]
        coefficients[j, p, p] = level
        # A level's rounding error repeats in every row of its component, so it is put back.
        shared += math.exp(theta[j * width]) * (level - coefficients[j, p, p])
    if dof == math.inf:
        return shared - p / 2 * math.log(2 * math.pi)
    return shared + math.lgamma((dof + p) / 2) - math.lgamma(dof / 2) - p / 2 * math.log(dof * math.pi)


@helper
def _score(
    columns: np.ndarray,
    start: int,
    size: int,
    coefficients: np.ndarray,
    factors: int,
    dof: float,
    scores: np.ndarray,
    buffers: np.ndarray,
) -> None:
    k, p = len(scores), len(columns)
    for j in range(k):
        for i in range(0, size, WIDTH):
            distance = splat(0.0)
            for a in range(p):
                if j < factors:
                    white = load(columns, 0, start + i) * coefficients[j, a, 0]
                    for b in range(1, a + 1):
                        white += load(columns, b, start + i) * coefficients[j, a, b]
                    if factors < k:
                        store(buffers, a, i, white)
                else:
                    white = load(buffers, a, i)
                white -= coefficients[j, a, p]
                distance += white * white
            if dof == math.inf:
                store(scores, j, i, coefficients[j, p, p] - 0.5 * distance)
            else:
                stretch = 1.0 + distance * (1 / dof)
                store(buffers, p + 2 + j, i, stretch)
                store(scores, j, i, coefficients[j, p, p] - (dof + p) / 2 * ln(stretch))


@helper
def _weigh(
    scores: np.ndarray, size: int, p: int, dof: float, key: int, buffers: np.ndarray, counts: np.ndarray
) -> None:
    """Count the members, then scale each by its Gamma weight: drawn, or its mean if the key is negative."""
    shape = (dof + p) / 2
    counter = 0
    for i in range(0, size, WIDTH):
        gamma = splat(shape)
        if key >= 0:
            # Marsaglia and Tsang's method, tried again in the lanes that it refuses.
            base = shape - 1 / 3
            waiting = splat(1.0)
            while total(waiting) > 0:
                normal = root(-2.0 * ln(uniform(key, counter))) * sine_pi(uniform(key, counter + WIDTH) - 0.5)
                cube = larger(1.0 + normal * (1 / math.sqrt(9 * base)), 1e-9)
                cube *= cube * cube
                bound = 0.5 * normal * normal + base * (1.0 - cube + ln(cube))
                accepted = waiting * below(ln(uniform(key, counter + 2 * WIDTH)), bound)
                gamma = accepted * base * cube + (1.0 - accepted) * gamma
                waiting -= accepted
                counter += 3 * WIDTH
        store(buffers, p, i, gamma * (2 / dof))
    for j in range(len(scores)):
        members = splat(0.0)
        for i in range(0, size, WIDTH):
            members += load(scores, j, i)
            store(scores, j, i, load(scores, j, i) * load(buffers, p, i) / load(buffers, p + 2 + j, i))
        counts[j] += total(members)


@helper
def _accumulate(
    columns: np.ndarray,
    start: int,
    size: int,
    coefficients: np.ndarray,
    scores: np.ndarray,
    first_only: bool,
    buffers: np.ndarray,
    moments: np.ndarray,
) -> None:
    """Add a block's moments, taken about each current mean so that single precision cancels nothing.

    Neighbouring rows are stored together, so most vectors hold no member of a given component and are skipped.
    """
    p = len(columns)
    for j in range(len(scores)):
        kept, weight = 0, 0.0
        for i in range(0, size, WIDTH):
            mass = total(load(scores, j, i))
            if mass > NEGLIGIBLE:
                store(scores, j, kept, load(scores, j, i))
                for a in range(p):
                    store(buffers, a, kept, load(columns, a, start + i) - coefficients[j, p, a])
                kept, weight = kept + WIDTH, weight + mass
        moments[j, p, p] += weight
        for a in range(p if kept else 0):
            first, square = splat(0.0), splat(0.0)
            for i in range(0, kept, WIDTH):
                weighted = load(buffers, a, i) * load(scores, j, i)
                first += weighted
                if not first_only:
                    square += weighted * load(buffers, a, i)
                    store(buffers, p + 1, i, weighted)
            moments[j, p, a] += total(first)
            if first_only:
                continue
            moments[j, a, a] += total(square)
            for b in range(a):
                cross = splat(0.0)
                for i in range(0, kept, WIDTH):
                    cross += load(buffers, p + 1, i) * load(buffers, b, i)
                moments[j, a, b] += total(cross)


@helper
def _move_to_origin(moments: np.ndarray, coefficients: np.ndarray, summary: np.ndarray, pooled: bool) -> None:
    p = summary.shape[1]
    for j in range(len(moments)):
        for a in range(p):
            shift_a = coefficients[j, p, a] + summary[p, a]
            for b in range(a + 1):
                if not pooled:
                    shift_b = coefficients[j, p, b] + summary[p, b]
                    moments[j, a, b] += shift_a * moments[j, p, b] + shift_b * moments[j, p, a]
                    moments[j, a, b] += moments[j, p, p] * shift_a * shift_b
                elif j == 0:
                    moments[j, a, b] = summary[a, b]
        for a in range(p):
            moments[j, p, a] += moments[j, p, p] * (coefficients[j, p, a] + summary[p, a])
