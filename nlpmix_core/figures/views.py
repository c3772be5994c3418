"""The planes from which an assignment's rows can be seen."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nlpmix_core.analysis.assignment import thinned
from nlpmix_core.figures.plane import CELLS_FOR_AXES, ROWS_FOR_AXES, Plane, of_principal_components, selector
from nlpmix_core.meaning import projection
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.wording import legends

NAMED_CORRELATION = 0.4


def default(portrait: Portrait) -> Plane:
    if not has_choice(portrait):
        return of_columns(portrait, range(len(portrait.titles)))
    return separating(portrait) if flatters(portrait) else principal(portrait)


def has_choice(portrait: Portrait) -> bool:
    """One or two columns are simply drawn."""
    return not portrait.counts and (len(portrait.titles) > 2 or portrait.reduction is not None)


def flatters(portrait: Portrait) -> bool:
    """Whether the default plane is chosen for its separation. Omics samples are known by their principal components."""
    is_omics = portrait.noun == "sample" and portrait.reduction is not None
    return has_choice(portrait) and can_separate(portrait) and not is_omics


def can_separate(portrait: Portrait) -> bool:
    guide = _guide(portrait)
    return portrait.points.shape[1] > 1 and bool(np.count_nonzero(np.bincount(guide[guide >= 0])) > 1)


def separating(portrait: Portrait) -> Plane:
    """Each axis is named for the columns that go with it most, or failing any, that weigh most in it."""
    points, values = portrait.points, portrait.values
    some = thinned(len(points), 5 * ROWS_FOR_AXES)
    matrix = projection.separating_directions(points[some], _guide(portrait)[some])
    few = thinned(len(points), min(ROWS_FOR_AXES, CELLS_FOR_AXES // values.shape[1]))
    inside = portrait.labels[few] >= 0
    titles = []
    for number, direction in enumerate(matrix.T, 1):
        links = projection.correlations(points[few][inside] @ direction, values[few][inside])
        least = NAMED_CORRELATION
        if np.abs(links).max() < least and not portrait.reduction:
            # Columns that rise together may still differ in proportion. No one of them goes with such an axis.
            links, least = direction * points[few][inside].std(axis=0), 0.0
        strongest = np.argsort(-np.abs(links), kind="stable")[:2]
        if links[strongest[0]] < 0:
            direction *= -1
            links = -links
        named = [
            f"{'more' if links[column] > 0 else 'less'} {portrait.short_titles[column]}"
            for column in strongest
            if abs(links[column]) >= least
        ]
        titles.append(f"Discriminant {number}" + f" ({', '.join(named)})" * bool(named))
    shift = -np.median(points[some], axis=0) @ matrix
    plane = Plane(points @ matrix + shift, tuple(titles), (None, None), matrix, shift)
    return replace(plane, focus=portrait.labels >= 0, about=legends.FLATTERING)


def principal(portrait: Portrait) -> Plane:
    if not portrait.reduction:
        plane = of_principal_components(portrait.points)
    elif portrait.on_learned_scale and len(portrait.titles) > 1:
        # Two are drawn even where only one was fitted.
        plane = replace(of_principal_components(portrait.values), matrix=None)
    else:
        titles = portrait.reduction.titles[:2]
        matrix = selector(portrait.points.shape[1], range(len(titles)))
        plane = Plane(portrait.points[:, :2], titles, (None,) * len(titles), matrix)
    return replace(plane, focus=portrait.labels >= 0, about=legends.PRINCIPAL)


def of_columns(portrait: Portrait, positions: Sequence[int]) -> Plane:
    titles = tuple(portrait.titles[position] for position in positions)
    scales = tuple(portrait.scales[position] for position in positions)
    matrix = None if portrait.reduction else selector(len(portrait.titles), positions)
    return Plane(portrait.values[:, list(positions)], titles, scales, matrix, focus=portrait.labels >= 0)


def _guide(portrait: Portrait) -> np.ndarray:
    """The labels that the plane is to separate."""
    return portrait.assignment.groups[portrait.rows] if portrait.for_components else portrait.labels
