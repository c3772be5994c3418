"""Summary rows and notes below a table."""

import re

from nlpmix_core.files.sheets.kinds import Kind, Row, filled, kind_of, tally

FOOTER_ROWS = 40
PUT_BACK = "If they are data, keep them (--keep-summaries)."
_SURE = (
    r"(?:(?:grand|overall|sub|column|group|geo|geometric|arithmetic|weighted) ?)?(?:totals?|means?|averages?|avg)|sums?"
    r"|summe|median|st(?:d|andard)?\.? ?(?:dev(?:iation)?|err(?:or)?)(?:\.?[sp])?\.?|std|variance|minimum|maximum|count"
    r"|coefficient of variation|number of (?:values|observations)|(?:[0-9.]+(?:%|st|nd|rd|th) |lower |upper )?"
    r"(?:quartile|percentile)|(?:lower|upper) (?:[0-9.]+ ?%.*|ci|confidence .*)|skewness|kurtosis"
    # What an assay's software writes below the samples.
    r"|(?:max |plate |assay )?lod|[lu]?loq|missing data(?: freq(?:uency)?)?|normali[sz]ation"
    r"|gesamt|mittelwert|standardabweichung|moyenne|écart.type|promedio|m[eé]dia"
)
# These could also be a strain, a region or a dog.
_UNSURE = r"s\.?d\.?|s\.?e\.?m?\.?|min\.?|max\.?|n|%? ?(?:cv|rsd) ?%?|var|range|mode|iqr|q[13]|[0-9.]+ ?%(?: ci)?|ci"
_QUALIFIER = r"\.?(?: ?[(\[±:=].*| (?:of|for|all|value|\+/-)\b.*)?"
_SURE_LABEL = re.compile(rf"(?:{_SURE}){_QUALIFIER}", re.IGNORECASE)
SUMMARY_LABEL = re.compile(rf"(?:{_SURE}|{_UNSURE}){_QUALIFIER}", re.IGNORECASE)


def count_footer_rows(rows: list[Row], data: list[Row], numeric: frozenset[int], width: int) -> int:
    """How many of the last `rows`, the first apart, are summaries or notes. `data` are the table's first rows."""
    in_footer = [bool(_summary_label(cells)) or _is_remark(cells, numeric) for _, cells in rows]
    if width == 1:  # With nowhere else to go, a label stands above its number.
        for position, (_, cells) in enumerate(rows[:-1]):
            in_footer[position + 1] |= bool(_summary_label(cells))
    first = len(rows)
    while first > 1 and in_footer[first - 1]:
        first -= 1
    # A row of some statistic that is not known here may follow two that are.
    for position in range(1, first - 1):
        next_two = {_summary_label(cells) for _, cells in rows[position : position + 2]} - {None}
        if len(next_two) == 2 and 2 * sum(in_footer[position:]) > len(rows) - position:
            first = position
            break
    if first == len(rows):
        return 0
    above = [cells for number, cells in (*data, *rows) if number < rows[first][0]]
    categories = {text for cells in above for text in filled(cells[:20])}
    labels = [_summary_label(cells) for _, cells in rows[first:]]
    # A label that recurs names a group. If its rows do summarise others, their numbers will show it.
    labels = [None if label in categories or labels.count(label) > 1 else label for label in labels]
    if any(_summary_label(cells) and not label for (_, cells), label in zip(rows[first:], labels, strict=True)):
        last = max(at for at, label in enumerate(labels) if not label and _summary_label(rows[first + at][1]))
        first, labels = first + last + 1, labels[last + 1 :]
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
    texts = filled(cells[:20])
    if texts[:1] in (["25%"], ["50%"], ["75%"]):
        return texts[0]
    words = [text for text in texts if kind_of(text) is not Kind.NUMBER]
    return next((text for text in words[:2] if SUMMARY_LABEL.fullmatch(text)), None)


def _is_remark(cells: list[str], numeric: frozenset[int]) -> bool:
    return bool(numeric) and tally(cells, numeric)[0] == 0 and any(kind_of(cell) is Kind.TEXT for cell in cells)


def _is_lone_remark(cells: list[str], numeric: frozenset[int], width: int) -> bool:
    texts = filled(cells)
    return len(texts) == 1 and (texts[0].startswith(("#", "```")) or (tally(cells, numeric)[1] > 0 and width > 1))
