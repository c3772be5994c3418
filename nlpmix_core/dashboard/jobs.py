"""Background work for every user of one server.

A few jobs run at once. The rest wait, first come first served, except that a user with nothing running goes ahead of
one who has. A long job that takes turns gives up its place every few seconds. Identical requests share one job.
"""

import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Literal

from nlpmix_core.errors import Cancelled, InputError, explain
from nlpmix_core.runtime.cache import FitCache
from nlpmix_core.runtime.context import Context, Progress, core_count
from nlpmix_core.runtime.stop import Stop

Work = Callable[[Context], Any]
MOST_WAITING, MOST_REMEMBERED = 200, 32
logger = logging.getLogger(__name__)


@dataclass(eq=False)
class Job:
    key: Hashable
    owners: set[str]
    state: Literal["waiting", "running", "done", "failed", "cancelled"] = "waiting"
    progress: Progress = field(default_factory=lambda: Progress("Starting"))
    value: Any = None
    error: str = ""
    stop: Stop = field(default_factory=Stop)

    @property
    def active(self) -> bool:
        return self.state in ("waiting", "running")


class JobQueue:
    def __init__(self, slots: int | None = None, turn_seconds: float = 3.0) -> None:
        self._slots, self._turn_seconds = slots or max(2, core_count() // 2), turn_seconds
        self._cache = FitCache()
        self._changed = threading.Condition()
        self._waiting: list[Job] = []
        self._running: list[Job] = []
        self._remembered: OrderedDict[Hashable, Job] = OrderedDict()

    def submit(self, owner: str, key: Hashable, work: Work, takes_turns: bool = False, remember: bool = False) -> Job:
        """`remember` keeps the finished job for whoever asks next, so its value should be small."""
        with self._changed:
            for job in (*self._running, *self._waiting, *self._remembered.values()):
                if job.key == key and not job.stop.requested:
                    job.owners.add(owner)
                    return job
            if len(self._waiting) >= MOST_WAITING:
                raise InputError("The server has too much work waiting. Try again in a minute.")
            job = Job(key, {owner})
            self._waiting.append(job)
        threading.Thread(target=self._run, args=(job, work, takes_turns, remember), daemon=True).start()
        return job

    def leave(self, owner: str, job: Job) -> None:
        """The job stops when nobody else wants it."""
        with self._changed:
            job.owners.discard(owner)
            if job.active and not job.owners:
                job.stop.request()
                self._changed.notify_all()

    def join(self, owner: str, job: Job) -> None:
        with self._changed:
            job.owners.add(owner)

    def place(self, job: Job) -> int:
        """From 1; 0 if it is not waiting."""
        with self._changed:
            return self._in_turn().index(job) + 1 if job in self._waiting else 0

    def _in_turn(self) -> list[Job]:
        busy = {owner for job in self._running for owner in job.owners}
        return sorted(self._waiting, key=lambda job: job.owners <= busy)

    def _await_slot(self, job: Job) -> float:
        with self._changed:
            self._changed.wait_for(
                lambda: job.stop.requested or (len(self._running) < self._slots and self._in_turn()[0] is job)
            )
            job.stop.check()
            self._move(job, self._running)
        return time.monotonic()

    def _move(self, job: Job, to: list[Job] | None) -> None:
        with self._changed:
            for place in (self._waiting, self._running):
                if job in place:
                    place.remove(job)
            if to is not None:
                to.append(job)
                job.state = "running" if to is self._running else "waiting"
            self._changed.notify_all()

    def _run(self, job: Job, work: Work, takes_turns: bool, remember: bool) -> None:
        since = 0.0

        def report(progress: Progress) -> None:
            nonlocal since
            job.progress = progress
            if takes_turns and self._waiting and time.monotonic() > since + self._turn_seconds:
                self._move(job, self._waiting)
                since = self._await_slot(job)

        try:
            since = self._await_slot(job)
            job.value = work(Context(cache=self._cache, report=report, stop=job.stop))
            job.state = "done"
        except Cancelled:
            job.state = "cancelled"
        except Exception as error:
            if not isinstance(error, InputError):
                logger.exception("A job failed")
            job.error, job.state = explain(error), "failed"
        finally:
            with self._changed:
                self._move(job, None)
                if remember and job.state == "done":
                    self._remembered[job.key] = job
                    if len(self._remembered) > MOST_REMEMBERED:
                        self._remembered.popitem(last=False)


QUEUE = JobQueue()
