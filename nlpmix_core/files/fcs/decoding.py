"""The bytes of the DATA segment as raw values, once it is known where they lie."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nlpmix_core.files.fcs.segments import DataSet, damaged


@dataclass(frozen=True)
class Parameter:
    datatype: str  # I, F, D, or A for ASCII digits.
    bits: int
    stated_range: float  # $PnR, or 0.

    @property
    def mask(self) -> int:
        """The bits of an integer that hold its value. Instruments keep flags in those above the range."""
        needed = (int(np.ceil(self.stated_range)) - 1).bit_length() if self.stated_range > 1 else 64
        return 2 ** min(self.bits, needed) - 1


@dataclass(frozen=True)
class Placement:
    start: int
    events: int
    widths: tuple[int, ...]  # The bits that each parameter takes up, which may be more than it uses.

    @property
    def size(self) -> int:
        return -(-self.events * sum(self.widths) // 8)

    @property
    def is_packed(self) -> bool:
        return any(width % 8 for width in self.widths)


def decode(content: bytes, data_set: DataSet, parameters: list[Parameter], place: Placement) -> list[np.ndarray]:
    """One array for each parameter, which may be a view of `content`. Integers are unsigned and not yet masked."""
    data = np.frombuffer(content, np.uint8, place.size, data_set.base + place.start)
    if place.is_packed:
        return list(_unpack_bits(data, place, _byte_order(data_set, 2) == [0, 1]))
    records = data.reshape(place.events, -1)
    ends = np.cumsum(place.widths) // 8
    return [
        _decode_field(records[:, end - width // 8 : end], parameter, data_set)
        for parameter, width, end in zip(parameters, place.widths, ends, strict=True)
    ]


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


def _decode_field(field: np.ndarray, parameter: Parameter, data_set: DataSet) -> np.ndarray:
    events, size = field.shape
    if parameter.datatype == "A":
        return from_digits(np.ascontiguousarray(field).view(f"S{size}").ravel())
    kind = "u" if parameter.datatype == "I" else "f"
    order = _byte_order(data_set, size)
    word_size = 1 << (size - 1).bit_length()
    if size == word_size and order in (sorted(order), sorted(order, reverse=True)):
        return field.view(f"{'<' if order[0] == 0 else '>'}{kind}{size}")[:, 0]
    word = np.zeros((events, word_size), np.uint8)
    word[:, :size] = field[:, order]
    return word.view(f"<{kind}{word_size}")[:, 0]


def _unpack_bits(data: np.ndarray, place: Placement, little_endian: bool) -> Iterator[np.ndarray]:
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


def from_digits(words: np.ndarray) -> np.ndarray:
    try:
        return words.astype(float)
    except ValueError as error:
        raise damaged("its events should be written in digits, and are not") from error
