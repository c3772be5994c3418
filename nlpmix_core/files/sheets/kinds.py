"""What a cell looks like, and whether a row looks like those around it."""

import re
from enum import Enum
from functools import lru_cache

from nlpmix_core.files import spelling
from nlpmix_core.files.cells import tidy

# The line or sheet row, from 1, and its cells. Blank rows are left out, and show as a jump in the numbers.
Row = tuple[int, list[str]]

JUDGED_COLUMNS = 200
_FAILED = re.compile(r"dead|died|lost|err(?:or)?|fail(?:ed)?|excluded|invalid|contaminated|no data", re.IGNORECASE)


class Kind(Enum):
    GAP = "gap"
    NUMBER = "number"
    CENSORED = "censored"
    TEXT = "text"


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    cell = cell.strip()
    if spelling.is_number(cell):
        return Kind.NUMBER
    if spelling.is_gap(cell):
        return Kind.GAP
    quantity = spelling.split_quantity(cell)
    if quantity and spelling.UNIT.fullmatch(quantity[1].strip()) and not re.fullmatch("[A-Za-z]", quantity[1]):
        return Kind.NUMBER
    return Kind.CENSORED if spelling.is_censored(cell) else Kind.TEXT


def is_failed_reading(cell: str) -> bool:
    return _FAILED.fullmatch(cell.strip()) is not None


def filled(cells: list[str]) -> list[str]:
    return [tidy(cell) for cell in cells if cell.strip()]


def tally(cells: list[str], numeric: frozenset[int]) -> tuple[int, int]:
    """How many measurements and how many words a row has in the numeric columns."""
    kinds = [kind_of(cells[column]) for column in numeric if column < len(cells)]
    return kinds.count(Kind.NUMBER) + kinds.count(Kind.CENSORED), kinds.count(Kind.TEXT)


def pattern(cell: str) -> str:
    """The same for "m7" and "m12", and for any two dates."""
    return re.sub("[0-9]+", "0", tidy(cell))


def has_labels_like(cells: list[str], others: list[Row]) -> bool:
    """Whether a row has text where the others have, and of their pattern: then it is one of them, not a header."""
    verdicts = []
    for column, cell in enumerate(cells[:JUDGED_COLUMNS]):
        beside = [row[column] for _, row in others if column < len(row) and row[column].strip()]
        texts = [text for text in beside if kind_of(text) is Kind.TEXT]
        if kind_of(cell) is Kind.TEXT and 2 * len(texts) > len(beside):
            verdicts.append(pattern(cell) in set(map(pattern, texts)))
    return bool(verdicts) and 2 * sum(verdicts) >= len(verdicts)
