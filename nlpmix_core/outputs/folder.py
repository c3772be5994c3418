"""A folder of outputs, in which a command replaces only its own earlier files.

A hidden ledger holds the digest of each file that each command wrote. Anything else stays as it is: an input, a link,
a file since edited, another command's output. The new file then goes beside it, as labels-2.csv beside labels.csv.
"""

import hashlib
import json
import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from nlpmix_core.errors import explain
from nlpmix_core.files import archive
from nlpmix_core.outputs import unrecorded
from nlpmix_core.runtime.atomic import drafted, explained, put_in_place, write_atomically
from nlpmix_core.runtime.codec import from_plain, to_plain

Makers = Mapping[str, Callable[[], bytes]]
LEDGER, EARLIER = ".nlpmix-written.json", "earlier"


class Inputs:
    """The files that a command reads, known again under any other name, link or spelling."""

    def __init__(self, paths: Iterable[Path | str | None]) -> None:
        self._identities = {_identity(Path(path)) for path in paths if path} - {None}

    def __contains__(self, path: Path) -> bool:
        return _identity(path) in self._identities


@dataclass
class Record:
    """What one command has written."""

    digests: dict[str, list[str]] = field(default_factory=dict)  # two for a file while it is being replaced
    placed: dict[str, str] = field(default_factory=dict)  # each output's name on disk; empty until all are there
    adopted: list[str] = field(default_factory=list)  # from before the ledger, so perhaps edited


class OutputFolder:
    def __init__(self, path: Path, command: str, inputs: Inputs) -> None:
        self.path = path
        self.warnings: list[str] = []
        self._inputs = inputs
        self._ledger = _read_ledger(path)
        self._record = self._ledger.setdefault(command, Record())

    def check(self) -> None:
        """Before the work, so that none is lost to a folder that cannot be written."""
        with explained(self.path), drafted(self.path, b""):
            pass

    def finished(self) -> dict[str, Path]:
        """The outputs of this command's last whole run, if they are all still there."""
        paths = {name: self.path / on_disk for name, on_disk in self._record.placed.items()}
        return paths if all(path.is_file() for path in paths.values()) else {}

    @property
    def holds_results(self) -> bool:
        return any((self.path / name).exists() for name in self._record.digests)

    def earlier_source(self) -> str | None:
        """The name of the table whose analysis this command last saved here."""
        path = self.finished().get("analysis.nlpmix")
        return archive.table_name(path) if path and path not in self._inputs else None

    def write(self, makers: Makers, keep_earlier: bool = False, optional: Makers | None = None) -> dict[str, Path]:
        """Returns where each went. No earlier file is touched until all of `makers` are on disk.

        The `optional` files follow one by one. One that cannot be made is a warning, and costs no other.
        """
        record = self._record
        if keep_earlier:
            record.adopted = list(record.digests)
        with explained(self.path), ExitStack() as cleanup:
            drafts = {name: cleanup.enter_context(drafted(self.path, make())) for name, make in makers.items()}
            record.placed = {}
            placed = {name: self._place(draft, name) for name, draft in drafts.items()}
            for name, make in (optional or {}).items():
                try:
                    content = make()
                except Exception as error:
                    self.warnings.append(f"{name} could not be made, and is missing. {explain(error)}")
                else:
                    placed[name] = self._place(cleanup.enter_context(drafted(self.path, content)), name)
            for leftover in record.digests.keys() - set(placed.values()):
                self._remove(leftover)
            record.placed = placed
            self._save_ledger()
        return self.finished()

    def _place(self, draft: Path, name: str) -> str:
        digest = _digest(draft)
        reasons = []
        for target in _numbered(self.path / name):
            if reason := self._reason_to_keep(target):
                reasons.append(reason)
            elif self._replace(draft, target, digest):
                break
            else:
                reasons.append("is open in another program, or locked")
        if reasons:
            self.warnings.append(f"{self.path / name} {reasons[0]}, so it was kept. The new one is {target.name}.")
        return target.name

    def _reason_to_keep(self, target: Path) -> str | None:
        if not os.path.lexists(target):
            return None
        if target in self._inputs:
            return "is read by this command"
        if target.name not in self._record.digests or target.is_symlink() or not target.is_file():
            return "was not written by this command"
        try:
            return None if _digest(target) in self._record.digests[target.name] else "has been edited"
        except OSError:
            return "is open in another program, or locked"

    def _replace(self, draft: Path, target: Path, digest: str) -> bool:
        """False if the old file will not make way, as on Windows while Excel has it open."""
        self._record.digests.setdefault(target.name, []).append(digest)
        self._save_ledger()  # first, so that a run killed here still knows both versions as its own
        try:
            self._shelve_if_adopted(target)
            put_in_place(draft, target)
        except PermissionError:
            if not target.exists():
                raise
            return False
        self._record.digests[target.name] = [digest]
        return True

    def _remove(self, name: str) -> None:
        """An earlier run's output must not pass for this one's."""
        path = self.path / name
        if path.name == name and not self._reason_to_keep(path):
            with suppress(OSError):
                self._shelve_if_adopted(path)
                path.unlink(missing_ok=True)
                del self._record.digests[name]

    def _shelve_if_adopted(self, path: Path) -> None:
        if path.name not in self._record.adopted:
            return
        if path.exists():
            shelf = next(one for one in _numbered(self.path / EARLIER) if one.is_dir() or not os.path.lexists(one))
            shelf.mkdir(exist_ok=True)
            path.rename(next(one for one in _numbered(shelf / path.name) if not os.path.lexists(one)))
            if (message := f"Earlier results were moved to {shelf}.") not in self.warnings:
                self.warnings.append(message)
        self._record.adopted.remove(path.name)

    def _save_ledger(self) -> None:
        write_atomically(self.path / LEDGER, json.dumps(to_plain(self._ledger)).encode())


def _read_ledger(folder: Path) -> dict[str, Record]:
    with suppress(OSError, ValueError):
        return from_plain(dict[str, Record], json.loads((folder / LEDGER).read_bytes()))
    with suppress(OSError):
        return {
            command: Record({name: [_digest(folder / name)] for name in names}, adopted=names)
            for command, names in unrecorded.outputs_in(folder).items()
        }
    return {}


def _numbered(path: Path) -> Iterator[Path]:
    yield path
    for number in count(2):
        yield path.with_stem(f"{path.stem}-{number}")


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _identity(path: Path) -> Hashable:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    # Some network drives give every file the number 0.
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path).casefold()
