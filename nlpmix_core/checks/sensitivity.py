"""Would the answer be the same under another prior, or by another estimator? Any rescaling is held fixed."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from nlpmix_core.analysis.fitting import warmup
from nlpmix_core.analysis.fitting.problem import Problem
from nlpmix_core.analysis.result import Result
from nlpmix_core.analysis.run import solve
from nlpmix_core.analysis.sentences import groups
from nlpmix_core.analysis.settings import RANGES
from nlpmix_core.runtime.context import Context, Progress

TITLES = {"spread": "spread", "overlap": "chance of overlap", "g": "g", "q": "q"}
OVERLAPS, QS = (0.01, 0.05, 0.1, 0.25), (1.5, 3.0, 6.0, 12.0)
SPREAD_FACTORS, G_FACTORS = (0.5, 0.71, 1.0, 1.41, 2.0), (0.5, 1.0, 2.0, 4.0)


@dataclass(frozen=True, eq=False)
class Sweep:
    setting: str
    current: float
    probabilities: pd.DataFrame  # the setting's values by k
    rough: bool

    @property
    def title(self) -> str:
        return TITLES[self.setting]

    def sentence(self) -> str:
        answers = self.probabilities.idxmax(axis=1)
        subject = self.title if len(self.title) == 1 else f"the {self.title}"
        caveat = " Some of these probabilities are rough." * self.rough
        if answers.nunique() == 1:
            span = f"from {answers.index[0]:g} to {answers.index[-1]:g}"
            return f"The answer stays {groups(answers.iloc[0])} as {subject} goes {span}.{caveat}"
        parts = [
            f"{groups(k)} at {' and '.join(f'{value:g}' for value in answers.index[answers == k])}"
            for k in answers.unique()
        ]
        return f"The answer depends on {subject}: {'; '.join(parts)}.{caveat}"


def sensitivity(problem: Problem, result: Result, context: Context) -> tuple[Sweep, ...]:
    """Progress reports carry the sweeps that are finished."""
    warmup.ensure_compiled(result.best.model.family, context)
    grids, done = _grids(problem, result), 0
    sweeps: list[Sweep] = []
    for setting, (current, values) in grids.items():
        results = {current: result}
        for value in set(values) - {current}:
            fraction = done / sum(len(values) for _, values in grids.values())
            context.tell(Progress(f"Trying {TITLES[setting]} {value:g}", fraction, partial=tuple(sweeps)))
            results[value] = _again(problem, result, context, effort="quick", estimator="bridge", **{setting: value})
            done += 1
        table = pd.DataFrame({value: one.by_k["prob_mom"] for value, one in sorted(results.items())}).T
        rough = any(one.by_k["se_mom"].max() > 0.1 or not one.complete for one in results.values())
        sweeps.append(Sweep(setting, current, table, rough))
    return tuple(sweeps)


def estimators(problem: Problem, result: Result, context: Context) -> dict[str, Result]:
    """The same analysis by each estimator that applies."""
    warmup.ensure_compiled(result.best.model.family, context, warmup.FITTING + warmup.CHECKING)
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
            value for value in values if max(RANGES[name][0], 0.2 * settings.counted) <= value <= RANGES[name][1]
        )

    if not settings.counted:
        grids["spread"] = multiples("spread", settings.spread, SPREAD_FACTORS)
    # Where g was given, or raised by rescaling, the chance of overlap no longer sets it.
    if settings.counted or settings.g or result.prior.rescaled:
        grids["g"] = multiples("g", float(f"{result.prior.g:.3g}"), G_FACTORS)
    else:
        grids["overlap"] = settings.overlap, OVERLAPS
    return grids | {"q": (result.prior.q, QS)}
