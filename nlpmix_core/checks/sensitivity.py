"""Would the answer be the same under another prior, or by another estimator?"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from nlpmix_core.analysis.clusters_of_measurements import find
from nlpmix_core.analysis.rows import prepare
from nlpmix_core.analysis.run import problem_of
from nlpmix_core.comparison import warmup
from nlpmix_core.comparison.problem import Problem
from nlpmix_core.comparison.run import solve
from nlpmix_core.files.table import Table
from nlpmix_core.results.result import Result
from nlpmix_core.results.settings import RANGES, Settings
from nlpmix_core.runtime.context import Context, Progress, one_blas_thread
from nlpmix_core.words import counted, joined

TITLES = {"spread": "spread", "overlap": "chance of overlap", "g": "g", "q": "q"}
OVERLAPS, QS = (0.01, 0.05, 0.1, 0.25), (1.5, 3.0, 6.0, 12.0)
SPREAD_FACTORS, G_FACTORS = (0.5, 0.71, 1.0, 1.41, 2.0), (0.5, 1.0, 2.0, 4.0)
ROUGH = 0.1  # an error in a count's probability
Grid = tuple[float, tuple[float, ...]]  # a setting's value now, and those to try
# From changed settings to the probability of each count, and whether those are rough.
Counter = Callable[[dict], tuple[pd.Series, bool]]


@dataclass(frozen=True, eq=False)
class Sweep:
    setting: str
    current: float
    probabilities: pd.DataFrame  # the setting's values by the number of clusters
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


def sensitivity(table: Table, result: Result, context: Context) -> tuple[Sweep, ...]:
    """Progress reports carry the sweeps that are finished.

    The clusters of measurements learn all of their prior but the least separation, so only that is varied. Where the
    answer is the paper's count of components, any rescaling is held fixed.
    """
    quiet = replace(context, report=None)
    if result.clusters and result.settings.kind.has_covariances:
        count_under = _peak_counter(table, result, quiet)
        g = result.settings.g
        grids = (
            {"g": _multiples("g", g, G_FACTORS, result.settings)}
            if g
            else {"overlap": (result.settings.overlap, OVERLAPS)}
        )
    else:
        count_under, grids = _component_counter(problem_of(table, result), result, quiet), _grids(result)
    trials = [(setting, value) for setting, (now, values) in grids.items() for value in values if value != now]
    sweeps: list[Sweep] = []
    for setting, (current, values) in grids.items():
        counts = {current: _count_probabilities(result)}
        rough = False
        for value in sorted(set(values) - {current}):
            done = trials.index((setting, value)) / len(trials)
            context.tell(Progress(f"Trying {TITLES[setting]} {value:g}", done, partial=tuple(sweeps)))
            counts[value], imprecise = count_under({"effort": "quick", "estimator": "bridge", setting: value})
            rough |= imprecise
        sweeps.append(Sweep(setting, current, _by_value(counts), rough, "cluster" if result.clusters else "component"))
    return tuple(sweeps)


def _peak_counter(table: Table, result: Result, context: Context) -> Counter:
    with one_blas_thread():
        fitted = prepare(table, result.settings, result.recipe)

    def under(changes: dict) -> tuple[pd.Series, bool]:
        with one_blas_thread():
            found = find(fitted, replace(result.settings, clusters=None, **changes), context.stop)
        return pd.Series(found.probabilities).rename(lambda position: position + 1), found.many_rows

    return under


def _component_counter(problem: Problem, result: Result, context: Context) -> Counter:
    warmup.ensure_compiled(result.settings.families[0], context, complete=problem.sample.complete)

    def under(changes: dict) -> tuple[pd.Series, bool]:
        again = _again(problem, result, context, **changes)
        return again.by_k["prob_mom"], bool(again.by_k["se_mom"].max() > ROUGH) or not again.complete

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


def _grids(result: Result) -> dict[str, Grid]:
    """Of the paper's prior."""
    settings, grids = result.settings, {}
    if "spread" in settings.kind.prior_settings:
        applied = settings.with_preset_applied(result.reduction.count if result.reduction else len(result.columns))
        grids["spread"] = _multiples("spread", applied.spread, SPREAD_FACTORS, settings)
    # Where g was given, or is held as rescaling raised it, the chance of overlap no longer sets it.
    if settings.g or result.prior.rescaled or "overlap" not in settings.kind.prior_settings:
        grids["g"] = _multiples("g", float(f"{result.prior.g:.3g}"), G_FACTORS, settings)
    else:
        grids["overlap"] = settings.overlap, OVERLAPS
    return grids | {"q": (result.prior.q, QS)}


def _multiples(name: str, now: float, factors: tuple[float, ...], settings: Settings) -> Grid:
    least, most = max(RANGES[name][0], settings.kind.least_g if name == "g" else 0), RANGES[name][1]
    values = (now if factor == 1 else float(f"{now * factor:.3g}") for factor in factors)
    return now, tuple(value for value in values if least <= value <= most)
