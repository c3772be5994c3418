"""Finding a tab's workspace, also after a reload.

Streamlit forgets a session when its page is reloaded. So each tab keeps a random token in the browser's session
storage, which no other tab or link carries, and the server keeps recent workspaces under their tokens.
"""

import threading
import time
from collections import OrderedDict
from dataclasses import replace

import streamlit as st

from nlpmix_core.dashboard.jobs import QUEUE
from nlpmix_core.dashboard.workspace import Workspace

KEPT_SECONDS, KEPT_BYTES, KEPT_WORKSPACES = 4 * 3600, 1_000_000_000, 200
_SCRIPT = """
export default function ({ data, setTriggerValue }) {
  try {
    const before = JSON.parse(sessionStorage.getItem("nlpmix") || "null");
    if (before && before.token !== data.token && before.worth) setTriggerValue("before", before.token);
    sessionStorage.setItem("nlpmix", JSON.stringify(data));
  } catch (storageIsOff) {}
}
"""
_recent: OrderedDict[str, tuple[float, Workspace]] = OrderedDict()
_lock = threading.Lock()


def current() -> Workspace:
    if "workspace" not in st.session_state:
        st.session_state["workspace"] = Workspace()
    return st.session_state["workspace"]


def keep_across_reloads() -> None:
    workspace = current()
    worth_keeping = bool(workspace.draft or workspace.jobs)
    if worth_keeping:
        _keep(workspace)
    keeper = st.components.v2.component("nlpmix_tab", js=_SCRIPT)
    keeper(key="tab", data={"token": workspace.owner, "worth": worth_keeping}, on_before_change=_restore)


def _keep(workspace: Workspace) -> None:
    with _lock:
        _recent[workspace.owner] = time.monotonic(), workspace
        _recent.move_to_end(workspace.owner)
        while len(_recent) > 1 and (
            len(_recent) > KEPT_WORKSPACES
            or next(iter(_recent.values()))[0] < time.monotonic() - KEPT_SECONDS
            or sum(kept.size() for _, kept in _recent.values()) > KEPT_BYTES
        ):
            _recent.popitem(last=False)


def _restore() -> None:
    """As a copy, since a duplicated tab brings the same token and must not disturb the first."""
    token, fresh = st.session_state["tab"]["before"], current()
    with _lock:
        _, old = _recent.pop(str(token), (0, None))
    if fresh.draft or not token:
        return
    if old is None:
        st.session_state["lost"] = True
        return
    copies: dict = {name: dict(getattr(old, name)) for name in ("jobs", "stopped", "choices", "memos")}
    st.session_state["workspace"] = replace(old, owner=fresh.owner, **copies)
    st.session_state.pop("page", None)
    for job in old.jobs.values():
        QUEUE.hand_over(job, old.owner, fresh.owner)
