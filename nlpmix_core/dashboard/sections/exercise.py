"""The lesson's exercise: elicit a prior from an expert, and then see what it does to her data."""

from dataclasses import replace

import streamlit as st

from nlpmix_core.dashboard import charts, live, widgets
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.figures import priors
from nlpmix_core.teaching import exercise
from nlpmix_core.teaching.exercise import Belief
from nlpmix_core.words import percent


def show(workspace: Workspace) -> None:
    st.markdown(exercise.STUDY)
    controls, picture = st.columns(2, gap="medium")
    with controls:
        st.markdown("**Set both sliders to what she believes.**")
        gaps = {"min_value": 0.5, "max_value": 8.0, "step": 0.5, "format": "%g cm"}
        gap = widgets.choice(st.slider, "Two years are seldom closer than", 2.0, **gaps)
        lakes = widgets.choice(st.slider, "Out of 100 lakes, that happens in", 25, min_value=1, max_value=50)
        belief = Belief(gap, lakes)
        st.markdown(
            f"That is P(κ < {belief.kappa:.3g}) = {lakes}%, which gives g = {belief.prior.priors['mom'].g:.3g}."
        )
        revealed = widgets.choice(st.toggle, "That is my prior: show me her trout", False)
    figures = [("What your prior expects", priors.believed_gaps(belief))]
    with picture:
        live.chart(figures[0][1], "believed-gaps", figures[0][0])
    if revealed:
        figures.append(("Her trout (simulated)", priors.trout()))
        words, picture = st.columns(2, gap="medium")
        with words:
            _outcome(workspace, belief)
        with picture:
            live.chart(figures[1][1], "trout", figures[1][0])
    charts.figure_downloads(figures, "exercise")


def _outcome(workspace: Workspace, belief: Belief) -> None:
    if belief.is_the_experts:
        st.success("Your prior says what she said.")
    else:
        st.info("This is not quite what she said. Read her last sentence again, or carry on to see what it does.")
    ours, local = (belief.chance_of_two(name) for name in ("mom", "local"))
    st.markdown(
        f"From even odds, the probability of two years is now **{percent(ours)}** under your prior, and "
        f"**{percent(local)}** under the local one. Move the sliders, and see the answer follow."
    )
    if belief.is_the_experts:
        st.markdown(
            f"These trout were in fact simulated from two years only {exercise.TRUE_GAP_CM:g} cm apart. A prior that "
            "calls such a gap rare needs more fish to believe in it."
        )
    st.caption(
        "This takes her standard deviation as known, and the two years as equally common. The paper's comparison must "
        "learn both, so it finds much less evidence of two. It states your prior as "
        f"P(κ < 4) = {belief.prior.overlap('mom'):.1%}."
    )

    def analyse() -> None:
        workspace.load(exercise.table(), replace(belief.prior.settings, max_k=3))
        workspace.start_fit()

    widgets.button("Run the paper's comparison on them, with this prior", analyse, then="Comparison")
