"""The workers of a Dask cluster, watched so that a cluster that cannot work is reported and not waited for."""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from nlpmix_core.errors import InputError
from nlpmix_core.runtime.context import Context, Progress

SECONDS_TO_ANSWER, SECONDS_WITHOUT_WORKERS = 10, 30


class WorkersLost(InputError):
    """No further task can be run."""


class DaskWorkers:
    def __init__(self, client: Any, address: str, context: Context) -> None:
        self._client = client
        self._address = address
        self._context = context
        self._remote: dict[Future, Any] = {}
        self._empty_since: float | None = None

    def submit(self, work: Callable[[Any, Context], Any], task: Any) -> Future:
        with self._connected():
            remote = self._client.submit(_on_a_worker, work, task, pure=False)
        ended: Future = Future()
        remote.add_done_callback(lambda _: ended.set_result(None))
        self._remote[ended] = remote
        return ended

    def outcome(self, future: Future) -> Any:
        try:
            return self._remote.pop(future).result()
        except Exception as error:
            self._thread_count()  # the fault may be the scheduler's, and not the task's
            return error

    def capacity(self) -> int:
        """Tasks are sent even with no worker, since some clusters start workers only when there is work."""
        threads = self._thread_count()
        if threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            wait = f"Waiting up to {SECONDS_WITHOUT_WORKERS} seconds for one"
            self._context.tell(Progress(f"The Dask scheduler at {self._address} has no workers. {wait}"))
        elif time.monotonic() > self._empty_since + SECONDS_WITHOUT_WORKERS:
            raise WorkersLost(
                f"The Dask scheduler at {self._address} has no workers. "
                f"Start some with “dask worker {self._address}”, and run the command again."
            )
        return 2 * max(threads, 1)

    def _thread_count(self) -> int:
        with self._connected():
            if self._client.status != "running":
                raise ConnectionError(self._client.status)
            threads = self._client.sync(self._client.scheduler.ncores, callback_timeout=6 * SECONDS_TO_ANSWER)
        return sum(threads.values())

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError):
                raise
            raise WorkersLost(
                f"The Dask scheduler at {self._address} stopped answering. Start it again, and run the command again."
            ) from error


@contextmanager
def dask_workers(address: str, context: Context) -> Iterator[DaskWorkers]:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('A scheduler needs Dask. Install nlpmix with its extra: pip install ".[dask]".') from error
    with _without_dask_logs():
        try:
            client = Client(address, timeout=SECONDS_TO_ANSWER, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address}. Check the address, and that it runs.") from error
        try:
            yield DaskWorkers(client, address, context)
        finally:
            with suppress(Exception):
                client.close()


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Dask logs a traceback for each broken connection; the user gets one message instead."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado", "asyncio")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _on_a_worker(work: Callable[[Any, Context], Any], task: Any) -> Any:
    return work(task, Context(1))
