"""Information criteria, on the scale of the log evidence: higher is better."""

from collections.abc import Sequence
from math import expm1, inf, log

import numpy as np


def bic(log_likelihood: float, parameters: int, n: int) -> float:
    return log_likelihood - parameters / 2 * log(n)


def aic(log_likelihood: float, parameters: int) -> float:
    return log_likelihood - parameters


def singular_bic(log_likelihoods: Sequence[float | None], r: int, n: int, phi: float) -> list[float | None]:
    """Drton and Plummer's (2017) sBIC for k = 1, 2, …, with r parameters per component besides its weight.

    Each value needs all those before it, so there is none after a model with no fit.
    """
    found: list[float] = []
    for i, log_likelihood in enumerate(log_likelihoods, 1):
        if log_likelihood is None:
            break
        j = np.arange(1, i + 1)
        dimensions = np.minimum(j * r + j - 1 + phi * (i - j), r * i + j - 1)  # of model i, were model j true
        logs = log_likelihood - dimensions / 2 * log(n)
        if i == 1:
            found.append(float(logs[0]))
            continue
        # The positive root of S² + bS − c, in whichever form has no cancellation.
        log_c = np.logaddexp.reduce(logs[:-1] + found)
        plus, minus = float(np.logaddexp.reduce(found)), float(logs[-1])  # b is the difference of their exponentials
        log_b = max(plus, minus) + log(-expm1(-abs(plus - minus))) if plus != minus else -inf  # of |b|
        log_root = np.logaddexp(2 * log_b, log(4) + log_c) / 2  # of the discriminant
        log_sum = np.logaddexp(log_b, log_root)
        found.append(float(log(2) + log_c - log_sum if plus > minus else log_sum - log(2)))
    return [*found, *[None] * (len(log_likelihoods) - len(found))]
