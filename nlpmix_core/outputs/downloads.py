"""Every file that an analysis can give, each made only when it is asked for."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from nlpmix_core.analysis import populations
from nlpmix_core.analysis.assignment import Assignment, Grouping
from nlpmix_core.analysis.result import Result
from nlpmix_core.figures import panels
from nlpmix_core.figures.static import Panel, render
from nlpmix_core.files import exports
from nlpmix_core.outputs import tables
from nlpmix_core.outputs.report import report
from nlpmix_core.outputs.saved import SUFFIX, Saved, save

MOST_EXCEL_CELLS = 5_000_000  # about a minute's writing
FIGURE_KINDS = ("svg", "png")


@dataclass(frozen=True)
class Files:
    """The keys of `makers` are file names."""

    assignment: Assignment
    grouping: Grouping

    def makers(self) -> dict[str, Callable[[], bytes]]:
        assignment, result = self.assignment, self.assignment.result
        shown = str(self.grouping.model or result.best.model)
        figures: dict[str, Callable[[], list[Panel]]] = {
            "groups": partial(panels.clusters, assignment),
            "probabilities": partial(panels.probabilities, result),
            "methods": partial(panels.choices, assignment),
        }
        return {
            "result.json": partial(result_json, result),
            "models.csv": lambda: exports.to_csv(tables.flat_models(result)),
            **label_makers(assignment),
            **({"labels.xlsx": self._workbook} if self._fits_a_workbook else {}),
            "report.html": partial(report, assignment, shown),
            f"analysis{SUFFIX}": lambda: save(
                assignment.table, Saved(result.settings, result.recipe, result, self.grouping)
            ),
            **{
                f"{name}.{kind}": partial(_figure, make, kind)
                for name, make in figures.items()
                for kind in FIGURE_KINDS
            },
        }

    @property
    def _fits_a_workbook(self) -> bool:
        rows, columns = self.assignment.table.frame.shape
        return rows <= exports.EXCEL_ROWS and rows * (columns + self.assignment.mixture.k) <= MOST_EXCEL_CELLS

    def _workbook(self) -> bytes:
        assignment = self.assignment
        return exports.to_excel(
            {
                "Rows": exports.with_columns(assignment.table, assignment.labels()),
                "Populations": populations.summary(assignment),
                "Parameters": tables.parameters(assignment),
                "Models": tables.model_table(assignment.result),
            }
        )


def label_makers(assignment: Assignment) -> dict[str, Callable[[], bytes]]:
    """The files that any assigned table gives, fitted or not."""
    table = assignment.table
    makers = {
        "labels.csv": lambda: exports.to_csv(exports.with_columns(table, assignment.labels())),
        "populations.csv": lambda: exports.to_csv(populations.summary(assignment)),
    }
    if table.cytometry:
        makers["labels.fcs"] = lambda: exports.to_fcs(table, assignment.population_numbers(), assignment.names)
    return makers


def result_json(result: Result) -> bytes:
    return json.dumps(result.to_dict(), allow_nan=False).encode()


def _figure(make: Callable[[], list[Panel]], kind: str) -> bytes:
    return render(make(), kind)
