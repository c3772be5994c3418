"""How often each method finds a number of groups that is known."""

import streamlit as st

from nlpmix_core.dashboard.page import page
from nlpmix_core.dashboard.sections import simulation

with page("Simulate") as workspace:
    st.title("Which method finds the truth?", anchor=False)
    st.markdown("Draw many tables from known groups, and count how often each method gets their number right.")
    choices, picture = st.columns(2, gap="medium")
    with choices:
        design = simulation.choose_design(workspace)
        study = simulation.choose_study(workspace, design)
        simulation.actions(workspace, study)
    with picture:
        simulation.picture(design)
    simulation.findings(workspace, study)
