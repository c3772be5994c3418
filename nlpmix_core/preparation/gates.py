"""Gates: regions of one or two columns whose rows are kept.

A gate's coordinates are on the scale it was drawn on, whose transforms it stores (None for original units). It is
tested against compensated, untransformed values, so later changes of transform do not move it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nlpmix_core.errors import InputError
from nlpmix_core.preparation.transforms import Transform

POINTS_AN_EDGE = 12
# Gives a column's compensated values, in original units.
Values = Callable[[str], np.ndarray]


@dataclass(frozen=True)
class RangeGate:
    """Keeps low ≤ value ≤ high. Either end may be left open."""

    column: str
    low: float = -math.inf
    high: float = math.inf
    transform: Transform | None = None

    def __post_init__(self) -> None:
        if not self.low <= self.high:
            raise InputError(f"The range for “{self.column}” runs from {self.low:g} down to {self.high:g}. Swap them.")

    def contains(self, values: Values) -> np.ndarray:
        scaled = _scaled(values(self.column), self.transform)
        return (scaled >= self.low) & (scaled <= self.high)

    def describe(self) -> str:
        low, high = self.transform.inverse([self.low, self.high]) if self.transform else (self.low, self.high)
        if math.isinf(self.low) != math.isinf(self.high):
            return f"{self.column} ≥ {low:.6g}" if math.isinf(self.high) else f"{self.column} ≤ {high:.6g}"
        return f"{self.column} from {low:.6g} to {high:.6g}"

    def outline(self) -> dict[str, np.ndarray]:
        """By column, in original units: here the ends that are closed."""
        ends = np.array([self.low, self.high])
        return {self.column: _unscaled(ends[np.isfinite(ends)], self.transform)}


@dataclass(frozen=True)
class BoxGate:
    """Keeps a rectangle. The ends of each range may come in either order, as a dragged box gives them."""

    x: str
    y: str
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    x_transform: Transform | None = None
    y_transform: Transform | None = None

    def __post_init__(self) -> None:
        for side in ("x_range", "y_range"):
            ends = tuple(sorted(map(float, getattr(self, side))))
            if len(ends) != 2 or any(map(math.isnan, ends)):
                raise InputError("A box needs two numbers on each axis. Draw it again.")
            object.__setattr__(self, side, ends)

    def contains(self, values: Values) -> np.ndarray:
        across, up = self._sides()
        return across.contains(values) & up.contains(values)

    def describe(self) -> str:
        return "box: " + ", ".join(side.describe() for side in self._sides())

    def outline(self) -> dict[str, np.ndarray]:
        across = _unscaled(np.array(self.x_range)[[0, 1, 1, 0, 0]], self.x_transform)
        return {self.x: across, self.y: _unscaled(np.array(self.y_range)[[0, 0, 1, 1, 0]], self.y_transform)}

    def _sides(self) -> tuple[RangeGate, RangeGate]:
        return RangeGate(self.x, *self.x_range, self.x_transform), RangeGate(self.y, *self.y_range, self.y_transform)


@dataclass(frozen=True)
class PolygonGate:
    """Keeps the inside of a lasso, whose edges are straight on the scale it was drawn on."""

    x: str
    y: str
    vertices: tuple[tuple[float, float], ...]
    x_transform: Transform | None = None
    y_transform: Transform | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "vertices", tuple((float(x), float(y)) for x, y in self.vertices))
        if len(set(self.vertices)) < 3 or not np.isfinite(self.vertices).all():
            raise InputError("A lasso needs at least three corners. Draw it again around the events to keep.")

    def contains(self, values: Values) -> np.ndarray:
        from matplotlib.path import Path

        points = np.column_stack([_scaled(values(self.x), self.x_transform), _scaled(values(self.y), self.y_transform)])
        corners = np.array(self.vertices)
        inside = ((points >= corners.min(axis=0)) & (points <= corners.max(axis=0))).all(axis=1)
        inside[inside] = Path(corners).contains_points(points[inside])
        return inside

    def describe(self) -> str:
        return f"lasso on {self.x} and {self.y}"

    def outline(self) -> dict[str, np.ndarray]:
        """With points along each edge, which bends on another scale."""
        corners = np.array([*self.vertices, self.vertices[0]])
        across, up = np.linspace(corners[:-1], corners[1:], POINTS_AN_EDGE, axis=1).reshape(-1, 2).T
        return {self.x: _unscaled(across, self.x_transform), self.y: _unscaled(up, self.y_transform)}


Gate = RangeGate | BoxGate | PolygonGate


def renamed(gate: Gate, column_for: Callable[[str], str]) -> Gate:
    if isinstance(gate, RangeGate):
        return replace(gate, column=column_for(gate.column))
    return replace(gate, x=column_for(gate.x), y=column_for(gate.y))


def _scaled(values: np.ndarray, transform: Transform | None) -> np.ndarray:
    return transform.forward(values) if transform else values


def _unscaled(positions: np.ndarray, transform: Transform | None) -> np.ndarray:
    return transform.inverse(positions) if transform else positions
