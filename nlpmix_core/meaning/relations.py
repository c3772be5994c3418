"""Do the clusters follow a column that had no part in finding them, such as treatment, sex or age?

Categories get Pearson's χ² test, against simulated tables with the same margins where some cells are thin. Numbers
get the Kruskal–Wallis test. Holm's method then corrects for the number of columns tried. Strength runs from 0 to 1:
Cramér's V for categories, and the root of the share of the ranks' variance between clusters for numbers, each less
what chance alone would give.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
import pandas as pd
from scipy import stats

from nlpmix_core.experiments.design import in_order
from nlpmix_core.preparation.names import CONTROL, suggests

LEVEL = 0.05
MOST_CATEGORIES, MOST_CODES = 50, 6
SIMULATED_TABLES, THIN_CELL = 5000, 5
CLOSE, PARTIAL = 0.65, 0.25  # strengths
MOSTLY = 2 / 3
MOST_NESTED = 8  # columns that are compared with one another
_CODED = re.compile(
    r"(?:\w+ )?(?:cage|plate|batch|tank|litter|block|plot|site|run|well|slide|replicate|rep|lane|lot|operator)"
    r"(?: (?:id|no|nr|num|number|code))?"
)
NO_SIGN = "no sign of a relation"


@dataclass(frozen=True, eq=False)
class Relation:
    column: str
    strength: float
    p_value: float  # corrected for the number of columns tried
    counts: pd.DataFrame | None = None  # for categories: rows of each, by cluster
    medians: np.ndarray | None = None  # for numbers: in each cluster
    by_samples: bool = False  # the test counted samples, and not rows
    simulated: bool = False  # the table was too sparse for the χ² distribution
    nested_in: str | None = None  # a coarser column that this one fixes, as a cage does its diet

    @property
    def test(self) -> str:
        if self.by_samples:
            return "Linear model of the samples"
        return "Kruskal–Wallis" if self.counts is None else "χ²"

    @property
    def test_in_full(self) -> str:
        return self.test + " (Monte Carlo)" * (self.simulated and not self.by_samples)

    @property
    def found(self) -> bool:
        return self.p_value < LEVEL

    @property
    def verdict(self) -> str:
        if not self.found:
            return NO_SIGN
        if self.strength >= CLOSE:
            return "the clusters follow it closely"
        return "the clusters follow it in part" if self.strength >= PARTIAL else "a slight relation only"

    def not_parted(self) -> dict[int, list[str]]:
        """For a close relation: the categories that lie mostly in the same cluster, which "closely" would hide."""
        is_close = self.found and self.strength >= CLOSE and not self.nested_in
        if self.counts is None or not is_close or len(self.counts) > 2 * MOST_CODES:
            return {}
        mostly = self.counts.ge(MOSTLY * self.counts.sum(axis=1), axis=0)
        held = {cluster: list(mostly.index[mostly[cluster]]) for cluster in range(mostly.shape[1])}
        return {cluster: values for cluster, values in held.items() if 1 < len(values) <= MOST_CODES}

    def detail(self, clusters: Sequence[str]) -> str:
        """Where most of each category lies, or each cluster's median."""
        if self.counts is None:
            assert self.medians is not None
            known = [(name, one) for name, one in zip(clusters, self.medians, strict=True) if np.isfinite(one)]
            return "Median " + ", ".join(f"{_plain(median)} in {name}" for name, median in known) + "."
        commonest = self.counts.loc[self.counts.sum(axis=1).nlargest(MOST_CODES).index.sort_values()]
        parts = []
        for value, rows in commonest.iterrows():
            (first, most), (second, next_most) = (rows / rows.sum()).nlargest(2).items()
            parts.append(f"{most:.0%} of “{value}” are in {clusters[first]}")
            parts[-1] += f", and {next_most:.0%} in {clusters[second]}" * bool(most < MOSTLY)
        parts += [f"and so on for {len(self.counts) - len(parts)} more"] * (len(self.counts) > len(parts))
        return f"{'; '.join(parts)}."


def is_categorical(cells: pd.Series) -> bool:
    """Text, a few numbers that serve as codes, or the numbers of cages, plates and the like."""
    if cells.dtype.kind not in "iuf" or cells.nunique() <= MOST_CODES:
        return True
    return suggests(str(cells.name), _CODED) and bool((cells.dropna() % 1 == 0).all())


def can_be_tried(cells: pd.Series) -> bool:
    """Not if it is constant, nor if it is text that seldom repeats, as IDs and remarks are."""
    different = cells.nunique()
    return different > 1 and (not is_categorical(cells) or different <= min(MOST_CATEGORIES, cells.count() / 2))


def categories(cells: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Each row's code, −1 for a gap, and the codes' names. Treatments are ordered as conditions are, control first."""
    codes, names = pd.factorize(cells, sort=True)
    if len(names) <= MOST_CODES and all(isinstance(name, str) and name for name in names):
        levels = sorted(in_order(cells.dropna().unique().tolist()), key=lambda level: not suggests(level, CONTROL))
        order = names.get_indexer(levels)
        codes, names = np.append(np.argsort(order), -1)[codes], names[order]
    return codes, [f"{name:.15g}" if isinstance(name, float) else str(name) for name in names]


def relate(columns: Mapping[str, pd.Series], labels: np.ndarray, count: int) -> list[Relation]:
    """The clearest first. `labels` run from 0 to `count` − 1, and rows with a negative label are left out."""
    found = corrected(uncorrected(columns, labels, count))
    classes = [one for one in found[:MOST_NESTED] if one.found and one.counts is not None]
    for inner, outer in permutations(classes, 2):
        within = columns[outer.column].groupby(columns[inner.column]).nunique()
        if within.max() == 1 and len(within) > columns[outer.column].nunique():
            found = [replace(one, nested_in=outer.column) if one.column == inner.column else one for one in found]
    return sorted(found, key=lambda one: (not one.found, one.nested_in is not None))


def uncorrected(columns: Mapping[str, pd.Series], labels: np.ndarray, count: int) -> list[Relation]:
    labelled, found = labels >= 0, []
    for name, cells in columns.items():
        cells = cells[labelled].replace([np.inf, -np.inf], np.nan)
        known = cells.notna().to_numpy()
        clusters = labels[labelled][known]
        if can_be_tried(cells) and len(np.unique(clusters)) > 1:
            test = _of_categories if is_categorical(cells) else _of_numbers
            found.append(test(name, cells[known], clusters, count))
    return found


def corrected(relations: Sequence[Relation]) -> list[Relation]:
    found = sorted(relations, key=lambda relation: relation.p_value)
    multiplied = [relation.p_value * (len(found) - rank) for rank, relation in enumerate(found)]
    holm = np.minimum(np.maximum.accumulate(multiplied), 1)
    found = [replace(relation, p_value=float(p)) for relation, p in zip(found, holm, strict=True)]
    return sorted(found, key=lambda relation: (not relation.found, -relation.strength))


def _plain(number: float) -> str:
    return f"{number:,.0f}" if 1000 <= abs(number) < 1e9 else f"{number:.4g}"


def _of_categories(name: str, cells: pd.Series, labels: np.ndarray, count: int) -> Relation:
    codes, names = categories(cells)
    counts = np.bincount(codes * count + labels, minlength=len(names) * count).reshape(-1, count)
    observed = counts[:, counts.any(axis=0)]
    expected = stats.contingency.expected_freq(observed)
    statistic = ((observed - expected) ** 2 / expected).sum()
    freedom = (observed.shape[0] - 1) * (observed.shape[1] - 1)
    p_value = float(stats.chi2.sf(statistic, freedom))
    is_sparse = bool(expected.min() < THIN_CELL)
    if is_sparse:
        margins = stats.random_table(observed.sum(axis=1), observed.sum(axis=0))
        tables = margins.rvs(SIMULATED_TABLES, random_state=np.random.default_rng(0))
        as_extreme = np.count_nonzero(((tables - expected) ** 2 / expected).sum(axis=(1, 2)) >= statistic * (1 - 1e-12))
        simulated = (as_extreme + 1) / (SIMULATED_TABLES + 1)
        p_value = simulated if as_extreme else min(simulated, p_value)
    most = len(labels) * (min(observed.shape) - 1)
    strength = _strength(statistic, freedom, most)
    return Relation(name, strength, p_value, pd.DataFrame(counts, names), simulated=is_sparse)


def _of_numbers(name: str, cells: pd.Series, labels: np.ndarray, count: int) -> Relation:
    members = [cells.to_numpy(dtype=float)[labels == cluster] for cluster in range(count)]
    present = [values for values in members if values.size]
    statistic, p_value = stats.kruskal(*present)
    medians = np.array([np.median(values) if values.size else np.nan for values in members])
    return Relation(name, _strength(statistic, len(present) - 1, len(labels) - 1), float(p_value), medians=medians)


def _strength(statistic: float, by_chance: float, most: float) -> float:
    return float(np.sqrt(np.clip((statistic - by_chance) / max(most - by_chance, 1), 0, 1)))
