"""Several tables in one file or sheet, one below another or side by side."""

import re
from dataclasses import dataclass
from itertools import groupby, pairwise

from nlpmix_core.files.cells import tidy
from nlpmix_core.files.sheets.kinds import (
    JUDGED_COLUMNS,
    Kind,
    Row,
    filled,
    has_labels_like,
    is_failed_reading,
    kind_of,
)

FEWEST_ROWS = 3
_SECTION = re.compile(r"\[(.+)\]")
_JUDGED_ROWS = 6
_MOST_TITLE_ROWS = 3


@dataclass(frozen=True)
class Block:
    """`rows` begin with any titles. `header` is the row of names, if it was seen."""

    title: str
    rows: list[Row]
    header: Row | None = None
    is_plate: bool = False

    @property
    def names(self) -> list[str]:
        return filled(self.header[1]) if self.header else []

    def count_numbers(self) -> float:
        """Estimated from some of its rows."""
        some = self.rows[:: max(1, len(self.rows) // 50)]
        numbers = sum(kind_of(cell) is Kind.NUMBER for _, cells in some for cell in cells[:JUDGED_COLUMNS])
        return numbers * len(self.rows) / len(some)


def split_down(rows: list[Row]) -> list[Block]:
    """A block begins at each row of names, or at the titles above it. Rows before the first have no header."""
    headers: list[int] = []
    for position, (_, cells) in enumerate(rows):
        earlier = rows[headers[-1]][1] if headers else [""]
        other_names = cells[0] == earlier[0] != "" and sorted(cells) != sorted(earlier)
        if (other_names or _is_set_off(rows, position)) and _is_header(rows, position):
            headers.append(position)
    starts = [_first_title(rows, position) for position in headers]
    blocks = [Block("", rows[: starts[0] if starts else None])] if starts[:1] != [0] else []
    for header, (start, end) in zip(headers, pairwise([*starts, len(rows)]), strict=True):
        blocks.append(Block(title_above(rows, header), rows[start:end], rows[header]))
    return blocks


def title_above(rows: list[Row], position: int) -> str:
    if position == 0 or not _is_title(rows[position - 1][1]):
        return ""
    title = filled(rows[position - 1][1])[0]
    return title.strip("[]#*: ")[:60]


def _is_title(cells: list[str]) -> bool:
    texts = filled(cells[:JUDGED_COLUMNS])
    return len(texts) == 1 and kind_of(texts[0]) is Kind.TEXT


def _first_title(rows: list[Row], header: int) -> int:
    for start in range(max(0, header - _MOST_TITLE_ROWS), header):
        set_apart = start == 0 or rows[start][0] > rows[start - 1][0] + 1
        if set_apart and all(_is_title(cells) for _, cells in rows[start:header]):
            return start
    runs_on = header > 0 and rows[header - 1][0] + 1 == rows[header][0]
    return header - 1 if runs_on and _is_set_off(rows, header) else header


def _is_set_off(rows: list[Row], position: int) -> bool:
    """Whether a row comes first, after an empty row or after a title."""
    number, cells = rows[position]
    if position == 0 or rows[position - 1][0] + 1 < number:
        return True
    above = rows[position - 1][1]
    most_titles = 1 if position > _MOST_TITLE_ROWS else len(cells) // 3  # Tables side by side each have one.
    return len(above) - above.count("") <= max(1, most_titles) and kind_of(filled(above)[0]) is Kind.TEXT


def _is_header(rows: list[Row], position: int) -> bool:
    number, cells = rows[position]
    names = filled(cells[:JUDGED_COLUMNS])
    words = [name for name in names if kind_of(name) is Kind.TEXT and not is_failed_reading(name)]
    if len(set(words)) < 2 or any(kind_of(name) is Kind.NUMBER for name in names):
        return False
    below = rows[position + 1 : position + 1 + _JUDGED_ROWS]
    if len(below) < FEWEST_ROWS or below[0][0] > number + 1:
        return False
    if position and _SECTION.fullmatch(filled(rows[position - 1][1])[0]):
        return True
    under_names = [
        [kind_of(row[column]) for _, row in below if column < len(row)]
        for column, cell in enumerate(cells[:JUDGED_COLUMNS])
        if cell.strip()
    ]
    heads_numbers = any(kinds.count(Kind.NUMBER) > max(1, kinds.count(Kind.TEXT)) for kinds in under_names)
    return heads_numbers and not has_labels_like(cells, below)


def split_across(block: Block) -> list[Block]:
    """Split at empty columns, if the parts repeat one another's names or end at clearly different rows."""
    if block.header is None:
        return [block]
    header_number, header = block.header
    table_rows = [row for row in block.rows if row[0] >= header_number]
    unnamed = [column for column, cell in enumerate(header) if not cell.strip()]
    empty = {at for at in unnamed if not any(at < len(cells) and cells[at].strip() for _, cells in table_rows)}
    runs = [list(run) for is_empty, run in groupby(range(len(header)), empty.__contains__) if not is_empty]
    if len(runs) < 2 or max(map(len, runs)) < 2:
        return [block]
    parts = [_part(block, run[0], run[-1] + 1) for run in runs]
    heights = [part.rows[-1][0] - header_number if part.rows else 0 for part in parts]
    names = [set(part.names) for part in parts]
    repeated = any(2 * len(left & right) > len(left | right) for left, right in pairwise(names))
    beside = [len(run) > 1 and height < 0.8 * max(heights) for run, height in zip(runs, heights, strict=True)]
    return [part for part in parts if part.rows] if repeated or any(beside) else [block]


def _part(block: Block, left: int, right: int) -> Block:
    assert block.header
    cut = [(number, cells[left:right]) for number, cells in block.rows]
    rows = [(number, cells) for number, cells in cut if any(map(tidy, cells))]
    header = next((position for position, (number, _) in enumerate(rows) if number == block.header[0]), None)
    return Block("", rows) if header is None else Block(title_above(rows, header), rows, rows[header])
