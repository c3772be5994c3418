"""What the user says about how a file is to be read and reshaped."""

import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal

from nlpmix_core.errors import InputError

# In the order in which they are applied.
RESHAPING = ("gap_codes", "transpose", "spread_by", "stack", "only", "drop_copies", "average_by")
_SWITCHES = ("transpose", "drop_copies", "keep_summaries")
_LISTS = ("gap_codes", "spread_by", "stack", "only")


@dataclass(frozen=True)
class ReadOptions:
    """What the user overrides. None means: detect it, or for those of RESHAPING, leave the table as it is.

    Each is held as the command line spells it. A list is joined by commas, or is in JSON if its items have commas.
    """

    sheet: str | None = None
    dataset: int | None = None  # From 1.
    encoding: str | None = None
    delimiter: str | None = None  # One character; " " is any run of spaces.
    decimal: Literal[".", ","] | None = None
    header_row: int | None = None  # The line of the file or row of the sheet, from 1; 0 for no header.
    block: str | None = None  # One of several tables in a file or sheet, by title or by number from 1.
    plate: Literal["wells", "grid"] | None = None  # "grid" leaves a plate's layout as it stands.
    gap_codes: str | None = None  # A list of CODE or COLUMN=CODE.
    transpose: bool | None = None
    spread_by: str | None = None  # The list ID,NAME,VALUE of a long table's columns.
    stack: str | None = None  # A list of columns, or "all".
    only: str | None = None  # A list of COLUMN=CATEGORY.
    drop_copies: bool | None = None
    average_by: str | None = None
    keep_summaries: bool | None = None  # Rows that look like summaries or notes are data.

    def __post_init__(self) -> None:
        if self.dataset is not None and self.dataset < 1:
            raise InputError(f"There is no data set {self.dataset}: data sets are counted from 1.")
        if self.header_row is not None and self.header_row < 0:
            raise InputError("The header row is counted from 1. Give 0 if the table has no header.")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n\0'):
            raise InputError("The delimiter must be one character, such as a comma, a semicolon, a tab or a space.")
        if self.decimal not in (None, ".", ","):
            raise InputError("The decimal mark must be a point or a comma.")
        if self.plate not in (None, "wells", "grid"):
            raise InputError(f"plate must be wells or grid, not “{self.plate}”.")
        for name in _SWITCHES:
            object.__setattr__(self, name, _switch(name, getattr(self, name)))
        for name in (*_LISTS, "block", "average_by"):
            object.__setattr__(self, name, _spelled(name, getattr(self, name)))

    @property
    def reshaping(self) -> dict[str, Any]:
        """The options of RESHAPING that are given."""
        return {name: getattr(self, name) for name in RESHAPING if getattr(self, name) is not None}

    def without_reshaping(self) -> "ReadOptions":
        return replace(self, **dict.fromkeys(RESHAPING))  # type: ignore[arg-type]


def join_list(items: Iterable[object]) -> str:
    texts = [str(item) for item in items]
    plain = all("," not in text and text == text.strip() and not text.startswith("[") for text in texts)
    return ",".join(texts) if plain else json.dumps(texts, ensure_ascii=False)


def split_list(text: str, whole: Collection[str] = ()) -> list[str]:
    """The inverse of `join_list`. A text that is in `whole` is one item, whatever commas it has."""
    if text in whole:
        return [text]
    if text.startswith("["):
        try:
            return [str(item) for item in json.loads(text)]
        except (ValueError, RecursionError):
            pass
    return [item.strip() for item in text.split(",")]


def _switch(name: str, value: Any) -> bool | None:
    if value not in (None, True, False):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return True if value else None


def _spelled(name: str, value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value or None
    if isinstance(value, bool):
        if name == "stack":
            return "all" if value else None
    elif isinstance(value, Real):
        return str(value)
    elif name in _LISTS and isinstance(value, list | tuple):
        return join_list(value) or None
    raise InputError(f"{name} cannot be {value!r}. Give it as text, as for the command line.")
