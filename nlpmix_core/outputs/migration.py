"""Bringing an analysis saved in an earlier format up to date, so that it means what it meant when it was saved."""

from dataclasses import replace

from nlpmix_core.files.digest import format_1_digest
from nlpmix_core.files.table import Table
from nlpmix_core.results.result import Result
from nlpmix_core.results.settings import Settings


def settings_from_format_1(settings: Settings) -> Settings:
    """Format 1 set aside rows with gaps, fitted the columns themselves, and never went past its K."""
    return replace(settings, gaps="drop", reduce="none", max_k_given=True)


def result_from_format_1(table: Table, result: Result) -> Result:
    """A result that is not of this table keeps its digest, and so is found to be damaged."""
    digest = table.digest if result.digest == format_1_digest(table) else result.digest
    first = result.first and result_from_format_1(table, result.first)
    return replace(result, settings=settings_from_format_1(result.settings), digest=digest, first=first)
