"""Figures on a page, and their files."""

from collections.abc import Callable, Sequence
from string import Template
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from nlpmix_core.dashboard import figure_dialog, widgets
from nlpmix_core.figures.style import Panel, legend_of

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


def figure_downloads(panels: Sequence[Panel], stem: str, together: bool = False) -> Any:
    """A button that opens the figures for download. Returns its row."""
    row = st.container(horizontal=True, vertical_alignment="center")
    with row:
        figure_button(panels, stem, together, type="tertiary")
    return row


def figure_button(
    panels: Sequence[Panel], stem: str, together: bool = False, more: Callable[[], list[Panel]] = list, **options: Any
) -> None:
    """Panels that belong `together` are offered as one figure first. `more` are made only if the button is pressed."""
    label = "Download this figure" if len(panels) == 1 else "Download these figures"
    if st.button(label, icon=":material/download:", key=f"{stem} menu", **options):
        figure_dialog.show([*panels, *more()], stem, together)


def shown(panels: Sequence[Panel], key: str, stem: str, remark: str = "") -> None:
    """Figures with their legend and their download."""
    if panels:
        panel_grid(panels, key, 3)
        st.caption(widgets.literal(f"{legend_of(panels)} {remark}"))
        figure_downloads(panels, f"{stem}-{key}", together=True)
