"""What the clusters of an assignment are like, ready for words and figures."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from nlpmix_core.analysis.assignment import Assignment, thinned
from nlpmix_core.analysis.selection import design_in
from nlpmix_core.experiments.design import Design, sample_codes
from nlpmix_core.experiments.file_names import guessed_columns
from nlpmix_core.files.panel import looks_like_markers
from nlpmix_core.meaning import contrasts, markers, populations, relations, relations_in_samples
from nlpmix_core.meaning.contrasts import Contrasts
from nlpmix_core.meaning.relations import Relation
from nlpmix_core.preparation.channels import technical_channels
from nlpmix_core.preparation.columns import id_column
from nlpmix_core.preparation.marker_names import short_names
from nlpmix_core.preparation.recipe import apply_recipe, restricted
from nlpmix_core.preparation.reduction import Reduction
from nlpmix_core.preparation.transforms import Scale, Transform
from nlpmix_core.words import share_of

ROWS_COMPARED = 100_000
SAME_RATE = 0.005
MOST_TRIED = 300
NAMED_GROUP = "Group"
NO_P_VALUES = (
    "There are no p-values for these columns: the clusters were drawn to differ in them, so a test would come out "
    "significant whether or not the clusters are real."
)
_NAMELESS = ("labels", "values", "points", "contrasts", "suggested_names", "unfitted", "relations", "design")


@dataclass(frozen=True, eq=False)
class Portrait:
    """Arrays have one entry for each individual, so a row of a frequency table is repeated."""

    assignment: Assignment
    for_components: bool = False  # see the rows as the paper's models did, with no learned scale

    @property
    def word(self) -> str:
        return "cluster" if self.assignment.by_clusters else "component"

    @property
    def noun(self) -> str:
        return self.assignment.result.noun

    @property
    def on_learned_scale(self) -> bool:
        return self.assignment.by_clusters and not self.for_components

    @property
    def reduction(self) -> Reduction | None:
        """The principal components that `points` are on."""
        result = self.assignment.result
        return result.clusters.reduction if result.clusters and self.on_learned_scale else result.reduction

    @property
    def counts(self) -> bool:
        return self.assignment.selection.sample.trials is not None

    @cached_property
    def rows(self) -> np.ndarray | slice:
        return self.assignment.selection.each_individual

    # The clusters

    @cached_property
    def units(self) -> dict[str, int]:
        """Each cluster's name, and the unit whose number and colour it has. Stragglers are not among them."""
        leaders = {name: units[0] for name, units in self.assignment.populations.items()}
        return {name: unit for name, unit in leaders.items() if unit != self.assignment.straggler_unit}

    @property
    def names(self) -> list[str]:
        return list(self.units)

    @cached_property
    def labels(self) -> np.ndarray:
        """Positions in `names`; −1 for a straggler."""
        positions = np.full(len(self.assignment.names), -1, np.int16)
        positions[list(self.units.values())] = np.arange(len(self.units))
        return positions[self.assignment.leaders[self.rows]]

    @cached_property
    def numbered_names(self) -> list[str]:
        """With the number that plots show, where the user's name lacks it."""
        return [name if self.is_unnamed(name) else f"{unit + 1}: {name}" for name, unit in self.units.items()]

    @cached_property
    def known_as(self) -> list[str]:
        """The user's name, or else the markers. Empty where a cluster has only its number."""
        pairs = zip(self.names, self.suggested_names or [""] * len(self.names), strict=True)
        return [suggestion if self.is_unnamed(name) else name for name, suggestion in pairs]

    @cached_property
    def keys(self) -> list[str]:
        """For a legend. Populations are known by their markers and their share, as in "2: CD19+ CD3− (18%)"."""
        if not self.suggested_names:
            return self.numbered_names
        percentages = populations.percentages(self.assignment)
        return [
            f"{unit + 1}: {known} ({share_of(percentages[name] / 100)})"
            for (name, unit), known in zip(self.units.items(), self.known_as, strict=True)
        ]

    def is_unnamed(self, name: str) -> bool:
        return bool(re.fullmatch(rf"(Cluster|Component|Group) {self.units[name] + 1}", name))

    def named(self, names: Sequence[str]) -> "Portrait":
        """Under other names. Unless they merge other clusters, what does not depend on them is not computed again."""
        other = replace(self, assignment=self.assignment.named(names))
        if list(other.assignment.populations.values()) == list(self.assignment.populations.values()):
            vars(other).update({name: vars(self)[name] for name in _NAMELESS if name in vars(self)})
        return other

    # The fitted columns

    @cached_property
    def titles(self) -> tuple[str, ...]:
        table = self.assignment.table
        return tuple(map(table.label if self.counts else table.axis_title, self.assignment.result.columns))

    @cached_property
    def short_titles(self) -> tuple[str, ...]:
        """For sentences: a channel's marker, or a column's name without its unit, unless two would be alike."""
        table = self.assignment.table
        columns = self.assignment.result.columns
        if table.cytometry:
            return tuple(short_names(table, columns))
        short = tuple(re.sub(r"(?<=.) \([^()]*\)$", "", name) for name in columns)
        return short if len(set(short)) == len(short) else self.titles

    @cached_property
    def scales(self) -> tuple[Scale | None, ...]:
        assignment, result = self.assignment, self.assignment.result
        scale_of = assignment.scale_of if self.on_learned_scale else result.recipe.transform_of
        scales = [scale_of(name) for name in result.columns]
        if reduction := self.reduction:  # which may have taken logs; with an offset, asinh is as good for the eye
            for position in np.flatnonzero(np.isfinite(reduction.offsets)):
                name, offset = result.columns[position], float(reduction.offsets[position])
                logged = Transform(name, "asinh", 2 * offset) if offset else Transform(name, "log")
                scales[position] = scales[position] or logged
        return tuple(scales)

    @cached_property
    def values(self) -> np.ndarray:
        """On `scales`, with NaN for gaps. Counts are rates of success."""
        values, trials = self.assignment.values[self.rows], self.assignment.selection.sample.trials
        if trials is not None:
            return values / np.where(trials > 0, trials, np.nan)[self.rows]
        return self._on_scales(values)

    @cached_property
    def zeros(self) -> np.ndarray:
        """Where each column's zero lies on its scale; −inf on a log scale."""
        with np.errstate(divide="ignore", invalid="ignore"):
            places = np.array([scale.forward([0.0])[0] if scale else 0.0 for scale in self.scales])
        return np.where(np.isfinite(places), places, -np.inf)

    @cached_property
    def points(self) -> np.ndarray:
        """In the dimensions that were fitted, with no gaps."""
        return (self.assignment.scaled_points if self.on_learned_scale else self.assignment.points)[self.rows]

    @cached_property
    def centres(self) -> pd.DataFrame:
        """Medians after the recipe, or rates, by name. The stragglers' are included."""
        return populations.centres(self.assignment)

    @cached_property
    def typical(self) -> pd.DataFrame:
        """The clusters' centres in the user's units."""
        return populations.in_original_units(self.centres, self.assignment.result.recipe).loc[self.names]

    @cached_property
    def contrasts(self) -> Contrasts:
        some = thinned(len(self.labels), ROWS_COMPARED)
        centres = self._on_scales(self.centres.loc[self.names].to_numpy())
        found = contrasts.contrast(self.values[some], self.labels[some], len(self.units), centres)
        return replace(found, least_share=contrasts.LEAST_SHARE_FOR_MARKERS) if self.of_markers else found

    @cached_property
    def sentences(self) -> list[str]:
        """What marks each cluster; none if it stands alone."""
        if len(self.units) < 2:
            return []
        if len(self.titles) == 1:  # the values say more than "higher" and "lower" would
            pairs = zip(self.names, self.typical.iloc[:, 0], strict=True)
            return [self._centre_in_words(name, centre) if np.isfinite(centre) else "" for name, centre in pairs]
        return contrasts.sentences(self.contrasts, self.short_titles, self.names)

    def _centre_in_words(self, name: str, centre: float) -> str:
        """Where components overlap, labelling rows by their counts drives their own rates apart."""
        if not self.counts:
            return f"Median {self.titles[0]}: {centre:.5g}."
        assignment, clusters = self.assignment, self.assignment.result.clusters
        if clusters and assignment.by_clusters:
            mixture, owners = clusters.labeller.mixture, clusters.labeller.owners
        else:
            mixture, owners = assignment.mixture, np.arange(assignment.mixture.k)
        own = np.isin(owners, assignment.populations[name])
        estimate = np.average(mixture.means[own, 0], weights=mixture.weights[own])
        if abs(estimate - centre) < SAME_RATE:
            return f"Rate of {self.titles[0]}: {centre:.3g}."
        return (
            f"Estimated rate of {self.titles[0]}: {estimate:.3g}. Its rows' own rate, {centre:.3g}, differs because "
            "they were labelled by their counts: report the estimate."
        )

    @cached_property
    def of_markers(self) -> bool:
        table, columns = self.assignment.table, self.assignment.result.columns
        return not self.counts and bool(table.cytometry or looks_like_markers(columns))

    @cached_property
    def suggested_names(self) -> list[str]:
        """Such as "CD3+ CD4+ CD8−", for cytometry with several populations; otherwise none."""
        if not self.of_markers or len(self.units) < 2:
            return []
        found = markers.suggested_names(self.values, self.labels, self.short_titles, self.zeros)
        return found + self.names[len(found) :]

    # The other columns

    @cached_property
    def design(self) -> Design | None:
        """An analysis saved before samples were recognised may still have them."""
        result = self.assignment.result
        return result.experiment.design if result.experiment else design_in(self.assignment.table, result.settings)

    @property
    def samples(self) -> np.ndarray:
        """Each individual's, as a position in the design."""
        assert self.design
        return sample_codes(self.assignment.table, self.design.by)[self._positions]

    @cached_property
    def unfitted(self) -> list[str]:
        """Those that can be set against the clusters, categories first. At most MOST_TRIED are looked at."""
        table, settings = self.assignment.table, self.assignment.result.settings
        trials = settings.trials if isinstance(settings.trials, tuple) else (settings.trials,)
        used = {*self.assignment.result.columns, *trials, settings.weights, self._id_column}
        used |= technical_channels(table, self.assignment.result.columns)
        numeric = set(table.numeric_columns)
        others = sorted((name for name in table.frame if name not in used), key=numeric.__contains__)
        some = thinned(len(self.labels), ROWS_COMPARED)
        tried = [name for name in others[:MOST_TRIED] if relations.can_be_tried(self.cells(name, some))]
        return tried or [NAMED_GROUP] * (self._groups_in_names is not None)

    @property
    def guesses_groups(self) -> bool:
        """Whether the one unfitted column is NAMED_GROUP, as read from the samples' names."""
        return self.unfitted == [NAMED_GROUP] and self._groups_in_names is not None

    @cached_property
    def relations(self) -> list[Relation]:
        some = thinned(len(self.labels), ROWS_COMPARED)
        design, labels = self.design, self.labels[some]
        # The condition has a test of its own, in `shares`.
        columns = {name: self.cells(name, some) for name in self.unfitted if not design or name not in design.columns}
        if design is None:
            return relations.relate(columns, labels, len(self.units))
        return relations_in_samples.relate(columns, labels, len(self.units), self.samples[some], design)

    def cells(self, column: str, some: np.ndarray | slice = slice(None)) -> pd.Series:
        whole = self._groups_in_names if column == NAMED_GROUP else None
        whole = self.assignment.table.frame[column] if whole is None else whole
        return whole.iloc[self._positions[some]].reset_index(drop=True)

    def prepared_cells(self, column: str) -> np.ndarray:
        """Compensated and transformed."""
        recipe = replace(restricted(self.assignment.result.recipe, (column,)), gates=(), drop_piled=())
        return apply_recipe(self.assignment.table, recipe).frame[column].to_numpy(float)[self._positions]

    def identities(self, some: np.ndarray, brief: bool = False) -> list[str]:
        """What the user knows these individuals by."""
        numbers = [f"Row {self.assignment.table.row_number(position):,}" for position in self._positions[some]]
        if (table := self.assignment.table).parts:
            files = self.cells(table.annotations[0], some).tolist()
            return (
                files
                if table.is_partial
                else [f"{file}, {row.lower()}" for file, row in zip(files, numbers, strict=True)]
            )
        if self._id_column is None:
            return numbers
        codes, names = relations.categories(self.cells(self._id_column, some))
        pairs = zip(codes, numbers, strict=True)
        prefix = "" if brief else f"{self._id_column} "
        return [prefix + names[code] if code >= 0 else number for code, number in pairs]

    @cached_property
    def _id_column(self) -> str | None:
        return id_column(self.assignment.table)

    @cached_property
    def _groups_in_names(self) -> pd.Series | None:
        """A matrix of genes says what its samples are only by their names, as in WT_1 and KO_1."""
        frame = self.assignment.table.frame
        if self.noun != "sample" or self._id_column is None or self.design or NAMED_GROUP in frame:
            return None
        guessed = guessed_columns(frame[self._id_column].map(str).tolist()).get("condition")
        groups = pd.Series(guessed, name=NAMED_GROUP, dtype=object)
        return groups if relations.can_be_tried(groups) else None

    @cached_property
    def _positions(self) -> np.ndarray:
        return self.assignment.selection.rows[self.rows]

    def _on_scales(self, after_recipe: np.ndarray) -> np.ndarray:
        recipe = self.assignment.result.recipe
        learned = {at: one for at, one in enumerate(self.scales) if one and not recipe.transform_of(one.column)}
        values = after_recipe.copy() if learned else after_recipe
        for position, scale in learned.items():
            values[:, position] = scale.forward(values[:, position])
        return values
