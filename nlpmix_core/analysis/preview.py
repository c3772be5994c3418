"""What would be fitted, worked out quickly enough to show while the user is still choosing."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nlpmix_core.analysis import selection
from nlpmix_core.families.mixture import Sample
from nlpmix_core.files.table import Table
from nlpmix_core.preparation.advice import Finding, findings
from nlpmix_core.preparation.recipe import Prepared, apply_recipe
from nlpmix_core.results.settings import Settings

MOST_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class Preview:
    sample: Sample  # evenly spaced rows, if there are many
    usable: int
    gaps: int  # rows set aside for them
    incomplete: int  # rows used in spite of a gap, or of a value beyond a limit
    findings: tuple[Finding, ...]


def preview(table: Table, prepared: Prepared, settings: Settings) -> Preview:
    """Raises the InputError that a fit would."""
    settings = selection.with_columns_chosen(table, settings)
    if settings.kind.has_trials and prepared.recipe.depth:
        prepared = apply_recipe(table, replace(prepared.recipe, depth=None))
    chosen, columns = selection.select(table, prepared, settings), settings.columns or ()
    selection.check_fittable(table, chosen, settings)
    rows = np.arange(0, len(chosen.rows), -(-len(chosen.rows) // MOST_ROWS))
    sample = chosen.sample.take(rows)
    frame = pd.DataFrame(sample.values, chosen.rows[rows], list(columns))
    in_samples = selection.design_in(table, settings) is not None
    found = findings(table, frame, prepared.recipe, settings.weights, sample.trials is None, in_samples)
    incomplete = int(chosen.sample.hidden.any(axis=1).sum())
    return Preview(sample, len(chosen.rows), chosen.gaps, incomplete, found)
