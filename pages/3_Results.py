"""Run the analysis, and read its answer."""

import streamlit as st

from nlpmix_core.analysis.assignment import Grouping
from nlpmix_core.dashboard.page import mark_if_stale, no_data, page
from nlpmix_core.dashboard.sections import answer, loading, running, takeaway
from nlpmix_core.dashboard.widgets import literal
from nlpmix_core.dashboard.workspace import FIT

with page("Results") as workspace:
    if not workspace.draft:
        st.title("Results", anchor=False)
        raise no_data()
    running.controls(workspace, workspace.draft)
    fitting = FIT in workspace.jobs and workspace.jobs[FIT].active
    with st.container():
        if FIT in workspace.jobs:
            running.progress(workspace, workspace.draft)
        elif FIT in workspace.stopped:
            st.info("The analysis was cancelled. Models that were finished will not be fitted again.")
        elif not workspace.analysis:
            st.info(f"Press **Find the groups** to analyse “{literal(workspace.draft.table.name)}”.")
    if workspace.analysis and not fitting:
        result, table = workspace.analysis.result, workspace.analysis.draft.table
        with st.container():
            mark_if_stale(workspace)
        answer.headline(workspace, result)
        answer.probabilities(workspace, result, table.stem)
        answer.choices(workspace, workspace.answer(), table.stem)
        best = Grouping(names=workspace.analysis.names.get((result.best.model, "mom"), ()))
        takeaway.downloads(workspace, workspace.answer().named(best.names), best)
        takeaway.for_a_paper(workspace.answer())
        st.subheader("Every model", anchor=False)
        answer.every_model(result)
        if result.first:
            with st.expander("The first answer, before rescaling"):
                answer.every_model(result.first)
        loading.way_back(workspace)
