"""Talking to a terminal: results on standard output, progress and notes on standard error."""

import sys
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from nlpmix_core.errors import InputError
from nlpmix_core.runtime.atomic import write_atomically

if TYPE_CHECKING:
    import pandas as pd

    from nlpmix_core.runtime.context import Progress


class ProgressLines:
    """A line for each new stage, and at most one every few seconds within a stage."""

    def __init__(self, every_message: bool = True) -> None:
        self._every_message, self._message, self._time = every_message, "", 0.0

    def __call__(self, progress: "Progress") -> None:
        if (self._every_message and progress.message != self._message) or time.monotonic() > self._time + 5:
            self._message, self._time = progress.message, time.monotonic()
            print(f"{progress.fraction:4.0%} {progress.message}", file=sys.stderr, flush=True)


def tell(kind: str, messages: Iterable[str]) -> None:
    for message in messages:
        print(f"{kind}: {message}", file=sys.stderr)


def print_table(frame: "pd.DataFrame") -> None:
    print(frame.to_string(index=False, na_rep="", float_format=lambda value: f"{value:.3f}"))


def write_files(folder: Path, makers: Mapping[str, Callable[[], bytes]]) -> None:
    for name, make in makers.items():
        write_atomically(folder / name, make())
    tell("Wrote", [f"{', '.join(makers)} in {folder}"])


def check_folder(folder: Path) -> None:
    """Before the work, so that none is lost to a folder that cannot be made."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror or error}. Choose another folder.") from error
