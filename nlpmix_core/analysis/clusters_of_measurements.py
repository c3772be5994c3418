"""The clusters of a table's measurements: find them, label the rows, and say what could be wrong."""

from dataclasses import replace

import numpy as np

from nlpmix_core.analysis.assignment import Assignment
from nlpmix_core.analysis.levels import with_count
from nlpmix_core.analysis.rows import FittedRows
from nlpmix_core.clusters import peaks
from nlpmix_core.clusters.answer import Clusters, by_count
from nlpmix_core.clusters.find import Found, find_clusters
from nlpmix_core.clusters.options import Options
from nlpmix_core.families.mixture import Sample
from nlpmix_core.priors.separation import g_from_overlap
from nlpmix_core.results.result import Result
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.context import Context, Progress
from nlpmix_core.runtime.stop import Stop

MOST_STRAGGLERS = 0.1  # of the rows, without a warning
FEWEST_ROWS, FEWEST_ROWS_A_COLUMN = 15, 3  # likewise


def with_clusters(fitted: FittedRows, unlabelled: Assignment, context: Context) -> Assignment:
    """The result of `unlabelled` is the blank one."""
    blank, settings = fitted.blank, fitted.blank.settings
    context.tell(Progress("Finding the clusters", 0.02))
    found = find(fitted, settings, context.stop)
    clusters = Clusters(
        by_count(found.probabilities),
        sizes=(),
        stragglers=0,
        labeller=replace(found.labeller, reduction=fitted.reduction),
        most_components=settings.most_components,
        approximate=found.many_rows,
        unrounded=() if fitted.reduction else tuple(np.array(blank.columns, object)[found.unrounded]),
        tree=found.tree,
        table_doubts=fitted.doubts,
    )
    count = settings.clusters or found.labeller.count
    assignment = with_count(replace(unlabelled, result=replace(blank, clusters=clusters)), count)
    assert assignment.result.clusters
    cautions = _cautions(blank, assignment.result.clusters, found)
    if settings.capped and settings.max_k > 1 and _cap_binds(fitted, found, context.stop):
        cautions["raise_k"] = (
            f"More components than the {settings.max_k} allowed fit better, and give more clusters. "
            "Raise K, or leave it unset."
        )
    suggestions = tuple(name for name in cautions if name not in ("stragglers", "scattered"))
    result = replace(assignment.result, warnings=(*cautions.values(), *blank.warnings), suggestions=suggestions)
    return replace(assignment, result=result)


def find(fitted: FittedRows, settings: Settings, stop: Stop) -> Found:
    """The user's g, or chance of overlap, scales the least separation that may be learned."""
    sample, names, free = fitted.sample, fitted.blank.columns, fitted.free
    if reduction := fitted.reduction:
        sample, names, free = Sample(reduction.scores(sample.values)), reduction.titles, (False,) * reduction.count
    g = settings.g or g_from_overlap(settings.overlap, len(names))
    separation = g / g_from_overlap(Settings.overlap, len(names))
    options = Options(settings.most_components, settings.covariance, separation, settings.clusters, settings.seed)
    return find_clusters(sample, names, free, options, stop)


def _cautions(blank: Result, clusters: Clusters, found: Found) -> dict[str, str]:
    """Warnings, each under the name of its suggestion."""
    cautions, n, p = {}, blank.n, len(blank.columns)
    if clusters.stragglers > MOST_STRAGGLERS * blank.usable:
        cautions["stragglers"] = (
            f"{clusters.stragglers / blank.usable:.0%} of the {blank.row_word}s are stragglers, so there may be more "
            "clusters, each too small to count. Look at them, or measure more individuals."
        )
    if not clusters.approximate and (rows := _rows_set_apart(found, n)) >= peaks.fewest_rows(n):
        cautions["scattered"] = (
            f"About {rows:,} scattered {blank.row_word}s lie well away from the rest of their cluster, with no clear "
            "valley between. They may be a cluster of their own: look at a larger number of clusters."
        )
    if n < FEWEST_ROWS:
        cautions["more_rows"] = (
            f"Too few rows to rule out more clusters: among {n}, only very wide gaps show. Measure more individuals."
        )
    elif clusters.likeliest.count == 1 and n <= FEWEST_ROWS_A_COLUMN * p:
        cautions["fewer_columns"] = (
            f"Too few rows to rule out more clusters: with only {n} rows for {p:,} columns, groups that differ in "
            "only some of them can be missed. Fit the columns that matter most, or measure more individuals."
        )
    return cautions


def _rows_set_apart(found: Found, n: int) -> int:
    """A wide group beside a narrow one has hardly a peak of its own, however far away most of its rows are."""
    return round(n * found.labeller.mixture.weights[found.labeller.outlying_components()].max(initial=0))


def _cap_binds(fitted: FittedRows, capped: Found, stop: Stop) -> bool:
    settings = fitted.blank.settings
    free = find(fitted, replace(settings, max_k=Settings.max_k, max_k_given=False), stop).labeller
    return free.mixture.k > settings.max_k and free.count > capped.labeller.count
