"""What was read, and what of it will be fitted."""

import streamlit as st

from nlpmix_core.dashboard import widgets
from nlpmix_core.dashboard.page import page
from nlpmix_core.dashboard.sections import (
    cards,
    column_table,
    columns,
    gating,
    loading,
    reshaping,
    running,
    scales,
    takeaway,
)
from nlpmix_core.errors import InputError

with page("Data") as workspace:
    draft = workspace.draft
    if not draft:
        st.title("Data", anchor=False)
        st.info("No data are loaded yet. Upload a file, or pick an example.")
        loading.upload(workspace)
        cards.example_cards(workspace)
    else:
        seen = columns.previewed(workspace, draft)
        rows, width = draft.table.frame.shape
        st.title(widgets.literal(draft.table.name), anchor=False)
        with st.container(horizontal=True, vertical_alignment="center"):
            running.run_button(workspace, disabled=isinstance(seen, InputError))
            st.markdown(f"{rows:,} rows and {width:,} columns. Check the choices below, or go straight on.")
        with st.container():
            if isinstance(seen, InputError):
                st.error(widgets.literal(seen), icon=":material/error:")
            found = columns.findings_of(draft, seen)
            reshaping.findings(workspace, draft, found)
            loading.which_part(workspace, draft)
            loading.reading_notes(draft)
            reshaping.steps_taken(workspace, draft)
        with st.container():
            if not isinstance(seen, InputError):
                columns.rows_used(workspace, draft, seen)
        with st.container():
            column_table.show(workspace, draft, found)
        with st.container():
            columns.choose(workspace, draft)
        cytometry = bool(draft.table.cytometry)
        if cytometry:
            with st.expander("Compensation and transforms", key="scales"):
                scales.compensation(workspace, draft)
                scales.transforms(workspace, draft)
                scales.piles(workspace, draft)
            st.caption(widgets.literal(scales.summary(draft)))
        title = "Gates: keep only some events" if cytometry else "Keep only some rows"
        opened = cytometry or bool(draft.recipe.gates)
        keeping = st.expander(title, opened, key=f"keep {draft.table.title}", on_change="rerun")
        if keeping.open:
            with keeping:
                reshaping.by_category(workspace, draft)
                gating.gates(workspace, draft)
        if not cytometry:
            with st.expander("Reshape the table", key="reshape"):
                reshaping.by_hand(workspace, draft)
        with st.expander("How the file was read", key="reading"):
            loading.how_it_was_read(workspace, draft)
        if not isinstance(seen, InputError) and not (cytometry and keeping.open):
            columns.first_look(draft, seen)
        st.subheader("The first rows", anchor=False)
        columns.first_rows(draft)
        with st.container(horizontal=True):
            running.run_button(workspace, disabled=isinstance(seen, InputError), key="run from below")
            takeaway.save_button(draft.table.stem, workspace.saver())
        st.subheader("Other data", anchor=False)
        loading.upload(workspace)
