"""Every speed target. Name parts to run only those, as in `python -m benchmarks.speed peer sweep`."""

import json
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product

import pandas as pd
from scipy import stats
from sklearn.mixture import GaussianMixture

import nlpmix_core
from benchmarks import interactive, sweeps
from benchmarks.tables import ROOT, TRIAL, chosen, groups_of_rows, path_of, show, table

EXAMPLES = ("iris",) if TRIAL else ("faithful", "iris", "gvhd_cd3")


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The median."""
    times = []
    for _ in range(1 if TRIAL else repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(pd.Series(times).median())


def bic_table(frame: pd.DataFrame) -> list[float]:
    values = stats.zscore(frame.to_numpy(), ddof=1)
    models = [(1, "full"), *product(range(2, 7), ("tied", "full"))]
    options = {"n_init": 10, "tol": 1e-6, "max_iter": 1000, "random_state": 0}
    with warnings.catch_warnings(action="ignore"):
        return [GaussianMixture(k, covariance_type=form, **options).fit(values).bic(values) for k, form in models]


def peer() -> pd.DataFrame:
    rows = []
    for name in EXAMPLES:
        frame = table(name).select_dtypes("number")
        two, one = (seconds(partial(nlpmix_core.fit, frame, threads=threads), 5) for threads in (2, 1))
        rows.append((name, two, one, seconds(partial(bic_table, frame))))
    found = pd.DataFrame(rows, columns=["data", "two threads, s", "one thread, s", "scikit-learn, s"])
    found.loc[len(found)] = ["total", *found.iloc[:, 1:].sum()]
    found["share of peer (target 0.4)"] = found["two threads, s"] / found["scikit-learn, s"]
    found["one / two (target 1.7)"] = found["one thread, s"] / found["two threads, s"]
    return found


def sweep() -> pd.DataFrame:
    print(sweeps.vector_instructions())
    return sweeps.measure()


def size() -> pd.DataFrame:
    """Each in a process of its own, so that its peak memory is its own."""
    cases = ["faithful", "gvhd_cd3", "10000", "100000", *["political_blogs"] * path_of("political_blogs").exists()]
    commands = ([sys.executable, "-m", "benchmarks.speed", "--alone", case] for case in cases)
    return pd.DataFrame([json.loads(subprocess.check_output(command, cwd=ROOT)) for command in commands])


def alone(case: str) -> None:
    data = groups_of_rows(int(case), 4)[0] if case.isdecimal() else table(case)
    options = {"family": "binomial", "max_k": 4} if case == "political_blogs" else {}
    with interactive.peak_memory(os.getpid()) as peak:
        start = time.perf_counter()
        result = nlpmix_core.fit(data, rows="all", **options)
    print(json.dumps({"data": case, "k": result.k, "seconds": time.perf_counter() - start, "peak MB": round(peak[0])}))


PARTS = {"peer": peer, "sweep": sweep, "size": size} | interactive.PARTS

if __name__ == "__main__":
    if sys.argv[1:2] == ["--alone"]:
        alone(sys.argv[2])
    else:
        nlpmix_core.fit(table("faithful"), max_k=2)  # compiles
        nlpmix_core.fit(table("saxony"), max_k=2, family="binomial")
        for part in chosen(PARTS, "peer"):
            show(PARTS[part](), part)
