"""Which of a cytometer's channels are not fitted unless the user says so."""

import re

import numpy as np

from nlpmix_core.files import limits, panel
from nlpmix_core.files.table import Channel, Table
from nlpmix_core.preparation.piles import piled_rows


def spare_channels(table: Table, channels: list[Channel]) -> dict[str, str]:
    pulses = {panel.split_pulse(channel.name) for channel in channels}
    has_markers = any(not panel.names_only_a_metal(f"{c.name} {c.marker}") for c in channels if panel.is_metal(c.name))
    compensated = {
        re.sub(r"^(?:FJ)?Comp[-_ ]|^<|>$", "", c.name) for c in channels if panel.is_compensated_name(c.name)
    }
    reasons = {}
    for channel in channels:
        name, (detector, pulse) = channel.name, panel.split_pulse(channel.name)
        unlabelled = has_markers and panel.names_only_a_metal(f"{name} {channel.marker}")
        if panel.is_bookkeeping(name):
            reasons[name] = "describes the acquisition, not the cell"
        elif table.cytometry == "mass" and (unlabelled or panel.is_mass_control(name, channel.marker)):
            reasons[name] = "is unused, or serves for DNA, viability, beads or barcodes"
        elif name in compensated:
            reasons[name] = "is also in the file compensated"
        elif pulse == "W" or (pulse == "H" and (detector, "A") in pulses and not channel.log_amplified):
            reasons[name] = "is another measure of a detector's pulse"
        elif piled_rows(table, name).mean() > 0.5:
            reasons[name] = "has most events piled at a limit"
    if len(reasons) == len(channels):
        reasons = {}
    rest = [channel for channel in channels if channel.name not in reasons]
    if len(rest) > limits.MAX_CONTINUOUS_COLUMNS:
        rest.sort(key=lambda channel: (not channel.marker, -np.arcsinh(_finite(table, channel.name) / 5).std()))
        reason = f"is not among the {limits.MAX_CONTINUOUS_COLUMNS} channels that vary most, the most a fit can take"
        reasons |= {channel.name: reason for channel in rest[limits.MAX_CONTINUOUS_COLUMNS :]}
    return reasons


def _finite(table: Table, column: str) -> np.ndarray:
    values = table.numbers(column)
    return values[np.isfinite(values)]
