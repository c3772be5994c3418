"""Writing a file so that a reader sees the old one or the new one, never a part."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from nlpmix_core.errors import InputError


def write_atomically(path: Path | str, content: bytes) -> None:
    """Write `content` to `path`, making its folder if needed."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".nlpmix-{secrets.token_hex(8)}.tmp"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Choose a place you can write to, and close the file if another program has it open."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()
