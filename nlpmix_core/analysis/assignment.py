"""Labelling every row of a table: by the clusters, or by the components of one of the paper's models.

Either way a row gets a *unit*, counted from 0. Units that have one name form one population.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from nlpmix_core.analysis.selection import Selection, select
from nlpmix_core.clusters.labeller import Labeller, Labels
from nlpmix_core.errors import InputError
from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.families.registry import expected_values
from nlpmix_core.files.table import Spillover, Table
from nlpmix_core.preparation.marker_names import moved_markers, moves_in_words, panel_warnings
from nlpmix_core.preparation.recipe import Recipe, apply_recipe, restricted
from nlpmix_core.preparation.transforms import Scale
from nlpmix_core.results.model import Model
from nlpmix_core.results.result import Result
from nlpmix_core.results.settings import Settings

STRAGGLERS_NAME = "Stragglers"
MOST_ROWS = 0.9  # of a cluster: the components that hold this share are its main ones


def thinned(n: int, most: int) -> np.ndarray | slice:
    """Which of n rows to use: always the same ones."""
    return slice(None) if n <= most else np.sort(np.random.default_rng(0).choice(n, most, replace=False))


@dataclass(frozen=True)
class Grouping:
    """What labels the rows, and what its units are called."""

    model: Model | None = None  # None: the clusters, or the best model where a result has none
    method: str = "mom"
    names: tuple[str, ...] = ()


class UsableRows:
    """A table's usable rows as a result sees them. Each labelling is computed when it is first needed, and once."""

    def __init__(self, result: Result, selection: Selection) -> None:
        self.selection, self._reduction = selection, result.reduction
        self._labels: WeakKeyDictionary[Labeller | Mixture, Labels] = WeakKeyDictionary()

    @cached_property
    def sample(self) -> Sample:
        """As the paper's comparison sees them."""
        sample = self.selection.sample
        return Sample(self._reduction.scores(sample.values)) if self._reduction else sample

    def seen_by(self, result: Result) -> "UsableRows":
        """For the same result with its comparison added. The rows' labels are kept."""
        rows = UsableRows(result, self.selection)
        rows._labels = self._labels
        return rows

    def labels(self, by: Labeller | Mixture) -> Labels:
        """By the clusters, or by the components of one of the comparison's mixtures."""
        if by not in self._labels:
            self._labels[by] = (
                by.label(self.selection.sample)
                if isinstance(by, Labeller)
                else Labeller.by_component(by).label(self.sample)
            )
        return self._labels[by]

    def renumbered(self, labeller: Labeller, order: np.ndarray) -> Labeller:
        """As `Labeller.renumbered`, without labelling the rows again."""
        labels = self.labels(labeller)
        renumbered, with_stragglers = labeller.renumbered(order), np.append(order, len(order))
        units = np.argsort(with_stragglers).astype(np.int8)[labels.units]
        self._labels[renumbered] = Labels(units, labels.probabilities[:, with_stragglers], labels.misfits)
        return renumbered

    def sizes(self, labeller: Labeller) -> np.ndarray:
        """Of each cluster, and last of the stragglers."""
        return np.bincount(self.labels(labeller).units, self.selection.weights, labeller.count + 1).astype(int)


@dataclass(frozen=True, eq=False)
class Assignment:
    """Arrays have one entry for each row of the selection."""

    table: Table
    result: Result
    rows: UsableRows
    grouping: Grouping
    as_read: Table | None = None  # the table with its own names, where channels were matched to the model's by marker
    notes: tuple[str, ...] = ()  # on that matching

    @property
    def selection(self) -> Selection:
        return self.rows.selection

    @property
    def weights(self) -> np.ndarray | None:
        return self.selection.weights

    @property
    def warnings(self) -> list[str]:
        """About this table, as against the one that was fitted."""
        return panel_warnings(self.result.markers, self.table)

    # The paper's components

    @property
    def mixture(self) -> Mixture:
        fit = self.result.fit_of(self.grouping.model) if self.grouping.model else self.result.best
        return fit.mixture(self.grouping.method)

    @property
    def groups(self) -> np.ndarray:
        """Each row's component, from 0."""
        return self.rows.labels(self.mixture).units

    @property
    def probabilities(self) -> np.ndarray:
        """(rows, k)."""
        return self.rows.labels(self.mixture).probabilities[:, :-1]

    # The units that label the rows

    @property
    def by_clusters(self) -> bool:
        return self.grouping.model is None and self.result.clusters is not None

    @property
    def units(self) -> np.ndarray:
        return self._labels.units

    @property
    def misfits(self) -> np.ndarray:
        """The rows that lie further from every unit than all but a thousandth of its members."""
        return self._labels.misfits

    @cached_property
    def straggler_unit(self) -> int | None:
        """None unless this table, or the one that was fitted, has stragglers."""
        clusters = self.result.clusters if self.by_clusters else None
        if clusters and (clusters.stragglers or (self.units == clusters.count).any()):
            return clusters.count
        return None

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Of each unit. An analysis of format 1 keeps the names that it had."""
        word = "Cluster" if self.by_clusters else "Component" if self.result.clusters else "Group"
        usual = [f"{word} {number}" for number in range(1, self._labels.probabilities.shape[1])]
        usual += [STRAGGLERS_NAME] * (self.straggler_unit is not None)
        given = [*self.grouping.names, *[""] * len(usual)]
        return tuple(name.strip() or default for name, default in zip(given, usual, strict=False))

    def named(self, names: Sequence[str]) -> "Assignment":
        return replace(self, grouping=replace(self.grouping, names=tuple(names)))

    @cached_property
    def populations(self) -> dict[str, list[int]]:
        """The units under each name."""
        return {name: [j for j, other in enumerate(self.names) if other == name] for name in self.names}

    @cached_property
    def leaders(self) -> np.ndarray:
        """Each row's population, as its first unit: a population keeps that unit's number and colour."""
        return np.array([self.populations[name][0] for name in self.names], np.int8)[self.units]

    @cached_property
    def sizes(self) -> dict[str, int]:
        """Of each population. Where the table holds only some of its files' rows, these count them all."""
        clusters = self.result.clusters
        if clusters and self.by_clusters and self.table.is_partial and self.table.digest == self.result.digest:
            of_units = np.array([*clusters.sizes, clusters.stragglers])
        else:
            of_units = np.bincount(self.units, self.weights, len(self.names))
        return {name: round(of_units[units].sum()) for name, units in self.populations.items()}

    @cached_property
    def certainty(self) -> np.ndarray:
        """Each row's probability of its own population."""
        together = np.equal.outer(self.names, self.names)[self.units]
        return np.minimum((self._labels.probabilities[:, : len(self.names)] * together).sum(axis=1), 1)

    def components_of(self, unit: int) -> list[int]:
        """The paper's components, from 0, that most of a unit's rows have."""
        if not self.by_clusters:
            return [unit]
        if not self.result.fits:
            return []
        counts = np.bincount(self.groups[self.units == unit], minlength=self.mixture.k)
        order = np.argsort(-counts, kind="stable")
        before = counts[order].cumsum() - counts[order]
        return sorted(order[before < MOST_ROWS * counts.sum()].tolist())

    def labels(
        self, some: np.ndarray | slice = slice(None), components: bool = True, every: bool = False
    ) -> pd.DataFrame:
        """Indexed by position in the table; rows set aside are absent. `every` adds each cluster's probability."""
        compared = components and bool(self.result.fits)
        columns = {"group": self.groups[some].astype(int) + 1} if compared else {}
        columns["population"] = np.array(self.names, object)[self.units[some]]
        columns["uncertainty"] = _rounded(1 - self.certainty[some])
        if compared:
            for j, probabilities in enumerate(self.probabilities[some].T, 1):
                columns[f"prob_{j}"] = _rounded(probabilities)
            columns["fits_no_group"] = self.rows.labels(self.mixture).misfits[some].astype(int)
        if clusters := self.result.clusters:
            labels = self.rows.labels(clusters.labeller)
            units = labels.units[some].astype(int)
            columns["cluster"] = np.where(units == clusters.count, 0, units + 1)
            columns["cluster_probability"] = _rounded(np.minimum(labels.probabilities[some].max(axis=1), 1))
            for j, probabilities in enumerate(labels.probabilities[some, :-1].T if every else (), 1):
                columns[f"p_cluster_{j}"] = _rounded(np.minimum(probabilities, 1))
        return pd.DataFrame(columns, self.selection.rows[some])

    def population_numbers(self) -> np.ndarray:
        """For every row of the table, from 1; 0 for a row set aside."""
        numbers = np.zeros(len(self.table.frame), int)
        numbers[self.selection.rows] = self.leaders + 1
        return numbers

    # The rows, for describing and drawing

    @property
    def values(self) -> np.ndarray:
        """(rows, the table's fitted columns), after the recipe. A gap is NaN, and a limit stands at the limit."""
        return self.selection.sample.values

    @cached_property
    def points(self) -> np.ndarray:
        """In the dimensions of `mixture`. To be drawn at all, a gap is put where the mixture expects it."""
        sample = self.rows.sample
        return expected_values(self.mixture, sample) if np.isnan(sample.values).any() else sample.values

    @cached_property
    def scaled_points(self) -> np.ndarray:
        """As `points`, on the scales that the clusters were found on."""
        if self.result.clusters is None:
            return self.points
        labeller = self.result.clusters.labeller
        sample = labeller.scaled(self.selection.sample)
        return expected_values(labeller.mixture, sample) if np.isnan(sample.values).any() else sample.values

    def scale_of(self, column: str) -> Scale | None:
        """The scale that a column of `scaled_points` is on: the recipe's, or a learned one."""
        learned = self.result.clusters.scales if self.result.clusters else ()
        return self.result.recipe.transform_of(column) or next((one for one in learned if one.column == column), None)

    @property
    def _labels(self) -> Labels:
        clusters = self.result.clusters if self.by_clusters else None
        return self.rows.labels(clusters.labeller if clusters else self.mixture)


def assign(table: Table, result: Result, grouping: Grouping) -> Assignment:
    """The table may be the one that was fitted, or another with the same columns."""
    as_read, recipe = table, restricted(result.recipe, result.columns)
    if names := moved_markers(result.markers, table):
        table = table.renamed(names)
        if isinstance(recipe.compensation, Spillover):  # a matrix belongs to the detectors, whatever is on them
            recipe = replace(recipe, compensation=recipe.compensation.renamed(names))
    selection = selection_for(table, result.settings, recipe)
    if not len(selection.rows):
        raise InputError(
            f"No {table.row_word} of “{table.name}” passes the gates with values to use. "
            "Check that it is the same kind of sample."
        )
    if grouping.model:
        result.fit_of(grouping.model).mixture(grouping.method)  # raises if the model has no such fit
    assignment = Assignment(table, result, UsableRows(result, selection), grouping)
    if not names:
        return assignment
    return replace(assignment, as_read=as_read, notes=(moves_in_words(as_read, names, result.markers),))


def selection_for(table: Table, settings: Settings, recipe: Recipe) -> Selection:
    """The rows that a fit with these settings can label."""
    if settings.weights not in table.numeric_columns:
        settings = replace(settings, weights=None)
    return select(table, apply_recipe(table, restricted(recipe, settings.columns or ())), settings)


def one_population(assignment: Assignment, name: str) -> tuple[Table, Recipe]:
    """Its rows as a table of their own, and the recipe without the steps that they have already passed."""
    table, rows = assignment.table, assignment.selection.rows
    members = rows[assignment.leaders == assignment.populations[name][0]]
    part = table.take(members)
    held = part.frame[table.annotations[0]].value_counts() if table.parts else {}
    part = replace(
        part,
        parts=tuple(replace(one, rows=int(held[one.name])) for one in table.parts if one.name in held),
        left_out=(),
        name=f"{name} of {table.name.rpartition('.')[0] or table.name}",
        notes=(f"These are the {len(members):,} {table.row_word}s of “{name}” in “{table.name}”.",),
    )
    return part, replace(assignment.result.recipe, gates=(), drop_piled=())


def _rounded(probabilities: np.ndarray) -> np.ndarray:
    return probabilities.astype(float).round(6)
