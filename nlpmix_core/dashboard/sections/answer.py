"""The answer, its picture, and what to do next."""

import streamlit as st

from nlpmix_core.analysis import sentences
from nlpmix_core.analysis.portrait import Portrait
from nlpmix_core.analysis.result import Result
from nlpmix_core.dashboard import charts, widgets
from nlpmix_core.dashboard.sections import checks, picture
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.figures import panels, views
from nlpmix_core.files.limits import MAX_K

PICTURE_BESIDE_BARS = (3, 2)


def headline(workspace: Workspace, result: Result) -> None:
    # The reasons for a doubt are too long for a heading.
    heading, doubtful, doubts = sentences.answer(result).partition(" Doubtful: ")
    st.header(widgets.literal(heading + " Doubtful." * bool(doubtful)), anchor=False)
    with st.container():
        widgets.warn(
            [f"Do not rely on this number: {doubts}", *result.cluster_warnings] if doubtful else result.cluster_warnings
        )
        if not workspace.stale:
            _remedies(workspace, result)
        if verdict := sentences.family_verdict(result):
            st.markdown(widgets.literal(verdict))
        if unstable := [sweep.sentence() for sweep in checks.sweeps_found(workspace) if not sweep.steady]:
            widgets.warn(unstable)


def first_screen(workspace: Workspace, portrait: Portrait) -> None:
    result = portrait.assignment.result
    counts = panels.cluster_counts(result)
    left, right = st.columns(PICTURE_BESIDE_BARS, gap="medium")
    with left:
        figures = picture.default(workspace, portrait)
        if views.flatters(portrait):
            st.caption(panels.FLATTERING)
        charts.figure_downloads(figures + counts, f"{portrait.assignment.table.stem}-answer")
    with right:
        several = len(portrait.units) > 1
        label = f"See what sets the {portrait.word}s apart" if several else "Look at the rows, and download them"
        widgets.button(label, lambda: None, then="Clusters", type="primary", icon=":material/arrow_forward:")
        for panel in counts:
            charts.titled(panel, "counts")
        _reasons(workspace, result)


def _reasons(workspace: Workspace, result: Result) -> None:
    """What was done to reach the answer, and whether it held under other priors."""
    sweeps = checks.sweeps_found(workspace)
    said = [*sentences.explanations(result), *(sweep.sentence() for sweep in sweeps if sweep.steady)]
    st.markdown(widgets.bullets(said))
    if result.clusters and not sweeps:
        widgets.button("Would another prior change the answer?", checks.start_sensitivity, workspace, then="Checks")


def fit_again(workspace: Workspace, changes: dict[str, object]) -> None:
    workspace.change_settings(**changes)
    workspace.start_fit()


def _remedies(workspace: Workspace, result: Result) -> None:
    settings = result.settings
    remedies: dict[str, dict[str, object]] = {}
    if result.clusters is None:
        st.info("This analysis was saved before nlpmix looked for clusters, so it shows the paper's components.")
        remedies["Find the clusters"] = {"max_k": None}
    elif "raise_k" in result.suggestions and settings.max_k_given:
        remedies["Use as many components as needed"] = {"max_k": None}
    elif "raise_k" in result.suggestions and settings.max_k < MAX_K:
        more = min(settings.max_k + 4, MAX_K)
        remedies[f"Try up to {more} components"] = {"max_k": more}
    if remedies:
        with st.container(horizontal=True):
            for label, changes in remedies.items():
                widgets.button(label, fit_again, workspace, changes, key=f"remedy {label}")
