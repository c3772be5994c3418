"""What sets clusters apart, column by column.

Differences are measured in a column's pooled standard deviation within clusters, so that one scale serves all columns.
There are no p-values: the clusters were drawn to differ in these very columns, so every test would reject.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

CLEAR_DIFFERENCE = 0.8  # Cohen's "large"
# Autofluorescence lifts negative markers by several of their narrow spreads, but little of the way to positive.
LEAST_SHARE_FOR_MARKERS = 0.2
MOST_NAMED = 3
# A column that is constant within clusters would otherwise differ by infinitely many standard deviations.
_LEAST_SPREAD = 0.02


@dataclass(frozen=True, eq=False)
class Contrasts:
    centres: np.ndarray  # (clusters, columns); NaN where a cluster has no value
    spreads: np.ndarray  # (columns,): the pooled standard deviation within clusters
    separation: np.ndarray  # (columns,): the share of the variance that lies between clusters, η²
    sizes: np.ndarray  # (clusters, columns): how many values each centre rests on
    least_share: float = 0.0  # of the range of a column's centres, that a difference must also span to be clear

    @cached_property
    def ranking(self) -> np.ndarray:
        """Positions of the columns, the best at separating first."""
        return np.argsort(-self.separation, kind="stable")

    @cached_property
    def differences(self) -> np.ndarray:
        """(clusters, columns): each centre less the middle cluster's, in spreads."""
        return (self.centres - medians(self.centres)) / self.spreads

    @cached_property
    def ranges(self) -> np.ndarray:
        """(columns,): from the lowest centre to the highest, in spreads."""
        return np.nan_to_num(np.fmax.reduce(self.differences) - np.fmin.reduce(self.differences))

    def beyond_most(self, cluster: int) -> np.ndarray:
        """(columns,): by how many spreads it lies above, or below, more than half of the other clusters."""
        others = np.sort(np.delete(self.centres, cluster, axis=0), axis=0)
        known = np.isfinite(others).sum(axis=0)
        columns = np.arange(others.shape[1])
        above = self.centres[cluster] - others[known // 2, columns]
        below = self.centres[cluster] - others[(known - 1) // 2, columns]
        return np.nan_to_num((np.maximum(above, 0) + np.minimum(below, 0)) / self.spreads)

    def least_clear(self, cluster: int, others: list[int]) -> np.ndarray:
        """(columns,): a difference that is large, and beyond what chance gives the luckiest of p columns.

        That is about √(2 log p) standard errors, or more where the spread rests on few rows. A median's error is 1.25
        times a mean's.
        """
        sizes = np.maximum([self.sizes[cluster], self.sizes[others].sum(axis=0)], 1)
        error = 1.25 * np.sqrt((1 / sizes).sum(axis=0))
        freedom = max(self.sizes.sum(axis=0).max() - len(self.sizes), 1)
        luckiest = special.stdtrit(freedom, special.ndtr(np.sqrt(2 * np.log(len(error)))))
        return np.max([luckiest * error, self.least_share * self.ranges], axis=0, initial=CLEAR_DIFFERENCE)

    def between(self, cluster: int, other: int) -> np.ndarray:
        return np.nan_to_num((self.centres[cluster] - self.centres[other]) / self.spreads)


def medians(values: np.ndarray) -> np.ndarray:
    """Of each column's known values; NaN where there is none."""
    if not len(values):
        return np.full(values.shape[1], np.nan)
    if not np.isnan(values).any():
        return np.median(values, axis=0)
    ordered = np.sort(values, axis=0)
    known = np.isfinite(values).sum(axis=0)
    columns = np.arange(values.shape[1])
    return (ordered[(known - 1) // 2, columns] + ordered[known // 2, columns]) / 2


def contrast(values: np.ndarray, labels: np.ndarray, count: int, centres: np.ndarray | None = None) -> Contrasts:
    """`labels` run from 0 to `count` − 1, and other rows are left out. The centres are medians unless given."""
    members = [values[labels == cluster] for cluster in range(count)]
    sizes = np.array([np.isfinite(rows).sum(axis=0) for rows in members])
    means = np.array([np.nansum(rows, axis=0) for rows in members]) / np.maximum(sizes, 1)
    within = np.sum([np.nansum((rows - mean) ** 2, axis=0) for rows, mean in zip(members, means, strict=True)], axis=0)
    known = np.maximum(sizes.sum(axis=0), 1)
    overall = (sizes * means).sum(axis=0) / known
    between = (sizes * (means - overall) ** 2).sum(axis=0)
    total = within + between
    constant = total <= known * (1e-14 * overall) ** 2
    freedom = np.maximum(known - (sizes > 0).sum(axis=0), 1)
    spreads = np.maximum(np.sqrt(within / freedom), _LEAST_SPREAD * np.sqrt(total / known))
    separation = between / np.where(constant, np.inf, total)
    if centres is None:
        centres = np.array([medians(rows) for rows in members])
    return Contrasts(centres, np.where(constant, 1.0, spreads), separation, sizes)


def sentences(contrasts: Contrasts, columns: Sequence[str], clusters: Sequence[str]) -> list[str]:
    """One for each cluster, as in "Higher glucose and body mass; lower ALT.", given the names of both.

    A cluster that stands out in nothing, or in just what another does, is also set beside its nearest such rivals.
    """
    everyone = range(len(clusters))
    others = [[other for other in everyone if other != cluster] for cluster in everyone]
    beyond = [contrasts.beyond_most(cluster) for cluster in everyone]
    least = [contrasts.least_clear(cluster, others[cluster]) for cluster in everyone]
    marks = np.sign(beyond) * (np.abs(beyond) >= least)
    said = []
    for cluster in everyone:
        words = _higher_and_lower(beyond[cluster], least[cluster], columns)
        rivals = [other for other in others[cluster] if not words or np.array_equal(marks[cluster], marks[other])]
        beside = _beside(contrasts, cluster, rivals, columns, clusters)
        if np.isnan(contrasts.centres[cluster]).all():
            opening = "It is empty."
        elif words:
            opening = f"{words[0].upper()}{words[1:]}."
        elif beside:
            opening = ""
        else:
            opening = "No single column marks it clearly: it differs in a blend of columns, or in its spread."
        said.append(" ".join([opening, *beside]).strip())
    return said


def _beside(
    contrasts: Contrasts, cluster: int, rivals: list[int], columns: Sequence[str], clusters: Sequence[str]
) -> list[str]:
    gaps = {rival: contrasts.between(cluster, rival) for rival in rivals}
    nearest = sorted(gaps, key=lambda rival: np.linalg.norm(gaps[rival]))[:2]
    return [
        f"Compared with {clusters[rival]}: {words}."
        for rival in sorted(nearest)
        if (words := _higher_and_lower(gaps[rival], contrasts.least_clear(cluster, [rival]), columns))
    ]


def _higher_and_lower(differences: np.ndarray, least: np.ndarray, columns: Sequence[str]) -> str:
    parts = []
    # The side with the largest difference is said first.
    for word, sign in sorted((("higher", 1), ("lower", -1)), key=lambda side: -(side[1] * differences).max()):
        signed = sign * differences
        clear = np.flatnonzero(signed >= least)
        if clear.size:
            strongest = clear[np.argsort(-signed[clear], kind="stable")]
            parts.append(f"{word} {_some_of([columns[position] for position in strongest])}")
    return "; ".join(parts)


def _some_of(names: list[str]) -> str:
    if len(names) > MOST_NAMED + 1:
        return f"{', '.join(names[:MOST_NAMED])} and {len(names) - MOST_NAMED:,} more"
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
