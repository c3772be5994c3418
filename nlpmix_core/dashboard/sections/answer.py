"""The answer, its picture, and what to do next."""

import streamlit as st

from nlpmix_core.dashboard import charts, widgets
from nlpmix_core.dashboard.sections import checks, picture
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.figures import panels, views
from nlpmix_core.figures.style import Panel
from nlpmix_core.files.limits import MAX_K
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.results.result import Result
from nlpmix_core.wording import captions, legends, sentences
from nlpmix_core.wording import shares as share_wording

PICTURE_BESIDE_BARS = (3, 2)


def headline(workspace: Workspace, result: Result) -> None:
    st.header(widgets.literal(sentences.headline(result)), anchor=False)
    with st.container():
        widgets.warn([*doubts(result), *result.cluster_warnings])
        if not workspace.stale:
            _remedies(workspace, result)
        if unstable := [sweep.sentence() for sweep in checks.sweeps_found(workspace) if not sweep.steady]:
            widgets.warn(unstable)


def doubts(result: Result) -> list[str]:
    return [f"Doubtful: {reasons}.{_next_step(result)}"] if (reasons := sentences.doubts(result)) else []


def _next_step(result: Result) -> str:
    if result.clusters and any(valley.ruled_out for valley in result.clusters.valleys):
        return " Move the slider both ways before you rely on these."
    return ""


def first_screen(workspace: Workspace, portrait: Portrait) -> list[Panel]:
    """Returns the figures that it shows."""
    result = portrait.assignment.result
    counts, tree = workspace.memo(
        "counts", result.clusters, lambda: (panels.cluster_counts(result), panels.tree(result))
    )
    with st.container():
        finding = _clearest_finding(workspace, portrait)
    left, right = st.columns(PICTURE_BESIDE_BARS, gap="medium")
    with left:
        figures = picture.default(workspace, portrait)
        if views.flatters(portrait):
            st.caption(legends.FLATTERING)
    with right:
        for panel in counts:
            charts.titled(panel, "counts")
        coarser_and_finer(workspace, result)
        for title, figure in tree:
            charts.chart(figure, "tree", alt=title)
    sweeps = checks.sweeps_found(workspace)
    explanations = sentences.explanations(result, captions.stragglers_named(portrait))
    if shares := picture.shares_of(workspace, portrait):  # last, since it takes a moment
        explanations = [*filter(None, [share_wording.within_clusters(shares)]), *explanations]
    st.markdown(widgets.bullets([*explanations, *(one.sentence() for one in sweeps if one.steady)]))
    return [*figures, *finding, *counts, *tree]


def coarser_and_finer(workspace: Workspace, result: Result) -> None:
    clusters = result.clusters
    if clusters and clusters.tree and clusters.has_levels:
        hint = "Groups are often nested. Move through the tree to join or split clusters; nothing is refitted."
        limits = {"min_value": 1, "max_value": clusters.tree.most}
        key = f"count {id(clusters.tree)}"
        widgets.bound(
            st.slider, "Number of clusters", clusters.count, workspace.show_count, key=key, help=hint, **limits
        )


def _clearest_finding(workspace: Workspace, portrait: Portrait) -> list[Panel]:
    """A sentence, and the way to the page that has the rest. Returns any figure that goes with it."""
    shares = picture.shares_of(workspace, portrait)
    if shares:
        said, page, label = share_wording.summary(shares), "Shares", "See the shares by condition"
    elif len(portrait.units) > 1:
        said, page, label = captions.clearest(portrait), "Clusters", f"See what sets the {portrait.word}s apart"
    else:
        said, page, label = "", "Clusters", f"Look at the {portrait.assignment.table.row_word}s"
    with st.container(horizontal=True, vertical_alignment="center"):
        if said:
            st.markdown(widgets.literal(said), width="stretch")
        widgets.button(label, lambda: None, then=page, type="primary", icon=":material/arrow_forward:")
    return workspace.memo("share plots", shares, lambda: panels.share_plots(shares)) if shares else []


def fit_again(workspace: Workspace, changes: dict[str, object]) -> None:
    workspace.change_settings(**changes)
    workspace.start_fit()


def _remedies(workspace: Workspace, result: Result) -> None:
    settings = result.settings
    remedies: dict[str, dict[str, object]] = {}
    if result.clusters is None:
        st.info("This analysis was saved before nlpmix looked for clusters, so it shows the paper's components.")
        remedies["Find the clusters"] = {"max_k": None}
    elif result.clusters.tree is None and not settings.kind.has_trials:
        st.caption("An earlier release saved this analysis. Today's method also gives coarser and finer clusters.")
        remedies["Find the clusters again"] = {}
    elif "raise_k" in result.suggestions and settings.max_k_given:
        remedies["Use as many components as needed"] = {"max_k": None}
    elif "raise_k" in result.suggestions and settings.max_k < MAX_K:
        more = min(settings.max_k + 4, MAX_K)
        remedies[f"Try up to {more} components"] = {"max_k": more}
    for column in result.overlooked:
        remedies[f"Include “{widgets.literal(column)}”"] = {"columns": (*result.columns, column), "g": None}
    if result.clusters and result.clusters.table_doubts:
        widgets.button("See the remedy on the Data page", lambda: None, then="Data", icon=":material/arrow_back:")
    if remedies:
        with st.container(horizontal=True):
            for label, changes in remedies.items():
                widgets.button(label, fit_again, workspace, changes, key=f"remedy {label}")
