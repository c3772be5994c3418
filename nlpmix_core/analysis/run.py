"""The analysis, start to finish: prepare the rows, find their clusters, and run the paper's comparison."""

from dataclasses import replace

from nlpmix_core.analysis import whole_files
from nlpmix_core.analysis.assignment import Assignment, Grouping, UsableRows
from nlpmix_core.analysis.clusters_of_counts import with_clusters_of_counts
from nlpmix_core.analysis.clusters_of_measurements import with_clusters
from nlpmix_core.analysis.levels import with_samples
from nlpmix_core.analysis.rows import FittedRows, prepare
from nlpmix_core.analysis.selection import with_columns_chosen
from nlpmix_core.comparison import warmup
from nlpmix_core.comparison.problem import Problem
from nlpmix_core.comparison.run import compare
from nlpmix_core.experiments.pooling import Files, pool_within_gates
from nlpmix_core.files.table import Table
from nlpmix_core.preparation.recipe import Recipe
from nlpmix_core.results.result import Result
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.context import Context, Progress, one_blas_thread
from nlpmix_core.words import counted


def analyse(table: Table, settings: Settings, recipe: Recipe, context: Context) -> Result:
    return analyse_and_assign(table, settings, recipe, context).result


def analyse_and_assign(
    table: Table, settings: Settings, recipe: Recipe, context: Context, files: Files | None = None
) -> Assignment:
    """Counting the clusters' sizes labels every row, so a caller who wants the labels need not do it again."""
    with one_blas_thread():
        fitted, assignment = _clusters(table, settings, recipe, context, files)
        if assignment.result.fits or not settings.comparison:
            return assignment
        assert assignment.result.clusters
        context.tell(Progress(f"Found {counted(assignment.result.clusters.count, 'cluster')}. Now for the comparison"))
        return replace(assignment, result=_compared(fitted, assignment.result, context))


def find_and_assign(
    table: Table, settings: Settings, recipe: Recipe, context: Context, files: Files | None = None
) -> Assignment:
    """The clusters alone; `with_comparison` does the rest. Those of counts come from the comparison, and include it."""
    with one_blas_thread():
        return _clusters(table, settings, recipe, context, files)[1]


def with_comparison(table: Table, result: Result, context: Context) -> Result:
    """Progress reports carry the rough result so far."""
    with one_blas_thread():
        fitted = prepare(table, replace(result.settings, comparison=True), result.recipe)
        blank = fitted.blank
        return _compared(fitted, replace(result, settings=blank.settings, reduction=blank.reduction), context)


def problem_of(table: Table, result: Result) -> Problem:
    """The problem that gave a result's comparison, for further work on it."""
    with one_blas_thread():
        return Problem(prepare(table, result.settings, result.recipe).for_comparison, result.settings, result.within)


def _clusters(
    table: Table, settings: Settings, recipe: Recipe, context: Context, files: Files | None
) -> tuple[FittedRows, Assignment]:
    """`files` are those that the table was pooled from."""
    if files and table.is_partial and (recipe.gates or recipe.drop_piled):
        settings = with_columns_chosen(table, settings)
        table = pool_within_gates(files, table, recipe, context)
    if table.is_partial and not files:  # as when a saved experiment is fitted again
        table = whole_files.as_whole(table)
    fitted = prepare(table, settings, recipe)
    assignment = Assignment(table, fitted.blank, UsableRows(fitted.blank, fitted.selection), Grouping())
    if settings.kind.has_trials:
        result = with_clusters_of_counts(fitted, assignment.rows, _compared(fitted, fitted.blank, context), context)
        assignment = replace(assignment, result=result if settings.comparison else result.without_comparison())
    else:
        assignment = with_clusters(fitted, assignment, context)
    if fitted.design:
        assignment = with_samples(assignment, fitted.design)
    if files and table.is_partial:
        assignment = whole_files.with_all_rows_counted(assignment, files, context)
    return fitted, assignment


def _compared(fitted: FittedRows, so_far: Result, context: Context) -> Result:
    sample = fitted.for_comparison
    # Rows with gaps have kernels of their own, and a part of such a table may have no gap.
    for complete in {True, sample.complete}:
        warmup.ensure_compiled(so_far.settings.families[0], context, complete=complete)
    return compare(sample, so_far, context)
