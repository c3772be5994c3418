"""Making a figure ready for a paper, with a preview, before it is downloaded."""

import re
from collections.abc import Sequence
from functools import partial

import streamlit as st

from nlpmix_core.dashboard import widgets
from nlpmix_core.dashboard.guard import safely
from nlpmix_core.figures import look as looks
from nlpmix_core.figures.look import Look
from nlpmix_core.figures.numbers import numbers
from nlpmix_core.figures.static import FORMATS, ONE_COLUMN, TWO_COLUMNS, render
from nlpmix_core.figures.style import Panel
from nlpmix_core.files.exports import to_csv
from nlpmix_core.files.table import unique_names

WIDTHS = {f"One column ({ONE_COLUMN} mm)": ONE_COLUMN, f"Two columns ({TWO_COLUMNS} mm)": TWO_COLUMNS}
TOGETHER = "All of them together"
MOST_TEXTS, PREVIEW_DPI, PREVIEW_PIXELS_A_MILLIMETRE = 40, 170, 4.6


@st.dialog("Download the figure", width="large")
@safely
def show(panels: Sequence[Panel], stem: str, together: bool) -> None:
    controls, preview = st.columns([1, 2], gap="medium")
    with controls:
        chosen, name = _which(panels, stem, together)
        chosen, legend = looks.lettered(chosen)
        is_wide = len(chosen) > 1 or bool(chosen[0][1].layout.meta)
        width = WIDTHS[st.radio("Width in a journal", list(WIDTHS), int(is_wide), key=f"{name} width")]
        look = _look(chosen, name)
    with preview:
        with st.container(horizontal=True):
            for kind, mime in FORMATS.items():
                make = partial(render, chosen, kind, width, look)
                widgets.download(kind.upper(), make, f"{name}.{kind}", mime=mime, key=f"{stem}.{kind}")
            widgets.download("Its numbers (CSV)", lambda: to_csv(numbers(chosen)), f"{name}.csv", key=f"{stem}.csv")
        picture = render(chosen, "png", width, look, PREVIEW_DPI)
        st.image(picture, width=round(PREVIEW_PIXELS_A_MILLIMETRE * width), alt="A preview of the file")
        st.caption("Text stays editable in SVG and PDF.")
        if legend:
            st.markdown("**A legend to copy**")
            st.code(legend, None, wrap_lines=True)


def _which(panels: Sequence[Panel], stem: str, together: bool) -> tuple[Sequence[Panel], str]:
    """The panels to draw, and the stem of their files' names."""
    if len(panels) == 1:
        return panels, stem
    alone = dict(zip(unique_names(title for title, _ in panels), panels, strict=True))
    title = st.selectbox("Figure", [TOGETHER, *alone] if together else [*alone, TOGETHER], key=f"{stem} figure")
    if title not in alone:
        return panels, stem
    return [alone[title]], f"{stem}-{'-'.join(re.findall(r'[A-Za-z0-9]+', title)[:6]).lower()}"


def _look(panels: Sequence[Panel], key: str) -> Look:
    """The font size and the palette carry over to the next figure, so that a paper's figures match."""
    title = st.text_input("Title", placeholder="None", key=f"{key} title", max_chars=200)
    with st.container(horizontal=True):
        size = widgets.choice(st.selectbox, "Font size", Look.font_size, options=looks.FONT_SIZES, width=100)
        palette = widgets.choice(st.selectbox, "Palette", Look.palette, options=list(looks.PALETTES), width=160)
    figures, texts = [figure for _, figure in panels], {}
    for heading, present in (("Axis label", looks.axis_labels(figures)), ("Name", looks.names(figures))):
        if present:
            with st.expander(f"{heading}s", len(present) <= 2):
                for number, old in enumerate(present[:MOST_TEXTS], 1):
                    options: dict = {"key": f"{key} {heading} {old}", "max_chars": 200, "label_visibility": "collapsed"}
                    texts[old] = st.text_input(f"{heading} {number}", old, **options)
    return Look(title, size, palette, {old: new for old, new in texts.items() if new != old})
