"""An experiment's findings: the clusters whose shares differ by condition, and the unfitted columns that do so within a
cluster."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from nlpmix_core.analysis.levels import with_samples
from nlpmix_core.experiments import linear_model
from nlpmix_core.experiments.linear_model import Test
from nlpmix_core.experiments.samples import Samples
from nlpmix_core.meaning import relations
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.preparation.roles import Role, column_roles
from nlpmix_core.preparation.transforms import Transform

FEWEST_FOR_A_MEDIAN = 3  # rows of a cluster in a sample
MOST_COLUMNS = 60


@dataclass(frozen=True, eq=False)
class Outcome:
    """One number for each sample, and its test."""

    cluster: int  # a position in the portrait's names
    values: np.ndarray  # shares; or a column's medians, on its scale
    test: Test | None
    column: str | None = None
    scale: Transform | None = None
    spread: float = 1.0  # the column's standard deviation among all rows

    @property
    def size(self) -> float:
        """Of its largest difference from the reference, in spreads."""
        return max((abs(one.estimate) for one in (self.test.contrasts if self.test else ())), default=0) / self.spread

    @property
    def found(self) -> bool:
        return bool(self.test and self.test.found)

    @property
    def p(self) -> float:
        return self.test.p if self.test else 1.0


@dataclass(frozen=True, eq=False)
class Shares:
    portrait: Portrait
    samples: Samples  # with the clusters that have one name merged

    @classmethod
    def of(cls, portrait: Portrait) -> "Shares | None":
        """None where there are no samples, or the rows are labelled by components."""
        assignment = portrait.assignment
        if not (assignment.by_clusters and portrait.design):
            return None
        samples = assignment.result.experiment or with_samples(assignment, portrait.design).result.experiment
        assert samples
        return cls(portrait, samples.merged([assignment.populations[name] for name in portrait.names]))

    @cached_property
    def of_clusters(self) -> list[Outcome]:
        return [Outcome(at, self.samples.shares[:, at], test) for at, test in enumerate(self.samples.tests)]

    @property
    def changed(self) -> list[Outcome]:
        """The clusters whose shares clearly differ, the clearest first."""
        return sorted((one for one in self.of_clusters if one.found), key=lambda one: one.p)

    @cached_property
    def of_columns(self) -> list[Outcome]:
        """Each unfitted measurement within each cluster, adjusted as one family; the largest clear changes first."""
        found = [outcome for column in self.columns for outcome in self._of_column(column)]
        tests = linear_model.adjusted([outcome.test for outcome in found])
        tested = [replace(outcome, test=test) for outcome, test in zip(found, tests, strict=True) if test]
        return sorted(tested, key=lambda one: (not one.found, -one.size if one.found else one.p))

    def means(self, outcome: Outcome) -> dict[str, float]:
        """By condition, in the user's units."""
        means = self.samples.means(outcome.values)
        return {
            level: float(outcome.scale.inverse([mean])[0]) if outcome.scale else mean for level, mean in means.items()
        }

    @cached_property
    def columns(self) -> list[str]:
        """The measurements that were not fitted."""
        portrait, design = self.portrait, self.samples.design
        roles = column_roles(portrait.assignment.table)
        measured = [
            name for name in portrait.unfitted if roles[name] is Role.MEASUREMENT and name not in design.factors
        ]
        return [name for name in measured if not relations.is_categorical(portrait.cells(name))][:MOST_COLUMNS]

    def _of_column(self, column: str) -> list[Outcome]:
        portrait = self.portrait
        values = pd.Series(portrait.prepared_cells(column)).replace([np.inf, -np.inf], np.nan)
        grouped = values.groupby([portrait.labels, portrait.samples])
        medians = grouped.median().where(grouped.count() >= FEWEST_FOR_A_MEDIAN).unstack()
        medians = medians.reindex(range(len(portrait.names)), columns=range(len(self.samples.design.names)))
        scale = portrait.assignment.result.recipe.transform_of(column)
        return [
            Outcome(cluster, own, self.samples.compare(own), column, scale, float(values.std()) or 1.0)
            for cluster, own in enumerate(medians.to_numpy(float))
        ]
