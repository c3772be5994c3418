"""Bringing an analysis saved in an earlier format up to date, so that it means what it meant when it was saved.

Each step rewrites the stored JSON of one format as that of the next, before any of it is decoded. So a field may be
renamed or retired here without a trace of it in the classes.
"""

from collections.abc import Iterator
from typing import Any

from nlpmix_core.errors import InputError
from nlpmix_core.files.digest import format_1_digest
from nlpmix_core.files.table import Table

Document = dict[str, Any]


def migrate(document: Document, version: int, table: Table) -> Document:
    """Changes the document in place, and returns it."""
    try:
        for step in _STEPS[version - 1 :]:
            step(document, table)
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError("The saved analysis is damaged: a part is missing. Use another copy, or repeat it.") from error
    return document


def _from_format_1(document: Document, table: Table) -> None:
    """Format 1 set aside rows with gaps, fitted the columns themselves, and never went past its K."""
    for holder in (document, *_results(document)):
        holder["settings"].update(gaps="drop", reduce="none", max_k_given=True)
    for result in _results(document):
        # A result that is not of this table keeps its digest, and so is found to be damaged.
        if result["digest"] == format_1_digest(table):
            result["digest"] = table.digest


def _from_format_2(document: Document, table: Table) -> None:
    """In format 2 the clusters shared the comparison's principal components, and a result said less of its table."""
    for result in _results(document):
        result["row_word"], result["reshaping"] = table.row_word, table.options.reshaping
        if result.get("clusters"):
            result["clusters"]["labeller"]["reduction"] = result.get("reduction")


def _results(document: Document) -> Iterator[Document]:
    """The result, and the one before rescaling."""
    result = document.get("result")
    while result:
        yield result
        result = result.get("first")


_STEPS = (_from_format_1, _from_format_2)
