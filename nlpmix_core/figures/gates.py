"""The rows as a gate meets them, and each gate drawn over those rows."""

import math
from dataclasses import replace

import numpy as np

from nlpmix_core.figures import rows, style
from nlpmix_core.figures.plane import Plane, of_columns
from nlpmix_core.figures.style import Panel, Trace
from nlpmix_core.files.table import Table
from nlpmix_core.preparation.gates import Gate, RangeGate
from nlpmix_core.preparation.recipe import Prepared, apply_recipe
from nlpmix_core.wording.legends import GATES

OUTLINE, HEIGHT = "#E8384F", 300


def kept_rows(table: Table, prepared: Prepared, shown: tuple[str, ...]) -> Plane | None:
    """In one or two columns. None if no row has a value in both."""
    columns = [prepared.frame[name].to_numpy(dtype=float) for name in shown]
    usable = np.logical_and.reduce([prepared.kept, *map(np.isfinite, columns)])
    if not usable.any():
        return None
    return of_columns(np.array([column[usable] for column in columns]).T, shown, shown, table, prepared.recipe)


def strategy(table: Table, prepared: Prepared, noun: str) -> list[Panel]:
    """Each gate over the rows that passed those before it."""
    recipe, panels = prepared.recipe, []
    legend = GATES + f" The {len(table.parts):,} files are pooled." * bool(table.parts)
    for position, (gate, step) in enumerate(prepared.gate_steps):
        parent = apply_recipe(table, replace(recipe, gates=recipe.gates[:position]))
        if plane := kept_rows(table, parent, tuple(gate.outline())):
            marks = rows.marks(plane)
            up = (
                style.axis(f"{table.row_word.capitalize()}s", (0, 1.05 * marks["y"].max()))
                if plane.flat
                else plane.axis(1)
            )
            outline = _outline(gate, prepared, plane.spans[0], up, f"{step.share:.1%} inside")
            figure = style.figure([marks, *outline], plane.axis(0), up, HEIGHT)
            panels.append((f"{noun} {position + 1} keeps {step.share:.1%}", style.with_legend(figure, legend)))
    return panels


def _outline(gate: Gate, prepared: Prepared, span: tuple[float, float], up: dict, name: str) -> list[Trace]:
    sides = [
        scale.forward(values) if (scale := prepared.recipe.transform_of(name)) else values
        for name, values in gate.outline().items()
    ]
    if not isinstance(gate, RangeGate):
        return [style.line(sides[0], sides[1], OUTLINE, name)]
    # A bar across the top spans what is kept, as in a cytometer's software.
    ends = [span[0]] * math.isinf(gate.low) + sides[0].tolist() + [span[1]] * math.isinf(gate.high)
    bar = style.line(ends, [0.97 * up["range"][1]] * 2, OUTLINE)
    return [
        *(style.line([end, end], up["range"], OUTLINE, None if at else name) for at, end in enumerate(sides[0])),
        bar,
    ]
