"""Noticing that the prior's scale is at odds with the data, and finding the scale to analyse on instead.

The prior adds about ν/n to each component's variance in every direction, and expects the means within a few widths of
each other. Clusters that are thin beside their columns break both, in three ways: they are blurred into one, one is
cut up to spare the others the blur, or empty components appear whose only use is to widen the prior on the means.
Maximum likelihood has no scale of its own, so it tells what the clusters look like.
"""

import numpy as np

from nlpmix_core.comparison.problem import Problem
from nlpmix_core.families.mixture import Mixture
from nlpmix_core.families.registry import memberships
from nlpmix_core.priors.prior import wishart_dof
from nlpmix_core.results.result import ModelFit, Result

MARGIN = 10
FEWEST_SIZEABLE_ROWS = 5
ROWS_PER_PARAMETER = 20  # with fewer, BIC undercounts too often to overrule the prior


def hidden_scale(problem: Problem, result: Result) -> np.ndarray | None:
    """W, the components' mean covariance in standardised units, if the prior is in conflict with them."""
    settings = problem.settings
    if not (settings.kind.has_covariances and settings.standardize and settings.rescale):
        return None
    sizes = group_sizes(problem, result)
    scored = [fit for fit in result.fits if "icl" in fit.criteria]
    rivals = _blurred(result, scored, sizes) or _padded(scored, sizes) or _cut_up(problem, result, scored)
    for fit in sorted(rivals, key=lambda fit: -fit.criteria["icl"]):
        weights, covariances = _shapes(problem, fit.mixtures["ml"])
        if _are_distinct(fit, weights, covariances, problem.standardised.values):
            return np.tensordot(weights, covariances, 1)
    return None


def group_sizes(problem: Problem, result: Result) -> np.ndarray:
    """The expected number of fitted rows in each of the answer's components."""
    return memberships(result.best.mixture(), problem.sample)[0].sum(axis=0)


def _blurred(result: Result, scored: list[ModelFit], sizes: np.ndarray) -> list[ModelFit]:
    to_beat = max((fit.criteria["icl"] for fit in scored if fit.model.k <= result.k), default=np.inf) + MARGIN
    rivals = [fit for fit in scored if fit.model.k > result.k and fit.criteria["icl"] > to_beat]
    # Giving single outliers a component each raises the ICL, but shows no hidden cluster.
    return [fit for fit in rivals if _sizeable(fit.mixtures["ml"].weights * result.n) > _sizeable(sizes)]


def _padded(scored: list[ModelFit], sizes: np.ndarray) -> list[ModelFit]:
    occupied = int((sizes >= 0.5).sum())
    return [fit for fit in scored if fit.model.k == occupied < len(sizes)]


def _cut_up(problem: Problem, result: Result, scored: list[ModelFit]) -> list[ModelFit]:
    to_beat = max((fit.criteria["bic"] for fit in scored if fit.model.k >= result.k), default=np.inf) + MARGIN
    psi = wishart_dof(len(result.columns)) * problem.settings.spread**2

    def is_doubled(fit: ModelFit) -> bool:
        weights, covariances = _shapes(problem, fit.mixtures["ml"])
        rows = result.n * (weights if fit.model.covariance == "unequal" else 1)
        return bool((np.linalg.eigvalsh(covariances)[:, 0] * rows < psi).any())

    rivals = [fit for fit in scored if fit.criteria["bic"] > to_beat]
    return [fit for fit in rivals if result.n >= ROWS_PER_PARAMETER * fit.parameters and is_doubled(fit)]


def _shapes(problem: Problem, mixture: Mixture) -> tuple[np.ndarray, np.ndarray]:
    covariances = mixture.mapped(np.diag(1 / problem.units)).covariances
    assert covariances is not None
    return mixture.weights, covariances


def _sizeable(sizes: np.ndarray) -> int:
    """In a small table, a tenth of the rows is a component too."""
    return int((np.round(sizes) >= np.clip(np.round(sizes.sum()) / 10, 2, FEWEST_SIZEABLE_ROWS)).sum())


def _are_distinct(fit: ModelFit, weights: np.ndarray, covariances: np.ndarray, values: np.ndarray) -> bool:
    """Tied values are not clusters, and nor are a few rows that happen to line up."""
    n, p = values.shape
    if fit.model.covariance == "unequal" and weights.min() * n <= 2 * p + 2:
        return False
    rises = np.diff(np.sort(values, axis=0), axis=0)  # NaN at a gap, which the next test leaves out
    steps = np.where(rises > 1e-12, rises, np.inf).min(axis=0)  # smaller rises are one value, rounded two ways
    return bool((np.linalg.eigvalsh(covariances - np.diag(steps**2)) > 0).all())
