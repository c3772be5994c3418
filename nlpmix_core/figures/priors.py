"""What a prior says. Both priors are drawn on the same axes, so that they can be compared by eye."""

from functools import partial

import numpy as np
import plotly.graph_objects as go

from nlpmix_core.families.kinds import COUNTS
from nlpmix_core.figures import style
from nlpmix_core.figures.evidence import probability_axis
from nlpmix_core.figures.mixtures import component_densities
from nlpmix_core.figures.style import Trace
from nlpmix_core.priors.beta_variance import two_probabilities_density
from nlpmix_core.priors.separation import separation_density, separation_quantile, two_means_density
from nlpmix_core.results.model import PRIOR_NAMES
from nlpmix_core.teaching import exercise
from nlpmix_core.teaching.elicitation import PriorPreview
from nlpmix_core.teaching.exercise import Belief
from nlpmix_core.teaching.learning import ROWS, SAMPLES
from nlpmix_core.teaching.shapes import TRIALS, Imitation

GRID = 61
POSITION = "Position, in component widths"
_LEARNING_LEGEND = (
    f"The posterior probability of two components against one, from even odds: the mean of {SAMPLES} simulated "
    "samples, in which only the gap between two equal components is unknown."
)
# Plotly never draws these, and copying its template would take a third of each redraw.
_figure = partial(style.figure, template={})


def separation(shown: PriorPreview, name: str) -> go.Figure:
    mom = shown.priors["mom"]
    threshold = shown.threshold
    far = max(separation_quantile(0.95, mom.g, shown.p, mom.kind), 2 * threshold)
    near = threshold * np.linspace(0.03, 1, 50) ** 2
    grid = np.concatenate([near, np.linspace(threshold, far, 150)])
    heights = {other: separation_density(grid, prior.g, shown.p, prior.kind) for other, prior in shown.priors.items()}
    # With one column the local density is infinite at zero.
    top = 1.15 * max(values[grid > far / 80].max() for values in heights.values())
    traces = [
        _area(near, heights[name][: len(near)], _shade(name)),
        style.line(grid, heights[name], _shade(name)),
        style.line([threshold] * 2, [0, top], style.GREY, dash="dot", width=1),
    ]
    words = f"\N{NO-BREAK SPACE} shaded, κ < {threshold:.3g}: {shown.overlap(name):.1%}"
    note = {"text": style.plain(words), "x": threshold, "y": 0.95 * top, "showarrow": False}
    note["xanchor"] = "left" if threshold < far / 3 else "center"
    x = style.axis("Separation of two components (κ)", (0, far))
    y = style.axis("Prior density", (0, top))
    return style.with_legend(_figure(traces, x, y, 240, annotations=[note]), _separation_legend(shown))


def both_separations(shown: PriorPreview) -> go.Figure:
    """The non-local prior's density of κ, with the local prior's over it."""
    figure, other = (separation(shown, name) for name in PRIOR_NAMES)
    area, curve, threshold = (trace.to_plotly_json() for trace in figure.data)
    local = other.data[1]
    traces = [other.data[0].to_plotly_json(), area, threshold, curve | {"name": shown.title("mom"), "showlegend": True}]
    traces.append(style.line(local.x, local.y, _shade("local"), shown.title("local"), "dash"))
    layout = figure.layout.to_plotly_json()
    chances = f"{shown.overlap('mom'):.1%} non-local, {shown.overlap('local'):.1%} local"
    words = style.escaped(f"\N{NO-BREAK SPACE} κ < {shown.threshold:.3g}: {chances}")
    note = layout["annotations"][0] | {"text": words, "xanchor": "left"}
    both = style.figure(traces, layout["xaxis"], layout["yaxis"], 240, annotations=[note])
    return style.with_legend(both, _separation_legend(shown))


def two_centres(shown: PriorPreview, name: str) -> go.Figure:
    """The joint density of two components' means, or of their success probabilities."""
    prior = shown.priors[name]
    reach = 3.2 * np.sqrt(shown.priors["mom"].g)
    of_rates = shown.settings.kind is COUNTS
    span = (0, 1) if of_rates else (-reach, reach)
    grid = span[0] + (span[1] - span[0]) * (np.arange(GRID) + 0.5) / GRID
    if of_rates:
        what = "Rate"
        density = two_probabilities_density(grid, prior.g, shown.p, prior.kind)
    else:
        what = "Centre"
        density = two_means_density(grid, prior.g, prior.kind)
    shades = [[0, style.translucent(_shade(name), 0)], [1, style.translucent(_shade(name), 1)]]
    top = max(float(np.quantile(density, 0.995)), 2 * float(density.mean()))  # a flat density is half shaded
    key = {"title": {"text": "Density", "side": "right"}, "tickvals": [0, top], "ticktext": ["0", f"{top:.2g}"]}
    traces = [
        style.heat(grid, grid, density, shades, zmin=0, zmax=top, zsmooth="best", showscale=True, colorbar=key),
        style.line(span, span, style.GREY, "The two are the same", "dot", 1.5),
    ]
    x = style.axis(f"{what}, component 1", span, showgrid=False)
    y = style.axis(f"{what}, component 2", span, showgrid=False)
    return _figure(traces, x, y, 320)


def drawn_mixtures(shown: PriorPreview, k: int, seed: int) -> dict[str, go.Figure]:
    """For each prior, its draws one above another."""
    drawn = {name: shown.drawn(name, k, seed) for name in PRIOR_NAMES}
    reach = 3.5 + max(np.abs(mixture.means).max() for mixtures in drawn.values() for mixture in mixtures)
    grid = np.linspace(-reach, reach, 160)
    figures = {}
    for name, mixtures in drawn.items():
        parts, totals = [], []
        for level, mixture in enumerate(mixtures):
            heights = component_densities(mixture, grid)
            heights *= 0.85 / heights.sum(axis=1).max()
            parts += list(level + heights.T)
            totals.append(level + heights.sum(axis=1))
        traces = [
            style.line(*_as_one_line(grid, parts), shade=style.GREY, dash="dot", width=1),
            style.line(*_as_one_line(grid, totals), shade=_shade(name)),
        ]
        y = style.named_axis("Density of each draw", range(1, len(mixtures) + 1), range=[-0.05, len(mixtures)])
        figures[name] = _figure(traces, style.axis(POSITION, (-reach, reach)), y, 300)
    return figures


def pair(shown: PriorPreview, kappa: float) -> go.Figure:
    grid = np.linspace(-6, 6, 241)
    traces = _parts_and_sum(grid, component_densities(shown.pair(kappa), grid))
    return _figure(traces, style.axis(POSITION, (-6, 6)), style.axis("Density", (0, 0.45)), 250)


def chance_of_two(shown: PriorPreview, curves: dict[str, np.ndarray]) -> go.Figure:
    """Each prior's probability of two components, as the rows mount up."""
    places = np.log10(ROWS)
    traces = [
        style.line(places, curve, _shade(name), shown.title(name), "dash" if name == "local" else "solid", 2.5)
        for name, curve in curves.items()
    ]
    across = style.axis("Rows", places[[0, -1]], tickvals=places.tolist(), ticktext=[str(n) for n in ROWS])
    return style.with_legend(_figure(traces, across, probability_axis("Probability of two"), 260), _LEARNING_LEGEND)


def believed_gaps(belief: Belief) -> go.Figure:
    far = max(belief.widest_gap_cm, 1.5 * belief.gap_cm)
    near, grid = np.linspace(0.01, belief.gap_cm, 50), np.linspace(0.01, far, 200)
    curves = {name: belief.gap_density(grid, name) for name in PRIOR_NAMES}
    shaded = f"Under {belief.gap_cm:g} cm: {belief.in_100:g}%"
    traces = [
        _area(near, belief.gap_density(near, "mom"), _shade("mom")),
        style.line([belief.gap_cm] * 2, [0, belief.gap_density(near, "mom")[-1]], _shade("mom"), shaded, "dot"),
        style.line(grid, curves["mom"], _shade("mom"), "Your prior"),
        style.line(grid, curves["local"], _shade("local"), "A local prior that reaches as far", "dash"),
    ]
    up = style.axis("Prior density", (0, 1.1 * max(curve.max() for curve in curves.values())))
    figure = _figure(traces, style.axis("Gap between two years' mean lengths (cm)", (0, far)), up, 260)
    legend = (
        f"The non-local prior on the gap between two years' mean lengths, set to give {belief.in_100:g}% (shaded) to "
        f"gaps under {belief.gap_cm:g} cm. The local prior (dashed) has the same 95th percentile."
    )
    return style.with_legend(figure, legend)


def trout() -> go.Figure:
    counts, edges = np.histogram(exercise.lengths(), np.arange(7.95, 20, 0.8))
    x, y = np.repeat(edges, 2), np.pad(np.repeat(counts, 2), 1)
    traces = [_area(x, y, style.GREY), style.line(x, y, style.GREY, width=1)]
    figure = _figure(traces, style.axis(exercise.COLUMN, edges[[0, -1]]), style.axis("Trout", (0, 1.15 * y.max())), 260)
    return style.with_legend(figure, f"The lengths of {exercise.FISH} simulated trout.")


def imitation(found: Imitation) -> go.Figure:
    """One cluster, and the components that together come closest to it."""
    truth = _area(found.grid, found.truth, style.GREY)
    outline = style.line(found.grid, found.truth, style.GREY, "The data", width=1)
    traces = [truth, outline, *_parts_and_sum(found.grid, found.parts)]
    if found.mixture.covariances is None:
        x = style.axis(f"Successes in {TRIALS} trials", (0, TRIALS))
        y = style.axis("Probability", (0, 0.16))
    else:
        x = style.axis("Measurement", (0, 4))
        y = style.axis("Density", (0, 1.05))
    return _figure(traces, x, y, 270)


def _separation_legend(shown: PriorPreview) -> str:
    mom, local = (shown.priors[name].g for name in PRIOR_NAMES)
    return (
        "The prior density of κ, the squared distance between two components' centres in standard deviations "
        f"(p = {shown.p}; non-local g = {mom:.3g}, local g = {local:.3g}). In the shaded part, two equal components "
        "show a single peak."
    )


def _as_one_line(grid: np.ndarray, curves: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """x and y, with a NaN after each curve to lift the pen."""
    return np.tile(np.append(grid, np.nan), len(curves)), np.ravel([np.append(curve, np.nan) for curve in curves])


def _parts_and_sum(grid: np.ndarray, parts: np.ndarray) -> list[Trace]:
    traces = [
        style.line(grid, part, style.colour(4), None if position else "Components", "dot")
        for position, part in enumerate(parts.T)
    ]
    return [*traces, style.line(grid, parts.sum(axis=1), style.colour(0), "Their sum", width=2.5)]


def _area(x: np.ndarray, y: np.ndarray, shade: str) -> Trace:
    return style.line(x, y, shade, width=0, fill="tozeroy", fillcolor=style.translucent(shade, 0.4))


def _shade(name: str) -> str:
    return style.colour(style.METHODS.index(name))
