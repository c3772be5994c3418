"""Small plots as one figure: in the lower triangle of a square, or in rows."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import plotly.graph_objects as go

from nlpmix_core.figures import style
from nlpmix_core.figures.style import Axis, Trace

Cell = tuple[list[Trace], Axis, Axis]  # with its axes, across and up
MOST_TICKS, LETTERS_A_LINE = 5, 18
CELL_PIXELS, MARGIN_PIXELS = 130, 100
GRID_WIDTH, GRID_HEIGHT = 280, 270  # of each cell, in pixels, with its labels


def triangle(side: int, cell: Callable[[int, int], Cell]) -> go.Figure:
    """The plots share their outer axes. `cell` is given each place, down and across from the top left."""
    cells = []
    for down, across in ((row, column) for row in range(side) for column in range(row + 1)):
        own, x, y = cell(down, across)
        cells.append((own, _fitted(x, across, side, down == side - 1), _fitted(y, side - 1 - down, side, across == 0)))
    least = MARGIN_PIXELS + CELL_PIXELS * side
    return style.at_least_wide(_joined(cells, max(least + 40, 400)), least)


def grid(cells: Sequence[Cell], most_across: int = 3, notes: Sequence[list[dict]] = ()) -> go.Figure:
    """Each plot has its own axes, and the title of its upright one says what it shows. `notes` are by cell."""
    across = 2 if len(cells) == 4 and most_across > 1 else min(len(cells), most_across)
    down = -(-len(cells) // across)
    placed = []
    for at, (own, x, y) in enumerate(cells):
        row, column = down - 1 - at // across, at % across
        sideways = [column / (across - 0.25), (column + 0.75) / (across - 0.25)]
        upright = [row / (down - 0.26), (row + 0.74) / (down - 0.26)]
        title = _wrapped(y["title"]["text"], 26)
        placed.append((own, x.changed(domain=sideways), y.changed(domain=upright, title=title)))
    annotations = [
        note | {"xref": f"x{_suffix(at)}", "yref": f"y{_suffix(at)}"} for at, own in enumerate(notes) for note in own
    ]
    return style.at_least_wide(_joined(placed, GRID_HEIGHT * down + 20, annotations=annotations), GRID_WIDTH * across)


def _suffix(position: int) -> str:
    """Of a plot's axes, as Plotly numbers them."""
    return str(position + 1) if position else ""


def _joined(cells: Sequence[Cell], height: int, **layout: Any) -> go.Figure:
    """The first supplies the legend."""
    traces = []
    for panel, (own, x, y) in enumerate(cells):
        suffix = _suffix(panel)
        for trace in own:
            keyed = trace["showlegend"] and panel == 0
            traces.append(trace | {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}", "showlegend": keyed})
        layout[f"xaxis{suffix}"] = x.changed(anchor=f"y{suffix}")
        layout[f"yaxis{suffix}"] = y.changed(anchor=f"x{suffix}")
    return style.figure(traces, layout.pop("xaxis"), layout.pop("yaxis"), height, **layout)


def _fitted(axis: Axis, place: int, side: int, outer: bool) -> Axis:
    axis = axis.changed(nticks=MOST_TICKS, domain=[(place + 0.04) / side, (place + 0.96) / side])
    if len(axis.get("tickvals", ())) > MOST_TICKS:
        axis |= {part: axis[part][::2] for part in ("tickvals", "ticktext")}
    if not outer:
        return axis.changed(title={}, showticklabels=False)
    return axis.changed(title=_wrapped(axis["title"]["text"], LETTERS_A_LINE))


def _wrapped(title: str, letters: int) -> dict:
    lines = textwrap.wrap(title, letters, break_long_words=False, break_on_hyphens=False)
    return {"text": " <br>".join(lines), "font": {"size": 12}}
