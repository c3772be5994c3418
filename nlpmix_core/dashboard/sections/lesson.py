"""The lesson: the Prior page's own controls and pictures, in steps, each with its questions."""

from functools import partial

import streamlit as st

from nlpmix_core.dashboard import charts, live, prior_address, widgets
from nlpmix_core.dashboard.sections import exercise, prior_controls, priors
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.figures.priors import chance_of_two, imitation
from nlpmix_core.figures.style import legend_of
from nlpmix_core.teaching import learning, lesson, shapes
from nlpmix_core.teaching.elicitation import PriorPreview
from nlpmix_core.words import counted, percent

QUOTED_ROWS = 100


def on_measurements(workspace: Workspace, shown: PriorPreview) -> None:
    """Each step asks first, and then gives the means to check."""
    second_peak, stricter, local, more_columns = lesson.questions(shown)
    st.subheader("Step 1. When do two components look like two?", anchor=False)
    _ask(second_peak)
    priors.one_separation(workspace, shown, in_widths=True)
    st.subheader("Step 2. Say how rarely they should overlap", anchor=False)
    st.markdown(
        "A **prior** is what you assume before seeing the data. Two equal components **overlap** when together they "
        "show one peak. A **non-local** prior keeps components apart; the usual, **local** one does not. Both have a "
        "**dispersion (g)**, which says how far the centres spread. Answer first, and then check with the controls."
    )
    for question in (stricter, local, more_columns):
        _ask(question)
    prior_controls.controls(workspace, shown)
    priors.separations(shown)
    st.subheader("Step 3. What the prior does to an answer", anchor=False)
    _learn(workspace, shown, f"{learning.CLOSE_WIDTHS:g} widths apart")
    st.subheader("Step 4. Data with a long tail", anchor=False)
    answered = _ask(lesson.last_question(shown))
    _imitate(workspace, shapes.skewed(prior_address.view(workspace, "parts")), answered)
    st.subheader("Step 5. Exercise: elicit a prior from an expert", anchor=False)
    exercise.show(workspace)


def on_counts(workspace: Workspace, shown: PriorPreview) -> None:
    st.subheader("Step 1. A prior for rates of success", anchor=False)
    st.markdown(
        "An **outcome** is one thing that is counted, such as seeds that germinate. **MOM-Beta** multiplies a "
        "Beta(g/2, g/2) prior on each probability by the squared distance between two components; g is its "
        "**dispersion**. Answer first, and then check with the controls."
    )
    for question in lesson.questions(shown):
        _ask(question)
    prior_controls.controls(workspace, shown)
    priors.two_centres(shown)
    st.subheader("Step 2. What the prior does to an answer", anchor=False)
    _learn(workspace, shown, f"with rates {learning.CLOSE_RATES:g} apart")
    st.subheader("Step 3. Counts that vary more than expected", anchor=False)
    answered = _ask(lesson.last_question(shown))
    _imitate(workspace, shapes.varying_rate(prior_address.view(workspace, "parts")), answered)


def _learn(workspace: Workspace, shown: PriorPreview, apart: str) -> None:
    _ask(lesson.price_question(shown))
    found = learning.learning(shown)
    local, non_local = (found.if_one[name][learning.ROWS.index(QUOTED_ROWS)] for name in ("local", "mom"))
    st.markdown(
        "Take a single column. Has it one component or two? Each prior starts from even odds, and sees more and more "
        f"rows. After {QUOTED_ROWS} rows that really come from one, the local prior gives two a probability of "
        f"**{percent(local)}**, and the non-local prior **{percent(non_local)}**."
        + " Set to expect such close components, it has lost its advantage."
        * bool(non_local > 0.8 * local)
    )
    with st.container(width=420):
        prior_controls.closeness(shown, partial(prior_address.change, workspace), "again")
    panels = [
        ("The truth is one component: lower is better", chance_of_two(shown, found.if_one)),
        (f"The truth is two, {apart}: higher is better", chance_of_two(shown, found.if_two)),
    ]
    priors.side_by_side(panels, "learning")
    st.caption(legend_of(panels))
    charts.figure_downloads(panels, "prior-learning")


def _imitate(workspace: Workspace, found: shapes.Imitation, answered: bool) -> None:
    k = found.mixture.k
    control, picture = st.columns([1, 2], gap="medium")
    with control:
        commit = prior_address.setter(workspace, "parts")
        widgets.bound(st.slider, "Components to fit", k, commit, min_value=1, max_value=shapes.MOST_COMPONENTS)
        peaks = "one peak" if found.peaks == 1 else f"{found.peaks} peaks"
        said = f"The best fit misses **{found.missed:.0%}** of the area under the curve"
        st.markdown(f"{said}, and has **{peaks}**." if answered else f"{said}.")
    with picture:
        title = f"One cluster, fitted with {counted(k, 'component')}"
        figure = imitation(found)
        live.chart(figure, "imitation", title)
        charts.figure_downloads([(title, figure)], "one-cluster")


def _ask(question: lesson.Question) -> bool:
    """Returns whether it has been answered."""
    with st.container(border=True):
        key = f"question {question.text} {question.options}"
        look = {"index": None, "horizontal": True, "key": key}
        given = widgets.choice(st.radio, f"**{question.text}**", None, options=question.options, **look)
        if given == question.answer:
            st.success(f"Right. {question.why}")
        elif given:
            st.info(f"Not quite: the answer is “{question.answer}”. {question.why}")
    return given is not None
