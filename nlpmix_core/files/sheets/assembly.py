"""Rows of text cells, from any source, into a Table."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

from nlpmix_core.errors import InputError
from nlpmix_core.files import cells, limits, spelling
from nlpmix_core.files.cells import SEPARATOR, ParsedColumn, tidy
from nlpmix_core.files.sheets.layout import Layout, Row, count_footer_rows, filled, find_layout
from nlpmix_core.files.spelling import DecimalMark
from nlpmix_core.files.table import ROW_NAMES, ReadOptions, Table, renaming_notes, table_from_columns, unique_names

_JUDGED_ROWS = 400
_FOOTER_ROWS = 12
_CELLS_PER_BATCH = 50_000
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class Source:
    """What is known of the rows before they are read. A workbook has no delimiter."""

    name: str
    detected: dict[str, str]
    notes: tuple[str, ...] = ()
    delimiter: str | None = None

    @property
    def row_word(self) -> str:
        return "row" if self.delimiter is None else "line"


def assemble(all_rows: Iterable[Row], source: Source, options: ReadOptions) -> Table:
    rows = (row for row in all_rows if "".join(row[1]).strip())
    head = list(islice(rows, _JUDGED_ROWS + min(options.header_row or 0, limits.MAX_ROWS)))
    if not head:
        raise InputError(f"“{source.name}” is empty. Save or export it again, and check that it holds the data.")
    limits.check_shape(1, max(len(row) for _, row in head))
    layout = find_layout(head, options.header_row)
    if layout.start >= len(head):
        raise InputError(f"“{source.name}” has column names but no rows of data. Check that it was saved whole.")
    notes = [*source.notes, *_layout_notes(head, layout, source, options)]
    names = _header_names(head, layout)
    header = None if layout.header is None else head[layout.header][1]

    data = _without_footer(chain(head[layout.start :], rows), layout, len(names), source, notes)
    columns = _transposed(_squared(data, header, len(names), source, notes), len(names))
    named = _name_columns(names, columns, header is not None, notes)
    del columns
    parsed, decimal = _parse_columns(named, source, options, notes)
    detected = {
        **source.detected,
        "Decimal mark": _MARK_NAMES[decimal],
        "Header": "none" if layout.header is None else f"{source.row_word} {head[layout.header][0]}",
    }
    return table_from_columns(source.name, parsed, notes, detected=detected)


def _excerpt(row: list[str]) -> str:
    text = ", ".join(filled(row[:30]))
    return f"“{text[:60]}…”" if len(text) > 60 else f"“{text}”"


def _span(rows: list[Row], source: Source) -> str:
    first, last = rows[0][0], rows[-1][0]
    place = f"{source.row_word} {first:,}" if first == last else f"{source.row_word}s {first:,} to {last:,}"
    return f"{place} ({_excerpt(rows[0][1])})"


def _layout_notes(head: list[Row], layout: Layout, source: Source, options: ReadOptions) -> Iterator[str]:
    if above := head[: layout.start if layout.header is None else layout.header]:
        yield f"Skipped {_span(above, source)} above the table. If that is wrong, set the header row."
    if layout.units is not None:
        yield f"Skipped {_span([head[layout.units]], source)}, taken for units under the column names."
    if options.header_row is not None:
        return
    if layout.header is None:
        yield "No row of column names was found, so the columns are numbered. If there is one, set the header row."
    elif any(map(spelling.is_number, filled(head[layout.header][1]))):
        yield (
            f"Took {_span([head[layout.header]], source)} for column names, although it holds numbers. "
            "If it is data, set the header row to 0."
        )


def _header_names(head: list[Row], layout: Layout) -> list[str]:
    """One name, possibly blank, for each column of the data."""
    body = [row for _, row in head[layout.start :]]
    lengths = sorted(map(len, body))
    usual = lengths[len(lengths) // 2]
    if layout.header is None:
        return [""] * usual
    names = [" ".join(tidy(cell).split()) for cell in head[layout.header][1]]
    if names[0] == "#" and len(names) == usual + 1:  # NumPy writes its header as a comment.
        names = names[1:]
    elif names[0].startswith("# ") and not names[0].startswith("# of "):
        names[0] = names[0][2:]
    one_short = lengths[0] == lengths[-1] == len(names) + 1 and any(row[-1].strip() for row in body)
    if one_short and len({row[0] for row in body}) == len(body):
        return ["", *names]
    if layout.header > 0 and len(set(filled(names))) < len(filled(names)):
        return _with_group_names(names, head[layout.header - 1][1])
    return names


def _with_group_names(names: list[str], groups: list[str]) -> list[str]:
    """Tell repeated names apart by the merged cells above them, as in Sepal length, Petal length."""
    if len(filled(groups)) < 2 or len(groups) != len(names):
        return names
    group, joined = "", []
    for above, name in zip(groups, names, strict=True):
        group = tidy(above) or group
        joined.append(f"{group} {name}".strip() if name and names.count(name) > 1 else name)
    return joined


def _without_footer(rows: Iterable[Row], layout: Layout, width: int, source: Source, notes: list[str]) -> Iterator[Row]:
    held: deque[Row] = deque()
    for row in rows:
        held.append(row)
        if len(held) > _FOOTER_ROWS:
            yield held.popleft()
    tail = list(held)
    end = len(tail) - count_footer_rows(tail, layout.numeric, width)
    if tail[end:]:
        notes.append(f"Skipped {_span(tail[end:], source)}, taken for totals or notes below the table.")
    yield from tail[:end]


def _squared(
    rows: Iterable[Row], header: list[str] | None, width: int, source: Source, notes: list[str]
) -> Iterator[list[str]]:
    """Rows of exactly `width` cells. One whose cells may have slipped into the wrong columns is refused."""
    short: list[int] = []
    repeats = 0
    named_width = width if header is None else width - next(i for i, c in enumerate(reversed(header)) if c.strip())
    for number, row in rows:
        if row == header:
            repeats += 1
        elif len(row) == width:
            yield row
        elif row[0].startswith("# "):
            continue
        elif "".join(row[width:]).strip() or source.delimiter == " ":
            raise InputError(_ragged_message(number, row, width, source))
        else:
            if len(row) < named_width:
                short.append(number)
            yield (row + [""] * width)[:width]
    if repeats:
        notes.append(f"Skipped {repeats:,} repeat(s) of the header among the data.")
    if short:
        notes.append(
            f"{len(short):,} line(s), first line {short[0]:,}, have fewer cells than the table has columns. "
            "Their last columns count as gaps: check that the file is whole and that no earlier cell is missing."
        )


def _ragged_message(number: int, row: list[str], width: int, source: Source) -> str:
    remedy = {
        " ": "With spaces as the delimiter, write NA in empty cells and put quotes around text that has spaces",
        ",": "If numbers have decimal commas or text has commas, put quotes around them or save with semicolons",
    }.get(source.delimiter or "", "Correct that line")
    return (
        f"Line {number:,} ({_excerpt(row)}) has {len(row):,} cells, but the table has {width:,} column(s). "
        f"{remedy}; or set the delimiter or the header row."
    )


def _transposed(rows: Iterator[list[str]], width: int) -> list[str]:
    pieces: list[list[str]] = [[] for _ in range(width)]
    count = 0
    while batch := list(islice(rows, max(50, _CELLS_PER_BATCH // width))):
        count += len(batch)
        if count > limits.MAX_ROWS:
            count += sum(1 for _ in rows)
        limits.check_shape(count, width)
        for piece, column in zip(pieces, zip(*batch, strict=True), strict=True):
            piece.append(SEPARATOR.join(column))
    if count == 0:
        raise InputError("The table has column names but no rows of data. Check that it was saved whole.")
    return [cells.join_cells(pieces.pop(0)) for _ in range(width)]


def _name_columns(names: list[str], columns: list[str], has_header: bool, notes: list[str]) -> dict[str, str]:
    """Drop the columns with neither name nor values, and name the rest."""
    kept = [(name, column) for name, column in zip(names, columns, strict=True) if name or column.strip("\0 \t")]
    wanted = [name or f"column {position}" for position, (name, _) in enumerate(kept, 1)]
    if has_header and len(kept) > 1 and not kept[0][0] and kept[1][0] and _could_be_row_names(kept[0][1]):
        wanted[0] = ROW_NAMES
    unique = unique_names(wanted)
    notes.extend(renaming_notes(wanted, unique))
    return {name: column for name, (_, column) in zip(unique, kept, strict=True)}


def _could_be_row_names(column: str) -> bool:
    first = column[:2000].split(SEPARATOR)[1:-1]
    return not all(spelling.is_number(cell) for cell in first) or not any("." in c or "," in c for c in first)


def _parse_columns(
    columns: dict[str, str], source: Source, options: ReadOptions, notes: list[str]
) -> tuple[dict[str, ParsedColumn], DecimalMark]:
    """Each column follows the decimal mark that it proves; one that proves none follows the others."""
    proven = {name: options.decimal or cells.proven_decimal(column) for name, column in columns.items()}
    marks = {mark for mark in proven.values() if mark}
    agreed = next(iter(marks)) if len(marks) == 1 else None
    parsed = {}
    for name, mark in proven.items():
        column = columns.pop(name)
        example = None if mark else cells.two_way_cell(column)
        mark = mark or agreed or (_likelier_mark(example, column, source) if example else ".")
        parsed[name] = cells.parse_column(name, column, mark)
        expected = example and mark == "." and "." in example and (agreed or source.delimiter != ";")
        if example and not expected and parsed[name].values.dtype.kind in "if":
            value = spelling.parse_number(spelling.in_point_notation(example, mark))
            notes.append(
                f"In “{name}”, {example} could have a decimal mark or a thousands mark. It is read as {value:g}; "
                "if that is wrong, set the decimal mark."
            )
    return parsed, agreed or "."


def _likelier_mark(example: str, column: str, source: Source) -> DecimalMark:
    if "." in example or source.delimiter == ",":
        return "."
    # Among values such as 1,234, a bare 950 is a smaller count, whereas decimals would all have their three places.
    has_hundreds = any(len(cell) == 3 and cell.isdigit() for cell in column[:20_000].split(SEPARATOR))
    return "." if has_hundreds and source.delimiter != ";" else ","
