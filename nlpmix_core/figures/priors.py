"""What a prior says. Both priors are drawn on the same axes, so that they can be compared by eye."""

import numpy as np
import plotly.graph_objects as go

from nlpmix_core.analysis.fitting.problem import PRIOR_NAMES
from nlpmix_core.figures import style
from nlpmix_core.figures.mixtures import component_densities, curves
from nlpmix_core.priors.beta_variance import two_probabilities_density
from nlpmix_core.priors.separation import separation_density, separation_quantile, two_means_density
from nlpmix_core.teaching.elicitation import Elicited

GRID = 61


def separation(shown: Elicited, name: str) -> go.Figure:
    mom, threshold, shade = shown.priors["mom"], shown.threshold, _shade(name)
    far = max(separation_quantile(0.95, mom.g, shown.p, mom.kind), 2 * threshold)
    near = threshold * np.linspace(0.03, 1, 50) ** 2
    grid = np.concatenate([near, np.linspace(threshold, far, 150)])
    heights = {other: separation_density(grid, prior.g, shown.p, prior.kind) for other, prior in shown.priors.items()}
    # With one column the local density is infinite at zero.
    top = 1.15 * max(values[grid > far / 80].max() for values in heights.values())
    area = {"fill": "tozeroy", "fillcolor": style.translucent(shade, 0.45)}
    traces = [
        style.line(near, heights[name][: len(near)], shade, width=0, **area),
        style.line(grid, heights[name], shade),
        style.line([threshold] * 2, [0, top], style.GREY, dash="dot", width=1),
    ]
    words = f" shaded, κ < {threshold:.3g}: {shown.overlap(name):.1%}"
    note = {"text": style.plain(words), "x": threshold, "y": 0.95 * top, "showarrow": False}
    note["xanchor"] = "left" if threshold < far / 3 else "center"
    x, y = style.axis("Separation of two groups (κ)", (0, far)), style.axis("Prior density", (0, top))
    return style.figure(traces, x, y, 240, annotations=[note])


def two_centres(shown: Elicited, name: str) -> go.Figure:
    """The joint density of two groups' means, or of their success probabilities."""
    prior = shown.priors[name]
    if shown.settings.counted:
        grid, what = (np.arange(GRID) + 0.5) / GRID, "Success probability"
        density = two_probabilities_density(grid, prior.g, shown.p, prior.kind)
    else:
        grid, what = np.linspace(-3.2, 3.2, GRID) * np.sqrt(shown.priors["mom"].g), "Centre"
        density = two_means_density(grid, prior.g, prior.kind)
    shades = [[0, style.translucent(_shade(name), 0)], [1, style.translucent(_shade(name), 1)]]
    top = max(float(np.quantile(density, 0.995)), 2 * float(density.mean()))  # a flat density is half shaded
    key = {"title": {"text": "Density", "side": "right"}, "thickness": 10}
    traces = [
        style.heat(grid, grid, density, shades, zmin=0, zmax=top, zsmooth="best", showscale=True, colorbar=key),
        style.line(grid[[0, -1]], grid[[0, -1]], style.GREY, "The two groups are the same", "dot", 1.5),
    ]
    x, y = (style.axis(f"{what}, group {j}", grid[[0, -1]], showgrid=False) for j in (1, 2))
    return style.figure(traces, x, y, 320)


def drawn_mixtures(shown: Elicited, name: str, k: int, seed: int) -> go.Figure:
    reach = 3.5 + max(np.abs(one.means).max() for other in PRIOR_NAMES for one in shown.drawn(other, k, seed))
    mixtures = shown.drawn(name, k, seed)
    grid = np.append(np.linspace(-reach, reach, 160), np.nan)  # the gap parts the curves of one trace
    parts, totals = [], []
    for level, mixture in enumerate(mixtures):
        heights = component_densities(mixture, grid)
        heights *= 0.85 / np.nanmax(heights.sum(axis=1))
        parts += list(level + heights.T)
        totals.append(level + heights.sum(axis=1))
    traces = [
        style.line(np.tile(grid, len(parts)), np.ravel(parts), style.GREY, dash="dot", width=1),
        style.line(np.tile(grid, len(totals)), np.ravel(totals), _shade(name)),
    ]
    y = style.named_axis("Density of each draw", range(1, len(mixtures) + 1))
    return style.figure(traces, style.axis("Position, in group widths"), y, 300)


def pair(shown: Elicited, kappa: float) -> go.Figure:
    traces, _ = curves(shown.pair(kappa), (-6, 6))
    *parts, total = traces
    parts = [part | {"line": part["line"] | {"dash": "dot"}} for part in parts]
    both = style.line(total["x"], total["y"], style.GREY, "Both groups together", width=3)
    return style.figure([*parts, both], style.axis("Position, in group widths"), style.axis("Density", (0, 0.45)), 260)


def _shade(name: str) -> str:
    return style.colour(style.METHODS.index(name))
