"""A first guess at the design, from names such as "patient3_treated" or "DMSO_rep2"."""

import re
from collections.abc import Sequence

# The words that are no condition, by the column that each gives.
_LABELS = {
    "patient": re.compile(r"(?:patient|pat|pt)([0-9]+|(?-i:[A-Z]))", re.IGNORECASE),
    "donor": re.compile(r"donor([0-9]+|(?-i:[A-Z]))", re.IGNORECASE),
    "subject": re.compile(r"(?:subject|subj)([0-9]+|(?-i:[A-Z]))", re.IGNORECASE),
    "replicate": re.compile(r"(?:replicate|rep|r|n|mouse|m|rat|animal|sample|s|well|tube)([0-9]+)", re.IGNORECASE),
    "well": re.compile(r"([A-H][01][0-9])"),
}
_CODE = re.compile(r"([A-Za-z]{1,3})[0-9]+")
_LABEL_THEN_NUMBER = re.compile(
    r"(?i)(?<![a-z])(patient|donor|subject|replicate|rep|mouse|animal|sample|well|tube)"
    r"[ _-]([0-9]+|(?-i:[A-Z]))(?![a-z])"
)


def guessed_columns(names: Sequence[str]) -> dict[str, list[str]]:
    """Each sample's condition, and any pair, replicate or well. A column is left out if it would tell nothing."""
    words = [re.split(r"[ _/]+|-(?![0-9]+[ _/])", _LABEL_THEN_NUMBER.sub(r"\1\2", name)) for name in names]
    columns: dict[str, list[str]] = {}
    for column, pattern in _LABELS.items():
        found = [next((word for word in reversed(own) if pattern.fullmatch(word)), "") for own in words]
        if all(found) and len(set(found)) > 1:
            columns[column] = found
            words = _without(words, found)
    words = _without_shared_ends(words)
    if len({tuple(own) for own in words}) == len(names):
        fewer = _without_shared_ends(_without_running_numbers(words))
        # Beside a label such as "rep1", a number that alone tells the names apart may be a dose.
        words = fewer if not columns or any(fewer) else words
    if not columns and (codes := _codes_across_conditions(words)):
        columns["subject" if len(set(codes)) < len(codes) else "replicate"] = codes
        words = _without(words, codes)
    conditions = [" ".join(own) for own in words]
    if len(set(conditions)) > 1:
        columns = {"condition": [condition or "none" for condition in conditions]} | columns
    return columns


def _codes_across_conditions(words: list[list[str]]) -> list[str]:
    """Such as HD01 and HD02: a code in every name, without which the names that all differ would fall into groups."""
    if len({tuple(own) for own in words}) < len(words):
        return []
    for letters in (match[1] for word in words[0] if (match := _CODE.fullmatch(word))):
        codes = [next((word for word in own if re.fullmatch(f"{letters}[0-9]+", word)), "") for own in words]
        rest = {" ".join(own) for own in _without(words, codes)}
        if all(codes) and 1 < len(rest) <= len(words) / 2 and any(len(name) > 1 for name in rest):
            return codes
    return []


def _without(words: list[list[str]], taken: list[str]) -> list[list[str]]:
    """`taken` has one word for each name."""
    return [[word for word in own if word != one] for own, one in zip(words, taken, strict=True)]


def _without_shared_ends(words: list[list[str]]) -> list[list[str]]:
    for end, rest in ((0, slice(1, None)), (-1, slice(-1))):
        while all(words) and len({own[end] for own in words}) == 1:
            words = [own[rest] for own in words]
    return words


def _without_running_numbers(words: list[list[str]]) -> list[list[str]]:
    """Where every name differs, a number at its end, or else at its start, only counts the samples."""
    if not all(words):
        return words
    if all(own[-1].isdecimal() for own in words):
        return [own[:-1] for own in words]
    if all(own[0].isdecimal() and len(own) > 1 for own in words):
        return [own[1:] for own in words]
    if all(own[-1][-1:].isdecimal() for own in words):
        return [[*own[:-1], own[-1].rstrip("0123456789")] for own in words]
    return words
