"""How an analysis runs, as opposed to what it computes: threads, cache, progress and cancelling."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from nlpmix_core.errors import InputError
from nlpmix_core.runtime.cache import FitCache
from nlpmix_core.runtime.stop import Stop


@dataclass(frozen=True)
class Progress:
    message: str
    fraction: float = 0.0
    models: tuple[tuple[str, str], ...] = ()  # each model's name and state
    partial: Any = None  # what is known so far


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Context:
    threads: int | None = None  # None: every core
    cache: FitCache | None = None
    report: Callable[[Progress], None] | None = None
    stop: Stop = field(default_factory=Stop)

    def __post_init__(self) -> None:
        if self.threads is not None and not (isinstance(self.threads, int) and 1 <= self.threads <= 1024):
            raise InputError(f"threads must be a whole number from 1 to 1,024, not {self.threads}.")

    @property
    def thread_count(self) -> int:
        return self.threads or core_count()

    def tell(self, progress: Progress) -> None:
        if self.report:
            self.report(progress)

    @contextmanager
    def pool(self) -> Iterator[ThreadPoolExecutor]:
        with one_blas_thread(), ThreadPoolExecutor(self.thread_count, "nlpmix") as pool:
            try:
                yield pool
            except (KeyboardInterrupt, GeneratorExit):
                self.stop.request()
                raise
            finally:
                pool.shutdown(cancel_futures=True)


class _BlasLimit:
    lock = threading.Lock()
    holders = 0
    limiter: Any = None


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS threads would compete with ours, and their number would change the rounding. Uses may overlap."""
    with _BlasLimit.lock:
        if not _BlasLimit.holders:
            _BlasLimit.limiter = _blas().limit(limits=1, user_api="blas")
        _BlasLimit.holders += 1
    try:
        yield
    finally:
        with _BlasLimit.lock:
            _BlasLimit.holders -= 1
            if not _BlasLimit.holders:
                _BlasLimit.limiter.restore_original_limits()
