"""Figures for counts."""

from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go
from scipy import special

from nlpmix_core.analysis.assignment import thinned
from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.figures import style

MOST_BARS, MOST_OUTCOMES = 60, 20


def fit_over_counts(sample: Sample, mixture: Mixture, units: Sequence[int], titles: tuple[str, ...]) -> go.Figure:
    """`units` gives each component its colour."""
    if len(titles) == 1:
        return frequencies(sample, mixture, units, titles[0])
    names = {f"Component {j + 1}": unit for j, unit in enumerate(units)}
    return profiles(mixture.means, names, titles, "Success probability")


def frequencies(sample: Sample, mixture: Mixture, units: Sequence[int], title: str) -> go.Figure:
    """Observed against fitted, for one outcome. Rows may differ in their trials."""
    assert sample.trials is not None
    values = sample.values[:, 0]
    width = int((values.max() - values.min()) // MOST_BARS) + 1
    tops = np.arange(values.min() - 1, values.max() + width, width)
    middles = tops[1:] - (width - 1) / 2
    trials, repeats = np.unique(sample.trials[thinned(len(values), 2000)], return_counts=True)
    reached = np.clip(tops[:, None], 0, trials - 1)
    traces, summits, total = [], [], np.zeros(len(middles))
    traces.append(
        style.bars(middles, np.histogram(values, tops + 0.5)[0], style.translucent(style.GREY, 0.45), "Observed")
    )
    for unit, weight, chance in zip(units, mixture.weights, mixture.means[:, 0], strict=True):
        at_most = np.where(tops[:, None] >= trials, 1, special.betaincc(reached + 1, trials - reached, chance))
        expected = np.diff(at_most * (tops[:, None] >= 0), axis=0) @ repeats * (weight * len(values) / repeats.sum())
        traces.append(style.line(middles, expected, style.colour(unit)))
        summits.append((middles[expected.argmax()], expected.max()))
        total += expected
    traces.append(style.line(middles, total, style.GREY, "Fitted", "dash", mode="lines+markers"))
    badges = [badge | {"yanchor": "bottom"} for badge in style.badges(summits, units)]
    return style.figure(traces, style.axis(title), style.axis("Rows"), 300, annotations=badges)


def profiles(rates: np.ndarray, names: Mapping[str, int], titles: tuple[str, ...], what: str) -> go.Figure:
    """`rates` is names by outcomes, and `names` gives each one's colour. Shows the outcomes that differ most."""
    variation = np.ptp(np.arcsin(np.sqrt(np.nan_to_num(rates))), axis=0)
    shown = np.sort(np.argsort(-variation, kind="stable")[:MOST_OUTCOMES])
    traces = [
        style.series(row[shown], np.arange(len(shown)), unit, name, hoverinfo="x")
        for row, (name, unit) in zip(rates, names.items(), strict=True)
    ]
    title = "" if len(shown) == len(titles) else f"The {len(shown)} of {len(titles):,} that differ most"
    outcomes = style.named_axis(title, [titles[f] for f in shown], autorange="reversed")
    return style.figure(traces, style.axis(what, rangemode="tozero"), outcomes, max(340, 130 + 18 * len(shown)))
