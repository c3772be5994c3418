"""The work of a batch on one file. It may run on another computer, so it touches no disk."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nlpmix_core.analysis.assignment import Assignment, Grouping, assign
from nlpmix_core.analysis.other_tables import read_like
from nlpmix_core.analysis.run import analyse_and_assign
from nlpmix_core.files.reading import read_table
from nlpmix_core.files.table import ReadOptions
from nlpmix_core.meaning import populations
from nlpmix_core.outputs.downloads import Files, label_makers
from nlpmix_core.outputs.saved import SUFFIX
from nlpmix_core.preparation.requests import RecipeRequest
from nlpmix_core.results.result import Result
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.context import Context

Row = dict[str, Any]


@dataclass(frozen=True)
class Plan:
    """With a model, every file is assigned to it, through its transforms and gates; otherwise each is fitted."""

    reading: ReadOptions = field(default_factory=ReadOptions)
    settings: Settings = field(default_factory=Settings)
    recipe: RecipeRequest = field(default_factory=RecipeRequest)
    model: Result | None = None
    grouping: Grouping = field(default_factory=Grouping)
    usual_misfits: float = 0.0  # the share of the model's own rows that fit no cluster


@dataclass(frozen=True)
class Task:
    name: str
    content: bytes
    plan: Plan
    digest: str

    def __repr__(self) -> str:
        return self.name


def process(task: Task, context: Context) -> tuple[Row, dict[str, bytes]]:
    """The file's row of the summary, and its outputs by name."""
    plan = task.plan
    if plan.model:
        table = read_like(task.content, task.name, plan.model, plan.reading)
        assignment = assign(table, plan.model, plan.grouping)
        found = _shares(assignment, plan.usual_misfits)
        makers = label_makers(assignment)
    else:
        table = read_table(task.content, task.name, plan.reading, plan.settings.columns or ())
        assignment = analyse_and_assign(table, plan.settings, plan.recipe.for_table(table), context)
        found = _answer(assignment.result)
        every = Files(assignment, plan.grouping).tables()
        makers = label_makers(assignment)
        makers |= {name: every[name] for name in ("result.json", "models.csv", f"analysis{SUFFIX}") if name in every}
    row = {"rows": len(table.frame), "rows_assigned": len(assignment.units)} | found
    return row, {name: make() for name, make in makers.items()}


def _shares(assignment: Assignment, usual_misfits: float) -> Row:
    row: Row = {f"% {name}": percent for name, percent in populations.percentages(assignment).items()}
    row["percent_fitting_none"] = 100 * float(np.average(assignment.misfits, weights=assignment.weights))
    row["notes"] = " ".join(assignment.notes)
    row["warnings"] = " ".join([*assignment.warnings, *populations.misfit_warnings(usual_misfits, assignment)])
    return row


def _answer(result: Result) -> Row:
    row: Row = {"n": result.n}
    if clusters := result.clusters:
        row["clusters"] = clusters.count
        row["clusters_probability"] = clusters.probability
        row["clusters_doubtful"] = clusters.doubtful
        row["stragglers"] = clusters.stragglers
    row |= {"k": result.k, "probability": result.probability, "model": str(result.best.model) if result.fits else None}
    row |= {f"k_{name}": result.selected[name].model.k for name in ("local", "bic", "aic") if name in result.selected}
    row["columns"] = ", ".join(result.columns)
    row["warnings"] = " ".join(result.warnings)
    return row
