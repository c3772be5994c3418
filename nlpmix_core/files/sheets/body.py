"""One table's rows of data, without the titles, header, units and footer around them."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice

from nlpmix_core.errors import InputError
from nlpmix_core.files import limits, spelling
from nlpmix_core.files.cells import tidy
from nlpmix_core.files.sheets.footers import FOOTER_ROWS, PUT_BACK, count_footer_rows
from nlpmix_core.files.sheets.kinds import Row, filled
from nlpmix_core.files.sheets.layout import Layout, find_layout

_JUDGED_ROWS = 400


@dataclass(frozen=True)
class Source:
    """What is known of the rows before they are read. A workbook has no delimiter."""

    name: str
    detected: dict[str, str]
    notes: tuple[str, ...] = ()
    delimiter: str | None = None
    keep_summaries: bool = False

    @property
    def row_word(self) -> str:
        return "row" if self.delimiter is None else "line"


@dataclass(frozen=True)
class Body:
    """Each of `rows` has one cell for each of `names`, which may be blank."""

    names: list[str]
    header_row: int | None
    rows: Iterator[Row]
    units: dict[str, str] = field(default_factory=dict)


def find_body(rows: Iterator[Row], source: Source, header_row: int | None, notes: list[str]) -> Body:
    """What is skipped is added to `notes`, some of it only once the body's rows have been read."""
    head = list(islice(rows, _JUDGED_ROWS + min(header_row or 0, limits.MAX_ROWS)))
    limits.check_shape(1, max(len(row) for _, row in head))
    layout = find_layout(head, header_row)
    if layout.start >= len(head):
        raise InputError(f"“{source.name}” has column names but no rows of data. Check that it was saved whole.")
    notes += _layout_notes(head, layout, source, header_row)
    names = _header_names(head, layout)
    number, header = (None, None) if layout.header is None else head[layout.header]
    data = _without_footer(head[layout.start :], rows, layout, len(names), source, notes)
    return Body(names, number, _squared(data, header, len(names), source, notes), _units(head, layout, names))


def _units(head: list[Row], layout: Layout, names: list[str]) -> dict[str, str]:
    if layout.units is None:
        return {}
    units = [tidy(cell) for cell in head[layout.units][1]]
    bare = [unit[1:-1] if unit[:1] + unit[-1:] in ("()", "[]") else unit for unit in units]
    pairs = reversed(list(zip(names, bare, strict=False)))  # Of repeated names, the first keeps its own.
    return {name: unit for name, unit in pairs if unit.strip(":-=–— ")}


def _excerpt(row: list[str]) -> str:
    text = ", ".join(filled(row[:30]))
    return f"“{text[:60]}…”" if len(text) > 60 else f"“{text}”"


def _span(rows: list[Row], source: Source) -> str:
    first, last = rows[0][0], rows[-1][0]
    place = f"{source.row_word} {first:,}" if first == last else f"{source.row_word}s {first:,} to {last:,}"
    return f"{place} ({_excerpt(rows[0][1])})"


def _layout_notes(head: list[Row], layout: Layout, source: Source, header_row: int | None) -> Iterator[str]:
    if above := head[: layout.start if layout.header is None else layout.header]:
        yield f"Skipped {_span(above, source)} above the table. If that is wrong, set the header row."
    if layout.units is not None:
        yield f"Skipped {_span([head[layout.units]], source)}, taken for units under the column names."
    if header_row is not None:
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
    times = Counter(names)
    group, joined = "", []
    for above, name in zip(groups, names, strict=True):
        group = tidy(above) or group
        joined.append(f"{group} {name}".strip() if name and times[name] > 1 else name)
    return joined


def _without_footer(
    first: list[Row], later: Iterable[Row], layout: Layout, width: int, source: Source, notes: list[str]
) -> Iterator[Row]:
    held: deque[Row] = deque()
    for row in chain(first, later):
        held.append(row)
        if len(held) > FOOTER_ROWS:
            yield held.popleft()
    tail = list(held)
    end = len(tail) - (0 if source.keep_summaries else count_footer_rows(tail, first, layout.numeric, width))
    if tail[end:]:
        notes.append(f"Skipped {_span(tail[end:], source)}, taken for summaries or notes below the table. {PUT_BACK}")
    yield from tail[:end]


def _squared(
    rows: Iterable[Row], header: list[str] | None, width: int, source: Source, notes: list[str]
) -> Iterator[Row]:
    """Rows of exactly `width` cells. One whose cells may have slipped into the wrong columns is refused."""
    short: list[int] = []
    repeats = 0
    named_width = width if header is None else width - next(i for i, c in enumerate(reversed(header)) if c.strip())
    names = set(header or ())
    order: list[int] | None = None  # Of the cells, below a repeat of the header that has its names in another order.
    for number, row in rows:
        if row == header:
            repeats += 1
            order = None
        elif row[-1] in names and header and len(row) == len(names) == width and set(row) == names:
            repeats += 1
            order = [row.index(name) for name in header]
        elif len(row) == width:
            yield number, [row[position] for position in order] if order else row
        elif row[0].startswith("# "):
            continue
        elif "".join(row[width:]).strip() or source.delimiter == " " or order:
            raise InputError(_ragged_message(number, row, width, source))
        else:
            if len(row) < named_width:
                short.append(number)
            yield number, (row + [""] * width)[:width]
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
