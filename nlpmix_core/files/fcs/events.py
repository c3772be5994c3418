"""The DATA segment: where it lies, and the raw value of each parameter for each event."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nlpmix_core.errors import InputError
from nlpmix_core.files import limits
from nlpmix_core.files.fcs.segments import DataSet, Span, damaged

_TOO_FAR_FOR_HEADER = 99_999_999
_FLOAT_BITS = {"F": 32, "D": 64}


@dataclass(frozen=True)
class Parameter:
    datatype: str  # I, F, D, or A for ASCII digits.
    bits: int


@dataclass(frozen=True)
class _Placement:
    start: int
    events: int
    widths: tuple[int, ...]  # The bits that each parameter takes up, which may be more than it uses.

    @property
    def size(self) -> int:
        return -(-self.events * sum(self.widths) // 8)


def read_parameters(data_set: DataSet) -> list[Parameter]:
    keywords = data_set.keywords
    if keywords.get("$MODE", "L").upper() in ("C", "U"):
        raise InputError("The FCS file holds histograms, not single events. Export it again in list mode.")
    count = data_set.whole("$PAR")
    if not count or count > len(keywords):
        raise damaged("its number of channels ($PAR) is missing or wrong")
    parameters = []
    for number in range(1, count + 1):
        datatype = keywords.get(f"$P{number}DATATYPE", keywords.get("$DATATYPE", "")).upper()
        bits = data_set.whole(f"$P{number}B")
        if datatype in _FLOAT_BITS:
            bits = _FLOAT_BITS[datatype]
        elif datatype == "A":
            bits = 8 * min(bits or 0, 64)  # $PnB counts characters, and is * where values are delimited.
        elif datatype != "I":
            raise damaged("its type of data ($DATATYPE) is missing or unknown")
        elif not bits or bits > 64:
            raise damaged(f"the width of channel {number} ($P{number}B) is missing or wrong")
        parameters.append(Parameter(datatype, bits))
    return parameters


def read_events(content: bytes, data_set: DataSet, parameters: list[Parameter], notes: list[str]) -> list[np.ndarray]:
    """One array for each parameter. Integers come back unsigned and whole, to be masked by the caller."""
    events = data_set.whole("$TOT")
    if events == 0:
        raise InputError("The FCS file holds no events. Check the acquisition, or choose another data set.")
    if not all(parameter.bits for parameter in parameters):
        return _read_delimited(content, data_set, len(parameters), events)
    place = _locate(content, data_set, parameters, events, notes)
    limits.check_shape(place.events, len(parameters))
    data = np.frombuffer(content, np.uint8, place.size, data_set.base + place.start)
    if any(width % 8 for width in place.widths):
        return list(_unpack_bits(data, place, _byte_order(data_set, 2) == [0, 1]))
    records = data.reshape(place.events, -1)
    ends = np.cumsum(place.widths) // 8
    return [
        _decode(records[:, end - width // 8 : end], parameter, data_set)
        for parameter, width, end in zip(parameters, place.widths, ends, strict=True)
    ]


def _stated_spans(data_set: DataSet) -> dict[str, Span]:
    """Where the HEADER and the TEXT say that the events are. An end of 0 is an unknown one."""
    start, end = (0 if offset == _TOO_FAR_FOR_HEADER else offset for offset in data_set.header_data)
    spans = {"HEADER": (start, end), "TEXT": data_set.span("DATA")}
    return {source: span for source, span in spans.items() if span[0]}


def _possible_widths(parameters: list[Parameter]) -> list[tuple[int, ...]]:
    """A 10-bit value may be packed, or padded to whole bytes or to a machine word. Only the size can tell."""
    stated = tuple(parameter.bits for parameter in parameters)
    if all(bits % 8 == 0 for bits in stated):
        return [stated]
    padded = [tuple(-(-bits // 8) * 8 for bits in stated), tuple(max(8, 1 << (b - 1).bit_length()) for b in stated)]
    return [*padded, stated] if all(parameter.datatype == "I" for parameter in parameters) else padded


def _locate(
    content: bytes, data_set: DataSet, parameters: list[Parameter], events: int | None, notes: list[str]
) -> _Placement:
    spans = _stated_spans(data_set)
    if not spans:
        raise damaged("neither its header nor its keywords say where the events are")
    available = len(content) - data_set.base
    layouts = _possible_widths(parameters)
    fits, cut_off = [], False
    for source, (start, end) in spans.items():
        for widths in layouts:
            place = _Placement(start, events or (end - start + 2) * 8 // sum(widths), widths)
            if start + place.size > available:
                cut_off = cut_off or end >= available or not end
            elif place.events > 0 and _lies_clear(place, data_set):
                misfit = _misfit(content, data_set.base, place, end, lenient=len(set(layouts)) == 1)
                if misfit is not None:
                    fits.append((misfit, source, place))
    if not fits:
        counted = f"{events:,} events" if events else "events"
        if cut_off:
            raise damaged(f"it is cut off, and ends before the last of its {counted}")
        raise damaged(f"the place given for its data does not fit its {counted} of {len(parameters)} channels")
    misfit, source, place = min(fits, key=lambda fit: fit[0])
    if len({span for span in spans.values() if span[1]}) > 1:
        notes.append(
            f"The file's HEADER and TEXT disagree on where the events lie. The {source}'s offsets were used: "
            "they fit the number of events and lie clear of the other segments."
        )
    if misfit > 1:
        notes.append(f"The data segment's stated end does not match its {place.events:,} events, which were all read.")
    if events is None:
        notes.append("The file does not give its number of events ($TOT), so it was worked out from the data's size.")
    return place


def _lies_clear(place: _Placement, data_set: DataSet) -> bool:
    # Another segment's end may itself be one too far, so sharing that byte is no overlap.
    last = place.start + place.size - 1
    return all(last < start or place.start >= end for start, end in data_set.other_segments)


def _misfit(content: bytes, base: int, place: _Placement, end: int, lenient: bool) -> int | None:
    """0 for an exact fit, 1 for an end that is off by one, 2 for padding or no stated end, None for no fit."""
    spare = end - place.start + 1 - place.size
    if abs(spare) <= 1:
        return abs(spare)
    if not lenient or (end and spare < 0):
        return None
    after = content[base + place.start + place.size : base + end + 1]
    return 2 if not end or 8 * spare < sum(place.widths) or not after.strip(b"\0 ") else None


def _byte_order(data_set: DataSet, size: int) -> list[int]:
    """The position in the file of each byte of a value, from the least significant."""
    order = [int(digit) for digit in data_set.keywords.get("$BYTEORD", "") if digit in "12345678"]
    if size == 1 or (len(order) > 1 and order == sorted(set(order))):
        return list(range(size))
    if len(order) > 1 and order == sorted(set(order), reverse=True):
        return list(reversed(range(size)))
    if sorted(order) == list(range(1, size + 1)):
        return [order.index(significance) for significance in range(1, size + 1)]
    raise damaged("its byte order ($BYTEORD) is missing or unknown")


def _decode(field: np.ndarray, parameter: Parameter, data_set: DataSet) -> np.ndarray:
    events, size = field.shape
    if parameter.datatype == "A":
        return _from_digits(np.ascontiguousarray(field).view(f"S{size}").ravel())
    word = np.zeros((events, 1 << (size - 1).bit_length()), np.uint8)
    for significance, position in enumerate(_byte_order(data_set, size)):
        word[:, significance] = field[:, position]
    return word.view(f"<{'u' if parameter.datatype == 'I' else 'f'}{word.shape[1]}").ravel()


def _unpack_bits(data: np.ndarray, place: _Placement, little_endian: bool) -> Iterator[np.ndarray]:
    first_bits = np.arange(place.events, dtype=np.int64) * sum(place.widths)
    for width in place.widths:
        values = np.zeros(place.events, np.uint64)
        for bit in range(width):
            position = first_bits + bit
            shift = position & 7 if little_endian else 7 - (position & 7)
            digit = ((data[position >> 3] >> shift) & 1).astype(np.uint64)
            values |= digit << np.uint64(bit if little_endian else width - 1 - bit)
        first_bits += width
        yield values


def _read_delimited(content: bytes, data_set: DataSet, count: int, events: int | None) -> list[np.ndarray]:
    for start, end in _stated_spans(data_set).values():
        words = content[data_set.base + start : data_set.base + end + 1].replace(b",", b" ").split()
        whole = data_set.base + end <= len(content) and words and len(words) == (events or len(words) // count) * count
        if whole and max(map(len, words)) <= 64:
            limits.check_shape(len(words) // count, count)
            return list(_from_digits(np.array(words)).reshape(-1, count).T)
    raise damaged("it is cut off, or its values do not match its number of events")


def _from_digits(words: np.ndarray) -> np.ndarray:
    try:
        return words.astype(float)
    except ValueError as error:
        raise damaged("its events should be written in digits, and are not") from error
