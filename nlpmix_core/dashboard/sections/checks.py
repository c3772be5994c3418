"""Ways to test a result: other priors, other estimators, another route to k, valleys, and the chains themselves."""

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from nlpmix_core.analysis.assignment import Grouping
from nlpmix_core.analysis.run import problem_of
from nlpmix_core.checks import sensitivity
from nlpmix_core.checks.overfitted import overfitted
from nlpmix_core.comparison.problem import Problem
from nlpmix_core.dashboard import background, charts, widgets
from nlpmix_core.dashboard.jobs import Work
from nlpmix_core.dashboard.workspace import Analysis, Workspace
from nlpmix_core.figures import evidence, panels
from nlpmix_core.outputs import tables
from nlpmix_core.results.model import PRIOR_NAMES
from nlpmix_core.results.result import METHOD_TITLES, Result
from nlpmix_core.runtime.context import Context
from nlpmix_core.wording import legends


def start_sensitivity(workspace: Workspace) -> None:
    assert workspace.analysis
    work = _sensitivity(workspace.analysis)
    workspace.start("sensitivity", workspace.analysis.draft.key, work, takes_turns=True)


def sweeps_found(workspace: Workspace) -> tuple[sensitivity.Sweep, ...]:
    """What other priors gave for the result on screen, once they have been tried."""
    job, analysis = workspace.jobs.get("sensitivity"), workspace.analysis
    finished = job and analysis and job.state == "done" and job.key == ("sensitivity", analysis.draft.key)
    return job.value if job and finished else ()


def other_priors(workspace: Workspace, analysis: Analysis) -> None:
    st.subheader("Would another prior change the answer?", anchor=False)
    st.caption(
        "The prior is what the analysis assumes before it sees your data. The chance of overlap, or g, says how close "
        "two groups are expected to lie. For measurements, the rest of the prior is learned from the data."
    )
    work = _sensitivity(analysis)
    sweeps = background.on_request(
        workspace, "sensitivity", analysis.draft.key, work, "Try other priors", lambda now: _sweeps(now.partial or ())
    )
    _sweeps(sweeps or ())
    if sweeps:
        charts.figure_downloads(panels.sweeps(sweeps), f"{analysis.table.stem}-priors")


def valleys(workspace: Workspace, analysis: Analysis) -> None:
    if figures := panels.valleys(workspace.answer().named(analysis.with_names(Grouping()).names)):
        st.subheader("Do the data show a valley between the clusters?", anchor=False)
        st.caption(legends.VALLEYS)
        charts.panel_grid(figures, "valleys", 3)
        charts.figure_downloads(figures, f"{analysis.table.stem}-valleys")


def precision(result: Result) -> None:
    st.subheader("Is the computation precise enough?", anchor=False)
    reach = max(2 * result.by_k[["se_mom", "se_local"]].max(axis=None), 0.001)
    st.markdown(
        f"Another seed could move the probability of a number of components by up to about {reach:.1%}, under "
        "either prior. Models far behind are stopped early, so their errors are larger. A warning says when "
        "that could matter."
    )
    formats = {"Log evidence": "%.2f", "± error": "%.3f", "Effective draws": "%.0f", "Overlap": "%.2f"}
    prior = widgets.choice(
        st.radio, "Prior", "mom", options=PRIOR_NAMES, format_func=METHOD_TITLES.get, horizontal=True
    )
    models, flags = tables.flagged(tables.diagnostics(result, prior))
    widgets.table(models, formats, height="content")
    widgets.footnotes(flags)
    traced = {str(fit.model): fit.evidence[prior] for fit in result.fits if prior in fit.evidence}
    if traced := {name: found for name, found in traced.items() if found.trace.size}:
        best = str(result.best.model)
        name = widgets.choice(
            st.selectbox, "Trace of", best if best in traced else next(iter(traced)), options=list(traced), width=420
        )
        figure = evidence.trace(traced[name])
        charts.chart(figure, "trace")
        st.caption("One line for each chain. They should form one level band, with no drift and no line apart.")
        charts.figure_downloads([(name, figure)], "trace")


def other_estimators(workspace: Workspace, analysis: Analysis) -> None:
    st.subheader("Do the paper's estimators agree?", anchor=False)
    st.caption(
        "Log evidence by bridge sampling, the empty-cluster estimator (ECP) and Chib's. ECP works only where a "
        "component can really empty, so on clear clusters it is flagged and can be off by hundreds."
    )
    work = _work(analysis, sensitivity.estimators)
    if results := background.on_request(workspace, "estimators", analysis.draft.key, work, "Compare the estimators"):
        for prior in PRIOR_NAMES:
            st.markdown(f"**{METHOD_TITLES[prior]}**")
            widgets.table(tables.estimators(results, prior), height="content")


def too_many_components(workspace: Workspace, analysis: Analysis) -> None:
    st.subheader("What does an overfitted mixture say?", anchor=False)
    st.caption(
        "Another way to count: fit more components than are needed, and see how many are occupied. The smaller q is, "
        "the more readily spare ones empty."
    )
    work = _work(analysis, overfitted)
    if found := background.on_request(workspace, "overfitted", analysis.draft.key, work, "Fit overfitted mixtures"):
        widgets.warn([found.warning] if found.warning else [])
        titles = {True: "With repulsion", False: "Without repulsion"}
        figures = [(title, evidence.occupied(found, repels)) for repels, title in titles.items()]
        charts.panel_grid(figures, "overfitted")
        charts.figure_downloads(figures, f"{analysis.table.stem}-overfitted")
        shown = found.table.replace({"repulsion": titles}).rename(columns={"repulsion": "Prior", "se": "± error"})
        widgets.table(shown, {str(name): "%.2f" for name in shown.columns} | {"q": "%g"}, height="content")


def _sensitivity(analysis: Analysis) -> Work:
    return lambda context: sensitivity.sensitivity(analysis.table, analysis.result, context)


def _work(analysis: Analysis, check: Callable[[Problem, Result, Context], Any]) -> Work:
    return lambda context: check(problem_of(analysis.table, analysis.result), analysis.result, context)


def _sweeps(sweeps: Sequence[sensitivity.Sweep]) -> None:
    for sweep in sweeps:
        st.markdown(f"- {sweep.sentence()}")
    charts.panel_grid(panels.sweeps(tuple(sweeps)), "sweeps", 3)
