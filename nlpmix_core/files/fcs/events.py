"""The DATA segment: the raw value of each parameter for each event."""

import numpy as np

from nlpmix_core.errors import InputError
from nlpmix_core.files import limits
from nlpmix_core.files.fcs.decoding import Parameter, decode, from_digits
from nlpmix_core.files.fcs.offsets import locate, stated_spans
from nlpmix_core.files.fcs.segments import DataSet, damaged

_FLOAT_BITS = {"F": 32, "D": 64}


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
        stated_range = max(data_set.number(f"$P{number}R") or 0, 0)
        parameters.append(Parameter(datatype, bits, stated_range))
    return parameters


def read_events(content: bytes, data_set: DataSet, parameters: list[Parameter], notes: list[str]) -> list[np.ndarray]:
    """One array for each parameter. Integers come back unsigned and whole, to be masked by the caller."""
    events = data_set.whole("$TOT")
    if events == 0:
        raise InputError("The FCS file holds no events. Check the acquisition, or choose another data set.")
    if not all(parameter.bits for parameter in parameters):
        return _read_delimited(content, data_set, len(parameters), events)
    place = locate(content, data_set, parameters, events, notes)
    limits.check_shape(place.events, len(parameters))
    return decode(content, data_set, parameters, place)


def _read_delimited(content: bytes, data_set: DataSet, count: int, events: int | None) -> list[np.ndarray]:
    for start, end in stated_spans(data_set).values():
        words = content[data_set.base + start : data_set.base + end + 1].replace(b",", b" ").split()
        whole = data_set.base + end <= len(content) and words and len(words) == (events or len(words) // count) * count
        if whole and max(map(len, words)) <= 64:
            limits.check_shape(len(words) // count, count)
            return list(from_digits(np.array(words)).reshape(-1, count).T)
    raise damaged("it is cut off, or its values do not match its number of events")
