"""Tables that describe the populations of an assignment, in the user's units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.special import comb

from nlpmix_core.analysis.assignment import Assignment
from nlpmix_core.errors import InputError
from nlpmix_core.files.table import unique_names
from nlpmix_core.preparation.recipe import Recipe

UNSURE_BELOW = 0.8
MOST_LABELS = 100


def sizes(assignment: Assignment) -> pd.DataFrame:
    records = []
    for name, groups in assignment.populations.items():
        members = assignment.leaders == groups[0]
        count, certainty = int(members.sum()), assignment.certainty[members]
        records.append(
            {
                "Population": name,
                "Groups": " + ".join(str(j + 1) for j in groups),
                "Rows": count,
                "Percent": 100 * count / len(members),
                "Mean certainty": float(certainty.mean()) if count else np.nan,
                "Unsure rows": int((certainty < UNSURE_BELOW).sum()),
            }
        )
    return pd.DataFrame(records)


def centres(assignment: Assignment) -> pd.DataFrame:
    """Each population's medians on the fitted scale, or its rates of success for counts."""
    sample, rows = assignment.selection.sample, []
    for groups in assignment.populations.values():
        members = sample.take(assignment.leaders == groups[0])
        if not len(members.values):
            rows.append(np.full(sample.values.shape[1], np.nan))
        elif members.trials is None:
            rows.append(np.median(members.values, axis=0))
        else:
            rows.append(members.values.sum(axis=0) / np.maximum(members.trials.sum(axis=0), 1))
    return pd.DataFrame(rows, list(assignment.populations), list(assignment.result.columns))


def in_original_units(fitted: pd.DataFrame, recipe: Recipe) -> pd.DataFrame:
    return fitted.assign(
        **{one.column: one.inverse(fitted[one.column]) for one in recipe.transforms if one.column in fitted}
    )


def summary(assignment: Assignment, fitted_centres: pd.DataFrame | None = None) -> pd.DataFrame:
    """Sizes, then medians with any transform undone."""
    fitted = centres(assignment) if fitted_centres is None else fitted_centres
    middle = in_original_units(fitted, assignment.result.recipe).reset_index(drop=True)
    word = "Rate" if assignment.result.settings.counted else "Median"
    titles = unique_names(f"{word} {assignment.table.label(column)}" for column in middle.columns)
    return pd.concat([sizes(assignment), middle.set_axis(titles, axis=1)], axis=1)


def percentages(assignment: Assignment) -> dict[str, float]:
    """Of the rows assigned. Rows that fit no population also count toward their nearest one."""
    counts = np.bincount(assignment.leaders, minlength=assignment.mixture.k)
    return {name: 100 * float(counts[groups[0]] / counts.sum()) for name, groups in assignment.populations.items()}


def side_by_side(assignments: Sequence[Assignment]) -> pd.DataFrame:
    """Percentages for each file, and last the share that fits no population."""
    columns = [[*percentages(one).values(), 100 * one.misfits.mean()] for one in assignments]
    titles = unique_names((f"% of {one.table.name}" for one in assignments), ["Population"])
    names = [*assignments[0].populations, "Fit no population"]
    return pd.DataFrame({"Population": names} | dict(zip(titles, columns, strict=True)))


def misfit_warnings(usual_share: float, other: Assignment) -> list[str]:
    """`usual_share` is that among the rows that the model was fitted to."""
    share = other.misfits.mean()
    if share < max(0.02, 3 * usual_share):
        return []
    return [
        f"{share:.0%} of the rows of “{other.table.name}” fit no population, so its percentages may mislead. It may "
        "hold a population that the model lacks: fit it by itself to see."
    ]


@dataclass(frozen=True, eq=False)
class Agreement:
    counts: pd.DataFrame  # known labels by populations
    matched: float  # the share of rows that agree, once labels and populations are best paired
    adjusted_rand: float


def agreement(assignment: Assignment, label: str) -> Agreement:
    if label not in assignment.table.frame:
        raise InputError(f"There is no column “{label}” to compare with. Choose another.")
    codes, labels = pd.factorize(assignment.table.frame[label].iloc[assignment.selection.rows], sort=True)
    if not 0 < len(labels) <= MOST_LABELS:
        raise InputError(f"“{label}” has {len(labels):,} different values. Choose a column with 1 to {MOST_LABELS}.")
    k, known = assignment.mixture.k, codes >= 0
    counts = np.bincount(codes[known] * k + assignment.leaders[known], minlength=len(labels) * k).reshape(-1, k)
    counts = counts[:, [groups[0] for groups in assignment.populations.values()]]
    both, across, down = (comb(cells, 2).sum() for cells in (counts, counts.sum(axis=0), counts.sum(axis=1)))
    chance = across * down / max(comb(counts.sum(), 2), 1)
    room = (across + down) / 2 - chance
    titles = [f"{value:.15g}" if isinstance(value, float) else str(value) for value in labels]
    return Agreement(
        pd.DataFrame(counts, titles, list(assignment.populations)),
        float(counts[linear_sum_assignment(-counts)].sum() / counts.sum()),
        float((both - chance) / room) if room else 1.0,
    )


def telling_outcomes(assignment: Assignment, count: int = 10) -> pd.DataFrame:
    """For each population, the outcomes most in excess of the other rows', ranked by the log odds ratio's z score."""
    sample, ranked = assignment.selection.sample, {}
    assert sample.trials is not None
    for name, groups in assignment.populations.items():
        members = assignment.leaders == groups[0]
        hits = np.array([sample.values[side].sum(axis=0) for side in (members, ~members)]) + 0.5
        misses = np.array([sample.trials[side].sum(axis=0) for side in (members, ~members)]) + 1 - hits
        log_odds, rates = np.log(hits / misses), hits / (hits + misses)
        scores = (log_odds[0] - log_odds[1]) / np.sqrt((1 / hits + 1 / misses).sum(axis=0))
        best = [f for f in np.argsort(-scores)[:count] if scores[f] > 0 and members.any()]
        words = [f"{assignment.result.columns[f]} (×{rates[0, f] / rates[1, f]:.1f})" for f in best]
        ranked[name] = pd.Series(words, dtype=object)
    return pd.DataFrame(ranked).fillna("")
