"""Which channels of a cytometry table are not fitted by default, and why."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from nlpmix_core.files import panel
from nlpmix_core.files.channels import Channel
from nlpmix_core.files.prior_scaling import holds_codes, sampled
from nlpmix_core.files.table import Table
from nlpmix_core.preparation.piles import piled_rows

MOST_CHANNELS = 50
# So many markers tell the kinds of cell apart by themselves, and scatter would only add its long tails.
_MARKERS_THAT_REPLACE_SCATTER = 10
_METALS_IN_A_BARCODE = 3
_PULSE_ORDER = ("A", "", "H", "W", "T")


def spare_channels(table: Table, channels: list[Channel]) -> dict[str, str]:
    """The reasons are words that follow a channel's name."""
    sample = sampled(table)
    reasons = _not_measurements(sample, channels)

    def rest() -> list[Channel]:
        return [channel for channel in channels if channel.name not in reasons]

    reasons |= _repeats(rest())
    if sum(bool(channel.marker) for channel in rest() if panel.is_signal(channel)) >= _MARKERS_THAT_REPLACE_SCATTER:
        scatter = [channel.name for channel in rest() if panel.is_scatter(channel.name)]
        reasons |= dict.fromkeys(scatter, "is scatter, which in a panel this large serves for gating")
    if not rest():
        reasons.clear()
    return reasons | _beyond_the_limit(sample, rest())


def technical_channels(table: Table, fitted: Sequence[str]) -> set[str]:
    """Those that say nothing new of a cell: clocks, bookkeeping, and a detector's other pulses."""
    detectors = {panel.split_pulse(name)[0].casefold() for name in fitted}
    rest = [one for one in table.channels if panel.split_pulse(one.name)[0].casefold() not in detectors]
    informative = [one for one in best_pulses(rest) if not one.is_time and not panel.is_bookkeeping(one.name)]
    return {channel.name for channel in table.channels if channel not in informative}


def best_pulses(channels: Sequence[Channel]) -> list[Channel]:
    """One channel for each detector, in the order given."""
    by_detector = defaultdict(list)
    for channel in channels:
        by_detector[panel.split_pulse(channel.name)[0].casefold()].append(channel)
    best = {min(alike, key=_pulse_rank).name for alike in by_detector.values()}
    return [channel for channel in channels if channel.name in best]


def _pulse_rank(channel: Channel) -> tuple[bool, bool, int]:
    """Compensated before raw; scatter linear and dyes log-amplified; area before height."""
    unusual_amplifier = channel.log_amplified == panel.is_scatter(channel.name)
    pulse = panel.split_pulse(channel.name)[1]
    return not panel.is_compensated_name(channel.name), unusual_amplifier, _PULSE_ORDER.index(pulse)


def _not_measurements(table: Table, channels: list[Channel]) -> dict[str, str]:
    metals = [channel for channel in channels if panel.is_metal(channel.name)]
    unlabelled = {channel.name for channel in metals if panel.names_only_a_metal(f"{channel.name} {channel.marker}")}
    if len(unlabelled) == len(metals):
        unlabelled = set()
    raw = set() if panel.needs_unmixing(table.channels) else panel.raw_spectral(table.channels)
    stains = Counter(filter(None, map(_stain, metals)))
    # A dim detector of few bits gives small whole numbers too.
    detectors = {one.name for one in channels if one in metals or one.log_amplified or _names_a_detector(one.name)}
    reasons = {}
    for channel in channels:
        name = channel.name
        if panel.is_bookkeeping(name):
            reasons[name] = "describes the acquisition, not the cell"
        elif panel.is_image_feature(name):
            reasons[name] = "is measured from the cell's image"
        elif name in raw:
            reasons[name] = "is a raw detector, and the file has the unmixed colours"
        elif table.cytometry == "mass" and (name in unlabelled or panel.is_mass_control(name, channel.marker)):
            reasons[name] = "is unused, or serves for DNA, viability, beads or barcodes"
        elif table.cytometry == "mass" and stains[_stain(channel)] >= _METALS_IN_A_BARCODE:
            reasons[name] = "is a barcode: one marker on several metals"
        elif not channel.marker and channel.name not in detectors and holds_codes(table.numbers(name)):
            reasons[name] = "holds codes, such as another program's cluster numbers"
        elif panel.split_pulse(name)[1] == "W":
            reasons[name] = "is another measure of a detector's pulse"
        elif piled_rows(table, name).mean() > 0.5:
            reasons[name] = "has most events piled at a limit"
    return reasons


def _stain(channel: Channel) -> str:
    """The marker, less its metal and any running number; empty if there is none."""
    return panel.simplified(re.sub(r"(?<=[0-9A-Za-z]{3})[_ ][0-9]$", "", panel.without_metal(channel.marker)))


def _names_a_detector(name: str) -> bool:
    return bool(panel.split_pulse(name)[1]) or panel.is_scatter(name) or panel.looks_like_markers([name] * 2)


def _repeats(channels: list[Channel]) -> dict[str, str]:
    best = best_pulses(channels)
    compensated = {panel.detector_name(channel.name) for channel in best if panel.is_compensated_name(channel.name)}
    reasons = {}
    for channel in channels:
        if channel in best:
            continue
        if panel.detector_name(channel.name) in compensated:
            reasons[channel.name] = "is also in the file compensated"
        else:
            reasons[channel.name] = "is another measure of a detector's pulse"
    return reasons


def _beyond_the_limit(table: Table, channels: list[Channel]) -> dict[str, str]:
    if len(channels) <= MOST_CHANNELS:
        return {}

    def rank(channel: Channel) -> tuple[bool, float]:
        values = table.numbers(channel.name)
        finite = values[np.isfinite(values)]
        return not channel.marker, -np.arcsinh(finite / 5).std() if finite.size else 0

    reason = f"is not among the {MOST_CHANNELS} channels that vary most, the most a fit can take"
    return {channel.name: reason for channel in sorted(channels, key=rank)[MOST_CHANNELS:]}
