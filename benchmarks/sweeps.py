"""One Gibbs sweep, compiled, against the same sweep in vectorised NumPy."""

import os
import re
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.tables import ROOT, groups_of_rows
from nlpmix_core.families.mixture import Sample
from nlpmix_core.families.protocol import PriorRequest, Shape
from nlpmix_core.families.registry import FAMILIES
from nlpmix_core.inference import chains, em
from nlpmix_core.inference.target import Target
from nlpmix_core.runtime.context import one_blas_thread

N, K, DOF, TRIALS = 10_000, 4, 4.0, 30
CASES = (("normal", 2, 25), ("normal", 4, 25), ("normal", 10, 12), ("t", 4, None), ("binomial", 8, None))


def _allocate(scores: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Scores are (k, n), so that every operation runs along the rows."""
    cumulative = np.exp(scores - scores.max(axis=0)).cumsum(axis=0)
    return (cumulative < rng.random(scores.shape[1]) * cumulative[-1]).sum(axis=0)


def numpy_elliptical(values: np.ndarray, labels: np.ndarray, heavy: bool) -> Callable[[], None]:
    """The conjugate sweep with unequal covariances: the peer is spared the non-local prior's extra step."""
    rng, columns, (n, p) = np.random.default_rng(0), np.ascontiguousarray(values.T), values.shape
    means = np.array([values[labels == j].mean(axis=0) for j in range(K)])
    roots = np.array([np.linalg.cholesky(np.linalg.inv(np.cov(values[labels == j].T))) for j in range(K)])
    weights = np.full(K, 1 / K)

    def sweep() -> None:
        white = roots.mT @ (columns - means[:, :, None])
        distances = np.einsum("kpn,kpn->kn", white, white)
        levels = np.log(weights) + np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        drawn = _allocate(
            levels[:, None] - ((DOF + p) / 2 * np.log1p(distances / DOF) if heavy else distances / 2), rng
        )
        scales = rng.standard_gamma((DOF + p) / 2, n) * 2 / (DOF + distances[drawn, np.arange(n)]) if heavy else None
        for j in range(K):
            rows = np.flatnonzero(drawn == j)
            own = values[rows]
            weighted = own if scales is None else own * scales[rows, None]
            mass, total = (len(rows) if scales is None else scales[rows].sum()) + 0.2, weighted.sum(axis=0)
            scatter = (p + 4) * np.eye(p) + weighted.T @ own - np.outer(total, total) / mass
            bartlett = np.tril(rng.standard_normal((p, p)), -1) + np.diag(
                np.sqrt(rng.chisquare(p + 4 + len(rows) - np.arange(p)))
            )
            roots[j] = np.linalg.cholesky(np.linalg.inv(scatter)) @ bartlett
            means[j] = total / mass + np.linalg.solve(roots[j].T, rng.standard_normal(p)) / np.sqrt(mass)
        weights[:] = rng.dirichlet(3 + np.bincount(drawn, minlength=K))

    return sweep


def numpy_binomial(values: np.ndarray, labels: np.ndarray) -> Callable[[], None]:
    rng, weights = np.random.default_rng(0), np.full(K, 1 / K)
    chances = np.array([values[labels == j].mean(axis=0) for j in range(K)]) / TRIALS

    def sweep() -> None:
        levels = np.log(weights) + TRIALS * np.log1p(-chances).sum(axis=1)
        members = _allocate(np.log(chances / (1 - chances)) @ values.T + levels[:, None], rng) == np.arange(K)[:, None]
        successes, sizes = members.astype(float) @ values, members.sum(axis=1)
        chances[:] = rng.beta(1 + successes, 1 + TRIALS * sizes[:, None] - successes)
        weights[:] = rng.dirichlet(3 + sizes)

    return sweep


def _microseconds(work: Callable[[], object], sweeps: int, calls: int) -> float:
    return min(timeit.repeat(work, number=calls, repeat=7)) / calls / sweeps * 1e6


def _sweep_microseconds(name: str, sample: Sample, labels: np.ndarray) -> float:
    family = FAMILIES[name](sample, DOF)
    shape = Shape(K, "unequal" if sample.trials is None else None)
    target = Target(family, shape, family.priors(PriorRequest(), 3.0)[0], np.random.default_rng(0))
    walker = em.from_labels(target, labels[family.order][None], 10)[0]
    return _microseconds(partial(chains.walk, target, walker, 1, 500), 500, 1)


def measure() -> pd.DataFrame:
    rows = []
    for name, p, wanted in CASES:
        values, labels = groups_of_rows(N, p)
        sample = Sample(stats.zscore(values))
        peer = numpy_elliptical(sample.values, labels, name == "t")
        if name == "binomial":
            counts = np.random.default_rng(0).binomial(TRIALS, stats.norm.cdf(sample.values / 2)).astype(float)
            sample, peer = Sample(counts, np.full((N, 1), float(TRIALS))), numpy_binomial(counts, labels)
        ours = _sweep_microseconds(name, sample, labels)
        with one_blas_thread():
            theirs = _microseconds(peer, 1, 50)
        rows.append((name, p, ours, theirs, theirs / ours, wanted))
    return pd.DataFrame(rows, columns=["family", "p", "ours, µs", "NumPy, µs", "ratio", "target"])


def measure_gaps() -> pd.DataFrame:
    """A sweep with a seventh of the cells missing, or a fifth of one column below a limit, over a complete one."""
    rows = []
    for n, p in ((200, 13), (1000, 5)):
        values, labels = groups_of_rows(n, p)
        values = stats.zscore(values)
        missing = np.random.default_rng(0).random((n, p)) < 1 / 7
        missing[missing.all(axis=1)] = False
        limits = np.append(np.quantile(values[:, 0], 0.2), np.full(p - 1, -np.inf))
        samples = [
            Sample(values),
            Sample(np.where(missing, np.nan, values)),
            Sample(np.maximum(values, limits), beyond=-(values < limits).astype(np.int8)),
        ]
        for name in ("normal", "t"):
            complete, gaps, limited = (_sweep_microseconds(name, sample, labels) for sample in samples)
            rows.append((name, n, p, complete, gaps / complete, limited / complete))
    return pd.DataFrame(rows, columns=["family", "n", "p", "complete, µs", "gaps, ratio", "limits, ratio"])


def vector_instructions() -> str:
    """Counted in a fresh compile, since numba cannot show the code that it loads from its cache."""
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"NLPMIX_KERNEL_CACHE": empty}
        return subprocess.check_output(
            [sys.executable, "-m", "benchmarks.sweeps"], cwd=ROOT, env=environment, text=True
        )


if __name__ == "__main__":
    for kind in ("normal", "binomial"):
        tiny = FAMILIES[kind](Sample(np.arange(6.0)[:, None], np.full((6, 1), 9.0)))
        one = Target(tiny, Shape(2, "equal"), tiny.priors(PriorRequest(), 3.0)[0], np.random.default_rng(0))
        chains.survey(one, np.zeros((0, one.size)))
        code = chains._survey.inspect_asm(chains._survey.signatures[-1])
        packed = re.findall(r"vf(?:n?madd|n?msub)\d+p[sd].*%([yz]mm)|fml[as]\s+(v)\d+\.", code)
        print(
            f"{kind}: {len(packed)} vector multiply-adds, on {sorted({''.join(found) for found in packed})} registers"
        )
