"""Starting an analysis, its settings, and its progress."""

from dataclasses import replace

import streamlit as st

from nlpmix_core.analysis import sentences
from nlpmix_core.analysis.settings import Settings
from nlpmix_core.dashboard import background, widgets
from nlpmix_core.dashboard.workspace import FIT, Draft, Workspace
from nlpmix_core.figures import evidence
from nlpmix_core.files.limits import MAX_K
from nlpmix_core.runtime.context import Progress

LONG_FIT_CELLS = 50_000
EFFORTS = {"quick": "Quick", "standard": "Standard", "thorough": "Thorough"}
_SHAPES = {"both": "Try both", "equal": "Equal in every group", "unequal": "Each group its own"}
_ESTIMATORS = {"bridge": "Bridge sampling (recommended)", "ecp": "Empty cluster (ECP)", "chib": "Chib"}
_PRIOR_SETTINGS = ("overlap", "g", "q", "spread", "penalty", "preset")
_MARKS = {"done": "✓", "failed": "✗", "waiting": "·"}


def run_button(workspace: Workspace, disabled: bool = False, label: str = "Find the groups") -> None:
    widgets.button(label, workspace.start_fit, then="Results", type="primary", disabled=disabled)


def controls(workspace: Workspace, draft: Draft) -> None:
    settings = draft.settings
    with st.container(horizontal=True, vertical_alignment="bottom"):
        limits = {"min_value": 1, "max_value": MAX_K, "width": 190}
        widgets.bound(st.number_input, "Most groups to try (K)", settings.max_k, workspace.setter("max_k"), **limits)
        hint = "More effort searches harder and shrinks the errors."
        widgets.menu("Effort", EFFORTS, settings.effort, workspace.setter("effort"), help=hint, width=150)
        with st.popover("More settings"):
            _more_settings(workspace, settings)
        run_button(workspace)
    if changed := [name for name in _PRIOR_SETTINGS if getattr(settings, name) != getattr(Settings, name)]:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(
                f"The prior is not the default: {', '.join(f'{name} {getattr(settings, name)}' for name in changed)}.",
                width="content",
            )
            usual = replace(settings, **{name: getattr(Settings, name) for name in changed})
            widgets.button("Use the default prior", lambda: workspace.change(settings=usual), type="tertiary")


def progress(workspace: Workspace, draft: Draft) -> None:
    # Each redraw takes time from the fit, so a long one is looked at less often.
    background.watch(workspace, FIT, _provisional, 0.5 if draft.table.frame.size < LONG_FIT_CELLS else 1.0)


def _provisional(progress: Progress) -> None:
    left, right = st.columns(2)
    lines = [f"{_MARKS.get(state, '▸')} {name}: {state}" for name, state in progress.models]
    left.caption("  \n".join(lines))
    if result := progress.partial:
        with right:
            st.markdown(f"**Provisional:** {sentences.groups(result.k)} so far, while the errors shrink.")
            widgets.chart(evidence.probabilities(result), "provisional")


def _more_settings(workspace: Workspace, settings: Settings) -> None:
    rows = None if settings.rows == "all" else settings.rows
    hint = "Above this, a seeded random subsample is fitted, and every row is then assigned. Empty it to fit all."
    widgets.bound(
        widgets.optional_number,
        "Most rows to fit",
        rows,
        lambda n: workspace.change_settings(rows=n or "all"),
        step=1000,
        placeholder="All",
        help=hint,
    )
    if not settings.counted:
        widgets.menu("Group shapes (covariances)", _SHAPES, settings.covariance, workspace.setter("covariance"))
        if "t" in settings.families:
            dof = None if settings.dof == "learn" else settings.dof
            extras = {
                "step": 1.0,
                "placeholder": "Learn",
                "format": "%g",
                "help": "Fewer means heavier tails. Empty it to learn them from the data.",
            }
            widgets.bound(
                widgets.optional_number,
                "Degrees of freedom",
                dof,
                lambda value: workspace.change_settings(dof=value or "learn"),
                **extras,
            )
        widgets.bound(st.checkbox, "Standardise the columns", settings.standardize, workspace.setter("standardize"))
        widgets.bound(st.checkbox, "Rescale if the groups are thin", settings.rescale, workspace.setter("rescale"))
    widgets.menu("Estimator of the evidence", _ESTIMATORS, settings.estimator, workspace.setter("estimator"))
    widgets.bound(st.number_input, "Seed", min(settings.seed, 2**53 - 1), workspace.setter("seed"), min_value=0)
