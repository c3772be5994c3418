"""The few helpers through which every page shows text, tables, figures and controls."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from io import BytesIO
from typing import Any

import pandas as pd
import streamlit as st

from nlpmix_core.dashboard import memory, session
from nlpmix_core.dashboard.guard import attempt as attempt
from nlpmix_core.dashboard.guard import show_failure as show_failure
from nlpmix_core.dashboard.markdown import bullets as bullets
from nlpmix_core.dashboard.markdown import literal as literal
from nlpmix_core.files.limits import MAX_BYTES

LARGE_UPLOAD_BYTES = 1_000_000
# Set until a page has been drawn whole. Another page's widget, or a run that was cut short, may have left a value in
# the session that the browser has not been sent.
ARRIVING = "arriving"
_IN_POPOVER = ContextVar("in a popover", default=False)
# Streamlit would state the server's limit, which is for saved analyses alone.
_UPLOAD_HINT = f"""<style>
[data-testid="stFileUploaderDropzoneInstructions"] > * {{ display: none }}
[data-testid="stFileUploaderDropzoneInstructions"]::after {{
  content: "or drop here, up to {MAX_BYTES // 2**20} MB a file"; font-size: .875rem; opacity: .7
}}
</style>"""


def warn(messages: Sequence[str]) -> None:
    if messages:
        st.warning(literal(messages[0]) if len(messages) == 1 else bullets(messages), icon=":material/warning:")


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
    is_new_to_the_browser = _IN_POPOVER.get() or st.session_state.get(ARRIVING)
    if is_new_to_the_browser or key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    widget(label, key=key, on_change=partial(attempt, key, lambda: commit(st.session_state[key])), **options)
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
    """For one file."""
    uploader_of_several(label, lambda uploads: take(*uploads[0]), accept_multiple_files=False, **options)


def uploader_of_several(label: str, take: Callable[[list[tuple[bytes, str]]], Any], **options: Any) -> None:
    """Hands over each upload once, with its name, and empties itself so that the same files can be given again."""
    turn = st.session_state.get(f"uploads {label}", 0)

    def received() -> None:
        given: Any = st.session_state.get(f"{label} {turn}")
        # A fit's progress bar can start a second run during the upload, which finds the files already let go.
        files = [file for file in (given if isinstance(given, list) else [given]) if isinstance(file, BytesIO)]
        if not files:
            return
        st.session_state[f"uploads {label}"] = turn + 1
        try:
            take([(file.getvalue(), file.name) for file in files])
        except Exception:  # not when Streamlit stops this run: the next one then needs the files
            _let_go(files)
            raise
        _let_go(files)

    st.html(_UPLOAD_HINT)
    options.setdefault("accept_multiple_files", True)
    st.file_uploader(label, key=f"{label} {turn}", on_change=partial(attempt, label, received), **options)
    show_failure(label)


def _let_go(uploads: Sequence[Any]) -> None:
    for upload in uploads:
        memory.forget_upload(upload.file_id)
    if sum(upload.size for upload in uploads) > LARGE_UPLOAD_BYTES:
        session.release_memory_soon()


def open_tab(titles: Sequence[str], key: str) -> tuple[str, Any]:
    """Tabs, and the title and container of the one that is open. Only that one need be drawn."""
    tabs = st.tabs(list(titles), key=key, on_change="rerun")
    return next(((title, tab) for title, tab in zip(titles, tabs, strict=True) if tab.open), (titles[0], tabs[0]))


@contextmanager
def folded(title: str, **options: Any) -> Iterator[bool]:
    """An expander, and whether it is open. What is in a closed one need not be drawn."""
    expander = st.expander(title, key=f"fold {title}", on_change="rerun", **options)
    with expander:
        yield bool(expander.open)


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
