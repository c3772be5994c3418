"""One fit's groups: their picture, sizes and names, and how they compare with labels or with another file."""

from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from nlpmix_core.analysis import populations
from nlpmix_core.analysis.assignment import Assignment, Grouping, assign
from nlpmix_core.analysis.fitting.problem import Model
from nlpmix_core.analysis.result import METHOD_TITLES
from nlpmix_core.analysis.run import problem_of
from nlpmix_core.checks.intervals import posterior_intervals
from nlpmix_core.dashboard import background, widgets
from nlpmix_core.dashboard.sections.answer import choose_plane
from nlpmix_core.dashboard.sections.takeaway import LABELS
from nlpmix_core.dashboard.workspace import Analysis, Workspace
from nlpmix_core.figures import panels
from nlpmix_core.files.reading import read_table
from nlpmix_core.outputs import tables
from nlpmix_core.outputs.downloads import label_makers

ESTIMATES = {"mom": "Non-local prior", "local": "Local prior", "ml": "Maximum likelihood"}


def choose_fit(workspace: Workspace, analysis: Analysis) -> None:
    result, method = analysis.result, analysis.shown.method
    titles = {}
    for fit in result.fits:
        chosen_by = [METHOD_TITLES[name] for name in panels.COMPARED[1:] if result.selected.get(name) is fit]
        note = " (the answer)" if fit is result.best else f" (chosen by {', '.join(chosen_by)})" if chosen_by else ""
        if "mom" in fit.mixtures:
            titles[fit.model] = f"{fit.model}{note}"
    estimates = {name: title for name, title in ESTIMATES.items() if name in result.fit_of(analysis.model).mixtures}

    def show(model: Model) -> None:
        fit = result.fit_of(model)
        workspace.revise(shown=Grouping(fit.model, method if method in fit.mixtures else "mom"))

    with st.container(horizontal=True):
        widgets.menu("Model", titles, analysis.model, show, width=520)
        widgets.menu(
            "Estimated by",
            estimates,
            method,
            lambda name: workspace.revise(shown=Grouping(analysis.model, name)),
            width=220,
        )


def picture(workspace: Workspace, assignment: Assignment) -> None:
    key, seen = choose_plane(workspace, assignment)
    centres = workspace.memo("centres", assignment, lambda: populations.centres(assignment))
    heat_map = workspace.memo("heat map", assignment, lambda: panels.heat_map(assignment, centres))
    figures = workspace.memo("clusters", (assignment, key), lambda: panels.clusters(assignment, seen)) + heat_map
    widgets.panel_grid(figures, "clusters", 2 if len(assignment.result.columns) <= 6 else 1)
    if seen and not seen.flat:
        st.caption(
            "Hollow marks are rows under 80% sure of their population. The rings hold half, and 95%, of each group."
        )
    widgets.figure_downloads(figures, f"{assignment.table.stem}-groups")
    summary = workspace.memo("summary", assignment, lambda: populations.summary(assignment, centres))
    widgets.table(summary.iloc[:, :46], {"Percent": "%.1f%%", "Mean certainty": "%.3f"}, height="content")


def naming(workspace: Workspace, analysis: Analysis, assignment: Assignment) -> None:
    st.subheader("Name the groups", anchor=False)
    st.caption("Give two groups the same name to merge them into one population.")
    k, fit = assignment.mixture.k, (analysis.model, analysis.shown.method)

    def rename(group: int, name: str) -> None:
        assert workspace.analysis
        names = [*workspace.analysis.names.get(fit, ()), *[""] * k][:k]
        names[group] = name.strip()
        workspace.revise(names=workspace.analysis.names | {fit: tuple(names)})

    with st.container(horizontal=True):
        for j, name in enumerate([*analysis.grouping.names, *[""] * k][:k]):
            extras = {"placeholder": f"Group {j + 1}", "max_chars": 60, "width": 180}
            widgets.bound(st.text_input, f"Name of group {j + 1}", name, partial(rename, j), **extras)


def against_labels(workspace: Workspace, analysis: Analysis, assignment: Assignment) -> None:
    same_data = workspace.draft and workspace.draft.table is assignment.table
    label = workspace.draft.label if workspace.draft and same_data else analysis.draft.label
    if not label:
        return
    st.subheader(f"Agreement with “{widgets.literal(label)}”", anchor=False)
    with widgets.contained():
        found = workspace.memo("agreement", (assignment, label), lambda: populations.agreement(assignment, label))
        st.markdown(
            f"{found.matched:.0%} of rows agree, once each label is paired with its best population. The adjusted Rand "
            f"index is {found.adjusted_rand:.2f}, where 1 is perfect and 0 is chance."
        )
        widgets.table(found.counts.rename_axis(label), hide_index=False, width="content")


def telling_outcomes(workspace: Workspace, assignment: Assignment) -> None:
    if assignment.result.settings.counted and len(assignment.result.columns) > 2 and len(assignment.populations) > 1:
        st.subheader("What marks each population", anchor=False)
        st.caption("The words or outcomes most clearly in excess, and how many times their rate in the other rows.")
        widgets.table(
            workspace.memo("telling", assignment, lambda: populations.telling_outcomes(assignment)), height="content"
        )


def least_certain(workspace: Workspace, assignment: Assignment) -> None:
    st.caption(f"Up to {tables.ROWS_SHOWN:,} rows, the least certain first. The downloads hold them all, in order.")
    rows = workspace.memo("least certain", assignment, lambda: tables.least_certain(assignment))
    widgets.table(rows, {name: "%.3f" for name in rows.columns if name.startswith(("uncertainty", "prob_"))})


def parameters(workspace: Workspace, analysis: Analysis, assignment: Assignment) -> None:
    widgets.table(tables.parameters(assignment).iloc[:, :60])
    result, table = analysis.result, analysis.draft.table
    prior, fit = "local" if analysis.shown.method == "local" else "mom", result.fit_of(analysis.model)
    found = background.on_request(
        workspace,
        "intervals",
        (analysis.draft.key, fit.model, prior),
        lambda context: posterior_intervals(problem_of(table, result), fit, prior, context),
        "Compute 95% intervals",
    )
    if found:
        st.caption(
            f"Posterior medians and central 95% intervals under the {ESTIMATES[prior].lower()}, if this model is right."
        )
        widgets.warn([found.warning] if found.warning else [])
        widgets.table(found.table.rename(columns=lambda name: name.replace("_", " ").capitalize()))


def second_file(workspace: Workspace, analysis: Analysis, assignment: Assignment) -> None:
    def take(content: bytes, name: str) -> None:
        table = read_table(content, name)
        _assigned(workspace, replace(analysis, second=table))
        workspace.revise(second=table)

    widgets.uploader(
        "Another file with the same columns", take, help="It goes through the same compensation, transforms and gates."
    )
    if analysis.second is None:
        return
    with widgets.contained():
        other = _assigned(workspace, analysis).named(assignment.names)
        compared: pd.DataFrame = populations.side_by_side([assignment, other])
        widgets.table(compared, dict.fromkeys(compared.columns, "%.1f%%"), height="content")
        st.caption(
            f"Of {len(assignment.groups):,} and {len(other.groups):,} rows inside the gates. A row fits no population "
            "if it lies beyond 99.9% of every group; it still counts toward the nearest."
        )
        widgets.warn([*populations.misfit_warnings(assignment.misfits.mean(), other), *other.table.notes])
        with st.container(horizontal=True):
            for name, make in label_makers(other).items():
                widgets.download(
                    f"Second file: {LABELS[name][0].lower()}{LABELS[name][1:]}", make, f"{other.table.stem}-{name}"
                )


def one_alone(workspace: Workspace, assignment: Assignment) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        names = list(assignment.populations)
        name = widgets.choice(st.selectbox, "Population", names[0], options=names, width=260)
        widgets.button("Analyse it by itself", workspace.analyse_alone, name, then="Results")


def _assigned(workspace: Workspace, analysis: Analysis) -> Assignment:
    table, result, shown = analysis.second, analysis.result, analysis.shown
    assert table
    return workspace.memo("second", (table, result, shown), lambda: assign(table, result, shown))
