"""Starting an analysis, its settings, and its progress."""

from dataclasses import replace
from functools import partial

import streamlit as st

from nlpmix_core.analysis.run import Provisional
from nlpmix_core.dashboard import background, charts, widgets
from nlpmix_core.dashboard.sections.answer import PICTURE_BESIDE_BARS
from nlpmix_core.dashboard.workspace import FIT, Draft, Workspace
from nlpmix_core.figures import evidence, panels
from nlpmix_core.files.limits import MAX_K
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.context import Progress
from nlpmix_core.wording import sentences
from nlpmix_core.words import counted

LONG_FIT_CELLS = 50_000
EFFORTS = {"quick": "Quick", "standard": "Standard", "thorough": "Thorough"}
_SHAPES = {"both": "Try both", "equal": "The same for all", "unequal": "Each its own"}
_ESTIMATORS = {"bridge": "Bridge sampling (recommended)", "ecp": "Empty cluster (ECP)", "chib": "Chib"}
_PRIOR_SETTINGS = ("overlap", "g", "q", "spread", "penalty", "preset")
_MARKS = {"done": "✓", "failed": "✗", "waiting": "·"}


def run_button(workspace: Workspace, disabled: bool = False, key: str = "run") -> None:
    widgets.button("Find the clusters", workspace.start_fit, then="Results", type="primary", disabled=disabled, key=key)


def controls(workspace: Workspace, draft: Draft) -> None:
    settings, analysis = draft.settings, workspace.analysis
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(widgets.literal(_subject(workspace, draft)), width="stretch")
        with widgets.popover("Settings", icon=":material/tune:", type="tertiary"):
            _settings(workspace, settings)
        if not analysis or workspace.stale or FIT in workspace.stopped:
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
    every = 0.5 if draft.table.frame.size < LONG_FIT_CELLS else 1.0
    background.watch(workspace, FIT, partial(_provisional, workspace), every)


def _subject(workspace: Workspace, draft: Draft) -> str:
    if not workspace.analysis or workspace.stale:
        return draft.table.title
    result = workspace.analysis.result
    rows = f"{result.n:,}" + f" of {result.total:,}" * (result.n < result.total)
    labelled = f"; sizes and shares are of the {result.usable:,} that were kept" * (
        result.n < result.usable < result.total
    )
    return f"{draft.table.title}: {rows} rows and {counted(len(result.columns), 'column')} fitted{labelled}"


def _provisional(workspace: Workspace, progress: Progress) -> None:
    """The clusters as soon as they are known, and then the comparison as it fills in."""
    found = progress.partial
    rough = found.result if isinstance(found, Provisional) else found
    if isinstance(found, Provisional):
        st.header(widgets.literal(f"Provisional: {sentences.answer(found.assignment.result)}"), anchor=False)
    left, right = st.columns(PICTURE_BESIDE_BARS, gap="medium")
    if isinstance(found, Provisional):
        with left:
            (panel,) = workspace.memo(
                "provisional", found.assignment, lambda: panels.picture(Portrait(found.assignment))
            )
            charts.titled(panel, "provisional picture")
    with right if found else left:
        if rough:
            charts.titled(("The paper's comparison so far", evidence.probabilities(rough)), "provisional")
        st.caption("  \n".join(f"{_MARKS.get(state, '▸')} {name}: {state}" for name, state in progress.models))


def _settings(workspace: Workspace, settings: Settings) -> None:
    hint = "More effort searches harder and shrinks the errors."
    widgets.menu("Effort", EFFORTS, settings.effort, workspace.setter("effort"), help=hint)
    widgets.bound(
        widgets.optional_number,
        "Most components to try (K)",
        settings.max_k if settings.max_k_given else None,
        workspace.setter("max_k"),
        min_value=1,
        max_value=MAX_K,
        step=1,
        placeholder="As many as needed",
        help="Leave it empty, and the clusters use as many components as they need.",
    )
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
    if settings.kind.has_covariances:
        widgets.menu("Component shapes (covariances)", _SHAPES, settings.covariance, workspace.setter("covariance"))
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
        widgets.bound(
            st.checkbox, "Learn a scale for skewed columns", settings.learn_scale, workspace.setter("learn_scale")
        )
        widgets.bound(st.checkbox, "Standardise the columns", settings.standardize, workspace.setter("standardize"))
        widgets.bound(st.checkbox, "Rescale if the components are thin", settings.rescale, workspace.setter("rescale"))
    widgets.menu("Estimator of the evidence", _ESTIMATORS, settings.estimator, workspace.setter("estimator"))
    widgets.bound(st.number_input, "Seed", min(settings.seed, 2**53 - 1), workspace.setter("seed"), min_value=0)
