"""What an analysis found."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nlpmix_core.clusters.answer import Clusters
from nlpmix_core.errors import InputError
from nlpmix_core.experiments.samples import Samples
from nlpmix_core.families.mixture import Mixture
from nlpmix_core.files.options import ReadOptions
from nlpmix_core.inference.evidence import Evidence
from nlpmix_core.preparation.recipe import Recipe
from nlpmix_core.preparation.reduction import Reduction
from nlpmix_core.results.model import PRIOR_NAMES, Model
from nlpmix_core.results.settings import Settings
from nlpmix_core.words import counted

CRITERIA = ("bic", "aic", "icl", "sbic", "sbic_half")
METHOD_TITLES = {
    "mom": "Non-local prior",
    "local": "Local prior",
    "bic": "BIC",
    "aic": "AIC",
    "icl": "ICL",
    "sbic": "sBIC",
    "sbic_half": "sBIC (φ = ½)",
}
ERROR_DRAWS = 2000


@dataclass(frozen=True, eq=False)
class ModelFit:
    """Evidence and criteria refer to the standardised data. Mixtures are in the user's units."""

    model: Model
    parameters: int
    loglik: float | None
    criteria: dict[str, float]  # those that it has
    evidence: dict[str, Evidence]  # by prior: "mom" and "local"
    mixtures: dict[str, Mixture]  # the mode under each prior, and "ml" for maximum likelihood
    g: float  # of the non-local prior
    q: float
    warnings: tuple[str, ...] = ()

    def mixture(self, method: str = "mom") -> Mixture:
        """The estimate that a method would report."""
        name = method if method in PRIOR_NAMES else "ml"
        if name not in self.mixtures:
            raise InputError(f"The model “{self.model}” has no such fit. Choose another model or estimate.")
        return self.mixtures[name]


@dataclass(frozen=True)
class PriorSummary:
    """The prior in force for the chosen model."""

    g: float
    g_local: float
    q: float
    spread: float | None
    overlap: float | None  # the chance that two components show one peak; None for counts
    rescaled: bool


@dataclass(frozen=True, eq=False)
class Result:
    """`clusters` is the answer. `k`, `probability`, `by_k`, `models` and `best` are the paper's count of components."""

    settings: Settings  # with the columns and trials filled in
    recipe: Recipe
    source: str  # the table's name
    digest: str  # and its content
    n: int  # rows fitted
    usable: int  # rows that passed the gates and could be used; individuals, where rows have weights
    total: int  # rows in the table
    fits: tuple[ModelFit, ...]
    prior: PriorSummary
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()  # reasons to doubt the answer
    suggestions: tuple[str, ...] = ()  # of "raise_k", "try_t", "more_effort", "ties", "more_rows", "fewer_columns"
    complete: bool = True
    first: "Result | None" = None  # the analysis before rescaling
    within: np.ndarray | None = None  # the covariance W that it was rescaled by
    versions: tuple[tuple[str, str], ...] = ()
    clusters: Clusters | None = None  # None in an analysis saved in format 1
    reduction: Reduction | None = None  # the comparison's principal components; without it, the clusters'
    component_warnings: tuple[str, ...] = ()  # those of `warnings` that are about the paper's comparison alone
    markers: dict[str, str] = field(default_factory=dict)  # of the fitted channels, by detector
    set_aside: int = 0  # rows inside the gates that could not be used
    incomplete: int = 0  # usable rows that have a gap or a limit
    overlooked: tuple[str, ...] = ()  # columns that were left out by default, and have clear peaks of their own
    reshaping: ReadOptions = field(default_factory=ReadOptions)  # what the table went through, for others to repeat
    row_word: str = "row"  # "event" for cytometry
    experiment: Samples | None = None  # the clusters' counts in each sample, where there are samples

    @property
    def samples(self) -> list[dict[str, Any]] | None:
        """Each sample's name, condition, pair and counts, as in the JSON."""
        return self.experiment.to_list() if self.experiment else None

    @property
    def shares(self) -> dict[str, Any] | None:
        """Each cluster's mean share by condition, and its test, as in the JSON."""
        return self.experiment.shares_to_dict() if self.experiment else None

    @property
    def cluster_warnings(self) -> tuple[str, ...]:
        """Those that bear on the headline."""
        return tuple(warning for warning in self.warnings if warning not in self.component_warnings)

    @property
    def noun(self) -> str:
        """What a paper would call one of the things that were clustered."""
        if self.row_word == "event":
            return "event"
        return "sample" if self.reshaping.transpose or self.recipe.depth else "observation"

    @property
    def columns(self) -> tuple[str, ...]:
        return self.settings.columns or ()

    @property
    def k(self) -> Any:
        """The most probable number of components under the non-local prior; None without the comparison."""
        return self.best.model.k if self.fits else None

    @property
    def probability(self) -> Any:
        """Of that k; None without the comparison."""
        return float(self._by_k.loc[self.k, "prob_mom"]) if self.fits else None

    @property
    def best(self) -> ModelFit:
        if not self.fits:
            raise InputError("This analysis was run without the paper's comparison. Run it again with the comparison.")
        return self._selected["mom"]

    @property
    def selected(self) -> dict[str, ModelFit]:
        """Each method's choice. A prior picks the likeliest k, then the best model with that k."""
        return dict(self._selected)

    @cached_property
    def _selected(self) -> dict[str, ModelFit]:
        chosen = {}
        for name in PRIOR_NAMES:
            if any(name in fit.evidence for fit in self.fits):
                ks, probabilities = np.array([fit.model.k for fit in self.fits]), self._probabilities[name][0]
                likeliest = np.bincount(ks, probabilities).argmax()
                chosen[name] = self.fits[np.where(ks == likeliest, probabilities, -1).argmax()]
        for name in CRITERIA:
            if scored := {fit: fit.criteria[name] for fit in self.fits if name in fit.criteria}:
                chosen[name] = max(scored, key=scored.__getitem__)
        return chosen

    def without_comparison(self) -> "Result":
        warnings = self.cluster_warnings
        return replace(self, fits=(), first=None, within=None, warnings=warnings, component_warnings=())

    def fit_of(self, model: Model) -> ModelFit:
        return next(fit for fit in self.fits if fit.model == model)

    @property
    def models(self) -> pd.DataFrame:
        """One row for each model. Higher is better for every criterion."""
        if not self.fits:
            return pd.DataFrame()
        return pd.DataFrame(self._records()).astype(dict.fromkeys(("loglik", *CRITERIA), float))

    @property
    def by_k(self) -> pd.DataFrame:
        """For each k: its probability under each prior, that figure's Monte Carlo error, and its best criteria.

        Higher is better for every criterion. The table is a copy, and yours to change.
        """
        return self._by_k.copy()

    @cached_property
    def _by_k(self) -> pd.DataFrame:
        if not self.fits:
            return pd.DataFrame(index=pd.Index([], int, name="k"))
        ks = np.array([fit.model.k for fit in self.fits])
        index = np.unique(ks)
        table = {}
        for name in PRIOR_NAMES:
            summed = self._probabilities[name] @ (ks[:, None] == index)
            table[f"prob_{name}"], table[f"se_{name}"] = summed[0], summed[1:].std(axis=0)
        for name in CRITERIA:
            values = np.array([fit.criteria.get(name, np.nan) for fit in self.fits])
            table[name] = np.array([np.fmax.reduce(values[ks == k]) for k in index])
        return pd.DataFrame(table, index=pd.Index(index, name="k"))

    def to_dict(self) -> dict[str, Any]:
        """The object that `nlpmix fit --json` prints."""
        choices = {name: dict(vars(fit.model)) for name, fit in self.selected.items()}
        return {
            "n": self.n,
            "rows_usable": self.usable,
            "rows_total": self.total,
            "columns": list(self.columns),
            "clusters": self.clusters and self.clusters.to_dict(),
            "samples": self.samples,
            "shares": self.shares,
            "principal_components": self.reduction and self.reduction.to_dict(),
            "k": self.k,
            "probability": self.probability,
            "complete": self.complete if self.fits else None,
            "prior": dict(vars(self.prior)) if self.fits else None,
            "notes": [*self.warnings, *self.notes],
            "warnings": list(self.warnings),
            "selected": dict.fromkeys(("mom", "local", "bic", "aic")) | choices if self.fits else {},
            "by_k": self.by_k.filter(regex="^(prob|se)_").reset_index().to_dict("records"),
            "models": self._records(),
            "before_rescaling": self.first and {"k": self.first.k, "probability": self.first.probability},
            "seed": self.settings.seed,
            "versions": dict(self.versions),
        }

    def __repr__(self) -> str:
        parts = [f"{self.best.model}; probability {self.probability:.3f}"] if self.fits else []
        if clusters := self.clusters:
            doubts = "".join(f"; DOUBTFUL: {doubt}" for doubt in clusters.doubts)
            parts.insert(0, f"{counted(clusters.count, 'cluster')}, probability {clusters.probability:.3f}{doubts}")
        return f"<Result: {' | '.join(parts)} | {self.n:,} rows>"

    @cached_property
    def _probabilities(self) -> dict[str, np.ndarray]:
        """Of each model: in the first row, and below it with each evidence shifted at random by its error."""
        sharing = Counter(fit.model.k for fit in self.fits)
        noise = np.random.default_rng(0).standard_normal((1 + ERROR_DRAWS, len(self.fits)))
        noise[0] = 0
        result = {}
        for name in PRIOR_NAMES:
            found = [fit.evidence.get(name, Evidence(-1e300, 0.0)) for fit in self.fits]
            logs = np.array([e.log for e in found]) - np.log([sharing[fit.model.k] for fit in self.fits])
            logs = logs + noise * [e.se for e in found]
            weights = np.exp(logs - logs.max(axis=1, keepdims=True))
            result[name] = weights / weights.sum(axis=1, keepdims=True)
        return result

    def _records(self) -> list[dict[str, Any]]:
        records = []
        for position, fit in enumerate(self.fits):
            record = {**vars(fit.model), "parameters": fit.parameters, "loglik": fit.loglik}
            record |= {name: fit.criteria.get(name) for name in CRITERIA}
            warnings = list(fit.warnings)
            for name in PRIOR_NAMES:
                evidence = fit.evidence.get(name)
                record[f"log_evidence_{name}"] = evidence and evidence.log
                record[f"se_{name}"] = evidence and evidence.se
                record[f"prob_{name}"] = evidence and float(self._probabilities[name][0, position])
                warnings += [f"{METHOD_TITLES[name]}: {text}" for text in (evidence.warnings if evidence else ())]
            mom, mixture = fit.evidence.get("mom"), fit.mixtures.get("mom")
            record["dof"] = (mom and mom.dof) or (mixture and mixture.dof)
            records.append(record | {"g": fit.g, "q": fit.q, "warnings": warnings})
        return records
