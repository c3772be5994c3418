"""The paper's analysis: every model's evidence under both priors, on a second scale if the first hides components."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from nlpmix_core.comparison import assembly
from nlpmix_core.comparison.cautions import with_cautions
from nlpmix_core.comparison.problem import Problem
from nlpmix_core.comparison.rescale import hidden_scale
from nlpmix_core.comparison.schedule import Outcome, Schedule
from nlpmix_core.errors import InputError
from nlpmix_core.families.mixture import Sample
from nlpmix_core.results.result import Result
from nlpmix_core.runtime.context import Context, Progress


def compare(sample: Sample, blank: Result, context: Context) -> Result:
    """`blank` with its fits filled in. Progress reports carry the rough result so far."""
    problem = Problem(sample, blank.settings)
    first = solve(problem, blank, context)
    within = hidden_scale(problem, first)
    if within is None:
        return with_cautions(problem, first)
    problem = Problem(sample, blank.settings, within)
    second = solve(problem, blank, reworded(context, _second_stage))
    return with_cautions(problem, replace(second, first=replace(first, clusters=None, reduction=None), within=within))


def solve(problem: Problem, blank: Result, context: Context) -> Result:
    """Fit every model on one scale."""
    build = partial(_build, problem, blank)

    def will_be_replaced(outcome: Outcome) -> bool:
        return hidden_scale(problem, build(outcome)) is not None

    may_rescale = problem.within is None and problem.settings.rescale
    return build(Schedule(problem, context, build).run(will_be_replaced if may_rescale else None))


def reworded(context: Context, change: Callable[[Progress], Progress]) -> Context:
    """The same context, with each progress report changed on its way out."""
    return replace(context, report=lambda progress: context.tell(change(progress))) if context.report else context


def _build(problem: Problem, blank: Result, outcome: Outcome) -> Result:
    if not any(name == "mom" for _, name in outcome.evidence):
        reason = next(iter(outcome.failures.values()))
        raise InputError(f"No model could be fitted ({reason}). Look for extreme values, or choose other columns.")
    result = replace(blank, fits=assembly.model_fits(problem, outcome), complete=not outcome.failures)
    return replace(result, prior=assembly.prior_summary(problem, result.best))


def _second_stage(progress: Progress) -> Progress:
    return replace(progress, message=f"Again, on a scale that shows thin components. {progress.message}")
