"""The functions that Python programs call.

`data` is a DataFrame, an array, a dict of columns, or the path of any file that the command line reads. A file
is read as `sheet`, `dataset`, `header_row`, `encoding`, `delimiter` and `decimal` say, where they are given.
"""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from nlpmix_core.analysis import assignment
from nlpmix_core.analysis.result import Result
from nlpmix_core.analysis.run import analyse
from nlpmix_core.analysis.settings import make_settings
from nlpmix_core.errors import InputError
from nlpmix_core.files.reading import read_bytes, read_table
from nlpmix_core.files.table import ReadOptions, Table, table_from_frame
from nlpmix_core.outputs import saved
from nlpmix_core.preparation.requests import parse_request
from nlpmix_core.runtime.context import Context

_READING: dict[str, Any] = {"sheet": str | int, "dataset": int, "header_row": int}
_READING |= dict.fromkeys(("encoding", "delimiter", "decimal"), str)


def fit(
    data: Any,
    *,
    compensate: str | None = None,
    transform: str | Iterable[str] = (),
    no_transform: bool = False,
    gate: str | Iterable[str] = (),
    drop_piled: str | Iterable[str] = (),
    threads: int | None = None,
    **options: Any,
) -> Result:
    """Find how many groups the data hold.

    The options are those of `nlpmix fit`, with underscores: `columns`, `family`, `trials`, `dof`, `max_k`,
    `covariance`, `overlap`, `g`, `q`, `spread`, `penalty`, `preset`, `standardize`, `rescale`, `estimator`, `effort`,
    `rows` and `seed`. Raises InputError, with the cause and the remedy, for data or options that cannot be used.
    """
    table = _table(data, {name: options.pop(name) for name in _READING if name in options})
    for name in ("columns", "trials"):
        if isinstance(options.get(name), str) and options[name] not in table.frame:
            options[name] = options[name].split(",")
    request = parse_request(compensate, _several(transform), no_transform, _several(gate), _several(drop_piled))
    return analyse(table, make_settings(**options), request.for_table(table), Context(threads))


def assign(result: Result, data: Any, **reading: Any) -> pd.DataFrame:
    """Each row's group and probabilities under a result's answer. Rows set aside have gaps."""
    table = _table(data, reading)
    labels = assignment.assign(table, result, assignment.Grouping()).labels().drop(columns="population")
    labels = labels.astype({"group": "Int64", "fits_no_group": "boolean"}).reindex(table.frame.index)
    return labels.set_axis(data.index) if isinstance(data, pd.DataFrame | pd.Series) else labels


def load(path: str | os.PathLike) -> Result:
    """The result in a saved analysis."""
    return saved.reopen_fitted(read_bytes(Path(path)))[1]


def _table(data: Any, reading: dict[str, Any]) -> Table:
    for name, value in reading.items():
        if name not in _READING:
            raise InputError(f"There is no option “{name}” for reading a file. The options are {', '.join(_READING)}.")
        if value is not None and not isinstance(value, _READING[name]):
            raise InputError(f"{name} cannot be {value!r}. Give it as for the command line, with numbers as numbers.")
    if isinstance(reading.get("sheet"), int):
        reading["sheet"] = str(reading["sheet"])
    if isinstance(data, str | os.PathLike):
        return read_table(Path(data), options=ReadOptions(**reading))
    return table_from_frame(data)


def _several(given: str | Iterable[str]) -> Iterable[str]:
    return [given] if isinstance(given, str) else given
