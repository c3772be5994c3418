"""Finding a tab's workspace, also after a reload.

Streamlit forgets a session when its page is reloaded. So each tab keeps a random token in the browser's session
storage, which no other tab or link carries, and the server keeps recent workspaces under their tokens.
"""

import logging
import threading
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from nlpmix_core.dashboard import memory
from nlpmix_core.dashboard.guard import attempt
from nlpmix_core.dashboard.tabs import Tabs
from nlpmix_core.dashboard.workspace import Workspace

TIDY_SECONDS = 2
TABS = Tabs()
_SCRIPT = Path(__file__).with_name("tab.js").read_text(encoding="utf-8")
_release_due = threading.Event()


def current() -> Workspace:
    if "workspace" not in st.session_state:
        st.session_state["workspace"] = Workspace()
    return st.session_state["workspace"]


def keep_across_reloads() -> None:
    """Once on each redraw."""
    workspace = current()
    memory.forget_old_widgets()
    worth_keeping = bool(workspace.draft or workspace.jobs)
    if worth_keeping:
        TABS.keep(workspace, _connection_check())
        _start_tidying()
    keeper = st.components.v2.component("nlpmix_tab", js=_SCRIPT)
    keeper(
        key="tab",
        data={"token": workspace.owner, "worth": worth_keeping},
        on_before_change=partial(attempt, "tab", _restore),
    )


def release_memory_soon() -> None:
    _release_due.set()


def _connection_check() -> Callable[[], bool]:
    context = get_script_run_ctx()
    if context is None or not runtime.exists():
        return lambda: True
    return partial(runtime.get_instance().is_active_session, context.session_id)


@cache
def _start_tidying() -> None:
    threading.Thread(target=_keep_tidy, name="nlpmix tabs", daemon=True).start()


def _keep_tidy() -> None:
    while True:
        due = _release_due.is_set()  # asked before the pause, by the end of which the old page is gone
        _release_due.clear()
        time.sleep(TIDY_SECONDS)
        try:
            if TABS.tidy() or due:
                memory.release()
        except Exception:  # a tab changed while it was being looked at; the next round will do
            logging.getLogger(__name__).debug("Tidying failed", exc_info=True)


def _restore() -> None:
    token = st.session_state["tab"]["before"]
    fresh = current()
    if fresh.draft or not token:
        return
    if restored := TABS.take_up(str(token), fresh.owner):
        st.session_state["workspace"] = restored
        st.session_state.pop("page", None)
    else:
        st.session_state["lost"] = True
