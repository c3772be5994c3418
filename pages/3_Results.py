"""Run the analysis, and read its answer."""

import streamlit as st

from nlpmix_core.analysis.assignment import Grouping
from nlpmix_core.dashboard.page import mark_if_stale, no_data, page
from nlpmix_core.dashboard.sections import answer, comparison, picture, running, takeaway
from nlpmix_core.dashboard.widgets import literal
from nlpmix_core.dashboard.workspace import FIT

with page("Results") as workspace:
    if not workspace.draft:
        st.title("Results", anchor=False)
        raise no_data()
    running.controls(workspace, workspace.draft)
    fitting = FIT in workspace.jobs and workspace.jobs[FIT].active
    analysis = None if fitting else workspace.analysis
    with st.container():
        if FIT in workspace.jobs:
            running.progress(workspace, workspace.draft)
        elif FIT in workspace.stopped:
            st.info("The analysis was cancelled. Models that were finished will not be fitted again.")
        elif not workspace.analysis:
            st.info(f"Press **Find the clusters** to analyse “{literal(workspace.draft.table.name)}”.")
        if analysis:
            mark_if_stale(workspace)
            answer.headline(workspace, analysis.result)
    if analysis:
        result, stem = analysis.result, analysis.draft.table.stem
        grouping, unnamed = analysis.with_names(Grouping()), workspace.answer()
        assignment = workspace.memo("named", (unnamed, grouping.names), lambda: unnamed.named(grouping.names))
        answer.first_screen(workspace, picture.portrait_of(workspace, assignment))
        takeaway.downloads(workspace, assignment, grouping)
        comparison.probabilities(workspace, result, stem)
        comparison.choices(workspace, unnamed, stem)
        st.subheader("Every model", anchor=False)
        comparison.every_model(result)
        if result.first:
            with st.expander("The first comparison, before rescaling"):
                comparison.every_model(result.first)
        takeaway.for_a_paper(assignment, grouping)
