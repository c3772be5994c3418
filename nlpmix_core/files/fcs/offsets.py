"""Where the events lie. The HEADER and the TEXT each say, and either or both may be a few bytes out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

from nlpmix_core.errors import InputError
from nlpmix_core.files.fcs.decoding import Parameter, Placement
from nlpmix_core.files.fcs.plausibility import Plausibility, plausibility
from nlpmix_core.files.fcs.segments import DataSet, Span, damaged
from nlpmix_core.files.fcs.surroundings import FURTHEST_SHIFT, Surroundings
from nlpmix_core.files.panel_notes import IMPLAUSIBLE

_TOO_FAR_FOR_HEADER = 99_999_999

Judge = Callable[[Placement], Plausibility]


@dataclass(frozen=True)
class _Claim:
    source: str
    place: Placement
    end: int  # As stated; 0 if unknown.
    misfit: int | None


def stated_spans(data_set: DataSet) -> dict[str, Span]:
    """Where the HEADER and the TEXT say that the events are. An unknown end, stated as 0 or as the start, is 0."""
    start, end = (0 if offset == _TOO_FAR_FOR_HEADER else offset for offset in data_set.header_data)
    spans = {"HEADER": (start, end), "TEXT": data_set.span("DATA")}
    return {source: (first, 0 if last == first else last) for source, (first, last) in spans.items() if first}


def locate(
    content: bytes, data_set: DataSet, parameters: list[Parameter], events: int | None, notes: list[str]
) -> Placement:
    """A stated place if its values are as plausible as any nearby, else a nearby one if it leaves no doubt."""
    spans = stated_spans(data_set)
    if not spans:
        raise damaged("neither its header nor its keywords say where the events are")
    layout = Surroundings(content, data_set, all(parameter.datatype != "A" for parameter in parameters))
    claims = _claims(layout, spans, parameters, events)

    @cache
    def judged(place: Placement) -> Plausibility:
        return plausibility(content, data_set, parameters, place)

    if _is_beyond_doubt(layout, claims, parameters, judged):
        place = claims[0].place
    elif settled := _settle(layout, claims, judged, notes):
        place = settled
    else:
        raise _no_fit(layout, claims, events)
    in_doubt = any(start != place.start for start, _ in spans.values())
    if _are_implausible(judged(place), parameters, in_doubt):
        fits_exactly = not in_doubt and all(claim.misfit == 0 for claim in claims) and not layout.strays(place)
        if not fits_exactly or _swapped_bytes_read_better(content, data_set, parameters, place):
            raise damaged("its values are not plausible measurements, so its offsets or its byte order must be wrong")
        notes.append(IMPLAUSIBLE)
    if events is None:
        notes.append("The file does not give its number of events ($TOT), so it was worked out from the data's size.")
    return place


def _is_beyond_doubt(layout: Surroundings, claims: list[_Claim], parameters: list[Parameter], judged: Judge) -> bool:
    place = claims[0].place
    if any(claim.place != place or claim.misfit != 0 for claim in claims):
        return False
    if not layout.lies_clear(place) or layout.strays(place):
        return False
    if any(parameter.datatype in "FD" for parameter in parameters):
        return judged(place).wild == 0
    return layout.follows_a_segment(place) and layout.content[layout.data_set.base + place.start] != ord(" ")


def _settle(layout: Surroundings, claims: list[_Claim], judged: Judge, notes: list[str]) -> Placement | None:
    fitting = [claim for claim in claims if claim.misfit is not None]
    nearby = [place for place in _shifted(fitting) if layout.lies_clear(place)]
    if not nearby:
        return None
    least_cost = min(judged(place).cost for place in [*nearby, *(claim.place for claim in fitting)])

    def is_plausible(place: Placement) -> bool:
        return judged(place).cost <= least_cost + judged(place).margin

    def rank(claim: _Claim) -> tuple[int, int, bool, int | None]:
        place = claim.place
        return layout.strays(place), judged(place).wild, not layout.follows_a_segment(place), claim.misfit

    sound = [claim for claim in fitting if is_plausible(claim.place)]
    # A shift by whole values looks as good as none, but swaps the channels. So unless the stated values are
    # garbage, only the bytes on either side can vouch for another start.
    candidates = [place for place in nearby if is_plausible(place)]
    snug = [place for place in candidates if not layout.strays(place)]
    if usable := [claim for claim in sound if layout.lies_clear(claim.place)]:
        best = min(usable, key=rank)
        candidates = [place for place in snug if layout.differ_by_padding(best.place, place)]
        if best.place in snug or not candidates:
            notes += _claim_notes(best, claims)
            return best.place
    elif anchored := [place for place in candidates if layout.follows_a_segment(place)]:
        candidates = anchored
    elif sound:
        # A file that is cut off has filler before its events too, and must not be mended by taking that in.
        candidates = [place for place in snug if all(layout.strays(claim.place) for claim in sound)]
    else:
        candidates = snug or candidates
    found = _nearest(candidates, fitting, judged)
    if found:
        notes.append(
            f"The file misstates where its events begin. They were read from byte {found.start:,}, "
            "where they fit and their values are plausible."
        )
    return found


def _claims(
    layout: Surroundings, spans: dict[str, Span], parameters: list[Parameter], events: int | None
) -> list[_Claim]:
    possible = _possible_widths(parameters)
    claims = []
    for source, (start, end) in spans.items():
        for widths in possible:
            place = Placement(start, events or (end - start + 2) * 8 // sum(widths), widths)
            claims.append(_Claim(source, place, end, layout.misfit(place, end, lenient=len(set(possible)) == 1)))
    return claims


def _possible_widths(parameters: list[Parameter]) -> list[tuple[int, ...]]:
    """A 10-bit value may be packed, or padded to whole bytes or to a machine word. Only the size can tell."""
    stated = tuple(parameter.bits for parameter in parameters)
    if all(bits % 8 == 0 for bits in stated):
        return [stated]
    padded = [tuple(-(-bits // 8) * 8 for bits in stated), tuple(max(8, 1 << (b - 1).bit_length()) for b in stated)]
    return [*padded, stated] if all(parameter.datatype == "I" for parameter in parameters) else padded


def _shifted(claims: list[_Claim]) -> list[Placement]:
    shifts = range(-FURTHEST_SHIFT, FURTHEST_SHIFT + 1)
    places = (replace(claim.place, start=claim.place.start + shift) for claim in claims for shift in shifts)
    return list(dict.fromkeys(places))


def _nearest(places: list[Placement], claims: list[_Claim], judged: Judge) -> Placement | None:
    """The place with the fewest wild values, then the nearest to a stated start or end. None if two are as good."""

    def rank(place: Placement) -> tuple[int, int]:
        last = place.start + place.size - 1
        distances = [abs(place.start - claim.place.start) + abs(last - claim.end) * bool(claim.end) for claim in claims]
        return judged(place).wild, min(distances)

    ranked = sorted(places, key=rank)
    if not ranked or (len(ranked) > 1 and rank(ranked[0]) == rank(ranked[1])):
        return None
    return ranked[0]


def _are_implausible(found: Plausibility, parameters: list[Parameter], in_doubt: bool) -> bool:
    """Integers past their range may be flags, so they count only against offsets that are in doubt."""
    has_floats = any(parameter.datatype in "FD" for parameter in parameters)
    return found.bad_channels > 0.5 and (has_floats or in_doubt)


def _swapped_bytes_read_better(
    content: bytes, data_set: DataSet, parameters: list[Parameter], place: Placement
) -> bool:
    order = ",".join(data_set.keywords.get("$BYTEORD", "1,2,3,4").split(",")[::-1])
    swapped = replace(data_set, keywords=data_set.keywords | {"$BYTEORD": order})
    return plausibility(content, swapped, parameters, place).bad_channels <= 0.5


def _claim_notes(claim: _Claim, claims: list[_Claim]) -> list[str]:
    notes = []
    if len({(other.place.start, other.end) for other in claims if other.end}) > 1:
        notes.append(
            f"The file's HEADER and TEXT disagree on where the events lie. The {claim.source}'s offsets were used: "
            "they fit the number of events and give plausible values."
        )
    if claim.misfit == 2:
        events = claim.place.events
        notes.append(f"The data segment's stated end does not match its {events:,} events, which were all read.")
    return notes


def _no_fit(layout: Surroundings, claims: list[_Claim], events: int | None) -> InputError:
    counted = f"{events:,} events" if events else "events"
    overrunning = [claim for claim in claims if claim.place.start + claim.place.size > layout.available]
    if any(claim.end >= layout.available or not claim.end for claim in overrunning):
        return damaged(f"it is cut off, and ends before the last of its {counted}")
    channels = len(claims[0].place.widths)
    return damaged(f"the place given for its data does not fit its {counted} of {channels} channels")
