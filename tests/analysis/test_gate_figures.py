"""Gates, drawn over the rows that reached them."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path

from nlpmix_core.figures import static
from nlpmix_core.figures.gates import strategy
from nlpmix_core.files.table import table_from_frame
from nlpmix_core.preparation.gates import BoxGate, PolygonGate, RangeGate
from nlpmix_core.preparation.recipe import Recipe, apply_recipe
from nlpmix_core.preparation.transforms import Transform

LOG_X = Transform("x", "log")
TABLE = table_from_frame(pd.DataFrame(np.random.default_rng(0).uniform(1, 100, (1000, 2)), columns=["x", "y"]))


@pytest.mark.parametrize(
    "gate", [BoxGate("x", "y", (1, 1.8), (20, 70), LOG_X), PolygonGate("x", "y", ((1, 5), (2, 30), (1.3, 95)), LOG_X)]
)
@pytest.mark.parametrize("transforms", [(), (LOG_X, Transform("y", "asinh", 5))])
def test_an_outline_holds_the_rows_kept_on_whatever_scale_it_is_drawn(gate, transforms):
    prepared = apply_recipe(TABLE, Recipe(gates=(gate,), transforms=transforms))
    ((title, figure),) = strategy(TABLE, prepared, "Gate")
    marks, outline = (np.column_stack([trace.x, trace.y]) for trace in figure.data)
    assert (Path(outline).contains_points(marks) != prepared.kept).sum() <= 2
    assert title == f"Gate 1 keeps {prepared.kept.mean():.1%}"


def test_a_later_gate_is_drawn_over_what_the_earlier_kept():
    x, y = TABLE.frame.to_numpy().T
    panels = strategy(TABLE, apply_recipe(TABLE, Recipe(gates=(RangeGate("x", 40), RangeGate("y", 10, 30)))), "Gate")
    bars, *ends, kept = panels[1][1].data
    assert kept.x.tolist() == [10, 30]
    assert panels[0][1].data[-1].x.tolist() == [40, panels[0][1].layout.xaxis.range[1]]
    assert (bars.y.sum(), [end.x[0] for end in ends]) == ((x >= 40).sum(), [10, 30])
    share = ((y >= 10) & (y <= 30))[x >= 40].mean()
    assert f"Gate 2 keeps {share:.1%}".encode() in static.render(panels, "svg")
