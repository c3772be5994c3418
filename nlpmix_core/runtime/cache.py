"""Fitted models kept on disk, so that a repeat, or a larger K, computes only what is new.

An entry is one JSON file, written atomically. Anything unreadable counts as absent, and a folder that cannot be
written makes the cache do nothing.
"""

import contextlib
import json
import os
import threading
from pathlib import Path
from typing import Any

import platformdirs

from nlpmix_core.runtime.atomic import write_atomically
from nlpmix_core.runtime.codec import from_plain, to_plain
from nlpmix_core.runtime.sources import code_version

MOST_BYTES = 200_000_000


class FitCache:
    def __init__(self, folder: Path | None = None, most_bytes: int = MOST_BYTES) -> None:
        default = os.environ.get("NLPMIX_RESULT_CACHE") or platformdirs.user_cache_path("nlpmix") / "fits"
        self._folder = Path(folder or default)
        self._version = code_version()[:8]
        self._most_bytes = most_bytes
        self._written = most_bytes  # since the last trim; so the first write trims
        self._lock = threading.Lock()

    def get(self, key: str, kind: Any) -> Any:
        path = self._path(key)
        try:
            value = from_plain(kind, json.loads(path.read_bytes()))
            path.touch()
        except (OSError, ValueError):
            return None
        return value

    def put(self, key: str, value: Any) -> None:
        content = json.dumps(to_plain(value)).encode()
        with contextlib.suppress(OSError, ValueError), self._lock:
            self._folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            write_atomically(self._path(key), content)
            self._written += len(content)
            if self._written > self._most_bytes // 10:
                self._trim()

    def _trim(self) -> None:
        """Remove the least recently used entries, and what a killed writer left, down to nine tenths of the limit."""
        self._written = size = 0
        entries = [(path.stat(), path) for pattern in ("*.fit", ".nlpmix-*.tmp") for path in self._folder.glob(pattern)]
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            size += status.st_size
            if size > 0.9 * self._most_bytes:
                path.unlink(missing_ok=True)

    def _path(self, key: str) -> Path:
        return self._folder / f"{self._version}-{key[:40]}.fit"
