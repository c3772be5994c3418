"""Where the benchmarks and the tests find their data."""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
# Third-party files that may not ship with the project: real FCS files and the political blogs.
THIRD_PARTY = Path(os.environ.get("NLPMIX_SHARED", ROOT.parent / "shared"))
# A trial runs a benchmark on very little, to show that it works. Its figures mean nothing.
TRIAL = "--trial" in sys.argv


def chosen(parts: dict, in_a_trial: str) -> list[str]:
    """The parts named on the command line, or else all."""
    return [in_a_trial] if TRIAL else sys.argv[1:] or list(parts)


def path_of(name: str) -> Path:
    folders = (ROOT / "sample_data", ROOT / "tests" / "tables", THIRD_PARTY / "data")
    paths = [folder / f"{name}.csv" for folder in folders]
    return next((path for path in paths if path.exists()), paths[-1])


def table(name: str) -> pd.DataFrame:
    return pd.read_csv(path_of(name))


def reference(name: str) -> pd.DataFrame:
    return pd.read_csv(ROOT / "tests" / "reference" / f"{name}.csv").fillna({"covariance": "", "columns": ""})


def show(frame: pd.DataFrame, title: str) -> None:
    print(f"\n{title}\n{frame.to_string(index=False, float_format=lambda value: f'{value:.3f}')}", flush=True)


def groups_of_rows(n: int, p: int, k: int = 4) -> tuple[np.ndarray, np.ndarray]:
    """Rows from k round Normal groups of different widths, and each row's group."""
    rng = np.random.default_rng(0)
    centres, labels = rng.normal(0, 3, (k, p)), rng.integers(k, size=n)
    return centres[labels] + rng.normal(size=(n, p)) * (0.6 + 0.3 * labels[:, None]), labels
