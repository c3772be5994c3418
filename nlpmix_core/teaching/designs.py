"""Mixtures whose clusters and components are known, to simulate from: the paper's, or the user's own."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nlpmix_core.clusters.peaks import count_peaks
from nlpmix_core.errors import InputError
from nlpmix_core.families.mixture import Mixture
from nlpmix_core.families.registry import FAMILIES
from nlpmix_core.files.limits import MAX_K
from nlpmix_core.files.table import Table, table_from_frame
from nlpmix_core.results.settings import Settings
from nlpmix_core.words import counted

TRUTH = "truth"


@dataclass(frozen=True, eq=False)
class Design:
    title: str
    mixture: Mixture
    settings: Settings  # to analyse it with
    trials: int = 0

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(f"x{a + 1}" for a in range(self.mixture.means.shape[1]))

    @cached_property
    def clusters(self) -> int:
        """The true number. t components are joined as Normal ones with the same parameters would be."""
        if self.trials:
            return self.mixture.k
        return count_peaks(replace(self.mixture, family="normal", dof=None))

    @property
    def truth(self) -> str:
        return f"{counted(self.clusters, 'cluster')}, made of {counted(self.mixture.k, 'component')}"

    @property
    def why_fewer_clusters(self) -> str:
        """Empty if there are as many as components."""
        if self.clusters == self.mixture.k:
            return ""
        return "Components that overlap, with no clear valley between them, form one cluster."

    def draw(self, n: int, seed: tuple[int, ...]) -> Table:
        rng = np.random.default_rng(seed)
        labels = rng.choice(self.mixture.k, n, p=self.mixture.weights)
        values = FAMILIES[self.mixture.family].simulate(self.mixture, labels, self.trials, rng)
        frame = pd.DataFrame(values, columns=list(self.columns)).assign(**{TRUTH: labels + 1})
        if self.trials:
            frame["trials"] = self.trials
        return table_from_frame(frame, f"Simulated, {self.title}")

    def fitted_with(self, settings: Settings) -> Settings:
        """K caps the clusters' components too, so that a study takes no longer than it was planned to."""
        trials = ("trials",) if self.trials else None
        return replace(settings, columns=self.columns, trials=trials, max_k_given=True)


def own_design(
    family: str, weights: ArrayLike, means: ArrayLike, widths: ArrayLike = 1, correlation: float = 0, trials: int = 30
) -> Design:
    """`means` has a row for each component; for counts they are success probabilities. t has 4 degrees of freedom."""
    shares = np.asarray(weights, float)
    k = len(shares)
    centres = np.asarray(means, float)
    scales = np.broadcast_to(np.asarray(widths, float), k)
    kind = FAMILIES[family].kind
    if not 1 <= k < MAX_K or not (np.abs([*shares, *centres.ravel(), *scales]) < 1e9).all():
        raise InputError(f"A design needs 1 to {MAX_K - 1} components, with a number under a billion in every cell.")
    if (shares <= 0).any() or (scales < 1e-9).any():
        raise InputError("Every component needs a share and a width above zero. Correct it, or delete its row.")
    if kind.has_trials and not ((centres > 0) & (centres < 1)).all():
        raise InputError("Success probabilities must lie between 0 and 1. Correct those that do not.")
    centres = centres.reshape(k, -1)
    if len(np.unique(np.column_stack([centres, scales]), axis=0)) < k:
        raise InputError("Two components are the same, so they are one. Change or delete one.")
    shares = shares / shares.sum()
    settings = Settings(family=family, max_k=min(k + 2, MAX_K), effort="quick")
    if not kind.has_covariances:
        return Design("Your own design", Mixture(family, shares, centres), settings, trials)
    shape = correlation + (1 - correlation) * np.eye(centres.shape[1])
    covariances = scales[:, None, None] ** 2 * shape
    mixture = Mixture(family, shares, centres, covariances, 4.0 if family == "t" else None)
    return Design("Your own design", mixture, settings)


def _case(title: str, weights: ArrayLike, means: ArrayLike) -> Design:
    design = own_design("normal", weights, means, correlation=-0.5)
    return replace(design, title=title, settings=Settings(max_k=3, covariance="equal", effort="quick"))


def _counts(title: str, means: ArrayLike) -> Design:
    return replace(own_design("binomial", [1] * 4, means), title=title)


_HEAVY = own_design("t", [1] * 3, [[-1, 1], [1, -1], [6, 6]], np.sqrt(2), -0.5)
# The three components that come closest to the lesson's lognormal cluster, rounded.
_SKEWED = own_design("normal", [0.45, 0.45, 0.1], [0.74, 1.29, 2.19], [0.23, 0.4, 0.83])
DESIGNS = {
    "case1": _case("Case 1: one component", [1], [0]),
    "case2": _case("Case 2: two close components", [1, 1], [-1, 1]),
    "case3": _case("Case 3: two clear components", [1, 1], [-2, 2]),
    "case4": _case("Case 4: two close components and a small one", [0.45, 0.45, 0.1], [-1, 1, 4]),
    "case5": _case("Case 5: one component, two columns", [1], [[0, 0]]),
    "case6": _case("Case 6: two close components, two columns", [1, 1], [[-0.4, -0.6], [0.4, 0.6]]),
    "case7": _case("Case 7: two clearer components, two columns", [1, 1], [[-0.65, -0.85], [0.65, 0.85]]),
    "case8": _case(
        "Case 8: three components, two columns", [0.35, 0.35, 0.3], [[-0.65, -0.85], [0.65, 0.85], [3.0, 3.0]]
    ),
    "heavy": replace(_HEAVY, title="Heavy tails: three t components", settings=Settings(effort="quick")),
    "skewed": replace(_SKEWED, title="One skewed cluster: three components"),
    "binomial": _counts("Counts: four components, one outcome", [0.2, 0.4, 0.6, 0.8]),
    "product": _counts(
        "Counts: four components, eight outcomes", np.where(np.repeat(np.eye(4), 2, axis=1), 0.32, [0.04, 0.08] * 4)
    ),
}
