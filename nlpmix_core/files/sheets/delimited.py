"""Delimited text: CSV, TSV, columns lined up with spaces, and cells pasted from a spreadsheet."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from nlpmix_core.errors import InputError
from nlpmix_core.files import limits, spelling
from nlpmix_core.files.sheets.assembly import assemble
from nlpmix_core.files.sheets.body import Source
from nlpmix_core.files.sheets.encoding import decode
from nlpmix_core.files.sheets.kinds import Row
from nlpmix_core.files.table import ReadOptions, Table

_SPACES, _WIDE_SPACES, _ONE_COLUMN = " ", "  ", "\x1f"
# In order of preference.
_DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", _SPACES: "spaces", _WIDE_SPACES: "spaces"}
_SPACED_CELL = {
    _SPACES: re.compile(r'"((?:[^"]|"")*)"(?!\S)|([^ \t\n]+)'),
    _WIDE_SPACES: re.compile(r'"((?:[^"]|"")*)"(?!\S)|([^ \t\n]+(?: [^ \t\n]+)*)'),
}
_SEP_LINE = re.compile(rb'"?sep=([^"\r\n])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_MARKUP = re.compile(r'\s*(?:<(?:\?xml|!doctype|html|table)\b|\[\s*[\[{]|\{\s*")', re.IGNORECASE)
_PROBED_ROWS = 300
_PROBED_CELLS = 200
_PROBED_BYTES = 2**20


def read_delimited(content: bytes, name: str, options: ReadOptions) -> Table:
    decoded = decode(content, options.encoding)
    if _MARKUP.match(decoded.text):
        raise InputError(
            f"“{name}” holds HTML, XML or JSON, not a plain table. Open it in a spreadsheet and save it as CSV or xlsx."
        )
    text, encoding, notes = spelling.without_controls(decoded.text).encode(), decoded.encoding, decoded.notes
    del decoded
    delimiter = options.delimiter
    if declared := _SEP_LINE.match(text):
        delimiter = delimiter or declared[1].decode(errors="replace")
        text = text[declared.end() :]
    _check_length(text)
    delimiter = delimiter or _detect_delimiter(text[:_PROBED_BYTES])
    shown = "none (one column)" if delimiter == _ONE_COLUMN else _DELIMITERS.get(delimiter, delimiter)
    source = Source(
        name,
        {"Format": "delimited text", "Encoding": encoding, "Delimiter": shown},
        notes,
        delimiter=_SPACES if delimiter == _WIDE_SPACES else delimiter,
    )
    return assemble(_checked_rows(text, delimiter), source, options)


def _check_length(text: bytes) -> None:
    """Refuse too many rows from a count of line ends, before any cell is parsed."""
    lines = max(text.count(b"\n"), text.count(b"\r"))
    if lines > limits.MAX_ROWS + _PROBED_ROWS and b'"' not in text:
        limits.check_shape(sum(1 for _ in re.finditer(rb"[^\s,;][^\r\n]*", text)) - 1, 1)


def _lines(text: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", errors="ignore", newline=None)


def _rows(text: bytes, delimiter: str, strict: bool = False) -> Iterator[Row]:
    """Each record, blank ones included, with the line it starts on."""
    if delimiter in _SPACED_CELL:
        for number, line in enumerate(_lines(text), 1):
            yield number, [bare or quoted.replace('""', '"') for quoted, bare in _SPACED_CELL[delimiter].findall(line)]
        return
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True, strict=strict)
    number = 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"Line {number:,} has a quotation mark that is not closed properly, or a cell too long to be data, so the "
            "cells after it cannot be told apart. Correct that line, or save the file again from a spreadsheet."
        ) from error


def _checked_rows(text: bytes, delimiter: str) -> Iterator[Row]:
    """Loose quoting is forgiven within a line. Across lines it could swallow rows, so there it must be exact."""
    unchecked = b'"' in text
    for row in _rows(text, delimiter):
        if unchecked and "\n" in "".join(row[1]):
            unchecked = False
            for _ in _rows(text, delimiter, strict=True):
                pass
        yield row


def _probe(text: bytes, delimiter: str) -> list[list[str]]:
    rows = (cells for _, cells in _rows(text, delimiter) if "".join(cells).strip())
    try:
        return [[cell.strip() for cell in cells] for cells in islice(rows, _PROBED_ROWS)]
    except InputError:
        return []


def _detect_delimiter(text: bytes) -> str:
    """The delimiter that splits most rows, gives them a header of their width, and leaves the most numbers whole."""
    lines = [cells[0] for cells in _probe(text, _ONE_COLUMN)]
    best, best_score = _ONE_COLUMN, (False, False, -1)
    for delimiter in _DELIMITERS:
        rows = _probe(text, delimiter) or _probe(text.replace(b'"', b""), delimiter)
        body = rows[len(rows) // 2 :]
        widths = Counter(len(cells) for cells in body if len(cells) > 1)
        if not widths or 2 * widths.total() < len(body):
            continue
        width = widths.most_common(1)[0][0]
        digits = sum(len(cell) for cells in body[-20:] for cell in cells[:_PROBED_CELLS] if spelling.is_number(cell))
        headed = any(
            max(2, width - 1) <= len(cells) <= width and not any(map(spelling.is_number, cells[:50]))
            for cells in rows[: len(rows) // 2]
        )
        spaced = delimiter in _SPACED_CELL
        if (spaced and not digits) or (not headed and _is_one_column(lines, body)):
            continue
        score = (headed and digits > 0, headed and digits > 0 and not spaced, digits)
        if score > best_score:
            best, best_score = delimiter, score
    return best


def _is_one_column(lines: list[str], body: list[list[str]]) -> bool:
    """Whether lines such as 1,5 or 12 mg are single values, which a one-word header or a line without a mark shows."""
    values = lines[len(lines) // 2 :]
    readable = sum(bool(spelling.is_number(v) or spelling.is_gap(v) or spelling.split_quantity(v)) for v in values)
    if not values or readable < 0.8 * len(values):
        return False
    firsts = [int(cells[0]) for cells in body if re.fullmatch("[0-9]{1,9}", cells[0])]
    if len(firsts) == len(body) > 2 and firsts == list(range(len(lines) - len(body), len(lines))):
        return False  # R's row numbers, which have no name in the header.
    return not spelling.is_number(lines[0]) or any(len(cells) == 1 for cells in body)
