"""Every file that an analysis can give, each made only when it is asked for."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import pandas as pd

from nlpmix_core.analysis.assignment import Assignment, Grouping
from nlpmix_core.checks.sensitivity import Sweep
from nlpmix_core.figures import panels
from nlpmix_core.figures.static import Panel, render
from nlpmix_core.files import exports
from nlpmix_core.files.limits import MAX_K
from nlpmix_core.meaning import populations
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.outputs import tables
from nlpmix_core.outputs.report import report
from nlpmix_core.outputs.saved import SUFFIX, Saved, save
from nlpmix_core.results.result import Result

MOST_EXCEL_CELLS = 5_000_000  # about a minute's writing
EXCEL_COLUMNS, _MOST_ADDED_COLUMNS = 16_384, 6
FIGURE_KINDS = ("svg", "png")


@dataclass(frozen=True)
class Files:
    """The keys of `makers` are file names."""

    assignment: Assignment
    grouping: Grouping
    sweeps: tuple[Sweep, ...] = ()  # for the report
    brief: bool = False  # leave the components' columns out of the labelled rows

    def makers(self) -> dict[str, Callable[[], bytes]]:
        assignment, result, portrait = self.assignment, self.assignment.result, self._portrait
        several = len(portrait.units) > 1
        figures: dict[str, Callable[[], list[Panel]]] = {
            "groups": partial(panels.picture, portrait),
        }
        if result.fits:
            figures["probabilities"] = partial(panels.probabilities, result)
            figures["methods"] = partial(panels.choices, Portrait(assignment, for_components=True))
        if panels.has_heat_map(portrait):
            figures["differences"] = partial(panels.heat_map, portrait)
        saved = Saved(result.settings, result.recipe, result, self.grouping)
        return {
            "result.json": partial(result_json, result),
            **({"models.csv": lambda: exports.to_csv(tables.flat_models(result))} if result.fits else {}),
            **label_makers(assignment, self.brief),
            **({"labels.xlsx": self._workbook} if self._fits_a_workbook else {}),
            **({"columns.csv": lambda: exports.to_csv(tables.ranked_columns(portrait))} if several else {}),
            "report.html": partial(report, assignment, self.grouping, self.sweeps),
            f"analysis{SUFFIX}": partial(save, assignment.table, saved),
            **{
                f"{name}.{kind}": partial(_figure, make, kind)
                for name, make in figures.items()
                for kind in FIGURE_KINDS
            },
        }

    @cached_property
    def _portrait(self) -> Portrait:
        return Portrait(self.assignment)

    @property
    def _fits_a_workbook(self) -> bool:
        rows, columns = self.assignment.table.frame.shape
        columns += MAX_K + _MOST_ADDED_COLUMNS
        return rows <= exports.EXCEL_ROWS and columns <= EXCEL_COLUMNS and rows * columns <= MOST_EXCEL_CELLS

    def _workbook(self) -> bytes:
        assignment, portrait = self.assignment, self._portrait
        sheets = {
            "Rows": _labelled_rows(assignment, self.brief),
            "Populations": populations.summary(assignment, portrait.centres),
        }
        if assignment.result.fits:
            sheets |= {"Parameters": tables.parameters(assignment), "Models": tables.model_table(assignment.result)}
        if len(portrait.units) > 1:
            sheets["Columns ranked"] = tables.ranked_columns(portrait)
        if portrait.relations:
            sheets["Other columns"] = tables.relations(portrait)
        return exports.to_excel(sheets)


def label_makers(assignment: Assignment, brief: bool = False) -> dict[str, Callable[[], bytes]]:
    """The files that any assigned table gives, fitted or not."""
    table = assignment.table
    makers = {
        "labels.csv": lambda: exports.to_csv(_labelled_rows(assignment, brief)),
        "populations.csv": lambda: exports.to_csv(populations.summary(assignment)),
    }
    if table.cytometry:
        compensation = assignment.result.recipe.compensation
        makers["labels.fcs"] = lambda: exports.to_fcs(
            table, assignment.population_numbers(), assignment.names, compensation=compensation
        )
    return makers


def result_json(result: Result) -> bytes:
    return json.dumps(result.to_dict(), allow_nan=False).encode()


def _labelled_rows(assignment: Assignment, brief: bool) -> pd.DataFrame:
    return exports.with_columns(assignment.table, tables.brief_labels(assignment) if brief else assignment.labels())


def _figure(make: Callable[[], list[Panel]], kind: str) -> bytes:
    return render(make(), kind)
