"""Talking to a terminal: results on standard output, progress and notes on standard error."""

import sys
import time
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from nlpmix_core.outputs.folder import OutputFolder
    from nlpmix_core.runtime.context import Progress

Makers = Mapping[str, Callable[[], bytes]]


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
    print(as_text(frame))


def as_text(frame: "pd.DataFrame") -> str:
    return frame.to_string(index=False, na_rep="", float_format=lambda value: f"{value:.3f}")


def write_files(folder: "OutputFolder", makers: Makers, optional: Makers | None = None) -> None:
    written = folder.write(makers, optional=optional)
    tell("Warning", folder.warnings)
    names = [path.name for path in written.values()]
    tell("Wrote", [f"{', '.join(names) if len(names) <= 24 else f'{len(names):,} files'} in {folder.path}"])
