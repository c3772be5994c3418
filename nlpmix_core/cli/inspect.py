"""Show how a file is read: its rows, its columns, and what was detected."""

import argparse
import json
import math
from typing import TYPE_CHECKING, Any

from nlpmix_core.cli import console
from nlpmix_core.cli.reading import add_file_arguments, read_options

if TYPE_CHECKING:
    from nlpmix_core.files.table import Table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    from nlpmix_core.files.reading import read_table

    table = read_table(arguments.file, options=read_options(arguments))
    summary = _summarise(table)
    if arguments.json:
        print(json.dumps(summary, allow_nan=False))
        return
    print(_as_text(table, summary))
    console.tell("Note", (*table.notes, *summary["hints"]))


def _summarise(table: "Table") -> dict[str, Any]:
    from nlpmix_core.preparation.advice import table_hints
    from nlpmix_core.preparation.columns import left_out

    reasons = left_out(table)
    columns = []
    for name, cells in table.frame.items():
        numeric, channel = table.is_numeric(str(name)), table.channel(str(name))
        median = float(cells.median()) if numeric and cells.count() else math.nan
        columns.append(
            {
                "name": name,
                "numeric": numeric,
                "median": median if math.isfinite(median) else None,
                "gaps": int(cells.isna().sum()),
                "marker": channel.marker or None if channel else None,
                "left_out": reasons.get(str(name)),
            }
        )
    return {
        "rows": len(table.frame),
        "columns": columns,
        "notes": list(table.notes),
        "hints": [hint.message for hint in table_hints(table)],
        "blocks": list(table.blocks),
        "detected": table.detected,
        "sheets": list(table.sheets),
        "datasets": table.datasets,
    }


def _as_text(table: "Table", summary: dict[str, Any]) -> str:
    rows = [("Column", "Median", "Gaps", "Fitted by default")]
    for column in summary["columns"]:
        median = "" if column["median"] is None else f"{column['median']:.6g}"
        fitted = f"no: {column['left_out']}" if column["left_out"] else "yes"
        rows.append((table.label(column["name"]), median, f"{column['gaps']:,}", fitted))
    width = max(len(row[0]) for row in rows)
    return "\n".join(
        [
            f"{table.name}: {summary['rows']:,} rows, {len(summary['columns']):,} columns",
            *(f"{subject}: {finding}" for subject, finding in table.detected.items()),
            "",
            *(f"{name:<{width}}  {median:>12}  {gaps:>9}  {fitted}" for name, median, gaps, fitted in rows),
        ]
    )
