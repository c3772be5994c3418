"""Figures on a page, and their files."""

import re
from collections.abc import Sequence
from functools import partial
from string import Template
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from nlpmix_core.dashboard import widgets
from nlpmix_core.figures.static import FORMATS, ONE_COLUMN, TWO_COLUMNS, Panel, render
from nlpmix_core.files.table import unique_names

WIDTHS = {f"One column ({ONE_COLUMN} mm)": ONE_COLUMN, f"Two columns ({TWO_COLUMNS} mm)": TWO_COLUMNS}
TOGETHER = "All of them together"
_SCROLLING = Template("""<style>
.st-key-$name { overflow: auto hidden; container-type: inline-size }
.st-key-$name > div { min-width: ${width}px }
@container (width < ${width}px) {
  .st-key-$name::before { content: "Scroll sideways for the rest."; font-size: .85rem; opacity: .7 }
}
</style>""")


def chart(figure: go.Figure, key: str, **options: Any) -> Any:
    config = {"displaylogo": False, "displayModeBar": False, "showTips": False}
    # A figure with nothing to hover over draws faster as a still.
    config["staticPlot"] = "on_select" not in options and all(trace.hoverinfo == "skip" for trace in figure.data)
    return _place_for(figure, key).plotly_chart(figure, key=key, height=figure.layout.height, config=config, **options)


def _place_for(figure: go.Figure, key: str) -> Any:
    """One that scrolls sideways, for a figure that a phone is too narrow for."""
    if not figure.layout.meta:
        return st
    name = f"wide-{key.replace(' ', '-')}"
    st.html(_SCROLLING.substitute(name=name, width=figure.layout.meta["least_width"]))
    return st.container(key=name)


def titled(panel: Panel, key: str) -> None:
    title, figure = panel
    st.markdown(f"**{widgets.literal(title)}**")
    chart(figure, key, alt=title)


def panel_grid(panels: Sequence[Panel], key: str, across: int = 2, fill: bool = True) -> None:
    """Unless they are to `fill` the page's width, fewer panels than `across` leave their row part empty."""
    for start in range(0, len(panels), across):
        row = zip(
            st.columns(min(across, len(panels)) if fill else across), panels[start : start + across], strict=False
        )
        for position, (column, panel) in enumerate(row, start):
            with column:
                titled(panel, f"{key} {position}")


def figure_downloads(panels: Sequence[Panel], stem: str) -> Any:
    """A menu that gives each figure alone, or all together, in any format and width. Returns its row."""
    row = st.container(horizontal=True, vertical_alignment="center")
    with row:
        _download_menu(panels, stem)
    return row


@st.fragment
def _download_menu(panels: Sequence[Panel], stem: str) -> None:
    """It is filled only while it is open, since every element slows each redraw of the page."""
    label = "Download this figure" if len(panels) == 1 else "Download these figures"
    menu = st.popover(label, icon=":material/download:", type="tertiary", key=f"{stem} menu", on_change="rerun")
    if menu.open:
        with menu:
            _download_choices(panels, stem)


def _download_choices(panels: Sequence[Panel], stem: str) -> None:
    chosen, name = panels, stem
    if len(panels) > 1:
        alone = dict(zip(unique_names(title for title, _ in panels), panels, strict=True))
        title = st.selectbox("Figure", [*alone, TOGETHER], key=f"{stem} figure")
        if title in alone:
            chosen = [alone[title]]
            name = f"{stem}-{'-'.join(re.findall(r'[A-Za-z0-9]+', title)[:6]).lower()}"
    width = st.radio("Width in a journal", list(WIDTHS), key=f"{stem} width")
    with st.container(horizontal=True):
        for kind, mime in FORMATS.items():
            make = partial(render, chosen, kind, WIDTHS[width])
            widgets.download(kind.upper(), make, f"{name}.{kind}", mime=mime, key=f"{stem}.{kind}")
