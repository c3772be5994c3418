"""Every file that an analysis can give, each made only when it is asked for."""

import io
import json
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import pandas as pd

from nlpmix_core.analysis.assignment import Assignment, Grouping
from nlpmix_core.analysis.whole_files import assign_file
from nlpmix_core.checks.sensitivity import Sweep
from nlpmix_core.experiments import pooling
from nlpmix_core.experiments.sources import Source
from nlpmix_core.figures import panels
from nlpmix_core.figures.static import render
from nlpmix_core.figures.style import Panel
from nlpmix_core.files import exports
from nlpmix_core.files.limits import MAX_K
from nlpmix_core.files.reshaping import with_other_rows
from nlpmix_core.files.table import unique_names
from nlpmix_core.meaning import populations
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.meaning.shares import Shares
from nlpmix_core.outputs import share_tables, tables
from nlpmix_core.outputs.report import report
from nlpmix_core.outputs.saved import SUFFIX, Saved, save
from nlpmix_core.results.result import Result
from nlpmix_core.wording import captions

Makers = dict[str, Callable[[], bytes]]  # by file name
MOST_EXCEL_CELLS = 5_000_000  # about a minute's writing
EXCEL_COLUMNS, _MOST_ADDED_COLUMNS = 16_384, 130
FIGURE_KINDS = ("svg", "png")


@dataclass(frozen=True)
class Files:
    assignment: Assignment
    grouping: Grouping
    sweeps: tuple[Sweep, ...] = ()  # for the report
    brief: bool = False  # leave the paper's components out of the labelled rows and the populations
    probabilities: bool = False  # add each row's probability of every cluster
    sources: pooling.Files | None = None  # an experiment's files, whose rows are labelled one file at a time
    keep_others: bool = False  # write the rows that `only` left out too, with no label

    def makers(self) -> Makers:
        return self.tables() | self.pictures()

    def tables(self) -> Makers:
        """With the saved analysis: all that is worth having even if a figure fails."""
        result, portrait = self.assignment.result, self._portrait
        makers: Makers = {"result.json": partial(result_json, result)}
        if result.fits:
            makers["models.csv"] = lambda: exports.to_csv(tables.flat_models(result))
        makers |= self.labels_by_file() if self.sources else self.labels()
        makers["populations.csv"] = self.populations
        if len(portrait.units) > 1:
            makers["columns.csv"] = lambda: exports.to_csv(tables.ranked_columns(portrait))
        makers |= {f"{name}.csv": partial(_csv, make) for name, make in self._share_tables().items()}
        return makers | {f"analysis{SUFFIX}": self.saved}

    def pictures(self) -> Makers:
        """The report and the figures."""
        assignment, result, portrait = self.assignment, self.assignment.result, self._portrait
        figures: dict[str, Callable[[], list[Panel]]] = {"groups": partial(panels.picture, portrait)}
        if result.fits:
            figures["probabilities"] = partial(panels.probabilities, result)
            figures["methods"] = partial(panels.choices, Portrait(assignment, for_components=True))
        if panels.has_heat_map(portrait):
            figures["differences"] = partial(panels.heat_map, portrait)
            figures["heat-map"] = partial(panels.individuals, portrait)
        if self._shares:
            plots = panels.share_plots if self._shares.samples.levels else panels.stacked_shares
            figures["shares"] = partial(plots, self._shares)
        files = {
            f"{name}.{kind}": partial(_figure, make, kind) for name, make in figures.items() for kind in FIGURE_KINDS
        }
        return {"report.html": self.report, **files}

    def report(self) -> bytes:
        return report(self.assignment, self.grouping, self.sweeps)

    def saved(self) -> bytes:
        result = self.assignment.result
        return save(self.assignment.table, Saved(result.settings, result.recipe, result, self.grouping))

    def populations(self) -> bytes:
        return exports.to_csv(self._populations())

    def labels(self) -> Makers:
        makers = label_makers(self.assignment, self.brief, self.probabilities, self.keep_others)
        del makers["populations.csv"]
        return makers | ({"labels.xlsx": self._workbook} if self._fits_a_workbook else {})

    def labels_by_file(self) -> Makers:
        assert self.sources
        pooled, options, sources = self.assignment, self.sources.options, self.sources.of(self.assignment.table)

        @lru_cache(maxsize=1)
        def makers_of(source: Source) -> Makers:
            return label_makers(assign_file(pooled, source, options), self.brief, self.probabilities)

        def make(source: Source, kind: str) -> bytes:
            return makers_of(source)[f"labels.{kind}"]()

        stems = unique_names(re.sub(r"[^\w+.-]+", "_", source.name)[:100] for source in sources)
        return {
            f"labels-{stem}.{kind}": partial(make, source, kind)
            for stem, source in zip(stems, sources, strict=True)
            for kind in (("csv", "fcs") if pooled.table.cytometry else ("csv",))
        }

    def share_workbook(self) -> bytes:
        sheets = {name.replace("-", " ").capitalize(): make() for name, make in self._share_tables().items()}
        return exports.to_excel(sheets | {"Populations": self._populations()})

    @cached_property
    def _portrait(self) -> Portrait:
        return Portrait(self.assignment)

    @cached_property
    def _shares(self) -> Shares | None:
        return Shares.of(self._portrait)

    def _share_tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        if not (shares := self._shares):
            return {}
        makers: dict[str, Callable[[], pd.DataFrame]] = {"shares": partial(share_tables.counts, shares)}
        makers["design"] = partial(share_tables.design, shares)
        if len(shares.samples.levels) > 1:
            makers["share-tests"] = partial(share_tables.tests, shares, shares.of_clusters)
            if shares.columns:
                makers["column-tests"] = lambda: share_tables.tests(shares, shares.of_columns)
        return makers

    def _populations(self) -> pd.DataFrame:
        table = populations.summary(self.assignment, self._portrait.centres, components=not self.brief)
        if suggested := self._portrait.suggested_names:
            table["Suggested name"] = pd.Series(suggested, dtype=object)
        return table

    @property
    def _fits_a_workbook(self) -> bool:
        rows, columns = self.assignment.table.frame.shape
        fits_a_sheet = rows <= exports.EXCEL_ROWS and columns + _MOST_ADDED_COLUMNS + MAX_K <= EXCEL_COLUMNS
        return fits_a_sheet and rows * (columns + MAX_K) <= MOST_EXCEL_CELLS

    def _workbook(self) -> bytes:
        assignment, portrait = self.assignment, self._portrait
        sheets = {
            "Rows": _labelled_rows(assignment, self.brief, self.probabilities, self.keep_others),
            "Populations": self._populations(),
        }
        if assignment.result.fits:
            sheets |= {"Parameters": tables.parameters(assignment), "Models": tables.model_table(assignment.result)}
        if len(portrait.units) > 1:
            sheets["Columns ranked"] = tables.ranked_columns(portrait)
        if portrait.relations:
            sheets["Other columns"] = tables.relations(portrait)
        sheets |= {name.replace("-", " ").capitalize(): make() for name, make in self._share_tables().items()}
        if "Groups" in sheets["Populations"]:
            sheets["Notes"] = pd.DataFrame({"Note": [captions.GROUPS_COLUMN]})
        return exports.to_excel(sheets)


def label_makers(
    assignment: Assignment, brief: bool = False, probabilities: bool = False, keep_others: bool = False
) -> Makers:
    """The files that any assigned table gives, fitted or not."""
    table = assignment.as_read or assignment.table
    makers = {
        "labels.csv": lambda: exports.to_csv(_labelled_rows(assignment, brief, probabilities, keep_others)),
        "populations.csv": lambda: exports.to_csv(populations.summary(assignment, components=not brief)),
    }
    # Pooled files have a matrix each, and one FCS file has room for only one.
    if assignment.table.cytometry and not table.parts:
        compensation = assignment.result.recipe.compensation
        makers["labels.fcs"] = lambda: exports.to_fcs(
            table, assignment.population_numbers(), assignment.names, compensation=compensation
        )
    return makers


def zipped(makers: Makers) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as package:
        for name, make in makers.items():
            package.writestr(name, make())
    return buffer.getvalue()


def result_json(result: Result) -> bytes:
    return json.dumps(result.to_dict(), allow_nan=False).encode()


def _labelled_rows(assignment: Assignment, brief: bool, every: bool, keep_others: bool) -> pd.DataFrame:
    labels = tables.brief_labels(assignment, every=every) if brief else assignment.labels(every=every)
    table = assignment.as_read or assignment.table
    if keep_others and (found := with_other_rows(table)):
        table, labels = found[0], labels.set_axis(found[1][labels.index])
    return exports.with_columns(table, labels)


def _csv(make: Callable[[], pd.DataFrame]) -> bytes:
    return exports.to_csv(make())


def _figure(make: Callable[[], list[Panel]], kind: str) -> bytes:
    return render(make(), kind)
