"""Every reference value, and the agreement between seeds, at the default settings. Exits 1 on a miss.

With `--one-seed` it takes a fifth of the time.
"""

import sys
from typing import Any

import numpy as np
import pandas as pd

import nlpmix_core
from benchmarks.tables import TRIAL, reference, show, table
from nlpmix_core.priors.constants import beta_constant, normal_constant

SEEDS = range(1 if TRIAL or "--one-seed" in sys.argv else 5)
ANSWERS: tuple[tuple[str, dict[str, Any], int], ...] = (
    ("faithful", {}, 2),
    ("iris", {}, 3),
    ("galaxies", {}, 3),
    ("heavy_tails", {}, 3),
    ("gvhd_cd3", {}, 4),
    ("null100", {}, 1),
    ("crabs", {}, 4),
    ("heavy_tails", {"family": "normal,t"}, 3),
    ("product_binomial_four", {"family": "binomial"}, 4),
)


REPEATED_FILES = ("evidence", "loglik_floor", "evidence_brute_force")  # checked on every seed
WITH_EVIDENCE = frozenset(reference("evidence").data)
WITH_FLOORS = frozenset(reference("loglik_floor").data)


def beside(rows: pd.DataFrame, result: nlpmix_core.Result) -> pd.DataFrame:
    """Reference rows with the result's figures for the same model, and `ours` for the same prior."""
    if rows.empty:
        raise ValueError("There are no reference rows to compare with.")
    models = result.models.fillna({"covariance": ""}).drop(columns=["family", "g"])
    joined = rows.merge(models, how="left", on=["k", "covariance"], suffixes=("", "_ours"))
    if "prior" in joined:
        joined["ours"] = np.where(joined.prior == "mom", joined.log_evidence_mom, joined.log_evidence_local)
    return joined


def evidence_errors(name: str, result: nlpmix_core.Result) -> pd.Series:
    """Each error as a share of what the reference allows, as in the functions below."""
    rows = beside(reference("evidence").query("data == @name"), result)
    return (rows.ours - rows.log_evidence).abs() / rows.tolerance


def floor_errors(name: str, result: nlpmix_core.Result) -> pd.Series:
    rows = beside(reference("loglik_floor").query("data == @name"), result)
    return (rows.loglik - rows.loglik_ours).clip(lower=0) / 0.05


def brute_force_errors(family: str, seed: int = 0) -> pd.Series:
    errors = []
    for (name, columns), rows in (
        reference("evidence_brute_force").query("family == @family").groupby(["data", "columns"])
    ):
        counts = {"columns": columns.split(), "trials": "trials"} if columns else {}
        result = nlpmix_core.fit(table(name), family=family, max_k=3, standardize=False, seed=seed, **counts)
        rows = beside(rows, result)
        errors.append((rows.ours - rows.log_evidence).abs() / (0.15 + 2 * rows.se))
    return pd.concat(errors)


def constant_errors(rows: pd.DataFrame) -> pd.Series:
    ours = [
        normal_constant(row.k, row.p).log if row.prior == "normal" else beta_constant(row.k, row.p, row.g).log
        for row in rows.itertuples()
    ]
    return (ours - rows.log_c).abs() / (0.05 + 3 * rows.se)


def main() -> int:
    errors: dict[str, list[pd.Series]] = {"evidence": [], "log likelihood": []}
    answers = []
    for name, options, k in ANSWERS[: 1 if TRIAL else None]:
        results = [nlpmix_core.fit(table(name), seed=seed, **options) for seed in SEEDS]
        probabilities = np.array([result.by_k.prob_mom for result in results])
        stray = np.abs(probabilities - probabilities.mean(axis=0)).max()
        right = sum(result.k == k for result in results)
        answers.append((name, str(results[0].best.model), probabilities[:, k - 1].mean(), right, stray))
        if not options and name in WITH_EVIDENCE:
            errors["evidence"] += [evidence_errors(name, result) for result in results]
        if not options and name in WITH_FLOORS:
            errors["log likelihood"] += [floor_errors(name, result) for result in results]
    errors["brute force"] = [brute_force_errors(name, seed) for name in ("normal", "t", "binomial") for seed in SEEDS]
    errors["constants"] = [constant_errors(reference("constants")[: 3 if TRIAL else None])]
    shares = {name: pd.concat(parts) for name, parts in errors.items()}
    met = pd.DataFrame(
        [(name, len(share), int((share <= 1).sum()), share.max()) for name, share in shares.items()],
        columns=["reference", "checks", "met", "worst error / tolerance"],
    )
    agreement = pd.DataFrame(answers, columns=["data", "answer", "probability", "seeds right", "largest stray"])
    show(met, f"References, on {len(SEEDS)} seeds")
    show(agreement, f"Answers, on {len(SEEDS)} seeds")
    agreed = (agreement["seeds right"] == len(SEEDS)).all() and agreement["largest stray"].max() <= 0.05
    listed = len(SEEDS) * np.array([len(reference(name)) for name in REPEATED_FILES])
    none_left_out = TRIAL or np.array_equal(met.checks[: len(listed)], listed)
    return 0 if agreed and none_left_out and (met.checks == met.met).all() else 1


if __name__ == "__main__":
    raise SystemExit(main())
