"""Starting an analysis, its settings, and its progress."""

from dataclasses import replace

import streamlit as st

from nlpmix_core.dashboard import background, widgets
from nlpmix_core.dashboard.workspace import FIT, Draft, Workspace
from nlpmix_core.files.limits import MAX_K
from nlpmix_core.results.settings import Settings
from nlpmix_core.words import counted

_SHAPES = {"both": "Try both", "equal": "The same for all", "unequal": "Each its own"}
_PRIOR_SETTINGS = ("overlap", "g", "q", "spread", "penalty", "preset")


def run_button(workspace: Workspace, disabled: bool = False, key: str = "run") -> None:
    widgets.button("Find the clusters", workspace.start_fit, then="Results", type="primary", disabled=disabled, key=key)


def controls(workspace: Workspace, draft: Draft) -> None:
    settings, analysis = draft.settings, workspace.analysis
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(widgets.literal(_subject(workspace, draft)), width="stretch")
        with widgets.popover("Settings", icon=":material/tune:", type="tertiary"):
            _settings(workspace, settings, draft.table.row_word)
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


def progress(workspace: Workspace, draft: Draft) -> bool:
    """Says how the fit is going, or why there is none. Returns whether one is under way."""
    job = workspace.jobs.get(FIT)
    if job:
        background.watch(workspace, FIT, every=0.3)
    elif FIT in workspace.stopped:
        st.info("The analysis was cancelled.")
    elif not workspace.analysis:
        st.info(f"Press **Find the clusters** to analyse “{widgets.literal(draft.table.name)}”.")
    return bool(job and job.state in ("waiting", "running", "done"))


def _subject(workspace: Workspace, draft: Draft) -> str:
    if not workspace.analysis or workspace.stale:
        return draft.table.title
    result = workspace.analysis.result
    rows = f"{result.usable:,}" + f" of {result.total:,}" * (result.usable < result.total)
    columns = counted(len(result.columns), "channel" if draft.table.cytometry else "column")
    samples = f", in {counted(len(result.experiment.used), 'sample')}" if result.experiment else ""
    return f"{draft.table.title}: {rows} {result.row_word}s and {columns}{samples}"


def _settings(workspace: Workspace, settings: Settings, row_word: str) -> None:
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
    hint = "Above this, a seeded random subsample is fitted, and all are then assigned. Empty it to fit all."
    widgets.bound(
        widgets.optional_number,
        f"Most {row_word}s to fit",
        rows,
        lambda n: workspace.change_settings(rows=n or "all"),
        step=1000,
        placeholder="All",
        help=hint,
    )
    if settings.kind.has_covariances:
        widgets.menu("Component shapes (covariances)", _SHAPES, settings.covariance, workspace.setter("covariance"))
        widgets.bound(
            st.checkbox, "Learn a scale for skewed columns", settings.learn_scale, workspace.setter("learn_scale")
        )
    widgets.bound(st.number_input, "Seed", min(settings.seed, 2**53 - 1), workspace.setter("seed"), min_value=0)
