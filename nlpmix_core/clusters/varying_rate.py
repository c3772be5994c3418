"""The rival to several clusters of counts: one population in which the rate varies from row to row.

Either each outcome's rate varies by itself (Beta-Binomial), or, with several outcomes, a row's rates rise and fall
together (a Normal shift of all their log odds). Both are fitted by maximum likelihood and scored by BIC.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from nlpmix_core.families.mixture import Sample
from nlpmix_core.inference.criteria import bic

AS_WELL = 3.0  # in BIC: a rival no further behind than this explains the counts about as well
NODES = np.linspace(-4, 4, 81)  # of the shared shift, in standard deviations
MOST_STEPS = 60


def rival_bic(sample: Sample) -> float:
    assert sample.trials is not None
    present = ~np.isnan(sample.values)
    successes = np.where(present, sample.values, 0)
    failures = np.where(present, sample.trials - successes, 0)
    n, p = successes.shape
    coefficients = -float((np.log1p(successes + failures) + special.betaln(successes + 1, failures + 1)).sum())
    scores = [bic(coefficients + beta_binomial(successes, failures), 2 * p, n)]
    if p > 1:
        scores.append(bic(coefficients + shared_shift(successes, failures), p + 1, n))
    return max(scores)


def beta_binomial(successes: np.ndarray, failures: np.ndarray) -> float:
    """The greatest Σ log B(y + a, f + b) / B(a, b), with an a and a b for each outcome."""
    n, p = successes.shape
    cells = np.column_stack([np.tile(np.arange(p), n), successes.ravel(), failures.ravel()])
    distinct, repeats = np.unique(cells, axis=0, return_counts=True)
    outcomes, hits, misses = distinct[:, 0].astype(int), distinct[:, 1], distinct[:, 2]

    def value_and_slope(logs: np.ndarray) -> tuple[float, np.ndarray]:
        a, b = np.exp(logs.reshape(2, p))
        value = repeats @ special.betaln(hits + a[outcomes], misses + b[outcomes]) - n * special.betaln(a, b).sum()
        both = special.digamma(hits + misses + (a + b)[outcomes])
        slopes = []
        for counts, shape in ((hits, a), (misses, b)):
            after = np.bincount(outcomes, repeats * (special.digamma(counts + shape[outcomes]) - both), p)
            slopes.append(shape * (after - n * (special.digamma(shape) - special.digamma(a + b))))
        return value, np.concatenate(slopes)

    rates = _rates(successes, failures)
    size = 10 / np.minimum(rates, 1 - rates) ** 0.5
    return _maximum(value_and_slope, np.log(np.concatenate([rates * size, (1 - rates) * size])), n)


def shared_shift(successes: np.ndarray, failures: np.ndarray) -> float:
    """The greatest log likelihood, less the Binomial coefficients, when logit(rate) = a_outcome + σ u_row."""
    log_masses = special.log_softmax(-(NODES**2) / 2)

    def value_and_slope(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        logits = parameters[:-1, None] + parameters[-1] * NODES
        joint = successes @ special.log_expit(logits) + failures @ special.log_expit(-logits) + log_masses
        totals = special.logsumexp(joint, axis=1)
        shares = np.exp(joint - totals[:, None])
        excess = successes.T @ shares - special.expit(logits) * ((successes + failures).T @ shares)
        return totals.sum(), np.append(excess.sum(axis=1), excess.sum(axis=0) @ NODES)

    return _maximum(value_and_slope, np.append(special.logit(_rates(successes, failures)), 0.5), len(successes))


def _rates(successes: np.ndarray, failures: np.ndarray) -> np.ndarray:
    return (successes.sum(axis=0) + 0.5) / ((successes + failures).sum(axis=0) + 1)


def _maximum(value_and_slope: Callable[[np.ndarray], tuple[float, np.ndarray]], start: np.ndarray, n: int) -> float:
    from scipy.optimize import minimize

    def loss(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = value_and_slope(parameters)
        return -value / n, -slope / n

    options = {"maxiter": MOST_STEPS, "ftol": 1e-12, "gtol": 1e-8}
    return -n * float(minimize(loss, start, jac=True, bounds=[(-20, 20)] * len(start), options=options).fun)
