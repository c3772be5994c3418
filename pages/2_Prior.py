"""What the prior says, with or without data."""

import streamlit as st

from nlpmix_core.dashboard import prior_address, widgets
from nlpmix_core.dashboard.page import page
from nlpmix_core.dashboard.sections import priors, running

with page("Prior") as workspace:
    shown = prior_address.shown(workspace)
    st.title("What counts as two groups?", anchor=False)
    with st.container():
        widgets.show_failure("address")
    with st.container(horizontal=True, vertical_alignment="center"):
        if workspace.draft and prior_address.applies_to_data(workspace):
            running.run_button(workspace)
            st.markdown(
                f"These choices apply to “{widgets.literal(workspace.draft.table.name)}”. The defaults suit most data."
            )
        elif workspace.draft:
            widgets.button("Back to the prior for my data", workspace.choices.pop, "prior apart from")
            st.markdown("This is another kind of group or number of columns, so your analysis is not affected.")
        else:
            st.markdown(
                "The prior says how far apart groups must be to count as two. Copy the address to share this view."
            )
    priors.controls(workspace, shown)
    priors.advanced(workspace, shown)
    if shown.settings.counted:
        priors.two_centres(shown)
        priors.beta_tables(workspace, shown)
    else:
        priors.separations(shown)
        priors.one_separation(workspace, shown)
        widgets.let_the_browser_draw()
        priors.two_centres(shown)
        priors.drawn_mixtures(workspace, shown)
        priors.guided_lesson(workspace, shown)
