"""Summary rows and notes below a table."""

import re
from dataclasses import replace

import numpy as np

from nlpmix_core.files.sheets.kinds import Kind, Row, filled, kind_of, tally
from nlpmix_core.files.table import Table

FOOTER_ROWS = 40
_SURE = (
    r"(?:(?:grand|overall|sub|column|group|geo|geometric|arithmetic|weighted) ?)?(?:totals?|means?|averages?|avg)|sums?"
    r"|summe|median|st(?:d|andard)?\.? ?(?:dev(?:iation)?|err(?:or)?)(?:\.?[sp])?\.?|std|variance|minimum|maximum|count"
    r"|(?:coefficient|number) of .*|(?:lower|upper) .*|(?:.* )?(?:quartile|percentile)|skewness|kurtosis"
    r"|gesamt|mittelwert|standardabweichung|moyenne|écart.type|promedio|m[eé]dia"
)
# These could also be a strain, a region or a dog.
_UNSURE = r"s\.?d\.?|s\.?e\.?m?\.?|min\.?|max\.?|n|%? ?(?:cv|rsd) ?%?|var|range|mode|iqr|q[13]|[0-9.]+ ?%(?: ci)?|ci"
_QUALIFIER = r"(?: ?[(\[±:=].*| (?:of|for|all|value|\+/-)\b.*)?"
_SURE_LABEL = re.compile(rf"(?:{_SURE}){_QUALIFIER}", re.IGNORECASE)
_ANY_LABEL = re.compile(rf"(?:{_SURE}|{_UNSURE}){_QUALIFIER}", re.IGNORECASE)
_FEWEST_TO_SUMMARISE = 5


def count_footer_rows(rows: list[Row], data: list[Row], numeric: frozenset[int], width: int) -> int:
    """How many of the last `rows`, the first apart, are summaries or notes. `data` are the table's first rows."""
    first = len(rows)
    while first > 1 and (_summary_label(rows[first - 1][1]) or _is_remark(rows[first - 1][1], numeric)):
        first -= 1
    if first == len(rows):
        return 0
    above = [cells for number, cells in (*data, *rows) if number < rows[first][0]]
    categories = {text for cells in above for text in filled(cells[:20])}
    labels = [_summary_label(cells) for _, cells in rows[first:]]
    labels = [None if label in categories else label for label in labels]
    distinct = set(filter(None, labels))
    plainly_summaries = any(map(_SURE_LABEL.fullmatch, distinct)) or len(distinct) > 1
    has_labels = any(kind_of(text) is Kind.TEXT for text in categories)
    for position, label in enumerate(labels, first):
        number, cells = rows[position]
        set_apart = number > rows[position - 1][0] + 1
        if label and (plainly_summaries or set_apart or not has_labels):
            return len(rows) - position
        if _is_remark(cells, numeric) and (set_apart or _is_lone_remark(cells, numeric, width)):
            return len(rows) - position
    return 0


def _summary_label(cells: list[str]) -> str | None:
    """It may come after a row number, as ImageJ writes it, or after the name of what is summarised."""
    words = [text for text in filled(cells[:20]) if not text.isdecimal()]
    return next((text for text in words[:2] if _ANY_LABEL.fullmatch(text) and _is_word(text)), None)


def _is_word(text: str) -> bool:
    return kind_of(text) is not Kind.NUMBER or text in ("25%", "50%", "75%")


def _is_remark(cells: list[str], numeric: frozenset[int]) -> bool:
    return bool(numeric) and tally(cells, numeric)[0] == 0 and any(kind_of(cell) is Kind.TEXT for cell in cells)


def _is_lone_remark(cells: list[str], numeric: frozenset[int], width: int) -> bool:
    texts = filled(cells)
    return len(texts) == 1 and (texts[0].startswith(("#", "```")) or (tally(cells, numeric)[1] > 0 and width > 1))


def without_unlabelled_summary(table: Table) -> Table:
    """Leave out last rows that begin with the mean or the sum of those above, and stand apart or lack a name."""
    count = len(table.frame)
    for first in range(max(_FEWEST_TO_SUMMARISE, count - 6), count):
        set_apart = table.row_number(first) > table.row_number(first - 1) + 1
        if (set_apart or _lacks_name(table, first)) and _summarises(table, first):
            note = f"Skipped row {table.row_number(first):,} and any below it, which summarise the rows above."
            return replace(table.take(np.arange(first)), notes=(*table.notes, note))
    return table


def _lacks_name(table: Table, position: int) -> bool:
    gaps = table.frame.iloc[:, 0].isna().to_numpy()
    return bool(gaps[position:].all() and not gaps[:position].any())


def _summarises(table: Table, position: int) -> bool:
    matches = []
    for name in table.numeric_columns[:20]:
        values = table.numbers(name)
        above, stated = values[:position][np.isfinite(values[:position])], values[position]
        if np.isfinite(stated) and above.size >= _FEWEST_TO_SUMMARISE and above.min() < above.max():
            places = next((places for places in range(10) if round(stated, places) == stated), 10)
            rounding = min(0.51 * 10.0**-places, above.std() / 20)
            matches.append(min(abs(stated - above.mean()), abs(stated - above.sum())) <= rounding)
    return bool(matches) and all(matches)
