"""Where the table lies among titles, headers and units, judged from its first rows."""

import re
import statistics
from dataclasses import dataclass

from nlpmix_core.errors import InputError
from nlpmix_core.files import spelling
from nlpmix_core.files.sheets.kinds import (
    JUDGED_COLUMNS,
    Kind,
    Row,
    filled,
    has_labels_like,
    is_failed_reading,
    kind_of,
    tally,
)
from nlpmix_core.files.sheets.numbered_names import has_numbers_for_names

_RULE = re.compile(r":?[-=–—]+:?")  # A line under the names, or a dash for “no unit”.
_BRACKETED = re.compile(r"\(.*\)|\[.*\]")


@dataclass(frozen=True)
class Layout:
    """`header` and `units` index the rows that were judged; the data begin at `start`."""

    header: int | None
    units: int | None
    start: int
    numeric: frozenset[int]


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
        for column, cell in enumerate(cells[:JUDGED_COLUMNS]):
            kind = kind_of(cell)
            if kind is Kind.CENSORED and spelling.parse_limit(cell.strip()):
                kind = Kind.NUMBER
            if kind in (Kind.NUMBER, Kind.TEXT):
                balance[column] = balance.get(column, 0) + (2 if kind is Kind.NUMBER else -1)
    return frozenset(column for column, weight in balance.items() if weight > 0)


def _first_data_row(rows: list[Row], numeric: frozenset[int]) -> int:
    usual_fill = statistics.median(len(filled(cells[:JUDGED_COLUMNS])) for _, cells in rows[len(rows) // 2 :][:50])
    for position, (_, cells) in enumerate(rows):
        numbers, words = tally(cells, numeric)
        wide = 2 * len(filled(cells)) > usual_fill or (words == 0 and len(cells) >= usual_fill and position == 0)
        if numbers >= max(words, 1) and wide and not cells[0].startswith("# "):
            return _before_failed_readings(rows, numeric, position)
    return 0


def _before_failed_readings(rows: list[Row], numeric: frozenset[int], start: int) -> int:
    """Rows of data need not begin with numbers: go back over those such as "m1,dead" or "09:00,NaN"."""
    data = rows[start : start + 50]
    while start > 0 and rows[start - 1][0] + 1 == rows[start][0] and len(rows[start - 1][1]) == len(rows[start][1]):
        cells = rows[start - 1][1]
        readings = [cells[column] for column in numeric if column < len(cells)]
        words = [cell for cell in readings if kind_of(cell) is Kind.TEXT]
        names_above = start > 1 and _could_be_names(rows[start - 2][1], numeric)
        all_failed = all(map(is_failed_reading, words)) and (names_above or not words)
        if has_labels_like(cells, data):
            if words and not names_above:
                break
        elif not all_failed or len(filled(cells)) > len(filled(readings)) or _is_units(cells, numeric):
            break
        start -= 1
    return start


def _find_header(rows: list[Row], numeric: frozenset[int]) -> int | None:
    if not numeric:
        if has_labels_like(rows[0][1], rows[1:50]) or all(map(spelling.is_gap, filled(rows[0][1]))):
            return None
        widths = [len(filled(cells)) for _, cells in rows]
        return next(position for position, width in enumerate(widths) if width >= statistics.median(widths))
    start = _after_metadata(rows, numeric, _first_data_row(rows, numeric))
    named = [position for position in range(start) if _could_be_names(rows[position][1], numeric)]
    if not named or len(filled(rows[named[-1]][1])) < len(filled(rows[start][1])) - 1:
        if has_numbers_for_names(rows[start:], numeric):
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
    shifted = len(cells) == max(numeric) and any(kind_of(cell) is Kind.TEXT for cell in cells[-1:])
    return shifted or tally(cells, numeric)[1] > 0


def _after_metadata(rows: list[Row], numeric: frozenset[int], start: int) -> int:
    """Lines such as "Rows,150" can pass for data. A full row of names further down shows that they are not."""
    rows = [(number, cells[:JUDGED_COLUMNS]) for number, cells in rows]
    doubtful = True
    for position in range(start + 1, len(rows) // 2 + 1):
        (above_number, above), (number, cells) = rows[position - 1 : position + 1]
        names = filled(cells)
        numbers, words = tally(cells, numeric)
        if (
            tally(above, numeric)[1] == 0
            and not "".join(filled(above)[:1]).endswith(":")
            and not above[0].startswith("#")
        ):
            doubtful = doubtful and len(filled(above)) < len(filled(rows[-1][1]))
        is_header = words == len(numeric) and len(set(names)) == len(names) >= len(filled(above))
        after_gap = number > above_number + 1 and rows[-1][0] - number < 1.5 * (len(rows) - position)
        repeated = any(cells == earlier for _, earlier in rows[:start])
        is_header = is_header and not repeated and not has_labels_like(cells, rows[position + 1 : position + 50])
        if is_header and (doubtful or (after_gap and position <= 30 and len(names) > 1)):
            below = rows[position + 1 :]
            return position + 1 + _first_data_row(below, numeric) if below else start
        if numbers and position - start > 100:
            break
    return start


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
    numbers, words = tally(cells, numeric)
    units = sum(bool(spelling.UNIT.fullmatch(text) or _BRACKETED.fullmatch(text)) for text in texts)
    return numbers == 0 and words > 0 and 2 * units >= words
