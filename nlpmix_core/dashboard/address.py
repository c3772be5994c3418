"""Keeping a page's view and its address in step."""

from collections.abc import Callable, Container

import streamlit as st

from nlpmix_core.errors import InputError

Address = dict[str, str]


def follow(page: str, names: Container[str], view: Address, take: Callable[[Address], None], arrived: bool) -> None:
    """If the browser changed the address, by a link or the back button, hand it to `take`.

    A failure waits for `widgets.show_failure("address")`.
    """
    address = {name: text for name, text in st.query_params.items() if name in names}
    written = st.session_state.get(f"address of {page}")
    # After two quick changes to a widget the browser's address is still the old one, and must not undo them.
    moved = bool(address) if arrived else view == written
    if not moved or address == view:
        return
    try:
        take(address)
    except InputError as error:
        st.session_state["failed address"] = f"This link cannot be followed: {error} Ask for the link again."


def write(page: str, view: Address) -> None:
    st.session_state[f"address of {page}"] = view
    if st.query_params.to_dict() != view:
        st.query_params.from_dict(view)


def value(text: str) -> int | float | str:
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        return text


def check_number(name: str, number: object, least: float, most: float) -> None:
    """It must be whole if `least` is."""
    if not isinstance(number, int | type(least)) or not least <= number <= most:  # type: ignore[operator]
        kind = "whole number" if isinstance(least, int) else "number"
        raise InputError(f"{name} must be a {kind} from {least:g} to {most:,}, not {number}.")
