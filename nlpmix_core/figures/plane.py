"""The one or two directions in which rows and mixtures are drawn, and the rows as seen from there."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nlpmix_core.analysis.assignment import thinned
from nlpmix_core.families.mixture import Mixture
from nlpmix_core.figures import style
from nlpmix_core.figures.style import Trace
from nlpmix_core.files.table import Table
from nlpmix_core.preparation.clock import Clock, clock_of
from nlpmix_core.preparation.recipe import Recipe

ROWS_FOR_AXES, CELLS_FOR_AXES = 20_000, 4_000_000


@dataclass(frozen=True, eq=False)
class Plane:
    coordinates: np.ndarray  # (n, 1 or 2); a row with NaN is not drawn
    titles: tuple[str, ...]
    transforms: tuple[style.Ticks | None, ...]
    matrix: np.ndarray | None  # coordinates = values @ matrix + shift; None if mixtures cannot be drawn in it
    shift: np.ndarray | float = 0.0
    most_points: int = 3000  # more rows than this are drawn as a density
    focus: np.ndarray | None = None  # the rows that must be in view; in a small table, others nearby are too
    about: str = ""  # for a legend: what the axes are, unless they are columns

    @property
    def flat(self) -> bool:
        return len(self.titles) == 1

    @cached_property
    def spans(self) -> list[tuple[float, float]]:
        """Among many rows, a few far ones are left out of view, or they would squeeze the rest into a corner."""
        some = thinned(len(self.coordinates), 100_000)
        tail = 0.0005 if len(self.coordinates) > 5000 else 0.0
        spans = []
        for values in self.coordinates[some].T:
            known = np.isfinite(values)
            wanted = known if self.focus is None else known & self.focus[some]
            low, high = np.quantile(values[wanted], [tail, 1 - tail]) if wanted.any() else (0.0, 0.0)
            if not tail:
                near = values[known & ~wanted & (np.abs(values - (low + high) / 2) < high - low)]
                low, high = near.min(initial=low), near.max(initial=high)
            pad = 0.06 * (high - low) if high > low else abs(high) / 2 + 1
            spans.append((low - pad, high + pad))
        return spans

    def axis(self, which: int) -> style.Axis:
        return style.axis(self.titles[which], self.spans[which], self.transforms[which])

    def project(self, mixture: Mixture) -> Mixture:
        assert self.matrix is not None
        return mixture.mapped(self.matrix, self.shift)

    @cached_property
    def edges(self) -> np.ndarray:
        """Of a histogram of the first coordinate. Rounded values get whole steps, or the bars would form a comb."""
        values, (low, high) = self.coordinates[:, 0], self.spans[0]
        width = (high - low) / np.clip(3 * len(values) ** 0.5, 15, 70)
        values = values[thinned(len(values), 2000)]
        values = values[np.isfinite(values)]
        gaps = np.diff(np.unique(values))
        if gaps.size and (step := gaps.min()) > width / 10:
            low = values[0] - step * (np.ceil((values[0] - low) / step) + 0.5)
            width = step * max(round(width / step), 1)
        return np.arange(low, high + width, width)

    def histogram(self, shade: str, rows: np.ndarray | slice = slice(None), name: str | None = None) -> Trace:
        edges = self.edges
        counts = np.histogram(self.coordinates[rows, 0], edges)[0]
        return style.bars((edges[1:] + edges[:-1]) / 2, counts, shade, name, width=edges[1] - edges[0])

    def density(self, scale: list, bins: int = 120, rows: np.ndarray | slice = slice(None)) -> Trace:
        """Every row counted into a grid, shaded by the log of the count."""
        cells = [
            np.floor((values - low) * (bins / (high - low)))
            for values, (low, high) in zip(self.coordinates[rows].T, self.spans, strict=True)
        ]
        inside = (cells[0] >= 0) & (cells[0] < bins) & (cells[1] >= 0) & (cells[1] < bins)
        counts = np.bincount((cells[1] * bins + cells[0])[inside].astype(int), minlength=bins**2).reshape(bins, bins)
        x, y = (low + (np.arange(bins) + 0.5) * (high - low) / bins for low, high in self.spans)
        return style.heat(x, y, np.log(np.where(counts > 0, counts, np.nan)), scale)

    @cached_property
    def backdrop(self) -> Trace:
        """The rows in grey, to draw a fit over."""
        if self.flat:
            return self.histogram(style.translucent(style.GREY, 0.45))
        if len(self.coordinates) > self.most_points:
            return self.density(style.GREY_SCALE, 100)
        return style.points(self.coordinates, style.GREY, size=4, opacity=0.55)


def of_columns(
    values: np.ndarray, columns: tuple[str, ...], shown: tuple[str, ...], table: Table, recipe: Recipe
) -> Plane:
    positions = [columns.index(name) for name in shown]
    transforms = tuple(recipe.transform_of(name) or clock_of(table, name) for name in shown)
    titles = tuple(
        f"{name} (s)" if isinstance(scale, Clock) else table.axis_title(name)
        for name, scale in zip(shown, transforms, strict=True)
    )
    return Plane(values[:, positions], titles, transforms, selector(len(columns), positions))


def selector(columns: int, positions: Sequence[int]) -> np.ndarray:
    """The matrix that picks these columns."""
    return np.equal.outer(np.arange(columns), positions).astype(float)


def of_principal_components(values: np.ndarray) -> Plane:
    """Of the standardised columns. A gap is drawn as its column's mean."""
    if (gaps := np.isnan(values)).any():
        means = np.nansum(values, axis=0) / np.maximum((~gaps).sum(axis=0), 1)
        values = np.where(gaps, means, values)
    pilot = values[thinned(len(values), min(ROWS_FOR_AXES, CELLS_FOR_AXES // values.shape[1]))]
    centre, units = pilot.mean(axis=0), pilot.std(axis=0)
    units[units == 0] = 1
    _, lengths, axes = np.linalg.svd((pilot - centre) / units, full_matrices=False)
    shares, leading = lengths**2 / (lengths**2).sum(), axes[:2].T
    matrix = leading * np.where(leading[0] < 0, -1, 1) / units[:, None]
    titles = tuple(f"Principal component {i + 1} ({shares[i]:.0%})" for i in range(2))
    return Plane(values @ matrix - centre @ matrix, titles, (None, None), matrix, -centre @ matrix)


def default_plane(values: np.ndarray, columns: tuple[str, ...], table: Table, recipe: Recipe) -> Plane:
    return of_columns(values, columns, columns, table, recipe) if len(columns) <= 2 else of_principal_components(values)
