"""What the clusters mean, and the rows in them."""

import streamlit as st

from nlpmix_core.dashboard.page import mark_if_stale, no_result, page
from nlpmix_core.dashboard.sections import groups, meaning, picture, takeaway

with page("Clusters") as workspace:
    analysis = workspace.analysis
    if not analysis:
        st.title("What sets the clusters apart", anchor=False)
        raise no_result(workspace)
    assignment = workspace.assignment()
    portrait = picture.portrait_of(workspace, assignment)
    st.title(f"What sets the {portrait.word}s apart", anchor=False)
    with st.container():
        mark_if_stale(workspace)
        groups.caveat(workspace, analysis, assignment)
    meaning.sentences(workspace, portrait)
    with st.container():
        groups.suggested_names(workspace, analysis, portrait)
        meaning.densities(workspace, portrait)
        meaning.relations(workspace, analysis, portrait)
    with st.container():
        meaning.overview(workspace, portrait)
        meaning.columns(workspace, portrait)
        meaning.principal_components(portrait)
    groups.naming(workspace, analysis, portrait)
    groups.summary(workspace, portrait)
    takeaway.downloads(workspace, assignment, analysis.grouping)
    st.subheader("Go further", anchor=False)
    with st.expander(f"Each row's {portrait.word}, and how sure it is"):
        groups.least_certain(workspace, assignment)
    with st.expander(f"Assign a second file to these {portrait.word}s", analysis.second is not None):
        groups.second_file(workspace, analysis, assignment)
    with st.expander(f"Look for clusters within one {portrait.word}"):
        groups.one_alone(workspace, portrait)
    with st.expander("Label the rows by a model's components"):
        groups.choose_fit(workspace, analysis)
    with st.expander("The components' parameters and their intervals"):
        groups.parameters(workspace, analysis, assignment)
    with st.container():
        if analysis.shown.model:
            takeaway.for_a_paper(assignment, analysis.grouping)
