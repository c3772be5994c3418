"""The HEADER and TEXT segments of each data set in an FCS file."""

import math
import re
from dataclasses import dataclass, replace

from nlpmix_core.errors import InputError

HEADER_BYTES = 58
SIGNATURE = re.compile(rb"FCS[1-4]\.[0-9]")
_STANDARD_KEYWORD = re.compile(r"\$(?:P[0-9]+[A-Z]+|PAR|TOT|MODE|BYTEORD|DATATYPE|NEXTDATA|(?:BEGIN|END)[A-Z]+)")
_MAX_DATA_SETS = 10_000
_PADDING = b" \0\r\n"
_BINARY = re.compile(rb"[\0-\x08]")

# The first and last byte of a segment, counted from the start of its data set.
Span = tuple[int, int]


@dataclass(frozen=True)
class DataSet:
    base: int
    version: str
    keywords: dict[str, str]  # Names in capitals; values stripped.
    header_data: Span
    text: Span
    other_segments: tuple[Span, ...]  # The header, and any supplemental TEXT and ANALYSIS.

    def number(self, keyword: str) -> float | None:
        return parse_float(self.keywords.get(keyword, ""))

    def whole(self, keyword: str) -> int | None:
        value = self.number(keyword)
        return int(value) if value is not None and value >= 0 and value.is_integer() else None

    def span(self, segment: str) -> Span:
        return self.whole(f"$BEGIN{segment}") or 0, self.whole(f"$END{segment}") or 0


def parse_float(text: str) -> float | None:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def damaged(cause: str) -> InputError:
    return InputError(f"The FCS file cannot be read: {cause}. Copy or export it again from the cytometer's software.")


def find_data_sets(content: bytes) -> tuple[list[DataSet], bool]:
    """The data sets in order, and whether the last of them points to one more that cannot be found."""
    data_sets = [_read_data_set(content, 0)]
    while (step := data_sets[-1].whole("$NEXTDATA")) and len(data_sets) < _MAX_DATA_SETS:
        base = data_sets[-1].base
        # The standard counts from this data set's start; some programs count from the file's.
        starts = [at for at in (base + step, step) if base < at < len(content) and SIGNATURE.match(content, at)]
        try:
            data_sets.append(_read_data_set(content, starts[0]))
        except (IndexError, InputError):
            return data_sets, True
    return data_sets, False


def _read_data_set(content: bytes, base: int) -> DataSet:
    header = content[base : base + HEADER_BYTES]
    if len(header) < HEADER_BYTES:
        raise damaged("it is cut off within its header")
    text, data, analysis = _header_spans(header)
    if not HEADER_BYTES // 2 < text[0] < text[1]:
        raise damaged("its header does not say where its keywords are")
    if base + text[1] > len(content):
        raise damaged("it is cut off within its keywords")
    first, last = _true_text_span(content, base, text, data[0])
    segment = content[base + first : base + last + 1]
    primary = DataSet(base, header[3:6].decode(), parse_keywords(segment), data, (first, last), ())
    extra = primary.span("STEXT")
    if extra[0] in (0, text[0]):  # Some instruments repeat the primary TEXT's offsets here.
        extra = (0, 0)
    supplement = content[base + extra[0] : base + extra[1] + 1] if extra[0] else b""
    keywords = _parse_supplement(supplement, segment[:1]) | primary.keywords
    others = [span for span in (analysis, extra, primary.span("ANALYSIS")) if 0 < span[0] < span[1]]
    return replace(primary, keywords=keywords, other_segments=((0, min(HEADER_BYTES, first) - 1), *others))


def _true_text_span(content: bytes, base: int, stated: Span, header_data_start: int) -> Span:
    """The stated span may miss either delimiter by a few bytes, or run on into the events."""
    first, last = stated
    keywords: dict[str, str] = {}
    for shift in (0, -1, 1, -2, 2):
        keywords = parse_keywords(content[base + first + shift : base + last + 1])
        if "$PAR" in keywords:
            first += shift
            break
    delimiter = content[base + first : base + first + 1]
    data_starts = [int(parse_float(keywords.get("$BEGINDATA", "")) or 0), header_data_start]
    data_starts = [start for start in data_starts if start > first]
    if data_starts and max(data_starts) <= last:
        start = data_starts[0]
        overlap = content[base + start : base + last + 1]
        if len(overlap) > 1 and not overlap.strip(b" "):  # The TEXT's own padding.
            return first, last
        overlap = overlap.rstrip(_PADDING)
        doubled = content[base + start - 1 : base + start] == overlap
        if doubled or not overlap.endswith(delimiter) or _BINARY.search(overlap.replace(delimiter, b"")):
            return first, start - 1
    if content[base + first : base + last + 1].rstrip(_PADDING).endswith(delimiter):
        return first, last
    limit = min([last + 9, *(start for start in data_starts if start > last)])
    return first, last + 1 + content[base + last + 1 : base + limit].find(delimiter)


def _parse_supplement(segment: bytes, delimiter: bytes) -> dict[str, str]:
    """It should open with the primary TEXT's delimiter, but may have none, a stray byte first, or one of its own."""
    opening = segment[:1]
    if not segment:
        return {}
    if opening == delimiter:
        return parse_keywords(segment)
    if segment[1:2] == delimiter:
        return parse_keywords(segment[1:])
    if opening.isalnum() or opening == b"$":
        return parse_keywords(delimiter + segment)
    return parse_keywords(segment) if segment.rstrip(_PADDING).endswith(opening) else {}


def _header_spans(header: bytes) -> list[Span]:
    fields = [header[at : at + 8].strip(b" \0") for at in range(10, HEADER_BYTES, 8)]
    if any(b" " in field for field in fields):  # Not aligned to their eight places.
        fields = [*header[6:].split(), *[b""] * 6][:6]
    offsets = [int(field) if field.isdigit() else 0 for field in fields]
    return list(zip(offsets[::2], offsets[1::2], strict=True))


def parse_keywords(segment: bytes) -> dict[str, str]:
    """Split a TEXT segment, whose first byte is its delimiter.

    A doubled delimiter is a literal one inside a value, as the standard says. After a keyword's name it is an empty
    value, which the standard forbids and many instruments write.
    """
    delimiter = segment[:1]
    parts = re.split(b"(" + re.escape(delimiter) + b"+)", segment[1:] + delimiter * (not segment.endswith(delimiter)))
    keywords: dict[str, str] = {}
    name: str | None = None
    previous = ""
    value: list[bytes] = []
    for word, run in zip(parts[::2], parts[1::2], strict=False):
        if name is not None and not value and _STANDARD_KEYWORD.fullmatch(_decode(word)):
            # Out of step: the last value held a delimiter that was not doubled, and `name` is the rest of it.
            if previous in keywords and not name.startswith("$"):
                keywords[previous] += _decode(delimiter) + name
            name = None
        if name is None:
            name, value = _decode(word), [delimiter * (len(run) // 2)] if len(run) > 2 else []
            complete = len(run) % 2 == 0
        else:
            value += [word, delimiter * (len(run) // 2)]
            complete = len(run) % 2 == 1
        if complete:
            previous = name.upper()
            keywords[previous] = _decode(b"".join(value))
            name = None
    if name is not None and value:
        keywords[name.upper()] = _decode(b"".join(value[:-1]))
    return keywords


def _decode(text: bytes) -> str:
    try:
        return text.decode().strip(" \0\t\r\n")
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace").strip(" \0\t\r\n")
