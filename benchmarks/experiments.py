"""Experiments: how often one with no effect reports one, and what many large files cost. Parts: `null`, `files`."""

import json
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import flowio
import numpy as np
import pandas as pd

import nlpmix_core
from benchmarks.processes import run_nlpmix
from benchmarks.tables import TRIAL, chosen, show
from nlpmix_core.files.fcs.writer import write_fcs
from nlpmix_core.files.table import Channel

EXPERIMENTS = 2 if TRIAL else 600
FILES, EVENTS, CHANNELS, POPULATIONS = (10, 20, 40), 250_000, 12, 6


def simulated_experiment(rng: np.random.Generator, paired: bool, effect: float = 0.0) -> pd.DataFrame:
    """Wells differ in size and in their shares, and so do donors. `effect` adds to one cluster's log odds."""
    clusters, replicates, conditions = rng.integers(2, 7), rng.integers(3, 7), rng.integers(2, 4)
    centres = 8 * np.column_stack([np.arange(clusters), *rng.normal(0, 0.5, (2, clusters))])
    usual, between_wells = np.log(rng.dirichlet(np.full(clusters, 4))), rng.uniform(0.1, 0.5)
    donors = rng.normal(0, 0.5, (replicates, clusters)) * paired
    wells = []
    for condition, replicate in np.ndindex(conditions, replicates):
        odds = np.exp(usual + donors[replicate] + rng.normal(0, between_wells, clusters))
        odds[0] *= np.exp(effect * (condition > 0))
        labels = rng.choice(clusters, rng.integers(80, 500), p=odds / odds.sum())
        cells = pd.DataFrame(centres[labels] + rng.normal(size=(len(labels), 3)), columns=["a", "b", "c"])
        described = {"Condition": f"drug {condition}", "Donor" if paired else "Replicate": replicate + 1}
        wells.append(cells.assign(**described))
    return pd.concat(wells, ignore_index=True)


def _reports_a_change(number: int, effect: float) -> dict[str, Any]:
    paired = bool(number % 2)
    frame = simulated_experiment(np.random.default_rng([7, number]), paired, effect)
    shares = nlpmix_core.fit(frame, comparison=False, threads=1).to_dict()["shares"]
    assert bool(shares["pair"]) == paired
    reported = any(one["p_adjusted"] is not None and one["p_adjusted"] < 0.05 for one in shares["clusters"])
    return {"effect": effect, "design": "paired" if paired else "unpaired", "reports a change": reported}


def null() -> pd.DataFrame:
    """From the rows to the verdict, with no option. The target with no effect is at most 7%."""
    cases = [(number, 0.0) for number in range(EXPERIMENTS)] + [(number, 1.0) for number in range(EXPERIMENTS // 6)]
    with ProcessPoolExecutor() as pool:
        found = pd.DataFrame(pool.map(_reports_a_change, *zip(*cases, strict=True)))
    both = pd.concat([found, found.assign(design="all")]).groupby(["effect", "design"])["reports a change"]
    return both.agg(experiments="size", share_that_report_a_change="mean").reset_index()


def _write_sample(path: Path, number: int) -> None:
    """Twelve fluorescence channels with a spillover matrix, so all are compensated and transformed."""
    centres = np.random.default_rng(0).normal(0, 3, (POPULATIONS, CHANNELS))
    rng, spill = np.random.default_rng(number), np.eye(CHANNELS) + 0.05 * np.eye(CHANNELS, k=1)
    labels = rng.choice(POPULATIONS, EVENTS, p=rng.dirichlet(np.full(POPULATIONS, 30)))
    values = 150 * np.sinh((centres[labels] + rng.normal(size=(EVENTS, CHANNELS))) / 2.5 + 2) @ spill
    names = [f"FL{channel + 1}-A" for channel in range(CHANNELS)]
    keywords = {"$SPILLOVER": ",".join([str(CHANNELS), *names, *map(str, spill.ravel())])}
    path.write_bytes(write_fcs([Channel(name) for name in names], list(values.T), keywords))


def files() -> pd.DataFrame:
    """The targets for forty files are 90 s and 1,500 MB. The peer is FlowIO, which only reads them."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{('control', 'treated')[number % 2]}_{number}.fcs") for number in range(max(FILES))]
        for number, path in enumerate(paths):
            _write_sample(path, number)
        for count in FILES:
            run, start = run_nlpmix("fit", *paths[:count], "--no-comparison", "--json"), time.perf_counter()
            for path in paths[:count]:
                flowio.FlowData(str(path)).as_array()
            labelled = sum(sample["rows"] for sample in json.loads(run.printed)["samples"])
            rows.append((count, labelled, run.seconds, run.seconds / (time.perf_counter() - start), run.peak_megabytes))
    return pd.DataFrame(rows, columns=["files", "events labelled", "seconds", "times FlowIO's reading", "peak MB"])


PARTS = {"null": null, "files": files}

if __name__ == "__main__":
    for part in chosen(PARTS, "null"):
        show(PARTS[part](), part)
