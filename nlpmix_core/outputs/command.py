"""The `nlpmix fit` command that repeats an analysis."""

import json
import math
import os
import re
import shlex
from dataclasses import fields, replace

from nlpmix_core.files.reading import has_known_type
from nlpmix_core.files.table import Spillover, Table
from nlpmix_core.outputs.saved import SUFFIX
from nlpmix_core.preparation.columns import default_columns
from nlpmix_core.preparation.gates import Gate, RangeGate
from nlpmix_core.preparation.recipe import holds_reads
from nlpmix_core.preparation.transforms import Transform
from nlpmix_core.results.result import Result
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.codec import to_plain


def repeat_command(table: Table, result: Result, windows: bool = os.name == "nt") -> str:
    """Data that came from no file are read from the saved analysis."""
    from_file = bool(table.parts) or has_known_type(table.name)
    files = [part.file for part in table.parts] or [table.name if from_file else table.stem + SUFFIX]
    words = ["nlpmix", "fit", *("./" * file.startswith("-") + file for file in files)]
    options: list[tuple[str, object]] = [("design", "design.csv" if from_file and table.annotations[1:] else None)]
    if from_file:
        options += [(name, "tab" if value == "\t" else value) for name, value in vars(table.options).items()]
    for name, value in (*options, *_settings(_without_usual_columns(table, result.settings)), *_recipe(table, result)):
        flag = f"--{name.replace('_', '-')}"
        if value is True:
            words.append(flag)
        elif value is not None and value is not False:
            words += [f"{flag}={value}"] if str(value).startswith("-") else [flag, str(value)]
    return " ".join(quoted(word, windows) for word in words)


def quoted(word: str, windows: bool) -> str:
    """In a way that every shell reads alike, where there is one; otherwise for cmd.exe or for a POSIX shell."""
    if re.fullmatch(r"[\w+=:,./-]+", word):
        return word
    if not re.search(r'["$`\\!%]', word):
        return f'"{word}"'
    if not windows:
        return shlex.quote(word)
    # cmd.exe expands %NAME% even inside quotes.
    return "^%".join(_quoted_for_windows(part) if part else "" for part in word.split("%"))


def _quoted_for_windows(text: str) -> str:
    """A quote is doubled, since cmd.exe would take \\" as the end. Backslashes are special only before a quote."""
    text = re.sub(r'(\\+)(?="|$)', r"\1\1", text)
    return '"' + text.replace('"', '""') + '"'


def _without_usual_columns(table: Table, settings: Settings) -> Settings:
    """Thousands of names would not fit on a command line."""
    columns = settings.columns or ()
    return replace(settings, columns=None) if len(columns) > 100 and columns == default_columns(table) else settings


def _settings(settings: Settings) -> list[tuple[str, object]]:
    options: list[tuple[str, object]] = []
    for field in fields(Settings):
        value = getattr(settings, field.name)
        if field.name == "max_k_given":
            continue
        if isinstance(value, tuple):
            options.append((field.name, _joined(value)))
        elif value is False:
            options.append((f"no_{field.name}", True))
        elif value != field.default or field.name == "seed" or (field.name == "max_k" and settings.capped):
            options.append((field.name, value))
    return options


def _joined(names: tuple[str, ...]) -> str:
    plain = all("," not in name and name == name.strip() and name[:1] != "[" and not name.isdecimal() for name in names)
    return ",".join(names) if plain else json.dumps(names, ensure_ascii=False)


def _recipe(table: Table, result: Result) -> list[tuple[str, object]]:
    recipe = result.recipe
    options: list[tuple[str, object]] = []
    if isinstance(recipe.compensation, Spillover):
        options.append(("compensate", json.dumps(to_plain(recipe.compensation), ensure_ascii=False)))
    elif table.cytometry:
        options.append(("compensate", recipe.compensation))
    if bool(recipe.depth) != holds_reads(table):
        options.append(("depth", "on" if recipe.depth else "off"))
    options.append(("no_transform", True if table.cytometry else None))
    options += [("transform", _transform(one)) for one in recipe.transforms if one.column in result.columns]
    options.append(("drop_piled", _joined(recipe.drop_piled) if recipe.drop_piled else None))
    return options + [("gate", _gate(gate)) for gate in recipe.gates]


def _transform(transform: Transform) -> str:
    numbers = {"asinh": [transform.cofactor], "logicle": [transform.top, transform.width, transform.decades], "log": []}
    return f"{transform.column}=" + ":".join(map(str, [transform.kind, *numbers[transform.kind]]))


def _gate(gate: Gate) -> str:
    if isinstance(gate, RangeGate) and gate.transform is None and not gate.column.startswith("{"):
        return f"{gate.column}=" + ":".join(str(end) if math.isfinite(end) else "" for end in (gate.low, gate.high))
    return json.dumps(to_plain(gate), ensure_ascii=False, separators=(",", ":"))
