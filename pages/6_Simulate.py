"""How often each method finds numbers of clusters and components that are known."""

import streamlit as st

from nlpmix_core.dashboard import simulate_address, widgets
from nlpmix_core.dashboard.page import page
from nlpmix_core.dashboard.sections import findings, simulation

arrived = st.session_state.get("page") != "Simulate"
with page("Simulate") as workspace, simulate_address.kept(workspace, arrived):
    st.title("Which method finds the truth?", anchor=False)
    with st.container():
        widgets.show_failure("address")
    st.markdown(
        "Draw many tables from a known mixture, and count how often its numbers of clusters and of components are "
        "found. Copy the address to share these choices."
    )
    choices, picture = st.columns(2, gap="medium")
    with choices:
        design = simulation.choose_design(workspace)
        study = simulation.choose_study(workspace, design)
        findings.actions(workspace, study)
    with picture:
        simulation.picture(design)
    findings.show(workspace, study)
