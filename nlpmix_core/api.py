"""The functions that Python programs call.

`data` is a DataFrame, an array, a dict of columns, or the path of any file that the command line reads.
"""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from nlpmix_core.analysis import assignment, saved
from nlpmix_core.analysis.context import Context
from nlpmix_core.analysis.result import Result
from nlpmix_core.analysis.run import analyse
from nlpmix_core.analysis.settings import make_settings
from nlpmix_core.data.reading import read_bytes, read_table
from nlpmix_core.data.requests import parse_request
from nlpmix_core.data.table import ReadOptions, Table, table_from_frame


def fit(
    data: Any,
    *,
    sheet: str | None = None,
    dataset: int | None = None,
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
    table = _table(data, sheet, dataset)
    for name in ("columns", "trials"):
        if isinstance(options.get(name), str) and options[name] not in table.frame:
            options[name] = options[name].split(",")
    request = parse_request(compensate, _several(transform), no_transform, _several(gate), _several(drop_piled))
    return analyse(table, make_settings(**options), request.for_table(table), Context(threads))


def assign(result: Result, data: Any, *, sheet: str | None = None, dataset: int | None = None) -> pd.DataFrame:
    """Each row's group and probabilities under a result's answer. Rows set aside have gaps."""
    table = _table(data, sheet, dataset)
    labels = assignment.assign(table, result, assignment.Grouping()).labels().drop(columns="population")
    labels = labels.astype({"group": "Int64", "fits_no_group": "boolean"}).reindex(table.frame.index)
    return labels.set_axis(data.index) if isinstance(data, pd.DataFrame | pd.Series) else labels


def load(path: str | os.PathLike) -> Result:
    """The result in a saved analysis."""
    return saved.reopen_fitted(read_bytes(Path(path)))[1]


def _table(data: Any, sheet: str | None, dataset: int | None) -> Table:
    if isinstance(data, str | os.PathLike):
        return read_table(Path(data), options=ReadOptions(sheet, dataset))
    return table_from_frame(data)


def _several(given: str | Iterable[str]) -> Iterable[str]:
    return [given] if isinstance(given, str) else given
