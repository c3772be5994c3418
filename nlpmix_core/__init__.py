"""How many distinct groups are in your data, and how sure can you be?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from nlpmix_core.errors import DoubtfulAnswer, InputError
from nlpmix_core.version import __version__

if TYPE_CHECKING:
    from nlpmix_core.api import Result, assign, fit, load

__all__ = ["DoubtfulAnswer", "InputError", "Result", "__version__", "assign", "fit", "load"]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def __getattr__(name: str) -> Any:
    # The engine takes a second to import, which reading a file or printing help should not pay.
    if name in __all__:
        return getattr(import_module("nlpmix_core.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
