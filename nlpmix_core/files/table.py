"""The table that every reader returns."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from nlpmix_core.errors import InputError
from nlpmix_core.files import cells, limits, spelling
from nlpmix_core.files.cells import Cells, ParsedColumn
from nlpmix_core.files.channels import Channel, Spillover
from nlpmix_core.files.digest import content_digest
from nlpmix_core.files.options import ReadOptions as ReadOptions
from nlpmix_core.files.panel import looks_like_markers

_FEWEST_EVENTS = 1000
ROW_NAMES = "row name"
_MOST_COLUMN_NOTES = 12
# Pairs of a position in the frame and its row number in the file, wherever the numbers do not simply go up by one.
RowJumps = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Part:
    """One of the files that a table pools. Its rows are those with its name in the table's first annotation."""

    name: str
    file: str
    rows: int  # in the file; the table may hold only some of them
    spillover: Spillover | None = None
    compensated: bool = False
    renamed: dict[str, str] = field(default_factory=dict)  # its detectors that have another name in the table
    lacks: tuple[str, ...] = ()  # columns that only other files have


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
    blocks: tuple[str, ...] = ()  # The titles of the tables in the file or sheet, if it has several.
    block: str | None = None  # The one that was read; None if they were joined.
    row_jumps: RowJumps = ()
    units: dict[str, str] = field(default_factory=dict)  # From a row of units, or from cells such as "12 mg".
    annotations: tuple[str, ...] = ()  # Text columns that describe the samples, and did not come with the data.
    parts: tuple[Part, ...] = ()  # The files that it pools, if it does.
    left_out: tuple[str, ...] = ()  # Why each other file is not among them.

    @cached_property
    def row_word(self) -> str:
        """Many rows of markers are a cytometer's events too, though already transformed and exported."""
        of_markers = len(self.frame) >= _FEWEST_EVENTS and looks_like_markers(self.numeric_columns[:100])
        return "event" if self.cytometry or of_markers else "row"

    @property
    def rows_in_all(self) -> int:
        """With those of the pooled files that it does not hold."""
        return sum(part.rows for part in self.parts) or len(self.frame)

    @property
    def is_partial(self) -> bool:
        return self.rows_in_all > len(self.frame)

    @cached_property
    def numeric_columns(self) -> tuple[str, ...]:
        return tuple(str(name) for name, dtype in self.frame.dtypes.items() if dtype.kind in "iuf")

    @cached_property
    def _numeric_set(self) -> frozenset[str]:
        return frozenset(self.numeric_columns)

    def is_numeric(self, column: str) -> bool:
        return column in self._numeric_set

    @property
    def decimal(self) -> spelling.DecimalMark:
        return "," if self.detected.get("Decimal mark") == "comma" else "."

    @cached_property
    def digest(self) -> str:
        return content_digest(self)

    @property
    def title(self) -> str:
        """The quoted name, and which part of the file this is if it has several."""
        parts = [f"“{self.name}”"]
        if len(self.sheets) > 1:
            parts.append(f"sheet “{self.sheet}”")
        if self.datasets > 1:
            parts.append(f"data set {self.options.dataset or 1}")
        if self.block:
            parts.append(f"table “{self.block}”")
        return ", ".join(parts)

    @property
    def stem(self) -> str:
        """The name without its extension, fit to begin a file name."""
        bare = re.sub(r"(?:\.[A-Za-z]{3,7})?(?:\.gz|\.zip)?$", "", self.name)
        return re.sub(r"[^\w+-]+", "_", bare).strip("_-")[:80] or "data"

    def channel(self, column: str) -> Channel | None:
        return next((channel for channel in self.channels if channel.name == column), None)

    def label(self, column: str) -> str:
        """The column's name for display: "FL1-H (CD4)" where the channel has a marker."""
        channel = self.channel(column)
        return channel.label if channel else column

    def axis_title(self, column: str) -> str:
        """The label, with the column's unit where the file gave one apart from its name."""
        unit = self.units.get(column)
        return f"{column} ({unit.strip('()[]')})" if unit else self.label(column)

    def numbers(self, column: str) -> np.ndarray:
        """A numeric column as floats, or an InputError that says why it is none."""
        self.require(column)
        if not self.is_numeric(column):
            raise InputError(f"“{column}” holds text, not numbers. Choose a numeric column.")
        return self.frame[column].to_numpy(dtype=float)

    def require(self, column: str) -> None:
        if column not in self.frame:
            raise InputError(f"“{self.name}” has no column “{column}”. Its columns are {listed(self.frame.columns)}.")

    def row_number(self, position: int) -> int:
        """The number that the user's spreadsheet shows beside the frame's row at this position."""
        return row_number(self.row_jumps, position)

    def take(self, rows: np.ndarray) -> "Table":
        """The rows at these ascending positions, with their typed cells and their row numbers."""

        def among_rows(typed: tuple[Cells, ...]) -> tuple[Cells, ...]:
            parts = (one.among(rows) for one in typed)
            return tuple(part for part in parts if part.texts)

        starts, firsts = np.array([(0, 1), *self.row_jumps]).T
        run = np.searchsorted(starts, rows, side="right") - 1
        return replace(
            self,
            frame=self.frame.iloc[rows].reset_index(drop=True),
            stray_cells=among_rows(self.stray_cells),
            unit_cells=among_rows(self.unit_cells),
            row_jumps=find_jumps(firsts[run] + rows - starts[run]),
        )

    def with_columns_named_like(self, names: Iterable[str]) -> "Table":
        """An array's columns are x1, x2, ... and a bare DataFrame's are 0, 1, ...: let either stand for the other."""
        width, wanted = self.frame.shape[1], set(names)
        of_array = [f"x{position + 1}" for position in range(width)]
        of_frame = [str(position) for position in range(width)]
        for own, other in ((of_array, of_frame), (of_frame, of_array)):
            if list(self.frame.columns) == own and wanted & set(other):
                return self.renamed(dict(zip(own, other, strict=True)))
        return self

    def renamed(self, names: Mapping[str, str]) -> "Table":
        """With some columns under other names, wherever those are used."""

        def new(name: str) -> str:
            return names.get(name, name)

        return replace(
            self,
            frame=self.frame.rename(columns=new),
            stray_cells=tuple(replace(one, column=new(one.column)) for one in self.stray_cells),
            unit_cells=tuple(replace(one, column=new(one.column)) for one in self.unit_cells),
            channels=tuple(replace(one, name=new(one.name)) for one in self.channels),
            spillover=self.spillover and self.spillover.renamed(names),
            units={new(name): unit for name, unit in self.units.items()},
        )


def find_jumps(row_numbers: np.ndarray) -> RowJumps:
    positions = np.flatnonzero(np.diff(row_numbers, prepend=0) != 1)
    return tuple(zip(positions.tolist(), row_numbers[positions].tolist(), strict=True))


def row_number(jumps: RowJumps, position: int) -> int:
    passed = bisect_right(jumps, position, key=lambda jump: jump[0])
    start, first = jumps[passed - 1] if passed else (0, 1)
    return int(first + position - start)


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
    on_columns = [note for parsed in columns.values() for note in parsed.notes]
    if (more := len(on_columns) - _MOST_COLUMN_NOTES) > 1:
        on_columns[_MOST_COLUMN_NOTES:] = [f"There are {more:,} more such notes on other columns."]
    return Table(
        name,
        pd.DataFrame({column: parsed.values for column, parsed in columns.items()}, copy=False),
        notes=(*notes, *on_columns),
        stray_cells=tuple(parsed.strays for parsed in columns.values() if parsed.strays),
        unit_cells=tuple(parsed.with_units for parsed in columns.values() if parsed.with_units),
        units={column: parsed.unit for column, parsed in columns.items() if parsed.unit},
        **details,
    )


def table_from_frame(data: Any, name: str = "data") -> Table:
    """A table from any data frame or series, a dict of columns, an array or a list. Unnamed columns are x1, x2, ..."""
    frame = _as_frame(data)
    if frame.empty:
        raise InputError("The data are empty. Give at least one column and one row.")
    limits.check_shape(*frame.shape)
    if isinstance(frame.columns, pd.RangeIndex) and not isinstance(data, pd.DataFrame):
        wanted = [f"x{position + 1}" for position in range(frame.shape[1])]
    else:
        wanted = [" ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in frame.columns]
    names = unique_names(wanted)
    columns = {column: _from_series(column, series) for column, (_, series) in zip(names, frame.items(), strict=True)}
    return table_from_columns(name, columns, renaming_notes(wanted, names))


def _as_frame(data: Any) -> pd.DataFrame:
    try:
        if not isinstance(data, pd.DataFrame | pd.Series | np.ndarray | dict | list):
            data = _in_pandas(data)
        if isinstance(data, pd.Series) and data.name is None:
            return pd.DataFrame({"x1": data})
        return pd.DataFrame(data)
    except (TypeError, ValueError) as error:
        raise InputError(
            "The data must be a table with one row for each individual: a DataFrame, or an array or list of one or two "
            f"dimensions ({error})."
        ) from error


def _in_pandas(data: Any) -> Any:
    """A frame or series of Polars, Arrow and the like, with its names. Anything else is returned as it is."""
    import narwhals

    wrapped = narwhals.from_native(data, pass_through=True, allow_series=True)
    if isinstance(wrapped, narwhals.LazyFrame):
        wrapped = wrapped.collect()
    if isinstance(wrapped, narwhals.Series):
        return wrapped.to_pandas().rename(wrapped.name or None)
    return wrapped.to_pandas() if isinstance(wrapped, narwhals.DataFrame) else data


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
    if isinstance(series.dtype, pd.CategoricalDtype):
        categories = [cells.tidy(spelling.cell_text(category)) or None for category in series.cat.categories]
        with_gap = [*categories, None]  # A gap's code is -1.
        return ParsedColumn(cells.text_series([with_gap[code] for code in series.cat.codes.tolist()]))
    texts = ["" if gap else spelling.cell_text(v) for v, gap in zip(series.astype(object), series.isna(), strict=True)]
    if kind in "mM":
        return ParsedColumn(cells.text_series([cells.tidy(text) or None for text in texts]))
    column = cells.join_cells(texts)
    return cells.parse_column(name, column, cells.proven_decimal(column) or ".")
