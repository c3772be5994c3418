"""Downloads, and the words and command that go with a result."""

from collections.abc import Callable, Sequence
from functools import partial

import streamlit as st

from nlpmix_core.analysis.assignment import Assignment, Grouping
from nlpmix_core.dashboard import charts, widgets
from nlpmix_core.dashboard.sections import checks
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.figures.panels import other_pictures
from nlpmix_core.figures.style import Panel
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.outputs.command import repeat_command
from nlpmix_core.outputs.downloads import Files, zipped
from nlpmix_core.outputs.saved import SUFFIX
from nlpmix_core.wording import captions
from nlpmix_core.wording.methods import CITATION, methods_paragraph

_PROBABILITIES = "Add each cluster's probability to the labels"
_COMPONENTS = "Add the paper's components to the labels"
LABELS = {
    "labels.csv": "Labelled {rows} (CSV)",
    "labels.xlsx": "Labelled {rows} (Excel)",
    "labels.fcs": "Labelled {rows} (FCS)",
    "labels.zip": "Labelled {rows} of every file (zip)",
    "shares.xlsx": "Shares and tests (Excel)",
    "populations.csv": "Sizes and medians (CSV)",
    "report.html": "Report (HTML)",
}


def files_of(workspace: Workspace, assignment: Assignment, grouping: Grouping) -> Files:
    assert workspace.analysis
    brief = assignment.by_clusters and not workspace.choices.get(_COMPONENTS, False)
    every = bool(workspace.choices.get(_PROBABILITIES))
    return Files(
        assignment,
        grouping,
        checks.sweeps_found(workspace),
        brief,
        every,
        workspace.analysis.draft.files,
        keep_others=True,
    )


def downloads(workspace: Workspace, portrait: Portrait, grouping: Grouping, figures: Sequence[Panel] = ()) -> None:
    assignment = portrait.assignment
    st.subheader("Downloads", anchor=False)
    files, table = files_of(workspace, assignment, grouping), assignment.table
    makers = {"report.html": files.report, "populations.csv": files.populations}
    makers |= {"labels.zip": lambda: zipped(files.labels_by_file())} if files.sources else files.labels()
    if assignment.by_clusters and assignment.result.experiment:
        makers["shares.xlsx"] = files.share_workbook
    with st.container(horizontal=True):
        if figures:
            charts.figure_button(figures, f"{table.stem}-answer", more=partial(other_pictures, portrait))
        for name, label in LABELS.items():
            if name in makers:
                widgets.download(label.format(rows=f"{table.row_word}s"), makers[name], f"{table.stem}-{name}")
        same_data = workspace.draft and workspace.analysis and workspace.draft.table is workspace.analysis.draft.table
        save_button(table.stem, workspace.saver() if same_data else files.saved)
        if assignment.by_clusters:
            with widgets.popover("More columns", type="tertiary"):
                widgets.choice(st.checkbox, _PROBABILITIES, False)
                if assignment.result.fits:
                    widgets.choice(st.checkbox, _COMPONENTS, False, help=captions.GROUPS_COLUMN)
    if table.is_partial and not files.sources:
        some = f"only some of the {table.row_word}s"
        st.caption(f"A saved experiment keeps every count, but {some}. Load its files to label them all.")


def save_button(stem: str, make: Callable[[], bytes]) -> None:
    hint = "The data, gates, settings and results in one file. Upload it later to carry on, with no new fit."
    widgets.download("Save the analysis", make, stem + SUFFIX, help=hint)


def for_a_paper(portrait: Portrait, grouping: Grouping) -> None:
    assignment, result = portrait.assignment, portrait.assignment.result
    st.subheader("Methods paragraph", anchor=False)
    st.code(methods_paragraph(result, grouping, portrait), None, wrap_lines=True)
    with st.expander("The reference, notes, and the command that repeats this"):
        st.code(CITATION, None, wrap_lines=True)
        st.markdown(widgets.bullets(result.notes))
        st.code(command := repeat_command(assignment.table, result), None, wrap_lines=True)
        if "design.csv" in command:
            st.caption("design.csv stands for your sheet of samples, or for the Design sheet of “Shares and tests”.")
