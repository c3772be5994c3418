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
from nlpmix_core.meaning.contrasts import medians
from nlpmix_core.preparation.recipe import Recipe

UNSURE_BELOW = 0.8
MOST_LABELS = 100


def sizes(assignment: Assignment, components: bool = True) -> pd.DataFrame:
    """`Groups` lists the paper's components that hold most of a population's rows. They are numbered separately."""
    weights, records, total = _weights(assignment), [], sum(assignment.sizes.values())
    for name, units in assignment.populations.items():
        members = assignment.leaders == units[0]
        own, certainty, rows = weights[members], assignment.certainty[members], assignment.sizes[name]
        record: dict[str, object] = {"Population": name}
        if components and assignment.result.fits:
            held = sorted({j for unit in units for j in assignment.components_of(unit)})
            record["Groups"] = " + ".join(str(j + 1) for j in held)
        record |= {"Rows": rows, "Percent": 100 * rows / total, "Mean certainty": np.nan, "Unsure rows": 0}
        if own.any():
            record["Mean certainty"] = float(np.average(certainty, weights=own))
            record["Unsure rows"] = round(rows * np.average(certainty < UNSURE_BELOW, weights=own))
        records.append(record)
    return pd.DataFrame(records)


def centres(assignment: Assignment) -> pd.DataFrame:
    """Each population's medians after the recipe, or its rows' rates of success for counts."""
    rows = np.arange(len(assignment.leaders))[assignment.selection.each_individual]
    leaders, found = assignment.leaders[rows], []
    for units in assignment.populations.values():
        members = rows[leaders == units[0]]
        if assignment.selection.sample.trials is None:
            found.append(medians(assignment.values[members]))
        else:
            successes, trials = _totals(assignment, members)
            found.append(successes / np.where(trials > 0, trials, np.nan))
    return pd.DataFrame(np.array(found), list(assignment.populations), list(assignment.result.columns))


def in_original_units(fitted: pd.DataFrame, recipe: Recipe) -> pd.DataFrame:
    values = fitted.to_numpy(float, copy=True)
    for at, column in enumerate(fitted.columns):
        if transform := recipe.transform_of(column):
            values[:, at] = transform.inverse(values[:, at])
    return pd.DataFrame(values, fitted.index, fitted.columns)


def summary(
    assignment: Assignment, fitted_centres: pd.DataFrame | None = None, components: bool = True
) -> pd.DataFrame:
    """Sizes, then medians with any transform undone."""
    fitted = centres(assignment) if fitted_centres is None else fitted_centres
    middle = in_original_units(fitted, assignment.result.recipe).reset_index(drop=True)
    word = assignment.result.settings.kind.summary_word
    titles = unique_names(f"{word} {assignment.table.label(column)}" for column in middle.columns)
    return pd.concat([sizes(assignment, components), middle.set_axis(titles, axis=1)], axis=1)


def percentages(assignment: Assignment) -> dict[str, float]:
    """Of the rows assigned. Rows that fit no cluster also count toward their nearest one."""
    total = sum(assignment.sizes.values())
    return {name: 100 * rows / total for name, rows in assignment.sizes.items()}


def side_by_side(assignments: Sequence[Assignment]) -> pd.DataFrame:
    """Percentages for each file, and last the share that fits no population."""
    shares = [percentages(one) for one in assignments]
    names = list(dict.fromkeys(name for share in shares for name in share))  # only some files may have stragglers
    columns = [
        [*(share.get(name, 0.0) for name in names), 100 * np.average(one.misfits, weights=one.weights)]
        for share, one in zip(shares, assignments, strict=True)
    ]
    titles = unique_names((f"% of {one.table.name}" for one in assignments), ["Population"])
    return pd.DataFrame({"Population": [*names, "Fit no cluster"]} | dict(zip(titles, columns, strict=True)))


def misfit_warnings(usual_share: float, other: Assignment) -> list[str]:
    """`usual_share` is that among the rows that the model was fitted to."""
    share = other.misfits.mean()
    if share < max(0.02, 3 * usual_share):
        return []
    return [
        f"{share:.0%} of the {other.table.row_word}s of “{other.table.name}” fit no cluster, so its percentages may "
        "mislead. It may hold a cluster that the model lacks: fit it by itself to see."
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
    k, known = len(assignment.names), codes >= 0
    pairs = codes[known] * k + assignment.leaders[known]
    counts = np.bincount(pairs, _weights(assignment)[known], len(labels) * k).round().astype(int).reshape(-1, k)
    counts = counts[:, [units[0] for units in assignment.populations.values()]]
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
    rows, ranked = np.arange(len(assignment.leaders))[assignment.selection.each_individual], {}
    for name, units in assignment.populations.items():
        members = assignment.leaders[rows] == units[0]
        successes, trials = np.stack([_totals(assignment, rows[side]) for side in (members, ~members)], axis=1)
        hits, misses = successes + 0.5, trials - successes + 0.5
        log_odds, rates = np.log(hits / misses), hits / (hits + misses)
        scores = (log_odds[0] - log_odds[1]) / np.sqrt((1 / hits + 1 / misses).sum(axis=0))
        best = [f for f in np.argsort(-scores)[:count] if scores[f] > 0 and members.any()]
        words = [f"{assignment.result.columns[f]} (×{rates[0, f] / rates[1, f]:.1f})" for f in best]
        ranked[name] = pd.Series(words, dtype=object)
    return pd.DataFrame(ranked).fillna("")


def _weights(assignment: Assignment) -> np.ndarray:
    return np.ones(len(assignment.leaders)) if assignment.weights is None else assignment.weights


def _totals(assignment: Assignment, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each outcome's successes and trials in these rows. The trials of a gap do not count."""
    sample = assignment.selection.sample.take(rows)
    assert sample.trials is not None
    return np.nansum(sample.values, axis=0), np.where(np.isnan(sample.values), 0, sample.trials).sum(axis=0)
