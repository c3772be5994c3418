"""An FCS data set as a Table of scale values, before compensation."""

import re
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from nlpmix_core.errors import InputError
from nlpmix_core.files import spelling
from nlpmix_core.files.channels import Channel, Spillover
from nlpmix_core.files.fcs.decoding import Parameter
from nlpmix_core.files.fcs.events import read_events, read_parameters
from nlpmix_core.files.fcs.segments import SIGNATURE, DataSet, damaged, find_data_sets, parse_float
from nlpmix_core.files.matrices import matched, parse_spillover
from nlpmix_core.files.panel import is_compensated_name, is_metal, is_time_name
from nlpmix_core.files.panel_notes import panel_notes
from nlpmix_core.files.prior_scaling import TRANSFORMATION_KEYWORD, transformed_channels
from nlpmix_core.files.table import Table, renaming_notes, unique_names

_SPILLOVER_KEYWORDS = ("$SPILLOVER", "SPILL", "$SPILL", "SPILLOVER")
_DESCRIPTIVE_KEYWORDS = (
    *("$CYT", "$CYTSN", "$DATE", "$BTIM", "$ETIM", "$TIMESTEP", "$SRC", "$SMNO", "$EXP", "$PROJ", "$OP", "$INST"),
    *("$WELLID", "$PLATEID", "$VOL", "TUBE NAME", "$COMP", TRANSFORMATION_KEYWORD),
)
# They say which well each event was sorted into.
INDEX_SORT_KEYWORD = re.compile(r"INDEX[ _]?SORT.*")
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

    cytometry = _technology(data_set, channels)
    detected = {
        "Format": f"FCS {data_set.version}, {cytometry} cytometry",
        "Instrument": _text(data_set, "$CYT") or "not stated",
        "Data set": f"{number} of {len(data_sets)}",
    }
    matrix_notes: list[str] = []
    table = Table(
        name,
        pd.DataFrame(columns, copy=False),
        datasets=len(data_sets),
        cytometry=cytometry,
        channels=tuple(channels),
        spillover=_find_spillover(data_set, channels, matrix_notes),
        keywords=_kept_keywords(data_set),
        detected=detected,
    )
    table = replace(table, compensated=_is_compensated(data_set, table))
    if not table.compensated:
        notes += matrix_notes
    if "$COMP" in table.keywords:
        notes.append(
            "The file has a $COMP keyword. It was not applied: as a rule it records compensation that the instrument "
            "has already done. If these values are not compensated, upload a spillover matrix."
        )
    detected = detected | {"Compensation": _describe_compensation(table)}
    return replace(table, notes=(*notes, *panel_notes(table)), detected=detected)


def _kept_keywords(data_set: DataSet) -> dict[str, str]:
    kept = list(_DESCRIPTIVE_KEYWORDS)
    if wells := list(filter(INDEX_SORT_KEYWORD.fullmatch, data_set.keywords)):
        kept += [*wells, "$TOT"]  # The wells go by the order of events, so they hold only while all are there.
    return {keyword: text for keyword in kept if (text := _text(data_set, keyword))}


def _text(data_set: DataSet, keyword: str) -> str:
    return spelling.without_controls(data_set.keywords.get(keyword, "")).strip()


def _scale(
    raw: np.ndarray, name: str, parameter: Parameter, data_set: DataSet, position: int, notes: list[str]
) -> tuple[Channel, np.ndarray]:
    """Undo the amplifier: 10^(decades × value / $PnR) × offset for a logarithmic one, value / $PnG for a linear one."""
    marker = _text(data_set, f"$P{position}S")
    stated_type = _text(data_set, f"$P{position}TYPE").lower()
    is_time = is_time_name(name) or stated_type in ("time", "index")
    stated_range = parameter.stated_range
    if parameter.datatype == "I":
        raw = raw & raw.dtype.type(parameter.mask)
    with np.errstate(invalid="ignore"):
        values = raw.astype(float)
    decades, offset = (0.0, 1.0) if is_time else _amplification(data_set, position)
    if decades and parameter.datatype in "FD":
        notes.append(f"“{name}” is marked as logarithmic, but floating-point values are linear and were left so.")
        decades = 0
    if decades and not (stated_range and decades <= _MAX_DECADES):
        raise damaged(f"the logarithmic scale of “{name}” ($P{position}E, $P{position}R) is incomplete or impossible")
    top = stated_range or float(np.max(values, initial=1, where=np.isfinite(values)))
    ends = np.array([0, top - 1 if parameter.datatype == "I" else top], dtype=float)
    gain = data_set.number(f"$P{position}G") or 1
    with np.errstate(over="ignore"):
        if decades:
            values, ends = (offset * 10 ** (decades * part / stated_range) for part in (values, ends))
        elif gain > 0 and gain != 1 and not is_time:
            values, ends = values / gain, ends / gain
    marker = "" if marker == name else marker
    low, high = ends.tolist()
    return Channel(name, marker, low, high, is_time, bool(decades), _kind(stated_type)), values


def _kind(stated_type: str) -> Literal["", "raw", "unmixed"]:
    if re.fullmatch("raw.?fluorescence", stated_type):
        return "raw"
    return "unmixed" if stated_type.startswith("unmixed") else ""


def _amplification(data_set: DataSet, position: int) -> tuple[float, float]:
    parts = data_set.keywords.get(f"$P{position}E", "").split(",")
    if len(parts) == 4:  # Written with decimal commas.
        parts = [".".join(parts[:2]), ".".join(parts[2:])]
    decades, offset = (max(parse_float(part) or 0, 0) for part in [*parts, ""][:2])
    return decades, offset or 1  # The standard reads the common but impossible offset 0 as 1.


def _find_spillover(data_set: DataSet, channels: list[Channel], notes: list[str]) -> Spillover | None:
    """An identity matrix counts only if no other keyword holds a real one."""
    problems = []
    identity = None
    for keyword in _SPILLOVER_KEYWORDS:
        text = data_set.keywords.get(keyword, "")
        if text in ("", "0"):
            continue
        repairs: list[str] = []
        try:
            spillover = matched(parse_spillover(text, repairs), [channel.name for channel in channels], channels)
        except InputError as error:
            problems.append(f"The file's own spillover matrix ({keyword}) cannot be used. {error}")
            continue
        if not spillover.is_identity:
            notes += repairs
            return spillover
        identity = spillover
    notes += problems[:1]
    return identity


def _is_compensated(data_set: DataSet, table: Table) -> bool:
    """BD's APPLY COMPENSATION is no evidence: it is about display, and the stored values are raw all the same."""
    if COMPENSATED_KEYWORD in data_set.keywords or any(map(is_compensated_name, table.numeric_columns)):
        return True
    if table.spillover and not table.spillover.is_identity:
        # Compensation comes before any transform, and the matrix is often left behind in the file.
        return not transformed_channels(table).isdisjoint(table.spillover.channels)
    subtracted = (data_set.number(key) for key in data_set.keywords if re.fullmatch(r"\$DFC[0-9]+TO[0-9]+", key))
    return data_set.version == "2.0" and any(subtracted)


def _technology(data_set: DataSet, channels: list[Channel]) -> Literal["flow", "mass"]:
    named = re.search("cytof|helios|dvssciences", data_set.keywords.get("$CYT", ""), re.IGNORECASE)
    metals = sum(is_metal(channel.name) for channel in channels)
    return "mass" if named or metals >= max(3, len(channels) / 3) else "flow"


def _describe_compensation(table: Table) -> str:
    if table.compensated:
        return "already applied"
    if table.spillover and table.spillover.is_identity:
        return "the file has an identity matrix, which changes nothing"
    if table.spillover:
        return f"the file has a matrix for {len(table.spillover.channels)} channels"
    return "the file has a $COMP keyword, which is not applied" if "$COMP" in table.keywords else "none in the file"
