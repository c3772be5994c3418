"""A simulation study: how often a design's true numbers of clusters and components are found, as the sample grows."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtr, softmax

from nlpmix_core.analysis.run import analyse
from nlpmix_core.comparison import warmup
from nlpmix_core.errors import InputError
from nlpmix_core.preparation.recipe import Recipe
from nlpmix_core.results.model import PRIOR_NAMES
from nlpmix_core.results.result import METHOD_TITLES, Result
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.context import Context, Progress
from nlpmix_core.runtime.workers import run_all
from nlpmix_core.teaching.designs import Design
from nlpmix_core.words import joined

METHODS = ("mom", "local", "bic", "aic", "sbic", "sbic_half")
_NAMES = {"mom": "the non-local prior", "local": "the local prior", "bic": "BIC", "aic": "AIC"}
# Why each wins: where the others find too many components, and where they find too few.
_WHY_BEST = {
    "mom": (
        "The non-local prior rules out a spare component that sits close to a real one.",
        "The non-local prior expects components about this far apart, so it charges little for them.",
    ),
    "bic": (
        "BIC charges more for each parameter as the rows grow, which keeps spare components out.",
        "BIC assumes nothing about how far apart components lie, so it does not penalise these.",
    ),
    "local": (
        "The local prior let close components in, while its price for parameters kept most spare ones out.",
        "The local prior does not penalise close components, and these are close.",
    ),
    "aic": (
        "AIC's charge for each parameter was enough here to keep spare components out.",
        "AIC charges least for each parameter, which pays when the true components are hard to see. Try a design of "
        "one component to see what that costs.",
    ),
}
_SIGN_TEST_LEVEL = 0.05
FEWEST_ROWS, MOST_ROWS, MOST_REPLICATES = 10, 100_000, 10_000


class Record(NamedTuple):
    """What one method said of one table's components. `probability` is that of the true number."""

    n: int
    replicate: int
    method: str
    right: bool
    probability: float
    expected_k: float


class ClusterRecord(NamedTuple):
    """The same, for the table's clusters."""

    n: int
    replicate: int
    right: bool
    probability: float
    expected_count: float
    doubtful: bool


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
        if self.settings.kind is not self.design.settings.kind:
            raise InputError("Counts need the binomial family, and measurements normal or t. Choose one that suits.")
        k, p = self.design.mixture.means.shape
        if p == 1 and 0 < self.design.trials < 2 * k - 1:
            raise InputError(
                f"No method can tell {k} components apart with under {2 * k - 1} trials. Give more trials."
            )
        if self.settings.max_k < self.design.mixture.k:
            raise InputError(f"The design has {self.design.mixture.k} components. Try at least that many.")


@dataclass(frozen=True, eq=False)
class StudyOutcome:
    study: Study
    records: tuple[Record, ...] = ()
    failures: tuple[str, ...] = ()
    clusters: tuple[ClusterRecord, ...] = ()

    @property
    def done(self) -> int:
        return len(self.clusters) + len(self.failures)

    @property
    def planned(self) -> int:
        return len(self.study.sizes) * self.study.replicates

    def summary(self) -> pd.DataFrame:
        """For each method and n. Only the priors and BIC have probabilities; BIC's treat it as a log evidence."""
        table = _means(pd.DataFrame(sorted(self.records)), ["method", "n"])
        return table.sort_values("method", key=lambda names: names.map(METHODS.index), kind="stable", ignore_index=True)

    def verdict(self) -> str:
        """How often each method was right, over all sizes."""
        right = pd.DataFrame(self.records).groupby("method")["right"].mean()
        shares = ", ".join(f"{METHOD_TITLES[name]} {right[name]:.0%}" for name in METHODS if name in right)
        found = sum(record.right for record in self.clusters)
        return (
            f"The number of clusters was right in {found:,} of {len(self.clusters):,} tables. "
            f"The number of components was right this often: {shares}."
        )

    def best_method(self) -> str:
        """Which method found the true number of components most often, and why."""
        records = pd.DataFrame(record for record in self.records if record.method in _WHY_BEST)
        right = records.pivot(index=["n", "replicate"], columns="method", values="right").astype(float)
        shares = right.mean().sort_values(ascending=False, kind="stable")
        winner, loser = shares.index[0], shares.index[-1]
        behind = [name for name in shares.index if _is_behind(right[name], right[winner])]
        if not behind:
            return f"The methods did about equally well in these {len(right):,} tables. More tables may part them."
        close = [_NAMES[name] for name in shares.index[1:] if name not in behind]
        worst = [name for name in behind if not _is_behind(right[loser], right[name])] or [loser]
        ours = f" The non-local prior was right in {shares['mom']:.0%}." * ("mom" in behind and "mom" not in worst)
        too_many = records.loc[records["method"] == loser, "expected_k"].mean() > self.study.design.mixture.k
        if "mom" in behind and not too_many:
            ours += " The non-local prior takes close components to be rare, so it needs more rows to find them."
        losers = joined(f"{_NAMES[name]} ({shares[name]:.0%})" for name in worst)
        return (
            f"{_capitalised(_NAMES[winner])} did best at counting components ({shares[winner]:.0%} right, over all "
            f"sizes){f', with {joined(close)} within chance of it' if close else ''}. "
            f"{_capitalised(losers)} did worst, by finding too "
            f"{'many' if too_many else 'few'} components. {_WHY_BEST[winner][not too_many]}{ours}"
        )

    def cluster_summary(self) -> pd.DataFrame:
        """For each n. A doubtful answer is still right or wrong."""
        return _means(pd.DataFrame(sorted(self.clusters)), ["n"])


def _is_behind(right: pd.Series, best: pd.Series) -> bool:
    """By a one-sided sign test, on the tables where only one of the two methods is right."""
    won, lost = int((right > best).sum()), int((right < best).sum())
    return lost > 0 and bool(bdtr(won, won + lost, 0.5) < _SIGN_TEST_LEVEL)


def _capitalised(words: str) -> str:
    return words[0].upper() + words[1:]


def run_study(study: Study, context: Context, scheduler: str | None = None) -> StudyOutcome:
    """Progress reports carry the findings so far. All sizes fill in together."""
    tasks = ((study, n, replicate) for replicate in range(study.replicates) for n in study.sizes)
    findings = StudyOutcome(study)
    context.tell(Progress("Simulating"))
    if not scheduler:
        warmup.ensure_compiled(study.settings.families[0], context)
    for _, outcome in run_all(_replicate, tasks, context, scheduler):
        if isinstance(outcome, Exception):
            findings = replace(findings, failures=(*findings.failures, str(outcome)))
        else:
            records, clusters = outcome
            findings = replace(findings, records=(*findings.records, *records), clusters=(*findings.clusters, clusters))
        message = f"Analysed {findings.done:,} of {findings.planned:,} simulated tables"
        context.tell(Progress(message, findings.done / findings.planned, partial=findings))
    if not findings.records:
        raise InputError(f"No simulated table could be analysed. {findings.failures[0]}")
    return findings


def _means(records: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    grouped = records.drop(columns="replicate").groupby(by)
    return grouped.mean().assign(replicates=grouped.size()).reset_index()


def _replicate(task: tuple[Study, int, int], context: Context) -> tuple[list[Record], ClusterRecord]:
    study, n, replicate = task
    design = study.design
    table = design.draw(n, (study.settings.seed, n, replicate))
    result = analyse(table, design.fitted_with(study.settings), Recipe(), context)
    records = [
        Record(n, replicate, method, *_score_components(result, method, design.mixture.k))
        for method in METHODS
        if method in result.selected
    ]
    return records, ClusterRecord(n, replicate, *_score_clusters(result, design.clusters))


def _score_components(result: Result, method: str, truth: int) -> tuple[bool, float, float]:
    k = result.selected[method].model.k
    by_k = result.by_k
    if method in PRIOR_NAMES:
        chances = by_k[f"prob_{method}"].to_numpy()
    elif method == "bic":
        chances = softmax(by_k["bic"].fillna(-1e300))
    else:
        return k == truth, np.nan, float(k)
    return k == truth, float(chances @ (by_k.index == truth)), float(chances @ by_k.index)


def _score_clusters(result: Result, truth: int) -> tuple[bool, float, float, bool]:
    clusters = result.clusters
    assert clusters
    chances = {entry.count: entry.probability for entry in clusters.by_count}
    expected = sum(count * chance for count, chance in chances.items())
    return clusters.count == truth, chances.get(truth, 0.0), expected, clusters.doubtful
