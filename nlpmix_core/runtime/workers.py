"""Running many independent tasks, on local threads or on a Dask cluster, with the same results either way."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any, Protocol, TypeVar

from nlpmix_core.runtime.context import Context
from nlpmix_core.runtime.remote import dask_workers

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


class Workers(Protocol):
    def submit(self, work: Callable[[Any, Context], Any], task: Any) -> Future: ...

    def outcome(self, future: Future) -> Any:
        """A finished task's value, or its error."""

    def capacity(self) -> int:
        """How many tasks to have under way. Raises WorkersLost if none can ever finish."""


def run_all(
    work: Callable[[Task, Context], Outcome],
    tasks: Iterable[Task],
    context: Context,
    scheduler: str | None = None,
) -> Iterator[tuple[Task, Outcome | Exception]]:
    """Each task with its outcome or its error, as they finish.

    Tasks are taken from `tasks` only as workers come free, and carry all that they need: workers share no disk.
    """
    waiting = iter(tasks)
    running: dict[Future, Task] = {}
    workers: Workers
    with dask_workers(scheduler, context) if scheduler else _threads(context) as workers:
        while True:
            room = max(workers.capacity() - len(running), 0)
            running |= {workers.submit(work, task): task for task in islice(waiting, room)}
            if not running:
                return
            for future in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
                context.stop.check()
                yield running.pop(future), workers.outcome(future)
            context.stop.check()


class _Threads:
    def __init__(self, pool: Executor, context: Context) -> None:
        self._pool = pool
        self._context = context

    def submit(self, work: Callable[[Any, Context], Any], task: Any) -> Future:
        return self._pool.submit(work, task, Context(1, stop=self._context.stop))

    def outcome(self, future: Future) -> Any:
        error = future.exception()
        return error if isinstance(error, Exception) else future.result()

    def capacity(self) -> int:
        return self._context.thread_count


@contextmanager
def _threads(context: Context) -> Iterator[Workers]:
    with context.pool() as pool:
        yield _Threads(pool, context)
