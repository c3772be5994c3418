"""The groups of any model, and the rows in them."""

import streamlit as st

from nlpmix_core.dashboard.page import mark_if_stale, no_result, page
from nlpmix_core.dashboard.sections import groups, loading, takeaway

with page("Clusters") as workspace:
    st.title("The groups", anchor=False)
    analysis = workspace.analysis
    if not analysis:
        raise no_result(workspace)
    with st.container():
        mark_if_stale(workspace)
    groups.choose_fit(workspace, analysis)
    assignment = workspace.assignment()
    groups.picture(workspace, assignment)
    groups.naming(workspace, analysis, assignment)
    takeaway.downloads(workspace, assignment, analysis.grouping)
    groups.against_labels(workspace, analysis, assignment)
    groups.telling_outcomes(workspace, assignment)
    st.subheader("Go further", anchor=False)
    with st.expander("Each row's group, and how sure it is"):
        groups.least_certain(workspace, assignment)
    with st.expander("Means, covariances and their intervals"):
        groups.parameters(workspace, analysis, assignment)
    with st.expander("Assign a second file to these populations", analysis.second is not None):
        groups.second_file(workspace, analysis, assignment)
    with st.expander("Look for groups within one population"):
        groups.one_alone(workspace, assignment)
    loading.way_back(workspace)
