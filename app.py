"""The home page."""

import streamlit as st

from nlpmix_core.dashboard.page import link, page
from nlpmix_core.dashboard.sections import cards, loading
from nlpmix_core.dashboard.widgets import literal

with page("Home") as workspace:
    st.title("How many clusters are in your data?", anchor=False)
    st.markdown(
        "**nlpmix** finds the **clusters** in your measurements or counts: how many distinct groups there are, "
        "how sure you can be, what sets them apart, and whether they differ between your conditions."
    )
    loading.upload(workspace)
    if workspace.draft:
        link("Data", f"Carry on with “{literal(workspace.draft.table.name)}”", ":material/arrow_forward:")
    st.subheader("Or try an example", anchor=False)
    cards.example_cards(workspace)
    st.caption(
        "The mixtures are fitted as in Fúquene, Steel and Rossell, “On choosing mixture components via non-local "
        "priors”. Joining their components into clusters is our addition."
    )
