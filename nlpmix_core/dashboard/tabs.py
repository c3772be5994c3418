"""The workspace of each browser tab, kept so that a reload finds it again, and let go a while after it closes."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from nlpmix_core.dashboard.workspace import Workspace

RELOAD_SECONDS = 10  # a tab that is back within this was only reloading
KEPT_SECONDS, KEPT_BYTES, KEPT_WORKSPACES = 4 * 3600, 1_000_000_000, 200


@dataclass(eq=False)
class _Tab:
    workspace: Workspace
    is_open: Callable[[], bool]
    last_open: float
    copied: bool = False  # another tab has taken up its work


class Tabs:
    """The limits are on closed tabs alone: forgetting an open one would free nothing."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._tabs: dict[str, _Tab] = {}
        self._lock = threading.Lock()

    def keep(self, workspace: Workspace, is_open: Callable[[], bool]) -> None:
        """Called whenever the tab is drawn."""
        with self._lock:
            self._tabs[workspace.owner] = _Tab(workspace, is_open, self._clock())
            workspace.resume()

    def take_up(self, token: str, owner: str) -> Workspace | None:
        """As a copy, since a duplicated tab brings the same token and must not disturb the first."""
        with self._lock:
            tab = self._tabs.get(token)
            if tab is None:
                return None
            copy = tab.workspace.copy_for(owner)
            tab.copied = True
            if not tab.is_open():
                tab.workspace.suspend()
                del self._tabs[token]
            return copy

    def tidy(self) -> bool:
        """Closed tabs give up their jobs. Returns whether any workspace was forgotten."""
        with self._lock:
            now = self._clock()
            for tab in self._tabs.values():
                if tab.is_open():
                    tab.last_open = now
            closed = [tab for tab in self._tabs.values() if now - tab.last_open > RELOAD_SECONDS]
            for tab in closed:
                tab.workspace.suspend()
            forgotten = set(closed) - set(_worth_keeping(closed, now))
            for tab in forgotten:
                del self._tabs[tab.workspace.owner]
            return bool(forgotten)


def _worth_keeping(closed: list[_Tab], now: float) -> list[_Tab]:
    """When memory is short the largest go first, so that one great table cannot push out a whole class's work."""
    recent = [tab for tab in closed if not tab.copied and now - tab.last_open < KEPT_SECONDS]
    recent.sort(key=lambda tab: tab.last_open, reverse=True)
    kept = sorted(recent[:KEPT_WORKSPACES], key=lambda tab: tab.workspace.size())
    total = sum(tab.workspace.size() for tab in kept)
    while total > KEPT_BYTES and len(kept) > 1:
        total -= kept.pop().workspace.size()
    return kept
