"""How a possible place for the events sits among the rest of the file."""

from dataclasses import dataclass

from nlpmix_core.files.fcs.decoding import Placement
from nlpmix_core.files.fcs.segments import SIGNATURE, DataSet, Span

FURTHEST_SHIFT = 8
_HEADER_SIZE = 58
_EMPTY_CHECKSUM = b"00000000"
_PADDING = b" \0\r\n"


@dataclass(frozen=True)
class Surroundings:
    content: bytes
    data_set: DataSet
    is_binary: bool

    @property
    def available(self) -> int:
        return len(self.content) - self.data_set.base

    @property
    def _segments(self) -> tuple[Span, ...]:
        return (0, _HEADER_SIZE - 1), self.data_set.text, *self.data_set.other_segments

    def lies_clear(self, place: Placement) -> bool:
        """Inside the file, and off its other segments and its checksum."""
        last = place.start + place.size - 1
        checksum = len(_EMPTY_CHECKSUM) * (self.is_binary and self.content.endswith(_EMPTY_CHECKSUM))
        if place.start < _HEADER_SIZE or place.events < 1 or last >= self.available - checksum:
            return False
        text_first, text_last = self.data_set.text
        # A lesser segment's end may itself be one too far, so sharing that byte is no overlap.
        taken = [(text_first, text_last + 1), *self.data_set.other_segments]
        return all(last < first or place.start >= end for first, end in taken)

    def follows_a_segment(self, place: Placement) -> bool:
        return any(place.start == end + 1 for _, end in self._segments)

    def strays(self, place: Placement) -> int:
        """How many of the bytes just outside are not padding, a checksum or another segment, and so may be events."""
        base, end = self.data_set.base, place.start + place.size
        segments = self._segments
        first = max([place.start - FURTHEST_SHIFT, *(last + 1 for start, last in segments if start < place.start)])
        stop = min([end + FURTHEST_SHIFT, *(start for start, _ in segments if start >= end)])
        if next_data_set := SIGNATURE.search(self.content, base + end, base + stop + FURTHEST_SHIFT):
            stop = min(stop, next_data_set.start() - base)
        before = self.content[base + first : base + place.start]
        after = self.content[base + end : base + stop]
        return len(before.lstrip(_PADDING)) + len(after.rstrip(_PADDING + b"0123456789"))

    def differ_by_padding(self, stated: Placement, other: Placement) -> bool:
        """Whether all that `stated` holds and `other` does not is filler."""
        first, stop = sorted((stated.start, other.start))
        at = self.data_set.base + (stated.size if other.start < stated.start else 0)
        return not self.content[at + first : at + stop].strip(_PADDING + b"0")

    def misfit(self, place: Placement, end: int, lenient: bool) -> int | None:
        """0 for an exact fit, 1 for an end that is off by one, 2 for padding or no stated end, None for no fit."""
        spare = end - place.start + 1 - place.size
        if abs(spare) <= 1:
            return abs(spare)
        if not lenient or (end and spare < -FURTHEST_SHIFT):
            return None
        base = self.data_set.base
        after = self.content[base + place.start + place.size : base + end + 1]
        few = spare <= FURTHEST_SHIFT or 8 * spare < sum(place.widths)
        return 2 if not end or few or not after.strip(b"\0 ") else None
