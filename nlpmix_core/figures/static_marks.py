"""Plotly's traces and annotations, drawn on Matplotlib's axes."""

import html
import re
from typing import Any

import numpy as np

_LETTERS_PER_INCH_AT_ONE_POINT = 119
NAMES_AND_KEY_INCHES = 1.3  # beside a heat map
_MARKERS = {"circle": "o", "square": "s", "diamond": "D", "triangle-up": "^", "triangle-down": "v", "cross": "P"}
_MARKERS |= {"x": "X", "star": "*", "x-thin": "x"}
_DASHES = {
    "solid": "-",
    "dash": "--",
    "dot": ":",
    "dashdot": "-.",
    "longdash": (0, (8, 3)),
    "longdashdot": (0, (8, 3, 1, 3)),
}
_POINTS_PER_PIXEL = 0.55


def font_size() -> float:
    """That of the figure being drawn, in points."""
    import matplotlib

    return float(matplotlib.rcParams["font.size"])


def letters_per_inch() -> float:
    return _LETTERS_PER_INCH_AT_ONE_POINT / font_size()


def draw(axes: Any, traces: list[dict], notes: list[dict], stacked: bool, inches: float) -> list[tuple[str, Any]]:
    """Returns the names and artists for a legend. `inches` is the axes' rough width."""
    bars = [trace for trace in traces if trace["type"] == "bar"]
    drawn = list(zip(bars, _bars(axes, bars, stacked), strict=True))
    for trace in traces:
        if trace["type"] == "heatmap":
            _heat(axes, trace, inches)
        elif trace["type"] == "scatter":
            drawn.append((trace, _scatter(axes, trace)))
    for note in notes:
        _note(axes, note)
    return [(words(trace["name"]), artist) for trace, artist in drawn if trace.get("showlegend")]


def words(text: str) -> str:
    """The text that Plotly would show, on one line."""
    return re.sub(r"[\x00-\x1f]", " ", html.unescape(re.sub(" ?<br>", " ", text)))


def _bars(axes: Any, traces: list[dict], stacked: bool) -> list[Any]:
    bottom, artists = 0, []
    for position, trace in enumerate(traces):
        x, y, marker = np.asarray(trace["x"]), np.asarray(trace["y"]), trace["marker"]
        if trace.get("orientation") == "h":  # always stacked
            artists.append(axes.barh(y, x, trace["width"], bottom, color=_colour(marker["color"])))
            bottom = bottom + x
            continue
        step = x[1] - x[0] if len(x) > 1 else 1
        width = trace.get("width") or 0.8 * step / (1 if stacked else len(traces))
        if not stacked:
            x = x + (position - (len(traces) - 1) / 2) * width
        errors = [trace["error_y"][side] for side in ("arrayminus", "array")] if "error_y" in trace else None
        look = {"color": _colour(marker["color"]), "hatch": 4 * marker["pattern"]["shape"], "edgecolor": "white"}
        whiskers = {"elinewidth": 0.7, "capsize": 1.5, "capthick": 0.7}
        artists.append(axes.bar(x, y, width, bottom, yerr=errors, error_kw=whiskers, linewidth=0, **look))
        if stacked:
            bottom = bottom + y
    return artists


def _scatter(axes: Any, trace: dict) -> Any:
    marker, line = trace.get("marker", {}), trace.get("line", {})
    shade = _colour(line.get("color") or marker["color"])
    look = {"color": shade, "linestyle": "none", "alpha": marker.get("opacity")}
    if line:
        look |= {"linestyle": _DASHES[line["dash"]], "linewidth": _POINTS_PER_PIXEL * line["width"]}
    if "markers" in trace["mode"]:
        shape = marker.get("symbol", "circle")
        look["marker"] = _MARKERS[shape.removesuffix("-open")]
        look["markersize"] = _POINTS_PER_PIXEL * marker.get("size", 5)
        look |= {"fillstyle": "none", "markeredgewidth": 0.6} if shape.endswith("-open") else {"markeredgewidth": 0}
    if trace.get("fill") == "toself":
        axes.fill(trace["x"], trace["y"], color=_colour(trace["fillcolor"]), linewidth=0)
    elif trace.get("fill") == "tozeroy":
        axes.fill_between(trace["x"], trace["y"], color=_colour(trace["fillcolor"]), linewidth=0)
    return axes.plot(trace["x"], trace["y"], **look)[0]


def _heat(axes: Any, trace: dict, inches: float) -> None:
    from matplotlib.colors import LinearSegmentedColormap

    shades = LinearSegmentedColormap.from_list("", [(at, _colour(shade)) for at, shade in trace["colorscale"]], 1024)
    x, y = trace["x"], trace["y"]
    half_x, half_y = ((side[1] - side[0]) / 2 if len(side) > 1 else 0.5 for side in (x, y))
    extent = (x[0] - half_x, x[-1] + half_x, y[0] - half_y, y[-1] + half_y)
    look = {"vmin": trace.get("zmin"), "vmax": trace.get("zmax"), "aspect": "auto", "interpolation": "nearest"}
    image = axes.imshow(trace["z"], shades, origin="lower", extent=extent, **look)
    if "texttemplate" in trace:
        printed = np.asarray(trace["text"])
        longest = max(len(text) for text in printed.flat)
        # Numbers too small to read are left out.
        size = font_size() * min(1, letters_per_inch() * (inches - NAMES_AND_KEY_INCHES) / len(x) / (longest + 1))
        if size >= 4.5:
            for (row, column), text in np.ndenumerate(printed):
                axes.text(x[column], y[row], text, ha="center", va="center", fontsize=size)
    if trace.get("showscale"):
        key = trace.get("colorbar", {})
        bar = axes.figure.colorbar(
            image, label=words(key.get("title", {}).get("text", "")), aspect=30, shrink=key.get("len", 1)
        )
        bar.outline.set_visible(False)
        if "tickvals" in key:
            bar.set_ticks(key["tickvals"], labels=key["ticktext"])


def _note(axes: Any, note: dict) -> None:
    place = {"ha": note.get("xanchor", "center"), "va": note.get("yanchor", "center").replace("middle", "center")}
    look: dict[str, Any] = {}
    if "bgcolor" in note:
        box = {"facecolor": note["bgcolor"], "edgecolor": note["bordercolor"], "linewidth": 1.0, "pad": 1.5}
        look = {"weight": "bold", "bbox": box}
    elif "font" in note:
        look = {"size": font_size() - 1}
    axes.annotate(words(note["text"]), (note["x"], note["y"]), **place, **look)


def _colour(css: str) -> Any:
    if not css.startswith("rgba"):
        return css
    *channels, opacity = map(float, re.findall(r"[\d.]+", css))
    return (*(channel / 255 for channel in channels), opacity)
