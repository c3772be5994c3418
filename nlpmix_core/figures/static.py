"""Figures as SVG and PNG files. Plotly's own export needs a browser, so Matplotlib draws the same traces."""

import html
import io
import re
import threading
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

Panel = tuple[str, go.Figure]  # with its title
FORMATS = {"svg": "image/svg+xml", "png": "image/png"}
_MARKERS = {"circle": "o", "square": "s", "diamond": "D", "triangle-up": "^", "triangle-down": "v", "cross": "P"}
_MARKERS |= {"x": "X", "star": "*"}
_DASHES = {
    "solid": "-",
    "dash": "--",
    "dot": ":",
    "dashdot": "-.",
    "longdash": (0, (8, 3)),
    "longdashdot": (0, (8, 3, 1, 3)),
}
_SETTINGS = {"text.parse_math": False, "font.size": 9, "svg.fonttype": "none", "svg.hashsalt": "nlpmix"}
_one_at_a_time = threading.Lock()  # Matplotlib's settings and fonts are shared by all threads


def render(panels: Sequence[Panel], kind: str) -> bytes:
    """Up to two panels a row, on white, in one of FORMATS."""
    import matplotlib
    from matplotlib.figure import Figure

    across = min(len(panels), 2)
    down, buffer = -(-len(panels) // across), io.BytesIO()
    with _one_at_a_time, matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.simplefilter("ignore", UserWarning)  # about a letter that the font lacks
        page = Figure((6.5, 4.4) if across == 1 else (9.5, 3.7 * down), layout="constrained")
        for position, (title, figure) in enumerate(panels, 1):
            _draw(page.add_subplot(down, across, position), title, figure)
        page.savefig(buffer, format=kind, dpi=300 if kind == "png" else 150, metadata={"Date": None})
    return buffer.getvalue()


def _draw(axes: Any, title: str, figure: go.Figure) -> None:
    traces, layout = [trace.to_plotly_json() for trace in figure.data], figure.layout.to_plotly_json()
    _bars(axes, [trace for trace in traces if trace["type"] == "bar"], layout.get("barmode") == "stack")
    for trace in traces:
        if trace["type"] == "heatmap":
            _heat(axes, trace)
        elif trace["type"] == "scatter":
            _scatter(axes, trace)
    for note in layout.get("annotations", ()):
        box = {"facecolor": note["bgcolor"], "linewidth": 0, "pad": 2} if "bgcolor" in note else None
        look = {"color": "white", "weight": "bold"} if box else {}
        axes.annotate(_words(note["text"]), (note["x"], note["y"]), ha="center", va="center", bbox=box, **look)
    _axis(axes.xaxis, axes.set_xlim, layout["xaxis"])
    _axis(axes.yaxis, axes.set_ylim, layout["yaxis"])
    if sum(len(text) for text in layout["xaxis"].get("ticktext", ())) > 45:
        axes.tick_params("x", labelrotation=90)
    axes.set_title(title, loc="left", weight="bold")
    axes.spines[["top", "right"]].set_visible(False)
    # Labels are passed by hand, since Matplotlib would drop one that starts with an underscore.
    if named := [artist for artist in (*axes.containers, *axes.lines) if artist.get_label().startswith(" ")]:
        axes.legend(named, [artist.get_label() for artist in named], framealpha=0.7, edgecolor="none", fontsize=8)


def _axis(axis: Any, set_limits: Any, spec: dict) -> None:
    from matplotlib.ticker import MultipleLocator

    axis.set_label_text(_words(spec["title"]["text"]))
    if spec.get("tickvals"):
        axis.set_ticks(spec["tickvals"], [_words(text) for text in spec["ticktext"]])
    elif "dtick" in spec:
        axis.set_major_locator(MultipleLocator(spec["dtick"]))
    if "range" in spec:
        set_limits(*spec["range"])
    axis.set_inverted(spec.get("autorange") == "reversed")


def _bars(axes: Any, traces: list[dict], stacked: bool) -> None:
    bottom = 0
    for position, trace in enumerate(traces):
        x, y, marker = trace["x"], trace["y"], trace["marker"]
        width = trace.get("width") or 0.8 * (x[1] - x[0] if len(x) > 1 else 1) / len(traces)
        x = x if stacked else x + (position - (len(traces) - 1) / 2) * width
        errors = [trace["error_y"][side] for side in ("arrayminus", "array")] if "error_y" in trace else None
        look = {"color": _colour(marker["color"]), "hatch": 3 * marker["pattern"]["shape"], "edgecolor": "white"}
        axes.bar(x, y, width, bottom, yerr=errors, capsize=2, linewidth=0, label=_label(trace), **look)
        bottom = bottom + y if stacked else 0


def _scatter(axes: Any, trace: dict) -> None:
    marker, line = trace.get("marker", {}), trace.get("line", {})
    look = {"color": _colour(line.get("color") or marker["color"]), "linestyle": "none", "alpha": marker.get("opacity")}
    if line:
        look |= {"linestyle": _DASHES[line["dash"]], "linewidth": 0.75 * line["width"]}
    if "markers" in trace["mode"]:
        shape = marker.get("symbol", "circle")
        look |= {"marker": _MARKERS[shape.removesuffix("-open")], "markersize": 0.7 * marker.get("size", 5)}
        look |= {"fillstyle": "none", "markeredgewidth": 0.6} if shape.endswith("-open") else {"markeredgewidth": 0}
    axes.plot(trace["x"], trace["y"], label=_label(trace), **look)


def _heat(axes: Any, trace: dict) -> None:
    from matplotlib.colors import LinearSegmentedColormap

    shades = LinearSegmentedColormap.from_list("", [(at, _colour(shade)) for at, shade in trace["colorscale"]])
    x, y = trace["x"], trace["y"]
    half_x, half_y = ((side[1] - side[0]) / 2 if len(side) > 1 else 0.5 for side in (x, y))
    extent = (x[0] - half_x, x[-1] + half_x, y[0] - half_y, y[-1] + half_y)
    look = {"vmin": trace.get("zmin"), "vmax": trace.get("zmax"), "aspect": "auto", "interpolation": "nearest"}
    image = axes.imshow(trace["z"], shades, origin="lower", extent=extent, **look)
    for (row, column), text in np.ndenumerate(trace.get("text", np.zeros((0, 0)))):
        axes.text(x[column], y[row], text, ha="center", va="center", fontsize=7, rotation=90 * (len(x) > 8))
    if key := trace.get("colorbar"):
        axes.figure.colorbar(image).set_ticks(key["tickvals"], labels=key["ticktext"])


def _label(trace: dict) -> str:
    return f" {_words(trace['name'])}" if trace["showlegend"] else "_"


def _words(text: str) -> str:
    return re.sub(r"[\x00-\x1f]", " ", html.unescape(text))


def _colour(css: str) -> Any:
    if css.startswith("#"):
        return css
    *channels, opacity = map(float, re.findall(r"[\d.]+", css))
    return (*(channel / 255 for channel in channels), opacity)
