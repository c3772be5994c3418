"""A simulation study: how often each method finds a design's true number of groups, as the sample grows."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import softmax

from nlpmix_core.analysis.fitting import warmup
from nlpmix_core.analysis.fitting.problem import PRIOR_NAMES
from nlpmix_core.analysis.run import analyse
from nlpmix_core.analysis.settings import Settings
from nlpmix_core.errors import InputError
from nlpmix_core.preparation.recipe import Recipe
from nlpmix_core.runtime.context import Context, Progress
from nlpmix_core.runtime.workers import run_all
from nlpmix_core.teaching.designs import Design

METHODS = ("mom", "local", "bic", "aic", "sbic", "sbic_half")
FEWEST_ROWS, MOST_ROWS, MOST_REPLICATES = 10, 100_000, 10_000
Record = tuple[int, int, str, bool, float, float]


@dataclass(frozen=True, eq=False)
class Study:
    design: Design
    settings: Settings
    sizes: tuple[int, ...]
    replicates: int

    def __post_init__(self) -> None:
        if not self.sizes or not all(FEWEST_ROWS <= n <= MOST_ROWS for n in self.sizes):
            raise InputError(f"Choose at least one sample size, each from {FEWEST_ROWS} to {MOST_ROWS:,}.")
        if not 1 <= self.replicates <= MOST_REPLICATES:
            raise InputError(f"The replicates must number from 1 to {MOST_REPLICATES:,}.")
        if self.settings.counted != self.design.settings.counted:
            raise InputError("Counts need the binomial family, and measurements normal or t. Choose one that suits.")
        k, p = self.design.mixture.means.shape
        if p == 1 and 0 < self.design.trials < 2 * k - 1:
            raise InputError(f"No method can tell {k} groups apart with under {2 * k - 1} trials. Give more trials.")
        if self.settings.max_k < self.design.mixture.k:
            raise InputError(f"The design has {self.design.mixture.k} groups. Try at least that many.")


@dataclass(frozen=True, eq=False)
class Findings:
    study: Study
    records: tuple[Record, ...] = ()
    failures: tuple[str, ...] = ()

    @property
    def done(self) -> int:
        return len({record[:2] for record in self.records}) + len(self.failures)

    @property
    def planned(self) -> int:
        return len(self.study.sizes) * self.study.replicates

    def summary(self) -> pd.DataFrame:
        """For each method and n. Only the priors and BIC have probabilities; BIC's treat it as a log evidence."""
        names = ["n", "replicate", "method", "right", "probability", "expected_k"]
        grouped = pd.DataFrame(sorted(self.records), columns=names).groupby(["method", "n"])
        table = grouped[names[3:]].mean().assign(replicates=grouped.size()).reset_index()
        return table.sort_values("method", key=lambda names: names.map(METHODS.index), kind="stable", ignore_index=True)


def run_study(study: Study, context: Context, scheduler: str | None = None) -> Findings:
    """Progress reports carry the findings so far. All sizes fill in together."""
    tasks = ((study, n, replicate) for replicate in range(study.replicates) for n in study.sizes)
    findings = Findings(study)
    context.tell(Progress("Simulating"))
    if not scheduler:
        warmup.ensure_compiled(study.settings.families[0], context)
    for _, outcome in run_all(_replicate, tasks, context, scheduler):
        if isinstance(outcome, Exception):
            findings = replace(findings, failures=(*findings.failures, str(outcome)))
        else:
            findings = replace(findings, records=(*findings.records, *outcome))
        message = f"Analysed {findings.done:,} of {findings.planned:,} simulated tables"
        context.tell(Progress(message, findings.done / findings.planned, partial=findings))
    if not findings.records:
        raise InputError(f"No simulated table could be analysed. {findings.failures[0]}")
    return findings


def _replicate(task: tuple[Study, int, int], context: Context) -> list[Record]:
    study, n, replicate = task
    design, truth = study.design, study.design.mixture.k
    table = design.draw(n, (study.settings.seed, n, replicate))
    result = analyse(table, design.fitted_with(study.settings), Recipe(), context)
    by_k, records = result.by_k, []
    posteriors = {name: by_k[f"prob_{name}"].to_numpy() for name in PRIOR_NAMES}
    posteriors["bic"] = softmax(by_k["bic"].fillna(-1e300))
    for method in METHODS:
        if method in result.selected:
            k, chances = result.selected[method].model.k, posteriors.get(method)
            probability = np.nan if chances is None else float(chances @ (by_k.index == truth))
            expected = float(k if chances is None else chances @ by_k.index)
            records.append((n, replicate, method, k == truth, probability, expected))
    return records
