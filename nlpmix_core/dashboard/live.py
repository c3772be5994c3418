"""A figure that is updated in place, for plots that follow a slider."""

import plotly.graph_objects as go
import streamlit as st

from nlpmix_core.figures.markup import CSS, markup

_SCRIPT = """
export default function ({ data, parentElement }) {
  const holder = parentElement.querySelector(".live");
  holder.innerHTML = data.markup;
  document.dispatchEvent(new CustomEvent("nlpmix-figure", { detail: holder }));
}
"""
_STYLE = ".live { color: var(--st-text-color); font-family: var(--st-font) }" + CSS


def chart(figure: go.Figure, key: str, description: str) -> None:
    """`description` is for screen readers. Each drawing raises the event "nlpmix-figure", which benchmarks time."""
    component = st.components.v2.component("nlpmix_figure", html='<div class="live"></div>', css=_STYLE, js=_SCRIPT)
    component(key=key, data={"markup": markup(figure, description)}, height=figure.layout.height)
