"""Small plots in the lower triangle of a square, which share their outer axes."""

import textwrap
from collections.abc import Callable

import plotly.graph_objects as go

from nlpmix_core.figures import style
from nlpmix_core.figures.style import Trace

Cell = tuple[list[Trace], dict, dict]  # with its axes, across and up
MOST_TICKS, LETTERS_A_LINE = 5, 18
CELL_PIXELS, MARGIN_PIXELS = 130, 100


def triangle(side: int, cell: Callable[[int, int], Cell]) -> go.Figure:
    """`cell` is given each place, down and across from the top left. The first one supplies the legend."""
    traces, layout = [], {}
    places = [(down, across) for down in range(side) for across in range(down + 1)]
    for panel, (down, across) in enumerate(places, 1):
        suffix = str(panel) if panel > 1 else ""
        own, x, y = cell(down, across)
        for trace in own:
            keyed = trace["showlegend"] and panel == 1
            traces.append(trace | {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}", "showlegend": keyed})
        layout[f"xaxis{suffix}"] = _fitted(x, across, side, down == side - 1) | {"anchor": f"y{suffix}"}
        layout[f"yaxis{suffix}"] = _fitted(y, side - 1 - down, side, across == 0) | {"anchor": f"x{suffix}"}
    least = MARGIN_PIXELS + CELL_PIXELS * side
    figure = style.figure(traces, layout.pop("xaxis"), layout.pop("yaxis"), max(least + 40, 400), **layout)
    return style.at_least_wide(figure, least)


def _fitted(axis: dict, place: int, side: int, outer: bool) -> dict:
    axis = axis | {"nticks": MOST_TICKS, "domain": [(place + 0.04) / side, (place + 0.96) / side]}
    if len(axis.get("tickvals", ())) > MOST_TICKS:
        axis |= {part: axis[part][::2] for part in ("tickvals", "ticktext")}
    if not outer:
        return axis | {"title": {}, "showticklabels": False}
    lines = textwrap.wrap(axis["title"]["text"], LETTERS_A_LINE, break_long_words=False, break_on_hyphens=False)
    return axis | {"title": {"text": " <br>".join(lines), "font": {"size": 12}}}
