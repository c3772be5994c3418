"""The tree of the clusters: what joins what."""

import numpy as np
import plotly.graph_objects as go

from nlpmix_core.clusters.answer import Clusters
from nlpmix_core.figures import style

MOST_BADGES = 16


def dendrogram(clusters: Clusters) -> go.Figure:
    """One cluster at the top, and one more at each step down. Below the level in use, branches have its colours."""
    count, (levels, units, positions) = clusters.count, _leaves(clusters)
    # (levels, leaves): where each leaf's cluster stands.
    places = np.array([(np.bincount(owners, positions) / np.bincount(owners))[owners] for owners in levels])
    traces = []
    for leaf, unit in enumerate(units):
        x, y = np.repeat(places[:, leaf], 2), np.repeat(np.arange(len(levels) + 1) + 0.5, 2)[1:-1]
        above = 2 * count - 2
        traces.append(style.line(x[: above + 1], y[: above + 1], style.GREY, width=1.5))
        traces.append(style.line(x[above:], y[above:], style.colour(unit)))
    span = (-0.7, len(units) - 0.3)
    traces = [*traces[::2], *traces[1::2], style.line(span, [count] * 2, style.GREY, dash="dot", width=1)]
    firsts = np.unique(units, return_index=True)[1]
    badges = style.badges([(places[count - 1, leaf], count) for leaf in firsts], range(count))
    across = style.axis("", span, showticklabels=False, showgrid=False)
    down = style.axis("Clusters", (len(levels) + 0.6, 0.4), dtick=-(-len(levels) // 8), showgrid=False)
    figure = style.figure(traces, across, down, 150, annotations=badges if count <= MOST_BADGES else [])
    return figure.update_layout(margin={"b": 10})


def cluster_order(clusters: Clusters) -> list[int]:
    """From 0, as they stand along the tree."""
    _, units, positions = _leaves(clusters)
    return list(dict.fromkeys(units[np.argsort(positions)].tolist()))


def _leaves(clusters: Clusters) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each leaf's owner at every level that is drawn (levels, leaves), its cluster now, and its place from the left."""
    assert clusters.tree
    count = clusters.count
    levels = clusters.tree.owners[: max(count, 2 * clusters.likeliest.count, 4)]
    parts = np.unique(levels[-1], return_index=True)[1]  # one stands for each leaf
    levels, in_use = levels[:, parts], clusters.tree.owners[count - 1]
    numbers = dict(zip(in_use.tolist(), clusters.labeller.owners.tolist(), strict=False))
    units = np.array([numbers[owner] for owner in in_use[parts].tolist()])
    positions = np.argsort(np.lexsort([*levels[count - 1 :][::-1], *_by_least_unit(levels[:count], units)[::-1]]))
    return levels, units, positions


def _by_least_unit(levels: np.ndarray, units: np.ndarray) -> list[np.ndarray]:
    """Each level's clusters, renamed so that branches come in the order of the clusters' numbers."""
    return [np.array([units[owners == owner].min() for owner in owners]) for owners in levels]
