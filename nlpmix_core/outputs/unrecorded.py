"""Knowing outputs by their look, in a folder with no ledger: the first release kept none, and a copy may lack it."""

import json
from contextlib import suppress
from pathlib import Path

from nlpmix_core.files.archive import is_archive

FIT, ASSIGN = "fit", "assign"
_LABELS = ["labels.csv", "populations.csv", "labels.fcs"]
_FIGURES = [
    f"{name}.{kind}" for name in ("groups", "probabilities", "methods", "differences") for kind in ("png", "svg")
]
_FITTED = [
    "result.json",
    "models.csv",
    "labels.xlsx",
    "columns.csv",
    "report.html",
    "analysis.nlpmix",
    *_LABELS,
    *_FIGURES,
]
_CLOCK_SLACK = 2.0  # seconds: some disks keep times no more finely


def batch_command(command: str, file: str = "summary") -> str:
    """The name in the ledger. It holds the file's, since a disk that ignores case gives a.csv and A.csv one folder."""
    return f"batch {command} {file}"


def outputs_in(folder: Path) -> dict[str, list[str]]:
    """The files that each command seems to have written."""
    found = {}
    if listed := _listed_as_done(folder):
        command = batch_command(FIT if "result.json" in listed else ASSIGN, folder.name)
        found[command] = _unchanged_since(folder, [*listed, "done.json"], ["done.json"])
    elif is_archive(_start(folder / "analysis.nlpmix")) and b'"selected"' in _start(folder / "result.json"):
        found[FIT] = _unchanged_since(folder, _FITTED, _FIGURES)
    elif b",fits_no_group" in _start(folder / "labels.csv") and b"Population" in _start(folder / "populations.csv"):
        found[ASSIGN] = _unchanged_since(folder, _LABELS, [])
    if b"file,status," in (summary := _start(folder / "summary.csv"))[:20]:
        found[batch_command(ASSIGN if b"percent_fitting_none" in summary else FIT)] = ["summary.csv"]
    return found


def _listed_as_done(folder: Path) -> list[str]:
    with suppress(ValueError, KeyError, TypeError):
        done = json.loads(_start(folder / "done.json"))
        return [name for name in _FITTED if name in done["files"] and done["digest"]]
    return []


def _unchanged_since(folder: Path, names: list[str], written_last: list[str]) -> list[str]:
    times = {name: (folder / name).stat().st_mtime for name in names if (folder / name).is_file()}
    end = max((times[name] for name in written_last if name in times), default=float("inf"))
    return [name for name, time in times.items() if time <= end + _CLOCK_SLACK]


def _start(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(2**20)
