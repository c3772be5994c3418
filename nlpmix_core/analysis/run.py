"""The analysis, start to finish: prepare the rows, find their clusters, and run the paper's comparison."""

from dataclasses import dataclass, replace

from nlpmix_core.analysis.assignment import Assignment, Grouping, UsableRows
from nlpmix_core.analysis.clusters_of_counts import with_clusters_of_counts
from nlpmix_core.analysis.clusters_of_measurements import with_clusters
from nlpmix_core.analysis.rows import FittedRows, prepare
from nlpmix_core.clusters.answer import Clusters
from nlpmix_core.comparison import warmup
from nlpmix_core.comparison.problem import Problem
from nlpmix_core.comparison.run import compare, reworded
from nlpmix_core.files.table import Table
from nlpmix_core.preparation.recipe import Recipe
from nlpmix_core.results.result import Result
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.context import Context, Progress, one_blas_thread

CLUSTERS_SHARE = 0.25  # of the progress bar


@dataclass(frozen=True, eq=False)
class Provisional:
    """What progress reports carry once the clusters are known."""

    assignment: Assignment  # by the clusters; its result has no fits yet
    result: Result | None = None  # the comparison so far

    @property
    def clusters(self) -> Clusters | None:
        return self.assignment.result.clusters


def analyse(table: Table, settings: Settings, recipe: Recipe, context: Context) -> Result:
    return analyse_and_assign(table, settings, recipe, context).result


def analyse_and_assign(table: Table, settings: Settings, recipe: Recipe, context: Context) -> Assignment:
    """Counting the clusters' sizes labels every row, so a caller who wants the labels need not do it again."""
    with one_blas_thread():
        fitted = prepare(table, settings, recipe)
        rows = UsableRows(fitted.blank, fitted.selection)
        if settings.kind.has_trials:
            compared = _compared(fitted, fitted.blank, reworded(context, lambda now: replace(now, partial=None)))
            result = with_clusters_of_counts(fitted, rows, compared, context)
            return Assignment(table, result if settings.comparison else result.without_comparison(), rows, Grouping())
        early = Assignment(table, with_clusters(fitted, rows, context), rows, Grouping())
        if not settings.comparison:
            return early

        def with_clusters_so_far(progress: Progress) -> Progress:
            fraction = CLUSTERS_SHARE + (1 - CLUSTERS_SHARE) * progress.fraction
            return replace(progress, fraction=fraction, partial=Provisional(early, progress.partial))

        later = reworded(context, with_clusters_so_far)
        later.tell(Progress("Comparing models"))
        return replace(early, result=_compared(fitted, early.result, later))


def _compared(fitted: FittedRows, so_far: Result, context: Context) -> Result:
    sample = fitted.for_comparison
    # Rows with gaps have kernels of their own, and a part of such a table may have no gap.
    for complete in {True, sample.complete}:
        warmup.ensure_compiled(so_far.settings.families[0], context, complete=complete)
    return compare(sample, so_far, context)


def problem_of(table: Table, result: Result) -> Problem:
    """The problem that gave a result's comparison, for further work on it."""
    with one_blas_thread():
        return Problem(prepare(table, result.settings, result.recipe).for_comparison, result.settings, result.within)
