"""A figure of lines, or a heat map, as plain SVG that a browser shows at once and stretches to any width.

Plotly takes tens of milliseconds for each figure, which a slider cannot afford. Positions here are percentages of
the plotting area, and words take the page's colour. The markup is built as a tree, so all text is escaped.
"""

import base64
import html
import io
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import plotly.graph_objects as go
from PIL import Image

from nlpmix_core.figures.style import Trace

MOST_TICKS = 6
_DASHES = {"solid": "none", "dot": "2 3"}
_ANCHORS = {"left": "start", "right": "end"}
CSS = """
figure { margin: 0; display: grid; grid-template: auto 1fr 3rem / 4rem 1fr; padding-right: 1rem; font-size: .8rem }
.key { grid-column: 2; display: flex; flex-wrap: wrap; gap: 0 1rem; padding-bottom: .5rem }
.key i { display: inline-block; width: 1.5rem; margin: 0 .35rem; vertical-align: middle }
.up { writing-mode: vertical-rl; rotate: 180deg; text-align: center; justify-self: start }
.across { grid-column: 2; align-self: end; text-align: center }
.area { position: relative }
.area > svg { position: absolute; width: 100%; height: 100%; overflow: visible }
text { fill: currentColor }
line { stroke: currentColor; opacity: .13 }
path { vector-effect: non-scaling-stroke; stroke-linejoin: round }
"""


def markup(figure: go.Figure, description: str) -> str:
    """Both axes must have a range. A heat map must fill them, and shade one colour from clear to solid."""
    traces = [trace.to_plotly_json() for trace in figure.data]
    layout = figure.layout.to_plotly_json()
    x, y = layout["xaxis"], layout["yaxis"]
    root = Element("figure", {"role": "img", "aria-label": description, "style": f"height: {layout['height']}px"})
    _key(SubElement(root, "div", {"class": "key"}), traces)
    SubElement(root, "div", {"class": "up"}).text = html.unescape(y["title"]["text"])
    canvas = SubElement(SubElement(root, "div", {"class": "area"}), "svg")
    SubElement(root, "div", {"class": "across"}).text = html.unescape(x["title"]["text"])
    _axes(canvas, x, y)
    stretched = SubElement(canvas, "svg", viewBox="0 0 100 100", preserveAspectRatio="none")
    for trace in traces:
        if trace["type"] == "heatmap":
            _heat(stretched, trace)
        else:
            _line(stretched, trace, x, y)
    for note in layout.get("annotations", ()):
        anchor = _ANCHORS.get(note.get("xanchor"), "middle")
        _text(canvas, note["text"], _across(note["x"], x), _down(note["y"], y), anchor)
    return tostring(root, "unicode", method="html")


def ticks(axis: dict) -> list[tuple[float, str]]:
    """The axis's own, or else the multiples of the finest round step that gives at most MOST_TICKS."""
    if "tickvals" in axis:
        return list(zip(axis["tickvals"], axis["ticktext"], strict=True))
    low, high = axis["range"]
    finest = (high - low) / (MOST_TICKS - 0.5)
    power = 10 ** np.floor(np.log10(finest))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= finest)
    multiples = range(int(np.ceil(low / step - 1e-9)), int(np.floor(high / step + 1e-9)) + 1)
    return [(multiple * step, f"{multiple * step:g}".replace("-", "−", int(multiple < 0))) for multiple in multiples]


def _across(values: np.ndarray | float, axis: dict) -> np.ndarray:
    low, high = axis["range"]
    return 100 * (np.asarray(values) - low) / (high - low)


def _down(values: np.ndarray | float, axis: dict) -> np.ndarray:
    return 100 - _across(values, axis)


def _text(canvas: Element, words: str, x: np.ndarray | float, y: np.ndarray | float, anchor: str, **shift: str) -> None:
    place = {"x": f"{x:.2f}%", "y": f"{y:.2f}%", "text-anchor": anchor, "dominant-baseline": "middle"}
    SubElement(canvas, "text", place | shift).text = html.unescape(words)


def _axes(canvas: Element, x: dict, y: dict) -> None:
    for value, label in ticks(x):
        _text(canvas, label, _across(value, x), 100, "middle", dy="14")
    for value, label in ticks(y):
        height = _down(value, y)
        _text(canvas, label, 0, height, "end", dx="-6")
        if y.get("showgrid", True):
            SubElement(canvas, "line", x1="0", x2="100%", y1=f"{height:.2f}%", y2=f"{height:.2f}%")


def _line(canvas: Element, trace: Trace, x: dict, y: dict) -> None:
    across = _across(trace["x"], x)
    down = np.clip(_down(trace["y"], y), -1000, 1000)
    steps, pen = [], "M"
    for left, top in zip(across.tolist(), down.tolist(), strict=True):
        if top != top:  # NaN lifts the pen
            pen = "M"
            continue
        steps.append(f"{pen}{left:.2f} {top:.2f}")
        pen = "L"
    path = "".join(steps)
    if trace.get("fill") == "tozeroy":
        SubElement(canvas, "path", d=f"{path}V{_down(0, y):.2f}H{across[0]:.2f}Z", fill=trace["fillcolor"])
    line = trace["line"]
    stroke = {"stroke": line["color"], "stroke-width": str(line["width"])}
    stroke["stroke-dasharray"] = _DASHES.get(line["dash"], "7 4")
    SubElement(canvas, "path", stroke, d=path, fill="none")


def _heat(canvas: Element, trace: Trace) -> None:
    solid = trace["colorscale"][-1][1]
    red_green_blue = [int(channel) for channel in solid.removeprefix("rgba(").split(",")[:3]]
    opacity = np.clip(trace["z"][::-1] / trace["zmax"], 0, 1)
    pixels = np.empty((*opacity.shape, 4), np.uint8)
    pixels[..., :3] = red_green_blue
    pixels[..., 3] = np.rint(255 * opacity)
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "png", compress_level=1)
    address = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
    SubElement(canvas, "image", href=address, width="100", height="100", preserveAspectRatio="none")


def _key(key: Element, traces: list[Trace]) -> None:
    for trace in traces:
        if trace["type"] == "heatmap":
            entry = SubElement(key, "span")
            entry.text = "Density: 0"
            shades = ", ".join(shade for _, shade in trace["colorscale"])
            swatch = SubElement(entry, "i", style=f"height: .6rem; background: linear-gradient(90deg, {shades})")
            swatch.tail = f"{trace['zmax']:.2g}"
        elif trace["showlegend"]:
            line = trace["line"]
            border = {"solid": "solid", "dot": "dotted"}.get(line["dash"], "dashed")
            swatch = SubElement(SubElement(key, "span"), "i", style=f"border-top: 2px {border} {line['color']}")
            swatch.tail = html.unescape(trace["name"])
