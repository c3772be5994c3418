"""The one or two directions in which rows and mixtures are drawn, and the rows as seen from there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nlpmix_core.families.mixture import Mixture
from nlpmix_core.figures import style
from nlpmix_core.figures.style import Trace
from nlpmix_core.files.table import Table
from nlpmix_core.preparation.recipe import Recipe
from nlpmix_core.preparation.transforms import Transform

ROWS_FOR_AXES = 20_000


@dataclass(frozen=True, eq=False)
class Plane:
    coordinates: np.ndarray  # (n, 1 or 2), all finite
    titles: tuple[str, ...]
    transforms: tuple[Transform | None, ...]
    matrix: np.ndarray  # coordinates = values @ matrix + shift
    shift: np.ndarray | float = 0.0
    most_points: int = 3000  # more rows than this are drawn as a density

    @property
    def flat(self) -> bool:
        return len(self.titles) == 1

    @cached_property
    def spans(self) -> list[tuple[float, float]]:
        """Among many rows, a few far ones are left out of view, or they would squeeze the rest into a corner."""
        tail = 0.0005 if len(self.coordinates) > 5000 else 0.0
        lows, highs = np.quantile(self.coordinates[thinned(len(self.coordinates), 100_000)], [tail, 1 - tail], axis=0)
        pads = np.where(highs > lows, 0.06 * (highs - lows), np.abs(highs) / 2 + 1)
        return list(zip(lows - pads, highs + pads, strict=True))

    def axis(self, which: int) -> dict:
        return style.axis(self.titles[which], self.spans[which], self.transforms[which])

    def project(self, mixture: Mixture) -> Mixture:
        return mixture.mapped(self.matrix, self.shift)

    @cached_property
    def edges(self) -> np.ndarray:
        """Of a histogram of the first coordinate. Rounded values get whole steps, or the bars would form a comb."""
        values, (low, high) = self.coordinates[:, 0], self.spans[0]
        width = (high - low) / np.clip(3 * len(values) ** 0.5, 15, 70)
        gaps = np.diff(np.unique(values[:2000]))
        if gaps.size and (step := gaps.min()) > width / 10:
            low, width = (
                values[0] - step * (np.ceil((values[0] - low) / step) + 0.5),
                step * max(round(width / step), 1),
            )
        return np.arange(low, high + width, width)

    def histogram(self, shade: str, rows: np.ndarray | slice = slice(None), name: str | None = None) -> Trace:
        edges = self.edges
        counts = np.histogram(self.coordinates[rows, 0], edges)[0]
        return style.bars((edges[1:] + edges[:-1]) / 2, counts, shade, name, width=edges[1] - edges[0])

    def density(self, scale: list, bins: int = 120) -> Trace:
        """Every row counted into a grid, shaded by the log of the count."""
        cells = [
            np.floor((values - low) * (bins / (high - low)))
            for values, (low, high) in zip(self.coordinates.T, self.spans, strict=True)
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
    titles, transforms = tuple(map(table.label, shown)), tuple(map(recipe.transform_of, shown))
    return Plane(values[:, positions], titles, transforms, np.eye(len(columns))[:, positions])


def of_principal_components(values: np.ndarray) -> Plane:
    """Of the standardised columns."""
    pilot = values[thinned(len(values), ROWS_FOR_AXES)]
    centre, units = pilot.mean(axis=0), pilot.std(axis=0)
    units[units == 0] = 1
    scores = (pilot - centre) / units
    variances, axes = np.linalg.eigh(scores.T @ scores)
    leading = axes[:, :-3:-1]
    matrix = leading * np.where(leading[0] < 0, -1, 1) / units[:, None]
    titles = tuple(f"Principal component {i} ({variances[-i] / variances.sum():.0%})" for i in (1, 2))
    return Plane(values @ matrix - centre @ matrix, titles, (None, None), matrix, -centre @ matrix)


def default_plane(values: np.ndarray, columns: tuple[str, ...], table: Table, recipe: Recipe) -> Plane:
    return of_columns(values, columns, columns, table, recipe) if len(columns) <= 2 else of_principal_components(values)


def thinned(n: int, most: int) -> np.ndarray | slice:
    """Which of n rows to draw: always the same ones."""
    return slice(None) if n <= most else np.sort(np.random.default_rng(0).choice(n, most, replace=False))
