"""Downloads, and the words and command that go with a result."""

from collections.abc import Callable

import streamlit as st

from nlpmix_core.analysis.assignment import Assignment, Grouping
from nlpmix_core.dashboard import widgets
from nlpmix_core.dashboard.sections import checks
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.outputs.command import repeat_command
from nlpmix_core.outputs.downloads import Files
from nlpmix_core.outputs.saved import SUFFIX
from nlpmix_core.wording.methods import CITATION, methods_paragraph

LABELS = {
    "labels.csv": "Labelled rows (CSV)",
    "labels.xlsx": "Labelled rows (Excel)",
    "labels.fcs": "Labelled events (FCS)",
    "populations.csv": "Sizes and medians (CSV)",
    "columns.csv": "Columns ranked (CSV)",
    "models.csv": "Model table (CSV)",
    "report.html": "Report (HTML)",
}


def downloads(workspace: Workspace, assignment: Assignment, grouping: Grouping) -> None:
    st.subheader("Take it with you", anchor=False)
    buttons = st.container(horizontal=True)
    everything = assignment.by_clusters and widgets.choice(
        st.checkbox, "Add the paper's components to the labelled rows", False
    )
    makers = Files(assignment, grouping, checks.sweeps_found(workspace), brief=not everything).makers()
    stem = assignment.table.stem
    with buttons:
        for name, label in LABELS.items():
            if name in makers:
                widgets.download(label, makers[name], f"{stem}-{name}")
        same_data = workspace.draft and workspace.draft.table.digest == assignment.table.digest
        save_button(stem, workspace.saver() if same_data else makers[f"analysis{SUFFIX}"])
    if "labels.xlsx" not in makers:
        st.caption("These data are too large for a workbook; the CSV holds every row.")


def save_button(stem: str, make: Callable[[], bytes]) -> None:
    hint = "The data, gates, settings and results in one file. Upload it later to carry on, with no new fit."
    widgets.download("Save the analysis", make, stem + SUFFIX, help=hint)


def for_a_paper(assignment: Assignment, grouping: Grouping) -> None:
    result = assignment.result
    st.subheader("Methods paragraph", anchor=False)
    st.code(f"{methods_paragraph(result, grouping)}\n\n{CITATION}", None, wrap_lines=True)
    with st.expander("Notes, and the command that repeats this"):
        st.markdown(widgets.bullets(result.notes))
        st.code(repeat_command(assignment.table, result), None, wrap_lines=True)
