"""How people and programs spell one cell: numbers, gaps, detection limits and units."""

import datetime
import math
import numbers
import re
from decimal import Decimal
from typing import Literal

DecimalMark = Literal[".", ","]

# Put before a number that its source stored as a number, so that no decimal convention reinterprets it.
EXACT = "\x01"

_CONTROLS = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\ufeff\u200b\u200e\u200f\ud800-\udfff]")
_TO_ASCII = str.maketrans("０１２３４５６７８９．，＋－−–‐‑\u00a0\u202f\u2009\u2007\u3000’", "0123456789.,+-----     '")
_SWAP_MARKS = str.maketrans(".,", ",.")
_GAP = re.compile(
    r"|n\.?/?a\.?|nan|nat|<na>|null|none|nil|missing|[-–—]+|[.?]|\\n|err:\d+|#[^\W\d][\w/.¡]*[!?]|#¡\S+|#n/?[avd]|#+",
    re.IGNORECASE,
)
_UNSIGNED = (
    r"(?:(?:[0-9]+|[1-9][0-9]{0,2}(?:[, '][0-9]{3})+|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3})(?:\.[0-9]*)?|\.[0-9]+)"
    r"(?:e[+-]?[0-9]+|d[+-][0-9]+)?|inf|infinity|∞"
)
_NUMBER = re.compile(rf"'?([+-]?) ?({_UNSIGNED})|\(({_UNSIGNED})\)|({_UNSIGNED})-", re.IGNORECASE)
_WITH_ERROR = re.compile(
    r"(.{1,40}?)(?: ?(?:±|\+/-|\+-) ?[0-9.][0-9.,eE+-]*(?: ?[^\s\d,;|]\S{0,11})?| \(±? ?[0-9.][0-9.,]*%?\))"
)
_LIMIT = re.compile(r"([<>≤≥])=? ?(.+)")
_CENSORED = re.compile(
    r"[<>≤≥].*|n\.?/?d\.?|b[dq]l|b?[lu]?lo[dq]|oor.*|(?:below|above|not) .*|undet\w*\.?"
    r"|no ?(?:c[tqp]|amp\w*)|overflow|ovrflw|trace",
    re.IGNORECASE,
)
NO_CYCLE = re.compile(r"undet(?:ermined|\.)?|no ?(?:c[tqp]|amp\w*)", re.IGNORECASE)  # in qPCR: it never amplified
_SIMPLE_UNIT = (
    r"(?:[kcdmµμunpf]?(?:m|g|l|L|s|M|mol|V|A|W|J|N|Pa|Hz|Da|bp|U)|sec|min|hr?s?|d|days?|weeks?|months?|y|yrs?|years?"
    r"|seconds?|minutes?|hours?|in|ft|lbs?|oz|%|‰|°[CF]?|℃|deg|K|pp[mb]|rpm|bpm|mmHg|k?cal|a\.?u\.?|AU|IU|R[FL]U|MFI"
    r"|OD|px|cells|counts?|units?|[$€£¥]|USD|EUR)(?:\^?-?[123]|[²³])?"
)
UNIT = re.compile(rf"{_SIMPLE_UNIT}(?:[/·*]{_SIMPLE_UNIT})*")
_QUANTITY = re.compile(r"([$€£¥]?) ?([+-]?[0-9.,][0-9.,' ]*?(?:[eE][+-]?[0-9]+)?)( ?(?:[^\W\d]|[%‰°℃$€£¥*])\S{0,11})?")


def without_controls(text: str) -> str:
    """Remove what cannot be seen: control characters, terminal colours, stray byte-order marks."""
    return _CONTROLS.sub("", text)


def in_point_notation(text: str, decimal: DecimalMark) -> str:
    """Respell text with ASCII digits and signs, a decimal point, and commas for thousands."""
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    return text.translate(_SWAP_MARKS) if decimal == "," else text


def parse_number(cell: str) -> float | None:
    """The value of a stripped cell in point notation, or None. Accountants' (1.5) and 1.5- are negative."""
    match = _NUMBER.fullmatch(without_error(cell))
    if match is None:
        return None
    sign, plain, bracketed, trailing = match.groups()
    digits = re.sub("[, ']", "", plain or bracketed or trailing).lower().replace("d", "e").replace("∞", "inf")
    return float(digits) if plain and sign != "-" else -float(digits)


def without_error(cell: str) -> str:
    """The 25.1 of "25.1 ± 1.0" or "25.1 (1.0)". Any other cell is returned as it is."""
    match = _WITH_ERROR.fullmatch(cell) if may_have_errors(cell) else None
    return match[1] if match else cell


def may_have_errors(text: str) -> bool:
    return "±" in text or " (" in text or ("+" in text and ("+/-" in text or "+-" in text))


def parse_limit(cell: str, decimal: DecimalMark = ".") -> tuple[Literal["<", ">"], float] | None:
    """The side and the limit of a cell such as "<1.0" or "≥500 mg". `decimal` settles a case such as "<1,000"."""
    match = _LIMIT.fullmatch(cell)
    if match is None:
        return None
    number = (split_quantity(match[2]) or (match[2],))[0]
    marks: tuple[DecimalMark, ...] = (decimal, ".", ",")
    for mark in marks:
        limit = parse_number(in_point_notation(number, mark))
        if limit is not None and math.isfinite(limit):
            return "<" if match[1] in "<≤" else ">", limit
    return None


def split_quantity(cell: str) -> tuple[str, str] | None:
    """Split "12 mg" or "$5" into its number and whatever stands beside it."""
    match = _QUANTITY.fullmatch(cell)
    if match is None or bool(match[1]) == bool(match[3]):
        return None
    return match[2], match[1] or match[3]


def is_number(cell: str) -> bool:
    """Whether a stripped cell is a number under either decimal mark."""
    cell = without_error(cell)
    return cell.startswith(EXACT) or any(_NUMBER.fullmatch(in_point_notation(cell, decimal)) for decimal in (".", ","))


def is_gap(cell: str) -> bool:
    return _GAP.fullmatch(cell) is not None


def is_limit(cell: str) -> bool:
    """Whether a cell such as "<1.0" or "Undetermined" says on which side of a limit its value lies."""
    return parse_limit(cell) is not None or NO_CYCLE.fullmatch(cell) is not None


def is_censored(cell: str) -> bool:
    """Whether a cell stands for a measurement out of range, as "<LOD" does."""
    return _CENSORED.fullmatch(cell) is not None


def cell_text(value: object) -> str:
    """A workbook's or a DataFrame's cell as text, with stored numbers marked EXACT."""
    if isinstance(value, str):
        return without_controls(value)
    if value is None:
        return ""
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, int | numbers.Integral):
        return f"{EXACT}{value}"
    if isinstance(value, float | numbers.Real | Decimal):
        number = float(value)
        return "" if math.isnan(number) else EXACT + repr(number).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    return without_controls(value.decode(errors="replace") if isinstance(value, bytes) else str(value))
