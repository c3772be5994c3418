"""A fingerprint of a table's content, by which a result knows the data that it came from.

Saved analyses hold these values, so each function spells out what it hashes: a new field of `Table` or `Channel`
must leave them as they are.
"""

import hashlib
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from nlpmix_core.files.table import Table


def content_digest(table: "Table") -> str:
    """Of names, values and channel details, and of the text in numeric columns, which may state a limit."""
    digest = hashlib.sha256(format_1_digest(table).encode())
    for cells in table.stray_cells:
        digest.update(ascii([cells.column, cells.rows.tolist(), list(cells.texts)]).encode())
    return digest.hexdigest()


def format_1_digest(table: "Table") -> str:
    """What a saved analysis of format 1 holds."""
    digest = hashlib.sha256(_description(table).encode())
    for name, column in table.frame.items():
        digest.update(ascii(name).encode())
        if column.dtype.kind in "iuf":
            values = column.to_numpy(dtype="<f8")
            digest.update(np.where(np.isnan(values), np.nan, values).data)  # NaN has many bit patterns.
        else:
            digest.update(ascii(column.tolist()).encode())
    return digest.hexdigest()


def _description(table: "Table") -> str:
    channels = [
        f"Channel(name={channel.name!r}, marker={channel.marker!r}, low={float(channel.low)!r}, "
        f"high={float(channel.high)!r}, is_time={bool(channel.is_time)}, log_amplified={bool(channel.log_amplified)})"
        for channel in table.channels
    ]
    listing = ", ".join(channels) + ("," if len(channels) == 1 else "")
    spillover = table.spillover
    matrix = f"Spillover(channels={spillover.channels!r}, matrix={spillover.matrix!r})" if spillover else "None"
    rows, columns = table.frame.shape
    return f"(({rows}, {columns}), ({listing}), {matrix}, {bool(table.compensated)})"
