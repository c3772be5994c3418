"""A mixture of measurements: densities in one direction, and contours in two.

Component j is drawn in the jth colour of a palette.
"""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import plotly.graph_objects as go
from scipy import special

from nlpmix_core.analysis.assignment import thinned
from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.families.registry import FAMILIES
from nlpmix_core.figures import style
from nlpmix_core.figures.plane import Plane
from nlpmix_core.figures.style import Trace

CONTOUR_SHARES = (0.5, 0.95)


def fit_over_rows(
    plane: Plane,
    mixture: Mixture,
    palette: Sequence[str] = style.COLOURS,
    others: Sequence[Mixture] = (),
    members: np.ndarray | None = None,
) -> go.Figure:
    """The axes have room for the `others` too, so that their figures can be compared.

    The rows are grey, unless `members` gives each one's component.
    """
    seen = plane.project(mixture)
    if not plane.flat:
        traces, badges = contours(seen, palette)
        rings = [ring for other in others for ring in contours(plane.project(other), palette)[0]]
        rows = [plane.backdrop] if members is None else _assigned(plane, members, palette)
        return style.figure([*rows, *traces], *axes_around(plane, traces + rings), annotations=badges)
    traces, badges = curves(seen, palette, plane.spans[0], len(plane.coordinates) * (plane.edges[1] - plane.edges[0]))
    # A spike on one row would otherwise flatten the histogram.
    highest = max(trace["y"].max() for trace in (plane.backdrop, *traces))
    top = 1.15 * min(highest, 2 * plane.backdrop["y"].max())
    badges = [badge | {"y": min(badge["y"], 0.9 * top), "yanchor": "bottom"} for badge in badges]
    rows = [plane.backdrop] if members is None else _assigned(plane, members, palette)
    up = style.axis("Count", (0, top))
    return style.figure([*rows, *traces], plane.axis(0), up, annotations=badges, barmode="stack")


def _assigned(plane: Plane, members: np.ndarray, palette: Sequence[str]) -> list[Trace]:
    traces, some = [], thinned(len(members), plane.most_points)
    for j in np.unique(members).tolist():
        shade = palette[j % len(palette)]
        if plane.flat:
            trace = plane.histogram(style.translucent(shade, 0.4), members == j)
        else:
            trace = style.points(plane.coordinates[some][members[some] == j], shade, size=4, symbol=style.symbol(j))
        traces.append(style.unlisted(trace | {"hoverinfo": "skip"}, f"Component {j + 1}"))
    return traces


def axes_around(plane: Plane, rings: Sequence[Trace]) -> tuple[dict, dict]:
    """The plane's axes, widened so that no ring is clipped."""

    def widened(which: int) -> dict:
        low, high = plane.spans[which]
        reach = np.concatenate([[(low + high) / 2], *(ring["xy"[which]] for ring in rings)])
        pad = 0.02 * np.ptp(reach)
        span = min(low, reach.min() - pad), max(high, reach.max() + pad)
        return style.axis(plane.titles[which], span, plane.transforms[which])

    return widened(0), widened(1)


def component_densities(mixture: Mixture, grid: np.ndarray) -> np.ndarray:
    """(grid, k), each times its weight."""
    return np.exp(FAMILIES[mixture.family].log_densities(mixture, Sample(grid[:, None]))) * mixture.weights


def curves(
    mixture: Mixture, palette: Sequence[str], span: tuple[float, float], scale: float = 1.0
) -> tuple[list[Trace], list[dict]]:
    """Each component's density and their sum, with each one's number at its peak."""
    grid = np.sort(np.concatenate([np.linspace(*span, 300), np.clip(mixture.means[:, 0], *span)]))
    heights = component_densities(mixture, grid) * scale
    traces = [style.line(grid, own, shade) for own, shade in zip(heights.T, cycle(palette))]
    traces.append(style.line(grid, heights.sum(axis=1), style.GREY, dash="dash"))
    return traces, _numbers(np.column_stack([grid[heights.argmax(axis=0)], heights.max(axis=0)]), palette)


def contours(mixture: Mixture, palette: Sequence[str]) -> tuple[list[Trace], list[dict]]:
    """Ellipses that hold half, and 95%, of each component."""
    assert mixture.covariances is not None
    angles, traces = np.linspace(0, 2 * np.pi, 61), []
    for mean, covariance, shade in zip(mixture.means, mixture.covariances, cycle(palette)):
        sds = np.sqrt(np.diag(covariance))
        phase = np.arccos(np.clip(covariance[0, 1] / sds[0] / sds[1], -1, 1))
        for share, width in zip(CONTOUR_SHARES, (2.2, 1.2), strict=True):
            squared = special.chdtri(2, 1 - share) if mixture.dof is None else 2 * special.fdtri(2, mixture.dof, share)
            x, y = mean[:, None] + np.sqrt(squared) * sds[:, None] * np.cos([angles, angles + phase])
            traces.append(style.line(x, y, shade, width=width))
    return traces, _numbers(mixture.means, palette)


def _numbers(places: np.ndarray, palette: Sequence[str]) -> list[dict]:
    return [style.badge(x, y, j, palette[j % len(palette)]) for j, (x, y) in enumerate(places)]
