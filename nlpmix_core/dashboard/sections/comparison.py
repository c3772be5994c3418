"""The paper's analysis: how many components, by each method."""

from collections.abc import Sequence
from dataclasses import replace

import plotly.graph_objects as go
import streamlit as st

from nlpmix_core.dashboard import background, charts, widgets
from nlpmix_core.dashboard.guard import safely
from nlpmix_core.dashboard.page import link, mark_if_stale
from nlpmix_core.dashboard.sections import answer, comparison_controls, picture
from nlpmix_core.dashboard.workspace import COMPARISON, FIT, Workspace
from nlpmix_core.figures import evidence, panels, priors, views
from nlpmix_core.figures.style import Panel, legend_of
from nlpmix_core.files.exports import to_csv
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.outputs import tables
from nlpmix_core.results.result import Result
from nlpmix_core.runtime.context import Progress
from nlpmix_core.teaching.elicitation import PriorPreview
from nlpmix_core.wording import captions, full_methods, sentences

POINTS_ON_SCREEN = 400  # a browser is slow to draw more, four times over
TOP_ROW, BOTTOM_ROW = 215, 235  # pixels, so that both are on a laptop's first screen
_LAST_DRAWN = "last comparison drawn"
_MARKS = {"done": "✓", "failed": "✗", "waiting": "·"}


def in_brief(workspace: Workspace, result: Result) -> None:
    """For Results: one sentence, and the link."""
    with st.container(horizontal=True, vertical_alignment="center"):
        if result.fits:
            st.markdown(sentences.comparison_in_brief(result))
        elif (job := workspace.jobs.get(COMPARISON)) and job.state != "failed":
            _still_running(workspace)
        else:
            st.markdown("The comparison by Fúquene, Steel and Rossell's method has not been run.")
        link("Comparison", "See the comparison", ":material/arrow_forward:")


@st.fragment(run_every=1.0)
@safely
def _still_running(workspace: Workspace) -> None:
    job = workspace.jobs.get(COMPARISON)
    if job and job.active:
        st.markdown(f"The comparison by Fúquene, Steel and Rossell's method is running ({job.progress.fraction:.0%}).")
    else:
        # A redraw would close a dialog, or lose what is being typed.
        workspace.collect()
        result = workspace.analysis and workspace.analysis.result
        st.markdown(sentences.comparison_in_brief(result) if result and result.fits else "The comparison has stopped.")


def status(workspace: Workspace, result: Result) -> bool:
    """The comparison's answer, or its progress. Returns whether there is an answer to draw."""
    for purpose in (FIT, COMPARISON):
        if purpose in workspace.jobs:
            background.watch(workspace, purpose, None if _LAST_DRAWN in workspace.memos else _so_far)
            return False
    mark_if_stale(workspace)
    if workspace.stale:
        widgets.button("Compare again", workspace.start_fit, type="primary")
    elif not result.fits:
        st.markdown("It has not been run for these clusters. Models that were finished will not be fitted again.")
        widgets.button("Run the comparison", workspace.start_comparison, type="primary")
    if result.fits:
        st.markdown(widgets.literal(f"{sentences.components_answer(result)} {sentences.comparison(result)}"))
    return bool(result.fits)


def first_screen(workspace: Workspace, result: Result, stem: str) -> None:
    """Both priors and both criteria over k, the priors' densities, and each method's fit to the rows."""
    assignment = workspace.answer()
    portrait = workspace.memo("as components", assignment, lambda: Portrait(assignment, for_components=True))
    top, bottom = st.container(), st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        view, make_plane = picture.choose_view(portrait, "choices")
        downloads = st.container(width="content")

    def draw() -> tuple[list[Panel], list[Panel]]:
        """For the screen, and for paper."""
        if portrait.counts:
            return (figures := panels.choices(portrait)), figures
        plane = make_plane() or views.default(portrait)
        return panels.choices(portrait, replace(plane, most_points=POINTS_ON_SCREEN)), panels.choices(portrait, plane)

    overview = workspace.memo("probabilities", result, lambda: [*panels.probabilities(result), _prior_panel(result)])
    light, full = workspace.memo("choices", (portrait, view), draw)
    workspace.memos[_LAST_DRAWN] = None, (overview, light)
    with top:
        places = st.columns(len(overview) + portrait.counts, gap="small")
        _row(places, overview, TOP_ROW, "probabilities")
        if portrait.counts:
            with places[-1]:
                comparison_controls.default_g_table(workspace, result, TOP_ROW)
    with bottom:
        _row(st.columns(len(light), gap="small"), light, BOTTOM_ROW, "choices", legends=False)
    with downloads:
        charts.figure_downloads([*overview, *full], f"{stem}-comparison")
    st.caption(f"{legend_of(overview)} {captions.about_choices(portrait)}")


def while_refitting(workspace: Workspace) -> None:
    """The last figures stay, faded, so that the page does not jump and the change can be seen."""
    if _LAST_DRAWN in workspace.memos and any(job.active for job in map(workspace.jobs.get, (FIT, COMPARISON)) if job):
        overview, fits = workspace.memos[_LAST_DRAWN][1]
        st.html("<style>.st-key-refitting { opacity: .3 }</style>")
        with st.container(key="refitting"):
            _row(st.columns(len(overview), gap="small"), overview, TOP_ROW, "earlier probabilities")
            _row(st.columns(len(fits), gap="small"), fits, BOTTOM_ROW, "earlier choices", legends=False)


def explanation(workspace: Workspace, result: Result) -> None:
    said = [captions.about_components(result), sentences.components_and_clusters(result)]
    st.markdown(" ".join(filter(None, [*said, sentences.family_verdict(result)])))
    with st.container():
        widgets.warn(result.component_warnings)
        if not workspace.stale:
            _remedies(workspace, result)


def paragraph(result: Result) -> None:
    st.code(" ".join(full_methods.comparison(result, alone=True)), None, wrap_lines=True)


def every_model(result: Result, stem: str) -> None:
    _model_table(result)
    widgets.download("Model table (CSV)", lambda: to_csv(tables.flat_models(result)), f"{stem}-models.csv")
    if result.first:
        st.markdown("**The first comparison, before rescaling**")
        _model_table(result.first)


def _model_table(result: Result) -> None:
    models, flags = tables.flagged(tables.model_table(result))
    formats = {name: "%.3f" if name.startswith(("Probability", "±")) else "%.2f" for name in models.columns}
    widgets.table(models, formats, height="content")
    st.caption(f"{captions.HIGHER_IS_BETTER} Errors are one standard error.")
    widgets.footnotes(flags)


def _prior_panel(result: Result) -> Panel:
    """With the g that was used, which rescaling may have raised."""
    settings = replace(result.settings, family=result.best.model.family, g=result.prior.g)
    shown = PriorPreview(settings, result.best.mixture().means.shape[1])
    if settings.kind.has_trials:
        return f"MOM-Beta's two rates, for {'one' if shown.p > 1 else 'the'} outcome", priors.two_centres(shown, "mom")
    return "What each prior expects of two components", priors.both_separations(shown)


def _row(places: Sequence, figures: Sequence[Panel], height: int, key: str, legends: bool = True) -> None:
    for position, (place, (title, figure)) in enumerate(zip(places, figures, strict=False)):
        keyed = legends and any(trace.showlegend for trace in figure.data)
        small = go.Figure(figure).update_layout(height=height, margin={"l": 50, "r": 4, "t": 24 * keyed, "b": 40})
        small.layout.showlegend = keyed
        for axis in (small.layout.xaxis, small.layout.yaxis):
            axis.title.text = axis.title.text.partition(" (more ")[0]  # too long for so small a plot
        with place:
            charts.titled((title, small), f"{key} {position}")


def _so_far(progress: Progress) -> None:
    if isinstance(progress.partial, Result) and progress.partial.fits:
        charts.titled(("So far", evidence.probabilities(progress.partial)), "provisional")
    st.caption("  \n".join(f"{_MARKS.get(state, '▸')} {name}: {state}" for name, state in progress.models))


def _remedies(workspace: Workspace, result: Result) -> None:
    settings, remedies = result.settings, {}
    if "ties" in result.suggestions and settings.covariance != "equal":
        remedies["Give every component the same shape"] = {"covariance": "equal"}
    if "try_t" in result.suggestions:
        remedies["Compare with t components"] = {"family": "normal,t"}
    if "more_effort" in result.suggestions and (settings.effort, settings.estimator) != ("thorough", "bridge"):
        bridged = settings.estimator == "bridge"
        remedies["Run more thoroughly"] = {"effort": "thorough"} if bridged else {"estimator": "bridge"}
    if remedies:
        with st.container(horizontal=True):
            for label, changes in remedies.items():
                widgets.button(label, answer.fit_again, workspace, changes)
