"""An exercise in elicitation: an expert's words become a prior, and the prior meets her data.

The data are simulated. As in `learning`, only the gap between two equal components is unknown, so the answer is exact.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import special

from nlpmix_core.files.table import Table, table_from_frame
from nlpmix_core.priors.separation import separation_density
from nlpmix_core.results.settings import RANGES, Settings
from nlpmix_core.teaching import learning
from nlpmix_core.teaching.elicitation import PriorPreview

FISH, MEAN_CM, WIDTH_CM, TRUE_GAP_CM = 120, 14.0, 1.5, 1.8
EXPERTS_GAP_CM, EXPERTS_IN_100 = 4.5, 10
COLUMN = "Length (cm)"
STUDY = (
    f"A fisheries biologist has netted {FISH} young trout from one lake, and wants to know whether they hatched in one "
    f"year or in two. Before you see the lengths, she tells you: “Trout of one year vary in length, with a standard "
    f"deviation of about {WIDTH_CM:g} cm. When I find two years together, their mean lengths are usually well apart. "
    f"I have seen them closer than {EXPERTS_GAP_CM:g} cm in only about one lake in {100 // EXPERTS_IN_100}.”"
)


@dataclass(frozen=True)
class Belief:
    """That in so many lakes out of 100, two years' mean lengths are closer than this."""

    gap_cm: float
    in_100: float

    @property
    def is_the_experts(self) -> bool:
        return (self.gap_cm, self.in_100) == (EXPERTS_GAP_CM, EXPERTS_IN_100)

    @property
    def kappa(self) -> float:
        return (self.gap_cm / WIDTH_CM) ** 2

    @property
    def prior(self) -> PriorPreview:
        """In one column κ = 2g χ²(3), so one of its quantiles fixes g."""
        g = self.kappa / (2 * special.chdtri(3, 1 - self.in_100 / 100))
        return PriorPreview(Settings(g=float(np.clip(g, *RANGES["g"]))), 1)

    @property
    def widest_gap_cm(self) -> float:
        """That 99% of the prior lies below."""
        return WIDTH_CM * float(np.sqrt(2 * self.prior.priors["mom"].g * special.chdtri(3, 0.01)))

    def gap_density(self, gaps_cm: np.ndarray, name: str) -> np.ndarray:
        prior, kappas = self.prior.priors[name], (gaps_cm / WIDTH_CM) ** 2
        return separation_density(kappas, prior.g, 1, prior.kind) * 2 * gaps_cm / WIDTH_CM**2

    def chance_of_two(self, name: str) -> float:
        """Given the trout, from even odds."""
        ratios = learning.likelihood_ratios(learning.tallied((lengths() - MEAN_CM) / WIDTH_CM), counts=False)
        return float(learning.chance_of_two(ratios, learning.gap_masses(self.prior.priors[name], counts=False)))


@cache
def lengths() -> np.ndarray:
    """Two years, which are closer than the expert expects."""
    means = MEAN_CM + TRUE_GAP_CM * (np.arange(FISH) % 2 - 0.5)
    return np.random.default_rng(0).normal(means, WIDTH_CM).round(1)


def table() -> Table:
    return table_from_frame(pd.DataFrame({COLUMN: lengths()}), "Simulated trout")
