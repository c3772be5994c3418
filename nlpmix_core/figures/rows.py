"""The data before any fit: a histogram, a scatter matrix, and the density plot that gates are drawn on."""

import numpy as np
import plotly.graph_objects as go

from nlpmix_core.analysis.assignment import thinned
from nlpmix_core.figures import matrix, style
from nlpmix_core.figures.plane import Plane

MATRIX_COLUMNS, MATRIX_POINTS, GATING_POINTS = 5, 500, 1500


def histogram(plane: Plane, row_word: str = "row") -> go.Figure:
    return style.figure([marks(plane)], plane.axis(0), style.axis(f"{row_word.capitalize()}s"))


def marks(plane: Plane) -> style.Trace:
    """Bars, points, or for many rows their density."""
    if plane.flat:
        return plane.histogram(style.colour(0))
    if len(plane.coordinates) <= GATING_POINTS:
        return style.points(plane.coordinates, style.colour(0))
    return plane.density(style.DENSITY_SCALE)


def gating_plot(plane: Plane, tool: str, row_word: str) -> go.Figure:
    if plane.flat:
        return histogram(plane, row_word)
    traces = [marks(plane)]
    if traces[0]["type"] == "heatmap":
        # Plotly offers a lasso only where there are points, so the corners get invisible ones.
        traces.append(style.points(np.transpose(plane.spans), style.GREY, opacity=0))
    return style.figure(traces, plane.axis(0), plane.axis(1), 420, dragmode=tool)


def scatter_matrix(planes: list[Plane], values: np.ndarray) -> go.Figure:
    """Histograms on the diagonal, from one flat plane for each column; below it each pair, from rows that have both."""

    def cell(down: int, across: int) -> matrix.Cell:
        if down == across:
            return [marks(planes[down])], planes[across].axis(0), style.axis("Count")
        pair = values[:, [across, down]]
        pair = pair[np.isfinite(pair).all(axis=1)]
        points = style.points(pair[thinned(len(pair), MATRIX_POINTS)], style.colour(0), size=4, opacity=0.75)
        return [points], planes[across].axis(0), planes[down].axis(0)

    return matrix.triangle(len(planes), cell)
