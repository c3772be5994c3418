"""The HEADER and TEXT segments of each data set in an FCS file."""

import math
import re
from dataclasses import dataclass

from nlpmix_core.errors import InputError

HEADER_BYTES = 58
SIGNATURE = re.compile(rb"FCS[1-4]\.[0-9]")
_STANDARD_KEYWORD = re.compile(r"\$(?:P[0-9]+[A-Z]+|PAR|TOT|MODE|BYTEORD|DATATYPE|NEXTDATA|(?:BEGIN|END)[A-Z]+)")
_MAX_DATA_SETS = 10_000

# The first and last byte of a segment, counted from the start of its data set.
Span = tuple[int, int]


@dataclass(frozen=True)
class DataSet:
    base: int
    version: str
    keywords: dict[str, str]  # Names in capitals; values stripped.
    header_data: Span
    other_segments: tuple[Span, ...]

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
    segment = content[base + text[0] : base + text[1] + 1]
    if data[0] == text[1] and segment[-1] != segment[0]:  # The end was written one too far, onto the events.
        segment, text = segment[:-1], (text[0], text[1] - 1)
    primary = DataSet(base, header[3:6].decode(), parse_keywords(segment), data, ())
    extra = primary.span("STEXT")
    supplement = content[base + extra[0] : base + extra[1] + 1] if extra[0] and extra != text else b""
    keywords = parse_keywords(supplement) if supplement[:1] == segment[:1] else {}
    others = [span for span in (text, analysis, extra, primary.span("ANALYSIS")) if 0 < span[0] < span[1]]
    return DataSet(
        base, primary.version, keywords | primary.keywords, data, ((0, min(HEADER_BYTES, text[0]) - 1), *others)
    )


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
