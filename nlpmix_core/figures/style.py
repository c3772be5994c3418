"""What all figures share. Traces are plain dicts, which build many times faster than Plotly's checked objects."""

import html
from collections.abc import Callable, Iterable
from typing import Any, Protocol

import numpy as np
import plotly.graph_objects as go

from nlpmix_core.preparation.transforms import Scale

Trace = dict[str, Any]
Panel = tuple[str, go.Figure]  # with its title

# Okabe and Ito's colour-blind-safe six come first. All show on white and on near-black.
COLOURS = (
    *("#1F82C0", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#999933", "#AA4499"),
    *("#44AA99", "#CC6677", "#8877DD", "#B08050", "#66AA33", "#7799AA", "#EE3377"),
)
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x", "star")
DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
GREY, SLATE = "#8A8F98", "#64748B"
METHODS = ("mom", "local", "bic", "aic", "sbic", "sbic_half", "icl")
DENSITY_SCALE = [[0, "#3B528B"], [0.35, "#21918C"], [0.7, "#5EC962"], [1, "#FDE725"]]
GREY_SCALE = [[0, "rgba(138,143,152,0.45)"], [1, "rgba(138,143,152,1)"]]
DIVERGING_SCALE = [[0, "#4393C3"], [0.5, "#F2F2F2"], [1, "#D6604D"]]
RISING_SCALE = [[0, "#F2F2F2"], [1, "#D6604D"]]
# For a column's own values, which must not be taken for clusters.
CATEGORY_COLOURS = ("#7B52CC", "#1FB5B5", "#E8384F", "#7FB800", "#8C6D31", "#D4B000", "#F28AD0", "#5C7C99")
ORDERED_COLOURS = ("#6A5ACD", "#2A9D9F", "#8CC63F", "#F2B701")
LONGEST_LABEL = 60
LONGEST_TICK = 44  # letters, of a name along an axis


class Ticks(Protocol):
    def ticks(self, low: float, high: float) -> tuple[tuple[float, ...], tuple[str, ...]]:
        """Positions on the scale, and their labels in the user's units."""


def colour(group: int) -> str:
    """A dark grey for a negative number, which stands for no one cluster."""
    return SLATE if group < 0 else COLOURS[group % len(COLOURS)]


def symbol(group: int) -> str:
    return SYMBOLS[group % len(SYMBOLS)]


def translucent(hex_colour: str, opacity: float) -> str:
    return "rgba({},{},{},{})".format(*bytes.fromhex(hex_colour[1:]), opacity)


def plain(text: object) -> str:
    """A user's words, with nothing that Plotly would read as a tag or a link."""
    words = str(text)
    return escaped(words if len(words) <= LONGEST_LABEL else f"{words[: LONGEST_LABEL - 1]}…")


def escaped(words: str) -> str:
    return html.escape(words, quote=False)


def number(value: float) -> str:
    """To three digits, or to the unit."""
    if not np.isfinite(value):
        return ""
    return (f"{value:,.0f}" if 999.5 <= abs(value) < 1e7 else f"{value:#.3g}".removesuffix(".")).replace("-", "−")


class Axis(dict):
    """Plotly's description of an axis, and how to read a position on it in the user's own terms."""

    decode: Callable[[np.ndarray], np.ndarray] | None = None

    def changed(self, **more: Any) -> "Axis":
        other = Axis(self | more)
        other.decode = self.decode
        return other


def axis(title: str, span: Iterable[float] | None = None, transform: Ticks | None = None, **more: Any) -> Axis:
    """With a transform, positions are on its scale and labels in the original units, and the title names the scale."""
    scale = f", {transform.name} scale" if isinstance(transform, Scale) and title else ""
    spec = Axis({"title": {"text": plain(title) + scale}, "automargin": True, "zeroline": False, **more})
    spec |= {"exponentformat": "power", "tickangle": 0}  # or a narrow figure turns its numbers on their side
    spec.decode = transform.inverse if isinstance(transform, Scale) else None
    if span is not None:
        spec["range"] = [float(end) for end in span]
        if transform:
            spec["tickvals"], spec["ticktext"] = transform.ticks(*spec["range"])
    return spec


def named_axis(title: str, names: Iterable[object], most: int = 40, **more: Any) -> Axis:
    """Positions 0, 1, … with a name each, so that names which look like numbers or dates stay names."""
    given = np.array([str(name) for name in names], object)
    step = -(-len(given) // most)
    ticks: dict = {"tickvals": list(range(len(given)))[::step], "ticktext": [plain(name) for name in given[::step]]}
    spec = axis(title, showgrid=False, **ticks, **more)
    spec.decode = lambda positions: given[np.clip(np.rint(positions).astype(int), 0, len(given) - 1)]
    return spec


def line(
    x: Any, y: Any, shade: str, name: str | None = None, dash: str = "solid", width: float = 2, **more: Any
) -> Trace:
    style = {"mode": "lines", "line": {"color": shade, "dash": dash, "width": width}, "hoverinfo": "skip"}
    return _trace("scatter", x, y, name) | style | more


def series(x: Any, y: Any, position: int, name: str, **more: Any) -> Trace:
    """One of several curves, told apart by dash and marker as well as by colour."""
    marker = {"symbol": symbol(position), "size": 8, "color": colour(position)}
    curve = line(x, y, colour(position), name, DASHES[position % len(DASHES)])
    return curve | {"mode": "lines+markers", "marker": marker, "hoverinfo": "x+y+name"} | more


def points(rows: Any, shade: str, name: str | None = None, **marker: Any) -> Trace:
    style = {"color": shade, "size": 5, "opacity": 0.7, "line": {"width": 0}} | marker
    x, y = np.transpose(rows)
    return _trace("scatter", x, y, name) | {"mode": "markers", "marker": style, "hoverinfo": "x+y"}


def unlisted(trace: Trace, name: str) -> Trace:
    """Named in the figure's numbers, but not in its legend."""
    return trace | {"name": plain(name), "showlegend": False}


def key(trace: Trace, name: str) -> Trace:
    """An entry in the legend that looks like this trace, and draws nothing."""
    return trace | _trace("scatter", [np.nan], [np.nan], name) | {"hoverinfo": "skip"}


def bars(x: Any, y: Any, shade: str, name: str | None = None, hatch: str = "", **more: Any) -> Trace:
    pattern = {"shape": hatch, "fillmode": "overlay", "fgcolor": "white", "size": 6, "solidity": 0.25}
    return _trace("bar", x, y, name) | {"marker": {"color": shade, "pattern": pattern, "line": {"width": 0}}} | more


def hovering(trace: Trace, lines: Iterable[Iterable[object]]) -> Trace:
    """With some lines of text for each of its marks."""
    return trace | {"hoverinfo": "text", "hovertext": ["<br>".join(map(plain, mark)) for mark in lines]}


def heat(x: Any, y: Any, z: np.ndarray, scale: list, **more: Any) -> Trace:
    style = {"z": np.asarray(z, np.float32), "colorscale": scale, "showscale": False, "hoverinfo": "skip"}
    return _trace("heatmap", x, y, None) | style | more


def badge(x: float, y: float, group: int, shade: str | None = None) -> dict:
    """A cluster's or component's number, in a frame of its colour. A filled one would pass for a square mark."""
    font = {"color": "#1A1A1A", "size": 13, "weight": "bold"}
    place = {"x": float(x), "y": float(y), "showarrow": False}
    return {
        "text": str(group + 1),
        "font": font,
        "bgcolor": "white",
        "borderpad": 1,
        "borderwidth": 2,
        "bordercolor": shade or colour(group),
        **place,
    }


def badges(places: Iterable[Any], groups: Iterable[int]) -> list[dict]:
    """At (x, y) each. A negative group has none."""
    return [badge(x, y, group) for (x, y), group in zip(places, groups, strict=True) if group >= 0]


def figure(traces: list[Trace], x: dict, y: dict, height: int = 340, **layout: Any) -> go.Figure:
    legend = {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"}
    if any(trace.get("mode") == "markers" for trace in traces):
        legend["itemsizing"] = "constant"
    # Margins that are too small grow by themselves, but Plotly then draws the whole figure a second time.
    keyed, scaled = (any(trace.get(part) for trace in traces) for part in ("showlegend", "showscale"))
    margin = {"l": 76, "r": 90 if scaled else 16, "t": 44 if keyed else 14, "b": 62}
    common = {"height": height, "margin": margin, "legend": legend}
    layout = {"xaxis": x, "yaxis": y, **common, **layout}
    plain_layout = {name: dict(part) if isinstance(part, Axis) else part for name, part in layout.items()}
    made = go.Figure({"data": traces, "layout": plain_layout}, _validate=False)
    made._decoders = {name: part.decode for name, part in layout.items() if isinstance(part, Axis) and part.decode}
    return made


def with_legend(figure: go.Figure, *sentences: str) -> go.Figure:
    """The legend is the text that stands under a figure in a paper. Plotly's own legend is the key."""
    figure._legend_parts = tuple(filter(None, sentences))
    return figure


def legend_of(panels: Iterable[Panel]) -> str:
    """What several panels say is given once."""
    return " ".join(dict.fromkeys(part for _, figure in panels for part in legend_parts(figure)))


def legend_parts(figure: go.Figure) -> tuple[str, ...]:
    return getattr(figure, "_legend_parts", ())


def at_least_wide(figure: go.Figure, pixels: int) -> go.Figure:
    """A page with less room lets it scroll sideways."""
    return figure.update_layout(meta={"least_width": pixels})


def _trace(kind: str, x: Any, y: Any, name: str | None) -> Trace:
    named = {"name": plain(name or ""), "showlegend": name is not None}
    return {"type": kind, "x": np.asarray(x, float), "y": np.asarray(y, float), **named}
