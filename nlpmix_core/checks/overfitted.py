"""The paper's other route to k: fit too many components, and count those that hold any rows."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nlpmix_core.comparison import warmup
from nlpmix_core.comparison.problem import Problem
from nlpmix_core.files.limits import MAX_K
from nlpmix_core.inference import em
from nlpmix_core.inference.starts import Starts
from nlpmix_core.inference.tempering import CHAINS, occupied_counts
from nlpmix_core.results.model import PRIOR_NAMES, Model
from nlpmix_core.results.result import Result
from nlpmix_core.runtime.context import Context, Progress
from nlpmix_core.runtime.stop import Stop

QS = (1.0, 0.01, 3e-8)
SECONDS = 4.0
LARGEST_SE = 0.1


@dataclass(frozen=True, eq=False)
class Overfitted:
    model: Model
    table: pd.DataFrame  # repulsion, q, se, then the probability of each number of occupied components

    @property
    def warning(self) -> str | None:
        if self.table.se.max() <= LARGEST_SE:
            return None
        return "The chains disagree in the rows with a large error, so those probabilities are rough."


def overfitted(problem: Problem, result: Result, context: Context) -> Overfitted:
    """With the answer's family and covariance form, and at least two components to spare."""
    model = replace(result.best.model, k=min(max(result.settings.max_k, result.k + 2), MAX_K, result.n))
    warmup.ensure_compiled(model.family, context, complete=problem.sample.complete)
    context.tell(Progress(f"Sampling mixtures of {model.k} components", 0.3))
    with context.pool() as pool:
        tables = list(pool.map(lambda name: _under(problem, model, name, context.stop), PRIOR_NAMES))
    return Overfitted(model, pd.concat(tables, ignore_index=True))


def _under(problem: Problem, model: Model, name: str, stop: Stop) -> pd.DataFrame:
    target = problem.target(model, name, "overfitted", stop)
    starts, values = em.from_labels(target, Starts(target.family).scattered(model.k, 4 * CHAINS, target.rng), 30)
    counts = occupied_counts(target, starts[np.argsort(-values)[:CHAINS]], QS, SECONDS)
    shares = (counts[..., None] == np.arange(1, model.k + 1)).mean(axis=2)  # (q, chain, number occupied)
    errors = shares.std(axis=1, ddof=1).max(axis=1) / np.sqrt(CHAINS)
    described = pd.DataFrame({"repulsion": name == "mom", "q": QS, "se": errors})
    return pd.concat([described, pd.DataFrame(shares.mean(axis=1), columns=range(1, model.k + 1))], axis=1)
