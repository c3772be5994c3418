"""The few helpers through which every page shows text, tables, figures and controls."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from nlpmix_core.dashboard import memory, session
from nlpmix_core.errors import InputError, explain
from nlpmix_core.files.limits import MAX_BYTES

LARGE_UPLOAD_BYTES = 1_000_000
_IN_POPOVER = ContextVar("in a popover", default=False)
# Streamlit would state the server's limit, which is for saved analyses alone.
_UPLOAD_HINT = f"""<style>
[data-testid="stFileUploaderDropzoneInstructions"] > * {{ display: none }}
[data-testid="stFileUploaderDropzoneInstructions"]::after {{
  content: "or drop a file here, up to {MAX_BYTES // 2**20} MB"; font-size: .875rem; opacity: .7
}}
</style>"""
# Streamlit turns these into links, emoji and arrows even when they are escaped.
_REWRITTEN = re.compile(r"://|www\.|\w@\w|:[\w+-]+:|^(<->|->|<-|--|>=|<=|~=)$", re.IGNORECASE)


def literal(text: object) -> str:
    """Markdown that shows the text as it was typed."""

    def word(match: re.Match) -> str:
        typed = match[0]
        if _REWRITTEN.search(typed) and ":material/" not in typed:
            fence = "`" * (1 + typed.count("`"))
            return f"{fence} {typed} {fence}"
        return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", typed)

    return re.sub(r"\S+", word, " ".join(str(text).split()))


def warn(messages: Sequence[str]) -> None:
    if messages:
        st.warning(literal(messages[0]) if len(messages) == 1 else bullets(messages), icon=":material/warning:")


def bullets(messages: Iterable[str]) -> str:
    return "\n".join(f"- {literal(message)}" for message in messages)


def attempt(key: str, action: Callable[..., Any], *arguments: Any, then: str | None = None) -> None:
    """If the action works, the page `then` opens. If it fails, its message waits for `show_failure` and this key."""
    try:
        action(*arguments)
    except Exception as error:
        st.session_state[f"failed {key}"] = explain(error)
    else:
        if then:
            st.session_state["next page"] = then


def show_failure(key: str) -> None:
    if message := st.session_state.pop(f"failed {key}", None):
        st.error(literal(message), icon=":material/error:")


@contextmanager
def contained() -> Iterator[None]:
    """Bad input inside is reported in place, and the rest of the page is still drawn."""
    try:
        yield
    except InputError as error:
        st.error(literal(error), icon=":material/error:")


@contextmanager
def popover(label: str, **options: Any) -> Iterator[None]:
    """For bound widgets. The browser builds them only when it opens, so each run must send their values again."""
    token = _IN_POPOVER.set(True)
    try:
        with st.popover(label, **options):
            yield
    finally:
        _IN_POPOVER.reset(token)


def bound(widget: Callable[..., Any], label: str, value: Any, commit: Callable[[Any], Any], **options: Any) -> None:
    """A widget that shows `value` and hands a change to `commit`. If that is refused, it says why and goes back."""
    key = options.pop("key", label)
    if key not in st.session_state or st.session_state[key] != value or _IN_POPOVER.get():
        st.session_state[key] = value
    widget(label, key=key, on_change=lambda: attempt(key, commit, st.session_state[key]), **options)
    show_failure(key)


def menu(label: str, titles: Mapping[Any, str], value: Any, commit: Callable[[Any], Any], **options: Any) -> None:
    """A bound drop-down of any values, None included. Their titles must differ."""
    values = {title: one for one, title in titles.items()}
    bound(st.selectbox, label, titles[value], lambda title: commit(values[title]), options=list(values), **options)


def optional_number(label: str, **options: Any) -> Any:
    """A number that may be left empty."""
    return st.number_input(label, value=None, **options)


def choice(widget: Callable[..., Any], label: str, default: Any, **options: Any) -> Any:
    """A widget that changes only the view. Its value lasts across pages, while it is still on offer."""
    key, choices = options.setdefault("key", label), session.current().choices
    value = choices.get(key, default)
    if "options" in options and not set(value if isinstance(value, list) else [value]) <= set(options["options"]):
        value = default
    bound(widget, label, value, lambda new: choices.update({key: new}), **options)
    return value


def footnotes(notes: Iterable[str]) -> None:
    if lines := "  \n".join(map(literal, notes)):
        st.caption(lines)


def button(label: str, action: Callable[..., Any], *arguments: Any, then: str | None = None, **options: Any) -> None:
    key = options.setdefault("key", label)
    st.button(label, on_click=partial(attempt, key, action, *arguments, then=then), **options)
    show_failure(key)


def uploader(label: str, take: Callable[[bytes, str], Any], **options: Any) -> None:
    """Hands over each file once, and empties itself so that the same file can be given again."""
    turn = st.session_state.get(f"uploads {label}", 0)

    def received() -> None:
        if file := st.session_state[f"{label} {turn}"]:
            st.session_state[f"uploads {label}"] = turn + 1
            attempt(label, take, file.getvalue(), file.name)
            memory.forget_upload(file.file_id)
            if file.size > LARGE_UPLOAD_BYTES:
                session.release_memory_soon()

    st.html(_UPLOAD_HINT)
    st.file_uploader(label, key=f"{label} {turn}", on_change=received, **options)
    show_failure(label)


def download(label: str, make: Callable[[], bytes], file_name: str, **options: Any) -> None:
    st.download_button(label, make, file_name, on_click="ignore", icon=":material/download:", **options)


def table(frame: pd.DataFrame, formats: dict[str, str] | None = None, **options: Any) -> None:
    """Fractions show four significant digits unless `formats` gives a column's printf format."""
    frame = frame.rename(columns=str)
    styles = {
        name: st.column_config.NumberColumn(format=(formats or {}).get(name, _usual_format(column)))
        for name, column in frame.items()
        if column.dtype.kind == "f"
    }
    options.setdefault("hide_index", True)
    st.dataframe(frame, column_config=styles, placeholder="", **options)


def _usual_format(column: pd.Series) -> str:
    return "%.1f" if 1000 <= column.abs().max() < 1e9 else "%.4g"
