"""One analysis, or one fitted model, applied to every file in a folder.

Each file's outputs go to a folder of its own. `done.json` is written there last, with a digest of the input and the
plan, so a later run redoes only what was interrupted, failed or has changed.
"""

import hashlib
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from nlpmix_core.analysis import populations
from nlpmix_core.analysis.assignment import Grouping, assign
from nlpmix_core.analysis.fitting import warmup
from nlpmix_core.analysis.result import Result
from nlpmix_core.analysis.run import analyse
from nlpmix_core.analysis.settings import Settings
from nlpmix_core.errors import InputError, explain
from nlpmix_core.files.exports import to_csv
from nlpmix_core.files.reading import FILE_TYPES, read_bytes, read_table
from nlpmix_core.files.table import ReadOptions
from nlpmix_core.outputs.downloads import Files, label_makers
from nlpmix_core.outputs.saved import SUFFIX
from nlpmix_core.preparation.requests import RecipeRequest
from nlpmix_core.runtime.atomic import write_atomically
from nlpmix_core.runtime.codec import to_plain
from nlpmix_core.runtime.context import Context, Progress
from nlpmix_core.runtime.workers import run_all
from nlpmix_core.version import __version__

SUMMARY, DONE = "summary.csv", "done.json"
Row = dict[str, Any]


@dataclass(frozen=True)
class Plan:
    """With a model, every file is assigned to it, through its transforms and gates; otherwise each is fitted."""

    reading: ReadOptions = field(default_factory=ReadOptions)
    settings: Settings = field(default_factory=Settings)
    recipe: RecipeRequest = field(default_factory=RecipeRequest)
    model: Result | None = None
    grouping: Grouping = field(default_factory=Grouping)
    usual_misfits: float = 0.0  # the share of the model's own rows that fit no population


@dataclass(frozen=True)
class _Task:
    name: str
    content: bytes
    plan: Plan
    digest: str

    def __repr__(self) -> str:
        return self.name


def run_batch(folder: Path, out: Path, plan: Plan, context: Context, scheduler: str | None = None) -> pd.DataFrame:
    """The summary table, which is also written. A file that fails has its reason in the column `error`."""
    paths = _inputs(folder, out)
    plan_text = json.dumps([__version__, to_plain(plan)]).encode()
    rows: dict[str, Row] = {}

    def record(name: str, row: Row, how: str) -> None:
        rows[name] = {"file": name, "status": "failed" if "error" in row else "ok"} | row
        context.tell(Progress(f"[{len(rows)}/{len(paths)}] {name}: {row.get('error', how)}", len(rows) / len(paths)))

    if not (plan.model or scheduler):
        warmup.ensure_compiled(plan.settings.families[0], context)
    for task, outcome in run_all(_process, _tasks(paths, out, plan, plan_text, record), context, scheduler):
        if isinstance(outcome, Exception):
            record(task.name, {"error": explain(outcome)}, "")
            continue
        row, files = outcome
        for name, content in files.items():
            write_atomically(out / task.name / name, content)
        done = {"digest": task.digest, "row": row, "files": list(files)}
        write_atomically(out / task.name / DONE, json.dumps(done).encode())
        record(task.name, row, "done")
    summary = pd.DataFrame([rows[path.name] for path in paths])
    summary["error"] = summary.pop("error") if "error" in summary else None
    write_atomically(out / SUMMARY, to_csv(summary))
    return summary


def _inputs(folder: Path, out: Path) -> list[Path]:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that holds the files.")
    if out.resolve() == folder.resolve():
        raise InputError("The results would be mixed with the files. Give --out another folder.")
    paths = [path for path in sorted(folder.iterdir()) if path.suffix[1:].lower() in FILE_TYPES and not path.is_dir()]
    paths = [path for path in paths if not path.name.startswith((".", "~$"))]
    if not paths:
        raise InputError(f"{folder} has no file that ends in {', '.join(FILE_TYPES)}. Check the folder's name.")
    return paths


def _tasks(
    paths: list[Path], out: Path, plan: Plan, plan_text: bytes, record: Callable[[str, Row, str], None]
) -> Iterator[_Task]:
    """Read one at a time, as workers come free. What cannot be read, or is already done, is recorded at once."""
    for path in paths:
        try:
            content = read_bytes(path)
        except InputError as error:
            record(path.name, {"error": str(error)}, "")
            continue
        digest = hashlib.sha256(plan_text + hashlib.sha256(content).digest()).hexdigest()
        if (row := _earlier_row(out / path.name, digest)) is not None:
            record(path.name, row, "done earlier")
            continue
        if (out / path.name).is_dir():
            # Outputs of another plan or input must not pass for this one's.
            for pattern in (DONE, "result.json", "models.csv", "labels.*", "populations.csv", f"analysis{SUFFIX}"):
                for stale in (out / path.name).glob(pattern):
                    stale.unlink()
        yield _Task(path.name, content, plan, digest)


def _earlier_row(folder: Path, digest: str) -> Row | None:
    try:
        done = json.loads((folder / DONE).read_bytes())
        whole = done["digest"] == digest and all((folder / name).is_file() for name in done["files"])
        return dict(done["row"]) if whole else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _process(task: _Task, context: Context) -> tuple[Row, dict[str, bytes]]:
    plan = task.plan
    table = read_table(task.content, task.name, plan.reading)
    result = plan.model or analyse(table, plan.settings, plan.recipe.for_table(table), context)
    assignment = assign(table, result, plan.grouping)
    row: Row = {"rows": len(table.frame), "rows_assigned": len(assignment.groups)}
    makers = label_makers(assignment)
    if plan.model:
        row |= {f"% {name}": percent for name, percent in populations.percentages(assignment).items()}
        row["percent_fitting_none"] = 100 * float(assignment.misfits.mean())
        row["warnings"] = " ".join(populations.misfit_warnings(plan.usual_misfits, assignment))
    else:
        row |= {"n": result.n, "k": result.k, "probability": result.probability, "model": str(result.best.model)}
        row |= {
            f"k_{name}": result.selected[name].model.k for name in ("local", "bic", "aic") if name in result.selected
        }
        row |= {"columns": ", ".join(result.columns), "warnings": " ".join(result.warnings)}
        every = Files(assignment, plan.grouping).makers()
        makers |= {name: every[name] for name in ("result.json", "models.csv", f"analysis{SUFFIX}")}
    return row, {name: make() for name, make in makers.items()}
