"""What was read, and what of it will be fitted."""

import streamlit as st

from nlpmix_core.dashboard import widgets
from nlpmix_core.dashboard.page import page
from nlpmix_core.dashboard.sections import columns, gating, loading, running, scales, takeaway
from nlpmix_core.errors import InputError

with page("Data") as workspace:
    draft = workspace.draft
    if not draft:
        st.title("Data", anchor=False)
        st.info("No data are loaded yet. Upload a file, or pick an example.")
        loading.upload(workspace)
        loading.example_cards(workspace)
    else:
        seen = columns.previewed(workspace, draft)
        rows, width = draft.table.frame.shape
        st.title(widgets.literal(draft.table.name), anchor=False)
        with st.container(horizontal=True, vertical_alignment="center"):
            running.run_button(workspace, disabled=isinstance(seen, InputError))
            st.markdown(f"{rows:,} rows and {width:,} columns. Check the choices below, or go straight on.")
            loading.way_back(workspace)
        with st.container():
            if isinstance(seen, InputError):
                st.error(widgets.literal(seen), icon=":material/error:")
            loading.how_it_was_read(workspace, draft)
        columns.choose(workspace, draft)
        with st.container():
            if not isinstance(seen, InputError):
                columns.rows_used(workspace, draft, seen)
        cytometry = bool(draft.table.cytometry)
        if not draft.settings.counted:
            with st.expander("Compensation and transforms" if cytometry else "Transforms", key="scales"):
                scales.compensation(workspace, draft)
                scales.transforms(workspace, draft)
                scales.piles(workspace, draft)
            if cytometry or draft.recipe.transforms:
                st.caption(widgets.literal(scales.summary(draft)))
        opened = cytometry or bool(draft.recipe.gates)
        gates = st.expander("Gates: keep only some rows", opened, key=f"gates {draft.table.digest}", on_change="rerun")
        if gates.open:
            with gates:
                gating.gates(workspace, draft)
        if not isinstance(seen, InputError) and not (cytometry and gates.open):
            columns.first_look(draft, seen)
        st.subheader("The first rows", anchor=False)
        columns.first_rows(draft)
        with st.container(horizontal=True):
            running.run_button(workspace, disabled=isinstance(seen, InputError), label="Go on to the result")
            takeaway.save_button(draft.table.stem, workspace.saver())
        st.subheader("Other data", anchor=False)
        loading.upload(workspace)
