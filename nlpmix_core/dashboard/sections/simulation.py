"""Choosing a design, and the study to run on it."""

from dataclasses import replace
from typing import Any

import streamlit as st

from nlpmix_core.dashboard import charts, simulate_address, widgets
from nlpmix_core.dashboard.sections.columns import KINDS
from nlpmix_core.dashboard.simulate_address import FITTED_FAMILIES, LIMITS, OWN, SIZES, plan, setter
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.errors import InputError
from nlpmix_core.families.kinds import MEASUREMENTS
from nlpmix_core.families.registry import FAMILIES
from nlpmix_core.figures import studies
from nlpmix_core.teaching.designs import DESIGNS, Design, own_design
from nlpmix_core.teaching.study import Study


def choose_design(workspace: Workspace) -> Design:
    name = plan(workspace).design
    titles = {name: design.title for name, design in DESIGNS.items()} | {OWN: "Your own design"}
    widgets.menu("Design", titles, name, setter(workspace, "design"))
    return _own(workspace) if name == OWN else DESIGNS[name]


def choose_study(workspace: Workspace, design: Design) -> Study:
    now = plan(workspace)
    widgets.bound(
        st.multiselect,
        "Rows in each table (n)",
        list(now.sizes),
        lambda sizes: simulate_address.change(workspace, sizes=tuple(sorted(sizes))),
        options=SIZES,
        wrap=True,
    )
    max_k = max(now.max_k or design.settings.max_k, design.mixture.k)
    has_rivals = now.data_kind is MEASUREMENTS
    family = now.family if has_rivals and now.family else design.settings.family
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _number(workspace, "Tables of each size", "replicates", now.replicates, step=10, width=170)
        with widgets.popover("More settings"):
            _number(workspace, "Most components to try (K)", "max_k", max_k, min_value=design.mixture.k)
            _number(workspace, "Seed", "seed", now.seed)
            if has_rivals:
                titles = {name: KINDS[name] for name in FITTED_FAMILIES}
                widgets.menu("Fit with", titles, family, setter(workspace, "family"))
    settings = replace(design.settings, max_k=max_k, family=family, seed=now.seed, **_prior(workspace))
    return Study(design, settings, tuple(sorted(now.sizes)), now.replicates)


def picture(design: Design) -> None:
    st.markdown(f"**The truth: {design.truth}.** {design.why_fewer_clusters}")
    figure = studies.design(design)
    charts.chart(figure, "design")
    charts.figure_downloads([(design.title, figure)], "design")


def _prior(workspace: Workspace) -> dict[str, Any]:
    chosen = simulate_address.prior(workspace)
    words = ", ".join(f"{name} {value:{'.3g' if isinstance(value, float) else ''}}" for name, value in chosen.items())
    if workspace.choices.get("linked prior"):
        st.caption(f"Using the link's prior: {words or 'the defaults'}.")
        widgets.button("Use the Prior page's choices", workspace.choices.pop, "linked prior", type="tertiary")
    elif chosen:
        st.caption(f"Using the Prior page's choices: {words}.")
    return chosen


def _number(workspace: Workspace, label: str, name: str, value: float, **options: Any) -> None:
    least, most = LIMITS[name]
    options = {"min_value": least, "max_value": most} | options
    widgets.bound(st.number_input, label, type(least)(value), setter(workspace, name), **options)


def _own(workspace: Workspace) -> Design:
    now = plan(workspace)
    with st.container(horizontal=True):
        titles = {name: family.title for name, family in FAMILIES.items()}
        widgets.menu("Kind of component", titles, now.kind, setter(workspace, "kind"), key="own kind", width=160)
        if now.data_kind.has_trials:
            _number(workspace, "Trials", "trials", now.trials, width=160)
        else:
            _number(workspace, "Correlation", "correlation", now.correlation, step=0.1, width=160)
    name = "rates" if now.data_kind.has_trials else "centres"
    centre = now.data_kind.centre_word
    # The editor holds edits to the table that it started from, and only while it is on screen.
    key = f"own {name} {workspace.choices.get('links followed')}"
    if key not in st.session_state:
        st.session_state[f"own {name} start"] = now.table(name)
    start = st.session_state[f"own {name} start"]
    edited = st.data_editor(start, num_rows="dynamic", hide_index=True, key=key, placeholder="")
    simulate_address.change(workspace, **{name: simulate_address.spelled(edited)})
    st.caption(f"One row for each component. Fill in “{centre} 2” for a second column.")
    table = plan(workspace).table(name)
    means = table.filter(like=centre).dropna(axis=1, how="all")
    if means.empty:
        raise InputError(f"The design has no component. Add a row with a share and a {centre.lower()}.")
    return own_design(now.kind, table["Share"], means, table.get("Width", 1), now.correlation, now.trials)
