"""The home page."""

import streamlit as st

from nlpmix_core.dashboard.page import link, page
from nlpmix_core.dashboard.sections import loading
from nlpmix_core.dashboard.widgets import literal

with page("Home") as workspace:
    st.title("How many groups are in your data?", anchor=False)
    st.markdown(
        "**nlpmix** finds how many distinct groups your measurements or counts hold, and says how sure you can be. "
        "Then it labels every row."
    )
    loading.upload(workspace)
    if workspace.draft:
        link("Data", f"Carry on with “{literal(workspace.draft.table.name)}”", ":material/arrow_forward:")
    st.subheader("Or try an example", anchor=False)
    loading.example_cards(workspace)
    st.caption(
        "The method is that of Fúquene, Steel and Rossell, “On choosing mixture components via non-local priors”."
    )
