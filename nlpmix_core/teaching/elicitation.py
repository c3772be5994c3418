"""What a choice of prior implies, before any data: the numbers behind the Prior page and its lesson."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import inf

import numpy as np
import pandas as pd

from nlpmix_core.clusters.constants import MIDDLE_DEPTH
from nlpmix_core.families.mixture import Mixture
from nlpmix_core.priors import separation
from nlpmix_core.priors.beta_variance import LARGEST_SOLVED_P, UNIFORM_G, default_g
from nlpmix_core.priors.constants import beta_constant
from nlpmix_core.priors.draws import draw_normal_parameters
from nlpmix_core.priors.prior import DOF_RATE, DOF_SHAPE, Prior
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.context import Context, Progress

DRAWN_MIXTURES, LARGEST_TABLED_K = 4, 8


@dataclass(frozen=True)
class PriorPreview:
    """With learned degrees of freedom it shows their prior mean; beside Normal components, it shows those."""

    settings: Settings
    p: int

    @property
    def dof(self) -> float:
        if self.settings.family != "t":
            return inf
        return DOF_SHAPE / DOF_RATE if self.settings.dof == "learn" else self.settings.dof

    @property
    def threshold(self) -> float:
        return separation.threshold(self.p, self.dof)

    @cached_property
    def priors(self) -> dict[str, Prior]:
        settings = self.settings.with_preset_applied(self.p)
        q = self.p + 1.0 if settings.q == "parameters" else settings.q
        if "overlap" not in settings.kind.prior_settings:
            return {"mom": Prior("mom", settings.g or default_g(self.p), q), "local": Prior("local", UNIFORM_G)}
        g = settings.g or self.g_for(settings.overlap)
        local_g = g if settings.preset else separation.local_g(g, self.p, settings.penalty)
        return {
            "mom": Prior(settings.penalty, g, q, settings.spread),
            "local": Prior("local", local_g, 1, settings.spread),
        }

    def title(self, name: str) -> str:
        if name == "local":
            return "Local prior"
        return self.settings.kind.prior_title

    def g_for(self, overlap: float) -> float:
        return separation.g_from_overlap(overlap, self.p, self.settings.penalty, self.dof)

    def overlap(self, name: str) -> float:
        return separation.overlap_from_g(self.priors[name].g, self.p, self.priors[name].kind, self.dof)

    def drawn(self, name: str, k: int, seed: int) -> list[Mixture]:
        """Mixtures from the prior with equal covariances, seen along the line between their two furthest centres."""
        prior = self.priors[name]
        means, covariances = _unit_draws(prior.kind, k, self.p, seed)
        weights = np.random.default_rng(seed).dirichlet(np.full(k, prior.q), DRAWN_MIXTURES)
        mixtures = []
        for shares, centres, covariance in zip(weights, means * np.sqrt(prior.g), covariances[:, 0], strict=True):
            white = (centres - centres.mean(axis=0)) @ np.linalg.inv(np.linalg.cholesky(covariance)).T
            gaps = (white[:, None] - white).reshape(-1, self.p)
            lengths = np.linalg.norm(gaps, axis=1)
            mixtures.append(self._on_a_line(shares, white @ gaps[lengths.argmax()] / lengths.max()))
        return mixtures

    def pair(self, kappa: float) -> Mixture:
        """Two equal components with this separation, cut along the line through their centres."""
        mixture = self._on_a_line(np.full(2, 0.5), np.sqrt(kappa) * np.array([-0.5, 0.5]))
        if mixture.dof is None or mixture.covariances is None:
            return mixture
        # A cut through a t density in p dimensions is a t density with p − 1 more degrees of freedom.
        dof = self.dof + self.p - 1
        return replace(mixture, dof=dof, covariances=mixture.covariances * self.dof / dof)

    def _on_a_line(self, weights: np.ndarray, means: np.ndarray) -> Mixture:
        family, dof = ("t", self.dof) if self.dof < inf else ("normal", None)
        return Mixture(family, weights, means[:, None], np.ones((len(weights), 1, 1)), dof).ascending()


def clear_valley(kappa: float) -> bool:
    """Whether two equal Normal components this far apart are most likely two clusters: f(midway) / f(centre) is low."""
    return bool(2 * np.exp(-kappa / 8) / (1 + np.exp(-kappa / 2)) < MIDDLE_DEPTH)


def default_g_table() -> pd.DataFrame:
    """The last row stands for every larger number of outcomes."""
    outcomes = range(1, LARGEST_SOLVED_P + 2)
    return pd.DataFrame({"p": outcomes, "g": [default_g(p) for p in outcomes]})


def constants_table(p: int, g: float, context: Context) -> pd.DataFrame:
    rows = []
    for k in range(2, LARGEST_TABLED_K + 1):
        context.stop.check()
        context.tell(Progress("Computing the constants", (k / LARGEST_TABLED_K) ** 2))
        rows.append((k, *beta_constant(k, p, g)))
    return pd.DataFrame(rows, columns=["k", "log_c", "se"])


@lru_cache(maxsize=64)
def _unit_draws(kind: str, k: int, p: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """At g = 1. Means scale with √g, so moving the slider stretches the same draws."""
    prior = Prior(kind)  # type: ignore[arg-type]
    return draw_normal_parameters(prior, k, p, False, DRAWN_MIXTURES, np.random.default_rng(seed))[1:]
