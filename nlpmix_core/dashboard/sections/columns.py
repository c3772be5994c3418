"""Choosing how the columns are fitted, and a first look at it."""

from itertools import compress

import numpy as np
import pandas as pd
import streamlit as st

from nlpmix_core.analysis.preview import Preview, preview
from nlpmix_core.analysis.selection import with_family
from nlpmix_core.dashboard import charts, widgets
from nlpmix_core.dashboard.workspace import Draft, Workspace
from nlpmix_core.errors import InputError
from nlpmix_core.families.kinds import MEASUREMENTS
from nlpmix_core.families.registry import FAMILIES
from nlpmix_core.figures import plane, rows
from nlpmix_core.files.table import Table
from nlpmix_core.preparation.advice import Finding, table_hints
from nlpmix_core.preparation.columns import suggest_counts
from nlpmix_core.preparation.depth import TURN_OFF
from nlpmix_core.preparation.recipe import depth_of, holds_reads
from nlpmix_core.words import counted

KINDS = {name: family.description for name, family in FAMILIES.items()} | {
    "normal,t": "Measurements: compare Normal and t"
}
PREVIEW_ROWS, PREVIEW_COLUMNS = 200, 60
MOST_IN_A_MENU = 300


def choose(workspace: Workspace, draft: Draft) -> None:
    """Only the menus that can apply to these data."""
    table, settings = draft.table, draft.settings
    fitted = settings.columns or ()
    menus = [] if table.cytometry else [_kind_of_data, _known_classes]
    if workspace.memo("has gaps", (table, fitted), lambda: any(table.frame[name].hasnans for name in fitted)):
        menus.append(_gaps)
    if (len(fitted) > MEASUREMENTS.most_columns and not settings.trials) or settings.reduce != "auto":
        menus.append(_reduction)
    for menu, place in zip(menus, st.columns(max(3, len(menus))), strict=False):
        with place:
            menu(workspace, draft)
    if settings.kind.has_trials:
        _trials(workspace, draft)


def depth(workspace: Workspace, draft: Draft) -> None:
    table, now = draft.table, draft.recipe.depth
    if (now or holds_reads(table)) and not draft.settings.kind.has_trials:
        label = "Correct for sequencing depth, and take logs"
        widgets.bound(
            st.checkbox, label, bool(now), lambda on: workspace.change_recipe(depth=depth_of(table) if on else None)
        )
        if now:
            st.caption(now.describe().replace(TURN_OFF, ""))


def _kind_of_data(workspace: Workspace, draft: Draft) -> None:
    table, settings = draft.table, draft.settings
    widgets.menu(
        "Kind of data",
        KINDS,
        settings.family,
        lambda name: workspace.change(settings=with_family(table, settings, name)),
    )
    if suggest_counts(table):
        st.caption("This table looks like counts of successes out of trials, which the Binomial kind suits.")


def _known_classes(workspace: Workspace, draft: Draft) -> None:
    fitted = set(draft.settings.columns or ())
    unused = [name for name in draft.table.frame.columns if name not in fitted][:MOST_IN_A_MENU]
    known = {None: "No column"} | {name: name for name in (*unused, draft.label) if name}
    hint = "If you already know some classes, the Clusters page compares them with the clusters. They are never fitted."
    label = "Known classes to compare with"
    widgets.menu(label, known, draft.label, lambda name: workspace.change(label=name), help=hint)


def _gaps(workspace: Workspace, draft: Draft) -> None:
    ways = {"use": "Use the values that they have", "drop": "Set them aside"}
    hint = "No cell is filled in. A cell such as <1.0 counts as a value beyond that limit, unless its row is set aside."
    widgets.menu(
        f"{draft.table.row_word.capitalize()}s with gaps",
        ways,
        draft.settings.gaps,
        workspace.setter("gaps"),
        help=hint,
    )


def _reduction(workspace: Workspace, draft: Draft) -> None:
    counts: dict[object, str] = {"auto": "Choose from the data"}
    counts |= {number: str(number) for number in range(1, MEASUREMENTS.most_columns + 1)}
    if draft.settings.reduce == "none":
        counts["none"] = "None"
    hint = (
        f"Over {MEASUREMENTS.most_columns} columns are fitted through the few directions in which the rows differ most."
    )
    widgets.menu("Principal components to fit", counts, draft.settings.reduce, workspace.setter("reduce"), help=hint)


def previewed(workspace: Workspace, draft: Draft) -> Preview | InputError:
    def look() -> Preview | InputError:
        try:
            return preview(draft.table, workspace.prepared(), draft.settings)
        except InputError as error:
            return error.with_traceback(None)

    settings = draft.settings
    names = ("columns", "family", "trials", "gaps", "reduce", "weights", "sample_by", "condition", "pair")
    chosen = tuple(getattr(settings, name) for name in names)
    return workspace.memo("preview", (draft.table, draft.recipe, chosen), look)


def findings_of(draft: Draft, seen: Preview | InputError) -> tuple[Finding, ...]:
    """When the fit would be refused, the table's shape may be why."""
    return tuple(table_hints(draft.table)) if isinstance(seen, InputError) else seen.findings


def size_of(table: Table) -> str:
    columns = counted(len(table.channels), "channel") if table.cytometry else counted(table.frame.shape[1], "column")
    return f"{counted(table.rows_in_all, table.row_word)} and {columns}"


def rows_used(workspace: Workspace, draft: Draft, seen: Preview) -> None:
    table, prepared = draft.table, workspace.prepared()
    total, rows = len(table.frame), f"{table.row_word}s"
    columns = counted(len(draft.settings.columns or ()), "channel" if table.cytometry else "column")
    parts = [f"{seen.usable:,} of {total:,} {rows} will be used, with {columns}."]
    if table.is_partial:
        parts = [
            f"{seen.usable / total:.0%} of the {table.rows_in_all:,} {rows} will be used, with {columns}. "
            f"This page draws on a random {total:,}."
        ]
    if seen.incomplete:
        parts.append(f"That includes {counted(seen.incomplete, table.row_word)} with a gap or a value beyond a limit.")
    if (gated := total - int(prepared.kept.sum())) and not table.is_partial:
        parts.append(f"Set aside by {'gates' if table.row_word == 'event' else 'a range'} or at a limit: {gated:,}.")
    if seen.gaps:
        parts.append(f"Set aside for a gap or an infinite value: {seen.gaps:,}.")
    if draft.settings.rows != "all" and seen.usable > draft.settings.rows:
        parts.append(f"Up to {draft.settings.rows:,} are fitted, and then all are labelled.")
    st.markdown(" ".join(parts))
    widgets.warn(prepared.notes)


def first_look(draft: Draft, seen: Preview) -> None:
    columns = draft.settings.columns or ()
    values = seen.sample.values[:, : rows.MATRIX_COLUMNS]
    has_values = np.isfinite(values).any(axis=0)
    values = values[:, has_values]
    planes = []
    for name, column in zip(compress(columns, has_values), values.T, strict=True):
        known = column[np.isfinite(column), None]
        planes.append(plane.of_columns(known, (name,), (name,), draft.table, draft.recipe))
    if not planes:
        return
    figure = rows.histogram(planes[0]) if len(planes) == 1 else rows.scatter_matrix(planes, values)
    charts.chart(figure, "first look")
    if len(planes) > 1 and (len(planes) < len(columns) or seen.usable > rows.MATRIX_POINTS):
        st.caption(
            f"Drawn: {len(planes)} of {len(columns):,} columns, and at most {rows.MATRIX_POINTS} points in each plot."
        )
    charts.figure_downloads([(f"The {draft.table.row_word}s to be fitted", figure)], f"{draft.table.stem}-rows")


def first_rows(draft: Draft) -> None:
    head: pd.DataFrame = draft.table.frame.iloc[:PREVIEW_ROWS, :PREVIEW_COLUMNS]
    numbers = [draft.table.row_number(position) for position in range(len(head))]
    st.dataframe(head.set_axis(numbers), height=min(250, 38 + 35 * len(head)), placeholder="")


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
