"""Events that an analysis program exported as a spreadsheet, recognised as cytometry."""

import re
from dataclasses import replace
from typing import Literal

import numpy as np

from nlpmix_core.files import panel
from nlpmix_core.files.channels import Channel
from nlpmix_core.files.panel_notes import panel_notes
from nlpmix_core.files.table import Table

# Fewer rows are more likely to be samples, each with its median intensities.
_FEWEST_EVENTS = 50
_DETECTOR = re.compile(
    r"[FS]SC?(?![a-z])|FL ?[0-9]|FITC|PE(?![a-z])|APC|PerCP|B(?:U?V|B)[0-9]{3}|Alexa|AF[0-9]{3}|Pacific|AmCyan|e?GFP"
    r"|(?:UV|V|B|YG|R)[0-9]{3}|[VBYR]L[0-9]",
    re.IGNORECASE,
)
_BRIGHT = 5000


def as_cytometry(table: Table) -> Table:
    """The table with channels, if its columns are a cytometer's. Names and values stay as they are."""
    technology = None if table.cytometry or len(table.frame) < _FEWEST_EVENTS else _technology(table)
    if technology is None:
        return table
    channels = tuple(_channel(name, table.numbers(name)) for name in table.numeric_columns)
    compensated = any(map(panel.is_compensated_name, table.numeric_columns))
    table = replace(table, cytometry=technology, channels=channels, compensated=compensated)
    note = f"The columns are those of {technology} cytometry, so its usual channels and scales were chosen."
    return replace(table, notes=(*table.notes, note, *panel_notes(table)))


def _technology(table: Table) -> Literal["flow", "mass"] | None:
    names = table.numeric_columns
    metals = [name for name in names if panel.is_metal(name)]
    # A geochemist's columns are isotopes too, but have neither the instrument's suffix nor antigens.
    counted = [name for name in metals if re.search(r"[0-9)]D[id](?![a-z])", name)]
    if len(counted) >= 2 or panel.looks_like_markers(metals):
        return "mass"
    pulses = [panel.split_pulse(name) for name in names]
    detectors = [detector for detector, pulse in pulses if pulse and _DETECTOR.match(detector)]
    if len(detectors) >= 2 or {"FSC", "SSC"} <= {detector.upper() for detector, _ in pulses}:
        return "flow"
    return "flow" if panel.looks_like_markers(names) and _are_raw_intensities(table) else None


def _are_raw_intensities(table: Table) -> bool:
    """Only compensated fluorescence runs from below zero to many thousands; counts and scaled values do not."""
    columns = [table.numbers(name) for name in table.numeric_columns]
    spanning = [(values < 0).mean() > 0.01 and (values > _BRIGHT).any() for values in columns]
    return bool(sum(spanning) >= 2)


def _channel(name: str, values: np.ndarray) -> Channel:
    largest = np.max(values, initial=1, where=np.isfinite(values))
    high = 2 ** np.ceil(np.log2(min(largest, 1e30) + 1)) - 1  # The range is not exported, and is a power of two.
    marker = name.partition("::")[2].strip()
    return Channel(name, marker, high=float(high), is_time=panel.is_time_name(panel.detector_name(name)))
