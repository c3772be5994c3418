"""The one way in for data that may be several files: sources to a table."""

from collections.abc import Sequence

from nlpmix_core.experiments.annotations import with_sheet
from nlpmix_core.experiments.pooling import Files, pool, without_sheet
from nlpmix_core.experiments.sources import Source, as_table
from nlpmix_core.files.options import ReadOptions
from nlpmix_core.files.table import Table
from nlpmix_core.runtime.context import Context


def read_sheet(content: bytes | Table, name: str) -> Table:
    """A design. Its first row names its columns, though all below may be text too."""
    return as_table(content, name, ReadOptions(header_row=1))


def read_sources(
    sources: Sequence[Source],
    options: ReadOptions,
    context: Context,
    sheet: Table | None = None,
    columns: Sequence[str] | None = None,
    name: str | None = None,
) -> tuple[Table, Files | None]:
    """One file's table, or the pool of several with the files that it came from."""
    samples, found = without_sheet(sources) if len(sources) > 2 else (list(sources), None)
    sheet = sheet or found
    if sheet and len(samples) > 1:
        samples = [source for source in samples if source.file != sheet.name]
    if len(samples) == 1:
        table = as_table(samples[0].load(), samples[0].file, options, columns or ())
        return with_sheet(table, sheet) if sheet else table, None
    files = Files(tuple(samples), options)
    return pool(files, name or f"{len(samples):,} files", sheet, context, columns), files
