"""The files of an experiment. Each is read only when it is needed, so that memory does not grow with their number."""

import io
import re
import zipfile
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath

from nlpmix_core.errors import InputError
from nlpmix_core.files import archive, packed
from nlpmix_core.files.options import ReadOptions
from nlpmix_core.files.reading import files_in, has_known_type, read_bytes, read_table
from nlpmix_core.files.table import Table, unique_names

MOST_FILES = 2000


@dataclass(frozen=True, eq=False)
class Source:
    file: str  # its name, with folders where those tell it from the others
    load: Callable[[], bytes | Table]
    size: int = 0  # in bytes

    @classmethod
    def of(cls, file: str, content: bytes | Table) -> "Source":
        return cls(file, lambda: content, len(content) if isinstance(content, bytes) else 0)

    @property
    def name(self) -> str:
        """Of the sample."""
        return without_extension(self.file)


def without_extension(file: str) -> str:
    return re.sub(r"(?:\.gz)?$", "", file).rpartition(".")[0] or file if has_known_type(file) else file


def as_table(content: bytes | Table, file: str, options: ReadOptions, wanted: Collection[str] = ()) -> Table:
    return replace(content, name=file) if isinstance(content, Table) else read_table(content, file, options, wanted)


def from_paths(paths: Iterable[Path]) -> list[Source]:
    """A folder gives its own files or, if it has none, those of its subfolders."""
    sources = []
    for path in paths:
        inner = [path]
        if path.is_dir():
            inner = files_in(path) or [one for sub in sorted(path.iterdir()) if sub.is_dir() for one in files_in(sub)]
            if not inner:
                raise InputError(f"{path} holds no table, workbook or FCS file. Check the folder's name.")
        for one in inner:
            name = one.absolute().as_posix()
            sources += _members(one, name) or [Source(name, partial(read_bytes, one), _size(one))]
    return _tidied(sources)


def from_uploads(uploads: Iterable[tuple[bytes, str]]) -> list[Source]:
    return _tidied([one for content, name in uploads for one in _members(content, name) or [Source.of(name, content)]])


def _members(package: Path | bytes, name: str) -> list[Source]:
    """The tables in a zip that holds several; otherwise none."""

    def opened() -> zipfile.ZipFile:
        return zipfile.ZipFile(io.BytesIO(package) if isinstance(package, bytes) else package)

    def load(member: zipfile.ZipInfo) -> bytes:
        with packed.unpacking(member.filename), opened() as file:
            return packed.read_member(file, member, member.filename)

    if not name.lower().endswith(".zip") or (isinstance(package, bytes) and archive.is_archive(package)):
        return []
    try:
        with opened() as file:
            members = [member for member in packed.members(file) if has_known_type(member.filename)]
    except packed.FAULTS:
        return []  # reading it as one file will say what is wrong
    found = [Source(f"{name}/{one.filename}", partial(load, one), one.file_size) for one in members]
    return found if len(found) > 1 else []


def _tidied(sources: list[Source]) -> list[Source]:
    """Named without the folders that tell nothing apart, and in natural order: well 2 before well 10."""
    if len(sources) > MOST_FILES:
        raise InputError(f"There are {len(sources):,} files, and the limit is {MOST_FILES:,}. Analyse them in parts.")
    paths = [PurePosixPath(source.file).parts for source in sources]
    depth = 1
    while len({path[-depth:] for path in paths}) < len(set(paths)):
        depth += 1
    files = ["/".join(path[-depth:]) for path in paths]
    stems = [without_extension(file) for file in files]
    named = [
        replace(source, file=distinct + file[len(stem) :])
        for source, file, stem, distinct in zip(sources, files, stems, unique_names(stems), strict=True)
    ]
    return sorted(named, key=lambda source: _natural(source.file))


def _natural(text: str) -> list[tuple[int, str]]:
    return [(int(part), "") if part.isdecimal() else (-1, part) for part in re.split("([0-9]{1,18})", text.casefold())]


def _size(path: Path) -> int:
    return path.stat().st_size if path.is_file() else 0
