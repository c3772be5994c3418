"""Tables with far more columns than rows, from the file to the result."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.processes import run_nlpmix
from benchmarks.tables import THIRD_PARTY, TRIAL

ROWS, COLUMNS, CLUSTERS = 200, 8 if TRIAL else 20_000, 4
AIRWAY = THIRD_PARTY / "wide" / "airway_counts.csv.gz"


def wide() -> pd.DataFrame:
    """The targets for the RNA-seq counts are 15 s and 1,000 MB."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "wide.csv")
        _expression_levels().to_csv(path, index=False, float_format="%.3f")
        runs = {f"{ROWS} by {COLUMNS:,}": run_nlpmix("fit", path)}
    if AIRWAY.exists():
        runs["RNA-seq, 64,102 genes"] = run_nlpmix("fit", AIRWAY, "--transpose", "--no-comparison")
    rows = [(name, run.seconds, run.peak_megabytes, run.printed.partition("\n")[0]) for name, run in runs.items()]
    return pd.DataFrame(rows, columns=["table", "seconds", "peak MB", "says"])


def _expression_levels() -> pd.DataFrame:
    """Each cluster shifts its own twentieth of the columns."""
    rng = np.random.default_rng(0)
    shifts = rng.normal(0, 2, (CLUSTERS, COLUMNS)) * (rng.random((CLUSTERS, COLUMNS)) < 0.05)
    levels = rng.uniform(6, 12, COLUMNS) + shifts[np.arange(ROWS) % CLUSTERS] + rng.normal(size=(ROWS, COLUMNS))
    return pd.DataFrame(levels).add_prefix("gene_")
