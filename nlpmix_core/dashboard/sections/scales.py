"""For cytometry: compensation, transforms of many channels at once, and events piled at a limit."""

from collections import defaultdict

import streamlit as st

from nlpmix_core.dashboard import widgets
from nlpmix_core.dashboard.workspace import Draft, Workspace
from nlpmix_core.files.spillover import read_spillover
from nlpmix_core.files.table import Spillover, listed
from nlpmix_core.preparation.piles import count_piled
from nlpmix_core.preparation.recipe import MASS_COFACTOR, with_scale
from nlpmix_core.preparation.transforms import Transform
from nlpmix_core.words import counted


def summary(draft: Draft) -> str:
    recipe, kinds = draft.recipe, defaultdict(list)
    for transform in recipe.transforms:
        kinds[transform.describe() if transform.kind == "asinh" else transform.kind].append(transform.column)
    parts = [f"{kind} for {listed(columns, 4)}" for kind, columns in kinds.items()] or ["no transforms"]
    if draft.table.compensated:
        parts.insert(0, "compensated before it was saved")
    elif recipe.compensation != "none":
        parts.insert(0, f"compensated with {'the file’s' if recipe.compensation == 'file' else 'your'} matrix")
    elif draft.table.cytometry == "flow":
        parts.insert(0, "not compensated")
    return f"Now: {'; '.join(parts)}."


def compensation(workspace: Workspace, draft: Draft) -> None:
    if draft.table.compensated:
        return
    now = draft.recipe.compensation
    ways: dict[object, str] = {"none": "None"}
    if draft.table.spillover:
        ways["file"] = "The file's own matrix"
    if isinstance(now, Spillover):
        ways[now] = "The uploaded matrix"
    menu, matrix = st.columns(2)
    with menu:
        widgets.menu("Compensation", ways, now, lambda way: workspace.change_recipe(compensation=way))
    with matrix:
        hint = (
            "A table with a column for each detector and a row for each dye, or FlowJo's .mtx. "
            "It is used in place of the file's matrix."
        )
        widgets.uploader(
            "Or upload a spillover matrix",
            lambda content, _: workspace.change_recipe(compensation=read_spillover(content)),
            help=hint,
        )


def transforms(workspace: Workspace, draft: Draft) -> None:
    table, recipe = draft.table, draft.recipe
    usual = [one.column for one in recipe.transforms]
    columns = widgets.choice(
        st.multiselect,
        "Columns to transform",
        usual or list(draft.settings.columns or ()),
        options=table.numeric_columns,
        format_func=table.label,
        key=f"transformed {table.digest}",
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        kind = widgets.choice(
            st.selectbox,
            "Scale",
            "asinh",
            options=("log", "asinh", "logicle", "none"),
            width=160,
        )
        cofactor = MASS_COFACTOR if table.cytometry == "mass" else Transform.cofactor
        if kind == "asinh":
            hint = "The scale is nearly linear below this value, and like a log above it."
            cofactor = widgets.choice(
                st.number_input,
                "Cofactor",
                cofactor,
                format="%g",
                help=hint,
                width=160,
                key=f"cofactor {table.cytometry}",
            )
        scale = None if kind == "none" else kind
        widgets.button(
            "Apply the scale", lambda: workspace.change(recipe=with_scale(table, recipe, columns, scale, cofactor))
        )


def piles(workspace: Workspace, draft: Draft) -> None:
    counts = workspace.memo("piles", draft.table, lambda: count_piled(draft.table))
    if counts or draft.recipe.drop_piled:
        widgets.bound(
            st.multiselect,
            f"Set aside {draft.table.row_word}s piled at a limit of",
            list(draft.recipe.drop_piled),
            lambda names: workspace.change_recipe(drop_piled=tuple(names)),
            options=list(dict.fromkeys([*counts, *draft.recipe.drop_piled])),
            format_func=lambda name: f"{draft.table.label(name)}: {counted(counts.get(name, 0), draft.table.row_word)}",
            placeholder=f"{len(counts)} column{'s have' if len(counts) > 1 else ' has'} such piles",
            help="Values at the end of a detector's range are not true measurements, and can pass for a population.",
        )
