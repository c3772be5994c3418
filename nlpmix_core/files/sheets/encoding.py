"""Bytes to text, by what the file marks or else by what it most plausibly is."""

import codecs
import re
from dataclasses import dataclass

from nlpmix_core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "big5"]
_PROBE_BYTES = 2**16
# Keyed by the surrogates that the "surrogateescape" handler leaves for undecodable bytes.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


@dataclass(frozen=True)
class Decoded:
    text: str
    encoding: str
    notes: tuple[str, ...] = ()


def decode(content: bytes, encoding: str | None) -> Decoded:
    if encoding := encoding or _marked_encoding(content):
        return Decoded(_decode_as(content, encoding), encoding)
    _refuse_binary(content)
    try:
        return Decoded(content.decode("utf-8-sig"), "utf-8")
    except UnicodeDecodeError:
        pass
    escaped = content.decode("utf-8-sig", errors="surrogateescape")
    foreign = _foreign_text(escaped)
    undecodable = len(re.findall("[\udc80-\udcff]", foreign))
    if content.startswith(codecs.BOM_UTF8) or len(re.findall("[^\0-\x7f]", foreign)) >= 2 * undecodable:
        note = "The text is UTF-8 with some bytes of another encoding, read as Western European. Check accented names."
        return Decoded(escaped.translate(_WESTERN), "utf-8", (note,))
    encoding = _guess_code_page(foreign.encode(errors="surrogateescape"), b"\r" in content and b"\n" not in content)
    note = (
        f"The text is not UTF-8, and its encoding was guessed to be {encoding}. If names look wrong, set the encoding."
    )
    return Decoded(content.decode(encoding, errors="replace"), encoding, (note,))


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without its mark, UTF-16 still shows as a zero in every other byte.
    probe = content[:_PROBE_BYTES]
    even, odd = probe[::2].count(0), probe[1::2].count(0)
    if max(even, odd) > len(probe) / 4 and min(even, odd) < len(probe) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeError as error:
        raise InputError(
            f"The file is not valid {encoding} text: it is cut off, or in another encoding. "
            "Set another encoding, or save the file again as CSV UTF-8."
        ) from error
    except (LookupError, ValueError) as error:
        raise InputError(f"“{encoding}” is not a text encoding. Try utf-8, utf-16, cp1252 or shift_jis.") from error


def _refuse_binary(content: bytes) -> None:
    probe = content[:_PROBE_BYTES]
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", probe)) > 2 + len(probe) / 100:
        raise InputError(
            "The file is not text, a workbook or an FCS file, or its start is damaged. "
            "Export the data again as CSV, Excel or FCS."
        )


def _foreign_text(text: str) -> str:
    """The first stretches that are not ASCII, with a little of their surroundings: digits tell a detector nothing."""
    stretches = []
    for match in re.finditer("[^\0-\x7f][^\r\n,;\t]{0,200}", text):
        before = re.split("[\r\n,;\t]", text[max(0, match.start() - 20) : match.start()])[-1]
        stretches.append(before + match[0])
        if len(stretches) == 2000:
            break
    return "\n".join(stretches)


def _guess_code_page(sample: bytes, old_mac: bool) -> str:
    # Western text has its accents one or two at a time; in other scripts whole words are outside ASCII.
    high = len(re.findall(rb"[\x80-\xff]", sample))
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}|(?:[\x81-\x9f][\x40-\xfc]){2,}", sample)))
    if 3 * in_runs <= high:
        return "mac_roman" if old_mac and re.search(rb"[\x80-\x9f]", sample) else "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
