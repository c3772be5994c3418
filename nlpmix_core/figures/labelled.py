"""The rows themselves, coloured by their cluster or by any other column."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from nlpmix_core.analysis.assignment import thinned
from nlpmix_core.figures import matrix, mixtures, style, views
from nlpmix_core.figures.placing import free_places, name_places
from nlpmix_core.figures.plane import Plane
from nlpmix_core.figures.style import Trace
from nlpmix_core.meaning import relations
from nlpmix_core.meaning.contrasts import medians
from nlpmix_core.meaning.populations import UNSURE_BELOW
from nlpmix_core.meaning.portrait import Portrait

MOST_POINTS, FEWEST_OF_A_KIND, MOST_IN_A_RUG = 3000, 40, 400
MOST_NAMED_SAMPLES = 24
MATRIX_COLUMNS, MATRIX_POINTS = 4, 600
HEIGHT, MOST_ROOM_FOR_LEGEND = 420, 90  # pixels; a legend of many long names takes its room from the plot


@dataclass(frozen=True, eq=False)
class Kind:
    """Rows that share a colour."""

    name: str
    members: np.ndarray  # a mask
    colour: str
    symbol: str


def clusters(portrait: Portrait) -> list[Kind]:
    named = zip(portrait.keys, portrait.units.values(), strict=True)
    kinds = [
        Kind(name, portrait.labels == label, style.colour(unit), style.symbol(unit))
        for label, (name, unit) in enumerate(named)
    ]
    stragglers = Kind("Stragglers", portrait.labels < 0, style.GREY, "x-thin-open")
    return [*kinds, stragglers] if stragglers.members.any() else kinds


def by_column(portrait: Portrait, column: str) -> list[Kind]:
    """Its commonest categories, or its quarters."""
    cells = portrait.cells(column).replace([np.inf, -np.inf], np.nan)
    if relations.is_categorical(cells):
        codes, names = relations.categories(cells)
        colours: tuple[str, ...] = style.CATEGORY_COLOURS
    else:
        codes = pd.qcut(cells, len(style.ORDERED_COLOURS), labels=False, duplicates="drop").fillna(-1).to_numpy(int)
        codes = relations.categories(pd.Series(codes).where(codes >= 0))[0]
        names = [f"{part.min():.4g} to {part.max():.4g}" for code, part in cells.groupby(codes) if code != -1]
        colours = style.ORDERED_COLOURS
    commonest = np.sort(np.argsort(-np.bincount(codes[codes >= 0]), kind="stable")[: len(colours)])
    kinds = [Kind(names[code], codes == code, colours[at], style.symbol(at)) for at, code in enumerate(commonest)]
    rest = Kind("Other" if len(names) > len(colours) else "Not given", ~np.isin(codes, commonest), style.GREY, "circle")
    return [*kinds, rest] if rest.members.any() else kinds


def rows(plane: Plane, portrait: Portrait, column: str | None = None) -> go.Figure:
    """Coloured by cluster, with less certain rows hollow, unless a column is given."""
    kinds = by_column(portrait, column) if column else clusters(portrait)
    if plane.flat:
        return _histogram(plane, portrait, kinds)
    traces = []
    for kind in kinds:
        traces += _marks(plane, portrait, kind, MOST_POINTS, hollow=not column)
    if len(traces) > len(kinds):
        hollow = style.points([(0, 0)], style.GREY, symbol="circle-open", line={"width": 1})
        traces.append(style.key(hollow, f"Hollow: under {UNSURE_BELOW:.0%} sure"))
    rings: list[Trace] = []
    if not portrait.assignment.by_clusters and plane.matrix is not None:
        mixture = portrait.assignment.mixture
        rings, badges = mixtures.contours(plane.project(mixture), style.COLOURS)
    else:
        leaders, badges = ([], []) if column else _names_beside_marks(plane, portrait)
        traces = leaders + traces
        badges = badges or _badges_among_marks(plane, portrait, kinds)
    height = HEIGHT + min(max(sum(len(kind.name) for kind in kinds) // 2 - 40, 0), MOST_ROOM_FOR_LEGEND)
    return style.figure(traces + rings, *mixtures.axes_around(plane, rings), height, annotations=badges)


def pairs(portrait: Portrait, column: str | None = None) -> go.Figure:
    """Every pair among the columns that separate the clusters best."""
    kinds = by_column(portrait, column) if column else clusters(portrait)
    best = portrait.contrasts.ranking[:MATRIX_COLUMNS]

    def cell(down: int, across: int) -> matrix.Cell:
        plane = views.of_columns(portrait, (best[across], best[down + 1]))
        marks = [_marks(plane, portrait, kind, MATRIX_POINTS, hollow=False, size=5)[0] for kind in kinds]
        return marks, plane.axis(0), plane.axis(1)

    return matrix.triangle(len(best) - 1, cell)


def density(portrait: Portrait, label: int, positions: tuple[int, int]) -> go.Figure:
    """One population in its colour, over all events in grey."""
    plane = views.of_columns(portrait, positions)
    some = thinned(len(portrait.labels), 200_000)
    plane = replace(plane, coordinates=plane.coordinates[some], focus=None)
    shade = style.colour(list(portrait.units.values())[label])
    others = plane.density([[0, style.translucent(style.GREY, 0.15)], [1, style.translucent(style.GREY, 0.8)]], 80)
    own = plane.density([[0, style.translucent(shade, 0.55)], [1, shade]], 80, portrait.labels[some] == label)
    traces = [style.unlisted(others, "All, log count"), style.unlisted(own, f"{portrait.names[label]}, log count")]
    return style.figure(traces, plane.axis(0), plane.axis(1), 280)


def drawn(members: np.ndarray, most: int, fewest: int = FEWEST_OF_A_KIND) -> np.ndarray:
    """Positions of the members to draw, if `most` of all rows are. A rare kind gets more than its share."""
    positions = np.flatnonzero(members)
    return positions[thinned(len(positions), max(most * len(positions) // len(members), fewest))]


def named(trace: Trace, portrait: Portrait, positions: np.ndarray) -> Trace:
    """Hovering over a row gives its ID and its cluster. A cytometer's events have none worth giving."""
    if portrait.assignment.table.cytometry:
        return trace | {"hoverinfo": "skip"}
    names = [*portrait.names, "Straggler"]
    homes = [names[label] for label in portrait.labels[positions]]
    return style.hovering(trace, zip(portrait.identities(positions), homes, strict=True))


def _marks(plane: Plane, portrait: Portrait, kind: Kind, most: int, hollow: bool, size: int = 0) -> list[Trace]:
    positions = drawn(kind.members, most)
    places, name = plane.coordinates[positions], kind.name
    size = size or (8 if len(kind.members) < 300 else 6 if len(kind.members) < 1500 else 4)
    strays = (portrait.labels[positions] < 0)[:, None]
    lows, highs = np.transpose(plane.spans)
    far = strays & ((places < lows) | (places > highs))
    if far.any():
        places = np.where(far, np.clip(places, lows + 0.015 * (highs - lows), highs - 0.015 * (highs - lows)), places)
        name += " (far ones at the edge)"
    already_open = kind.symbol.endswith("-open")
    unsure = np.zeros(len(positions), bool)
    if hollow and not already_open:
        unsure = portrait.assignment.certainty[portrait.rows][positions] < UNSURE_BELOW
    look: dict = {"size": size, "opacity": 0.8, "line": {"width": 1.5 * already_open}}
    sure_marks = style.points(places[~unsure], kind.colour, name, symbol=kind.symbol, **look)
    traces = [named(sure_marks, portrait, positions[~unsure])]
    if unsure.any():
        outline = look | {"symbol": f"{kind.symbol}-open", "line": {"width": 1}}
        hollow_marks = style.unlisted(style.points(places[unsure], kind.colour, None, **outline), f"{name}, unsure")
        traces.append(named(hollow_marks, portrait, positions[unsure]))
    return traces


def _badges_among_marks(plane: Plane, portrait: Portrait, kinds: list[Kind]) -> list[dict]:
    if len(portrait.units) == 1:
        return []
    shown = np.concatenate([drawn(kind.members, MOST_POINTS) for kind in kinds])
    places = free_places(plane.coordinates[shown], portrait.labels[shown], plane.spans)
    units = list(portrait.units.values())
    return style.badges(places.values(), [units[label] for label in places])


def _names_beside_marks(plane: Plane, portrait: Portrait) -> tuple[list[Trace], list[dict]]:
    """For a few samples: thin lines from their marks, and their names at the ends."""
    if portrait.noun != "sample":
        return [], []
    seen = np.flatnonzero(np.isfinite(plane.coordinates).all(axis=1))
    if not 0 < len(seen) <= MOST_NAMED_SAMPLES:
        return [], []
    marks, names = plane.coordinates[seen], portrait.identities(seen, brief=True)
    places = name_places(marks, [len(name) for name in names], plane.spans)
    leaders, notes = [], []
    for mark, name, (end, anchor) in zip(marks, names, places, strict=False):
        leaders.append(style.line([mark[0], end[0]], [mark[1], end[1]], style.GREY, width=0.7))
        place = {"x": float(end[0]), "y": float(end[1]), "xanchor": anchor, "showarrow": False}
        notes.append({"text": style.plain(name), "font": {"size": 11}, **place})
    return leaders, notes


def _histogram(plane: Plane, portrait: Portrait, kinds: list[Kind]) -> go.Figure:
    """Where they are few enough, each row is also a mark below the bars."""
    low, high = plane.edges[[0, -1]]
    inset = (plane.edges[1] - low) / 2
    pinned = np.clip(plane.coordinates, low + inset, high - inset)
    far = (portrait.labels < 0) & ((plane.coordinates < low) | (plane.coordinates > high))[:, 0]
    values = np.where(far, pinned[:, 0], plane.coordinates[:, 0])
    traces = []
    for kind in kinds:
        heights = np.histogram(values[kind.members], plane.edges)[0]
        name = kind.name + " (far ones at the edge)" * bool(far[kind.members].any())
        traces.append(
            style.bars(plane.edges[1:] - inset, heights, kind.colour, name, width=2 * inset, hoverinfo="skip")
        )
    totals = np.sum([trace["y"] for trace in traces], axis=0)
    top, bottom = 1.15 * totals.max(), 0.0
    if len(values) <= MOST_IN_A_RUG:
        bottom = -0.07 * top
        for kind in kinds:
            positions = np.flatnonzero(kind.members)
            places = np.column_stack([values[positions], np.full(len(positions), bottom / 2)])
            traces.append(named(style.points(places, kind.colour), portrait, positions))
    badges = []
    for label, unit in enumerate(portrait.units.values() if len(portrait.units) > 1 else ()):
        (middle,) = medians(plane.coordinates[drawn(portrait.labels == label, MOST_POINTS)])
        if np.isfinite(middle):
            tallest = totals[np.abs(plane.edges[1:] - inset - middle) <= 3 * inset].max(initial=0)
            badges.append(style.badge(middle, tallest + 0.02 * top, unit) | {"yanchor": "bottom"})
    across = style.axis(plane.titles[0], (low, high), plane.transforms[0])
    return style.figure(
        traces,
        across,
        style.axis(f"{portrait.assignment.table.row_word.capitalize()}s", (bottom, top)),
        HEIGHT,
        annotations=badges,
        barmode="stack",
    )
