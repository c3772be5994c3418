"""nlpmix beside mclust and FlowSOM, in one run. Neither is a dependency: a part whose peer is absent says so.

Each peer times itself after a warm-up, so that starting R or Python, and compiling, count against nobody.
"""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import pandas as pd

import nlpmix_core
from benchmarks.tables import THIRD_PARTY, TRIAL
from nlpmix_core.analysis.run import analyse
from nlpmix_core.errors import Cancelled
from nlpmix_core.files.table import table_from_frame
from nlpmix_core.preparation.recipe import Recipe
from nlpmix_core.results.settings import make_settings
from nlpmix_core.runtime.context import Context, Progress

REPEATS = 1 if TRIAL else 3
NO_MCLUST = "Install R with mclust: `apt install r-cran-mclust`, or `install.packages('mclust')` in R."
NO_FLOWSOM = "Run `pip install flowsom` in a virtual environment of its own, and set NLPMIX_FLOWSOM to its python."
NO_TABLES = "Set NLPMIX_SHARED to the folder that holds real/ and gated/."

_MCLUST = """
suppressMessages(library(mclust))
invisible(Mclust(faithful, G = 1:2, verbose = FALSE))
x <- read.csv(commandArgs(TRUE)[1])
x$truth <- NULL
set.seed(0)
cat(system.time(Mclust(x, verbose = FALSE))[["elapsed"]])
"""
_FLOWSOM = """
import sys, time
import anndata, flowsom, pandas
frame = pandas.read_csv(sys.argv[1])
populations = len(set(frame.pop("truth")) - {"ungated"})
for _ in range(1 + int(sys.argv[2])):
    events = anndata.AnnData(frame.astype("float32"))
    start = time.perf_counter()
    flowsom.FlowSOM(events, n_clusters=populations, cols_to_use=list(frame), seed=0)
    print(time.perf_counter() - start)
"""


def mclust() -> pd.DataFrame:
    """The whole default analysis of each real table, against `Mclust(x)`. They take turns, table by table."""
    paths = _tables("real")
    if not paths:
        return _skipped(NO_TABLES)
    if not _runs("Rscript", "-e", "library(mclust)"):
        return _skipped(NO_MCLUST)
    rows = []
    for path in paths:
        theirs = float(_output("Rscript", "-e", _MCLUST.strip().replace("\n", "; "), path))
        rows.append((path.stem, _seconds_to_fit(_measurements(path)), theirs))
    found = pd.DataFrame(rows, columns=["table", "nlpmix, s", "mclust, s"]).set_index("table")
    summary = {"total (target 0.5)": found.sum(), "median (target 1)": found.median(), "slowest": found.max()}
    found = pd.concat([found, pd.DataFrame(summary).T]).reset_index(names="table")
    return found.assign(ratio=found["nlpmix, s"] / found["mclust, s"])


def flowsom() -> pd.DataFrame:
    """Until the clusters are known, and the whole analysis at K = 15, against FlowSOM told how many there are."""
    paths, python = _tables("gated"), os.environ.get("NLPMIX_FLOWSOM", sys.executable)
    if not paths:
        return _skipped(NO_TABLES)
    if not _runs(python, "-c", "import flowsom"):
        return _skipped(NO_FLOWSOM)
    rows = []
    for path in paths:
        _warm_up, *timings = map(float, _output(python, "-c", _FLOWSOM, path, REPEATS).split())
        theirs, frame = median(timings), _measurements(path)
        ours = median(_seconds_to_clusters(frame) for _ in range(REPEATS))
        rows.append((path.stem, ours, theirs, ours / theirs, _seconds_to_fit(frame, max_k=2 if TRIAL else 15)))
    headings = ["table", "clusters, s", "FlowSOM, s", "ratio (target 3)", "all at K = 15, s (target 15)"]
    return pd.DataFrame(rows, columns=headings)


def _seconds_to_fit(frame: pd.DataFrame, **options: int) -> float:
    start = time.perf_counter()
    nlpmix_core.fit(frame, columns=list(frame), threads=2, **options)
    return time.perf_counter() - start


def _seconds_to_clusters(frame: pd.DataFrame) -> float:
    """Until a report of progress first holds the clusters, or else until the analysis ends."""
    known: list[float] = []

    def watch(progress: Progress) -> None:
        if getattr(progress.partial, "clusters", None) is not None:
            known.append(time.perf_counter())
            context.stop.request()

    context, start = Context(2, report=watch), time.perf_counter()
    try:
        analyse(table_from_frame(frame), make_settings(columns=list(frame)), Recipe(), context)
    except Cancelled:
        return known[0] - start
    return time.perf_counter() - start


def _tables(folder: str) -> list[Path]:
    paths = sorted((THIRD_PARTY / folder).glob("*.csv"), key=lambda path: path.stat().st_size)
    return paths[: 1 if TRIAL else None]


def _measurements(path: Path) -> pd.DataFrame:
    frame = pd.read_csv(path).drop(columns="truth")
    return frame[:300] if TRIAL else frame


def _runs(program: str, *arguments: str) -> bool:
    if not shutil.which(program):
        return False
    return subprocess.run([program, *arguments], capture_output=True, check=False).returncode == 0


def _output(*command: object) -> str:
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout


def _skipped(reason: str) -> pd.DataFrame:
    return pd.DataFrame({"skipped": [reason]})
