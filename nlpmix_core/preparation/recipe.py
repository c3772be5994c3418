"""What is done to a table before it is fitted: compensate or correct for depth, set piles aside, gate, transform."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from nlpmix_core.errors import InputError
from nlpmix_core.files import features, panel
from nlpmix_core.files.channels import Channel, Spillover
from nlpmix_core.files.prior_scaling import MOST_CODES, holds_codes, sampled, transformed_channels
from nlpmix_core.files.table import Table, listed
from nlpmix_core.preparation.columns import default_columns, suggest_counts
from nlpmix_core.preparation.compensation import compensate, compensate_parts, matrix_to_apply
from nlpmix_core.preparation.depth import Depth
from nlpmix_core.preparation.gates import Gate
from nlpmix_core.preparation.piles import piled_rows
from nlpmix_core.preparation.roles import once_per_table
from nlpmix_core.preparation.transforms import Transform

MASS_COFACTOR = 5.0
_LOGICLE_DECADES = 4.5


@dataclass(frozen=True)
class Recipe:
    """The default does nothing. `drop_piled` names the columns whose piled rows are set aside."""

    compensation: Literal["none", "file"] | Spillover = "none"
    transforms: tuple[Transform, ...] = ()
    gates: tuple[Gate, ...] = ()
    drop_piled: tuple[str, ...] = ()
    depth: Depth | None = None  # for counts of reads; it brings a scale for each of its columns

    def __post_init__(self) -> None:
        if not isinstance(self.compensation, Spillover) and self.compensation not in ("none", "file"):
            raise InputError("Compensation must be “none”, “file” or a spillover matrix.")
        if len({transform.column for transform in self.transforms}) < len(self.transforms):
            raise InputError("A column has two transforms. Give each column one at most.")

    def transform_of(self, column: str) -> Transform | None:
        return self._by_column.get(column)

    @cached_property
    def _by_column(self) -> dict[str, Transform]:
        return (self.depth.transforms if self.depth else {}) | {one.column: one for one in self.transforms}

    def with_gate(self, gate: Gate) -> "Recipe":
        return replace(self, gates=(*self.gates, gate))

    def with_transform(self, column: str, transform: Transform | None) -> "Recipe":
        """The same recipe with this column's transform replaced, or removed by None."""
        others = tuple(other for other in self.transforms if other.column != column)
        return replace(self, transforms=(*others, transform) if transform else others)


@dataclass(frozen=True)
class Step:
    description: str
    set_aside: int
    remaining: int

    @property
    def share(self) -> float:
        """Of the rows that reached this step: those that it kept."""
        return self.remaining / max(self.remaining + self.set_aside, 1)


@dataclass(frozen=True, eq=False)
class Prepared:
    """`frame` has every row of the table, compensated and transformed; `kept` marks those that passed every step."""

    recipe: Recipe
    frame: pd.DataFrame
    kept: np.ndarray
    steps: tuple[Step, ...]
    notes: tuple[str, ...]

    @property
    def gate_steps(self) -> list[tuple[Gate, Step]]:
        return list(zip(self.recipe.gates, self.steps[len(self.steps) - len(self.recipe.gates) :], strict=True))


@dataclass(frozen=True, eq=False)
class _Scales:
    """A table's latest compensated and transformed columns, so that a new gate does not compute them again."""

    compensation: object
    notes: list[str]
    compensated: dict[str, np.ndarray]
    transformed: dict[str, tuple[Transform, np.ndarray]]


_latest_scales: WeakKeyDictionary[Table, _Scales] = WeakKeyDictionary()


def apply_recipe(table: Table, recipe: Recipe) -> Prepared:
    notes: list[str] = []
    scales = _scales_of(table, recipe, notes)
    changed, linear = dict(scales.compensated), dict(scales.compensated)
    if recipe.depth:
        corrected = recipe.depth.corrected(table)
        linear |= zip(corrected.columns, corrected.to_numpy().T, strict=True)
        changed |= zip(corrected.columns, np.arcsinh(corrected.to_numpy().T / recipe.depth.cofactor), strict=True)

    def values(column: str) -> np.ndarray:
        return linear[column] if column in linear else table.numbers(column)

    kept = np.ones(len(table.frame), dtype=bool)
    steps = []

    def keep(description: str, passing: np.ndarray) -> None:
        before = int(kept.sum())
        kept[kept] = passing
        steps.append(Step(description, before - int(kept.sum()), int(kept.sum())))

    if recipe.drop_piled:
        piled = np.logical_or.reduce([piled_rows(table, column) for column in recipe.drop_piled])
        keep(f"Piled at a limit of {listed(recipe.drop_piled)}", ~piled)
    for number, gate in enumerate(recipe.gates, 1):
        keep(f"Outside gate {number} ({gate.describe()})", gate.contains(lambda column: values(column)[kept]))
    if not kept.any():
        notes.append(f"No {table.row_word}s are left. Widen or remove a gate, or keep those piled at a limit.")

    for transform in recipe.transforms:
        original = values(transform.column)
        if transform.kind == "log" and (undefined := np.count_nonzero((original <= 0) & kept)):
            notes.append(
                f"“{transform.column}” has {undefined:,} value(s) of zero or less, which have no log and count as "
                "gaps. Use asinh to keep them."
            )
        if (known := scales.transformed.get(transform.column)) is None or known[0] != transform or recipe.depth:
            known = transform, transform.forward(original)
            if not recipe.depth:
                scales.transformed[transform.column] = known
        changed[transform.column] = known[1]
    frame = table.frame
    if changed:
        frame = pd.DataFrame({name: changed.get(str(name), column) for name, column in frame.items()}, copy=False)
    return Prepared(recipe, frame, kept, tuple(steps), tuple(notes))


def restricted(recipe: Recipe, columns: tuple[str, ...]) -> Recipe:
    """The same steps, less the transforms of other columns, which another table need not have."""
    return replace(recipe, transforms=tuple(one for one in recipe.transforms if one.column in columns))


def default_recipe(table: Table) -> Recipe:
    """Depth for counts of reads; asinh for mass cytometry; the file's compensation and logicle for flow."""
    if table.cytometry is None:
        return Recipe(depth=depth_of(table) if holds_reads(table) else None)
    spills = table.spillover is not None and not table.spillover.is_identity
    compensation: Literal["file", "none"] = "file" if spills and not table.compensated else "none"
    sample = sampled(table)
    compensated = _compensated(sample, Recipe(compensation), [])
    done = transformed_channels(sample)
    transforms = []
    for channel in table.channels:
        if channel.name in done or not _wants_transform(channel, table):
            continue
        values = compensated.get(channel.name, sample.numbers(channel.name))
        values = values[np.isfinite(values)]
        if holds_codes(values) and (done or (table.cytometry == "flow" and channel.high <= 2 * MOST_CODES)):
            continue
        if table.cytometry == "mass":
            transforms.append(Transform(channel.name, "asinh", MASS_COFACTOR))
        else:
            transforms.append(_flow_transform(channel, values))
    return Recipe(compensation, tuple(transforms))


@once_per_table
def holds_reads(table: Table) -> bool:
    if len(table.numeric_columns) <= features.FEWEST_FEATURES or table.parts or suggest_counts(table):
        return False
    return features.are_counts(
        table.frame[list(default_columns(table))].iloc[:: len(table.frame) // 200 + 1].to_numpy(float)
    )


def depth_of(table: Table) -> Depth:
    return Depth.of(table, default_columns(table))


def with_scale(
    table: Table, recipe: Recipe, columns: Iterable[str], kind: str | None, cofactor: float | None = None
) -> Recipe:
    """Put these columns on one kind of scale, or on none. Parameters not given come from each column's values."""
    compensated = _scales_of(table, recipe, []).compensated
    for column in columns:
        values = compensated.get(column, table.numbers(column))
        values, transform = values[np.isfinite(values)], None
        if kind == "logicle":
            transform = _logicle(table.channel(column) or Channel(column, high=0), values)
        elif kind == "asinh":
            typical = float(f"{np.median(np.abs(values[values != 0])):.2g}") if values.any() else 1.0
            transform = Transform(column, "asinh", typical if cofactor is None else cofactor)
        elif kind:
            transform = Transform(column, "log")
        recipe = recipe.with_transform(column, transform)
    return recipe


def _scales_of(table: Table, recipe: Recipe, notes: list[str]) -> _Scales:
    scales = _latest_scales.get(table)
    if scales is None or scales.compensation != recipe.compensation:
        own_notes: list[str] = []
        scales = _Scales(recipe.compensation, own_notes, _compensated(table, recipe, own_notes), {})
        _latest_scales[table] = scales
    notes += scales.notes
    return scales


def _compensated(table: Table, recipe: Recipe, notes: list[str]) -> dict[str, np.ndarray]:
    if table.parts:
        return compensate_parts(table, recipe.compensation, notes)
    spillover = matrix_to_apply(table, recipe.compensation, notes)
    return compensate(table, spillover) if spillover else {}


def _wants_transform(channel: Channel, table: Table) -> bool:
    if channel.is_time or panel.is_bookkeeping(channel.name):
        return False
    if table.cytometry == "mass" or channel.log_amplified:
        return True
    if not panel.is_signal(channel):
        return False
    # An instrument with log amplifiers was set to linear on purpose here, as for DNA content.
    return not any(other.log_amplified for other in table.channels)


def _flow_transform(channel: Channel, values: np.ndarray) -> Transform:
    if channel.log_amplified and (values > 0).all():
        return Transform(channel.name, "log")
    return _logicle(channel, values)


def _logicle(channel: Channel, values: np.ndarray) -> Transform:
    top = float(f"{min(max(channel.high, float(values.max(initial=1))), 1e30):.6g}")
    # Parks, Roederer and Moore's width: wide enough to hold all but the lowest 5% of the negative values.
    negative = values[values < 0]
    reach = -float(np.quantile(negative, 0.05)) if negative.size >= 10 else 0
    decades = max(_LOGICLE_DECADES, min(round(math.log10(top) - 0.9, 1), 7))
    width = (decades - math.log10(top) + math.log10(reach)) / 2 if reach else 0
    return Transform(channel.name, "logicle", top=top, width=round(min(max(width, 0.5), 2), 2), decades=decades)
