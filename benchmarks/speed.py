"""Every speed target. Name parts to run only those, as in `python -m benchmarks.speed peer sweep`."""

import json
import os
import subprocess
import sys
import time
import timeit
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product

import pandas as pd
from scipy import stats
from sklearn.mixture import GaussianMixture

import nlpmix_core
from benchmarks import interactive, peers, sweeps, wide
from benchmarks.tables import ROOT, TRIAL, chosen, groups_of_rows, path_of, show, table

EXAMPLES = ("iris",) if TRIAL else ("faithful", "iris", "gvhd_cd3")


def seconds(*works: Callable[[], object], repeats: int = 3) -> list[float]:
    """The median of each. They take turns, so that a busy spell on the machine slows all alike."""
    turns = [[timeit.timeit(work, number=1) for work in works] for _ in range(1 if TRIAL else repeats)]
    return pd.DataFrame(turns).median().tolist()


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
        rows.append((name, *seconds(partial(nlpmix_core.fit, frame, threads=2), partial(bic_table, frame))))
    return _with_ratio(rows, ["data", "nlpmix, s", "scikit-learn, s"], "share of peer (target 0.4)")


def threads() -> pd.DataFrame:
    tables = {name: table(name).select_dtypes("number") for name in EXAMPLES}
    tables["10,000 by 4"] = groups_of_rows(10_000, 4)[0]
    rows = [
        (name, *seconds(*(partial(nlpmix_core.fit, data, threads=count) for count in (1, 2)), repeats=7))
        for name, data in tables.items()
    ]
    return _with_ratio(rows, ["data", "one thread, s", "two threads, s"], "one / two (target 1.7)")


def _with_ratio(rows: list[tuple], headings: list[str], title: str) -> pd.DataFrame:
    found = pd.DataFrame(rows, columns=headings)
    found.loc[len(found)] = ["total", *found.iloc[:, 1:].sum()]
    return found.assign(**{title: found.iloc[:, 1] / found.iloc[:, 2]})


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


PARTS = {"peer": peer, "threads": threads, "sweep": sweep, "gaps": sweeps.measure_gaps, "size": size, "wide": wide.wide}
PARTS |= {"mclust": peers.mclust, "flowsom": peers.flowsom} | interactive.PARTS

if __name__ == "__main__":
    if sys.argv[1:2] == ["--alone"]:
        alone(sys.argv[2])
    else:
        nlpmix_core.fit(table("faithful"), max_k=2)  # compiles
        nlpmix_core.fit(table("saxony"), max_k=2, family="binomial")
        for part in chosen(PARTS, "peer"):
            show(PARTS[part](), part)
