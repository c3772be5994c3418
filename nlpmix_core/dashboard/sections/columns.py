"""Choosing what to fit, and a first look at it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import streamlit as st

from nlpmix_core.analysis.preview import Preview, preview
from nlpmix_core.analysis.selection import with_family
from nlpmix_core.dashboard import widgets
from nlpmix_core.dashboard.workspace import Draft, Workspace
from nlpmix_core.errors import InputError
from nlpmix_core.families.registry import FAMILIES
from nlpmix_core.figures import plane, rows
from nlpmix_core.preparation.advice import Finding
from nlpmix_core.preparation.columns import left_out, suggest_counts

KINDS = {name: family.description for name, family in FAMILIES.items()} | {
    "normal,t": "Measurements: compare Normal and t"
}
PREVIEW_ROWS, PREVIEW_COLUMNS = 200, 60


def choose(workspace: Workspace, draft: Draft) -> None:
    table, settings = draft.table, draft.settings
    chosen = list(settings.columns or ())
    widgets.bound(
        st.multiselect,
        "Columns to fit",
        chosen,
        lambda names: workspace.change_settings(columns=tuple(names), g=None),
        options=table.numeric_columns,
        format_func=table.label,
        wrap=True,
    )
    reasons = workspace.memo("left out", table, lambda: left_out(table))
    if unused := [f"“{name}” {why}" for name, why in reasons.items() if name not in chosen]:
        more = f"; and {len(unused) - 6} more" if len(unused) > 6 else ""
        st.caption(widgets.literal(f"Not fitted: {'; '.join(unused[:6])}{more}."))
    kind, label = st.columns(2)
    with kind:
        widgets.menu(
            "Kind of data",
            KINDS,
            settings.family,
            lambda name: workspace.change(settings=with_family(table, settings, name)),
        )
        if workspace.memo("counts", table, lambda: suggest_counts(table)):
            st.caption("This table looks like counts of successes out of trials, which Binomial groups suit.")
    with label:
        known = {None: "None"} | {
            name: name for name in table.frame.columns if name not in chosen or name == draft.label
        }
        hint = "If you already know some groups, Clusters compares them with those found. They are never fitted."
        widgets.menu(
            "Known groups to compare with", known, draft.label, lambda name: workspace.change(label=name), help=hint
        )
    if settings.counted:
        _trials(workspace, draft)


def previewed(workspace: Workspace, draft: Draft) -> Preview | InputError:
    def look() -> Preview | InputError:
        try:
            return preview(draft.table, workspace.prepared(), draft.settings)
        except InputError as error:
            return error.with_traceback(None)

    settings = draft.settings
    return workspace.memo(
        "preview", (draft.table, draft.recipe, settings.columns, settings.family, settings.trials), look
    )


def rows_used(workspace: Workspace, draft: Draft, seen: Preview) -> None:
    total, prepared = len(draft.table.frame), workspace.prepared()
    parts = [f"{seen.usable:,} of {total:,} rows will be used."]
    if gated := total - int(prepared.kept.sum()):
        parts.append(f"Set aside by gates or at a limit: {gated:,}.")
    if seen.gaps:
        parts.append(f"Set aside for a gap or an infinite value: {seen.gaps:,}.")
    if draft.settings.rows != "all" and seen.usable > draft.settings.rows:
        parts.append(f"A random {draft.settings.rows:,} are fitted, then all are assigned; change that under Results.")
    st.markdown(" ".join(parts))
    widgets.warn([*prepared.notes, *(finding.message for finding in seen.findings)])
    with st.container(horizontal=True):
        for finding in seen.findings:
            _remedy(workspace, draft, finding)


def first_look(draft: Draft, seen: Preview) -> None:
    columns = draft.settings.columns or ()
    planes = [
        plane.of_columns(seen.sample.values, columns, (name,), draft.table, draft.recipe)
        for name in columns[: rows.MATRIX_COLUMNS]
    ]
    widgets.chart(
        rows.histogram(planes[0]) if len(planes) == 1 else rows.scatter_matrix(planes, seen.sample.values), "first look"
    )
    if len(planes) > 1 and (len(planes) < len(columns) or seen.usable > rows.MATRIX_POINTS):
        st.caption(
            f"Drawn: {len(planes)} of {len(columns):,} columns, and at most {rows.MATRIX_POINTS} points in each plot."
        )


def first_rows(draft: Draft) -> None:
    head: pd.DataFrame = draft.table.frame.iloc[:PREVIEW_ROWS, :PREVIEW_COLUMNS]
    st.dataframe(head.set_axis(np.arange(1, len(head) + 1)), height=min(250, 38 + 35 * len(head)), placeholder="")


def _trials(workspace: Workspace, draft: Draft) -> None:
    trials = draft.settings.trials
    source, number = st.columns(2)
    with source:
        widgets.bound(
            st.multiselect,
            "Column of trials",
            list(trials) if isinstance(trials, tuple) else [],
            lambda names: workspace.change_settings(trials=tuple(names) or None),
            options=draft.table.numeric_columns,
            help="One column for all outcomes, or one for each, in the outcomes' order.",
        )
    with number:
        widgets.bound(
            widgets.optional_number,
            "Or one number of trials for every row",
            trials if isinstance(trials, int) else None,
            lambda count: workspace.change_settings(trials=count),
            step=1,
            min_value=1,
        )


def _remedy(workspace: Workspace, draft: Draft, finding: Finding) -> None:
    column, recipe = finding.column or "", draft.recipe
    name = f"“{widgets.literal(column)}”"
    if finding.kind == "piled" and column not in recipe.drop_piled:
        dropped = replace(recipe, drop_piled=(*recipe.drop_piled, column))
        key = f"pile {finding.message}"
        widgets.button(f"Set aside the pile in {name}", lambda: workspace.change(recipe=dropped), key=key)
    elif finding.kind in ("duplicate", "collinear"):
        rest = tuple(other for other in draft.settings.columns or () if other != column)
        widgets.button(f"Leave out {name}", lambda: workspace.change_settings(columns=rest), key=f"drop {column}")
