"""The frame around every page. A cold link skips the home page, so each page sets everything up itself."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import streamlit as st

from nlpmix_core.comparison import warmup
from nlpmix_core.dashboard import prior_address, session, widgets
from nlpmix_core.dashboard.guard import guarded, safely
from nlpmix_core.dashboard.workspace import FIT, Workspace, own_analysis
from nlpmix_core.locations import ICON

# A page's address comes from its file's name, less the number.
PAGES = {
    "Home": "app.py",
    "Data": "pages/1_Data.py",
    "Results": "pages/3_Results.py",
    "Clusters": "pages/4_Clusters.py",
    "Shares": "pages/8_Shares.py",
    "Checks": "pages/5_Checks.py",
    "Comparison": "pages/7_Comparison.py",
    "Prior": "pages/2_Prior.py",
    "Simulate": "pages/6_Simulate.py",
}
_STYLE = """<style>
[data-testid="stMainBlockContainer"] { padding-top: 4rem; max-width: 82rem }
@media (min-width: 900px) {
  [data-testid="stMainBlockContainer"] { padding: 1.2rem 3rem 5rem }
  [data-testid="stHeader"] { left: auto; width: 3rem; background: none }
  [data-testid="stStatusWidget"] { display: none }
}
.st-key-navigation { border-bottom: 1px solid rgba(128, 128, 128, .3); padding-bottom: .4rem }
.st-key-unseen, :has(> .st-key-unseen) { display: none }
[data-testid="stMain"] h1 { font-size: 1.9rem; padding: .2rem 0 .5rem; overflow-wrap: anywhere }
[data-testid="stMain"] h2 { font-size: 1.4rem }
[data-testid="stMain"] h3 { font-size: 1.15rem }
[data-testid="stCaptionContainer"] { opacity: .8 }
</style>"""


class _NothingToShow(Exception):
    pass


@contextmanager
def page(name: str) -> Iterator[Workspace]:
    """No failure in here, or in the page itself, reaches the user as a traceback."""
    st.set_page_config(f"{name} · nlpmix" if name != "Home" else "nlpmix", str(ICON), "wide")
    st.html(_STYLE)
    workspace = session.current()
    navigation = st.container(key="navigation", horizontal=True, gap="xsmall", vertical_alignment="center")
    unseen, failures, body = st.container(key="unseen"), st.empty(), st.container()
    with guarded(failures), unseen:
        warmup.begin("normal")
        workspace.collect()
        if destination := st.session_state.pop("next page", None):
            st.switch_page(PAGES[destination])
        session.keep_across_reloads()
        if arrived := st.session_state.get("page") != name:
            st.session_state[widgets.ARRIVING] = True
        if name == "Prior":
            prior_address.read(workspace, arrived=arrived)
        st.session_state["page"] = name
    with guarded(failures), navigation:
        _menu(workspace, name)
    with guarded(body), suppress(_NothingToShow), body:
        if st.session_state.pop("lost", False):
            st.info(
                "The work that was in this tab is no longer on the server. Load the data or a saved analysis again."
            )
        yield workspace
    st.session_state[widgets.ARRIVING] = False


def _menu(workspace: Workspace, name: str) -> None:
    for title in PAGES:
        if title != "Shares" or name == title or (workspace.draft and workspace.draft.design):
            link(title, f"**{title}**" if title == name else title)
    if name not in ("Results", "Comparison") and FIT in workspace.jobs:
        _fit_status(workspace)
    _earlier_work(workspace)


def link(name: str, label: str, icon: str | None = None) -> None:
    address = prior_address.of(session.current()) if name == "Prior" else None
    st.page_link(PAGES[name], label=label, icon=icon, query_params=address)


def dead_end(message: str, name: str, label: str) -> Exception:
    """To raise from a page that has nothing to show yet, once this has said what to do."""
    st.info(message)
    link(name, label, ":material/arrow_forward:")
    return _NothingToShow()


def no_data() -> Exception:
    return dead_end("No data are loaded yet.", "Home", "Upload a file or pick an example")


def no_result(workspace: Workspace) -> Exception:
    if not workspace.draft:
        return no_data()
    if FIT in workspace.jobs:
        return dead_end("There is no result yet.", "Results", "See how the analysis is getting on")
    st.info("These data have not been analysed yet.")
    widgets.button("Find the clusters", workspace.start_fit, then="Results", type="primary", key="run from here")
    return _NothingToShow()


def mark_if_stale(workspace: Workspace) -> None:
    if not (workspace.stale and workspace.analysis and workspace.draft):
        return
    fitted = workspace.analysis.draft.table
    if fitted.digest == workspace.draft.table.digest:
        what = "the settings have changed since this result was computed"
    else:
        what = f"this result is for {fitted.title}, not for the data now loaded"
    remedy = (
        "A new one is on its way."
        if workspace.fitting and FIT in workspace.jobs
        else "Find the clusters again to update it."
    )
    st.warning(f"**Out of date:** {widgets.literal(what)}. {remedy}", icon=":material/history:")


def _earlier_work(workspace: Workspace) -> None:
    """What loading other data replaced."""
    if not workspace.earlier:
        return
    st.space("stretch")
    with st.popover("Earlier work", icon=":material/undo:", type="tertiary"):
        for position, (draft, analysis) in enumerate(workspace.earlier):
            fitted = own_analysis(draft, analysis) is not None
            label = f"Go back to {'the earlier result for ' * fitted}{widgets.literal(draft.table.title)}"
            widgets.button(label, workspace.go_back, position, key=f"earlier {position}", type="tertiary")


@st.fragment(run_every=1.0)
@safely
def _fit_status(workspace: Workspace) -> None:
    job = workspace.jobs.get(FIT)
    if job and job.state == "done":
        st.rerun()
    if job:
        st.caption(
            f"Finding the clusters… {job.progress.fraction:.0%}" if job.active else "The analysis stopped: see Results."
        )
