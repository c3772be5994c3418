"""One analysis, or one fitted model, applied to every file in a folder.

Each file's outputs go to a folder of its own. `done.json` is written there last, with a digest of the input, the plan
and the code, so a later run redoes only what was interrupted, failed or has changed.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from nlpmix_core.comparison import warmup
from nlpmix_core.errors import InputError, explain
from nlpmix_core.files.exports import to_csv
from nlpmix_core.files.reading import FILE_TYPES, files_in, read_bytes
from nlpmix_core.outputs.batch_task import Plan, Row, Task, process
from nlpmix_core.outputs.folder import Inputs, OutputFolder
from nlpmix_core.outputs.unrecorded import ASSIGN, FIT, batch_command
from nlpmix_core.runtime.codec import to_plain
from nlpmix_core.runtime.context import Context, Progress
from nlpmix_core.runtime.remote import WorkersLost
from nlpmix_core.runtime.sources import code_version
from nlpmix_core.runtime.workers import run_all

SUMMARY, DONE = "summary.csv", "done.json"


@dataclass(frozen=True, eq=False)
class Summary:
    table: pd.DataFrame  # a file that failed has its reason in the column `error`
    path: Path
    warnings: tuple[str, ...]  # about where the outputs went


def run_batch(
    folder: Path, out: Path, plan: Plan, context: Context, scheduler: str | None = None, reads: Iterable[Any] = ()
) -> Summary:
    """`reads` are the paths of the other files that the command has read, which no output may replace."""
    batch = _Batch(_files_in(folder, out), out, plan, context, reads)
    if plan.settings.comparison and not (plan.model or scheduler):
        warmup.ensure_compiled(plan.settings.families[0], context)
    try:
        for task, outcome in run_all(process, batch.tasks(), context, scheduler):
            batch.finish(task, outcome)
    except WorkersLost as error:
        batch.fail_the_rest(error)
    return batch.summarise()


class _Batch:
    def __init__(self, paths: list[Path], out: Path, plan: Plan, context: Context, reads: Iterable[Any]) -> None:
        self._paths = paths
        self._out = out
        self._plan = plan
        self._context = context
        self._inputs = Inputs([*paths, *reads])
        self._command = ASSIGN if plan.model else FIT
        self._rows: dict[str, Row] = {}
        self._warnings: list[str] = []
        self._earlier_results_remain = False
        self._top = OutputFolder(out, batch_command(self._command), self._inputs)
        self._top.check()

    def tasks(self) -> Iterator[Task]:
        """Read one at a time, as workers come free. What cannot be read, or is already done, is recorded at once."""
        plan_text = json.dumps([code_version(), to_plain(self._plan)]).encode()
        for path in self._paths:
            if path.name in self._rows:
                continue
            try:
                content = read_bytes(path)
            except InputError as error:
                self._fail(path.name, error)
                continue
            digest = hashlib.sha256(plan_text + hashlib.sha256(content).digest()).hexdigest()
            if row := _earlier_row(self._folder(path.name), digest):
                self._record(path.name, row, "done earlier")
            else:
                yield Task(path.name, content, self._plan, digest)

    def finish(self, task: Task, outcome: tuple[Row, dict[str, bytes]] | Exception) -> None:
        if isinstance(outcome, Exception):
            return self._fail(task.name, outcome)
        row, files = outcome
        done = json.dumps({"digest": task.digest, "row": row, "files": list(files)}).encode()
        folder = self._folder(task.name)
        try:
            folder.write({name: partial(bytes, content) for name, content in (files | {DONE: done}).items()})
        except InputError as error:
            return self._fail(task.name, error)
        self._warnings += folder.warnings
        return self._record(task.name, row, "done")

    def fail_the_rest(self, error: Exception) -> None:
        for task in self.tasks():  # which records those that an earlier run did
            self._fail(task.name, error)

    def summarise(self) -> Summary:
        table = pd.DataFrame([self._rows[path.name] for path in self._paths])
        shares = [name for name in table if name.startswith("% ")]
        done = table["status"] == "ok"
        table.loc[done, shares] = table.loc[done, shares].fillna(0)  # only some files may have stragglers
        last = [name for name in ("percent_fitting_none", "notes", "warnings") if name in table] + ["error"]
        table = table.reindex(columns=[*(name for name in table if name not in last), *last])
        written = self._top.write({SUMMARY: partial(to_csv, table)}, keep_earlier=self._earlier_results_remain)
        return Summary(table, written[SUMMARY], (*self._warnings, *self._top.warnings))

    def _folder(self, name: str) -> OutputFolder:
        return OutputFolder(self._out / name, batch_command(self._command, name), self._inputs)

    def _fail(self, name: str, error: Exception) -> None:
        message = explain(error)
        if self._folder(name).holds_results:
            self._earlier_results_remain = True
            message += " Its folder still holds the results of an earlier run."
        self._record(name, {"error": message}, "failed")

    def _record(self, name: str, row: Row, how: str) -> None:
        self._rows[name] = {"file": name, "status": "failed" if "error" in row else "ok"} | row
        done, total = len(self._rows), len(self._paths)
        self._context.tell(Progress(f"[{done}/{total}] {name}: {how}", done / total))


def _files_in(folder: Path, out: Path) -> list[Path]:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that holds the files.")
    if out in Inputs([folder]):
        raise InputError("The results would be mixed with the files. Give --out another folder.")
    if not (paths := files_in(folder)):
        raise InputError(f"{folder} has no file that ends in {', '.join(FILE_TYPES)}. Check the folder's name.")
    return paths


def _earlier_row(folder: OutputFolder, digest: str) -> Row | None:
    try:
        done = json.loads(folder.finished()[DONE].read_bytes())
        return dict(done["row"]) if done["digest"] == digest else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
