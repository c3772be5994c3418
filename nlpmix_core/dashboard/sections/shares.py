"""The clusters' shares by condition, and the unfitted columns within each cluster."""

import streamlit as st

from nlpmix_core.analysis.assignment import Grouping
from nlpmix_core.dashboard import charts, widgets
from nlpmix_core.dashboard.sections import answer, takeaway
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.figures import panels
from nlpmix_core.meaning.shares import Shares
from nlpmix_core.outputs import share_tables
from nlpmix_core.wording import shares as wording
from nlpmix_core.words import joined

MOST_SAID = 12
_WITHIN = "Changes within clusters"
_P_VALUES = dict.fromkeys(("p", "Adjusted p", "p, any condition", "Adjusted p, any condition"), "%.2g")


def findings(shares: Shares) -> None:
    result = shares.portrait.assignment.result
    with st.container():
        widgets.warn([*answer.doubts(result), *(result.experiment.cautions() if result.experiment else [])])
    changed = shares.changed
    said = [wording.sentence(shares, outcome) for outcome in changed] or [wording.summary(shares)]
    if changed and (steady := [shares.portrait.names[one.cluster] for one in shares.of_clusters if not one.found]):
        said.append(f"No clear difference: {joined(steady)}.")
    if within := wording.within_clusters(shares):
        said.append(f"{within} See “{_WITHIN}” below.")
    st.markdown(widgets.bullets(said))
    if changed:
        st.caption(f"{wording.COMPOSITION} {wording.HOW_TESTED}")


def coarser_and_finer(workspace: Workspace, shares: Shares) -> None:
    result = shares.portrait.assignment.result
    if result.clusters and result.clusters.has_levels:
        slider, reason = st.columns([2, 3], gap="medium", vertical_alignment="center")
        with slider:
            answer.coarser_and_finer(workspace, result)
        reason.caption(wording.HIDDEN_CHANGES)


def figures(workspace: Workspace, shares: Shares) -> None:
    offered = {
        "By condition": (_by_condition, bool(shares.samples.levels)),
        "By sample": (_by_sample, True),
        _WITHIN: (_columns, len(shares.samples.levels) > 1 and bool(shares.columns)),
    }
    title, tab = widgets.open_tab([title for title, (_, applies) in offered.items() if applies], "shares")
    with tab:
        offered[title][0](workspace, shares, shares.portrait.assignment.table.stem)


def download(workspace: Workspace, shares: Shares, grouping: Grouping) -> None:
    assignment = shares.portrait.assignment
    files = takeaway.files_of(workspace, assignment, grouping)
    widgets.download(takeaway.LABELS["shares.xlsx"], files.share_workbook, f"{assignment.table.stem}-shares.xlsx")


def _by_condition(workspace: Workspace, shares: Shares, stem: str) -> None:
    charts.shown(workspace.memo("share plots", shares, lambda: panels.share_plots(shares)), "shares", stem)
    if any(shares.samples.tests):
        widgets.table(share_tables.tests(shares, shares.of_clusters), _P_VALUES)
        st.caption("An odds ratio of 2 means that the cluster doubles, relative to all the others.")


def _by_sample(workspace: Workspace, shares: Shares, stem: str) -> None:
    charts.shown(workspace.memo("stacked", shares, lambda: panels.stacked_shares(shares)), "samples", stem)
    counts = share_tables.counts(shares)
    widgets.table(counts, {name: "%.2f" for name in counts if name.startswith("% ")})


def _columns(workspace: Workspace, shares: Shares, stem: str) -> None:
    changed = [outcome for outcome in shares.of_columns if outcome.found]
    said = [wording.sentence(shares, outcome) for outcome in changed[:MOST_SAID]]
    said += [f"{len(changed) - MOST_SAID:,} smaller changes are in the table."] * (len(changed) > MOST_SAID)
    st.markdown(widgets.bullets(said) or "None of these columns clearly differs by condition, within any cluster.")
    charts.shown(workspace.memo("column plots", shares, lambda: panels.column_plots(shares)), "within", stem)
    if shares.of_columns:
        widgets.table(share_tables.tests(shares, shares.of_columns), _P_VALUES)
