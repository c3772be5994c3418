"""Running a command of nlpmix in a process of its own, so that starting counts and the peak memory is its own."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.tables import ROOT


class Run(NamedTuple):
    seconds: float
    peak_megabytes: int
    printed: str


def run_nlpmix(*words: object) -> Run:
    command = [sys.executable, "-m", "nlpmix_core", *map(str, words)]
    with tempfile.TemporaryDirectory() as folder, Path(folder, "printed.txt").open("w+", encoding="utf-8") as output:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, cwd=ROOT, env=os.environ | {"NLPMIX_RESULT_CACHE": folder}, stdout=output)
        while process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        output.seek(0)
        return Run(time.perf_counter() - start, round(peak / 2**20), output.read())
