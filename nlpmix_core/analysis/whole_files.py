"""Labelling every row of an experiment's files, one file at a time, where the pooled table holds only some."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from nlpmix_core.analysis.assignment import Assignment, UsableRows, selection_for
from nlpmix_core.analysis.levels import with_count, with_samples
from nlpmix_core.errors import InputError, explain
from nlpmix_core.experiments.pooling import Files, as_piece
from nlpmix_core.experiments.sources import Source, as_table
from nlpmix_core.files.options import ReadOptions
from nlpmix_core.files.table import Table
from nlpmix_core.results.result import Result
from nlpmix_core.runtime.context import Context, Progress
from nlpmix_core.runtime.workers import run_all


@dataclass(frozen=True, eq=False)
class _Task:
    """It may run on another computer, so it carries all that it needs."""

    name: str
    file: str
    content: bytes | Table
    options: ReadOptions
    like: Table  # with the pooled table's columns, and no rows
    result: Result

    def __repr__(self) -> str:
        return self.file


def with_all_rows_counted(assignment: Assignment, files: Files, context: Context) -> Assignment:
    """The clusters' sizes and the samples' counts become those of the whole files."""
    result, sources = assignment.result, files.of(assignment.table)
    assert result.clusters and result.experiment
    like, counts = assignment.table.take(np.arange(0)), {}

    def tasks() -> Iterator[_Task]:
        return (_Task(one.name, one.file, one.load(), files.options, like, result) for one in sources)

    for task, outcome in run_all(_count, tasks(), context, files.scheduler):
        if isinstance(outcome, Exception):
            raise InputError(f"“{task.file}” could be read at first, but not labelled. {explain(outcome)}") from outcome
        counts[task.name] = outcome
        context.tell(Progress("Labelling every file", len(counts) / len(sources)))
    design = result.experiment.design
    levels = tuple(map(np.array, zip(*(counts[name] for name in design.names), strict=True)))
    counted = replace(result, usable=int(levels[0].sum()))
    if result.clusters.tree:
        counted = replace(counted, experiment=replace(result.experiment, tree_counts=levels))
        return with_count(replace(assignment, result=counted), result.clusters.count)
    clusters = replace(result.clusters, sizes=tuple(levels[0].sum(axis=0)[:-1].tolist()))
    return with_samples(replace(assignment, result=replace(counted, clusters=clusters)), design, levels[0])


def assign_file(pooled: Assignment, source: Source, options: ReadOptions) -> Assignment:
    """Every row of one of the files, labelled as the pooled rows are."""
    table, result = as_table(source.load(), source.file, options), pooled.result
    piece = as_piece(table, source.name, pooled.table)
    rows = UsableRows(result, selection_for(piece, result.settings, result.recipe))
    return Assignment(piece, result, rows, pooled.grouping, as_read=table)


def as_whole(pooled: Table) -> Table:
    """As if its files held no other rows."""
    held = pooled.frame[pooled.annotations[0]].value_counts()
    parts = tuple(replace(part, rows=int(held.get(part.name, 0))) for part in pooled.parts)
    some = f"{len(pooled.frame):,} of their {pooled.rows_in_all:,} {pooled.row_word}s"
    note = f"The files are not at hand, so only {some} are counted."
    return replace(pooled, parts=parts, notes=(*pooled.notes, note))


def _count(task: _Task, context: Context) -> list[np.ndarray]:
    """The rows in each cluster, and the stragglers, at every level of the tree."""
    result, clusters = task.result, task.result.clusters
    assert clusters
    piece = as_piece(as_table(task.content, task.file, task.options), task.name, task.like)
    selection = selection_for(piece, result.settings, result.recipe)
    if clusters.tree:
        return clusters.tree.sizes(clusters.labeller, selection.sample, selection.weights)
    return [UsableRows(result, selection).sizes(clusters.labeller)]
