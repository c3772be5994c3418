"""Running many independent tasks, on local threads or on a Dask cluster, with the same results either way."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

from nlpmix_core.errors import InputError
from nlpmix_core.runtime.context import Context

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
Submit = Callable[[Any], Future]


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
    with _cluster(work, scheduler) if scheduler else _threads(work, context) as (submit, at_once):
        while True:
            running |= {submit(task): task for task in islice(waiting, at_once - len(running))}
            if not running:
                return
            for future in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
                context.stop.check()
                error = future.exception()
                yield running.pop(future), error if isinstance(error, Exception) else future.result()
            context.stop.check()


@contextmanager
def _threads(work: Callable[[Any, Context], Any], context: Context) -> Iterator[tuple[Submit, int]]:
    alone = Context(1, stop=context.stop)
    with context.pool() as pool:
        yield lambda task: pool.submit(work, task, alone), context.thread_count


@contextmanager
def _cluster(work: Callable[[Any, Context], Any], scheduler: str) -> Iterator[tuple[Submit, int]]:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('A scheduler needs Dask. Install nlpmix with its extra: pip install ".[dask]".') from error
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}. Check the address, and that it runs.") from error
    with client:
        executor = client.get_executor(pure=False)
        yield lambda task: executor.submit(_on_a_worker, work, task), 2 * max(sum(client.nthreads().values()), 1)


def _on_a_worker(work: Callable[[Task, Context], Outcome], task: Task) -> Outcome:
    return work(task, Context(1))
