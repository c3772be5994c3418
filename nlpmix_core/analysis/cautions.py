"""Reasons to doubt a result, in plain words."""

from dataclasses import replace

import numpy as np
from scipy.special import bdtrc

from nlpmix_core.analysis.fitting.problem import Problem
from nlpmix_core.analysis.fitting.rescale import group_sizes
from nlpmix_core.analysis.result import Result
from nlpmix_core.families.registry import FAMILIES, memberships
from nlpmix_core.inference import em
from nlpmix_core.inference.target import Target
from nlpmix_core.priors.prior import FLAT

FAR_TAIL, FEWEST_TIES = 0.002, 10
ROWS_FOR_TAILS, TAIL_DOF = 10_000, 6.0
LARGEST_PROBABILITY_ERROR = 0.05
WITHIN_REACH = 5.0  # a model this far behind the best in log evidence still has a say


def with_cautions(problem: Problem, result: Result) -> Result:
    warnings, notes, suggestions = [], [], []
    largest, reason = problem.k_limit
    if reason:
        notes.append(f"At most {largest} group{'s' * (largest > 1)} could be tried: {reason}.")
    if tied := _groups_of_ties(problem, result):
        suggestions.append("ties")
        warnings.append(tied)
    elif result.k == largest and not reason:
        suggestions.append("raise_k")
        warnings.append(
            f"The largest number of groups tried, {largest}, came out best, so there may be more. Raise K, the most "
            "groups to try."
        )
    elif result.k == largest:
        warnings.append(f"These data cannot show more than {largest} group{'s' * (largest > 1)}; there may be more.")
    if not result.complete:
        failed = "; ".join(str(fit.model) for fit in result.fits if len(fit.evidence) < 2)
        warnings.append(f"Incomplete: the probabilities leave out models that could not be fitted ({failed}).")
    if doubt := _numerical_doubt(result):
        suggestions.append("more_effort")
        warnings.append(doubt)
    sizes = group_sizes(problem, result)
    if empty := int((sizes < 0.5).sum()):
        warnings.append(
            f"{empty} of the {result.k} groups hold{'s' * (empty == 1)} no rows, so the count is too high: the groups "
            "lie further apart than the prior expects. Lower the chance of overlap, or allow rescaling."
        )
    elif tiny := int(((sizes < 2.5) & (sizes < result.n / 50)).sum()):
        warnings.append(
            f"{tiny} of the {result.k} groups hold{'s' * (tiny == 1)} only one or two rows, which may be outliers or "
            "typing errors and not a group. Look at them before you count them."
        )
    if problem.settings.counted and _has_stragglers(problem, result):
        warnings.append(
            "The counts vary more within groups than Binomial counts can, so extra groups may only be soaking up "
            "that variation."
        )
    if problem.settings.family == "normal" and _has_heavy_tails(problem, result):
        suggestions.append("try_t")
        warnings.append(
            "The groups look heavy-tailed: more rows lie far from their centres than Normal groups allow. "
            "Compare with Student t groups."
        )
    warnings += problem.family(result.best.model).warnings(result.best.model.shape)
    return replace(
        result, warnings=(*warnings, *result.warnings), notes=(*result.notes, *notes), suggestions=tuple(suggestions)
    )


def _numerical_doubt(result: Result) -> str | None:
    best = result.best.evidence["mom"]
    remedy = "Use the bridge estimator." if result.settings.estimator != "bridge" else "A more thorough run would help."
    flagged = [
        fit.model
        for fit in result.fits
        if (own := fit.evidence.get("mom"))
        and own.warnings
        and (result.settings.estimator != "bridge" or own.log + 3 * own.se > best.log - 3 * best.se - WITHIN_REACH)
    ]
    error = float(result.by_k.loc[result.k, "se_mom"])
    if error > LARGEST_PROBABILITY_ERROR:
        return f"The probabilities are rough: the answer's is uncertain by about {error:.0%} from sampling. {remedy}"
    if flagged:
        listing = "; ".join(map(str, flagged[:3])) + (f"; and {len(flagged) - 3} more" if len(flagged) > 3 else "")
        return f"The evidence is imprecise for a model that matters ({listing}). {remedy}"
    return None


def _groups_of_ties(problem: Problem, result: Result) -> str | None:
    """A continuous model is rewarded without limit for a narrow group on one repeated value."""
    if problem.settings.counted or result.k == 1:
        return None
    groups = memberships(result.best.mixture(), problem.sample)[0].argmax(axis=1)
    for j in np.flatnonzero(np.bincount(groups) >= FEWEST_TIES):
        rows = problem.sample.values[groups == j]
        medians = np.median(rows, axis=0)
        shares = (rows == medians).mean(axis=0)
        if shares[a := shares.argmax()] >= 0.9:
            return (
                f"Group {j + 1} is just the rows where “{result.columns[a]}” is {medians[a]:g}. Rounded or repeated "
                "values can pass for groups, so the count may be too high. Use more precise values, leave that column "
                "out, or give every group the same shape (equal covariances)."
            )
    return None


def _has_stragglers(problem: Problem, result: Result) -> bool:
    mixture = result.best.mixture()
    sample = problem.sample.take(slice(None, None, -(-problem.sample.values.size // 200_000)))
    far = int((FAMILIES[mixture.family].tail_probabilities(mixture, sample) < FAR_TAIL).sum())
    n = len(sample.values)
    return far >= max(3, 2.5 * FAR_TAIL * n) and bool(np.log10(bdtrc(far - 1, n, FAR_TAIL) + 1e-300) < -3)


def _has_heavy_tails(problem: Problem, result: Result) -> bool:
    """Whether t groups, started from the answer's, fit clearly better than Normal groups do."""
    rows = slice(None, None, -(-result.n // ROWS_FOR_TAILS))
    labels = memberships(result.best.mixture(), problem.sample.take(rows))[0].argmax(axis=1)
    heights = {}
    for name in ("normal", "t"):
        family = FAMILIES[name](problem.standardised.take(rows), TAIL_DOF)
        target = Target(family, result.best.model.shape, FLAT, np.random.default_rng(0))
        heights[name] = em.from_labels(target, labels[family.order][None], 60)[1][0]
    return bool(np.isfinite(heights["normal"]) and heights["t"] > heights["normal"] + 10)
