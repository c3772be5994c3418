"""The table that every reader returns, and the options that steer reading."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from nlpmix_core.errors import InputError
from nlpmix_core.files import cells, limits, spelling
from nlpmix_core.files.cells import Cells, ParsedColumn
from nlpmix_core.files.channels import Channel, Spillover
from nlpmix_core.files.digest import content_digest

ROW_NAMES = "row name"


@dataclass(frozen=True)
class ReadOptions:
    """What the user overrides. None means: detect it."""

    sheet: str | None = None
    dataset: int | None = None  # From 1.
    encoding: str | None = None
    delimiter: str | None = None  # One character; " " is any run of spaces.
    decimal: Literal[".", ","] | None = None
    header_row: int | None = None  # The line of the file or row of the sheet, from 1; 0 for no header.

    def __post_init__(self) -> None:
        if self.dataset is not None and self.dataset < 1:
            raise InputError(f"There is no data set {self.dataset}: data sets are counted from 1.")
        if self.header_row is not None and self.header_row < 0:
            raise InputError("The header row is counted from 1. Give 0 if the table has no header.")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n\0'):
            raise InputError("The delimiter must be one character, such as a comma, a semicolon, a tab or a space.")
        if self.decimal not in (None, ".", ","):
            raise InputError("The decimal mark must be a point or a comma.")


@dataclass(frozen=True, eq=False)
class Table:
    """Every data row of the input, in order. Treat `frame` as read-only: the digest is computed once.

    `frame` has unique str names and a RangeIndex. Numeric columns are int64 or float64, with NaN for gaps;
    the others are str objects, with None for gaps.
    """

    name: str
    frame: pd.DataFrame
    notes: tuple[str, ...] = ()
    detected: dict[str, str] = field(default_factory=dict)  # For display, as in {"Delimiter": "semicolon"}.
    options: ReadOptions = field(default_factory=ReadOptions)  # Those given, to read the file the same way again.
    sheets: tuple[str, ...] = ()
    sheet: str | None = None
    datasets: int = 1
    stray_cells: tuple[Cells, ...] = ()  # Text in numeric columns, such as "<LOD"; gaps in the frame.
    unit_cells: tuple[Cells, ...] = ()  # Cells such as "12 mg" in a column of one unit; numbers in the frame.
    cytometry: Literal["flow", "mass"] | None = None
    channels: tuple[Channel, ...] = ()
    spillover: Spillover | None = None
    compensated: bool = False
    keywords: dict[str, str] = field(default_factory=dict)  # Those that describe the sample and instrument.

    @cached_property
    def numeric_columns(self) -> tuple[str, ...]:
        return tuple(str(name) for name, dtype in self.frame.dtypes.items() if dtype.kind in "iuf")

    @cached_property
    def digest(self) -> str:
        return content_digest(self)

    @property
    def title(self) -> str:
        """The quoted name, and which part of the file this is if it has several."""
        if len(self.sheets) > 1:
            return f"“{self.name}”, sheet “{self.sheet}”"
        return f"“{self.name}”" + f", data set {self.options.dataset or 1}" * (self.datasets > 1)

    @property
    def stem(self) -> str:
        """The name without its extension, fit to begin a file name."""
        bare = re.sub(r"\.[A-Za-z]{3,6}$", "", self.name)
        return re.sub(r"[^\w+-]+", "_", bare).strip("_-")[:80] or "data"

    def channel(self, column: str) -> Channel | None:
        return next((channel for channel in self.channels if channel.name == column), None)

    def label(self, column: str) -> str:
        """The column's name for display: "FL1-H (CD4)" where the channel has a marker."""
        channel = self.channel(column)
        return f"{column} ({channel.marker})" if channel and channel.marker else column

    def numbers(self, column: str) -> np.ndarray:
        """A numeric column as floats, or an InputError that says why it is none."""
        if column not in self.frame:
            raise InputError(f"“{self.name}” has no column “{column}”. Its columns are {listed(self.frame.columns)}.")
        if column not in self.numeric_columns:
            raise InputError(f"“{column}” holds text, not numbers. Choose a numeric column.")
        return self.frame[column].to_numpy(dtype=float)


def listed(names: Iterable[str], shown: int = 12) -> str:
    quoted = [f"“{name}”" for name in names]
    return ", ".join(quoted[:shown]) + (f" and {len(quoted) - shown:,} more" if len(quoted) > shown else "")


def unique_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Number the repeats, as in a, a_2, a_3, without taking a name that another column has."""
    wanted = list(names)
    used = set(taken)
    reserved = used | set(wanted)
    last_number: dict[str, int] = {}
    unique = []
    for name in wanted:
        candidate = name
        while candidate in used or (candidate != name and candidate in reserved):
            last_number[name] = last_number.get(name, 1) + 1
            candidate = f"{name}_{last_number[name]}"
        used.add(candidate)
        unique.append(candidate)
    return unique


def renaming_notes(wanted: Iterable[str], given: Iterable[str]) -> list[str]:
    renamed = [new for old, new in zip(wanted, given, strict=True) if old != new]
    return [f"Repeated names were numbered to tell them apart: {listed(renamed)}."] if renamed else []


def table_from_columns(name: str, columns: dict[str, ParsedColumn], notes: Iterable[str], **details: Any) -> Table:
    return Table(
        name,
        pd.DataFrame({column: parsed.values for column, parsed in columns.items()}, copy=False),
        notes=(*notes, *(note for parsed in columns.values() for note in parsed.notes)),
        stray_cells=tuple(parsed.strays for parsed in columns.values() if parsed.strays),
        unit_cells=tuple(parsed.with_units for parsed in columns.values() if parsed.with_units),
        **details,
    )


def table_from_frame(data: Any, name: str = "data") -> Table:
    """A table from a DataFrame, a Series, a dict of columns, an array or a list. Unnamed columns are x1, x2, ..."""
    frame = _as_frame(data)
    if frame.empty:
        raise InputError("The data are empty. Give at least one column and one row.")
    limits.check_shape(*frame.shape)
    if isinstance(frame.columns, pd.RangeIndex) and not isinstance(data, pd.DataFrame):
        wanted = [f"x{position + 1}" for position in range(frame.shape[1])]
    else:
        wanted = [" ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in frame.columns]
    names = unique_names(wanted)
    columns = {column: _from_series(column, frame.iloc[:, position]) for position, column in enumerate(names)}
    return table_from_columns(name, columns, renaming_notes(wanted, names))


def _as_frame(data: Any) -> pd.DataFrame:
    try:
        if isinstance(data, pd.Series) and data.name is None:
            return pd.DataFrame({"x1": data})
        return pd.DataFrame(data)
    except (TypeError, ValueError) as error:
        raise InputError(
            "The data must be a table with one row for each individual: a DataFrame, or an array or list of one or two "
            f"dimensions ({error})."
        ) from error


def _from_series(name: str, series: pd.Series) -> ParsedColumn:
    kind = series.dtype.kind
    if kind == "c":
        raise InputError(f"“{name}” holds complex numbers. Give the real and imaginary parts as two columns.")
    if kind in "biuf":
        values = np.array(series.to_numpy(dtype=float, na_value=np.nan))
        if kind == "f":
            return ParsedColumn(values)
        if not (np.abs(values) >= 2**53).any():
            return ParsedColumn(values if np.isnan(values).any() else values.astype(np.int64))
    texts = ["" if gap else spelling.cell_text(v) for v, gap in zip(series.astype(object), series.isna(), strict=True)]
    if isinstance(series.dtype, pd.CategoricalDtype) or kind in "mM":
        return ParsedColumn(cells.text_series([cells.tidy(text) or None for text in texts]))
    column = cells.join_cells(texts)
    return cells.parse_column(name, column, cells.proven_decimal(column) or ".")
