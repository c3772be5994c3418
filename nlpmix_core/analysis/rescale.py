"""Noticing that the prior's scale hides groups, and finding the scale to analyse on instead.

The prior adds about ν/n to each group's variance in every direction, which blurs groups that are thin beside
their columns. Maximum likelihood has no such floor, so a clear disagreement with it gives the game away.
"""

import numpy as np

from nlpmix_core.analysis.problem import Problem
from nlpmix_core.analysis.result import ModelFit, Result
from nlpmix_core.families.registry import memberships

ICL_MARGIN = 10
FEWEST_ROWS_IN_A_GROUP = 5


def hidden_scale(problem: Problem, result: Result) -> np.ndarray | None:
    """W, the mean covariance of the groups that the prior missed, in standardised units; or None if it missed none."""
    settings = problem.settings
    if settings.counted or not (settings.standardize and settings.rescale):
        return None
    scored = [fit for fit in result.fits if "icl" in fit.criteria]
    to_beat = max((fit.criteria["icl"] for fit in scored if fit.model.k <= result.k), default=np.inf) + ICL_MARGIN
    rivals = [fit for fit in scored if fit.model.k > result.k and fit.criteria["icl"] > to_beat]
    # Giving single outliers a component each raises the ICL, but shows no hidden group.
    seen = _sizeable(memberships(result.best.mixture(), problem.sample)[0].mean(axis=0), result.n)
    rivals = [fit for fit in rivals if _sizeable(fit.mixtures["ml"].weights, result.n) > seen]
    for fit in sorted(rivals, key=lambda fit: -fit.criteria["icl"]):
        mixture = fit.mixtures["ml"].mapped(np.diag(1 / problem.units))
        assert mixture.covariances is not None
        if _are_groups(fit, mixture.weights, mixture.covariances, problem.standardised.values):
            return np.tensordot(mixture.weights, mixture.covariances, 1)
    return None


def _sizeable(weights: np.ndarray, n: int) -> int:
    return int((np.round(weights * n) >= FEWEST_ROWS_IN_A_GROUP).sum())


def _are_groups(fit: ModelFit, weights: np.ndarray, covariances: np.ndarray, values: np.ndarray) -> bool:
    """Tied values are not groups, and nor are a few rows that happen to line up."""
    n, p = values.shape
    if fit.model.covariance == "unequal" and weights.min() * n <= 2 * p + 2:
        return False
    gaps = np.diff(np.sort(values, axis=0), axis=0)
    steps = np.where(gaps > 1e-12, gaps, np.inf).min(axis=0)  # smaller gaps are one value, rounded two ways
    return bool((np.linalg.eigvalsh(covariances - np.diag(steps**2)) > 0).all())
