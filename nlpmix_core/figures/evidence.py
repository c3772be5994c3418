"""How probable each number of clusters or components is, and how far that can be relied on."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from nlpmix_core.checks.overfitted import Overfitted
from nlpmix_core.checks.sensitivity import Sweep
from nlpmix_core.clusters.answer import Clusters
from nlpmix_core.clusters.valleys import Valley
from nlpmix_core.figures import style
from nlpmix_core.inference.evidence import Evidence
from nlpmix_core.results.model import PRIOR_NAMES
from nlpmix_core.results.result import METHOD_TITLES, Result
from nlpmix_core.words import counted

CRITERIA_IN_VIEW = 60  # how far behind its best a criterion is drawn
TALLER_HUMP = 6  # times the lower one, at most


def cluster_counts(clusters: Clusters) -> go.Figure:
    """The probability of each number of clusters, printed on its bar."""
    chances = {entry.count: entry.probability for entry in clusters.by_count}
    likely = [count for count, chance in chances.items() if chance >= 0.005] or [clusters.count]
    first = 1 if max(likely) <= 6 else max(min(likely) - 1, 1)
    counts = np.arange(first, max(max(likely) + 1, 4) + 1)
    heights = [chances.get(count, 0.0) for count in counts.tolist()]
    notes = [
        {"x": int(count), "y": height, "text": _printed(height), "yanchor": "bottom", "showarrow": False}
        for count, height in zip(counts, heights, strict=True)
        if height >= (0.005 if len(counts) <= 8 else 0.05)
    ]
    bars = style.bars(counts, heights, style.SLATE, hoverinfo="skip")
    up = probability_axis("Probability") | {"range": [0, 1.13]}
    across = _k_axis("Number of clusters" + " (doubtful)" * clusters.doubtful)  # a downloaded figure has no title
    return style.figure([bars], across, up, 170, annotations=notes)


def valley(found: Valley, names: Sequence[str]) -> go.Figure:
    """Two clusters' rows along the line between them. `names` are all the clusters'."""
    edges = np.asarray(found.edges)
    middles, width = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
    traces = [
        style.bars(middles, counts, style.colour(unit), names[unit], width=width, hoverinfo="skip")
        for unit, counts in zip((found.first, found.second), found.counts, strict=True)
    ]
    across = style.axis("Along the line between them", showticklabels=False)
    # A small cluster's hump would vanish beside a large one's.
    tallest = max(found.counts.sum(axis=0).max(), 1)
    top = min(tallest, TALLER_HUMP * max(found.counts.max(axis=1).min(), 1))
    up = style.axis("Count" if top == tallest else "Count (tall bars are cut off)", (0, 1.08 * top))
    return style.figure(traces, across, up, 260, barmode="stack")


def probabilities(result: Result) -> go.Figure:
    """Error bars are two Monte Carlo standard errors."""
    table, traces = result.by_k, []
    for position, name in enumerate(PRIOR_NAMES):
        values, reach = table[f"prob_{name}"].to_numpy(), 2 * table[f"se_{name}"].to_numpy()
        errors = {"array": np.minimum(reach, 1 - values), "arrayminus": np.minimum(reach, values), "color": style.GREY}
        shade, hatch = style.colour(position), "/" * position
        traces.append(style.bars(table.index, values, shade, METHOD_TITLES[name], hatch, error_y=errors))
    return style.figure(traces, _k_axis(), probability_axis("Posterior probability"), 300)


def criteria(result: Result) -> go.Figure:
    table, traces = result.by_k, []
    for name in ("bic", "aic", "sbic"):
        if table[name].notna().any():
            behind = table[name] - table[name].max()
            traces.append(style.series(table.index, behind, style.METHODS.index(name), METHOD_TITLES[name]))
    scores = [np.sort(trace["y"][np.isfinite(trace["y"])]) for trace in traces] or [np.zeros(1)]
    runner_up = min(one[-2:][0] for one in scores)
    lowest = max(min(one[0] for one in scores), min(-CRITERIA_IN_VIEW, 1.5 * runner_up)) - 1
    return style.figure(traces, _k_axis(), style.axis("Score (0 is best)", (lowest, -lowest / 15)), 300)


def trace(evidence: Evidence) -> go.Figure:
    steps = np.linspace(0, evidence.draws / len(evidence.trace), evidence.trace.shape[1])
    traces = [style.line(steps, chain, style.colour(c), width=1) for c, chain in enumerate(evidence.trace)]
    return style.figure(
        traces, style.axis("Step of the last round"), style.axis("Log posterior", tickformat=".0f"), 280
    )


def sweep(swept: Sweep) -> go.Figure:
    table = swept.probabilities
    x = np.arange(len(table))
    likely = [count for count in table.columns if table[count].max() >= 0.02]
    traces = [style.series(x, table[count], count - 1, counted(count, "cluster")) for count in likely]
    names = [f"{value:g}" + " (now)" * (value == swept.current) for value in table.index]
    title = swept.title.capitalize() if len(swept.title) > 1 else swept.title
    return style.figure(traces, style.named_axis(title, names), probability_axis("Probability"), 300)


def occupied(found: Overfitted, repulsion: bool) -> go.Figure:
    rows, ks = found.table[found.table.repulsion == repulsion], list(range(1, found.model.k + 1))
    traces = [
        style.bars(ks, row[ks], style.colour(position), f"q = {row['q']:g}", ("", "/", ".")[position])
        for position, (_, row) in enumerate(rows.iterrows())
    ]
    return style.figure(traces, _k_axis("Occupied components"), probability_axis("Probability"), 300)


def probability_axis(title: str) -> dict:
    return style.axis(
        title, (-0.02, 1.04), tickvals=[0, 0.25, 0.5, 0.75, 1], ticktext=["0%", "25%", "50%", "75%", "100%"]
    )


def _printed(probability: float) -> str:
    return style.plain(">99%") if probability >= 0.995 else f"{probability:.0%}"


def _k_axis(title: str = "Number of components (k)") -> dict:
    return style.axis(title, dtick=1)
