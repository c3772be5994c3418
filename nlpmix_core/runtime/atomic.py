"""Writing a file so that a reader sees the old one or the new one, never a part."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nlpmix_core.errors import InputError


def write_atomically(path: Path | str, content: bytes) -> None:
    """Write `content` to `path`, making its folder if needed."""
    target = Path(os.path.realpath(path))
    with explained(path), drafted(target.parent, content) as draft:
        put_in_place(draft, target)


@contextmanager
def drafted(folder: Path, content: bytes) -> Iterator[Path]:
    """A hidden file with this content safely on disk. It is removed unless it has been put in place."""
    draft = folder / f".nlpmix-{secrets.token_hex(8)}.tmp"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def put_in_place(draft: Path, target: Path) -> None:
    if target.is_file():
        shutil.copymode(target, draft)
    os.replace(draft, target)


@contextmanager
def explained(path: Path | str) -> Iterator[None]:
    """A failure to write becomes an InputError."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Choose a place you can write to, and close the file if another program has it open."
        ) from error
