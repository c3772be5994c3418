"""Would the answer be the same under another prior, or by another estimator? Any rescaling is held fixed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from nlpmix_core.analysis.clustering.of_measurements import sketch_again
from nlpmix_core.analysis.clustering.posterior import posterior_of
from nlpmix_core.analysis.comparison import solve
from nlpmix_core.analysis.fitting import warmup
from nlpmix_core.analysis.fitting.problem import Problem
from nlpmix_core.analysis.result import Result
from nlpmix_core.analysis.settings import RANGES
from nlpmix_core.runtime.context import Context, Progress, one_blas_thread
from nlpmix_core.words import counted, joined

TITLES = {"spread": "spread", "overlap": "chance of overlap", "g": "g", "q": "q"}
OVERLAPS, QS = (0.01, 0.05, 0.1, 0.25), (1.5, 3.0, 6.0, 12.0)
SPREAD_FACTORS, G_FACTORS = (0.5, 0.71, 1.0, 1.41, 2.0), (0.5, 1.0, 2.0, 4.0)


@dataclass(frozen=True, eq=False)
class Sweep:
    setting: str
    current: float
    probabilities: pd.DataFrame  # the setting's values by the number of clusters
    components: pd.DataFrame  # and by k
    rough: bool
    noun: str = "cluster"  # "component" for an analysis that was saved without clusters

    @property
    def title(self) -> str:
        return TITLES[self.setting]

    @property
    def steady(self) -> bool:
        """Whether every value gives the same answer."""
        return self.probabilities.idxmax(axis=1).nunique() == 1

    def sentence(self) -> str:
        answers = self.probabilities.idxmax(axis=1)
        subject = self.title if len(self.title) == 1 else f"the {self.title}"
        caveat = " Some of these probabilities are rough." * self.rough
        if self.steady:
            span = f"from {answers.index[0]:g} to {answers.index[-1]:g}"
            return f"The answer stays {counted(answers.iloc[0], self.noun)} as {subject} goes {span}.{caveat}"
        parts = [
            f"{counted(count, self.noun)} at {joined(f'{value:g}' for value in answers.index[answers == count])}"
            for count in answers.unique()
        ]
        return f"The answer depends on {subject}: {'; '.join(parts)}.{caveat}"


def sensitivity(problem: Problem, result: Result, context: Context) -> tuple[Sweep, ...]:
    """Progress reports carry the sweeps that are finished. The learned scales and the stragglers are held fixed."""
    warmup.ensure_compiled(result.best.model.family, context, complete=problem.sample.complete)
    grids = _grids(problem, result)
    planned = sum(len(values) for _, values in grids.values())
    clusters_under = _cluster_counter(problem, result, replace(context, report=None))
    sweeps: list[Sweep] = []
    done = 0
    for setting, (current, values) in grids.items():
        results = {current: result}
        counts = {current: _count_probabilities(result)}
        for value in sorted(set(values) - {current}):
            context.tell(Progress(f"Trying {TITLES[setting]} {value:g}", done / planned, partial=tuple(sweeps)))
            changes = {"effort": "quick", "estimator": "bridge", setting: value}
            results[value] = _again(problem, result, context, **changes)
            counts[value] = clusters_under(changes) if clusters_under else results[value].by_k["prob_mom"]
            done += 1
        components = _by_value({value: one.by_k["prob_mom"] for value, one in results.items()})
        rough = any(one.by_k["se_mom"].max() > 0.1 or not one.complete for one in results.values())
        if result.clusters and clusters_under:
            rough = result.clusters.approximate
        noun = "cluster" if result.clusters else "component"
        sweeps.append(Sweep(setting, current, _by_value(counts), components, rough, noun))
    return tuple(sweeps)


def _cluster_counter(problem: Problem, result: Result, context: Context) -> Callable[[dict], pd.Series] | None:
    """What gives the clusters' probabilities under changed settings. None where the clusters are the components."""
    if result.clusters is None or result.best.model.covariance is None:
        return None
    with one_blas_thread():
        sketched = sketch_again(problem.sample, result, context)

    def under(changes: dict) -> pd.Series:
        posterior = posterior_of(sketched.ladder, replace(result.settings, **changes), result.n, context)
        return pd.Series(posterior.peak_count.probabilities).rename(lambda position: position + 1)

    return under


def _count_probabilities(result: Result) -> pd.Series:
    if result.clusters is None:
        return result.by_k["prob_mom"]
    return pd.Series({entry.count: entry.probability for entry in result.clusters.by_count})


def _by_value(rows: dict[float, pd.Series]) -> pd.DataFrame:
    return pd.DataFrame(rows).fillna(0.0).sort_index().T.sort_index()


def estimators(problem: Problem, result: Result, context: Context) -> dict[str, Result]:
    """The same analysis by each estimator that applies."""
    warmup.ensure_compiled(result.best.model.family, context, complete=problem.sample.complete)
    learned = result.settings.dof == "learn" and "t" in result.settings.families
    results = {}
    for done, name in enumerate(("bridge", "ecp") if learned else ("bridge", "ecp", "chib")):
        context.tell(Progress("Estimating the evidence in each way", done / 3))
        results[name] = (
            result if name == result.settings.estimator else _again(problem, result, context, estimator=name)
        )
    return results


def _again(problem: Problem, result: Result, context: Context, **changes: Any) -> Result:
    changed = Problem(problem.sample, replace(problem.settings, rescale=False, **changes), problem.within)
    return solve(changed, result, replace(context, report=None))


def _grids(problem: Problem, result: Result) -> dict[str, tuple[float, tuple[float, ...]]]:
    """For each setting, its value now and those to try."""
    settings, grids = problem.settings, {}

    def multiples(name: str, now: float, factors: tuple[float, ...]) -> tuple[float, tuple[float, ...]]:
        values = (now if factor == 1 else float(f"{now * factor:.3g}") for factor in factors)
        return now, tuple(
            value
            for value in values
            if max(RANGES[name][0], settings.kind.least_g if name == "g" else 0) <= value <= RANGES[name][1]
        )

    if "spread" in settings.kind.prior_settings:
        grids["spread"] = multiples("spread", settings.spread, SPREAD_FACTORS)
    # Where g was given, or raised by rescaling, the chance of overlap no longer sets it.
    if "overlap" not in settings.kind.prior_settings or settings.g or result.prior.rescaled:
        grids["g"] = multiples("g", float(f"{result.prior.g:.3g}"), G_FACTORS)
    else:
        grids["overlap"] = settings.overlap, OVERLAPS
    return grids | {"q": (result.prior.q, QS)}
