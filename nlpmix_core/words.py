"""Numbers and lists as they read in a sentence."""

from collections.abc import Iterable


def percent(probability: float) -> str:
    """Never 0% or 100%, which no analysis can promise."""
    return "over 99%" if probability >= 0.995 else "under 1%" if probability < 0.005 else f"{probability:.0%}"


def share_of(fraction: float) -> str:
    """A cluster's size in percent, to at least two digits down to 0.1%."""
    return f"{fraction:.{0 if fraction >= 0.1 else 1 if fraction >= 0.01 else 2}%}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def joined(words: Iterable[str]) -> str:
    """As in "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last
