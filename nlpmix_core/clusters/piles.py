"""Values piled at a floor or a ceiling, which are values beyond a limit and not a peak.

A pile stands for a Normal tail beyond the limit. The tail holds the pile's share of the rows, and its width is chosen
so that it continues the density just inside the limit. A fit sees the pile spread over that tail, and a row is
labelled at the tail's mean.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from nlpmix_core.clusters import constants
from nlpmix_core.preparation.piles import find_piles


def limits_of(values: np.ndarray) -> dict[int, float]:
    """The limits at which a column's values are piled, by side."""
    low, high = find_piles(values)
    limits = {-1: 0.0 if _has_smeared_zeros(values) else low, 1: high}
    return {side: limit for side, limit in limits.items() if limit is not None}


def _has_smeared_zeros(values: np.ndarray) -> bool:
    """A mass cytometer's software scatters its zeros just below zero, so the density falls there in a step."""
    if not (negative := values[values < 0]).size or not (values > 0).any():
        return False
    band = -np.median(negative)
    below, above = np.sum(negative >= -band / 4), np.sum((values > 0) & (values <= band / 4))
    is_narrow = band < constants.ZEROS_BAND * np.quantile(values[values > 0], 0.9)
    # An even scatter has an eighth of its values this near zero. A group that merely lies below zero has far fewer.
    reaches_zero = below >= negative.size / 11
    return bool(is_narrow and reaches_zero and below >= constants.ZEROS_STEP * (above + constants.ZEROS_BY_CHANCE))


@dataclass(frozen=True)
class Pile:
    """On the scale that the column is fitted on."""

    column: int
    side: int  # −1 for a floor, 1 for a ceiling
    limit: float
    share: float  # of the column's values
    width: float  # the standard deviation of the Normal whose tail it is

    @classmethod
    def of(cls, column: int, side: int, limit: float, values: np.ndarray) -> "Pile":
        depths = side * (limit - values)
        share = float(np.mean(depths <= 0))
        inside = share + (1 - share) * constants.SHARE_BESIDE_A_PILE
        width = np.quantile(depths[depths > 0], constants.SHARE_BESIDE_A_PILE) / (ndtri(inside) - ndtri(share))
        return cls(column, side, limit, share, float(min(width, values.std())))

    def at(self, quantiles: np.ndarray) -> np.ndarray:
        """The tail's values, from the far end at 0 to the limit at 1."""
        return self.limit + self.side * self.width * (ndtri(self.share) - ndtri(quantiles * self.share))

    @property
    def mean(self) -> float:
        edge = ndtri(self.share)
        excess = edge + np.exp(-(edge**2) / 2) / np.sqrt(2 * np.pi) / self.share
        return float(self.limit + self.side * self.width * excess)

    def holds(self, values: np.ndarray) -> np.ndarray:
        """A new row's value beyond the limit is in the pile too."""
        return self.side * (values - self.limit) >= 0
