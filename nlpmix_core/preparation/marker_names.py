"""Markers as names of columns, and whether two files have the same ones."""

import re
from collections.abc import Callable, Iterable, Mapping

from nlpmix_core.errors import InputError
from nlpmix_core.files import panel
from nlpmix_core.files.channels import Channel
from nlpmix_core.files.table import Table, listed, unique_names
from nlpmix_core.preparation.channels import best_pulses


def column_named(table: Table, name: str) -> str:
    """The column that a user means by a column's name, a marker or a detector, in any letter case."""
    if name in table.frame:
        return name
    found = [column for column in table.frame.columns if column.casefold() == name.strip().casefold()]
    found = found or _channels_named(table, name)
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"“{name}” could mean {listed(map(table.label, found))}. Give the column's own name.")
    labels = map(table.label, table.frame.columns)
    raise InputError(f"“{table.name}” has no column “{name}”. Its columns are {listed(labels)}.")


def short_names(table: Table, columns: Iterable[str]) -> list[str]:
    """What to call each column in a population's name: its marker, unless another has the same one."""
    columns = list(columns)
    markers = [panel.marker_name(table.channel(column) or Channel(column)) for column in columns]
    antigens = [panel.without_dye(marker) for marker in markers]
    return _where_distinct(antigens, _where_distinct(markers, columns))


def _where_distinct(names: list[str], fallbacks: list[str]) -> list[str]:
    return [name if names.count(name) == 1 else other for name, other in zip(names, fallbacks, strict=True)]


def markers_of(table: Table, columns: Iterable[str]) -> dict[str, str]:
    """The marker on each of these columns that has one."""
    channels = map(table.channel, columns)
    return {channel.name: channel.marker for channel in channels if channel and channel.marker}


def moved_markers(wanted: Mapping[str, str], table: Table) -> dict[str, str]:
    """New names for the table's channels, so that each marker stands under the detector that `wanted` gives it."""
    names: dict[str, str] = {}
    for detector, marker in wanted.items():
        alike = [channel for channel in table.channels if _antigen(channel) == _antigen(Channel(detector, marker))]
        alike = [channel for channel in alike if channel.marker and wanted.get(channel.name) != channel.marker]
        if len(alike) > 1:
            alike = [one for one in alike if panel.split_pulse(one.name)[1] == panel.split_pulse(detector)[1]]
        own = table.channel(detector)
        in_place = own and own.marker and not _are_different(own.marker, marker, detector)
        if len(alike) == 1 and alike[0].name != detector and not in_place:
            names.setdefault(alike[0].name, detector)
    displaced = [name for name in names.values() if name in table.frame and name not in names]
    return names | dict(zip(displaced, unique_names(displaced, table.frame.columns), strict=True))


def other_markers(wanted: Mapping[str, str], table: Table) -> dict[str, str]:
    """The table's markers that contradict those wanted on the same detectors. An unnamed one contradicts nothing."""
    found = markers_of(table, wanted)
    return {name: marker for name, marker in found.items() if _are_different(wanted[name], marker, name)}


def moves_in_words(table: Table, names: Mapping[str, str], wanted: Mapping[str, str]) -> str:
    """A note on what `moved_markers` found; empty if it found nothing."""
    moves = [f"{wanted[new]} is on {old}, not {new}" for old, new in names.items() if new in wanted]
    return f"In “{table.name}”, {'; '.join(moves)}. Its channels were matched by marker." if moves else ""


def _antigen(channel: Channel) -> str:
    return panel.simplified(panel.without_dye(panel.marker_name(channel)))


def panel_warnings(fitted_markers: Mapping[str, str], other: Table) -> list[str]:
    """`fitted_markers` maps the model's detectors to their markers."""
    changes = [
        f"{detector} has {marker}, not {fitted_markers[detector]}"
        for detector, marker in other_markers(fitted_markers, other).items()
    ]
    if not changes:
        return []
    return [
        f"“{other.name}” has other markers on the same detectors: {'; '.join(changes)}. If it was stained with "
        "another panel, the model's populations do not apply to it: fit it by itself."
    ]


def _are_different(first: str, second: str, detector: str) -> bool:
    """Spelling and added dyes do not count: "CD3 FITC" is "cd3", but "CD33" is not."""
    dye = _words(detector)
    stains = [panel.without_metal(marker) for marker in (first, second)]
    if panel.simplified(stains[0]) == panel.simplified(stains[1]):
        return False
    one, other = (_words(stain) - dye for stain in stains)
    return not (one <= other or other <= one)


def _words(text: str) -> set[str]:
    return {panel.simplified(word) for word in re.split(r"[\s_;:,/()]+|-(?=[A-Za-z])", text)} - {""}


def _channels_named(table: Table, name: str) -> list[str]:
    wanted = panel.simplified(name)
    # From the surest reading to the loosest.
    readings: tuple[Callable[[Channel], Iterable[str]], ...] = (
        lambda channel: (channel.marker, channel.label),
        lambda channel: (panel.detector_name(channel.name), panel.marker_name(channel)),
        lambda channel: (panel.split_pulse(channel.name)[0], panel.split_pulse(channel.marker)[0]),
        lambda channel: re.split(r"[\s_;:,/()]+", panel.marker_name(channel)),
        lambda channel: re.findall(r"CD[0-9]+[A-Za-z]*", channel.marker),
    )
    for reading in readings if wanted else ():
        found = [channel for channel in table.channels if wanted in map(panel.simplified, reading(channel))]
        if found:
            return [channel.name for channel in best_pulses(found)]
    return []
