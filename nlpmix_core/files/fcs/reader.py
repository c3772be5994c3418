"""An FCS data set as a Table of scale values, before compensation."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from nlpmix_core.errors import InputError
from nlpmix_core.files import spelling
from nlpmix_core.files.fcs.events import Parameter, read_events, read_parameters
from nlpmix_core.files.fcs.segments import SIGNATURE, DataSet, damaged, find_data_sets, parse_float
from nlpmix_core.files.panel import is_compensated_name, is_metal, is_time_name
from nlpmix_core.files.spillover import matched, parse_spillover
from nlpmix_core.files.table import Channel, Spillover, Table, renaming_notes, unique_names

_SPILLOVER_KEYWORDS = ("$SPILLOVER", "SPILL", "$SPILL", "SPILLOVER")
_DESCRIPTIVE_KEYWORDS = (
    *("$CYT", "$CYTSN", "$DATE", "$BTIM", "$ETIM", "$TIMESTEP", "$SRC", "$SMNO", "$EXP", "$PROJ", "$OP", "$INST"),
    *("$WELLID", "$PLATEID", "$VOL", "TUBE NAME"),
)
# Written by this product's export, whose channel names do not show that the values were compensated.
COMPENSATED_KEYWORD = "NLPMIX_COMPENSATED"
_MAX_DECADES = 20


def is_fcs(content: bytes) -> bool:
    return SIGNATURE.match(content) is not None and content[6:7] in b" \0"


def read_fcs(content: bytes, name: str, number: int) -> Table:
    data_sets, broken_link = find_data_sets(content)
    if number > len(data_sets):
        if broken_link:
            raise damaged(f"it is cut off or damaged before data set {number}")
        raise InputError(f"“{name}” has {len(data_sets)} data set(s), so no data set {number}. They count from 1.")
    data_set = data_sets[number - 1]
    notes = []
    if len(data_sets) > 1:
        notes.append(f"The file holds {len(data_sets)} data sets, and this is number {number}. You can choose another.")
    if broken_link:
        notes.append("The file points to a further data set that is cut off or missing. This one is whole.")

    parameters = read_parameters(data_set)
    raw = read_events(content, data_set, parameters, notes)
    stated = [_text(data_set, f"$P{n}N") or _text(data_set, f"$P{n}S") or f"P{n}" for n in range(1, len(raw) + 1)]
    names = unique_names(stated)
    notes += renaming_notes(stated, names)
    channels, columns = [], {}
    for position, (column, parameter) in enumerate(zip(names, parameters, strict=True), 1):
        channel, columns[column] = _scale(raw.pop(0), column, parameter, data_set, position, notes)
        channels.append(channel)

    spillover = _find_spillover(data_set, channels, notes)
    compensated = _is_compensated(data_set, names, spillover)
    cytometry = _technology(data_set, channels)
    detected = {
        "Format": f"FCS {data_set.version}, {cytometry} cytometry",
        "Instrument": _text(data_set, "$CYT") or "not stated",
        "Data set": f"{number} of {len(data_sets)}",
        "Compensation": _describe_compensation(spillover, compensated),
    }
    return Table(
        name,
        pd.DataFrame(columns, copy=False),
        notes=tuple(notes),
        detected=detected,
        datasets=len(data_sets),
        cytometry=cytometry,
        channels=tuple(channels),
        spillover=spillover,
        compensated=compensated,
        keywords={keyword: text for keyword in _DESCRIPTIVE_KEYWORDS if (text := _text(data_set, keyword))},
    )


def _text(data_set: DataSet, keyword: str) -> str:
    return spelling.without_controls(data_set.keywords.get(keyword, "")).strip()


def _scale(
    raw: np.ndarray, name: str, parameter: Parameter, data_set: DataSet, position: int, notes: list[str]
) -> tuple[Channel, np.ndarray]:
    """Undo the amplifier: 10^(decades × value / $PnR) × offset for a logarithmic one, value / $PnG for a linear one."""
    marker = _text(data_set, f"$P{position}S")
    is_time = is_time_name(name) or _text(data_set, f"$P{position}TYPE").lower() in ("time", "index")
    stated_range = max(data_set.number(f"$P{position}R") or 0, 0)
    if parameter.datatype == "I":
        # Instruments keep flags in the bits above the range.
        bits = min(parameter.bits, (int(np.ceil(stated_range)) - 1).bit_length() if stated_range > 1 else 64)
        raw = raw & raw.dtype.type(2**bits - 1)
    with np.errstate(invalid="ignore"):
        values = raw.astype(float)
    decades, offset = _amplification(data_set, position)
    if decades and not (stated_range and decades <= _MAX_DECADES):
        raise damaged(f"the logarithmic scale of “{name}” ($P{position}E, $P{position}R) is incomplete or impossible")
    if decades and parameter.datatype in "FD" and (stated_range > 2**16 or (values > stated_range).any()):
        notes.append(f"“{name}” is marked as logarithmic but already holds linear values, which were left as they are.")
        decades = 0
    top = stated_range or float(np.max(values, initial=1, where=np.isfinite(values)))
    ends = np.array([0, top - 1 if parameter.datatype == "I" else top], dtype=float)
    gain = data_set.number(f"$P{position}G") or 1
    with np.errstate(over="ignore"):
        if decades and not is_time:
            values, ends = (offset * 10 ** (decades * part / stated_range) for part in (values, ends))
        elif gain > 0 and gain != 1 and not is_time:
            values, ends = values / gain, ends / gain
    marker = "" if marker == name else marker
    return Channel(name, marker, float(ends[0]), float(ends[1]), is_time, bool(decades) and not is_time), values


def _amplification(data_set: DataSet, position: int) -> tuple[float, float]:
    parts = data_set.keywords.get(f"$P{position}E", "").split(",")
    if len(parts) == 4:  # Written with decimal commas.
        parts = [".".join(parts[:2]), ".".join(parts[2:])]
    decades, offset = (max(parse_float(part) or 0, 0) for part in [*parts, ""][:2])
    return decades, offset or 1  # The standard reads the common but impossible offset 0 as 1.


def _find_spillover(data_set: DataSet, channels: list[Channel], notes: list[str]) -> Spillover | None:
    problems = []
    for keyword in _SPILLOVER_KEYWORDS:
        text = data_set.keywords.get(keyword, "")
        if text in ("", "0"):
            continue
        try:
            spillover = matched(parse_spillover(text), [channel.name for channel in channels], channels)
        except InputError as error:
            problems.append(f"The file's own spillover matrix ({keyword}) cannot be used. {error}")
            continue
        if not np.array_equal(spillover.matrix, np.eye(len(spillover.channels))):
            return spillover
    notes += problems[:1]
    return None


def _is_compensated(data_set: DataSet, names: list[str], spillover: Spillover | None) -> bool:
    """BD's APPLY COMPENSATION is no evidence: it is about display, and the stored values are raw all the same."""
    if COMPENSATED_KEYWORD in data_set.keywords or any(map(is_compensated_name, names)):
        return True
    subtracted = (data_set.number(key) for key in data_set.keywords if re.fullmatch(r"\$DFC[0-9]+TO[0-9]+", key))
    return spillover is None and data_set.version == "2.0" and any(subtracted)


def _technology(data_set: DataSet, channels: list[Channel]) -> Literal["flow", "mass"]:
    named = re.search("cytof|helios|dvssciences", data_set.keywords.get("$CYT", ""), re.IGNORECASE)
    metals = sum(is_metal(channel.name) for channel in channels)
    return "mass" if named or metals >= max(3, len(channels) / 3) else "flow"


def _describe_compensation(spillover: Spillover | None, compensated: bool) -> str:
    if compensated:
        return "already applied"
    return f"the file has a matrix for {len(spillover.channels)} channels" if spillover else "none in the file"
