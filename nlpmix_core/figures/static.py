"""Figures as SVG, PDF and PNG files at a journal's widths.

Plotly's own export needs a browser, so Matplotlib draws the same traces. Legends go below the axes, and labels are
wrapped or thinned to fit. Only samples' names are turned on their side.
"""

import io
import textwrap
import threading
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nlpmix_core.figures import static_marks
from nlpmix_core.figures.look import Look
from nlpmix_core.figures.markup import ticks
from nlpmix_core.figures.static_marks import font_size, letters_per_inch, words
from nlpmix_core.figures.style import LONGEST_TICK, Panel

FORMATS = {"svg": "image/svg+xml", "pdf": "application/pdf", "png": "image/png"}
ONE_COLUMN, TWO_COLUMNS = 89, 183  # millimetres
_PIXELS_PER_INCH = 130  # at which a figure's height on screen becomes its height on paper
_LINE_INCHES = 0.15
_NARROWEST_PLOT = 1.7  # inches, with its labels
_BETWEEN_PLOTS = 0.12  # inches, in a matrix
_LETTERS_PER_KEY = 8  # the room that a legend's mark takes, and the gap after its name
_KEY_POINTS = 4.5
_BETWEEN_TICKS = 0.4  # letters
_SMALLEST, _LONGEST_WORD = 4.8, 16  # points, and letters
_SETTINGS = {
    "text.parse_math": False,
    # Arial, or the nearest that is installed. The last has the most letters.
    "font.family": ["sans-serif", "DejaVu Sans"],
    "font.sans-serif": ["Arial", "Liberation Sans", "Arimo", "Helvetica", "Nimbus Sans", "DejaVu Sans"],
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "hatch.linewidth": 0.6,
    "svg.fonttype": "none",
    "svg.hashsalt": "nlpmix",
    "pdf.fonttype": 42,  # text that journals can edit
}
_USUAL = Look()
_one_at_a_time = threading.Lock()  # Matplotlib's settings and fonts are shared by all threads


@dataclass(frozen=True)
class _Part:
    """One panel, and the width in inches that it has."""

    title: str
    traces: list[dict]
    layout: dict
    width: float

    @property
    def heading(self) -> str:
        return textwrap.fill(words(self.title), int(0.8 * letters_per_inch() * self.width))

    @property
    def legend_columns(self) -> int:
        """Those that give the fewest lines that fit. Matplotlib fills one column after another."""
        lengths = np.array([len(name) + _LETTERS_PER_KEY for name in self._names])
        for lines in range(1, len(lengths)):
            columns = np.array_split(lengths, -(-len(lengths) // lines))
            if sum(column.max() for column in columns) <= letters_per_inch() * self.width:
                return len(columns)
        return 1

    @property
    def is_grid(self) -> bool:
        """Whether it has several plots, each with its own axes."""
        return "domain" in self.layout["xaxis"] and "nticks" not in self.layout["xaxis"]

    @property
    def places(self) -> dict[str, tuple[int, int]]:
        """Each plot's row and column, by the suffix of its axes. A grid is rearranged where the width is short."""
        places = self._places_on_screen
        across = max(int(self.width / _NARROWEST_PLOT), 1)
        if self.is_grid and max(column for _, column in places.values()) >= across:
            return {suffix: divmod(at, across) for at, suffix in enumerate(sorted(places, key=places.__getitem__))}
        return places

    @property
    def _places_on_screen(self) -> dict[str, tuple[int, int]]:
        layout = self.layout
        suffixes = [name.removeprefix("xaxis") for name in layout if name.startswith("xaxis")]
        corners = {one: [layout[f"{side}axis{one}"].get("domain", (0, 1))[0] for side in "xy"] for one in suffixes}
        lefts = sorted({left for left, _ in corners.values()})
        bottoms = sorted({bottom for _, bottom in corners.values()}, reverse=True)
        return {suffix: (bottoms.index(bottom), lefts.index(left)) for suffix, (left, bottom) in corners.items()}

    @property
    def height(self) -> float:
        plot = self.layout["height"] / _PIXELS_PER_INCH
        plot *= (max(self.places.values())[0] + 1) / (max(self._places_on_screen.values())[0] + 1)
        if self.is_grid or self.layout["yaxis"].get("showgrid") is False:  # a list of names needs its height anyway
            plot *= font_size() / 8
        else:
            plot *= (self.width / 3.5) ** 0.5
        legend_lines = -(-len(self._names) // self.legend_columns)
        return plot + _LINE_INCHES * (legend_lines + self.heading.count("\n"))

    @property
    def _names(self) -> list[str]:
        return [words(trace["name"]) for trace in self.traces if trace.get("showlegend")]


def render(
    panels: Sequence[Panel], kind: str, millimetres: float = TWO_COLUMNS, look: Look = _USUAL, dpi: int = 300
) -> bytes:
    """On white, in one of FORMATS. Panels stand side by side where the width has room, each under its own title.

    A lone panel has no title unless `look` gives one, since a journal sets that in the caption.
    """
    import matplotlib.style
    from matplotlib.figure import Figure

    most_across = 1 if millimetres <= ONE_COLUMN else 3 if len(panels) % 3 == 0 else 2
    across = min(len(panels), most_across)
    inches = millimetres / 25.4
    parts = [
        _Part(
            title if len(panels) > 1 else "",
            look.applied([trace.to_plotly_json() for trace in figure.data]),
            look.applied(figure.layout.to_plotly_json() | {"template": {}}),
            inches / across,
        )
        for title, figure in panels
    ]
    buffer = io.BytesIO()
    settings = matplotlib.style.context(["default", _SETTINGS | {"font.size": look.font_size}])  # not the user's own
    with _one_at_a_time, settings, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about a letter that the font lacks
        heights = [max(part.height for part in parts[start : start + across]) for start in range(0, len(parts), across)]
        page = Figure((inches, sum(heights) + 2 * _LINE_INCHES * bool(look.title)), layout="constrained")
        if look.title:
            _heading(page, textwrap.fill(look.title, int(0.8 * letters_per_inch() * inches)))
        places = page.subfigures(len(heights), across, squeeze=False, height_ratios=heights)
        for place, part in zip(places.flat, parts, strict=False):
            _draw(place, part)
        undated = {"CreationDate" if kind == "pdf" else "Date": None}
        page.savefig(buffer, format=kind, dpi=dpi, metadata=undated)
    return buffer.getvalue()


def _heading(place: Any, text: str) -> None:
    place.suptitle(text, x=0.01, ha="left", weight="bold", size=font_size() + 1)


def _draw(place: Any, part: _Part) -> None:
    layout, places = part.layout, part.places
    down, across = np.max(list(places.values()), axis=0) + 1
    grid = place.add_gridspec(down, across)
    named = []
    for suffix, cell in places.items():
        axes = place.add_subplot(grid[cell])
        traces = [trace for trace in part.traces if trace.get("xaxis", "x") == f"x{suffix}"]
        notes = [note for note in layout.get("annotations", ()) if note.get("xref", "x") == f"x{suffix}"]
        width = (part.width - 0.6) / across - _BETWEEN_PLOTS * (across > 1) - 0.2 * (part.is_grid and across > 1)
        named += static_marks.draw(axes, traces, notes, layout.get("barmode") == "stack", width)
        keyed = any(trace.get("showscale") for trace in traces)
        _axis(axes.xaxis, layout[f"xaxis{suffix}"], width - static_marks.NAMES_AND_KEY_INCHES * keyed)
        _axis(
            axes.yaxis,
            layout[f"yaxis{suffix}"],
            (part.height - 0.5) / down - 0.3 * ("nticks" not in layout["yaxis"]),
        )
        axes.spines[["top", "right"]].set_visible(False)
    if part.title:
        _heading(place, part.heading)
    if named:
        names, artists = zip(*named, strict=True)
        # The space keeps Matplotlib from dropping a name that starts with an underscore.
        labels = [f" {name}" for name in names]
        look = {"frameon": False, "columnspacing": 1.0, "handletextpad": 0.2, "borderpad": 0.1}
        legend = place.legend(artists, labels, loc="outside lower center", ncols=part.legend_columns, **look)
        for mark in legend.get_lines():
            mark.set_markersize(_KEY_POINTS)


def _axis(axis: Any, spec: dict, inches: float) -> None:
    from matplotlib.ticker import MaxNLocator

    letters = max(int(letters_per_inch() * inches), 8)
    _label(axis, words(spec.get("title", {}).get("text", "")), letters)
    if axis.axis_name == "x" and "nticks" in spec and "tickvals" not in spec:
        spec = spec | _few_ticks(spec, letters)
    if spec.get("tickvals"):
        positions, labels = spec["tickvals"], [words(text) for text in spec["ticktext"]]
        if axis.axis_name == "x" and not spec.get("tickangle"):
            positions, labels = _fitted_ticks(positions, labels, spec.get("range"), letters)
        else:
            labels = [label if len(label) <= LONGEST_TICK else f"{label[: LONGEST_TICK - 1]}…" for label in labels]
        axis.set_ticks(positions, labels, rotation=-spec.get("tickangle", 0))
    elif "dtick" in spec:
        axis.set_major_locator(MaxNLocator(max(letters // 3, 2), integer=True, min_n_ticks=1))
    else:
        most = min(max(letters // (7 if axis.axis_name == "x" else 4), 3), 7)
        axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], min_n_ticks=2 if axis.axis_name == "x" else 3))
        if 1e5 <= np.abs(spec.get("range", 0)).max() < 1e7:
            axis.set_major_formatter(lambda value, _: f"{value / 1000:g}k".replace("-", "−") if value else "0")
    if "range" in spec:
        axis.axes.set(**{f"{axis.axis_name}lim": spec["range"]})
    if spec.get("showticklabels") is False:
        axis.set_tick_params(label1On=False, tick1On="domain" in spec)
    if spec.get("autorange") == "reversed":
        axis.set_inverted(True)


def _label(axis: Any, title: str, letters: int) -> None:
    """In a small plot a long word is set smaller, as far as it can be read, and not broken."""
    longest = min(max(map(len, title.split()), default=1), _LONGEST_WORD)
    size = np.clip(font_size() * letters / longest, _SMALLEST, font_size())
    axis.set_label_text(textwrap.fill(title, max(letters, longest)), size=size)


def _few_ticks(spec: dict, letters: int) -> dict:
    """Round values at even steps, for a plot in a matrix."""
    positions, labels = zip(*ticks(spec), strict=True)
    step = -(-len(labels) * (max(map(len, labels)) + 1) // letters)
    return {"tickvals": positions[::step], "ticktext": labels[::step]}


def _fitted_ticks(
    positions: Sequence[float], labels: list[str], span: Sequence[float] | None, letters: int
) -> tuple[list[float], list[str]]:
    """Names are wrapped to the room that each has. A number that would touch its neighbour is left out."""
    low, high = span or (min(positions) - 0.5, max(positions) + 0.5)
    room = max(letters // len(labels) - 1, 6)
    kept: list[tuple[float, str, float, float]] = []
    # Zero goes first, or "−100" and "100" would crowd it out of a logicle axis.
    for position, label in sorted(zip(positions, labels, strict=True), key=lambda tick: tick[1] != "0"):
        lines = textwrap.wrap(label, room, max_lines=4, placeholder="…") if " " in label else [label]
        centre = letters * (position - low) / (high - low)
        half = max(map(len, lines), default=0) / 2
        if all(abs(centre - other) >= half + reach + _BETWEEN_TICKS for _, _, other, reach in kept):
            kept.append((position, "\n".join(lines), centre, half))
    kept.sort()
    return [tick[0] for tick in kept], [tick[1] for tick in kept]
