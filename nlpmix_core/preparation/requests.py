"""A recipe as it is asked for in words, before the table is known: changes to whatever its default would be."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

from nlpmix_core.errors import InputError
from nlpmix_core.files.channels import Spillover
from nlpmix_core.files.reading import read_bytes
from nlpmix_core.files.spillover import read_spillover
from nlpmix_core.files.table import Table
from nlpmix_core.preparation.gates import Gate, RangeGate, renamed
from nlpmix_core.preparation.marker_names import column_named
from nlpmix_core.preparation.recipe import Recipe, default_recipe, depth_of
from nlpmix_core.preparation.transforms import Transform
from nlpmix_core.runtime.codec import from_plain

_NUMBERS = {"log": (), "none": (), "asinh": ("cofactor",), "logicle": ("top", "width", "decades")}


@dataclass(frozen=True)
class RecipeRequest:
    compensation: Literal["none", "file"] | Spillover | None = None
    transforms: tuple[tuple[str, Transform | None], ...] = ()
    no_default_transforms: bool = False
    gates: tuple[Gate, ...] = ()
    drop_piled: tuple[str, ...] = ()
    depth: str = "auto"  # or "on" or "off"

    def for_table(self, table: Table) -> Recipe:
        usual = default_recipe(table)
        transforms = () if self.no_default_transforms else usual.transforms
        named = partial(column_named, table)
        gates = tuple(renamed(gate, named) for gate in self.gates)
        piled = tuple(map(named, self.drop_piled))
        recipe = Recipe(self.compensation or usual.compensation, transforms, gates, piled)
        if self.depth != "off":
            recipe = replace(recipe, depth=usual.depth or (depth_of(table) if self.depth == "on" else None))
        for name, transform in self.transforms:
            column = named(name)
            table.numbers(column)  # raises if it holds text
            recipe = recipe.with_transform(column, transform and replace(transform, column=column))
        return recipe


def parse_request(
    compensate: str | None,
    transforms: Iterable[str],
    no_transform: bool,
    gates: Iterable[str],
    piled: Iterable[str],
    depth: str = "auto",
) -> RecipeRequest:
    """From the forms that the command line documents."""
    if depth not in ("auto", "on", "off"):
        raise InputError(f"depth must be auto, on or off, not “{depth}”.")
    compensation: Any = compensate
    if compensate not in (None, "file", "none"):
        text = str(compensate)
        compensation = _from_json(Spillover, text) if text.startswith("{") else read_spillover(read_bytes(Path(text)))
    scales = tuple(map(_transform, transforms))
    return RecipeRequest(compensation, scales, no_transform, tuple(map(_gate, gates)), tuple(piled), depth)


def _transform(text: str) -> tuple[str, Transform | None]:
    try:
        column, scale = text.rsplit("=", 1)
        kind, *numbers = scale.split(":")
        given = dict(zip(_NUMBERS[kind][: len(numbers)], map(float, numbers), strict=True))
    except (KeyError, ValueError) as error:
        raise InputError(f"“{text}” is not a transform. Write it as in CD4=asinh:150 or weight=log.") from error
    return column, None if kind == "none" else Transform(column, kind, **given)  # type: ignore[arg-type]


def _gate(text: str) -> Gate:
    if text.startswith("{"):
        return _from_json(Gate, text)
    try:
        column, ends = text.rsplit("=", 1)
        start, stop = ends.split(":")
        low = float(start or -math.inf)
        high = float(stop or math.inf)
    except ValueError as error:
        raise InputError(f"“{text}” is not a gate. Write it as in CD3=280:1000, or CD3=280: for no top.") from error
    return RangeGate(column, low, high)


def _from_json(kind: Any, text: str) -> Any:
    try:
        return from_plain(kind, json.loads(text))
    except ValueError as error:
        raise InputError(f"Cannot read “{text[:60]}”. Copy the whole command from the dashboard again.") from error


def request_for(recipe: Recipe) -> RecipeRequest:
    """The request that gives this recipe whatever the table."""
    scales = tuple((transform.column, transform) for transform in recipe.transforms)
    return RecipeRequest(
        recipe.compensation, scales, True, recipe.gates, recipe.drop_piled, "on" if recipe.depth else "off"
    )
