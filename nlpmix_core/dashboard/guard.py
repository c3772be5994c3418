"""Streamlit runs pages, fragments and callbacks separately. All pass through here, so none shows a traceback."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec

import streamlit as st

from nlpmix_core.dashboard.markdown import literal
from nlpmix_core.errors import InputError, explain

P = ParamSpec("P")
logger = logging.getLogger(__name__)


@contextmanager
def guarded(place: Any = st) -> Iterator[None]:
    """A failure inside is shown in this place, and what follows is still drawn."""
    try:
        yield
    except Exception as error:
        place.error(literal(_explained(error)), icon=":material/error:")


def safely(draw: Callable[P, None]) -> Callable[P, None]:
    """For a fragment or a dialog, which Streamlit can run without its page."""

    @wraps(draw)
    def run(*arguments: P.args, **options: P.kwargs) -> None:
        with guarded():
            draw(*arguments, **options)

    return run


def attempt(key: str, action: Callable[..., Any], *arguments: Any, then: str | None = None) -> None:
    """For a callback. If it works, the page `then` opens; if not, its message waits for `show_failure` and this key."""
    try:
        action(*arguments)
    except Exception as error:
        st.session_state[f"failed {key}"] = _explained(error)
    else:
        if then:
            st.session_state["next page"] = then


def show_failure(key: str) -> None:
    if message := st.session_state.pop(f"failed {key}", None):
        st.error(literal(message), icon=":material/error:")


def _explained(error: Exception) -> str:
    if not isinstance(error, InputError):
        logger.error("A page failed", exc_info=error)
    return explain(error)
