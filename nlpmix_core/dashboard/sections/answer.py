"""The answer, what to try next, and the figures behind it."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import streamlit as st

from nlpmix_core.analysis import sentences
from nlpmix_core.analysis.assignment import Assignment
from nlpmix_core.analysis.result import Result
from nlpmix_core.dashboard import page, widgets
from nlpmix_core.dashboard.sections import checks
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.figures import panels, plane
from nlpmix_core.files.limits import MAX_K
from nlpmix_core.outputs.tables import flagged_models

POINTS_ON_SCREEN = 400  # a browser is slow to draw more, four times over
PRINCIPAL = "Principal components"


def headline(workspace: Workspace, result: Result) -> None:
    st.header(sentences.answer(result), anchor=False)
    fitted = f"“{result.source}”: {result.n:,} rows fitted" + f" of {result.total:,}" * (result.n < result.total)
    st.markdown(widgets.literal(f"{sentences.comparison(result)} {fitted}."))
    widgets.warn(result.warnings)
    with st.container(horizontal=True, vertical_alignment="center"):
        page.link("Clusters", "See the groups and download your rows", ":material/arrow_forward:")
        widgets.button("Would another prior change the answer?", checks.start_sensitivity, workspace, then="Checks")
        if not workspace.stale:
            _suggestions(workspace, result)


def probabilities(workspace: Workspace, result: Result, stem: str) -> None:
    figures = workspace.memo("probabilities", result, lambda: panels.probabilities(result))
    widgets.panel_grid(figures, "probabilities")
    st.caption(
        "The non-local prior gives the answer: it counts only groups that are really apart. The local prior, BIC and "
        "AIC are the usual alternatives. The thin bars show the uncertainty of the computation (two standard errors)."
    )
    widgets.figure_downloads(figures, f"{stem}-probabilities")


def choices(workspace: Workspace, assignment: Assignment, stem: str) -> None:
    st.subheader("Each method's choice", anchor=False)
    key, seen = choose_plane(workspace, assignment)
    light = seen and replace(seen, most_points=POINTS_ON_SCREEN)
    figures = workspace.memo("choices", (assignment, key), lambda: panels.choices(assignment, light))
    widgets.panel_grid(figures, "choices")
    if seen and not seen.flat:
        st.caption("The thick ring holds half of a group, and the thin ring 95%.")
    widgets.figure_downloads(partial(panels.choices, assignment, seen), f"{stem}-methods")


def every_model(result: Result) -> None:
    models, flags = flagged_models(result)
    formats = {name: "%.3f" if name.startswith(("Probability", "±")) else "%.2f" for name in models.columns}
    widgets.table(models, formats, height="content")
    st.caption("Higher is better for the evidence and for every criterion. Errors are one standard error.")
    if flags:
        st.caption("  \n".join(map(widgets.literal, flags)))


def choose_plane(workspace: Workspace, assignment: Assignment) -> tuple[Hashable, plane.Plane | None]:
    """Which directions to draw, and a key that stands for the choice. Counts have none."""
    result, values, table = assignment.result, assignment.selection.sample.values, assignment.table
    columns = shown = result.columns
    if result.settings.counted:
        return None, None
    if len(columns) > 2:
        titles = {None: PRINCIPAL} | {name: table.label(name) for name in columns}
        with st.container(horizontal=True):
            x = widgets.choice(
                st.selectbox, "Across", PRINCIPAL, options=list(titles.values()), key="plane x", width=260
            )
            shown = ()
            if x != PRINCIPAL:
                others = [title for title in titles.values() if title not in (x, PRINCIPAL)]
                y = widgets.choice(st.selectbox, "Up", others[0], options=others, key="plane y", width=260)
                shown = tuple(next(name for name in columns if titles[name] == title) for title in (x, y))

    def build() -> plane.Plane:
        return (
            plane.of_columns(values, columns, shown, table, result.recipe)
            if shown
            else plane.of_principal_components(values)
        )

    return shown, workspace.memo("plane", (result, shown), build)


def _suggestions(workspace: Workspace, result: Result) -> None:
    def again(**changes: object) -> None:
        workspace.change_settings(**changes)
        workspace.start_fit()

    more = min(result.settings.max_k + 4, MAX_K)
    if "raise_k" in result.suggestions and more > result.settings.max_k:
        widgets.button(f"Try up to {more} groups", lambda: again(max_k=more))
    if "ties" in result.suggestions and result.settings.covariance != "equal":
        widgets.button("Give every group the same shape", lambda: again(covariance="equal"))
    if "try_t" in result.suggestions:
        widgets.button("Compare with t groups", lambda: again(family="normal,t"))
    if "more_effort" in result.suggestions and (result.settings.effort, result.settings.estimator) != (
        "thorough",
        "bridge",
    ):
        change = {"effort": "thorough"} if result.settings.estimator == "bridge" else {"estimator": "bridge"}
        widgets.button("Run more thoroughly", lambda: again(**change))
