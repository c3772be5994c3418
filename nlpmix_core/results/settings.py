"""Every choice that changes an analysis."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any, Literal, get_args

from nlpmix_core.clusters.constants import MOST_COMPONENTS
from nlpmix_core.errors import InputError
from nlpmix_core.families.kinds import MEASUREMENTS, DataKind
from nlpmix_core.families.registry import FAMILIES
from nlpmix_core.files.limits import MAX_K
from nlpmix_core.priors.prior import Penalty, wishart_dof

DEFAULT_ROWS = 10_000
MOST_CLUSTERS = 120  # labels are stored in one signed byte
MOST_COMPONENTS_OF_COUNTS = 30
# The least and the most that each number may be.
RANGES = {
    "overlap": (0.0001, 0.99),
    "g": (0.01, 1e6),
    "q": (1.001, 1000.0),
    "spread": (0.01, 100.0),
    "dof": (1.0, 1000.0),
}
CovarianceChoice = Literal["both", "equal", "unequal"]
Estimator = Literal["bridge", "ecp", "chib"]
Gaps = Literal["use", "drop"]
EffortName = Literal["quick", "standard", "thorough"]


@dataclass(frozen=True)
class Settings:
    columns: tuple[str, ...] | None = None  # None: every column of measurements
    family: str = "normal"  # one name, or several joined by commas
    trials: int | tuple[str, ...] | None = None  # a number, one column, or a column for each outcome
    dof: float | Literal["learn"] = 4.0
    max_k: int = 6
    covariance: CovarianceChoice = "both"
    overlap: float = 0.05
    g: float | None = None  # overrides `overlap`
    q: float | Literal["parameters"] = 3.0
    spread: float = 1.0
    penalty: Penalty = "mom"
    preset: Literal["mombf"] | None = None
    standardize: bool = True
    rescale: bool = True
    estimator: Estimator = "bridge"
    effort: EffortName = "standard"
    rows: int | Literal["all"] = DEFAULT_ROWS
    seed: int = 0
    max_k_given: bool = False  # the user asked for `max_k`, so it caps the clusters' components even at its default
    gaps: Gaps = "use"  # "drop" sets aside every row with a gap, or with a cell such as "<1.0"
    reduce: int | Literal["auto", "none"] = "auto"  # how many principal components to fit in place of the columns
    weights: str | None = None  # the column that says how many individuals each row stands for
    learn_scale: bool = True  # the clusters may be found on a log or another power of a column
    clusters: int | None = None  # label the rows with this many, in place of the likeliest number
    comparison: bool = True  # the paper's comparison of components is part of the result
    # Of an experiment. None: recognise it from the table. "none" says that there are no samples, or no pairs.
    sample_by: tuple[str, ...] | None = None
    condition: str | None = None
    pair: str | None = None
    reference: str | None = None  # the condition that the others are set against

    def __post_init__(self) -> None:
        """Check each value, and spell it one way, so that equal settings compare and hash equal."""
        tidy: dict[str, Any] = {
            "family": _family(self.family),
            "max_k": _whole("max_k (the most components to try)", self.max_k, 1, MAX_K),
            "seed": _whole("seed", self.seed, 0, 2**63 - 1),
            "rows": "all" if self.rows == "all" else _whole("rows (or “all”)", self.rows, 10, 10**9),
            "columns": None if self.columns is None else _names("columns", self.columns),
        }
        if self.reduce not in ("auto", "none"):
            tidy["reduce"] = _whole("reduce (or “auto” or “none”)", self.reduce, 1, MEASUREMENTS.most_columns)
        if self.clusters is not None:
            tidy["clusters"] = _whole("clusters", self.clusters, 1, MOST_CLUSTERS)
        if self.sample_by is not None:
            tidy["sample_by"] = _names("sample_by", self.sample_by)
        for name in ("weights", "condition", "pair", "reference"):
            if (value := getattr(self, name)) is not None:
                tidy[name] = f"{value:.15g}" if isinstance(value, float) else str(value)
        if isinstance(self.trials, Real):
            tidy["trials"] = _whole("trials", self.trials, 1, 10**9)
        elif self.trials is not None:
            tidy["trials"] = _names("trials", self.trials, repeats=True)
        for name, word in (("overlap", ""), ("g", None), ("q", "parameters"), ("spread", ""), ("dof", "learn")):
            if getattr(self, name) != word or word == "":
                tidy[name] = _number(name, getattr(self, name), word)
        for name, choices in (
            ("covariance", get_args(CovarianceChoice)),
            ("penalty", get_args(Penalty)),
            ("estimator", get_args(Estimator)),
            ("effort", get_args(EffortName)),
            ("gaps", get_args(Gaps)),
            ("learn_scale", (True, False)),
            ("comparison", (True, False)),
            ("max_k_given", (True, False)),
            ("preset", ("mombf", None)),
            ("standardize", (True, False)),
            ("rescale", (True, False)),
        ):
            if getattr(self, name) not in choices:
                raise InputError(f"{name} must be {' or '.join(map(str, choices))}, not “{getattr(self, name)}”.")
        for name, value in tidy.items():
            object.__setattr__(self, name, value)
        self._check_combinations()

    def _check_combinations(self) -> None:
        if "penalty" not in self.kind.prior_settings and (self.penalty != "mom" or self.preset):
            raise InputError(
                "The mombf preset and the eMOM and Hellinger penalties are not for counts. Leave them out."
            )
        if self.g is not None and self.g < self.kind.least_g:
            raise InputError(
                f"For these data g must be at least {self.kind.least_g:g}. Leave it out to use the default."
            )
        if self.trials is not None and not self.kind.has_trials:
            raise InputError("Trials belong to counts. Choose the binomial family, or leave the trials out.")
        if self.clusters is not None and self.kind.has_trials:
            raise InputError("For counts, leave the number of clusters out, and label the rows by a model instead.")
        if self.estimator == "chib" and self.dof == "learn" and "t" in self.families:
            raise InputError("Chib's estimator needs fixed degrees of freedom. Fix them, or choose another estimator.")

    @property
    def families(self) -> tuple[str, ...]:
        return tuple(self.family.split(","))

    @property
    def kind(self) -> DataKind:
        return FAMILIES[self.families[0]].kind

    @property
    def counted(self) -> bool:
        """A released name for `kind.has_trials`."""
        return self.kind.has_trials

    @property
    def capped(self) -> bool:
        """Whether `max_k` limits the components of the clusters, and not only the paper's comparison."""
        return self.max_k_given or self.max_k != Settings.max_k

    @property
    def most_components(self) -> int:
        """That the clusters may draw on."""
        usual = MOST_COMPONENTS_OF_COUNTS if self.kind.has_trials else MOST_COMPONENTS
        return self.max_k if self.capped else usual

    def with_preset_applied(self, p: int) -> "Settings":
        """The preset fills in only what was left at its default."""
        if self.preset is None:
            return self
        spread = 1 / wishart_dof(p) if self.spread == Settings.spread else self.spread
        covariance: CovarianceChoice = "unequal" if self.covariance == "both" else self.covariance
        return replace(self, spread=spread, covariance=covariance, standardize=False)


def make_settings(**options: Any) -> Settings:
    for name in ("standardize", "rescale", "learn_scale", "comparison"):
        if f"no_{name}" in options:  # as the command line spells them
            options[name] = not options.pop(f"no_{name}")
    known = [field.name for field in fields(Settings)]
    for name in options:
        if name not in known:
            raise InputError(f"There is no option “{name}”. The options are {', '.join(known)}.")
    options.setdefault("max_k_given", "max_k" in options)
    return Settings(**options)


def _family(given: Any) -> str:
    names = {name.strip().lower() for name in _names("family", given.split(",") if isinstance(given, str) else given)}
    if not names <= set(FAMILIES) or len({FAMILIES[name].kind for name in names}) > 1:
        raise InputError(
            f"The family cannot be “{given}”. Choose from {', '.join(FAMILIES)}; "
            "families of measurements may be compared, as in normal,t."
        )
    return ",".join(name for name in FAMILIES if name in names)


def _names(option: str, given: Any, repeats: bool = False) -> tuple[str, ...]:
    names = tuple(map(str, given)) if isinstance(given, Iterable) and not isinstance(given, str) else (str(given),)
    if not names:
        raise InputError(f"No {option} chosen. Choose at least one.")
    if not repeats and len(set(names)) < len(names):
        raise InputError(f"A name is repeated in {option}. Give each once.")
    return names


def _whole(name: str, value: Any, least: int, most: int) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least:,} to {most:,}, not {value}.")
    return int(value)


def _number(name: str, value: Any, word: str | None) -> float:
    least, most = RANGES[name]
    if not isinstance(value, Real) or math.isnan(value) or not least <= float(value) <= most:
        otherwise = f", or “{word}”" if word else ""
        raise InputError(f"{name} must be a number from {least:g} to {most:,.10g}{otherwise}, not {value}.")
    return float(value)
