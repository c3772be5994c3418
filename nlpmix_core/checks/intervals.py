"""Posterior intervals for one model's weights and parameters, from relabelled draws."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nlpmix_core.comparison import warmup
from nlpmix_core.comparison.problem import Problem
from nlpmix_core.families.mixture import Mixture
from nlpmix_core.families.registry import memberships
from nlpmix_core.inference import em
from nlpmix_core.inference.diagnostics import effective_size
from nlpmix_core.inference.relabel import relabel
from nlpmix_core.inference.rounds import sample_posterior
from nlpmix_core.inference.target import Target
from nlpmix_core.results.result import ModelFit
from nlpmix_core.runtime.context import Context, Progress, one_blas_thread

SECONDS, MOST_STEPS = 3.0, 500
FEWEST_EFFECTIVE_DRAWS = 100


@dataclass(frozen=True, eq=False)
class Intervals:
    table: pd.DataFrame  # group, parameter, column, median, low, high, effective_draws
    warning: str | None


def posterior_intervals(problem: Problem, fit: ModelFit, prior: str, context: Context) -> Intervals:
    """Medians and central 95% intervals. Components are numbered as in the fit."""
    warmup.ensure_compiled(fit.model.family, context, complete=problem.sample.complete)
    context.tell(Progress("Sampling the posterior", 0.3))
    target = problem.target(fit.model, prior, "intervals", context.stop)
    with one_blas_thread():
        mode = start_from(problem, target, fit.mixture(prior))
        chains = sample_posterior(target, mode, SECONDS, MOST_STEPS)
    draws, spread = chains.reshape(-1, target.size), np.median(np.abs(np.diff(chains, axis=1)), axis=(0, 1)) + 1e-9
    for _ in range(3):
        draws = relabel(target.model.theta_blocks, draws, mode[0], spread)[0]
        spread = draws.std(axis=0) + 1e-9
    mixtures = [problem.in_user_units(target.family.mixture(target.shape, theta)) for theta in draws]
    records = []
    for names, values in _quantities(mixtures, problem.settings.columns or (), bool(target.model.theta_blocks.free)):
        worth = min(effective_size(values.reshape(len(chains), -1)), len(values))
        records.append((*names, *np.quantile(values, [0.5, 0.025, 0.975]), round(worth)))
    table = pd.DataFrame(records, columns=["group", "parameter", "column", "median", "low", "high", "effective_draws"])
    rough = int((table.effective_draws < FEWEST_EFFECTIVE_DRAWS).sum())
    warning = f"{rough} of these intervals rest on under {FEWEST_EFFECTIVE_DRAWS} effective draws, so are rough."
    return Intervals(table, warning if rough else None)


def start_from(problem: Problem, target: Target, mixture: Mixture) -> np.ndarray:
    """θ (1, size) at the mode that a mixture in the user's units stands for, with its numbering."""
    labels = memberships(mixture, problem.sample.take(target.family.order))[0].argmax(axis=1)
    return em.climb(target, em.from_labels(target, labels[None], 20)[0], 200)[0]


def _quantities(
    mixtures: list[Mixture], columns: tuple[str, ...], learned_dof: bool
) -> list[tuple[tuple[str, str, str], np.ndarray]]:
    first, found = mixtures[0], []
    weights, means = np.array([m.weights for m in mixtures]), np.array([m.means for m in mixtures])
    covariances = None if first.covariances is None else np.array([m.covariances for m in mixtures])
    for j in range(first.k):
        group, centre = str(j + 1), "success probability" if covariances is None else "mean"
        found.append(((group, "weight", ""), weights[:, j]))
        found += [((group, centre, column), means[:, j, a]) for a, column in enumerate(columns)]
        if covariances is not None:
            sds = np.sqrt(np.diagonal(covariances[:, j], axis1=1, axis2=2))
            width = "standard deviation" if first.dof is None else "scale"
            found += [((group, width, column), sds[:, a]) for a, column in enumerate(columns)]
            for a, b in zip(*np.triu_indices(len(columns), 1), strict=True):
                correlations = covariances[:, j, a, b] / sds[:, a] / sds[:, b]
                found.append(((group, "correlation", f"{columns[a]} and {columns[b]}"), correlations))
    if learned_dof:
        found.append((("all", "degrees of freedom", ""), np.array([m.dof for m in mixtures])))
    return found
