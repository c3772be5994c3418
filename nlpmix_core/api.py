"""The functions that Python programs call."""

import os
from pathlib import Path
from typing import Any

from nlpmix_core.analysis.context import Context
from nlpmix_core.analysis.result import Result
from nlpmix_core.analysis.run import analyse
from nlpmix_core.analysis.settings import make_settings
from nlpmix_core.data.reading import read_table
from nlpmix_core.data.recipe import default_recipe
from nlpmix_core.data.table import Table, table_from_frame


def fit(data: Any, *, threads: int | None = None, **options: Any) -> Result:
    table = _table(data)
    return analyse(table, make_settings(**options), default_recipe(table), Context(threads))


def _table(data: Any) -> Table:
    return read_table(Path(data)) if isinstance(data, str | os.PathLike) else table_from_frame(data)
