"""How the clusters differ, column by column, in the user's units."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import plotly.graph_objects as go

from nlpmix_core.clusters.powers import Power
from nlpmix_core.figures import labelled, matrix, style, views
from nlpmix_core.figures.style import Trace
from nlpmix_core.meaning.portrait import Portrait

MOST_IN_HEAT_MAP, MOST_IN_PROFILES, FULL_SHADE = 30, 20, 3.0
MOST_POINTS_IN_BOXES = 500
LETTERS_IN_HEAT_MAP, LETTERS_IN_BOXES, LETTERS_A_NAME = 72, 28, 7  # across the axis of clusters
HALF_BOX, LOG_RANGE = 0.3, 20
NAMES_AND_KEY_PIXELS, CELL_PIXELS = 220, 40


def heat_map(portrait: Portrait) -> go.Figure:
    """Columns by clusters, the best at separating on top. One scale of colour serves every column."""
    shown = portrait.contrasts.ranking[:MOST_IN_HEAT_MAP]
    numbers = [[style.number(value) for value in row] for row in portrait.typical.to_numpy().T[shown]]
    shades, scale, ticks, title = _shading(portrait)
    key = {"tickvals": list(ticks), "ticktext": list(ticks.values()), "title": {"text": title, "side": "right"}}
    look = {"zmin": min(ticks), "zmax": max(ticks), "showscale": True, "colorbar": key | {"thickness": 10}}
    look |= {"xgap": 2, "ygap": 2}
    look |= {"text": numbers, "texttemplate": "%{text}", "textfont": {"color": "#111111"}, "hoverinfo": "text"}
    trace = style.heat(np.arange(len(portrait.units)), np.arange(len(shown)), shades.T[shown], scale, **look)
    down = column_axis(portrait, shown, autorange="reversed")
    keys = _names_too_many_for_the_axis(portrait)
    height = max(200, 110 + 40 * any(portrait.known_as) + 24 * len(shown)) + 12 * len(keys)
    figure = style.figure([trace, *keys], _cluster_axis(portrait, LETTERS_IN_HEAT_MAP), down, height)
    cell = CELL_PIXELS * (2 if any(portrait.known_as) and not keys else 1)
    return style.at_least_wide(figure, NAMES_AND_KEY_PIXELS + cell * len(portrait.units))


def _shading(portrait: Portrait) -> tuple[np.ndarray, list, dict[float, str], str]:
    """The shades (clusters, columns), their colours, and the ticks and title of their key."""
    differences = portrait.contrasts.differences
    if portrait.of_markers:  # most populations are negative, so the middle one is no landmark
        shades = (differences - np.fmin.reduce(differences)) / np.maximum(portrait.contrasts.ranges, FULL_SHADE)
        return shades, style.RISING_SCALE, {0: "0", 0.5: "0.5", 1: "1"}, "Scaled median"
    ticks = {-FULL_SHADE: f"−{FULL_SHADE:g} SD", 0: "0", FULL_SHADE: f"+{FULL_SHADE:g} SD"}
    return differences, style.DIVERGING_SCALE, ticks, "From the clusters' median"


def profiles(portrait: Portrait) -> go.Figure:
    """Each cluster's medians across the columns that separate best, in the table's order."""
    shown = np.sort(portrait.contrasts.ranking[:MOST_IN_PROFILES])
    values = portrait.values[:, shown]
    scores = (portrait.contrasts.centres[:, shown] - np.nanmean(values, axis=0)) / (np.nanstd(values, axis=0) + 1e-300)
    named = zip(scores, portrait.keys, portrait.units.values(), strict=True)
    traces = [style.series(own, np.arange(len(shown)), unit, name, hoverinfo="x+name") for own, name, unit in named]
    height = max(320, 130 + 22 * len(shown)) + 6 * len(traces)
    return style.figure(
        traces, style.axis("Median (z-score)"), column_axis(portrait, shown, autorange="reversed"), height
    )


def column_axis(portrait: Portrait, shown: np.ndarray, **more: Any) -> style.Axis:
    total = len(portrait.titles)
    title = "" if len(shown) == total else f"The {len(shown)} of {total:,} variables that separate best"
    names = portrait.short_titles if portrait.of_markers else portrait.titles
    return style.named_axis(title, [_shortened(names[column]) for column in shown], **more)


def boxes(portrait: Portrait, columns: Sequence[int]) -> go.Figure:
    return matrix.grid([_boxes(portrait, column) for column in columns], 3 if len(portrait.units) <= 8 else 2)


def _boxes(portrait: Portrait, column: int) -> matrix.Cell:
    """Each cluster's quartiles, with whiskers to the last row within 1.5 box lengths, over the rows themselves."""
    values, jitter = portrait.values[:, column], np.random.default_rng(0)
    plane, scale = views.of_columns(portrait, [column]), portrait.scales[column]
    # Readers know a log axis, but no other power, and expect one only for a wide range.
    if isinstance(scale, Power) and (scale.name != "log" or scale.high < LOG_RANGE * scale.low):
        values, plane = scale.inverse(values), replace(plane, transforms=(None,))
    plane = replace(plane, coordinates=values[portrait.labels >= 0, None], focus=None)
    traces = []
    for label, unit in enumerate(portrait.units.values()):
        members = (portrait.labels == label) & np.isfinite(values)
        if not members.any():
            continue
        positions = labelled.drawn(members, MOST_POINTS_IN_BOXES)
        across = label + 0.8 * HALF_BOX * jitter.uniform(-1, 1, len(positions))
        marks = style.points(np.column_stack([across, values[positions]]), style.colour(unit), opacity=0.55)
        name = portrait.names[label]
        traces.append(style.unlisted(labelled.named(marks, portrait, positions), name))
        traces += _box(values[members], label, style.colour(unit), name)
    return traces, _cluster_axis(portrait, LETTERS_IN_BOXES), plane.axis(0)


def _box(values: np.ndarray, at: int, shade: str, name: str) -> list[Trace]:
    low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
    reached = values[np.abs(values - (low + high) / 2) <= 2 * (high - low)]
    lowest, highest = reached.min(initial=low), reached.max(initial=high)
    left, right = at - HALF_BOX, at + HALF_BOX
    filled = {"fill": "toself", "fillcolor": style.translucent(shade, 0.15)}
    return [
        style.line([left, right, right, left, left], [low, low, high, high, low], style.GREY, width=1.5, **filled),
        style.line([at] * 5, [lowest, low, np.nan, high, highest], style.GREY, width=1.5),
        style.unlisted(style.line([left, right], [median, median], style.GREY, width=3.5), f"{name}, median"),
    ]


def _cluster_axis(portrait: Portrait, letters: int) -> style.Axis:
    """Numbers, with the names below them where there is room."""
    count = len(portrait.units)
    numbers = [unit + 1 for unit in portrait.units.values()]
    axis = style.named_axis(portrait.word.capitalize(), numbers, span=(-0.5, count - 0.5))
    for label, name in enumerate(portrait.known_as):
        if letters // count >= LETTERS_A_NAME and name:
            lines = textwrap.wrap(f"{numbers[label]}: {name}", letters // count, max_lines=4, placeholder="…")
            axis["ticktext"][label] = "<br>".join(map(style.plain, lines))
    return axis


def _names_too_many_for_the_axis(portrait: Portrait) -> list[Trace]:
    """As entries for a legend."""
    if LETTERS_IN_HEAT_MAP // len(portrait.units) >= LETTERS_A_NAME or not any(portrait.known_as):
        return []
    return [
        style.key(style.points([(0, 0)], style.colour(unit), symbol="square", opacity=1), name)
        for name, unit in zip(portrait.keys, portrait.units.values(), strict=True)
    ]


def _shortened(title: str) -> str:
    half = style.LONGEST_TICK // 2
    return title if len(title) <= style.LONGEST_TICK else f"{title[: half - 1]}…{title[-half:]}"
