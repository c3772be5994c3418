"""Something to tell the user about their table, with its remedy."""

from dataclasses import dataclass
from typing import Literal, get_args

# A note says that the table may have to be read another way. The others are warnings.
NoteKind = Literal["transposed", "frequencies", "conditions", "long", "code", "dilutions"]
WarningKind = Literal[
    "constant", "duplicate", "collinear", "ties", "piled", "outlier", "infinite", "wide", "angle", "repeats", "copies",
    "doubt",
]  # fmt: skip


@dataclass(frozen=True)
class Remedy:
    """`option` is a field of ReadOptions or, for "weights", of Settings."""

    label: str
    option: str
    value: str | bool

    @property
    def flag(self) -> str:
        """As it is typed on the command line."""
        flag = f"--{self.option.replace('_', '-')}"
        if self.value is True:
            return flag
        text = str(self.value)
        quoted = text if all(letter.isalnum() or letter in "_-.,=" for letter in text) else f'"{text}"'
        return f"{flag}={quoted}" if text.startswith("-") else f"{flag} {quoted}"


@dataclass(frozen=True)
class Finding:
    """`column` is None for a finding about the whole table."""

    kind: NoteKind | WarningKind
    column: str | None
    problem: str
    remedy: Remedy | None = None

    @property
    def is_warning(self) -> bool:
        return self.kind not in get_args(NoteKind)

    @property
    def message(self) -> str:
        """For where there is no button to press."""
        if self.remedy is None:
            return self.problem
        return f"{self.problem} {self.remedy.label}: on the Data page, or with {self.remedy.flag}."
