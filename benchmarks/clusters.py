"""How often the clusters are right, and how fast, at the defaults. Name parts to run only those, as in `real small`."""

from concurrent.futures import Executor, ProcessPoolExecutor
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score

from benchmarks import peers
from benchmarks.clouds import CLOUDS, two_groups
from benchmarks.small_studies import GROUPS, small_study
from benchmarks.tables import THIRD_PARTY, TRIAL, chosen, path_of, show
from nlpmix_core.analysis.assignment import Assignment
from nlpmix_core.analysis.run import analyse_and_assign
from nlpmix_core.clusters.answer import Clusters
from nlpmix_core.files.table import table_from_frame
from nlpmix_core.preparation.recipe import Recipe
from nlpmix_core.results.settings import make_settings
from nlpmix_core.runtime.context import Context

SURE, FAIRLY_SURE, OFFERED = 0.9, 0.8, 0.05
STATED = {"under 40%": 0.0, "about 50%": 0.4, "about 70%": 0.6, "about 90%": 0.8, "over 97%": 0.97}  # each bin's start
SMALL_STUDIES, SMALL_STUDIES_SEED = 600, 2026
CLOUD_ROWS, CLOUD_REPEATS, PAIRS = (100, 300, 1000, 3000, 10_000), 3, 200
SHARE_OF_GAPS = 1 / 7
CARDS = ("faithful", "iris", "crabs", "galaxies", "gvhd_cd3", "heavy_tails")


def found(data: Any, **options: Any) -> tuple[Clusters, Assignment]:
    """The clusters that `fit` gives, without the paper's comparison, which they do not depend on."""
    settings = make_settings(comparison=False, **options)
    assignment = analyse_and_assign(table_from_frame(data), settings, Recipe(), Context(1))
    assert assignment.result.clusters
    return assignment.result.clusters, assignment


@cache
def _real_tables() -> pd.DataFrame:
    """With mclust's answers."""

    def read(folder: str, name: str) -> pd.DataFrame:
        return pd.read_csv(THIRD_PARTY / folder / name, sep="\t", dtype={"accepted_k": str}, index_col="table")

    return pd.concat(
        read(folder, "INDEX.tsv").join(read(folder, "MCLUST.tsv")).assign(folder=folder)
        for folder in ("real", "studies")
    )


def _scored(frame: pd.DataFrame, truth: np.ndarray, accepted: list[int]) -> dict[str, Any]:
    """A doubtful miss is a miss, and stragglers are one more label."""
    clusters, assignment = found(frame, columns=list(frame))
    rand = adjusted_rand_score(truth[assignment.selection.rows], assignment.units)
    return {
        "accepted": " ".join(map(str, accepted)),
        "count": clusters.count,
        "probability": clusters.probability,
        "doubtful": clusters.doubtful,
        "right": clusters.count in accepted,
        "offered": any(one.count in accepted and one.probability >= OFFERED for one in clusters.by_count),
        "rand": rand if len(set(truth)) > 1 else np.nan,
    }


def _score(name: str, share_of_gaps: float = 0.0) -> dict[str, Any]:
    entry = _real_tables().loc[name]
    frame = pd.read_csv(THIRD_PARTY / entry.folder / f"{name}.csv")
    truth = frame.pop("truth").astype(str).to_numpy()
    frame = frame.mask(np.random.default_rng(0).random(frame.shape) < share_of_gaps)
    return {"table": name} | _scored(frame, truth, list(map(int, entry.accepted_k.split())))


def _totals(method: str, scores: pd.DataFrame) -> dict[str, Any]:
    totals = {"method": method, "right": scores.right.sum(), "Rand": scores.rand.mean()}
    if "probability" in scores:
        totals["wrong at 90%"] = (~scores.right & (scores.probability >= SURE)).sum()
        totals["right count has 5%"] = scores.offered.sum()
        totals["right but doubtful"] = (scores.right & scores.doubtful).sum()
    return totals


def _show_calibration(scores: pd.DataFrame) -> None:
    stated = pd.cut(scores.probability, [*STATED.values(), 2], right=False, labels=list(STATED)).rename("stated")
    columns = {"answers": ("right", "size"), "mean stated": ("probability", "mean"), "right": ("right", "mean")}
    show(scores.groupby(stated, observed=True).agg(**columns).reset_index(), "How often each stated answer was right")


def real(pool: Executor) -> None:
    index = _real_tables()
    scores = pd.DataFrame(pool.map(_score, index.index))
    show(scores, "Real tables with known groups")
    totals = [_totals("nlpmix", scores)]
    for criterion in ("bic", "icl"):
        pairs = zip(index[f"mclust_{criterion}_k"], index.accepted_k, strict=True)
        right = [f"{k:g}" in accepted.split() for k, accepted in pairs]
        rand = index[f"mclust_{criterion}_ari"].where(index.labels > 1)
        totals.append(_totals(f"mclust, by {criterion.upper()}", pd.DataFrame({"right": right, "rand": rand})))
    show(pd.DataFrame(totals), f"Of {len(index)} tables")
    _show_calibration(scores)


def _small(number: int) -> dict[str, Any]:
    groups = GROUPS[number % len(GROUPS)]
    return _scored(*small_study(np.random.default_rng([SMALL_STUDIES_SEED, number]), groups), [groups])


def small(pool: Executor) -> None:
    scores = pd.DataFrame(pool.map(_small, range(SMALL_STUDIES)))
    sets = pd.DataFrame(_totals(f"set {number + 1}", one) for number, one in scores.groupby(scores.index // 120))
    mean = sets.drop(columns="method").mean().to_frame().T.assign(method="mean")
    show(pd.concat([sets, mean]), "Simulated small studies, in sets of 120")
    _show_calibration(scores)


def gaps(pool: Executor) -> None:
    names = _real_tables().query("folder == 'real'").index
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


def _gated(name: str, seed: int) -> dict[str, Any]:
    """F1 is the mean over the expert's populations, each matched to one cluster."""
    frame = pd.read_csv(THIRD_PARTY / "gated" / f"{name}.csv")
    truth = frame.pop("truth")
    clusters, assignment = found(frame, columns=list(frame), seed=seed)
    scored = (truth != "ungated").to_numpy()
    both = pd.crosstab(truth[scored].to_numpy(), assignment.units[scored]).to_numpy()
    f1 = 2 * both / (both.sum(axis=1, keepdims=True) + both.sum(axis=0))
    figures = {"populations": len(both), "clusters": clusters.count, "doubtful": clusters.doubtful}
    figures["Rand"] = adjusted_rand_score(truth[scored], assignment.units[scored])
    return {"table": name, "seed": seed, **figures, "F1": f1[linear_sum_assignment(-f1)].sum() / len(f1)}


def gated(pool: Executor) -> None:
    peer = pd.read_csv(THIRD_PARTY / "gated" / "FLOWSOM.tsv", sep="\t", index_col="table").add_prefix("FlowSOM ")
    scores = pd.DataFrame(pool.map(_gated, *zip(*product(peer.index, range(3)), strict=True)))
    default = scores[scores.seed == 0].drop(columns="seed").join(peer, on="table")
    show(default, "Against experts' gates")
    show(scores.groupby("seed")[["Rand", "F1"]].mean().reset_index(), "Means over the panels")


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


def timed(measure: Any, pool: Executor) -> None:
    show(measure(), measure.__doc__.splitlines()[0])


PARTS = {"real": real, "small": small, "gaps": gaps, "gated": gated, "wide": wide, "clouds": clouds, "seeds": seeds}
PARTS |= {measure.__name__: partial(timed, measure) for measure in (peers.mclust, peers.flowsom, peers.cold)}
NEED_THIRD_PARTY = ("real", "gaps", "gated", "wide")

if __name__ == "__main__":
    with ProcessPoolExecutor() as processes:
        for part in chosen(PARTS, "clouds"):
            if part in NEED_THIRD_PARTY and not THIRD_PARTY.is_dir():
                print(f"Skipped {part}: set NLPMIX_SHARED to the folder of third-party tables.")
            else:
                PARTS[part](processes)
