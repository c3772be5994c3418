"""What a user may change in a figure before downloading it."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from string import ascii_lowercase
from typing import Any

import plotly.graph_objects as go

from nlpmix_core.figures import style
from nlpmix_core.figures.static_marks import words
from nlpmix_core.figures.style import Panel

# Each stands in for `style.COLOURS`. The muted and bright ones are Paul Tol's, and are safe for colour-blind readers.
PALETTES = {
    "As on screen": style.COLOURS,
    "Muted": ("#332288", "#CC6677", "#117733", "#DDCC77", "#88CCEE", "#882255", "#44AA99", "#999933", "#AA4499"),
    "Bright": ("#4477AA", "#EE6677", "#228833", "#CCBB44", "#66CCEE", "#AA3377", "#777777"),
    "Greys": ("#111111", "#999999", "#555555", "#BBBBBB", "#333333", "#777777"),
}
FONT_SIZES = (6, 7, 8, 9, 10, 12)  # points


@dataclass(frozen=True)
class Look:
    title: str = ""
    font_size: int = 8
    palette: str = "As on screen"
    texts: dict[str, str] = field(default_factory=dict)  # new words for axis labels and names, by their present ones

    def applied(self, part: Any) -> Any:
        """To a figure's traces or layout, as plain values."""
        if isinstance(part, dict):
            return {name: self._text(one) if name in _TEXTS else self.applied(one) for name, one in part.items()}
        if isinstance(part, list | tuple):
            return [self.applied(one) for one in part]
        return self._colour(part) if isinstance(part, str) else part

    def _text(self, text: Any) -> Any:
        if isinstance(text, list | tuple):
            return [self._text(one) for one in text]
        new = self.texts.get(words(text)) if isinstance(text, str) else None
        return text if new is None else style.escaped(new)

    def _colour(self, shade: str) -> str:
        palette = PALETTES[self.palette]
        for at, old in enumerate(style.COLOURS if shade.startswith(("#", "rgba(")) else ()):
            new = palette[at % len(palette)]
            if shade == old:
                return new
            if shade.startswith(style.translucent(old, 0)[:-2]):
                return style.translucent(new, float(shade[:-1].rpartition(",")[2]))
        return shade


_TEXTS = ("name", "text", "ticktext")


def axis_labels(figures: Sequence[go.Figure]) -> list[str]:
    axes = [axis for figure in figures for axis in _axes(figure)]
    return list(dict.fromkeys(filter(None, (words(axis.get("title", {}).get("text", "")) for axis in axes))))


def names(figures: Sequence[go.Figure]) -> list[str]:
    """Those in the legends, and the clusters' where they stand along an axis."""
    found = [trace.name for figure in figures for trace in figure.data if trace.showlegend]
    for axis in (axis for figure in figures for axis in _axes(figure)):
        if re.fullmatch("Cluster|Component", axis.get("title", {}).get("text", "")):
            found += axis.get("ticktext", ())
    return list(dict.fromkeys(map(words, found)))


def lettered(panels: Sequence[Panel]) -> tuple[Sequence[Panel], str]:
    """With their legend. Panels of several kinds get a letter each, and the legend is keyed to those."""
    if len({style.legend_parts(figure) for _, figure in panels}) < 2 or len(panels) > len(ascii_lowercase):
        return panels, style.legend_of(panels)
    titled, letters_of_part = [], defaultdict(list)
    for letter, (title, figure) in zip(ascii_lowercase, panels, strict=False):
        titled.append((f"({letter}) {title}", figure))
        for part in style.legend_parts(figure):
            letters_of_part[part].append(letter)
    runs = groupby(letters_of_part, key=letters_of_part.__getitem__)
    return titled, " ".join(f"({', '.join(letters)}) {' '.join(parts)}" for letters, parts in runs)


def _axes(figure: go.Figure) -> list[dict]:
    return [part for name, part in figure.layout.to_plotly_json().items() if name.startswith(("xaxis", "yaxis"))]
