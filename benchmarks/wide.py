"""A table with far more columns than rows, from its CSV file to the result."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.tables import ROOT, TRIAL

ROWS, COLUMNS, CLUSTERS = 200, 8 if TRIAL else 20_000, 4


def wide() -> pd.DataFrame:
    """By the command line in a process of its own, so that starting counts and the peak memory is its own."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "wide.csv")
        _expression_levels().to_csv(path, index=False, float_format="%.3f")
        command = [sys.executable, "-m", "nlpmix_core", "fit", str(path)]
        environment = os.environ | {"NLPMIX_RESULT_CACHE": folder}
        start = time.perf_counter()
        with Path(folder, "printed.txt").open("w+", encoding="utf-8") as output:
            process = psutil.Popen(command, cwd=ROOT, env=environment, stdout=output)
            peak = _peak_megabytes(process)
            output.seek(0)
            answer = output.readline().strip()
        seconds = time.perf_counter() - start
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return pd.DataFrame([{"table": f"{ROWS} by {COLUMNS:,}", "seconds": seconds, "peak MB": peak, "says": answer}])


def _peak_megabytes(process: psutil.Popen) -> int:
    """Waits for it to end."""
    peak = 0
    while process.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            peak = max(peak, process.memory_info().rss)
        time.sleep(0.02)
    return round(peak / 2**20)


def _expression_levels() -> pd.DataFrame:
    """Each cluster shifts its own twentieth of the columns."""
    rng = np.random.default_rng(0)
    shifts = rng.normal(0, 2, (CLUSTERS, COLUMNS)) * (rng.random((CLUSTERS, COLUMNS)) < 0.05)
    levels = rng.uniform(6, 12, COLUMNS) + shifts[np.arange(ROWS) % CLUSTERS] + rng.normal(size=(ROWS, COLUMNS))
    return pd.DataFrame(levels).add_prefix("gene_")
