"""Whether a cytometry table's values were transformed before it was saved. Files seldom say, so the values decide."""

from dataclasses import replace

import numpy as np

from nlpmix_core.files import panel
from nlpmix_core.files.channels import Channel
from nlpmix_core.files.table import Table

# flowCore sets it to "custom" after a transform, but also on raw values that it did not read itself.
TRANSFORMATION_KEYWORD = "TRANSFORMATION"
_SAMPLED_EVENTS = 50_000
# No asinh or logicle value exceeds this, and even the noise of a raw channel does.
_LARGEST_TRANSFORMED_VALUE = 15
_DISPLAY_CHANNELS = 4096
MOST_CODES = 50


def sampled(table: Table) -> Table:
    """Evenly spaced events, enough to choose defaults by."""
    step = len(table.frame) // _SAMPLED_EVENTS
    return replace(table, frame=table.frame.iloc[::step].copy()) if step > 1 else table


def holds_codes(values: np.ndarray) -> bool:
    """A few small whole numbers, as of gates or samples."""
    return bool(((values == np.floor(values)) & (np.abs(values) <= MOST_CODES)).all())


def transformed_channels(table: Table) -> set[str]:
    """The dyes and metals that are on an asinh, logicle or display scale already."""
    signals = _signals(sampled(table))
    declared = table.keywords.get(TRANSFORMATION_KEYWORD, "").lower() == "custom"
    if any(channel.log_amplified for channel in signals):
        return set()
    is_macsquant = "macsquant" in table.keywords.get("$CYT", "").lower() or "HDR-T" in table.frame
    if is_macsquant and not declared:
        return set()  # Its raw scale ends at 1,000, and unstained cells lie below 1.
    small = {channel.name for channel, values in signals.items() if np.abs(values).max() < _LARGEST_TRANSFORMED_VALUE}
    if len(small) == len(signals):
        return small
    if table.cytometry == "mass":
        return set()  # An unused metal has small counts too.
    if small and (declared or 2 * len(small) >= len(signals)):
        return small
    from_fcs = table.detected.get("Format", "").startswith("FCS")
    if (declared or not from_fcs) and all(_is_on_a_display_scale(*signal) for signal in signals.items()):
        return {channel.name for channel in signals}
    return set()


def _signals(table: Table) -> dict[Channel, np.ndarray]:
    signals = {}
    for channel in filter(panel.is_signal, table.channels):
        values = table.numbers(channel.name)
        values = values[np.isfinite(values)]
        if not holds_codes(values):
            signals[channel] = values
    return signals


def _is_on_a_display_scale(channel: Channel, values: np.ndarray) -> bool:
    """FlowJo's "channel values": positions along a plot's axis. Raw values would have a long upper tail."""
    if channel.high > _DISPLAY_CHANNELS + 1 or values.min() < 0 or values.max() > _DISPLAY_CHANNELS:
        return False
    return bool(np.median(values) > values.max() / 20)
