"""Reading another table as the fitted one was read, so that a model can label it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from nlpmix_core.files.options import ReadOptions, join_list, split_list
from nlpmix_core.files.reading import read_table
from nlpmix_core.files.reshaping import reshape
from nlpmix_core.files.table import Table
from nlpmix_core.results.result import Result

_NEW_COLUMNS = ("transpose", "spread_by", "stack")


def read_like(source: bytes | Path, name: str, result: Result, options: ReadOptions) -> Table:
    return shaped_like(read_table(source, name, options.without_reshaping(), needed_columns(result)), result, options)


def needed_columns(result: Result) -> set[str]:
    return {*result.columns, *(result.recipe.depth.columns if result.recipe.depth else ())}


def shaped_like(table: Table, result: Result, given: ReadOptions) -> Table:
    """With the given reshaping, and the model's own wherever this table needs it too.

    A table that already has the fitted columns keeps its shape. `only` and `drop_copies` are not repeated: they chose
    the rows to learn from, and any row can be labelled.
    """
    own = result.reshaping
    steps: dict[str, Any] = {}
    if own.gap_codes and not table.cytometry:
        items = split_list(own.gap_codes)
        steps["gap_codes"] = join_list(
            one for one in items if "=" not in one or table.is_numeric(one.rpartition("=")[0])
        )
    if not set(result.columns) <= set(table.frame.columns) and not set(_NEW_COLUMNS) & set(given.reshaping):
        steps |= {name: value for name, value in own.reshaping.items() if name in _NEW_COLUMNS}
    if own.average_by in table.frame and not table.frame[own.average_by].is_unique:
        steps["average_by"] = own.average_by
    return reshape(table, replace(ReadOptions(**steps), **given.reshaping), needed_columns(result))
