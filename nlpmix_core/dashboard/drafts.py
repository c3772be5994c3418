"""What a tab works on: a draft, its analysis, and the earlier ones that it can go back to."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from nlpmix_core.analysis.assignment import Grouping
from nlpmix_core.analysis.selection import design_in
from nlpmix_core.errors import InputError
from nlpmix_core.experiments.design import Design
from nlpmix_core.experiments.pooling import Files
from nlpmix_core.files.table import Table
from nlpmix_core.preparation.recipe import Recipe
from nlpmix_core.results.model import Model
from nlpmix_core.results.result import Result
from nlpmix_core.results.settings import Settings

MOST_EARLIER = 4
LARGE_DRAFT_BYTES = 20_000_000


@dataclass(frozen=True, eq=False)
class Draft:
    """The loaded data, and how they are to be analysed."""

    table: Table
    settings: Settings
    recipe: Recipe
    label: str | None = None
    content: bytes | None = None  # the file, to read it another way
    files: Files | None = None  # those that the table was pooled from

    @cached_property
    def design(self) -> Design | None:
        """None also where the settings give no valid one; the Data page says why."""
        with suppress(InputError):
            return design_in(self.table, self.settings)
        return None

    @property
    def key(self) -> Hashable:
        """What a fit depends on. The level of the tree, and what the samples are compared by, need no new one."""
        settings = replace(self.settings, clusters=None, sample_by=None, condition=None, pair=None, reference=None)
        samples = self.design and self.design.by
        return self.table.digest, self.table.name, self.table.notes, settings, self.recipe, samples

    @property
    def size(self) -> int:
        """Roughly the bytes that its table and its file take."""
        return (
            8 * self.table.frame.size
            + len(self.content or b"")
            + sum(one.size for one in (self.files.sources if self.files else ()))
        )


@dataclass(frozen=True, eq=False)
class Analysis:
    """A result with the draft that gave it, which may no longer be the current one."""

    draft: Draft
    result: Result
    shown: Grouping = field(default_factory=Grouping)  # without its names
    # For each labelling, as (model, method). With no model it is the answer's, which is not the best model's.
    names: dict[tuple[Model | None, str], tuple[str, ...]] = field(default_factory=dict)
    second: Table | None = None  # another file, assigned to the same model
    gated: Table | None = None  # where the files were pooled again for the fit, within its gates
    level_names: dict[str, tuple[str, ...]] = field(default_factory=dict)  # as in `Saved`

    @property
    def table(self) -> Table:
        """The one that was fitted."""
        return self.gated or self.draft.table

    @property
    def has_names(self) -> bool:
        return any(map(any, (*self.names.values(), *self.level_names.values())))

    @property
    def model(self) -> Model:
        """The model whose components are shown."""
        return self.shown.model or self.result.best.model

    @property
    def grouping(self) -> Grouping:
        """What is shown, with its names."""
        return self.with_names(self.shown)

    def with_names(self, grouping: Grouping) -> Grouping:
        return replace(grouping, names=self.names.get((grouping.model, grouping.method), ()))


def own_analysis(draft: Draft, analysis: Analysis | None) -> Analysis | None:
    """The analysis, unless it is left over from another table."""
    return analysis if analysis and analysis.draft.table is draft.table else None


Earlier = tuple[tuple[Draft, Analysis | None], ...]  # the latest first


def set_aside(draft: Draft, analysis: Analysis | None, earlier: Earlier) -> Earlier:
    """Large tables with no work in them are let go, and past the limit so is the oldest with the least work."""
    older = [entry for entry in earlier if _work_in(*entry) or entry[0].size < LARGE_DRAFT_BYTES]
    if len(older) >= MOST_EARLIER:
        older.remove(min(reversed(older), key=lambda entry: _work_in(*entry)))
    return ((draft, analysis), *older)


def _work_in(draft: Draft, analysis: Analysis | None) -> int:
    own = own_analysis(draft, analysis)
    named = bool(own and own.names)
    return bool(draft.recipe.gates) + bool(own) + 2 * named
