"""How far the answer can be relied on."""

import streamlit as st

from nlpmix_core.dashboard.page import link, mark_if_stale, no_result, page
from nlpmix_core.dashboard.sections import checks
from nlpmix_core.dashboard.widgets import literal
from nlpmix_core.wording.sentences import verdict

with page("Checks") as workspace:
    st.title("How far can the answer be trusted?", anchor=False)
    analysis = workspace.analysis
    if not analysis:
        raise no_result(workspace)
    with st.container():
        mark_if_stale(workspace)
    st.markdown(literal(verdict(analysis.result)))
    with st.container():
        checks.valleys(workspace, analysis)
    with st.container():
        checks.other_priors(workspace, analysis)
    link("Comparison", "See the checks of the comparison", ":material/arrow_forward:")
