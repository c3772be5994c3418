"""The settings of the paper's comparison. A change fits again at once, from the cache where it can."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from nlpmix_core.dashboard import widgets
from nlpmix_core.dashboard.sections import prior_controls
from nlpmix_core.dashboard.workspace import Analysis, Workspace, own_analysis
from nlpmix_core.results.result import Result
from nlpmix_core.teaching import elicitation
from nlpmix_core.teaching.elicitation import PriorPreview

EFFORTS = {"quick": "Quick", "standard": "Standard", "thorough": "Thorough"}
_ESTIMATORS = {"bridge": "Bridge sampling (recommended)", "ecp": "Empty cluster (ECP)", "chib": "Chib"}


def closeness(workspace: Workspace, analysis: Analysis) -> None:
    """The P(κ < 4) slider, or g for counts."""
    if workspace.draft and own_analysis(workspace.draft, analysis):
        result = analysis.result
        p = result.reduction.count if result.reduction else len(result.columns)
        shown = PriorPreview(workspace.draft.settings, p)
        prior_controls.closeness(shown, partial(_refit, workspace), "comparison")


def default_g_table(workspace: Workspace, result: Result, height: int) -> None:
    defaults = elicitation.default_g_table()

    def pick() -> None:
        for row in st.session_state["g to compare with"].selection.rows:
            _refit(workspace, g=round(float(defaults["g"][row]), 2))

    st.markdown(f"**MOM-Beta's default g**: tick one to use it. Here p = {len(result.columns)}.")
    widgets.table(
        defaults.rename(columns={"p": "Outcomes (p)"}),
        {"g": "%.2f"},
        key="g to compare with",
        on_select=partial(widgets.attempt, "g to compare with", pick),
        selection_mode="single-row",
        height=height,
    )
    widgets.show_failure("g to compare with")


def settings(workspace: Workspace) -> None:
    assert workspace.draft
    now = workspace.draft.settings

    def setter(name: str, if_empty: Any = None) -> Callable[[Any], None]:
        return lambda value: _refit(workspace, **{name: if_empty if value is None else value})

    with st.container(horizontal=True, vertical_alignment="bottom"):
        hint = "More effort searches harder and shrinks the errors."
        widgets.menu("Effort", EFFORTS, now.effort, setter("effort"), help=hint, width=160)
        widgets.menu("Estimator of the evidence", _ESTIMATORS, now.estimator, setter("estimator"), width=280)
        if "t" in now.families:
            hint = "Fewer means heavier tails. Empty it to learn them from the data."
            look = {"step": 1.0, "placeholder": "Learn", "format": "%g", "help": hint, "width": 180}
            dof = None if now.dof == "learn" else now.dof
            widgets.bound(widgets.optional_number, "Degrees of freedom", dof, setter("dof", "learn"), **look)
        if now.kind.has_covariances:
            widgets.bound(st.checkbox, "Standardise the columns", now.standardize, setter("standardize"))
            widgets.bound(st.checkbox, "Rescale if the components are thin", now.rescale, setter("rescale"))
    st.caption("The Prior page has the rest of the prior, and Results has the number of components to try.")


def _refit(workspace: Workspace, **changes: Any) -> None:
    workspace.change_settings(**changes)
    workspace.start_fit()
