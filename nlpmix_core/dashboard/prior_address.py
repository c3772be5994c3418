"""The Prior page's view, and its address. A link holds all of the view and none of the data."""

from dataclasses import replace
from typing import Any

import streamlit as st

from nlpmix_core.analysis.settings import Settings
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.errors import InputError
from nlpmix_core.files.limits import MAX_CONTINUOUS_COLUMNS, MAX_COUNT_COLUMNS
from nlpmix_core.teaching.elicitation import Elicited

SETTINGS = ("overlap", "g", "q", "spread", "penalty", "dof", "preset")
# The default, least and most of each number that belongs to the view alone.
VIEW = {"kappa": (4.0, 0.0, 16.0), "k": (3, 2, 6), "draw": (0, 0, 10**6), "lesson": (0, 0, 1)}


def shown(workspace: Workspace) -> Elicited:
    """The data's own prior, unless the user has turned to another family or number of columns."""
    draft = workspace.draft
    if draft and workspace.choices.get("prior apart from") != draft.table.digest:
        return Elicited(draft.settings, min(len(draft.settings.columns or "x"), most_columns(draft.settings)))
    return Elicited(workspace.sandbox, workspace.choices.get("prior p", 1))


def applies_to_data(workspace: Workspace) -> bool:
    return workspace.draft is not None and shown(workspace).settings is workspace.draft.settings


def most_columns(settings: Settings) -> int:
    return MAX_COUNT_COLUMNS if settings.counted else MAX_CONTINUOUS_COLUMNS


def view(workspace: Workspace, name: str) -> Any:
    return workspace.choices.get(f"prior {name}", VIEW[name][0])


def change(workspace: Workspace, **changes: Any) -> None:
    """Settings, `family`, `p`, or numbers of the view. Nothing changes unless all are valid."""
    now, draft = shown(workspace), workspace.draft
    family, p = changes.pop("family", now.settings.families[0]), changes.pop("p", now.p)
    numbers = {name: changes.pop(name) for name in VIEW if name in changes}
    own = draft and (family, p) == (draft.settings.families[0], len(draft.settings.columns or ()))
    if draft and own:
        settings = replace(draft.settings, **changes)
    else:
        kept = {name: getattr(now.settings, name) for name in SETTINGS} if family == now.settings.families[0] else {}
        settings = Settings(family=family, **kept | changes)
    for name, value, least, most in (
        ("p", p, 1, most_columns(settings)),
        *((n, v, *VIEW[n][1:]) for n, v in numbers.items()),
    ):
        if not isinstance(value, int | type(least)) or not least <= value <= most:
            raise InputError(f"{name} must be a number from {least:g} to {most:,}, not {value}.")
    workspace.choices |= {f"prior {name}": type(VIEW[name][0])(value) for name, value in numbers.items()}
    workspace.choices["prior apart from"] = draft.table.digest if draft and not own else None
    if own:
        workspace.change(settings=settings)
    else:
        workspace.sandbox, workspace.choices["prior p"] = settings, p


def of(workspace: Workspace) -> dict[str, str]:
    """Whatever differs from its default."""
    now = shown(workspace)
    values = {"family": now.settings.families[0], "p": now.p} | {name: getattr(now.settings, name) for name in SETTINGS}
    values |= {name: view(workspace, name) for name in VIEW}
    return {name: str(value) for name, value in values.items() if value != _defaults()[name]}


def read(workspace: Workspace, arrived: bool) -> None:
    """Follow the address if the browser changed it, by a link or the back button; then bring it up to date."""
    address = {name: text for name, text in st.query_params.items() if name in _defaults()}
    moved = bool(address) if arrived else address != st.session_state.get("prior address")
    if moved and address != of(workspace):
        try:
            change(workspace, **_defaults() | {name: _value(text) for name, text in address.items()})
        except InputError as error:
            st.session_state["failed address"] = f"This link cannot be followed: {error} Ask for the link again."
    st.session_state["prior address"] = of(workspace)
    if address != of(workspace):
        st.query_params.from_dict(of(workspace))


def _defaults() -> dict[str, Any]:
    settings = {name: getattr(Settings, name) for name in ("family", *SETTINGS)}
    return settings | {"p": 1} | {name: limits[0] for name, limits in VIEW.items()}


def _value(text: str) -> int | float | str:
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        return text
