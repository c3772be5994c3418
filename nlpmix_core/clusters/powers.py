"""The scales that can be learned for a column: powers of it, and powers about its median."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import boxcox, inv_boxcox

from nlpmix_core.preparation.transforms import Scale

POWERS = (0.0, 0.5, -1.0, 2.0)
CENTRED_POWERS = (-1.0, 0.0, 0.5, 1.5, 2.0)
LARGEST_VALUE = 1e50
_NAMES = {0.0: "log", 0.5: "square-root", -1.0: "reciprocal", 2.0: "squared"}


@dataclass(frozen=True)
class Power(Scale):
    """With z = (x − origin) / unit: Box-Cox, (z^λ − 1) / λ, which is log z at λ = 0; or, if `centred`, Yeo-Johnson.

    Outside the range that it was learned on it goes on in a straight line, so that any new value has a place.
    """

    column: str
    power: float  # λ
    centred: bool
    origin: float
    unit: float
    low: float
    high: float

    @property
    def name(self) -> str:
        if self.centred:
            return "less right-skewed" if self.power < 1 else "less left-skewed"
        return _NAMES.get(self.power, f"power {self.power:g}")

    @property
    def is_plain_log(self) -> bool:
        return not (self.centred or self.power or self.origin)

    def describe(self) -> str:
        if self.centred:
            return f"Yeo-Johnson with λ = {self.power:g}, about {self.origin:.4g} in units of {self.unit:.4g}"
        return self.name + (f", after adding {-self.origin:.4g}" if self.origin else "")

    def forward(self, values: ArrayLike) -> np.ndarray:
        x = np.asarray(values, dtype=float)
        inside = np.clip(x, self.low, self.high)
        z = (inside - self.origin) / self.unit
        curved = np.sign(z) * boxcox(1 + np.abs(z), self._side_power(z)) if self.centred else boxcox(z, self.power)
        return curved + (x - inside) * np.exp(self.log_slope(inside))

    def inverse(self, values: ArrayLike) -> np.ndarray:
        y = np.asarray(values, dtype=float)
        inside = np.clip(y, *self.forward([self.low, self.high]))
        if self.centred:
            z = np.sign(inside) * (inv_boxcox(np.abs(inside), self._side_power(inside)) - 1)
        else:
            z = inv_boxcox(inside, self.power)
        x = self.origin + self.unit * z
        return x + (y - inside) / np.exp(self.log_slope(x))

    def log_slope(self, values: np.ndarray) -> np.ndarray:
        """The log of the derivative of `forward`."""
        z = (np.clip(values, self.low, self.high) - self.origin) / self.unit
        stretch = np.sign(z) * np.log1p(np.abs(z)) if self.centred else np.log(z)
        return (self.power - 1) * stretch - np.log(self.unit)

    def _side_power(self, z: np.ndarray) -> np.ndarray:
        return np.where(z >= 0, self.power, 2 - self.power)


def candidates(column: str, values: np.ndarray) -> list[Power]:
    """The scales worth trying for a column, given its finite values."""
    low, high, median = float(values.min()), float(values.max()), float(np.median(values))
    if low >= 0 and median > 0:
        # A zero has no log, so it is put as far below the least positive value as that is from zero.
        origin = 0.0 if low > 0 else -float(values[values > 0].min())
        found = [Power(column, power, False, origin, median, low, high) for power in POWERS]
    else:
        found = [Power(column, power, True, median, float(values.std()), low, high) for power in CENTRED_POWERS]
    return [scale for scale in found if np.abs(scale.forward([low, high])).max() < LARGEST_VALUE]
