"""The numbers that a figure shows, in the user's units, to draw again in another program."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from nlpmix_core.figures.static_marks import words
from nlpmix_core.figures.style import Panel


def numbers(panels: Sequence[Panel]) -> pd.DataFrame:
    """One row for each mark. A line with no name only outlines something, and is left out if there is more."""
    parts = []
    for title, figure in panels:
        traces = [trace.to_plotly_json() for trace in figure.data]
        telling = [trace for trace in traces if trace["name"] or trace.get("mode") != "lines"]
        parts += [_marks(title, figure, trace) for trace in telling or traces]
    return pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)


def _marks(title: str, figure: go.Figure, trace: dict) -> pd.DataFrame:
    marks = pd.DataFrame(dict(zip("xy", _positions(trace), strict=True)))
    if "z" in trace:
        coded = "text" in trace and "texttemplate" not in trace
        marks["value"] = [words(text) for text in np.ravel(trace["text"])] if coded else np.ravel(trace["z"])
    if "hovertext" in trace:
        marks["label"] = [words(text.partition("<br>")[0]) for text in trace["hovertext"]]
    marks = marks.dropna()
    described = {"figure": title, "series": words(trace["name"])}
    layout = figure.layout.to_plotly_json()
    for side in "xy":
        axis = f"{side}axis{trace.get(f'{side}axis', side)[1:]}"
        described[f"{side} axis"] = words(layout[axis].get("title", {}).get("text", ""))
        if decode := figure._decoders.get(axis):
            marks[side] = decode(marks[side].to_numpy())
    if "z" in trace and len(trace["y"]) == 1 and trace["name"]:  # a bar above a heat map
        marks["y"] = described["series"]
    return marks.assign(**described)[[*described, *marks.columns]]


def _positions(trace: dict) -> list[np.ndarray]:
    sides = [trace["x"], trace["y"]]
    return [np.ravel(side) for side in (np.meshgrid(*sides) if "z" in trace else sides)]
