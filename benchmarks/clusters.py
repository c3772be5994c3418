"""How often the number of clusters is right, at the defaults. Name parts to run only those, as in `real clouds`."""

from concurrent.futures import Executor, ProcessPoolExecutor
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from benchmarks.clouds import CLOUDS, two_groups
from benchmarks.tables import THIRD_PARTY, TRIAL, chosen, path_of, show
from nlpmix_core.analysis.assignment import Assignment
from nlpmix_core.analysis.run import clusters_only
from nlpmix_core.clusters.answer import Clusters
from nlpmix_core.files.table import table_from_frame
from nlpmix_core.preparation.recipe import Recipe
from nlpmix_core.results.settings import make_settings
from nlpmix_core.runtime.context import Context

SURE, FAIRLY_SURE = 0.9, 0.8
CLOUD_ROWS, CLOUD_REPEATS, PAIRS = (100, 300, 1000, 3000, 10_000), 3, 200
SHARE_OF_GAPS = 1 / 7
CARDS = ("faithful", "iris", "crabs", "galaxies", "gvhd_cd3", "heavy_tails")


def found(data: Any, **options: Any) -> tuple[Clusters, Assignment]:
    """The clusters that `fit` gives, without waiting for the paper's comparison, which they do not depend on."""
    assignment = clusters_only(table_from_frame(data), make_settings(**options), Recipe(), Context(1))
    assert assignment.result.clusters
    return assignment.result.clusters, assignment


def _real_tables() -> pd.DataFrame:
    return pd.read_csv(THIRD_PARTY / "real" / "INDEX.tsv", sep="\t", dtype={"accepted_k": str}).set_index("table")


def _score(name: str, share_of_gaps: float = 0.0) -> dict[str, Any]:
    frame = pd.read_csv(THIRD_PARTY / "real" / f"{name}.csv")
    truth = frame.pop("truth").astype(str)
    frame = frame.mask(np.random.default_rng(0).random(frame.shape) < share_of_gaps)
    clusters, assignment = found(frame)
    rand = adjusted_rand_score(truth.iloc[assignment.selection.rows], assignment.units)
    accepted = _real_tables().accepted_k[name]
    return {
        "table": name,
        "accepted": accepted,
        "count": clusters.count,
        "probability": clusters.probability,
        "doubtful": clusters.doubtful,
        "right": str(clusters.count) in accepted.split(),
        "rand": rand if truth.nunique() > 1 else np.nan,
    }


def _totals(method: str, scores: pd.DataFrame) -> dict[str, Any]:
    sure_and_wrong = (~scores.right & (scores.probability >= SURE)).sum() if "probability" in scores else None
    return {"method": method, "right": scores.right.sum(), "wrong at 90%": sure_and_wrong, "Rand": scores.rand.mean()}


def real(pool: Executor) -> None:
    """A doubtful miss is a miss, and stragglers are one more label."""
    index = _real_tables()
    scores = pd.DataFrame(pool.map(_score, index.index))
    show(scores, "Real tables with known groups")
    totals = [_totals("nlpmix", scores)]
    peer = pd.read_csv(THIRD_PARTY / "real" / "MCLUST.tsv", sep="\t").set_index("table").loc[index.index]
    for criterion in ("bic", "icl"):
        pairs = zip(peer[f"mclust_{criterion}_k"], index.accepted_k, strict=True)
        right = [str(k) in accepted.split() for k, accepted in pairs]
        rand = peer[f"mclust_{criterion}_ari"].where(index.labels > 1)
        totals.append(_totals(f"mclust, by {criterion.upper()}", pd.DataFrame({"right": right, "rand": rand})))
    show(pd.DataFrame(totals), f"Of {len(index)} tables")


def gaps(pool: Executor) -> None:
    names = _real_tables().index
    whole, holed = (pd.DataFrame(pool.map(_score, names, [share] * len(names))) for share in (0, SHARE_OF_GAPS))
    changed = holed[whole["count"] != holed["count"]].assign(before=whole["count"])
    show(changed, f"With a seventh of the cells removed, {len(changed)} of {len(names)} counts change")
    show(pd.DataFrame([_totals("whole", whole), _totals("with gaps", holed)]), "In all")


def _cloud(case: tuple[str, int, int, int]) -> dict[str, Any]:
    shape, p, n, repeat = case
    clusters = found(CLOUDS[shape](np.random.default_rng([list(CLOUDS).index(shape), p, n, repeat]), n, p))[0]
    misled = clusters.count > 1 and clusters.probability >= FAIRLY_SURE and not clusters.doubtful
    return {"shape": shape, "one cluster": clusters.count == 1, "doubtful": clusters.doubtful, "misled": misled}


def _pair(seed: int) -> bool:
    clusters = found(two_groups(np.random.default_rng(seed), 200, 1 + seed % 5))[0]
    return clusters.count == 2 and not clusters.doubtful


def clouds(pool: Executor) -> None:
    """A table misleads if it gets several clusters at 80% or more, with no doubt."""
    cases = list(product(CLOUDS, range(1, 6), CLOUD_ROWS, range(CLOUD_REPEATS)))[: 1 if TRIAL else None]
    outcomes = pd.DataFrame(pool.map(_cloud, cases))
    by_shape = pd.concat([outcomes, outcomes.assign(shape="all")]).groupby("shape", sort=False).mean()
    show(by_shape.reset_index(), f"One cloud: shares of {len(cases)} tables")
    pairs = list(pool.map(_pair, range(1 if TRIAL else PAIRS)))
    print(f"\nTwo groups 4.5 standard deviations apart, found and not doubted: {sum(pairs)} of {len(pairs)}")


def _gated(name: str, options: dict[str, int]) -> dict[str, Any]:
    frame = pd.read_csv(THIRD_PARTY / "gated" / f"{name}.csv")
    truth = frame.pop("truth")
    clusters, assignment = found(frame, **options)
    scored = (truth != "ungated").to_numpy()
    both = pd.crosstab(truth[scored].to_numpy(), assignment.units[scored]).to_numpy()
    f_measures = (2 * both / (both.sum(axis=1, keepdims=True) + both.sum(axis=0))).max(axis=1)
    rand = adjusted_rand_score(truth[scored], assignment.units[scored])
    figures = {"components": clusters.components, "clusters": clusters.count, "Rand": rand, "least F": f_measures.min()}
    return {"table": name, "K": options.get("max_k", "default"), **figures}


def gated(pool: Executor) -> None:
    cases = product(("lymphoma", "mouse_lymphocytes"), ({}, {"max_k": 15}))
    show(pd.DataFrame(pool.map(_gated, *zip(*cases, strict=True))), "Against experts' gates")


def wide(pool: Executor) -> None:
    frame = pd.read_csv(THIRD_PARTY / "wide" / "tissues.csv")
    truth = frame.pop("truth")
    clusters, assignment = found(frame)
    print(f"\nTissues: {clusters.count} clusters, Rand index {adjusted_rand_score(truth, assignment.units):.3f}")
    noise = [found(np.random.default_rng(seed).normal(size=(100, 500)))[0].count for seed in range(20)]
    print(f"Noise, 100 rows by 500: one cluster in {noise.count(1)} of {len(noise)} tables")


def _by_count(name: str, seed: int) -> pd.Series:
    return pd.Series(
        {entry.count: entry.probability for entry in found(pd.read_csv(path_of(name)), seed=seed)[0].by_count}
    )


def seeds(pool: Executor) -> None:
    rows = []
    for name in CARDS:
        runs = pd.DataFrame(pool.map(_by_count, [name] * 5, range(5))).fillna(0)
        rows.append((name, runs.mean().idxmax(), runs.mean().max(), (runs.max() - runs.min()).max()))
    show(pd.DataFrame(rows, columns=["example", "clusters", "probability", "widest range"]), "Five seeds")


PARTS = {"real": real, "gaps": gaps, "gated": gated, "wide": wide, "clouds": clouds, "seeds": seeds}
NEED_THIRD_PARTY = ("real", "gaps", "gated", "wide")

if __name__ == "__main__":
    found(two_groups(np.random.default_rng(0), 50, 2))  # compiles, once for all processes
    with ProcessPoolExecutor() as processes:
        for part in chosen(PARTS, "clouds"):
            if part in NEED_THIRD_PARTY and not THIRD_PARTY.is_dir():
                print(f"Skipped {part}: set NLPMIX_SHARED to the folder of third-party tables.")
            else:
                PARTS[part](processes)
