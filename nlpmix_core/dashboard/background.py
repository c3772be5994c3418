"""Showing a job: its place in the queue, its progress, and what it has found so far."""

from collections.abc import Callable, Hashable
from typing import Any

import streamlit as st

from nlpmix_core.dashboard import widgets
from nlpmix_core.dashboard.guard import safely
from nlpmix_core.dashboard.jobs import QUEUE, Job, Work
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.runtime.context import Progress

Preview = Callable[[Progress], object]


def watch(workspace: Workspace, purpose: str, preview: Preview | None = None, every: float = 0.5) -> None:
    """Redraws the page when the job ends."""
    if not (job := workspace.jobs.get(purpose)):
        return
    if job.state == "failed":
        st.error(widgets.literal(job.error), icon=":material/error:")
    elif job.state == "cancelled":
        st.info("This was cancelled in another tab.")
    else:
        # A whole class asking twice a second would slow the fits that it waits for.
        every = max(every, min(QUEUE.place(job) / 2, 2))
        st.fragment(safely(_progress), run_every=every)(workspace, purpose, job, preview)


def on_request(
    workspace: Workspace, purpose: str, key: Hashable, work: Work, label: str | None, preview: Preview | None = None
) -> Any:
    """The work's value once it is done. Until then, its progress or a button; with no label it starts itself."""
    if label is None and purpose not in workspace.stopped:
        workspace.start(purpose, key, work)
    job = workspace.jobs.get(purpose)
    if job and job.key == (purpose, key):
        if job.state == "done":
            return job.value
        watch(workspace, purpose, preview)
        if job.active:
            return None
    widgets.button(label or "Compute", workspace.start, purpose, key, work, True)
    return None


def _progress(workspace: Workspace, purpose: str, job: Job, preview: Preview | None) -> None:
    if not job.active or workspace.jobs.get(purpose) is not job:
        st.rerun()
    progress, place = job.progress, QUEUE.place(job)
    message = f"Waiting for the server: you are number {place} in the queue" if place else f"{progress.message}…"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.progress(min(max(float(progress.fraction), 0.0), 1.0), message)
        widgets.button("Cancel", workspace.stop, purpose, key=f"cancel {purpose}")
    if preview:
        preview(progress)
