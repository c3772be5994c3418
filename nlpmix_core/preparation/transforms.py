"""Scales that spread a skewed column out, with their inverses and their axis labels."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from nlpmix_core.errors import InputError

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_TICKS = 12
# Past this many times the top of the scale, the root finder behind logicle is not reliable.
_LOGICLE_REACH = 1e12
_INTERPOLATED_FROM, _NODES_PER_UNIT = 100_000, 1024


class Scale(ABC):
    """A rising function of one column, on which it is fitted and drawn."""

    column: str

    @property
    @abstractmethod
    def name(self) -> str:
        """As in "on a log scale"."""

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def forward(self, values: ArrayLike) -> np.ndarray: ...

    @abstractmethod
    def inverse(self, values: ArrayLike) -> np.ndarray: ...

    def ticks(self, low: float, high: float) -> tuple[tuple[float, ...], tuple[str, ...]]:
        """Positions and labels, in original units, for an axis that runs from `low` to `high` on this scale."""
        low, high = sorted((low, high))
        first, last = np.clip(self.inverse([low, high]), -1e300, 1e300)
        if not first < last:
            return (), ()
        for candidates in _round_values(float(first), float(last)):
            placed: dict[float, float] = {}
            for value, position in zip(candidates, self.forward(candidates).tolist(), strict=True):
                if low <= position <= high and all(abs(position - at) >= (high - low) / _MOST_TICKS for at in placed):
                    placed[position] = value
            if len(placed) >= 3:
                break
        positions = tuple(sorted(placed))
        plain_below = 1e3 if max(abs(first), abs(last)) >= 1e4 else 1e4
        return positions, tuple(_tick_label(placed[position], plain_below) for position in positions)


@dataclass(frozen=True)
class Transform(Scale):
    """asinh(x / cofactor), log10(x), or the logicle scale of Parks, Roederer and Moore (2006).

    Logicle takes `top` (T) to 1, over `decades` (M) of which `width` (W) are nearly linear on each side of zero.
    """

    column: str
    kind: Literal["asinh", "logicle", "log"]
    cofactor: float = 150.0
    top: float = 262144.0
    width: float = 0.5
    decades: float = 4.5

    def __post_init__(self) -> None:
        if self.kind not in ("asinh", "logicle", "log"):
            raise InputError(f"“{self.kind}” is not a transform. Choose asinh, logicle or log.")
        if not 0 < self.cofactor < math.inf:
            raise InputError(f"The cofactor of “{self.column}” must be above 0: try 5 for mass and 150 for flow data.")
        if not (1e-100 < self.top < 1e100 and 1 <= self.decades <= 12 and 0 <= 2 * self.width <= self.decades):
            raise InputError(
                f"The logicle scale of “{self.column}” needs a top above 0, from 1 to 12 decades, "
                "and a width from 0 to half the decades."
            )

    @property
    def name(self) -> str:
        return self.kind

    def describe(self) -> str:
        if self.kind == "logicle":
            return f"logicle (T = {self.top:g}, W = {self.width:g}, M = {self.decades:g})"
        return f"asinh (cofactor {self.cofactor:g})" if self.kind == "asinh" else "log10"

    def forward(self, values: ArrayLike) -> np.ndarray:
        """The transformed values; NaN where a log meets zero or less."""
        x = np.asarray(values, dtype=float)
        if self.kind == "logicle":
            return self._logicle(x, inverse=False)
        with np.errstate(over="ignore"):
            return np.arcsinh(x / self.cofactor) if self.kind == "asinh" else np.log10(np.where(x > 0, x, np.nan))

    def inverse(self, values: ArrayLike) -> np.ndarray:
        y = np.asarray(values, dtype=float)
        if self.kind == "logicle":
            return self._logicle(y, inverse=True)
        with np.errstate(over="ignore"):
            return self.cofactor * np.sinh(y) if self.kind == "asinh" else 10.0**y

    def _logicle(self, values: np.ndarray, inverse: bool) -> np.ndarray:
        from flowutils import transforms

        def apply(function_input: np.ndarray) -> np.ndarray:
            function = transforms.logicle_inverse if inverse else transforms.logicle
            return function(function_input, None, t=self.top, m=self.decades, w=self.width, a=0)

        result = values.astype(float).ravel()
        finite = np.isfinite(result)
        if finite.any():
            reach = 1 + 12 / self.decades if inverse else _LOGICLE_REACH * self.top
            clipped = np.clip(result[finite], -reach, reach)
            if inverse or len(clipped) < _INTERPOLATED_FROM:
                result[finite] = apply(clipped)
            else:
                result[finite] = _interpolated(apply, clipped, self.top * 10**-self.decades)
        return result.reshape(values.shape)


def _interpolated(function: Callable[[np.ndarray], np.ndarray], x: np.ndarray, cofactor: float) -> np.ndarray:
    """Logicle finds a root for every value, but is so nearly straight against asinh that a table is good to 1e-7."""
    positions = np.arcsinh(x / cofactor) * _NODES_PER_UNIT
    first, last = math.floor(positions.min()), math.floor(positions.max()) + 1
    nodes = function(cofactor * np.sinh(np.arange(first, last + 2) / _NODES_PER_UNIT))
    positions -= first
    below = positions.astype(np.intp)
    return nodes[below] + (positions - below) * np.diff(nodes)[below]


def _round_values(first: float, last: float) -> list[list[float]]:
    """Ever finer sets of round values, each with the most wanted first."""
    largest = math.ceil(math.log10(max(abs(first), abs(last))))
    powers = [sign * 10.0**exponent for exponent in range(largest, max(largest - 40, -300), -1) for sign in (1, -1)]
    step = 10.0 ** math.floor(math.log10((last - first) / 4) if last - first > 1e-300 else -300)
    even = [step * multiple for multiple in range(math.ceil(first / step), math.floor(last / step) + 1)]
    return [
        [0.0, *powers],
        [0.0, *(factor * power for factor in (1, 2, 5) for power in powers)],
        sorted(even, key=lambda value: (round(value / step) % 10 != 0, round(value / step) % 5 != 0)),
    ]


def _tick_label(value: float, plain_below: float) -> str:
    if value == 0 or 1e-3 <= abs(value) < plain_below:
        return f"{value:.10g}".replace("-", "−")
    digits, exponent = f"{abs(value):.9e}".split("e")
    digits = digits.rstrip("0").rstrip(".")
    power = "10" + str(int(exponent)).translate(_SUPERSCRIPTS)
    return "−" * (value < 0) + (power if digits == "1" else f"{digits}×{power}")
