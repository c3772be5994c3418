"""Compiling the kernels the first time they are needed, with progress.

numba compiles on one core and holds the interpreter meanwhile. So the kernels are compiled in other processes,
into the cache on disk, and this process only loads it. If that fails, it is compiled here at first use.
"""

import contextlib
import hashlib
import os
import subprocess
import sys
import threading
import time
from functools import cache
from pathlib import Path

import numpy as np
from filelock import FileLock
from llvmlite.binding import get_host_cpu_features

from nlpmix_core.compiled.jit import CACHE_FOLDER, compiled_sources
from nlpmix_core.families.mixture import Sample
from nlpmix_core.families.protocol import Family, PriorRequest, Shape
from nlpmix_core.families.registry import FAMILIES
from nlpmix_core.inference import chains, em, factors, relabel
from nlpmix_core.inference.target import Target
from nlpmix_core.runtime.context import Context, Progress

FITTING = ("climb", "walk")  # one process each; the small kernels go with the first, which ends sooner
USUAL_SECONDS = 15.0
_compilers: dict[Path, subprocess.Popen] = {}
_lock = threading.Lock()


def begin(family: str, kernels: tuple[str, ...] = FITTING, complete: bool = True) -> list[subprocess.Popen]:
    """Start on whatever is not compiled yet, without waiting for it. Rows that are not `complete` have their own."""
    rows = "incomplete" if FAMILIES[family].kind.has_covariances and not complete else "complete"
    missing = {marker: kernel for kernel in kernels if not (marker := _marker(family, kernel, rows)).exists()}
    search_path = os.pathsep.join(filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]))
    with _lock, contextlib.suppress(OSError):
        for marker in missing.keys() - _compilers.keys():
            _compilers[marker] = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, family, missing[marker], rows],
                env=os.environ | {"PYTHONPATH": search_path},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
    return [_compilers[marker] for marker in missing if marker in _compilers]


def ensure_compiled(family: str, context: Context, kernels: tuple[str, ...] = FITTING, complete: bool = True) -> None:
    compilers, started = begin(family, kernels, complete), time.monotonic()
    while any(compiler.poll() is None for compiler in compilers):
        fraction = 1 - np.exp(-2 * (time.monotonic() - started) / USUAL_SECONDS)
        context.tell(
            Progress(
                "Compiling the paper's comparison for this computer. This happens once, and takes about a minute",
                fraction,
            )
        )
        context.stop.check()
        time.sleep(0.1)


def compile_here(kernel: str, *variants: tuple[str, str]) -> None:
    """Each variant is a family and "complete" or "incomplete". In one process they share their helpers' compiles."""
    CACHE_FOLDER.mkdir(parents=True, exist_ok=True)
    # numba's index of a kernel's versions is not safe against two writers.
    with FileLock(CACHE_FOLDER / f"{kernel}.lock"):
        for family, rows in variants:
            _compile(family, kernel, rows)
            _marker(family, kernel, rows).touch()


def _marker(family: str, kernel: str, rows: str) -> Path:
    """Families that share a compiled model share its kernels."""
    return CACHE_FOLDER / f"{FAMILIES[family].model.__qualname__}-{kernel}-{rows}-{_stamp()}.done"


@cache
def _stamp() -> str:
    """What makes numba distrust its cache, besides the source's content."""
    times = [path.stat().st_mtime for path in compiled_sources()]
    return hashlib.sha256(f"{times} {sys.version} {get_host_cpu_features().flatten()}".encode()).hexdigest()[:12]


def _compile(name: str, kernel: str, rows: str) -> None:
    kind = FAMILIES[name].kind
    trials = np.full((6, 1), 9.0) if kind.has_trials else None
    beyond = np.ones((6, 1), np.int8) if rows == "incomplete" else None
    family: Family = FAMILIES[name](Sample(np.arange(6.0)[:, None], trials, beyond), 4.0)
    shape = Shape(2, "equal" if kind.has_covariances else None)
    target = Target(family, shape, family.priors(PriorRequest(), 3.0)[0], np.random.default_rng(0))
    nothing = np.zeros((0, target.size))
    if kernel == "climb":
        em.climb(target, nothing, 1)
        relabel.relabel(target.model.theta_blocks, nothing, np.ones(target.size), np.ones(target.size))
        factors.standardise_all(target.model.theta_blocks, np.zeros(shape.k, np.int64), np.ones(target.size), nothing)
        chains.survey(target, nothing)
    else:
        chains.walk(target, nothing, 1, 1)


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(10)  # the clusters and the pages come first
    family, kernel, rows = sys.argv[1:]
    compile_here(kernel, (family, rows))
