"""FCS 3.1 out: list mode, floating point, linear scale values."""

import math
from collections.abc import Sequence

import numpy as np

from nlpmix_core.files.channels import Channel
from nlpmix_core.files.fcs.segments import HEADER_BYTES

_LARGEST_HEADER_OFFSET = 99_999_999
_OFFSET_DIGITS = 12
_EVENTS_AT_ONCE = 8192  # Few enough to be turned from columns into rows within the cache.
_TYPES = {"": "", "raw": "Raw Fluorescence", "unmixed": "Unmixed Fluorescence"}


def write_fcs(channels: Sequence[Channel], columns: Sequence[np.ndarray], keywords: dict[str, str]) -> bytes:
    bits = 32 if all(map(_fits_single_precision, columns)) else 64
    events = np.empty((len(columns[0]), len(columns)), dtype=f"<f{bits // 8}")
    for first in range(0, len(events), _EVENTS_AT_ONCE):
        block = slice(first, first + _EVENTS_AT_ONCE)
        events[block] = np.stack([values[block] for values in columns]).T
    described = {
        **dict.fromkeys(("$BEGINANALYSIS", "$ENDANALYSIS", "$BEGINSTEXT", "$ENDSTEXT", "$NEXTDATA"), "0"),
        "$BYTEORD": "1,2,3,4",
        "$DATATYPE": "F" if bits == 32 else "D",
        "$MODE": "L",
        "$PAR": str(len(channels)),
        "$TOT": str(len(events)),
    }
    for number, channel in enumerate(channels, 1):
        described |= {
            f"$P{number}N": channel.name,
            f"$P{number}S": channel.marker,
            f"$P{number}TYPE": _TYPES[channel.kind],
            f"$P{number}B": str(bits),
            f"$P{number}E": "0,0",
            f"$P{number}R": str(math.ceil(max(1, channel.high)) if math.isfinite(channel.high) else 1),
        }
    described |= keywords

    def text_for(start: int, end: int) -> bytes:
        offsets = {"$BEGINDATA": f"{start:0{_OFFSET_DIGITS}}", "$ENDDATA": f"{end:0{_OFFSET_DIGITS}}"}
        return _text_segment(offsets | described)

    start = HEADER_BYTES + len(text_for(0, 0))
    end = start + events.nbytes - 1
    offsets = (HEADER_BYTES, start - 1, *((start, end) if end <= _LARGEST_HEADER_OFFSET else (0, 0)), 0, 0)
    header = "FCS3.1    " + "".join(f"{offset:>8}" for offset in offsets)
    return b"".join((header.encode(), text_for(start, end), events.data, b"00000000"))


def _fits_single_precision(values: np.ndarray) -> bool:
    """Single precision is what every program reads; double is for large counts and tiny differences."""
    with np.errstate(over="ignore"):
        if (values.astype(np.float32) == values).all():
            return True
    finite = values[np.isfinite(values)]
    if finite.size == 0:
        return True
    with np.errstate(over="ignore"):
        error = np.abs(finite.astype(np.float32) - finite).max()
        return bool(error == 0 or (error <= 1e-6 * np.ptp(finite) and (finite != np.floor(finite)).any()))


def _text_segment(keywords: dict[str, str]) -> bytes:
    words = [word for pair in keywords.items() if pair[1] for word in pair]
    # A delimiter that appears nowhere needs no escaping, which readers disagree on.
    everything = "".join(words)
    delimiter = next((mark for mark in "|/\\!~\x0c" if mark not in everything), "\x1e")
    return (delimiter + "".join(word.replace(delimiter, " ") + delimiter for word in words)).encode(errors="replace")
