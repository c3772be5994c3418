"""Working with the clusters: their names, their rows, a second file, and the models behind them."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from nlpmix_core.analysis.assignment import Assignment, Grouping, assign
from nlpmix_core.analysis.other_tables import read_like
from nlpmix_core.analysis.run import problem_of
from nlpmix_core.checks.intervals import posterior_intervals
from nlpmix_core.dashboard import background, widgets
from nlpmix_core.dashboard.guard import guarded
from nlpmix_core.dashboard.sections.takeaway import LABELS
from nlpmix_core.dashboard.workspace import Analysis, Workspace
from nlpmix_core.figures import panels
from nlpmix_core.files.options import ReadOptions
from nlpmix_core.meaning import populations
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.outputs import tables
from nlpmix_core.outputs.downloads import label_makers
from nlpmix_core.results.model import Model
from nlpmix_core.results.result import METHOD_TITLES
from nlpmix_core.wording import sentences
from nlpmix_core.words import counted

ESTIMATES = {"mom": "Non-local prior", "local": "Local prior", "ml": "Maximum likelihood"}


def caveat(workspace: Workspace, analysis: Analysis, assignment: Assignment) -> None:
    """Whoever reads only this page must still learn that the answer is in doubt, or is not what is shown."""
    clusters = analysis.result.clusters
    if not assignment.by_clusters:
        st.info(f"The {analysis.result.row_word}s are labelled by the components of one model: {analysis.model}.")
        if clusters:
            widgets.button("Show the clusters again", lambda: workspace.revise(shown=Grouping()))
    elif clusters and (clusters.doubtful or clusters.probability < sentences.SETTLED):
        said = sentences.answer(analysis.result)
        if clusters.doubtful:
            widgets.warn([said])
        else:
            st.caption(widgets.literal(said))


def choose_fit(workspace: Workspace, analysis: Analysis) -> None:
    result, shown = analysis.result, analysis.shown
    st.caption("Components can show subgroups that overlap too much to be clusters, but may also just be skew.")
    titles: dict[Model | None, str] = {None: "The clusters"} if result.clusters else {}
    for fit in result.fits:
        chosen_by = [METHOD_TITLES[name] for name in panels.COMPARED if result.selected.get(name) is fit]
        if "mom" in fit.mixtures:
            titles[fit.model] = str(fit.model) + f" (chosen by {', '.join(chosen_by)})" * bool(chosen_by)

    def show(model: Model | None) -> None:
        kept = model and shown.method in result.fit_of(model).mixtures
        workspace.revise(shown=Grouping(model, shown.method if kept else "mom"))

    def estimate_by(method: str) -> None:
        workspace.revise(shown=Grouping(analysis.model, method))

    current = shown.model if result.clusters else analysis.model
    with st.container(horizontal=True):
        widgets.menu(f"Label the {result.row_word}s by", titles, current, show, width=620)
        if current:
            estimates = {name: title for name, title in ESTIMATES.items() if name in result.fit_of(current).mixtures}
            widgets.menu("Estimated by", estimates, shown.method, estimate_by, width=220)


def _suggested_names(workspace: Workspace, portrait: Portrait) -> None:
    """Names that the user has typed are kept."""
    pairs = zip(portrait.units.items(), portrait.suggested_names, strict=False)
    offered = {unit: suggestion for (name, unit), suggestion in pairs if portrait.is_unnamed(name)}
    if offered := {unit: name for unit, name in offered.items() if name not in portrait.names}:
        widgets.button("Use the suggested names", _rename, workspace, portrait, offered)


def naming(workspace: Workspace, analysis: Analysis, portrait: Portrait) -> None:
    typed = dict(enumerate(analysis.grouping.names))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for unit in range(len(portrait.assignment.names)):
            if unit != portrait.assignment.straggler_unit:
                widgets.bound(
                    st.text_input,
                    f"Name of {portrait.word} {unit + 1}",
                    typed.get(unit, ""),
                    lambda name, unit=unit: _rename(workspace, portrait, {unit: name}),  # type: ignore[misc]
                    placeholder=f"{portrait.word.capitalize()} {unit + 1}",
                    max_chars=60,
                    width=180,
                    help=None if unit else "Give two the same name to merge them.",
                )
        _suggested_names(workspace, portrait)


def least_certain(workspace: Workspace, assignment: Assignment) -> None:
    most = counted(tables.ROWS_SHOWN, assignment.table.row_word)
    st.caption(f"Up to {most}, the least certain first. The downloads hold them all, in order.")
    rows = workspace.memo("least certain", assignment, lambda: tables.least_certain(assignment))
    widgets.table(
        rows, {name: "%.3f" for name in rows.columns if name.startswith(("uncertainty", "prob_", "cluster_p"))}
    )


def parameters(workspace: Workspace, analysis: Analysis, assignment: Assignment) -> None:
    about = f"These belong to the model with {analysis.model}."
    if assignment.selection.sample.trials is not None:
        about += (
            " A success probability is the model's estimate. It differs from the rate shown above, which counts only "
            "the rows labelled with it, where components overlap."
        )
    st.caption(about)
    widgets.table(tables.parameters(assignment).iloc[:, :60].rename(columns={"Group": "Component"}))
    result, table = analysis.result, analysis.table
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
        intervals = found.table.rename(columns={"group": "component"})
        widgets.table(intervals.rename(columns=lambda name: name.replace("_", " ").capitalize()))


def second_file(workspace: Workspace, analysis: Analysis, assignment: Assignment) -> None:
    def take(content: bytes, name: str) -> None:
        table = read_like(content, name, analysis.result, ReadOptions())
        _assigned(workspace, replace(analysis, second=table))
        workspace.revise(second=table)

    st.caption("To compare conditions, upload all the files together instead, so that each one shapes the clusters.")
    widgets.uploader(
        "Another file with the same columns", take, help="It goes through the same compensation, transforms and gates."
    )
    if analysis.second is None:
        return
    with guarded():
        other = _assigned(workspace, analysis).named(assignment.names)
        compared: pd.DataFrame = populations.side_by_side([assignment, other])
        widgets.table(compared, dict.fromkeys(compared.columns, "%.1f%%"), height="content")
        st.caption(
            f"Of {len(assignment.units):,} and {len(other.units):,} {other.table.row_word}s inside the gates. One fits "
            "no cluster if it lies beyond 99.9% of every component; it still counts toward the nearest."
        )
        widgets.warn(
            [
                *other.warnings,
                *populations.misfit_warnings(assignment.misfits.mean(), other),
                *other.notes,
                *other.table.notes,
            ]
        )
        with st.container(horizontal=True):
            for name, make in label_makers(other, brief=True).items():
                label = LABELS[name].format(rows=f"{other.table.row_word}s")
                widgets.download(f"Second file: {label[0].lower()}{label[1:]}", make, f"{other.table.stem}-{name}")


def one_alone(workspace: Workspace, portrait: Portrait) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        names = portrait.names
        name = widgets.choice(st.selectbox, portrait.word.capitalize(), names[0], options=names, width=260)
        widgets.button("Analyse it by itself", workspace.analyse_alone, name, then="Results")


def _rename(workspace: Workspace, portrait: Portrait, changes: dict[int, str]) -> None:
    analysis = workspace.analysis
    assert analysis
    typed = dict(enumerate(analysis.grouping.names)) | changes
    names = tuple(typed.get(unit, "").strip() for unit in range(len(portrait.assignment.names)))
    workspace.revise(names=analysis.names | {(analysis.shown.model, analysis.shown.method): names})


def _assigned(workspace: Workspace, analysis: Analysis) -> Assignment:
    table, result, shown = analysis.second, analysis.result, analysis.shown
    assert table
    return workspace.memo("second", (table, result, shown), lambda: assign(table, result, shown))
