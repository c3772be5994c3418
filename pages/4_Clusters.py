"""What the clusters mean, and the rows in them."""

import streamlit as st

from nlpmix_core.dashboard import widgets
from nlpmix_core.dashboard.page import mark_if_stale, no_result, page
from nlpmix_core.dashboard.sections import groups, meaning, picture, takeaway

with page("Clusters") as workspace:
    analysis = workspace.analysis
    if not analysis:
        st.title("What sets the clusters apart", anchor=False)
        raise no_result(workspace)
    portrait = picture.portrait_of(workspace, workspace.shown(), analysis.grouping.names)
    assignment, word = portrait.assignment, portrait.word
    st.title(f"What sets the {word}s apart", anchor=False)
    with st.container():
        mark_if_stale(workspace)
        groups.caveat(workspace, analysis, assignment)
    meaning.sentences(workspace, portrait)
    groups.naming(workspace, analysis, portrait)
    meaning.figures(workspace, portrait)
    with st.container():
        meaning.relations(workspace, analysis, portrait)
    with st.container():
        if analysis.shown.model:
            takeaway.downloads(workspace, portrait, analysis.grouping)
            takeaway.for_a_paper(portrait, analysis.grouping)
    st.subheader("Go further", anchor=False)
    with widgets.folded(f"Each {assignment.table.row_word}'s {word}, and how sure it is") as is_open:
        if is_open:
            groups.least_certain(workspace, assignment)
    with widgets.folded(f"Look for clusters within one {word}") as is_open:
        if is_open:
            groups.one_alone(workspace, portrait)
    with widgets.folded(f"Label another file with these {word}s") as is_open:
        if is_open:
            groups.second_file(workspace, analysis, assignment)
    if analysis.result.fits:
        with widgets.folded(f"Label the {assignment.table.row_word}s by a model's components") as is_open:
            if is_open:
                groups.choose_fit(workspace, analysis)
        with widgets.folded("The components' parameters and their intervals") as is_open:
            if is_open:
                groups.parameters(workspace, analysis, assignment)
