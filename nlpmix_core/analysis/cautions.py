"""Reasons to doubt the paper's count of components, in plain words."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nlpmix_core.analysis.fitting.problem import Problem
from nlpmix_core.analysis.result import Result
from nlpmix_core.analysis.sentences import counted, rescaling_note
from nlpmix_core.clusters.rounding import find_tie
from nlpmix_core.families.registry import FAMILIES, memberships
from nlpmix_core.inference import em
from nlpmix_core.inference.target import Target
from nlpmix_core.priors.prior import FLAT

ROWS_FOR_TAILS, TAIL_DOF = 10_000, 6.0
LARGEST_PROBABILITY_ERROR = 0.05
TOLERATED_SE = 0.3  # of a flagged evidence
WITHIN_REACH = 5.0  # a model this far behind the best in log evidence still has a say


def with_cautions(problem: Problem, result: Result) -> Result:
    largest, reason = problem.k_limit
    notes = [f"At most {counted(largest, 'component')} could be tried: {reason}."] if reason else []
    cautions = list(_cautions(problem, result))
    suggestions = [suggestion for _, suggestion in cautions if suggestion]
    warnings = [warning for warning, _ in cautions]
    if result.k == largest > 1 and result.complete and "ties" not in suggestions:
        # The rest is then about models that are all too small, so it is kept to the notes.
        limit = "these data can show" if reason else "were compared"
        notes += warnings
        rough = " Their probabilities are rough, too." * ("more_effort" in suggestions or bool(result.first))
        warnings = [
            f"The most components that {limit}, {largest}, came out best, so their number may be higher.{rough}"
        ]
        suggestions = [suggestion for suggestion in suggestions if suggestion == "try_t"]
    return replace(
        result,
        warnings=(*result.warnings, *warnings),
        component_warnings=tuple(warnings),
        notes=(*result.notes, *notes),
        suggestions=(*result.suggestions, *suggestions),
    )


def _cautions(problem: Problem, result: Result) -> Iterator[tuple[str, str | None]]:
    """Each with the remedy to suggest, if there is one."""
    if result.first:
        yield rescaling_note(result, result.first), None
    if tied := _component_of_ties(problem, result):
        yield tied, "ties"
    if not result.complete:
        failed = "; ".join(str(fit.model) for fit in result.fits if len(fit.evidence) < 2)
        yield f"Incomplete: the components' probabilities leave out models that could not be fitted ({failed}).", None
    if doubt := _numerical_doubt(result):
        yield doubt, "more_effort"
    if small := _small_components(problem, result):
        yield small, None
    if problem.settings.family == "normal" and _has_heavy_tails(problem, result):
        heavy = "The components look heavy-tailed: more rows lie far from their centres than Normal ones allow."
        yield f"{heavy} Compare with Student t components.", "try_t"


def _small_components(problem: Problem, result: Result) -> str | None:
    sizes = memberships(result.best.mixture(), problem.sample)[0].sum(axis=0)
    if empty := int((sizes < 0.5).sum()):
        return (
            f"{empty} of the {result.k} components hold{'s' * (empty == 1)} no rows, so their count is too high: they "
            "lie further apart than the prior expects. Lower the chance of overlap, or allow rescaling."
        )
    if tiny := int(((sizes < 2.5) & (sizes < result.n / 50)).sum()):
        return (
            f"{tiny} of the {result.k} components hold{'s' * (tiny == 1)} only one or two rows, which may be outliers "
            "or typing errors."
        )
    return None


def _numerical_doubt(result: Result) -> str | None:
    best = result.best.evidence["mom"]
    remedy = "Use the bridge estimator." if result.settings.estimator != "bridge" else "A more thorough run would help."
    flagged = [
        fit.model
        for fit in result.fits
        if (own := fit.evidence.get("mom"))
        and own.warnings
        and (result.settings.estimator != "bridge" or own.se > TOLERATED_SE)
        and (result.settings.estimator != "bridge" or own.log + 3 * own.se > best.log - 3 * best.se - WITHIN_REACH)
    ]
    error = float(result.by_k.loc[result.k, "se_mom"])
    if error > LARGEST_PROBABILITY_ERROR:
        return f"The components' probabilities are rough: the best is uncertain by about {error:.0%}. {remedy}"
    # A leader that no other model comes near is the answer however rough its own evidence is.
    if flagged and (
        flagged != [result.best.model] or result.probability < 0.999 or result.settings.estimator != "bridge"
    ):
        listing = "; ".join(map(str, flagged[:3])) + (f"; and {len(flagged) - 3} more" if len(flagged) > 3 else "")
        return f"The evidence is imprecise for a model of components that matters ({listing}). {remedy}"
    return None


def _component_of_ties(problem: Problem, result: Result) -> str | None:
    """A continuous model is rewarded without limit for a narrow component on one repeated value."""
    if result.best.model.covariance is None or result.reduction:
        return None
    components = memberships(result.best.mixture(), problem.sample)[0].argmax(axis=1)
    if not (tie := find_tie(problem.sample, components)):
        return None
    return (
        f"Component {tie.unit + 1} is just the rows where “{result.columns[tie.column]}” is {tie.value:g}. Rounded or "
        "repeated values can pass for components, so their count may be too high. Use more precise values, leave that "
        "column out, or give every component the same shape (equal covariances)."
    )


def _has_heavy_tails(problem: Problem, result: Result) -> bool:
    """Whether t components, started from the best model's, fit clearly better than Normal ones do."""
    rows = slice(None, None, -(-result.n // ROWS_FOR_TAILS))
    labels = memberships(result.best.mixture(), problem.sample.take(rows))[0].argmax(axis=1)
    heights = {}
    for name in ("normal", "t"):
        family = FAMILIES[name](problem.standardised.take(rows), TAIL_DOF)
        target = Target(family, result.best.model.shape, FLAT, np.random.default_rng(0))
        heights[name] = em.from_labels(target, labels[family.order][None], 60)[1][0]
    return bool(np.isfinite(heights["normal"]) and heights["t"] > heights["normal"] + 10)
