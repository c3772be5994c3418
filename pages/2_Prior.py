"""What the prior says, with or without data."""

import streamlit as st

from nlpmix_core.dashboard import prior_address, widgets
from nlpmix_core.dashboard.page import page
from nlpmix_core.dashboard.sections import lesson, prior_controls, priors
from nlpmix_core.families.kinds import COUNTS

with page("Prior") as workspace:
    shown = prior_address.shown(workspace)
    teaching = prior_address.view(workspace, "lesson")
    st.title("How far apart should components be?", anchor=False)
    with st.container():
        widgets.show_failure("address")
    priors.introduction(shown, teaching)
    prior_controls.scope(workspace, shown)
    if shown.settings.kind is COUNTS:
        if teaching:
            lesson.on_counts(workspace, shown)
        else:
            prior_controls.controls(workspace, shown)
            priors.two_centres(shown)
            priors.beta_tables(workspace, shown)
    elif teaching:
        lesson.on_measurements(workspace, shown)
    else:
        prior_controls.controls(workspace, shown)
        priors.separations(shown)
        st.subheader("What a separation looks like", anchor=False)
        priors.one_separation(workspace, shown)
        priors.two_centres(shown)
        priors.drawn_mixtures(workspace, shown)
