"""The titled sets of figures that the pages, the report and the figure files all show."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from nlpmix_core.analysis import populations
from nlpmix_core.analysis.assignment import Assignment
from nlpmix_core.analysis.result import METHOD_TITLES, Result
from nlpmix_core.analysis.sentences import groups
from nlpmix_core.families.mixture import Sample
from nlpmix_core.figures import evidence, mixtures, profiles
from nlpmix_core.figures.plane import Plane, default_plane
from nlpmix_core.figures.static import Panel
from nlpmix_core.preparation.recipe import Recipe
from nlpmix_core.teaching.designs import Design

COMPARED = ("mom", "local", "bic", "aic")


def plane_of(assignment: Assignment) -> Plane:
    result = assignment.result
    return default_plane(assignment.selection.sample.values, result.columns, assignment.table, result.recipe)


def probabilities(result: Result) -> list[Panel]:
    return [
        ("How probable is each number of groups?", evidence.probabilities(result)),
        ("What BIC and AIC say", evidence.criteria(result)),
    ]


def choices(assignment: Assignment, plane: Plane | None = None) -> list[Panel]:
    """Each method's choice over the data."""
    result, panels = assignment.result, []
    plane = None if result.settings.counted else plane or plane_of(assignment)
    for method in COMPARED:
        if fit := result.selected.get(method):
            mixture = fit.mixture(method)
            if plane is None:
                figure = profiles.fit_over_counts(assignment.selection.sample, mixture, result.columns)
            else:
                figure = mixtures.fit_over_rows(plane, mixture)
            panels.append((f"{METHOD_TITLES[method]}: {groups(fit.model.k)}", figure))
    return panels


def clusters(assignment: Assignment, plane: Plane | None = None) -> list[Panel]:
    result = assignment.result
    if result.settings.counted:
        return [
            ("The groups", profiles.fit_over_counts(assignment.selection.sample, assignment.mixture, result.columns))
        ]
    return [("The groups", mixtures.assigned_rows(plane or plane_of(assignment), assignment))]


def heat_map(assignment: Assignment, centres: pd.DataFrame | None = None) -> list[Panel]:
    result = assignment.result
    centres = populations.centres(assignment) if centres is None else centres
    printed = populations.in_original_units(centres, result.recipe)
    figure = profiles.heat_map(centres, printed, tuple(map(assignment.table.label, result.columns)))
    return [("Rates of success" if result.settings.counted else "Medians", figure)]


def design(design: Design) -> go.Figure:
    """Its true groups, over one table drawn from it."""
    table = design.draw(500, (0,))
    values = table.frame[list(design.columns)].to_numpy(dtype=float)
    if design.trials:
        return profiles.fit_over_counts(
            Sample(values, np.full((500, 1), design.trials)), design.mixture, design.columns
        )
    return mixtures.fit_over_rows(default_plane(values, design.columns, table, Recipe()), design.mixture)
