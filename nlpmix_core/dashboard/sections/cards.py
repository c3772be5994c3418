"""The example cards, each with a small picture of its data."""

import streamlit as st

from nlpmix_core.dashboard import widgets
from nlpmix_core.dashboard.examples import EXAMPLES
from nlpmix_core.dashboard.workspace import Workspace

CARDS_ACROSS = 5


def example_cards(workspace: Workspace) -> None:
    for start in range(0, len(EXAMPLES), CARDS_ACROSS):
        columns = st.columns(CARDS_ACROSS, border=True)
        for column, example in zip(columns, EXAMPLES[start:], strict=False):
            with column:
                st.image(example.picture, width="stretch", alt=f"A plot of {' and '.join(example.pictured)}")
                title = f"**{example.title}**"
                widgets.button(title, example.open, workspace, then="Results", width="stretch", wrap=True)
                st.markdown(f"{example.about}  \n:small[:gray[{example.credit}]]")
