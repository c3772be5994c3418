"""Running a simulation study, and its curves."""

import json
from dataclasses import replace
from functools import partial

import streamlit as st

from nlpmix_core.dashboard import background, charts, widgets
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.families.registry import FAMILIES
from nlpmix_core.figures import studies
from nlpmix_core.figures.style import Panel, with_legend
from nlpmix_core.files.exports import to_csv
from nlpmix_core.results.result import METHOD_TITLES
from nlpmix_core.runtime.codec import to_plain
from nlpmix_core.teaching.study import Study, StudyOutcome, run_study
from nlpmix_core.words import counted, joined

STUDY = "study"


def actions(workspace: Workspace, study: Study) -> None:
    n = max(study.sizes)

    def run() -> None:
        workspace.start(STUDY, _key(study), partial(run_study, study), takes_turns=True)

    def analyse_one() -> None:
        table = study.design.draw(n, (study.settings.seed, n, 0))
        workspace.load(table, replace(study.design.fitted_with(study.settings), effort="standard"))
        workspace.start_fit()

    with st.container(horizontal=True):
        widgets.button("Run the simulation", run, type="primary")
        widgets.button(f"Analyse one table of {n:,} rows", analyse_one, then="Results")


def show(workspace: Workspace, study: Study) -> None:
    job = workspace.jobs.get(STUDY)
    if job and job.state != "done":
        background.watch(workspace, STUDY, lambda progress: progress.partial and _curves(progress.partial), every=1.0)
        return
    found: StudyOutcome | None = job.value if job else workspace.stopped.get(STUDY)
    if found is None:
        return
    if _key(found.study) != _key(study):
        message = "**Out of date:** these curves are for other choices. Run the simulation again."
        st.warning(message, icon=":material/history:")
    if found.done < found.planned:
        st.info(f"Cancelled after {found.done:,} of {found.planned:,} tables.")
    if found.failures:
        widgets.warn([f"{len(found.failures)} tables could not be analysed, and are left out. {found.failures[0]}"])
    if figures := _curves(found):
        tables = {
            "clusters": found.cluster_summary(),
            "components": found.summary().replace({"method": METHOD_TITLES}),
        }
        with charts.figure_downloads(figures, "simulation"):
            for what, table in tables.items():
                name = f"simulation-{what}.csv"
                widgets.download(f"{what.capitalize()} as CSV", partial(to_csv, table), name, type="tertiary")


def _curves(found: StudyOutcome) -> list[Panel]:
    if not found.records:
        return []
    design = found.study.design
    fewest = int(found.summary()["replicates"].min())
    legend = (
        f"{design.title}, fitted with {joined(FAMILIES[name].title for name in found.study.settings.families)} "
        f"components. Each point rests on at least {counted(fewest, 'table')}, so chance alone "
        f"may move it by {100 * min(fewest**-0.5, 1):.0f} percentage points."
    )
    st.caption(legend)
    st.markdown(f"**{found.best_method()}**")
    st.markdown(found.verdict())
    clusters = studies.cluster_panels(found)
    components = studies.component_panels(found)
    st.subheader(f"Clusters: nlpmix's answer, when the truth is {design.clusters}", anchor=False)
    charts.panel_grid(clusters, "study clusters")
    st.caption("An answer is marked doubtful, however probable, if the rows themselves rule out a valley.")
    st.subheader(f"Components: the paper's comparison, when the truth is {design.mixture.k}", anchor=False)
    charts.panel_grid(components, "study components", 3)
    st.caption("BIC is turned into probabilities by the usual approximation; AIC gives none.")
    return [(title, with_legend(figure, legend)) for title, figure in (*clusters, *components)]


def _key(study: Study) -> str:
    return json.dumps(to_plain(study))
