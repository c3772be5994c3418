"""The paper's analysis: how many components, by each method."""

from dataclasses import replace

import streamlit as st

from nlpmix_core.analysis.assignment import Assignment
from nlpmix_core.dashboard import charts, widgets
from nlpmix_core.dashboard.sections import answer, picture
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.figures import panels, views
from nlpmix_core.figures.static import Panel
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.outputs import tables
from nlpmix_core.results.result import Result
from nlpmix_core.wording import captions, sentences

POINTS_ON_SCREEN = 400  # a browser is slow to draw more, four times over


def probabilities(workspace: Workspace, result: Result, stem: str) -> None:
    st.header("The paper's comparison of models", anchor=False, divider="gray")
    st.caption(captions.about_components(result))
    st.markdown(widgets.literal(f"{sentences.components_answer(result)} {sentences.comparison(result)}"))
    with st.container():
        widgets.warn(result.component_warnings)
        if not workspace.stale:
            _remedies(workspace, result)
    figures = workspace.memo("probabilities", result, lambda: panels.probabilities(result))
    charts.panel_grid(figures, "probabilities")
    st.caption(captions.METHODS_COMPARED)
    charts.figure_downloads(figures, f"{stem}-probabilities")


def choices(workspace: Workspace, assignment: Assignment, stem: str) -> None:
    st.subheader("Each method's choice", anchor=False)
    portrait = workspace.memo("as components", assignment, lambda: Portrait(assignment, for_components=True))
    with st.container(horizontal=True):
        view, make_plane = picture.choose_view(portrait, "choices")

    def draw() -> tuple[list[Panel], list[Panel]]:
        """For the screen, and for paper."""
        if portrait.counts:
            return (figures := panels.choices(portrait)), figures
        plane = make_plane() or views.default(portrait)
        return panels.choices(portrait, replace(plane, most_points=POINTS_ON_SCREEN)), panels.choices(portrait, plane)

    light, full = workspace.memo("choices", (portrait, view), draw)
    charts.panel_grid(light, "choices")
    st.caption(captions.about_choices(portrait))
    charts.figure_downloads(full, f"{stem}-methods")


def every_model(result: Result) -> None:
    models, flags = tables.flagged(tables.model_table(result))
    formats = {name: "%.3f" if name.startswith(("Probability", "±")) else "%.2f" for name in models.columns}
    widgets.table(models, formats, height="content")
    st.caption(f"{captions.HIGHER_IS_BETTER} Errors are one standard error.")
    widgets.footnotes(flags)


def _remedies(workspace: Workspace, result: Result) -> None:
    settings, remedies = result.settings, {}
    if "ties" in result.suggestions and settings.covariance != "equal":
        remedies["Give every component the same shape"] = {"covariance": "equal"}
    if "try_t" in result.suggestions:
        remedies["Compare with t components"] = {"family": "normal,t"}
    if "more_effort" in result.suggestions and (settings.effort, settings.estimator) != ("thorough", "bridge"):
        bridged = settings.estimator == "bridge"
        remedies["Run more thoroughly"] = {"effort": "thorough"} if bridged else {"estimator": "bridge"}
    if remedies:
        with st.container(horizontal=True):
            for label, changes in remedies.items():
                widgets.button(label, answer.fit_again, workspace, changes)
