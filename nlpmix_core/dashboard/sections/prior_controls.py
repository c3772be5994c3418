"""The Prior page's controls."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from nlpmix_core.dashboard import prior_address, widgets
from nlpmix_core.dashboard.prior_address import setter
from nlpmix_core.dashboard.sections import running
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.families.registry import FAMILIES
from nlpmix_core.teaching.elicitation import PriorPreview
from nlpmix_core.wording.sentences import PENALTY_TITLES

Change = Callable[..., None]  # takes settings by name
LEAST_OVERLAP, MOST_OVERLAP = 0.005, 0.5
_PRESETS = {None: "None", "mombf": "mombf (the R package)"}


def scope(workspace: Workspace, shown: PriorPreview) -> None:
    """Whether the choices apply to the user's data, and the switch for the lesson."""
    with st.container(horizontal=True, vertical_alignment="center"):
        opened = bool(prior_address.view(workspace, "lesson"))
        widgets.bound(st.toggle, "Show the lesson", opened, lambda on: prior_address.change(workspace, lesson=int(on)))
        if opened:
            other, family = ("measurements", "normal") if shown.settings.kind.has_trials else ("counts", "binomial")
            widgets.button(f"The lesson for {other}", lambda: prior_address.change(workspace, family=family, p=1))
        if workspace.draft and prior_address.applies_to_data(workspace):
            running.run_button(workspace)
            name = widgets.literal(workspace.draft.table.name)
            st.markdown(f"These choices apply to “{name}”. The defaults suit most data.")
            if shown.settings.kind.has_covariances:
                st.caption("They matter most to the paper's comparison. The clusters learn their prior from the data.")
        elif workspace.draft:
            widgets.button("Back to the prior for my data", workspace.choices.pop, "prior apart from")
            st.markdown("These choices do not match your data, so they leave your analysis alone.")
        else:
            st.caption("Copy the address to share this view.")


def controls(workspace: Workspace, shown: PriorPreview) -> None:
    settings, change = shown.settings, partial(prior_address.change, workspace)
    kind, columns, slider, dispersion = st.columns([2, 1.5, 4, 1.7], gap="medium")
    with kind:
        titles = {name: family.title for name, family in FAMILIES.items()}
        widgets.menu("Kind of component", titles, settings.families[0], setter(workspace, "family"))
    with columns:
        label = f"{settings.kind.column_word} (p)"
        most = settings.kind.most_columns
        widgets.bound(st.number_input, label, shown.p, setter(workspace, "p"), min_value=1, max_value=most)
    with slider:
        closeness(shown, change)
    if "overlap" in settings.kind.prior_settings:
        with dispersion:
            _dispersion(shown, change, "How far the centres spread. It is tied to the slider.", "g")
    advanced = st.expander("Advanced", key="advanced prior", on_change="rerun")
    if advanced.open:
        with advanced, st.container(horizontal=True):
            _evenness(workspace, shown)
            if "spread" in settings.kind.prior_settings:
                _shape(workspace, shown)


def closeness(shown: PriorPreview, change: Change, key: str = "closeness") -> None:
    """The one control that says how close components may lie. A page may show it twice, under two keys."""
    if "overlap" in shown.settings.kind.prior_settings:
        _overlap(shown, change, f"overlap {key}")
    else:
        _dispersion(shown, change, "How near a half the probabilities lie.", f"g {key}")


def _overlap(shown: PriorPreview, change: Change, key: str) -> None:
    in_use = shown.overlap("mom")
    _tied(
        st.slider,
        f"Chance that two components overlap, P(κ < {shown.threshold:.3g})",
        round(min(max(in_use, LEAST_OVERLAP), MOST_OVERLAP), 3),
        lambda overlap: change(overlap=round(overlap, 3), g=None),
        min_value=LEAST_OVERLAP,
        max_value=MOST_OVERLAP,
        step=0.005,
        format="percent",
        key=key,
        help="Components overlap when they are so close that together they show a single peak. 5% is usual.",
    )
    with st.container():
        if not LEAST_OVERLAP <= round(in_use, 3) <= MOST_OVERLAP:
            st.caption(f"The prior in use gives {100 * in_use:.3g}%, which is beyond the slider's end.")


def _dispersion(shown: PriorPreview, change: Change, hint: str, key: str) -> None:
    g = float(f"{shown.priors['mom'].g:.4g}")
    look = {"step": 0.1, "format": "%.4g", "width": 200}
    _tied(st.number_input, "Dispersion (g)", g, lambda new: change(g=new), key=key, help=hint, **look)


def _tied(widget: Callable[..., Any], label: str, value: float, commit: Callable, key: str, **options: Any) -> None:
    """A bound number that other controls move too. Each time that they do, it becomes a new widget.

    During quick moves the browser still sends the old widget's value, which would pass for the user's own change.
    """

    def commit_if_new(new: float) -> None:
        if not math.isclose(new, value):
            commit(new)

    turn = st.session_state.get(f"{key} turn", 0)
    held = st.session_state.get(f"{key} {turn}", value)
    widgets.show_failure(f"{key} {turn}")
    if not math.isclose(held, value):
        held = value
        turn += 1
    st.session_state[f"{key} turn"] = turn
    widgets.bound(widget, label, held, commit_if_new, key=f"{key} {turn}", **options)


def _evenness(workspace: Workspace, shown: PriorPreview) -> None:
    widgets.bound(
        widgets.optional_number,
        "Evenness of sizes (q)",
        None if shown.settings.q == "parameters" else shown.settings.q,
        lambda value: prior_address.change(workspace, q="parameters" if value is None else value),
        placeholder="Parameters",
        help="A larger q expects components of more even size. Empty it to use the number of parameters in each.",
        step=0.5,
        format="%g",
        width=200,
    )


def _shape(workspace: Workspace, shown: PriorPreview) -> None:
    settings = shown.settings
    look = {"format": "%g", "width": 200}
    hint = (
        "How wide a component is expected to be, in standard deviations of the columns. Changing it can raise or "
        "lower the number of components in the comparison. The clusters do not depend on it."
    )
    widgets.bound(st.number_input, "Spread", settings.spread, setter(workspace, "spread"), help=hint, step=0.1, **look)
    widgets.menu("Penalty", PENALTY_TITLES, settings.penalty, setter(workspace, "penalty"), width=160)
    widgets.menu("Preset", _PRESETS, settings.preset, setter(workspace, "preset"), width=220)
    if settings.family == "t":
        widgets.bound(st.number_input, "Degrees of freedom", shown.dof, setter(workspace, "dof"), step=0.5, **look)
