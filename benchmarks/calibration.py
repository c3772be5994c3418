"""Whether the comparison's probabilities and standard errors mean what they say. Exits 1 on a miss.

The prior is drawn here from its definition, with none of the package's code, so that a fault there cannot cancel.
Name parts to run only those: `probabilities`, `errors`.
"""

import warnings
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import cache, partial
from itertools import combinations, pairwise, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import nlpmix_core
from benchmarks.references import beside
from benchmarks.tables import TRIAL, chosen, reference, show, table

# Only the components are scored here. It is set on import, so that the workers have it too.
warnings.simplefilter("ignore", nlpmix_core.DoubtfulAnswer)

TABLES, ROWS, MAX_K, TRIALS, POOL = 1 if TRIAL else 250, 25, 3, 12, 400_000
SEEDS = 30
BINS = (0, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1.0001)
LARGEST_Z = 3.5  # among some 40 bins
# Family, columns, degrees of freedom.
CASES: tuple[tuple[str, int, Any], ...] = (
    ("normal", 1, 4),
    ("normal", 2, 4),
    ("t", 2, 4),
    ("t", 1, "learn"),
    ("binomial", 1, 4),
    ("binomial", 3, 4),
)
BETA_G = 4.0
REPEATED: tuple[tuple[str, dict[str, Any]], ...] = (
    ("faithful", {}),
    ("iris", {}),
    ("galaxies", {}),
    ("null100", {}),
    ("gvhd_cd3", {}),
    ("galaxies", {"family": "t"}),
    ("faithful", {"family": "t", "dof": "learn"}),
    ("binomial_four", {"family": "binomial"}),
    ("product_binomial_four", {"family": "binomial"}),
)


@cache
def _repelled(counted: bool, k: int, p: int) -> np.ndarray:
    """Sets of k points, resampled in proportion to the product of their squared distances."""
    rng, shape = np.random.default_rng([k, p]), (POOL, k, p)
    points = rng.beta(BETA_G / 2, BETA_G / 2, shape) if counted else rng.standard_normal(shape)
    weights = np.ones(POOL)
    for i, j in combinations(range(k), 2):
        weights *= ((points[:, i] - points[:, j]) ** 2).sum(axis=1)
    return points[rng.choice(POOL, 5000, p=weights / weights.sum())]


class Drawn(NamedTuple):
    values: np.ndarray
    weights: np.ndarray


def draw_table(family: str, p: int, dof: Any, prior: str, rng: np.random.Generator) -> Drawn:
    k, local = int(rng.integers(1, MAX_K + 1)), prior == "local"
    weights = rng.dirichlet(np.full(k, 1 if local else 3))
    labels = rng.choice(k, ROWS, p=weights)
    points = rng.choice(_repelled(family == "binomial", k, p))
    if family == "binomial":
        return Drawn(rng.binomial(TRIALS, (rng.random((k, p)) if local else points)[labels]), weights)
    while dof == "learn":
        drawn = rng.gamma(2, 10)
        dof = drawn if drawn >= 1 else dof
    g = 2 / stats.chi2.ppf(0.05, p + 2) * (dof / (dof + p + 1) if family == "t" else 1)
    precisions = stats.wishart(p + 4, np.eye(p) / (p + 4)).rvs(k, rng).reshape(k, p, p)
    if rng.random() < 0.5:
        precisions[:] = precisions[0]
    roots = np.linalg.cholesky(np.linalg.inv(precisions))
    if local:
        g *= stats.chi2.ppf(0.95, p + 2) / stats.chi2.ppf(0.95, p)
        means = np.sqrt(g) * np.einsum("kab,kb->ka", roots, rng.standard_normal((k, p)))
    else:
        means = points @ np.linalg.cholesky(g * np.linalg.inv(precisions.mean(axis=0))).T
    noise = np.einsum("nab,nb->na", roots[labels], rng.standard_normal((ROWS, p)))
    values = means[labels] + noise / (np.sqrt(rng.chisquare(dof, (ROWS, 1)) / dof) if family == "t" else 1)
    return Drawn(values, weights)


def forecast(case: tuple[str, int, Any], prior: str, seed: int) -> tuple[int, np.ndarray]:
    """The true k, and the probability given to each k."""
    family, p, dof = case
    drawn = draw_table(family, p, dof, prior, np.random.default_rng([seed, CASES.index(case), len(prior)]))
    options = {"trials": TRIALS, "g": BETA_G} if family == "binomial" else {"dof": dof, "standardize": False}
    frame = pd.DataFrame(drawn.values).add_prefix("x")
    result = nlpmix_core.fit(frame, columns=list(frame), family=family, max_k=MAX_K, seed=seed, threads=1, **options)
    return len(drawn.weights), result.by_k[f"prob_{prior}"].to_numpy()


def reliability(forecasts: list[tuple[int, np.ndarray]]) -> pd.DataFrame:
    truths, given = map(np.array, zip(*forecasts, strict=True))
    came_true, rows = truths[:, None] == np.arange(1, MAX_K + 1), []
    for low, high in pairwise(BINS):
        inside = (low <= given) & (given < high)
        if inside.any():
            # At most one k is true in a table, so a bin's hits there are one Bernoulli trial.
            chances = (given * inside).sum(axis=1)
            z = (came_true[inside].sum() - chances.sum()) / np.sqrt((chances * (1 - chances)).sum() + 0.25)
            rows.append((f"{low:g} to {high:.2g}", inside.sum(), given[inside].mean(), came_true[inside].mean(), z))
    return pd.DataFrame(rows, columns=["bin", "count", "stated", "observed", "z"])


def probabilities(pool: Executor) -> bool:
    pooled: dict[tuple[str, str], list] = {}
    for case, prior in product(CASES[: 1 if TRIAL else None], ("mom", "local")):
        pooled.setdefault((case[0], prior), []).extend(pool.map(partial(forecast, case, prior), range(TABLES)))
    worst = 0.0
    for (family, prior), forecasts in pooled.items():
        show(bins := reliability(forecasts), f"{family}, {prior} prior, {len(forecasts)} tables")
        worst = max(worst, bins.z.abs().max())
    return worst < LARGEST_Z


def _scores(name: str, options: dict[str, Any], pool: Executor) -> pd.DataFrame:
    """Each estimate's distance from the other seeds' mean, weighted by precision, in standard errors."""
    runs = [pool.submit(nlpmix_core.fit, table(name), seed=seed, threads=1, **options) for seed in range(SEEDS)]
    rows = pd.DataFrame(
        (f"{fit.model} {prior}", evidence.log, evidence.se, bool(evidence.warnings))
        for run in runs
        for fit in run.result().fits
        for prior, evidence in fit.evidence.items()
        if evidence.se
    ).set_axis(["model", "log", "se", "flagged"], axis=1)
    sums = pd.DataFrame({"weight": rows.se**-2, "weighted": rows.log * rows.se**-2})
    others = sums.groupby(rows.model).transform("sum") - sums
    return rows.assign(z=(rows.log - others.weighted / others.weight) / np.sqrt(rows.se**2 + 1 / others.weight))


def _brute_force_scores(pool: Executor) -> pd.DataFrame:
    """The same against values found with no Markov chain, which would also show a bias."""
    parts = []
    for (family, name, columns), rows in reference("evidence_brute_force").groupby(["family", "data", "columns"]):
        options = {"columns": columns.split(), "trials": "trials"} if columns else {}
        options |= {"family": family, "max_k": 3, "standardize": False, "threads": 1}
        for run in [pool.submit(nlpmix_core.fit, table(name), seed=seed, **options) for seed in range(SEEDS)]:
            joined = beside(rows[rows.k > 1], run.result())
            se = np.hypot(joined.se, np.where(joined.prior == "mom", joined.se_mom, joined.se_local))
            parts.append(pd.DataFrame({"z": (joined.ours - joined.log_evidence) / se, "flagged": False}))
    return pd.concat(parts)


def errors(pool: Executor) -> bool:
    scores = {" ".join([name, *options.values()]): _scores(name, options, pool) for name, options in REPEATED}
    scores["tiny tables, against brute force"] = _brute_force_scores(pool)
    scores["all"] = pd.concat(scores.values())
    coverage = pd.DataFrame(
        [
            (name, len(s), (s.z.abs() <= 2).mean(), (s.z.abs() > 4).mean(), s.flagged.mean())
            for name, s in scores.items()
        ],
        columns=["data", "estimates", "within 2 errors", "beyond 4", "flagged"],
    )
    show(coverage, f"Standard errors, on {SEEDS} seeds")
    return bool(coverage["within 2 errors"].min() >= 0.92)


PARTS = {"probabilities": probabilities, "errors": errors}

if __name__ == "__main__":
    with ProcessPoolExecutor() as processes:
        held = [PARTS[part](processes) for part in chosen(PARTS, "probabilities")]
    raise SystemExit(not all(held))
