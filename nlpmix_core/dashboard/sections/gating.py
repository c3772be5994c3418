"""Gates: drawn on a density plot or typed, and applied in order to every row."""

import math
from functools import partial
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from nlpmix_core.dashboard import charts, widgets
from nlpmix_core.dashboard.workspace import Draft, Workspace
from nlpmix_core.errors import InputError
from nlpmix_core.figures import rows
from nlpmix_core.figures.gates import kept_rows, strategy
from nlpmix_core.files.panel import is_scatter, is_viability
from nlpmix_core.preparation.channels import best_pulses
from nlpmix_core.preparation.clock import clock_of
from nlpmix_core.preparation.gates import BoxGate, Gate, PolygonGate, RangeGate
from nlpmix_core.preparation.recipe import Prepared, apply_recipe

_TOOLS = {"Box": "select", "Lasso": "lasso"}


def gates(workspace: Workspace, draft: Draft) -> None:
    table, recipe = draft.table, draft.recipe
    names = table.numeric_columns
    scatter = [channel.name for channel in best_pulses(table.channels) if is_scatter(channel.name)]
    usual = list(dict.fromkeys([*scatter, *(draft.settings.columns or ()), *names]))
    plot, controls = st.columns([3, 2], gap="medium")
    with controls:
        across, up = st.columns(2)
        with across:
            x = widgets.choice(st.selectbox, "Across", usual[0], options=names, format_func=table.label)
        with up:
            y = widgets.choice(st.selectbox, "Up", usual[len(usual) > 1], options=names, format_func=table.label)
        tool = widgets.choice(st.radio, "Drag on the plot to draw a", "Box", options=list(_TOOLS), horizontal=True)
    prepared = workspace.prepared()
    with plot:
        figure = workspace.memo("gating", (prepared, x, y, tool), lambda: _plot(draft, prepared, x, y, tool))
        key = f"gating {hash((recipe, x, y, tool, table.digest))}"
        if figure is None:
            st.info(f"No {table.row_word} is left with a value in both of these columns.")
            drawn = None
        elif x == y:
            charts.chart(figure, key)
            drawn = None
        else:
            drawn = _drawn(draft, x, y, charts.chart(figure, key, on_select="rerun", selection_mode=("box", "lasso")))
            is_density = any(trace.type == "heatmap" for trace in figure.data)
            shading = f"Brighter means more {table.row_word}s. " if is_density else ""
            st.caption(f"{shading}Axes are labelled in the original units.")
        if figure is not None:
            charts.figure_downloads([(f"The {table.row_word}s that are kept", figure)], f"{table.stem}-kept")
    with controls:
        widgets.button(
            "Keep what is inside",
            _add,
            workspace,
            draft,
            drawn,
            disabled=drawn is None,
            type="primary" if drawn else "secondary",
        )
        _typed_range(workspace, draft, x)
        for position, (gate, step) in enumerate(prepared.gate_steps):
            kept = f"{step.remaining:,} {table.row_word}s ({step.share:.1%})"
            if table.is_partial:
                kept = f"{step.share:.1%}"
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                st.markdown(f"**{_noun(draft, gate)} {position + 1}** keeps {kept}: {widgets.literal(gate.describe())}")
                rest = recipe.gates[:position] + recipe.gates[position + 1 :]
                widgets.button(
                    "Remove", lambda rest=rest: workspace.change_recipe(gates=rest), key=f"remove gate {position}"
                )
        _offer_to_leave_out_viability(workspace, draft)
    noun = "Gate" if table.row_word == "event" else "Step"
    if drawn_gates := workspace.memo("strategy", prepared, lambda: strategy(table, prepared, noun)):
        charts.panel_grid(drawn_gates, "strategy", 3, fill=False)
        charts.figure_downloads(drawn_gates, f"{table.stem}-gates")


def _offer_to_leave_out_viability(workspace: Workspace, draft: Draft) -> None:
    """Once the dead cells are gated out, the dye holds only noise."""
    fitted = draft.settings.columns or ()
    for column in dict.fromkeys(name for gate in draft.recipe.gates for name in gate.outline()):
        if column in fitted and len(fitted) > 1 and is_viability(label := draft.table.label(column)):
            leave_out = partial(
                workspace.change_settings, columns=tuple(one for one in fitted if one != column), g=None
            )
            widgets.button(f"Leave “{widgets.literal(label)}” out of the clustering", leave_out)


def _noun(draft: Draft, gate: Gate) -> str:
    if draft.table.row_word == "event":
        return "Gate"
    return "Range" if isinstance(gate, RangeGate) else "Region"


def _plot(draft: Draft, prepared: Prepared, x: str, y: str, tool: str) -> go.Figure | None:
    plane = kept_rows(draft.table, prepared, tuple(dict.fromkeys((x, y))))
    return rows.gating_plot(plane, _TOOLS[tool], draft.table.row_word) if plane else None


def _drawn(draft: Draft, x: str, y: str, event: Any) -> Gate | None:
    scales = draft.recipe.transform_of(x), draft.recipe.transform_of(y)
    if boxes := event.selection["box"]:
        return BoxGate(x, y, boxes[-1]["x"], boxes[-1]["y"], *scales)
    if (lassos := event.selection["lasso"]) and len(lassos[-1]["x"]) >= 3:
        return PolygonGate(x, y, tuple(zip(lassos[-1]["x"], lassos[-1]["y"], strict=True)), *scales)
    return None


def _typed_range(workspace: Workspace, draft: Draft, column: str) -> None:
    with st.form(f"range {column}", clear_on_submit=True, border=False):
        clock = clock_of(draft.table, column)
        units = f"the file's ticks of {clock.seconds_per_tick:g} s" if clock else "its original units"
        label = widgets.literal(draft.table.label(column))
        st.caption(f"Or type a range of “{label}”, in {units}. Both ends are kept.")
        with st.container(horizontal=True, vertical_alignment="bottom"):
            for end in ("From", "To"):
                st.number_input(end, value=None, format="%g", key=f"range {end}", width=130)
            st.form_submit_button(
                "Keep this range", on_click=widgets.attempt, args=("range", _add_range, workspace, draft, column)
            )
    widgets.show_failure("range")


def _add_range(workspace: Workspace, draft: Draft, column: str) -> None:
    low, high = st.session_state["range From"], st.session_state["range To"]
    if low is None and high is None:
        raise InputError("The range has no ends. Type at least one of them.")
    _add(workspace, draft, RangeGate(column, -math.inf if low is None else low, math.inf if high is None else high))


def _add(workspace: Workspace, draft: Draft, gate: Gate) -> None:
    if gate in draft.recipe.gates:
        return
    recipe = draft.recipe.with_gate(gate)
    if not apply_recipe(draft.table, recipe).kept.any():
        raise InputError(f"That would keep no {draft.table.row_word}s, so it was not added. Make it wider.")
    workspace.change(recipe=recipe)
