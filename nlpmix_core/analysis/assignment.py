"""Giving every row of a table to a group of a fitted mixture. Groups with one name form one population."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from nlpmix_core.analysis.fitting.problem import Model
from nlpmix_core.analysis.result import Result
from nlpmix_core.analysis.selection import Selection, select
from nlpmix_core.errors import InputError
from nlpmix_core.families.mixture import Mixture
from nlpmix_core.families.registry import FAMILIES, memberships
from nlpmix_core.files.table import Table
from nlpmix_core.preparation.recipe import Recipe, apply_recipe, restricted

MISFIT_TAIL = 0.001
NUMBERS_AT_ONCE = 400_000


@dataclass(frozen=True)
class Grouping:
    """Which fit assigns the rows, and what its groups are called."""

    model: Model | None = None  # None: the answer
    method: str = "mom"
    names: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Assignment:
    """Arrays have one entry for each row of the selection."""

    table: Table
    result: Result
    selection: Selection
    mixture: Mixture
    probabilities: np.ndarray  # (rows, k)
    groups: np.ndarray  # from 0
    misfits: np.ndarray  # further from every group than all but a thousandth of its members
    names: tuple[str, ...]

    def named(self, names: Sequence[str]) -> "Assignment":
        given = [*names, *[""] * self.mixture.k][: self.mixture.k]
        return replace(self, names=tuple(name.strip() or f"Group {j}" for j, name in enumerate(given, 1)))

    @cached_property
    def populations(self) -> dict[str, list[int]]:
        """The groups under each name."""
        return {name: [j for j, other in enumerate(self.names) if other == name] for name in self.names}

    @cached_property
    def leaders(self) -> np.ndarray:
        """Each row's population, as its first group: a population keeps that group's number and colour."""
        return np.array([self.populations[name][0] for name in self.names], np.int8)[self.groups]

    @cached_property
    def certainty(self) -> np.ndarray:
        """Each row's probability of its own population."""
        together = np.equal.outer(self.names, self.names)[self.groups]
        return np.minimum((self.probabilities * together).sum(axis=1), 1)

    def labels(self, some: np.ndarray | slice = slice(None)) -> pd.DataFrame:
        """Indexed by position in the table; rows set aside are absent."""
        groups = self.groups[some]
        columns = {"group": groups + 1, "population": np.array(self.names, object)[groups]}
        columns["uncertainty"] = (1 - self.certainty[some]).astype(float).round(6)
        for j, probabilities in enumerate(self.probabilities[some].T, 1):
            columns[f"prob_{j}"] = probabilities.astype(float).round(6)
        return pd.DataFrame(columns | {"fits_no_group": self.misfits[some].astype(int)}, self.selection.rows[some])

    def population_numbers(self) -> np.ndarray:
        """For every row of the table, from 1; 0 for a row set aside."""
        numbers = np.zeros(len(self.table.frame), int)
        numbers[self.selection.rows] = self.leaders + 1
        return numbers


def assign(table: Table, result: Result, grouping: Grouping) -> Assignment:
    """The table may be the one that was fitted, or another with the same columns."""
    fit = result.fit_of(grouping.model) if grouping.model else result.best
    selection = select(table, apply_recipe(table, restricted(result.recipe, result.columns)), result.settings)
    n, mixture = len(selection.rows), fit.mixture(grouping.method)
    if not n:
        raise InputError(
            f"No row of “{table.name}” passes the gates with no gap. Check that it is the same kind of sample."
        )
    probabilities, misfits = np.empty((n, mixture.k), np.float32), np.empty(n, bool)
    step = max(NUMBERS_AT_ONCE // len(result.columns), 1)
    for rows in (slice(start, start + step) for start in range(0, n, step)):
        part = selection.sample.take(rows)
        probabilities[rows] = memberships(mixture, part)[0]
        misfits[rows] = FAMILIES[mixture.family].tail_probabilities(mixture, part) < MISFIT_TAIL
    groups = probabilities.argmax(axis=1)
    return Assignment(table, result, selection, mixture, probabilities, groups, misfits, ()).named(grouping.names)


def one_population(assignment: Assignment, name: str) -> tuple[Table, Recipe]:
    """Its rows as a table of their own, and the recipe without the steps that they have already passed."""
    table, rows = assignment.table, assignment.selection.rows
    members = rows[assignment.leaders == assignment.populations[name][0]]
    part = replace(
        table,
        name=f"{name} of {table.name.rpartition('.')[0] or table.name}",
        frame=table.frame.iloc[members].reset_index(drop=True),
        notes=(f"These are the {len(members):,} rows of the population “{name}” in “{table.name}”.",),
        stray_cells=(),
        unit_cells=(),
    )
    return part, replace(assignment.result.recipe, gates=(), drop_piled=())
