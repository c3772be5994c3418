"""Reasons to doubt the paper's count of components, in plain words."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nlpmix_core.clusters.rounding import find_tie
from nlpmix_core.comparison.problem import Problem
from nlpmix_core.families.registry import FAMILIES, memberships
from nlpmix_core.inference import em
from nlpmix_core.inference.target import Target
from nlpmix_core.priors.prior import FLAT
from nlpmix_core.results.result import Result
from nlpmix_core.words import counted

ROWS_FOR_TAILS, TAIL_DOF = 10_000, 6.0
LARGEST_PROBABILITY_ERROR = 0.05
TOLERATED_SE = 0.3  # of a flagged evidence
WITHIN_REACH = 5.0  # a model this far behind the best in log evidence still has a say


class Caution(NamedTuple):
    message: str
    suggestion: str | None = None  # the remedy that a page offers


def with_cautions(problem: Problem, result: Result) -> Result:
    largest, reason = problem.k_limit
    notes = [f"At most {counted(largest, 'component')} could be tried: {reason}."] if reason else []
    sizes = memberships(result.best.mixture(), problem.sample)[0].sum(axis=0)
    faults = list(_faults(problem, result, sizes))
    lesser = list(_lesser_cautions(problem, result, sizes))
    if result.k == largest > 1 and not faults:
        # Every model is then too small, so their finer points are kept to the notes.
        notes += [caution.message for caution in lesser]
        limit = "these data can show" if reason else "were compared"
        message = f"The most components that {limit}, {largest}, came out best, so their number may be higher."
        if result.clusters and not (reason or result.settings.capped):
            message += " The clusters were not held to that limit."
        if result.first or any(caution.suggestion == "more_effort" for caution in lesser):
            message += " Their probabilities are approximate, too."
        lesser = [Caution(message, "try_t" if any(caution.suggestion == "try_t" for caution in lesser) else None)]
    cautions = faults + lesser
    warnings = tuple(caution.message for caution in cautions)
    return replace(
        result,
        warnings=(*result.warnings, *warnings),
        component_warnings=warnings,
        notes=(*result.notes, *notes),
        suggestions=(*result.suggestions, *(caution.suggestion for caution in cautions if caution.suggestion)),
    )


def _faults(problem: Problem, result: Result, sizes: np.ndarray) -> Iterator[Caution]:
    """What makes the count of components wrong. `sizes` are the best model's expected rows."""
    if tied := _component_of_ties(problem, result):
        yield Caution(tied, "ties")
    if not result.complete:
        failed = "; ".join(str(fit.model) for fit in result.fits if len(fit.evidence) < 2)
        yield Caution(
            f"Incomplete: the components' probabilities leave out models that could not be fitted ({failed})."
        )
    if empty := int((sizes < 0.5).sum()):
        yield Caution(
            f"{empty} of the {result.k} components hold{'s' * (empty == 1)} no rows, so their count is too high: they "
            "lie further apart than the prior expects. Lower the chance of overlap, or allow rescaling."
        )


def _lesser_cautions(problem: Problem, result: Result, sizes: np.ndarray) -> Iterator[Caution]:
    if result.first:
        yield Caution(_rescaling_note(result, result.first))
    if doubt := _numerical_doubt(result):
        yield Caution(doubt, "more_effort")
    if tiny := int(((sizes >= 0.5) & (sizes < min(2.5, result.n / 50))).sum()):
        yield Caution(
            f"{tiny} of the {result.k} components hold{'s' * (tiny == 1)} only one or two rows, which may be outliers "
            "or typing errors."
        )
    if problem.settings.family == "normal" and _has_heavy_tails(problem, result):
        heavy = "The components look heavy-tailed: more points lie far from their centres than Normal ones allow."
        yield Caution(f"{heavy} Compare with Student t components.", "try_t")


def _rescaling_note(second: Result, first: Result) -> str:
    overlap = second.prior.overlap or 0.0
    return (
        "The components are much narrower than the prior expects, which can hide some: a first comparison chose "
        f"{first.k}. So the prior was rescaled to their width, and the models were compared again. That width came "
        "from the data, so the components' probabilities are approximate. The prior chance that two components overlap "
        f"is now {max(100 * overlap, 0.001):.2g}%{' or less' * (overlap < 1e-5)}."
    )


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
        f"Component {tie.unit + 1} is just the {result.row_word}s where “{result.columns[tie.column]}” is "
        f"{tie.value:g}. Rounded or repeated values can pass for components, so their count may be too high. Use more "
        "precise values, leave that column out, or give every component the same shape (equal covariances)."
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
