"""The Prior page's pictures: the two priors side by side, and what a separation looks like."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from nlpmix_core.dashboard import background, charts, live, prior_address, widgets
from nlpmix_core.dashboard.prior_address import setter
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.families.kinds import COUNTS
from nlpmix_core.figures import priors
from nlpmix_core.figures.style import Panel
from nlpmix_core.results.model import PRIOR_NAMES
from nlpmix_core.teaching import elicitation
from nlpmix_core.teaching.elicitation import PriorPreview


def introduction(shown: PriorPreview, teaching: bool) -> None:
    if shown.settings.kind is COUNTS and teaching:
        st.markdown("Counts are described as a mixture of **components**, each with its own probability of success.")
        return
    if shown.settings.kind is COUNTS:
        st.markdown(
            "Counts are described as a mixture of **components**, each with its own probability of success. The "
            "**MOM-Beta** prior (MOM is for moment) keeps those probabilities apart, so that a second component has to "
            "differ from the first. The usual, local prior does not."
        )
        return
    st.markdown(
        "Data are described as a sum of bell-shaped **components**, and each clear peak of it is a **cluster**. The "
        "**separation (κ)** of two components is the distance between their centres, in widths (standard deviations), "
        "squared: centres 3 widths apart have κ = 9. The prior says which separations to expect."
    )


def separations(shown: PriorPreview) -> None:
    panels = [(_title(shown, name), priors.separation(shown, name)) for name in PRIOR_NAMES]
    headings = [
        f"**{shown.title(name)}** (g = {shown.priors[name].g:.4g}): "
        f"two components overlap with chance **{_chance(shown.overlap(name))}**"
        for name in PRIOR_NAMES
    ]
    side_by_side(panels, "separation", headings)
    st.caption(
        "Both priors allow the same far separations. But the local prior gives close components more weight, so it is "
        "slower to rule out a spare one."
    )
    charts.figure_downloads(panels, "prior-separation")


def two_centres(shown: PriorPreview) -> None:
    if shown.settings.kind is COUNTS:
        others = " With more outcomes it does so less, since the two may differ on another." * (shown.p > 1)
        st.caption(f"One outcome's success probability in two components. MOM-Beta avoids the diagonal.{others}")
    else:
        st.subheader("Where two centres may lie", anchor=False)
        st.caption("For one column, in component widths. The non-local prior is zero where the two are the same.")
    panels = [(_title(shown, name), priors.two_centres(shown, name)) for name in PRIOR_NAMES]
    side_by_side(panels, "centres")
    charts.figure_downloads(panels, "prior-centres")


def drawn_mixtures(workspace: Workspace, shown: PriorPreview) -> None:
    st.subheader("Mixtures drawn from each prior", anchor=False)
    k = prior_address.view(workspace, "k")
    draw = prior_address.view(workspace, "draw")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        limits = {"min_value": 2, "max_value": 6}
        widgets.bound(st.number_input, "Components in each", k, setter(workspace, "k"), width=160, **limits)
        widgets.button("Draw again", setter(workspace, "draw"), (draw + 1) % 10**6)
    panels = [(shown.title(name), figure) for name, figure in priors.drawn_mixtures(shown, k, draw).items()]
    side_by_side(panels, "drawn")
    st.caption("Count the peaks: dotted curves are the components, and the solid curve is what data would show.")
    charts.figure_downloads(panels, "prior-draws")


def one_separation(workspace: Workspace, shown: PriorPreview, in_widths: bool = False) -> None:
    kappa = prior_address.view(workspace, "kappa")
    control, picture = st.columns([1, 2], gap="medium")
    with control:
        commit, limits = setter(workspace, "kappa"), {"min_value": 0.0, "step": 0.25}
        if in_widths:
            widths = round(4 * kappa**0.5) / 4
            widgets.bound(st.slider, "Widths apart", widths, lambda new: commit(new**2), max_value=4.0, **limits)
        else:
            widgets.bound(st.slider, "Separation (κ)", kappa, commit, max_value=16.0, **limits)
        st.markdown(f"The centres are {kappa**0.5:.3g} widths apart, so κ = {kappa:.3g}. {_peaks(shown, kappa)}")
    with picture:
        title = f"Two equal components at κ = {kappa:g}"
        figure = priors.pair(shown, kappa)
        live.chart(figure, "pair", title)
        charts.figure_downloads([(title, figure)], "prior-pair")


def beta_tables(workspace: Workspace, shown: PriorPreview) -> None:
    defaults = elicitation.default_g_table()
    g = shown.priors["mom"].g

    def pick() -> None:
        for row in st.session_state["default g"].selection.rows:
            prior_address.change(workspace, p=int(defaults["p"][row]), g=None)

    left, right = st.columns(2, gap="medium")
    with left:
        st.markdown("**Default g, by number of outcomes**")
        st.caption("It makes two components differ as much as under uniform priors. Tick a row to see it.")
        names = [*map(str, defaults["p"][:-1]), f"{defaults['p'].iloc[-1]} or more"]
        widgets.table(
            defaults.assign(p=names).rename(columns={"p": "Outcomes (p)"}),
            {"g": "%.2f"},
            key="default g",
            on_select=partial(widgets.attempt, "default g", pick),
            selection_mode="single-row",
            height=280,
        )
    with right:
        st.markdown(f"**The constant Cₖ, for p = {shown.p} and g = {g:.4g}**")
        st.caption("It makes the MOM-Beta prior with k components integrate to one.")
        work = partial(elicitation.constants_table, shown.p, g)
        constants = background.on_request(workspace, "constants", (shown.p, g), work, None)
        if constants is not None:
            constants = constants.set_axis(["Components (k)", "log Cₖ", "± error"], axis=1)
            widgets.table(constants, {"log Cₖ": "%.3f", "± error": "%.3f"}, height=280)


def _peaks(shown: PriorPreview, kappa: float) -> str:
    if kappa < shown.threshold:
        return "**One peak:** the components overlap."
    if kappa == shown.threshold:
        return "**One peak**, about to split."
    if shown.settings.families[0] != "normal":  # clusters are judged on Normal components
        return "**Two peaks.**"
    if elicitation.clear_valley(kappa):
        return "**Two peaks** with a clear valley: two clusters."
    return "**Two peaks**, but the valley is so shallow that they are more likely counted as one cluster."


def _chance(overlap: float) -> str:
    return f"{overlap:.1%}" if overlap >= 0.0005 else "under 0.1%"


def _title(shown: PriorPreview, name: str) -> str:
    return f"{shown.title(name)} (g = {shown.priors[name].g:.4g})"


def side_by_side(panels: Sequence[Panel], key: str, headings: Sequence[str] = ()) -> None:
    for position, column in enumerate(st.columns(len(panels), gap="medium")):
        title, figure = panels[position]
        with column:
            st.markdown(headings[position] if headings else f"**{title}**")
            live.chart(figure, f"{key}-{position}", title)
