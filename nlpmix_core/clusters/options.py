"""What the user may say about the clusters."""

from dataclasses import dataclass
from typing import Literal

from nlpmix_core.clusters import constants


@dataclass(frozen=True)
class Options:
    most_components: int = constants.MOST_COMPONENTS
    covariance: Literal["both", "equal", "unequal"] = "both"
    least_separation: float = 1.0  # the least g that may be learned, as a multiple of its default
    count: int | None = None  # a number of clusters that the tree must reach
    seed: int = 0

    def allows(self, shared: bool) -> bool:
        return self.covariance != ("unequal" if shared else "equal")

    def tries_separate(self, n: int, p: int) -> bool:
        affordable = n >= constants.ROWS_A_COLUMN_FOR_SEPARATE * p
        return self.covariance == "unequal" or (self.covariance == "both" and affordable)
