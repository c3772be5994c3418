"""An experiment's question: which clusters' shares differ between the conditions."""

import streamlit as st

from nlpmix_core.analysis.assignment import Grouping
from nlpmix_core.dashboard.page import dead_end, mark_if_stale, no_result, page
from nlpmix_core.dashboard.sections import design, picture, shares

with page("Shares") as workspace:
    st.title("Which clusters change with the condition?", anchor=False)
    analysis = workspace.analysis
    if not analysis:
        raise no_result(workspace)
    with st.container():
        mark_if_stale(workspace)
    grouping = analysis.with_names(Grouping())
    found = picture.shares_of(workspace, picture.portrait_of(workspace, workspace.answer(), grouping.names))
    if found is None:
        message = "This analysis has no samples. Upload several files together, or name the column of samples."
        raise dead_end(message, "Data", "Go to the data")
    with st.container():
        if not workspace.stale and analysis.result.experiment:
            design.comparison_menus(workspace, found.samples.design)
    shares.findings(found)
    with st.container():
        shares.coarser_and_finer(workspace, found)
    shares.figures(workspace, found)
    shares.download(workspace, found, grouping)
