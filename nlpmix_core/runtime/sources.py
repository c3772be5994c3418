"""The package's own source, by which a cache knows that the code has changed."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
_LIBRARIES = ("numpy", "scipy", "numba")
# Every start reads all the source, and parsing it would take a noticeable time.
_FROM_IMPORT = re.compile(r"^ *from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_PLAIN_IMPORT = re.compile(r"^ *import ([\w.]+)", re.MULTILINE)


def all_sources() -> list[Path]:
    return sorted(PACKAGE.rglob("*.py"))


def fingerprint(paths: Iterable[Path], salt: str) -> str:
    digest = hashlib.sha256(salt.encode())
    for path in paths:
        digest.update(path.read_bytes())
    return digest.hexdigest()


@cache
def code_version() -> str:
    """Of everything that could change a result: all the source, and the numerical libraries."""
    libraries = " ".join(metadata.version(name) for name in _LIBRARIES)
    return fingerprint(all_sources(), libraries)


def imported_names(path: Path) -> set[str]:
    """Dotted names: `from a.b import c` gives a.b and a.b.c. Imports in this package are absolute."""
    source = path.read_text(encoding="utf-8")
    names = set(_PLAIN_IMPORT.findall(source))
    for module, members in _FROM_IMPORT.findall(source):
        names.add(module)
        names.update(f"{module}.{member}" for member in re.findall(r"\w+", members))
    return names


def with_their_imports(paths: Iterable[Path]) -> list[Path]:
    """These modules, and every module of the package that they import, however indirectly."""
    modules = {_dotted_name(path): path for path in all_sources()}
    reached: set[Path] = set()
    waiting = set(paths)
    while waiting:
        path = waiting.pop()
        reached.add(path)
        waiting |= {modules[name] for name in imported_names(path) if name in modules} - reached
    return sorted(reached)


def _dotted_name(path: Path) -> str:
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
