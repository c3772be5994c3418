"""nlpmix beside mclust and FlowSOM, in one run. Neither is a dependency: a part whose peer is absent says so.

Each peer times itself after a warm-up, so that starting R or Python, and compiling, count against nobody.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from statistics import median

import pandas as pd

import nlpmix_core
from benchmarks.tables import ROOT, THIRD_PARTY, TRIAL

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
    """The clusters of each real table, and its whole default analysis, against `Mclust(x)`. They take turns."""
    paths = _tables("real")
    if not paths:
        return _skipped(NO_TABLES)
    if not _runs("Rscript", "-e", "library(mclust)"):
        return _skipped(NO_MCLUST)
    _seconds_to_fit(_measurements(paths[0]))  # compiles
    rows = []
    for path in paths:
        theirs = float(_output("Rscript", "-e", _MCLUST.strip().replace("\n", "; "), path))
        frame = _measurements(path)
        rows.append((path.stem, _seconds_to_fit(frame, comparison=False), _seconds_to_fit(frame), theirs))
    found = pd.DataFrame(rows, columns=["table", "clusters, s", "whole, s", "mclust, s"]).set_index("table")
    summary = {"total (target 0.3)": found.sum(), "median (target 1)": found.median(), "slowest": found.max()}
    found = pd.concat([found, pd.DataFrame(summary).T]).reset_index(names="table")
    return found.assign(**{f"{part} ratio": found[f"{part}, s"] / found["mclust, s"] for part in ("clusters", "whole")})


def flowsom() -> pd.DataFrame:
    """The clusters of each gated panel, against FlowSOM told how many there are."""
    paths, python = _tables("gated"), os.environ.get("NLPMIX_FLOWSOM", sys.executable)
    if not paths:
        return _skipped(NO_TABLES)
    if not _runs(python, "-c", "import flowsom"):
        return _skipped(NO_FLOWSOM)
    rows = []
    for path in paths:
        _warm_up, *timings = map(float, _output(python, "-c", _FLOWSOM, path, REPEATS).split())
        ours = median(_seconds_to_fit(_measurements(path), comparison=False) for _ in range(REPEATS))
        rows.append((path.stem, ours, median(timings)))
    found = pd.DataFrame(rows, columns=["table", "clusters, s", "FlowSOM, s"]).set_index("table")
    found.loc["total (target 3)"] = found.sum()
    return found.assign(ratio=found["clusters, s"] / found["FlowSOM, s"]).reset_index()


def cold() -> pd.DataFrame:
    """A first answer with nothing compiled, against importing the libraries."""
    fit = ["-m", "nlpmix_core", "fit", ROOT / "tests/cases/tables/mice.xlsx", "--no-comparison"]

    def seconds(*arguments: object) -> float:
        with tempfile.TemporaryDirectory() as empty:
            start = time.perf_counter()
            _output(sys.executable, *arguments, NLPMIX_KERNEL_CACHE=empty)
            return time.perf_counter() - start

    pairs = [(seconds(*fit), seconds("-c", "import pandas, scipy.stats, numba")) for _ in range(REPEATS)]
    ours, theirs = map(median, zip(*pairs, strict=True))
    return pd.DataFrame({"fit, s": [ours], "imports, s": theirs, "ratio (target 4)": ours / theirs})


def _seconds_to_fit(frame: pd.DataFrame, comparison: bool = True) -> float:
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=nlpmix_core.DoubtfulAnswer):
        nlpmix_core.fit(frame, columns=list(frame), threads=2, comparison=comparison)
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


def _output(*command: object, **variables: str) -> str:
    words = list(map(str, command))
    return subprocess.run(words, capture_output=True, text=True, check=True, env=os.environ | variables).stdout


def _skipped(reason: str) -> pd.DataFrame:
    return pd.DataFrame({"skipped": [reason]})
