"""A heat map of the individuals by the columns, with bars above it for their cluster and their other classes."""

from itertools import cycle

import numpy as np
import plotly.graph_objects as go
from scipy.cluster import hierarchy

from nlpmix_core.figures import differences, labelled, style
from nlpmix_core.figures.dendrogram import cluster_order
from nlpmix_core.figures.labelled import Kind
from nlpmix_core.meaning import relations
from nlpmix_core.meaning.portrait import Portrait

MOST_INDIVIDUALS, MOST_COLUMNS, MOST_NAMED, MOST_BARS, MOST_CLASSES = 400, 40, 12, 3, 6
FEWEST_OF_A_CLUSTER, MOST_SAMPLES_NAMED, LETTERS_ACROSS = 8, 40, 24
MISSING = "#555555"
FULL_SHADE = 2.5  # in standard deviations
# For the later bars, so that no two share a colour. Dark and light alternate, for colour-blind readers.
_MORE_COLOURS = ("#3B3B98", "#B8B8F0", "#7A1F3D", "#E8A7BC", "#2F5233", "#B1D8B7", "#5A4632", "#D9C5A0")


def heat_map(portrait: Portrait) -> go.Figure:
    columns = portrait.contrasts.ranking[:MOST_COLUMNS]
    values = portrait.values[:, columns]
    scores = (values - np.nanmean(values, axis=0)) / (np.nanstd(values, axis=0) + 1e-300)
    rows = _ordered_rows(portrait, scores)
    order = _alike_together(scores[rows].T)
    x, count = np.arange(len(rows)), len(columns)
    key = {"title": {"text": "z-score", "side": "right"}, "thickness": 10, "len": 0.6}
    look = {"zmin": -FULL_SHADE, "zmax": FULL_SHADE, "showscale": True, "colorbar": key}
    traces = [style.heat(x, np.arange(count), scores[rows].T[order], style.DIVERGING_SCALE, **look)]
    if (gaps := np.isnan(scores[rows].T[order])).any():
        traces.append(style.heat(x, np.arange(count), np.where(gaps, 1, np.nan), [[0, MISSING], [1, MISSING]]))
        traces.append(style.key(style.points([(0, 0)], MISSING, symbol="square", opacity=1), "Missing"))
    bars = _bars(portrait)
    heights = count + 0.3 + 1.15 * np.arange(len(bars))[::-1]
    for (title, kinds), height in zip(bars.items(), heights, strict=True):
        traces += _bar(title, [kind for kind in kinds if kind.members[rows].any()], rows, height)
    up = differences.column_axis(portrait, columns[order], span=(-0.5, heights[0] + 0.5))
    up["tickvals"] += heights.tolist()
    up["ticktext"] += [style.plain(title) for title in bars]
    total, noun = sum(portrait.assignment.sizes.values()), f"{portrait.noun}s"
    title = noun.capitalize() if len(rows) == total else f"{len(rows):,} of the {total:,} {noun}, drawn across clusters"
    names = portrait.identities(rows, brief=True)
    across = style.named_axis(title, names, span=(-0.5, len(rows) - 0.5))
    named = len(rows) <= (MOST_SAMPLES_NAMED if portrait.noun == "sample" else MOST_NAMED)
    longest = min(max(map(len, names)), style.LONGEST_LABEL)
    turned = named and longest * len(rows) > LETTERS_ACROSS
    across |= {"showticklabels": named, "tickangle": -90 * turned}
    keys = sum(len(trace["name"]) + 8 for trace in traces if trace["showlegend"])
    pixels = 130 + max(16, 200 // count) * (count + len(bars)) + keys // 5 + 7 * longest * turned
    return style.at_least_wide(style.figure(traces, across, up, pixels), 460 + 6 * max(map(len, up["ticktext"])))


def _ordered_rows(portrait: Portrait, scores: np.ndarray) -> np.ndarray:
    """By cluster, in the order of the tree, with like rows together and the stragglers last."""
    clusters, units = portrait.assignment.result.clusters, list(portrait.units.values())
    in_tree = cluster_order(clusters) if clusters and clusters.tree and portrait.assignment.by_clusters else units
    parts = []
    for label in [*(units.index(unit) for unit in in_tree if unit in units), -1]:
        own = labelled.drawn(portrait.labels == label, MOST_INDIVIDUALS, FEWEST_OF_A_CLUSTER * (label >= 0))
        parts.append(own[_alike_together(scores[own])])
    return np.concatenate(parts)


def _alike_together(points: np.ndarray) -> np.ndarray:
    return hierarchy.leaves_list(hierarchy.ward(np.nan_to_num(points))) if len(points) > 2 else np.arange(len(points))


def _bars(portrait: Portrait) -> dict[str, list[Kind]]:
    """The clusters, and then the condition and the other columns of a few classes, the most related first."""
    design = portrait.design
    others = [design.condition] if design and design.condition else []
    others += [relation.column for relation in portrait.relations]
    classes = [name for name in others if relations.is_categorical(portrait.cells(name))]
    classes = [name for name in classes if portrait.cells(name).nunique() <= MOST_CLASSES][:MOST_BARS]
    bars = {f"{portrait.word.capitalize()} ": labelled.clusters(portrait)}
    later_colours = cycle(_MORE_COLOURS)
    for name in classes:
        colours = later_colours if len(bars) > 1 else cycle(style.CATEGORY_COLOURS)
        kinds = labelled.by_column(portrait, name)
        bars[name] = [Kind(f"{name}: {kind.name}", kind.members, next(colours), "square") for kind in kinds]
    return bars


def _bar(title: str, kinds: list[Kind], rows: np.ndarray, height: float) -> list[style.Trace]:
    codes = np.array([kind.members[rows] for kind in kinds]).argmax(axis=0)
    steps = [[(at + end) / len(kinds), kind.colour] for at, kind in enumerate(kinds) for end in (0, 1)]
    look = {"zmin": -0.5, "zmax": len(kinds) - 0.5, "text": [[style.plain(kinds[code].name) for code in codes]]}
    bar = style.heat(np.arange(len(rows)), [height], codes[None], steps, hoverinfo="text", **look)
    keys = [style.key(style.points([(0, 0)], kind.colour, symbol="square", opacity=1), kind.name) for kind in kinds]
    return [style.unlisted(bar, title.strip()), *keys]
