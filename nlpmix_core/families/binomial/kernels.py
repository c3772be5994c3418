"""The compiled half of Binomial mixtures. A block of θ is the log weight, then the logit of each probability π_jf.

    score    log η_j + Σ_f y_f logit π_jf + t_f log(1 − π_jf), for y successes in t trials
    prior    ∏ Beta(π_jf; g/2, g/2), and for MOM-Beta times 1/C_k ∏_{i<j} ‖π_i − π_j‖²
    Gibbs    π_j is proposed from its conjugate Betas, and accepted on the ratio of penalties
    M-step   a Newton step in π_j with the conjugate curvature; without a penalty it lands on the mode

Log densities are summed in double precision: with many trials they are large numbers whose differences matter.
"""

import math
from typing import NamedTuple

import numpy as np

from nlpmix_core.compiled import linalg
from nlpmix_core.compiled.jit import helper
from nlpmix_core.compiled.lanes import WIDTH, larger, load, narrow, splat, store, total, widen
from nlpmix_core.families import protocol
from nlpmix_core.families.protocol import EXPECT, GIVEN, LIKELIHOOD, SAMPLE, ThetaBlocks, implements
from nlpmix_core.families.rows import BLOCK, Rows, allocate, random_key

NEAREST_TO_EDGE = 1e-12  # of a fitted probability
FEW_ROWS = 12
SUCCESSES, TRIALS = range(2)  # in the moments


class BinomialModel(NamedTuple):
    theta_blocks: ThetaBlocks
    rows: Rows
    counts: np.ndarray
    moments: np.ndarray  # (k, 2, p): the sums of successes, and of trials
    repels: bool
    shape: float  # of the Beta(shape, shape) prior
    log_coefficients: float  # the Binomial coefficients of all rows
    collapsed: bool  # a stored row stands for several
    columns: np.ndarray  # (p + 1 or 2p, padded): successes, then trials
    coefficients: np.ndarray  # (k, like columns)
    probabilities: np.ndarray  # (k + 1, p); the last row is scratch
    buffers: np.ndarray  # (k, BLOCK)


@helper
def _logits_at(j: int, p: int) -> int:
    return j * (p + 1) + 1


@implements(protocol.scan, BinomialModel)
def scan(model: BinomialModel, theta: np.ndarray, mode: int, rng: np.random.Generator) -> float:
    columns = model.columns
    coefficients = model.coefficients
    scores = model.rows.scores
    moments = model.moments
    k, _, p = moments.shape
    trial_columns = len(columns) - p
    for j in range(k):
        model.counts[j] = 0.0
        coefficients[j, p] = 0.0
        for f in range(p):
            logit = theta[_logits_at(j, p) + f]
            log_failure = -max(logit, 0.0) - math.log1p(math.exp(-abs(logit)))
            model.probabilities[j, f] = math.exp(logit + log_failure)
            coefficients[j, f] = logit
            if trial_columns == 1:
                coefficients[j, p] += log_failure
            else:
                coefficients[j, p + f] = log_failure
            moments[j, SUCCESSES, f] = moments[j, TRIALS, f] = 0.0
    key = random_key(rng) if mode >= SAMPLE else 0
    shared_out = model.collapsed and mode >= SAMPLE
    log_likelihood = model.log_coefficients
    for start in range(0, columns.shape[1], BLOCK):
        size = min(BLOCK, columns.shape[1] - start)
        if mode != GIVEN:
            log_likelihood += _score(model.rows, columns, start, size, theta, p + 1, coefficients, model.buffers)
        log_likelihood += allocate(model.rows, start, size, EXPECT if shared_out else mode, key)
        if shared_out:
            _share_out(scores, model.rows.repeats[0, start : start + size], rng)
        if mode != LIKELIHOOD:
            _accumulate(columns, start, size, scores, model.buffers, model.counts, moments)
    for j in range(k if trial_columns == 1 else 0):
        for f in range(1, p):
            moments[j, TRIALS, f] = moments[j, TRIALS, 0]
    return log_likelihood


@helper
def _score(
    rows: Rows,
    columns: np.ndarray,
    start: int,
    size: int,
    theta: np.ndarray,
    width: int,
    coefficients: np.ndarray,
    buffers: np.ndarray,
) -> float:
    """Fill the scores, each less its row's largest, and return the sum of those largest."""
    k = len(coefficients)
    tops = widen(splat(0.0))
    for i in range(0, size, WIDTH):
        top = widen(splat(-math.inf))
        for j in range(k):
            score = widen(splat(0.0)) + theta[j * width]
            for f in range(len(columns)):
                score += load(columns, f, start + i) * coefficients[j, f]
            store(buffers, j, i, score)
            top = larger(top, score)
        for j in range(k):
            store(rows.scores, j, i, narrow(load(buffers, j, i) - top))
        tops += top * widen(load(rows.repeats, 0, start + i))
    return total(tops)


@helper
def _share_out(memberships: np.ndarray, repeats: np.ndarray, rng: np.random.Generator) -> None:
    """Replace each row's expected members by a multinomial draw."""
    k = len(memberships)
    for i in range(len(repeats)):
        left = int(repeats[i])
        for j in range(k):
            if left:
                mass = 0.0
                for other in range(j, k):
                    mass += memberships[other, i]
                taken = left if memberships[j, i] >= mass else _binomial(left, memberships[j, i] / mass, rng)
                memberships[j, i] = taken
                left -= taken
            else:
                memberships[j, i] = 0.0


@helper
def _binomial(count: int, chance: float, rng: np.random.Generator) -> int:
    """Halve the count by drawing the median of its uniforms. It compiles far faster than numba's own sampler."""
    successes = 0
    while count > 16:
        rank = (count + 1) // 2
        lower = rng.standard_gamma(float(rank))
        median = lower / (lower + rng.standard_gamma(float(count + 1 - rank)))
        if median <= chance:
            successes += rank
            count -= rank
            chance = (chance - median) / (1 - median)
        else:
            count = rank - 1
            chance /= median
    for _ in range(count):
        successes += rng.random() < chance
    return successes


@helper
def _accumulate(
    columns: np.ndarray,
    start: int,
    size: int,
    memberships: np.ndarray,
    buffers: np.ndarray,
    counts: np.ndarray,
    moments: np.ndarray,
) -> None:
    k, _, p = moments.shape
    for j in range(k):
        members = widen(splat(0.0))
        for i in range(0, size, WIDTH):
            store(buffers, j, i, widen(load(memberships, j, i)))
            members += load(buffers, j, i)
        counts[j] += total(members)
    for f in range(len(columns)):
        for j in range(k):
            weighted = widen(splat(0.0))
            for i in range(0, size, WIDTH):
                weighted += load(buffers, j, i) * load(columns, f, start + i)
            if f < p:
                moments[j, SUCCESSES, f] += total(weighted)
            else:
                moments[j, TRIALS, f - p] += total(weighted)


@implements(protocol.log_prior, BinomialModel)
def log_prior(model: BinomialModel, theta: np.ndarray, unconstrained: bool) -> float:
    k, _, p = model.moments.shape
    power = model.shape if unconstrained else model.shape - 1
    result = 0.0
    for j in range(k):
        for f in range(p):
            result += power * theta[_logits_at(j, p) + f]
        for f in range(p, len(model.columns)):
            result += 2 * power * model.coefficients[j, f]
        for i in range(j if model.repels else 0):
            result += math.log(linalg.squared_distance(model.probabilities[i], model.probabilities[j]))
    return result


@implements(protocol.draw, BinomialModel)
def draw(model: BinomialModel, theta: np.ndarray, rng: np.random.Generator) -> None:
    k, _, p = model.moments.shape
    probabilities = model.probabilities
    proposal = model.probabilities[k]
    logits = model.coefficients[0]  # free until the next scan
    for j in range(k):
        # With few rows the penalty refuses many proposals, and another costs little.
        for _ in range(3 if model.repels and model.counts[j] < FEW_ROWS else 1):
            for f in range(p):
                successes = model.moments[j, SUCCESSES, f]
                first = rng.standard_gamma(model.shape + successes)
                second = rng.standard_gamma(model.shape + model.moments[j, TRIALS, f] - successes)
                proposal[f] = first / (first + second)
                logits[f] = math.log(first / second)
            ratio = 1.0
            for i in range(k if model.repels else 0):
                if i != j:
                    proposed = linalg.squared_distance(probabilities[i], proposal)
                    ratio *= proposed / linalg.squared_distance(probabilities[i], probabilities[j])
            if not rng.random() > ratio:
                linalg.copy(proposal, probabilities[j])
                linalg.copy(logits[:p], theta[_logits_at(j, p) :])


@implements(protocol.maximise, BinomialModel)
def maximise(model: BinomialModel, theta: np.ndarray, fresh: bool) -> bool:
    k, _, p = model.moments.shape
    probabilities = model.probabilities
    pull = model.probabilities[k]
    extra = 0.0 if model.theta_blocks.flat else model.shape - 1
    for j in range(k):
        if model.theta_blocks.flat and model.counts[j] < 1e-3:
            return False
        stiffness = 0.0
        for f in range(p):
            pull[f] = 0.0
        for i in range(k if model.repels and not fresh else 0):
            if i != j:
                slope = 2 / max(linalg.squared_distance(probabilities[i], probabilities[j]), 1e-18)
                stiffness += slope
                for f in range(p):
                    pull[f] += slope * (probabilities[j, f] - probabilities[i, f])
        for f in range(p):
            # Half a trial each way keeps a start off the edge, where EM would stay.
            successes = max(model.moments[j, SUCCESSES, f] + extra, 0.0) + 0.5 * fresh
            failures = max(model.moments[j, TRIALS, f] - model.moments[j, SUCCESSES, f] + extra, 0.0) + 0.5 * fresh
            old = probabilities[j, f]
            variance = old * (1 - old)
            gradient = successes * (1 - old) - failures * old + pull[f] * variance
            step = gradient / (successes + failures + stiffness * variance + 1e-12)
            new = min(max(old + step, NEAREST_TO_EDGE), 1 - NEAREST_TO_EDGE)
            probabilities[j, f] = new
            theta[_logits_at(j, p) + f] = math.log(new / (1 - new))
    return True
