"""A mixture of measurements: densities in one direction, and contours in two."""

import numpy as np
import plotly.graph_objects as go
from scipy import special

from nlpmix_core.analysis.assignment import Assignment
from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.families.registry import FAMILIES
from nlpmix_core.figures import style
from nlpmix_core.figures.plane import Plane, thinned
from nlpmix_core.figures.style import Trace

CONTOUR_SHARES = (0.5, 0.95)
MOST_ASSIGNED_POINTS = 3000


def fit_over_rows(plane: Plane, mixture: Mixture) -> go.Figure:
    return _over(plane, [plane.backdrop], plane.project(mixture), 340)


def assigned_rows(plane: Plane, assignment: Assignment) -> go.Figure:
    """Rows in their population's colour. Less certain rows are drawn larger and hollow."""
    traces, rows = [], thinned(len(plane.coordinates), MOST_ASSIGNED_POINTS)
    leaders, unsure = assignment.leaders[rows], assignment.certainty[rows] < 0.8
    size = 6 if len(leaders) < 1000 else 4
    for name, (leader, *_) in assignment.populations.items():
        shade, symbol = style.colour(leader), style.symbol(leader)
        if plane.flat:
            traces.append(plane.histogram(style.translucent(shade, 0.55), assignment.leaders == leader, name))
            continue
        sure, doubtful = (plane.coordinates[rows][(leaders == leader) & side] for side in (~unsure, unsure))
        traces.append(style.points(sure, shade, name, symbol=symbol, size=size))
        hollow = {"symbol": f"{symbol}-open", "size": size + 3, "line": {"width": 1}}
        traces.append(style.points(doubtful, shade, None, **hollow))
    return _over(plane, traces, plane.project(assignment.mixture), 430)


def component_densities(mixture: Mixture, grid: np.ndarray) -> np.ndarray:
    """(grid, k), each times its weight."""
    return np.exp(FAMILIES[mixture.family].log_densities(mixture, Sample(grid[:, None]))) * mixture.weights


def curves(mixture: Mixture, span: tuple[float, float], scale: float = 1.0) -> tuple[list[Trace], list[dict]]:
    """Each component's density and their sum, with each one's number at its peak."""
    grid = np.sort(np.concatenate([np.linspace(*span, 300), np.clip(mixture.means[:, 0], *span)]))
    heights = component_densities(mixture, grid) * scale
    traces = [style.line(grid, heights[:, j], style.colour(j)) for j in range(mixture.k)]
    traces.append(style.line(grid, heights.sum(axis=1), style.GREY, dash="dash"))
    peaks = heights.argmax(axis=0)
    return traces, [style.badge(grid[peak], heights[peak, j], j) for j, peak in enumerate(peaks)]


def contours(mixture: Mixture) -> tuple[list[Trace], list[dict]]:
    """Ellipses that hold half, and 95%, of each component."""
    assert mixture.covariances is not None
    angles, traces = np.linspace(0, 2 * np.pi, 61), []
    for j, (mean, covariance) in enumerate(zip(mixture.means, mixture.covariances, strict=True)):
        sds = np.sqrt(np.diag(covariance))
        phase = np.arccos(np.clip(covariance[0, 1] / sds[0] / sds[1], -1, 1))
        for share, width in zip(CONTOUR_SHARES, (2.2, 1.2), strict=True):
            squared = special.chdtri(2, 1 - share) if mixture.dof is None else 2 * special.fdtri(2, mixture.dof, share)
            x, y = mean[:, None] + np.sqrt(squared) * sds[:, None] * np.cos([angles, angles + phase])
            traces.append(style.line(x, y, style.colour(j), width=width))
    return traces, [style.badge(mean[0], mean[1], j) for j, mean in enumerate(mixture.means)]


def _over(plane: Plane, below: list[Trace], mixture: Mixture, height: int) -> go.Figure:
    if plane.flat:
        traces, badges = curves(mixture, plane.spans[0], len(plane.coordinates) * (plane.edges[1] - plane.edges[0]))
        # A spike on one row would otherwise flatten the histogram.
        top = 1.1 * min(max(trace["y"].max() for trace in (plane.backdrop, *traces)), 2 * plane.backdrop["y"].max())
        badges = [badge | {"y": min(badge["y"], 0.95 * top), "yanchor": "bottom"} for badge in badges]
        y = style.axis("Rows", (0, top))
    else:
        (traces, badges), y = contours(mixture), plane.axis(1)
    return style.figure(below + traces, plane.axis(0), y, height, annotations=badges, barmode="stack")
