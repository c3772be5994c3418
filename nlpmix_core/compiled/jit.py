"""Decorators for compiled code, and where the machine code is kept.

Kernels never allocate: callers pass every buffer in. That lets them be compiled without reference counting, which
shortens both the compile and the sweeps.
"""

import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs

from nlpmix_core.runtime import sources

# Importing these says where the machine code is, and compiles nothing.
_BOOKKEEPING = {__name__, f"{__name__}.CACHE_FOLDER", f"{__name__}.compiled_sources"}
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}
HELPER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


@cache
def compiled_sources() -> list[Path]:
    """Each module that compiles something, and all that it imports: a constant or a function may come from there."""
    return sources.with_their_imports(filter(_compiles, sources.all_sources()))


def _compiles(path: Path) -> bool:
    names = sources.imported_names(path) - _BOOKKEEPING
    return any(name.startswith(("numba", f"{__package__}.")) for name in names)


def _cache_folder() -> Path:
    """A folder named after all compiled source: numba alone would miss an edit to a function that a kernel calls."""
    digest = sources.fingerprint(compiled_sources(), f"{numba.__version__} {sources.PACKAGE}")
    root = os.environ.get("NLPMIX_KERNEL_CACHE") or platformdirs.user_cache_path("nlpmix") / "kernels"
    return Path(root) / digest[:16]


CACHE_FOLDER = _cache_folder()


def kernel(function: Callable[..., Any]) -> Any:
    """A function that Python calls. It releases the GIL, and is compiled at first use and kept on disk."""
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    # numba reads this setting only now, so other numba code in the process keeps its own cache.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE_FOLDER)
    try:
        compiled.enable_caching()
    except RuntimeError:
        pass  # nowhere to write: compile in each process
    finally:
        numba.config.CACHE_DIR = previous
    return compiled


def helper(function: Callable[..., Any]) -> Any:
    """A function that only compiled code calls."""
    return numba.njit(**HELPER_OPTIONS)(function)
