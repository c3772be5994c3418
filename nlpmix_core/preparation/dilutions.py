"""Titres and inhibitory concentrations, which are read off a series of dilutions and so are rounded on a log scale."""

import numpy as np

_LEAST_RATIO = 1.8
_SLACK = 0.15  # of a step, since 0.0625 is written 0.06


def dilution_factor(values: np.ndarray) -> float:
    """The ratio of one dilution to the next, or 0 if these finite values are no such series."""
    distinct = np.unique(values)
    if not 3 <= len(distinct) <= min(len(values) / 2, 24) or distinct[0] <= 0:
        return 0.0
    steps = np.diff(np.log(distinct))
    step = float(np.median(steps[steps < 1.5 * steps.min()]))
    multiples = steps / step
    is_series = step >= np.log(_LEAST_RATIO) and np.abs(multiples - multiples.round()).max() < _SLACK
    return float(np.exp(step)) if is_series and np.mean(multiples < 1.5) > 0.5 else 0.0
