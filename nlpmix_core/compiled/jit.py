"""Decorators for compiled code, and where the machine code is kept.

Kernels never allocate: callers pass every buffer in. That lets them be compiled without reference counting, which
shortens both the compile and the sweeps.
"""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import platformdirs

_PACKAGE = Path(__file__).resolve().parents[1]
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}
HELPER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def compiled_sources() -> list[Path]:
    layers = ("compiled", "families", "inference")
    paths = sorted(path for layer in layers for path in (_PACKAGE / layer).rglob("*.py"))
    return [path for path in paths if path.parent.name == "compiled" or b"nlpmix_core.compiled" in path.read_bytes()]


def _cache_folder() -> Path:
    """A folder named after all compiled source: numba alone would miss an edit to a function that a kernel calls."""
    digest = hashlib.sha256(f"{numba.__version__} {_PACKAGE}".encode())
    for path in compiled_sources():
        digest.update(path.read_bytes())
    root = os.environ.get("NLPMIX_KERNEL_CACHE") or platformdirs.user_cache_path("nlpmix") / "kernels"
    return Path(root) / digest.hexdigest()[:16]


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
