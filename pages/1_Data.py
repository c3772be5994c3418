"""What was read, and what of it will be fitted."""

import streamlit as st

from nlpmix_core.dashboard import widgets
from nlpmix_core.dashboard.page import page
from nlpmix_core.dashboard.sections import (
    cards,
    column_table,
    columns,
    design,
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
        table, cytometry = draft.table, bool(draft.table.cytometry)
        of_events = table.row_word == "event"  # a table exported from a cytometer's software too
        found = columns.findings_of(draft, seen)
        st.title(widgets.literal(table.name), anchor=False)
        with st.container(horizontal=True, vertical_alignment="center"):
            running.run_button(workspace, disabled=isinstance(seen, InputError))
            doubted = any(finding.kind == "doubt" for finding in found)
            advice = "Read the note below first." if doubted else "Check the choices below, or go straight on."
            st.markdown(f"{columns.size_of(table)}. {advice}")
        with st.container():
            if isinstance(seen, InputError):
                st.error(widgets.literal(seen), icon=":material/error:")
            reshaping.findings(workspace, draft, found)
            loading.which_part(workspace, draft)
            loading.reading_notes(workspace, draft)
            reshaping.steps_taken(workspace, draft)
            columns.depth(workspace, draft)
        with st.container():
            if draft.design or table.parts:
                design.show(workspace, draft)
        with st.container():
            if of_events:
                gating.gates(workspace, draft)
            if cytometry:
                st.caption(widgets.literal(scales.summary(draft)))
                with st.expander("Compensation and transforms", key="scales"):
                    scales.compensation(workspace, draft)
                    scales.transforms(workspace, draft)
                    scales.piles(workspace, draft)
        with st.container():
            if not isinstance(seen, InputError):
                columns.rows_used(workspace, draft, seen)
        with st.container():
            column_table.show(workspace, draft, found)
        with st.container():
            columns.choose(workspace, draft)
        with st.container():
            if not (draft.design or table.parts):
                design.show(workspace, draft)
        with st.container():
            if of_events:
                reshaping.by_category(workspace, draft)
            else:
                with widgets.folded("Keep only some rows", expanded=bool(draft.recipe.gates)) as is_open:
                    if is_open:
                        reshaping.by_category(workspace, draft)
                        gating.gates(workspace, draft)
            if not (cytometry or table.parts):
                with st.expander("Reshape the table", key="reshape"):
                    reshaping.by_hand(workspace, draft)
        with st.expander("How the file was read", key="reading"):
            loading.how_it_was_read(workspace, draft)
        with st.container():
            if not isinstance(seen, InputError) and not of_events:
                columns.first_look(draft, seen)
        st.subheader(f"The first {table.row_word}s", anchor=False)
        columns.first_rows(draft)
        with st.container(horizontal=True):
            running.run_button(workspace, disabled=isinstance(seen, InputError), key="run from below")
            takeaway.save_button(table.stem, workspace.saver())
        st.subheader("Other data", anchor=False)
        loading.upload(workspace)
