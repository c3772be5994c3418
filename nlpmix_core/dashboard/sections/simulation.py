"""Choosing a design, running a study on it, and its curves."""

import json
from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from nlpmix_core.analysis.result import METHOD_TITLES
from nlpmix_core.analysis.sentences import groups
from nlpmix_core.dashboard import background, prior_address, widgets
from nlpmix_core.dashboard.sections.columns import KINDS
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.errors import InputError
from nlpmix_core.families.registry import FAMILIES
from nlpmix_core.figures import evidence, panels
from nlpmix_core.files.exports import to_csv
from nlpmix_core.files.limits import MAX_K
from nlpmix_core.runtime.codec import to_plain
from nlpmix_core.teaching.designs import DESIGNS, Design, own_design
from nlpmix_core.teaching.study import Findings, Study, run_study

STUDY, OWN = "study", "own"
SIZES = (25, 50, 100, 200, 500, 1000, 2000, 5000)
MEASURES = {
    "right": "How often the true number is found",
    "probability": "Its mean probability",
    "expected_k": "The expected number of groups",
}


def choose_design(workspace: Workspace) -> Design:
    titles = {name: design.title for name, design in DESIGNS.items()} | {OWN: "Your own design"}
    name = widgets.choice(st.selectbox, "Design", "case3", options=list(titles), format_func=titles.get)
    return _own(workspace) if name == OWN else DESIGNS[name]


def choose_study(workspace: Workspace, design: Design) -> Study:
    sizes = widgets.choice(
        st.multiselect, "Rows in each table (n)", [50, 100, 200, 500, 1000], options=SIZES, wrap=True
    )
    settings, true_k = design.settings, design.mixture.k
    with st.container(horizontal=True, vertical_alignment="bottom"):
        replicates = widgets.choice(
            st.number_input, "Tables of each size", 20, min_value=1, max_value=500, step=10, width=170
        )
        with st.popover("More settings"):
            key = f"{design.title} {true_k} {settings.family}"
            max_k = widgets.choice(
                st.number_input,
                "Most groups to try (K)",
                settings.max_k,
                min_value=true_k,
                max_value=MAX_K,
                key=f"K {key}",
            )
            settings = replace(
                settings, max_k=max_k, seed=widgets.choice(st.number_input, "Seed", 0, min_value=0, key="study seed")
            )
            if not settings.counted:
                kinds = [name for name in KINDS if not FAMILIES[name.split(",")[0]].counted]
                family = widgets.choice(
                    st.selectbox, "Fit with", settings.family, options=kinds, format_func=KINDS.get, key=f"family {key}"
                )
                settings = replace(settings, family=family)
    prior = prior_address.shown(workspace).settings
    if prior.counted == settings.counted:
        taken = {name: getattr(prior, name) for name in ("overlap", "g", "q", "spread", "penalty")}
        if changed := [f"{name} {value}" for name, value in taken.items() if value != getattr(settings, name)]:
            st.caption(f"Using the Prior page's choices: {', '.join(changed)}.")
        settings = replace(settings, **taken)
    return Study(design, settings, tuple(sorted(sizes)), replicates)


def actions(workspace: Workspace, study: Study) -> None:
    def send() -> None:
        table = study.design.draw(max(study.sizes), (study.settings.seed, max(study.sizes), 0))
        workspace.load(table, replace(study.design.fitted_with(study.settings), effort="standard"))
        workspace.start_fit()

    with st.container(horizontal=True):
        widgets.button(
            "Run the simulation", workspace.start, STUDY, _key(study), partial(run_study, study), True, type="primary"
        )
        widgets.button(f"Analyse one table of {max(study.sizes):,} rows", send, then="Results")


def picture(design: Design) -> None:
    st.markdown(f"**The truth: {groups(design.mixture.k)}**")
    widgets.chart(panels.design(design), "design")


def findings(workspace: Workspace, study: Study) -> None:
    job = workspace.jobs.get(STUDY)
    if job and job.state != "done":
        background.watch(workspace, STUDY, lambda progress: progress.partial and _curves(progress.partial), every=1.0)
        return
    found: Findings | None = job.value if job else workspace.stopped.get(STUDY)
    if found is None:
        return
    if _key(found.study) != _key(study):
        st.warning(
            "**Out of date:** these curves are for other choices. Run the simulation again.", icon=":material/history:"
        )
    if found.done < found.planned:
        st.info(f"Cancelled after {found.done:,} of {found.planned:,} tables.")
    widgets.warn(
        [f"{len(found.failures)} tables could not be analysed, and are left out. {found.failures[0]}"]
        if found.failures
        else []
    )
    if figures := _curves(found):
        summary = found.summary().replace({"method": METHOD_TITLES})
        with widgets.figure_downloads(figures, "simulation"):
            widgets.download("Numbers as CSV", partial(to_csv, summary), "simulation.csv", type="tertiary")


def _curves(found: Findings) -> list:
    if not found.records:
        return []
    summary, design = found.summary(), found.study.design
    figures = [
        (title, evidence.study_curves(summary, measure, design.mixture.k)) for measure, title in MEASURES.items()
    ]
    widgets.panel_grid(figures, "study", 3)
    fewest = int(summary["replicates"].min())
    st.caption(
        f"{design.title}. Each point rests on at least {fewest} table{'s' * (fewest > 1)}, so a share may be off by "
        f"{min(fewest**-0.5, 1):.0%}. BIC's probabilities treat it as a log evidence; AIC and sBIC give none."
    )
    return figures


def _key(study: Study) -> str:
    return json.dumps(to_plain(study))


def _own(workspace: Workspace) -> Design:
    with st.container(horizontal=True):
        family = widgets.choice(
            st.selectbox,
            "Kind of group",
            "normal",
            options=list(FAMILIES),
            format_func=lambda name: FAMILIES[name].title,
            width=160,
        )
        counted = FAMILIES[family].counted
        if counted:
            extra = {"trials": widgets.choice(st.number_input, "Trials", 30, min_value=1, max_value=100_000, width=160)}
        else:
            extra = {
                "correlation": widgets.choice(
                    st.number_input, "Correlation", 0.0, min_value=-0.95, max_value=0.95, step=0.1, width=160
                )
            }
    centre, start = ("Probability", [0.3, 0.6]) if counted else ("Centre", [0.0, 3.0])
    usual = pd.DataFrame({"Share": [0.5, 0.5], f"{centre} 1": start, f"{centre} 2": [float("nan")] * 2})
    # The editor keeps its edits only while it is on screen, so it starts again from the last table it gave.
    key = f"own design {counted}"
    if key not in st.session_state:
        st.session_state[f"{key} start"] = workspace.choices.get(key, usual if counted else usual.assign(Width=1.0))
    edited = st.data_editor(
        st.session_state[f"{key} start"], num_rows="dynamic", hide_index=True, key=key, placeholder=""
    )
    workspace.choices[key] = edited = edited.dropna(how="all").reset_index(drop=True)
    st.caption(f"One row for each group. Fill in “{centre} 2” for a second column.")
    means = edited.filter(like=centre).dropna(axis=1, how="all")
    if means.empty:
        raise InputError(f"The design has no group. Add a row with a share and a {centre.lower()}.")
    return own_design(family, edited["Share"], means, edited.get("Width", 1), **extra)
