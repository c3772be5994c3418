"""The clusters: the answer, its picture, coarser and finer, the clearest finding, and what to take away."""

import streamlit as st

from nlpmix_core.analysis.assignment import Grouping
from nlpmix_core.dashboard.page import mark_if_stale, no_data, page
from nlpmix_core.dashboard.sections import answer, comparison, picture, running, takeaway

with page("Results") as workspace:
    if not workspace.draft:
        st.title("Results", anchor=False)
        raise no_data()
    running.controls(workspace, workspace.draft)
    with st.container():
        fitting = running.progress(workspace, workspace.draft)
        analysis = None if fitting else workspace.analysis
        if analysis:
            mark_if_stale(workspace)
            answer.headline(workspace, analysis.result)
    if analysis:
        grouping = analysis.with_names(Grouping())
        portrait = picture.portrait_of(workspace, workspace.answer(), grouping.names)
        figures = answer.first_screen(workspace, portrait)
        with st.container():
            comparison.in_brief(workspace, analysis.result)
        takeaway.downloads(workspace, portrait, grouping, figures)
        takeaway.for_a_paper(portrait, grouping)
