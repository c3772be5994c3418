"""How much the values decoded at an offset look like measurements, and how much like bytes read out of step."""

from dataclasses import dataclass, replace

import numpy as np

from nlpmix_core.files.fcs.decoding import Parameter, Placement, decode
from nlpmix_core.files.fcs.segments import DataSet

_EVENTS_AT_EACH_END = 150
# Out of step, a float's exponent is random, and falls outside these about three times in four.
_SMALLEST, _LARGEST = 1e-9, 1e13
_WILD_SHARE_OF_A_BAD_CHANNEL = 0.1
_BITS_FOR_A_WILD_VALUE = 16


@dataclass(frozen=True)
class Plausibility:
    wild: int = 0  # Floats of absurd size, and integers past their range.
    bad_channels: float = 0.0  # The share of channels with many of those.
    cost: float = 0.0  # Roughly the bits needed to state a value. Out of step, noise lands in the high bits.
    margin: float = 1.0  # The difference in cost that chance could give.


def plausibility(content: bytes, data_set: DataSet, parameters: list[Parameter], place: Placement) -> Plausibility:
    """Judged on the first and last events that the file holds: bytes of another segment would show there."""
    if place.is_packed or any(parameter.datatype == "A" for parameter in parameters):
        return Plausibility()
    record = sum(place.widths) // 8
    events = min(place.events, (len(content) - data_set.base - place.start) // record)
    if events < 1:
        return Plausibility(cost=np.inf)
    first = replace(place, events=min(events, _EVENTS_AT_EACH_END))
    last = replace(first, start=place.start + (events - first.events) * record)
    ends = [decode(content, data_set, parameters, end) for end in dict.fromkeys((first, last))]
    columns = [(parameter, np.concatenate(parts)) for parameter, *parts in zip(parameters, *ends, strict=True)]
    wild = np.array([_wild(*column) for column in columns])
    roughness = [_roughness(values) for parameter, values in columns if parameter.datatype == "I"]
    return Plausibility(
        wild=int(wild.sum()),
        bad_channels=float(np.mean(wild.mean(axis=1) > _WILD_SHARE_OF_A_BAD_CHANNEL)),
        cost=float(_BITS_FOR_A_WILD_VALUE * wild.mean() + sum(roughness) / len(columns)),
        margin=1 + 12 / np.sqrt(wild.size),
    )


def _wild(parameter: Parameter, values: np.ndarray) -> np.ndarray:
    if parameter.datatype == "I":
        # A flag that nearly every event carries is no sign of anything.
        high_bits = values & ~values.dtype.type(parameter.mask)
        return (high_bits > 0) & (high_bits != np.sort(high_bits)[len(values) // 2])
    with np.errstate(invalid="ignore"):
        sizes = np.abs(values.astype(float))
    return np.isfinite(sizes) & (sizes > 0) & ((sizes < _SMALLEST) | (sizes > max(_LARGEST, parameter.stated_range)))


def _roughness(values: np.ndarray) -> float:
    """The mean log distance from the median, in steps of the lowest bit that varies."""
    varying = int(np.bitwise_or.reduce(values ^ values[0]))
    step = varying & -varying or 1
    steps = values.astype(float) / step
    return float(np.log2(1 + np.abs(steps - np.median(steps))).mean())
