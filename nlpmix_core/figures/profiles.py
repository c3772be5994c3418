"""Figures for counts, and the heat map of any populations."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy import special

from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.figures import style
from nlpmix_core.figures.plane import thinned

MOST_BARS, MOST_OUTCOMES, MOST_PRINTED = 60, 30, 18


def fit_over_counts(sample: Sample, mixture: Mixture, titles: tuple[str, ...]) -> go.Figure:
    return frequencies(sample, mixture, titles[0]) if len(titles) == 1 else profiles(mixture, titles)


def frequencies(sample: Sample, mixture: Mixture, title: str) -> go.Figure:
    """Observed against fitted, for one outcome. Rows may differ in their trials."""
    assert sample.trials is not None
    values = sample.values[:, 0]
    width = int((values.max() - values.min()) // MOST_BARS) + 1
    tops = np.arange(values.min() - 1, values.max() + width, width)
    middles = tops[1:] - (width - 1) / 2
    trials, repeats = np.unique(sample.trials[thinned(len(values), 2000)], return_counts=True)
    reached = np.clip(tops[:, None], 0, trials - 1)
    traces, badges, total = [], [], np.zeros(len(middles))
    traces.append(
        style.bars(middles, np.histogram(values, tops + 0.5)[0], style.translucent(style.GREY, 0.45), "Observed")
    )
    for j, (weight, chance) in enumerate(zip(mixture.weights, mixture.means[:, 0], strict=True)):
        at_most = np.where(tops[:, None] >= trials, 1, special.betaincc(reached + 1, trials - reached, chance))
        expected = np.diff(at_most * (tops[:, None] >= 0), axis=0) @ repeats * (weight * len(values) / repeats.sum())
        traces.append(style.line(middles, expected, style.colour(j)))
        badges.append(style.badge(middles[expected.argmax()], expected.max(), j))
        total += expected
    traces.append(style.line(middles, total, style.GREY, "Fitted", "dash", mode="lines+markers"))
    return style.figure(traces, style.axis(title), style.axis("Rows"), 300, annotations=badges)


def profiles(mixture: Mixture, titles: tuple[str, ...]) -> go.Figure:
    """Each group's success probabilities, for the outcomes on which the groups differ most."""
    shown = _most_varied(np.arcsin(np.sqrt(mixture.means)))
    x = np.arange(len(shown))
    traces = [style.series(x, means[shown], j, f"Group {j + 1}") for j, means in enumerate(mixture.means)]
    across = style.named_axis(_outcomes_title("Outcome", len(shown), len(titles)), [titles[f] for f in shown])
    return style.figure(traces, across, style.axis("Success probability", rangemode="tozero"), 360)


def heat_map(fitted: pd.DataFrame, printed: pd.DataFrame, titles: tuple[str, ...]) -> go.Figure:
    """Populations by columns. Shades compare populations within a column; the numbers are in the user's units."""
    values = fitted.to_numpy()
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    shown = _most_varied(np.sqrt(np.abs(np.nan_to_num(values))))
    shades = np.where(high > low, (values - low) / np.where(high > low, high - low, 1), 0.5)[:, shown]
    key = {"tickvals": [0, 1], "ticktext": ["lowest", "highest"], "thickness": 12}
    numbers = [
        [f"{value:,.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.3g}" for value in row]
        for row in printed.to_numpy()[:, shown]
    ]
    look = {"zmin": 0, "zmax": 1, "showscale": True, "colorbar": key, "xgap": 2, "ygap": 2, "text": numbers}
    look |= {"textfont": {"color": "#111111"}, "hoverinfo": "text"}
    if len(shown) <= MOST_PRINTED:
        look["texttemplate"] = "%{text}"
    trace = style.heat(np.arange(len(shown)), np.arange(len(values)), shades, style.DIVERGING_SCALE, **look)
    across = style.named_axis(_outcomes_title("Column", len(shown), len(titles)), [titles[f] for f in shown])
    down = style.named_axis("Population", fitted.index, autorange="reversed")
    return style.figure([trace], across, down, 170 + 34 * len(values))


def _most_varied(values: np.ndarray) -> np.ndarray:
    return np.sort(np.argsort(-np.ptp(values, axis=0), kind="stable")[:MOST_OUTCOMES])


def _outcomes_title(word: str, shown: int, total: int) -> str:
    return word if shown == total else f"{word} (the {shown} of {total:,} that differ most)"
