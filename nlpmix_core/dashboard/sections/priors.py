"""The Prior page: its controls, the two priors side by side, and the lesson."""

from functools import partial
from typing import Any

import streamlit as st

from nlpmix_core.analysis.fitting.problem import PRIOR_NAMES
from nlpmix_core.analysis.result import METHOD_TITLES
from nlpmix_core.analysis.sentences import PENALTY_TITLES
from nlpmix_core.dashboard import background, prior_address, widgets
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.families.registry import FAMILIES
from nlpmix_core.figures import priors
from nlpmix_core.teaching import elicitation, lesson
from nlpmix_core.teaching.elicitation import Elicited

SLIDER = (0.005, 0.5)


def controls(workspace: Workspace, shown: Elicited) -> None:
    settings, g = shown.settings, shown.priors["mom"].g
    kind, columns, slider, dispersion = st.columns([2, 1.5, 4, 1.7], gap="medium")
    with kind:
        titles = {name: family.title for name, family in FAMILIES.items()}
        widgets.menu("Kind of group", titles, settings.families[0], _setter(workspace, "family"))
    with columns:
        label, most = "Outcomes (p)" if settings.counted else "Columns (p)", prior_address.most_columns(settings)
        widgets.bound(st.number_input, label, shown.p, _setter(workspace, "p"), min_value=1, max_value=most)
    if not settings.counted:
        with slider:
            widgets.bound(
                st.slider,
                f"Chance that two groups overlap, P(κ < {shown.threshold:.3g})",
                round(min(max(shown.overlap("mom"), SLIDER[0]), SLIDER[1]), 3),
                lambda overlap: prior_address.change(workspace, overlap=round(overlap, 3), g=None),
                min_value=SLIDER[0],
                max_value=SLIDER[1],
                step=0.005,
                format="%.3f",
                key="overlap",
                help="Groups overlap when they are so close that together they show a single peak. 0.05 is usual.",
            )
    with slider if settings.counted else dispersion:
        hint = (
            "How near a half the probabilities lie."
            if settings.counted
            else "How far the centres spread. It is tied to the slider."
        )
        widgets.bound(
            st.number_input,
            "Dispersion (g)",
            float(f"{g:.4g}"),
            _setter(workspace, "g"),
            step=0.1,
            format="%.4g",
            help=hint,
            width=200,
        )


def advanced(workspace: Workspace, shown: Elicited) -> None:
    settings = shown.settings
    with st.expander("Advanced"), st.container(horizontal=True):
        q = None if settings.q == "parameters" else settings.q
        hint = "A larger q expects groups of more even size. Empty it to use the number of parameters in a group."
        number = {"step": 0.5, "format": "%g", "width": 200}
        widgets.bound(
            widgets.optional_number,
            "Evenness of sizes (q)",
            q,
            lambda value: prior_address.change(workspace, q="parameters" if value is None else value),
            placeholder="Parameters",
            help=hint,
            **number,
        )
        if settings.counted:
            return
        hint = "How wide a group is expected to be, in standard deviations of the columns. Smaller finds more groups."
        widgets.bound(
            st.number_input,
            "Spread",
            settings.spread,
            _setter(workspace, "spread"),
            help=hint,
            **number | {"step": 0.1},
        )
        widgets.menu("Penalty", PENALTY_TITLES, settings.penalty, _setter(workspace, "penalty"), width=160)
        widgets.menu(
            "Preset",
            {None: "None", "mombf": "mombf (the R package)"},
            settings.preset,
            _setter(workspace, "preset"),
            width=220,
        )
        if settings.family == "t":
            widgets.bound(st.number_input, "Degrees of freedom", shown.dof, _setter(workspace, "dof"), **number)


def separations(shown: Elicited) -> None:
    for column, name in zip(st.columns(2, gap="medium"), PRIOR_NAMES, strict=True):
        with column:
            st.markdown(
                f"**{METHOD_TITLES[name]}** (g = {shown.priors[name].g:.4g}): "
                f"two groups overlap with chance **{shown.overlap(name):.1%}**"
            )
            widgets.chart(priors.separation(shown, name), f"separation {name}")
    st.caption(
        "Both priors allow the same far separations. But the local prior also expects groups that lie on top of each "
        "other, so a spare group costs it little and it overcounts."
    )


def two_centres(shown: Elicited) -> None:
    if shown.settings.counted:
        others = " With more outcomes it does so less, since two groups may differ on another." * (shown.p > 1)
        st.caption(f"One outcome's success probability in two groups. The non-local prior avoids the diagonal.{others}")
    else:
        st.subheader("Where two centres may lie", anchor=False)
        st.caption("For one column, in group widths. The non-local prior is zero where the two groups are the same.")
    titles = {name: f"{METHOD_TITLES[name]} (g = {shown.priors[name].g:.4g})" for name in PRIOR_NAMES}
    widgets.panel_grid([(title, priors.two_centres(shown, name)) for name, title in titles.items()], "centres")


def drawn_mixtures(workspace: Workspace, shown: Elicited) -> None:
    st.subheader("Mixtures drawn from each prior", anchor=False)
    k, draw = (prior_address.view(workspace, name) for name in ("k", "draw"))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        widgets.bound(
            st.number_input, "Groups in each", k, _setter(workspace, "k"), min_value=2, max_value=6, width=160
        )
        widgets.button("Draw again", _setter(workspace, "draw"), (draw + 1) % 10**6)
    widgets.panel_grid(
        [(METHOD_TITLES[name], priors.drawn_mixtures(shown, name, k, draw)) for name in PRIOR_NAMES], "drawn"
    )
    st.caption("Count the peaks: dotted curves are the groups, and the solid curve is what data would show.")


def one_separation(workspace: Workspace, shown: Elicited) -> None:
    st.subheader("What a separation looks like", anchor=False)
    kappa = prior_address.view(workspace, "kappa")
    control, figure = st.columns([1, 2], gap="medium")
    with control:
        limits = {"min_value": 0.0, "max_value": 16.0, "step": 0.25}
        widgets.bound(st.slider, "Separation (κ)", kappa, _setter(workspace, "kappa"), **limits)
        gap = kappa - shown.threshold
        peaks = "**Two peaks.**" if gap > 0 else "**One peak**, about to split." if gap == 0 else "**One peak.**"
        st.markdown(
            f"{peaks} κ is the squared distance between the centres, in group widths. "
            f"A second peak appears past {shown.threshold:.3g}."
        )
    with figure:
        widgets.chart(priors.pair(shown, kappa), "pair")


def beta_tables(workspace: Workspace, shown: Elicited) -> None:
    defaults, g = elicitation.default_g_table(), shown.priors["mom"].g

    def pick() -> None:
        for row in st.session_state["default g"].selection.rows:
            prior_address.change(workspace, p=int(defaults["p"][row]), g=None)

    left, right = st.columns(2, gap="medium")
    with left:
        st.markdown("**Default g, by number of outcomes**")
        st.caption("It makes two groups differ as much as under uniform priors. Tick a row to see it.")
        names = [*map(str, defaults["p"][:-1]), f"{defaults['p'].iloc[-1]} or more"]
        widgets.table(
            defaults.assign(p=names).rename(columns={"p": "Outcomes (p)"}),
            {"g": "%.2f"},
            key="default g",
            on_select=pick,
            selection_mode="single-row",
            height=280,
        )
    with right:
        st.markdown(f"**The constant Cₖ, for p = {shown.p} and g = {g:.4g}**")
        st.caption("It makes the prior with k groups integrate to one.")
        work = partial(elicitation.constants_table, shown.p, g)
        constants = background.on_request(workspace, "constants", (shown.p, g), work, None)
        if constants is not None:
            constants = constants.set_axis(["Groups (k)", "log Cₖ", "± error"], axis=1)
            widgets.table(constants, {"log Cₖ": "%.3f", "± error": "%.3f"}, height=280)


def guided_lesson(workspace: Workspace, shown: Elicited) -> None:
    st.subheader("Lesson: how to choose g", anchor=False)
    opened = bool(prior_address.view(workspace, "lesson"))
    widgets.bound(
        st.toggle, "Show the four questions", opened, lambda on: prior_address.change(workspace, lesson=int(on))
    )
    for number, question in enumerate(lesson.questions(shown) if opened else (), 1):
        given = st.radio(
            f"**{number}.** {question.text}",
            question.options,
            None,
            horizontal=True,
            key=f"question {number} {question.options}",
        )
        if given == question.answer:
            st.success(f"Right. {question.why}")
        elif given:
            st.info(f"Not quite: the answer is “{question.answer}”. {question.why}")


def _setter(workspace: Workspace, name: str) -> Any:
    return lambda value: prior_address.change(workspace, **{name: value})
