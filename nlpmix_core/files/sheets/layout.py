"""Where the table lies among titles, headers, units and footnotes, judged from its first and last rows."""

import re
import statistics
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache
from itertools import pairwise

from nlpmix_core.errors import InputError
from nlpmix_core.files import spelling
from nlpmix_core.files.cells import tidy

# The line or sheet row, from 1, and its cells. Blank rows are left out, and show as a jump in the numbers.
Row = tuple[int, list[str]]

_JUDGED_COLUMNS = 200
_RULE = re.compile(r":?[-=–—]+:?")  # A line under the names, or a dash for “no unit”.
_BRACKETED = re.compile(r"\(.*\)|\[.*\]")
_SUMMARY = re.compile(
    r"(?:grand )?totals?|sum|summe|mean|average|avg|median|s\.?d\.?|st\.? ?dev\.?|std|sem|standard (?:deviation|error)"
    r"|min(?:imum)?|max(?:imum)?|count|gesamt|mittelwert|moyenne|promedio",
    re.IGNORECASE,
)


class Kind(Enum):
    GAP = "gap"
    NUMBER = "number"
    CENSORED = "censored"
    TEXT = "text"


@dataclass(frozen=True)
class Layout:
    """`header` and `units` index the rows that were judged; the data begin at `start`."""

    header: int | None
    units: int | None
    start: int
    numeric: frozenset[int]


@lru_cache(maxsize=4096)
def _kind(cell: str) -> Kind:
    cell = cell.strip()
    if spelling.is_number(cell):
        return Kind.NUMBER
    if spelling.is_gap(cell):
        return Kind.GAP
    quantity = spelling.split_quantity(cell)
    if quantity and spelling.UNIT.fullmatch(quantity[1].strip()) and not re.fullmatch("[A-Za-z]", quantity[1]):
        return Kind.NUMBER
    return Kind.CENSORED if spelling.is_censored(cell) else Kind.TEXT


def filled(cells: list[str]) -> list[str]:
    return [tidy(cell) for cell in cells if cell.strip()]


def find_layout(rows: list[Row], header_row: int | None) -> Layout:
    """Find the header and the first row of data. `header_row` is the user's word on it, 0 for no header."""
    numeric = _numeric_columns(rows)
    if header_row == 0:
        return Layout(None, None, 0, numeric)
    header = _find_header(rows, numeric) if header_row is None else _row_numbered(rows, header_row)
    if header is None:
        return Layout(None, None, _first_data_row(rows, numeric), numeric)
    if header + 1 < len(rows) and numeric and _is_units(rows[header + 1][1], numeric):
        return Layout(header, header + 1, header + 2, numeric)
    return Layout(header, None, header + 1, numeric)


def count_footer_rows(rows: list[Row], numeric: frozenset[int], width: int) -> int:
    """How many of the last rows are totals or notes. The first of `rows` is always kept."""
    count = 0
    for position in range(len(rows) - 1, 0, -1):
        cells = rows[position][1]
        texts = filled(cells)
        numbers, words = _tally(cells, numeric)
        summary = _SUMMARY.fullmatch(texts[0].rstrip(":")) and texts[0] not in filled(rows[0][1])
        remark = numeric and numbers == 0 and any(_kind(text) is Kind.TEXT for text in texts)
        if not (summary or remark):
            break
        set_apart = rows[position][0] > rows[position - 1][0] + 1
        lone_remark = len(texts) == 1 and (texts[0].startswith(("#", "```")) or (words and width > 1))
        if summary or set_apart or lone_remark:
            count = len(rows) - position
    return count


def _row_numbered(rows: list[Row], number: int) -> int:
    for position, (found, _) in enumerate(rows):
        if found == number:
            return position
    raise InputError(f"Row {number} is empty or past the end, so it cannot be the header. Choose the row of names.")


def _numeric_columns(rows: list[Row]) -> frozenset[int]:
    """The columns in which numbers outweigh words, in the later half of the rows, where the data surely are."""
    balance: dict[int, int] = {}
    body = rows[len(rows) // 2 :]
    for _, cells in body[:: max(1, len(body) // 100)]:
        for column, cell in enumerate(cells[:_JUDGED_COLUMNS]):
            kind = _kind(cell)
            if kind in (Kind.NUMBER, Kind.TEXT):
                balance[column] = balance.get(column, 0) + (2 if kind is Kind.NUMBER else -1)
    return frozenset(column for column, weight in balance.items() if weight > 0)


def _tally(cells: list[str], numeric: frozenset[int]) -> tuple[int, int]:
    """How many measurements and how many words a row has in the numeric columns."""
    kinds = [_kind(cells[column]) for column in numeric if column < len(cells)]
    return kinds.count(Kind.NUMBER) + kinds.count(Kind.CENSORED), kinds.count(Kind.TEXT)


def _first_data_row(rows: list[Row], numeric: frozenset[int]) -> int:
    usual_fill = statistics.median(len(filled(cells[:_JUDGED_COLUMNS])) for _, cells in rows[len(rows) // 2 :][:50])
    for position, (_, cells) in enumerate(rows):
        numbers, words = _tally(cells, numeric)
        wide = 2 * len(filled(cells)) > usual_fill or (words == 0 and len(cells) >= usual_fill and position == 0)
        if numbers >= max(words, 1) and wide and not cells[0].startswith("# "):
            return position
    return 0


def _find_header(rows: list[Row], numeric: frozenset[int]) -> int | None:
    if not numeric:
        widths = [len(filled(cells)) for _, cells in rows]
        return next(position for position, width in enumerate(widths) if width >= statistics.median(widths))
    start = _after_metadata(rows, numeric, _first_data_row(rows, numeric))
    named = [position for position in range(start) if _could_be_names(rows[position][1], numeric)]
    if not named or len(filled(rows[named[-1]][1])) < len(filled(rows[start][1])) - 1:
        if _has_numbers_for_names(rows[start:], numeric):
            return start
        if not named:
            return None
    header = named.pop()
    if named and rows[named[-1]][0] + 1 == rows[header][0] and _outranks(rows[named[-1]][1], rows[header][1], numeric):
        return named[-1]
    is_title = len(filled(rows[header][1])) == 1 and len(filled(rows[start][1])) > 2
    set_apart = rows[header + 1][0] > rows[header][0] + 1
    # A lone word above decimal commas split in two is a header, and the mismatch must come to light.
    return None if is_title and (set_apart or not rows[header][1][0].strip().isidentifier()) else header


def _could_be_names(cells: list[str], numeric: frozenset[int]) -> bool:
    # R writes no name above its row names, which moves every name one place to the left.
    shifted = len(cells) == max(numeric) and any(_kind(cell) is Kind.TEXT for cell in cells[-1:])
    return shifted or _tally(cells, numeric)[1] > 0


def _after_metadata(rows: list[Row], numeric: frozenset[int], start: int) -> int:
    """Lines such as "Rows,150" can pass for data. A full row of names further down shows that they are not."""
    doubtful = True
    for position in range(start + 1, len(rows) // 2 + 1):
        (above_number, above), (number, cells) = rows[position - 1 : position + 1]
        names = filled(cells)
        numbers, words = _tally(cells, numeric)
        if _tally(above, numeric)[1] == 0 and not filled(above)[0].endswith(":") and not above[0].startswith("#"):
            doubtful = doubtful and len(filled(above)) < len(filled(rows[-1][1]))
        is_header = words == len(numeric) and len(set(names)) == len(names) >= len(filled(above))
        after_gap = number > above_number + 1 and rows[-1][0] - number < 1.5 * (len(rows) - position)
        repeated = any(cells == earlier for _, earlier in rows[:start])
        if is_header and not repeated and (doubtful or (after_gap and position <= 30 and len(names) > 1)):
            below = rows[position + 1 :]
            return position + 1 + _first_data_row(below, numeric) if below else start
        if numbers and position - start > 100:
            break
    return start


def _has_numbers_for_names(rows: list[Row], numeric: frozenset[int]) -> bool:
    """Whether the first row names its columns by number: years, wavelengths, or pandas' 0, 1, 2."""
    if len(rows) < 4:
        return False
    first, body = rows[0][1], [cells for _, cells in rows[1:50]]
    if _tally(first, numeric)[1] and not any(_tally(cells, numeric)[1] for cells in body):
        return True
    columns = sorted(column for column in numeric if column < len(first) and _kind(first[column]) is Kind.NUMBER)

    def whole_numbers(cells: list[str]) -> list[int]:
        texts = [tidy(cells[column]) for column in columns if column < len(cells)]
        return [int(text) for text in texts if re.fullmatch("[0-9]{1,9}", text)]

    def evenly_spaced(numbers: list[int]) -> bool:
        steps = {after - before for before, after in pairwise(numbers)}
        return len(numbers) == len(columns) and len(steps) == 1 and min(steps) > 0

    names = whole_numbers(first)
    if not names or len(names) < len(columns) or names != sorted(set(names)):
        return False
    counts_from_zero = names == list(range(len(names)))
    if not first[0].strip() and all(cells[0].strip() for cells in body):
        return True
    if sum(len(whole_numbers(cells)) for cells in body) <= len(body) * len(columns) / 20:
        return counts_from_zero or len(names) > 2
    long_enough = len(names) >= (3 if counts_from_zero or names[0] > 1900 else 5)
    return long_enough and evenly_spaced(names) and not any(evenly_spaced(whole_numbers(cells)) for cells in body)


def _outranks(upper: list[str], lower: list[str], numeric: frozenset[int]) -> bool:
    """Of two rows of words, whether the upper has the names, and the lower has units or is a row of failed readings."""
    above, below = filled(upper), filled(lower)
    if len(above) < len(below) - 1 or len(upper) > max(len(lower), max(numeric) + 1) + 1:
        return False
    if _is_units(lower, numeric):
        return len(above) >= len(below) and not _is_units(upper, numeric)
    return len(set(above)) == len(above) > len(set(below))


def _is_units(cells: list[str], numeric: frozenset[int]) -> bool:
    texts = filled(cells)
    if all(_RULE.fullmatch(text) for text in texts):
        return True
    numbers, words = _tally(cells, numeric)
    units = sum(bool(spelling.UNIT.fullmatch(text) or _BRACKETED.fullmatch(text)) for text in texts)
    return numbers == 0 and words > 0 and 2 * units >= words
