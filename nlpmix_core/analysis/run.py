"""The analysis, start to finish."""

import platform
from dataclasses import replace
from functools import cache, partial
from importlib.metadata import version

import numpy as np
import pandas as pd

from nlpmix_core.analysis import selection
from nlpmix_core.analysis.cautions import with_cautions
from nlpmix_core.analysis.fitting import assembly, warmup
from nlpmix_core.analysis.fitting.problem import Problem
from nlpmix_core.analysis.fitting.rescale import hidden_scale
from nlpmix_core.analysis.fitting.schedule import Outcome, Schedule
from nlpmix_core.analysis.result import PriorSummary, Result
from nlpmix_core.analysis.sentences import percent, rescaling_note
from nlpmix_core.analysis.settings import Settings
from nlpmix_core.errors import InputError
from nlpmix_core.families.mixture import Sample
from nlpmix_core.files.table import Table
from nlpmix_core.preparation import columns as column_roles
from nlpmix_core.preparation.advice import advise
from nlpmix_core.preparation.recipe import Recipe, apply_recipe, restricted
from nlpmix_core.runtime.context import Context, Progress, one_blas_thread
from nlpmix_core.version import __version__


def analyse(table: Table, settings: Settings, recipe: Recipe, context: Context) -> Result:
    with one_blas_thread():
        sample, blank = prepare(table, settings, recipe)
        problem = Problem(sample, blank.settings)
        kernels = warmup.FITTING + warmup.CHECKING * (settings.estimator != "bridge")
        warmup.ensure_compiled(settings.families[0], context, kernels)
        first = solve(problem, blank, context)
        within = hidden_scale(problem, first)
        if within is None:
            return with_cautions(problem, first)
        problem = Problem(sample, blank.settings, within)
        second = solve(problem, blank, replace(context, report=context.report and partial(_second_stage, context)))
        second = replace(second, first=first, within=within)
        return with_cautions(problem, replace(second, warnings=(rescaling_note(second, first), *second.warnings)))


def prepare(table: Table, settings: Settings, recipe: Recipe) -> tuple[Sample, Result]:
    """The rows to fit, and a result that so far only describes them."""
    detected = settings.columns is None
    settings = selection.with_columns_chosen(table, settings)
    prepared = apply_recipe(table, restricted(recipe, settings.columns or ()))
    chosen = selection.select(table, prepared, settings)
    selection.check_fittable(chosen.sample, settings, chosen.gaps)
    picked = selection.subsample(chosen.sample, settings)
    sample = chosen.sample.take(picked)
    selection.check_fittable(sample, settings, chosen.gaps)
    n, usable, columns = len(sample.values), len(chosen.rows), settings.columns or ()
    notes = [*table.notes, *prepared.notes]
    notes += [f"{step.description}: {step.set_aside:,} rows set aside." for step in prepared.steps]
    if detected:
        notes += _left_out_notes(table, settings)
    if chosen.gaps:
        notes.append(f"{chosen.gaps:,} row{'s' * (chosen.gaps > 1)} with a gap or an infinite value: set aside.")
    if n < usable:
        notes.append(
            f"A seeded random subsample of {n:,} of the {usable:,} rows ({percent(n / usable)}) was fitted; "
            "every row is then assigned to a group."
        )
    fitted = pd.DataFrame(sample.values, chosen.rows[picked], list(columns))
    findings = () if settings.counted else advise(fitted, columns, recipe)
    blank = Result(
        settings,
        recipe,
        table.name,
        table.digest,
        n,
        usable,
        len(table.frame),
        fits=(),
        prior=PriorSummary(np.nan, np.nan, np.nan, None, None, False),
        notes=tuple(notes),
        warnings=tuple(finding.message for finding in findings),
        versions=_versions(),
    )
    return sample, blank


def solve(problem: Problem, blank: Result, context: Context) -> Result:
    """Fit every model on one scale."""
    build = partial(_build, problem, blank)

    def will_be_replaced(outcome: Outcome) -> bool:
        rough = build(outcome)
        return rough.probability > 0.99 and hidden_scale(problem, rough) is not None

    may_rescale = problem.within is None and problem.settings.rescale
    return build(Schedule(problem, context, build).run(will_be_replaced if may_rescale else None))


def problem_of(table: Table, result: Result) -> Problem:
    """The problem that gave a result, for further work on it."""
    return Problem(prepare(table, result.settings, result.recipe)[0], result.settings, result.within)


def _build(problem: Problem, blank: Result, outcome: Outcome) -> Result:
    if not any(name == "mom" for _, name in outcome.evidence):
        reason = next(iter(outcome.failures.values()))
        raise InputError(f"No model could be fitted ({reason}). Look for extreme values, or choose other columns.")
    result = replace(blank, fits=assembly.model_fits(problem, outcome), complete=not outcome.failures)
    return replace(result, prior=assembly.prior_summary(problem, result.best))


def _second_stage(context: Context, progress: Progress) -> None:
    context.tell(replace(progress, message=f"Again, on a scale that shows thin groups. {progress.message}"))


def _left_out_notes(table: Table, settings: Settings) -> list[str]:
    used = {*(settings.columns or ()), *(settings.trials if isinstance(settings.trials, tuple) else ())}
    reasons = [f"“{name}” {why}" for name, why in column_roles.left_out(table).items() if name not in used]
    more = f"; and {len(reasons) - 8} more" if len(reasons) > 8 else ""
    notes = [f"Not fitted: {'; '.join(reasons[:8])}{more}."] if reasons else []
    if not settings.counted and column_roles.suggest_counts(table):
        notes.append("The table looks like counts of successes out of trials. If so, choose the binomial family.")
    return notes


@cache
def _versions() -> tuple[tuple[str, str], ...]:
    libraries = ((name, version(name)) for name in ("numpy", "scipy", "numba", "pandas"))
    return ("nlpmix", __version__), ("python", platform.python_version()), *libraries
