"""A mixture of measurements: densities in one direction, and contours in two.

`units` gives each component its number and colour. One with a negative unit is grey, and has no number.
"""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
from scipy import special

from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.families.registry import FAMILIES
from nlpmix_core.figures import style
from nlpmix_core.figures.plane import Plane
from nlpmix_core.figures.style import Trace

CONTOUR_SHARES = (0.5, 0.95)


def fit_over_rows(plane: Plane, mixture: Mixture, units: Sequence[int], others: Sequence[Mixture] = ()) -> go.Figure:
    """The axes have room for the `others` too, so that their figures can be compared."""
    seen = plane.project(mixture)
    if not plane.flat:
        traces, badges = contours(seen, units)
        rings = [ring for other in others for ring in contours(plane.project(other), range(other.k))[0]]
        return style.figure([plane.backdrop, *traces], *axes_around(plane, traces + rings), annotations=badges)
    traces, badges = curves(seen, units, plane.spans[0], len(plane.coordinates) * (plane.edges[1] - plane.edges[0]))
    # A spike on one row would otherwise flatten the histogram.
    highest = max(trace["y"].max() for trace in (plane.backdrop, *traces))
    top = 1.15 * min(highest, 2 * plane.backdrop["y"].max())
    badges = [badge | {"y": min(badge["y"], 0.9 * top), "yanchor": "bottom"} for badge in badges]
    return style.figure([plane.backdrop, *traces], plane.axis(0), style.axis("Rows", (0, top)), annotations=badges)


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
    mixture: Mixture, units: Sequence[int], span: tuple[float, float], scale: float = 1.0
) -> tuple[list[Trace], list[dict]]:
    """Each component's density and their sum, with each one's number at its peak."""
    grid = np.sort(np.concatenate([np.linspace(*span, 300), np.clip(mixture.means[:, 0], *span)]))
    heights = component_densities(mixture, grid) * scale
    traces = [style.line(grid, heights[:, j], style.colour(unit)) for j, unit in enumerate(units)]
    traces.append(style.line(grid, heights.sum(axis=1), style.GREY, dash="dash"))
    return traces, style.badges(np.column_stack([grid[heights.argmax(axis=0)], heights.max(axis=0)]), units)


def contours(mixture: Mixture, units: Sequence[int]) -> tuple[list[Trace], list[dict]]:
    """Ellipses that hold half, and 95%, of each component."""
    assert mixture.covariances is not None
    angles, traces = np.linspace(0, 2 * np.pi, 61), []
    for unit, mean, covariance in zip(units, mixture.means, mixture.covariances, strict=True):
        sds = np.sqrt(np.diag(covariance))
        phase = np.arccos(np.clip(covariance[0, 1] / sds[0] / sds[1], -1, 1))
        for share, width in zip(CONTOUR_SHARES, (2.2, 1.2), strict=True):
            squared = special.chdtri(2, 1 - share) if mixture.dof is None else 2 * special.fdtri(2, mixture.dof, share)
            x, y = mean[:, None] + np.sqrt(squared) * sds[:, None] * np.cos([angles, angles + phase])
            traces.append(style.line(x, y, style.colour(unit), width=width))
    return traces, style.badges(mixture.means, units)
