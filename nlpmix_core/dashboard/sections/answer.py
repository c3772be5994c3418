"""The answer, its picture, and what to do next."""

import streamlit as st

from nlpmix_core.dashboard import charts, widgets
from nlpmix_core.dashboard.sections import checks, picture
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.figures import panels, views
from nlpmix_core.files.limits import MAX_K
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.results.result import Result
from nlpmix_core.wording import captions, sentences

PICTURE_BESIDE_BARS = (3, 2)


def headline(workspace: Workspace, result: Result) -> None:
    # The reasons for a doubt are too long for a heading.
    doubts = sentences.doubts(result)
    unsettled = result.clusters is not None and result.clusters.probability < sentences.SETTLED
    caveat = " Doubtful." if doubts else " Not settled." * unsettled
    st.header(widgets.literal(sentences.headline(result) + caveat), anchor=False)
    with st.container():
        doubt = f"Do not rely on this number: {doubts}. {_next_step(result)}"
        widgets.warn([doubt, *result.cluster_warnings] if doubts else result.cluster_warnings)
        if not workspace.stale:
            _remedies(workspace, result)
        if verdict := sentences.family_verdict(result):
            st.markdown(widgets.literal(verdict))
        if unstable := [sweep.sentence() for sweep in checks.sweeps_found(workspace) if not sweep.steady]:
            widgets.warn(unstable)


def _next_step(result: Result) -> str:
    """For a missing valley. Two real clusters taken as one can hide it, so more may be the remedy, and not fewer."""
    clusters = result.clusters
    if not clusters or all(valley.shown for valley in clusters.valleys):
        return ""
    if clusters.runner_up and clusters.runner_up.count > clusters.count and not result.settings.clusters:
        return f"Look at {clusters.runner_up.count} clusters too."
    return "Checks draws the valleys, and on Clusters you can merge any two."


def first_screen(workspace: Workspace, portrait: Portrait) -> None:
    result = portrait.assignment.result
    counts = panels.cluster_counts(result)
    left, right = st.columns(PICTURE_BESIDE_BARS, gap="medium")
    with left:
        figures = picture.default(workspace, portrait)
        st.caption(" ".join(picture.hints(portrait, picture.BEST if views.flatters(portrait) else None)))
        charts.figure_downloads(figures + counts, f"{portrait.assignment.table.stem}-answer")
    with right:
        several = len(portrait.units) > 1
        label = f"See what sets the {portrait.word}s apart" if several else "Look at the rows, and download them"
        widgets.button(label, lambda: None, then="Clusters", type="primary", icon=":material/arrow_forward:")
        for panel in counts:
            charts.titled(panel, "counts")
        other_count(workspace, result)
        _reasons(workspace, portrait)


def other_count(workspace: Workspace, result: Result) -> None:
    """A button that labels the rows by the next likeliest number of clusters, or goes back."""
    if workspace.stale or not result.clusters or result.settings.kind.has_trials:
        return
    if result.settings.clusters:
        widgets.button("Back to the likeliest number", fit_again, workspace, {"clusters": None}, then="Results")
    elif (other := result.clusters.runner_up) and other.count > 1:
        label = f"Show {other.count} clusters instead"
        widgets.button(label, fit_again, workspace, {"clusters": other.count}, then="Results")


def _reasons(workspace: Workspace, portrait: Portrait) -> None:
    """What was done to reach the answer, what it follows, and whether it held under other priors."""
    result, sweeps = portrait.assignment.result, checks.sweeps_found(workspace)
    said = [*sentences.explanations(result), *(sweep.sentence() for sweep in sweeps if sweep.steady)]
    # An FCS file's other columns are channels, and testing them would hold up the page.
    if not portrait.assignment.table.cytometry and portrait.relations and (first := portrait.relations[0]).found:
        said.insert(1, f"“{first.column}”: {captions.brief_finding(portrait, first)}")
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
