"""One level of the clusters' tree: its labels, its sizes, each sample's counts, and any reason to doubt it."""

from dataclasses import replace

import numpy as np

from nlpmix_core.analysis.assignment import Assignment, UsableRows, thinned
from nlpmix_core.clusters import constants, rounding, valleys
from nlpmix_core.clusters.answer import Clusters
from nlpmix_core.errors import InputError
from nlpmix_core.experiments.design import Design, sample_codes
from nlpmix_core.experiments.samples import Samples
from nlpmix_core.families.registry import expected_values
from nlpmix_core.results.result import Result

ROWS_CHECKED = 10_000  # for valleys and ties


def with_count(assignment: Assignment, count: int) -> Assignment:
    """The same fit, at another level of its tree. Nothing is refitted, and no probability changes."""
    result, rows = assignment.result, assignment.rows
    clusters, experiment = result.clusters, result.experiment
    assert clusters and clusters.tree
    if count > clusters.tree.most:
        raise InputError(
            f"These data cannot be parted into {count} clusters. Ask for 1 to {clusters.tree.most}, or leave the "
            "number out."
        )
    labeller = clusters.tree.labeller(clusters.labeller, count)
    in_files = experiment.tree_counts[count - 1] if experiment and experiment.tree_counts else None
    sizes = rows.sizes(labeller) if in_files is None else in_files.sum(axis=0)
    order = np.argsort(-sizes[:-1], kind="stable")  # the largest first
    labeller = rows.renumbered(labeller, order)
    clusters = replace(clusters, sizes=tuple(sizes[order].tolist()), stragglers=int(sizes[-1]), labeller=labeller)
    clusters = _checked(clusters, rows, result)
    settings = replace(result.settings, clusters=None if count == clusters.likeliest.count else count)
    assignment = replace(assignment, result=replace(result, clusters=clusters, settings=settings))
    if not experiment:
        return assignment
    return with_samples(assignment, experiment.design, None if in_files is None else in_files[:, [*order, -1]])


def with_samples(assignment: Assignment, design: Design, in_files: np.ndarray | None = None) -> Assignment:
    """With each sample's counts: those of the table's rows, unless those of the whole files are given."""
    result, weights = assignment.result, assignment.weights
    assert result.clusters
    labels, width = assignment.rows.labels(result.clusters.labeller), result.clusters.count + 1
    samples = sample_codes(assignment.table, design.by)[assignment.selection.rows] + 1  # from 1, after the unnamed
    slots = len(design.names) + 1
    counts = np.bincount(samples * width + labels.units, weights, slots * width).reshape(slots, width)[1:].astype(int)
    misfits = np.bincount(samples, labels.misfits * (1 if weights is None else weights), slots)[1:]
    earlier = result.experiment
    experiment = Samples(
        design,
        counts if in_files is None else in_files,
        misfits / np.maximum(counts.sum(axis=1), 1),
        earlier.tree_counts if earlier else (),
    )
    outdated = earlier.cautions() if earlier else []
    warnings = (*(one for one in result.warnings if one not in outdated), *experiment.cautions())
    return replace(assignment, result=replace(result, experiment=experiment, warnings=warnings))


def _checked(clusters: Clusters, rows: UsableRows, result: Result) -> Clusters:
    labeller, count = clusters.labeller, clusters.count
    some = np.arange(len(rows.selection.rows))[rows.selection.each_individual]
    some = some[thinned(len(some), ROWS_CHECKED)]
    sample, units = rows.selection.sample.take(some), rows.labels(labeller).units[some]
    scaled = labeller.scaled(sample)
    tested = valleys.find_valleys(expected_values(labeller.mixture, rounding.unrounded(scaled)), units, count)
    # Along one line, a large cluster's tails can fill a valley that is plain in all the columns together.
    memberships = rows.labels(labeller).probabilities[some, :-1]
    shared, sizes = memberships.T @ memberships, memberships.sum(axis=0)
    touching = shared >= constants.LEAST_OVERLAP * np.minimum.outer(sizes, sizes)
    doubts = []
    # Levels finer than the answer are not claimed to have valleys.
    if (
        flat := [one for one in tested if one.ruled_out and touching[one.first, one.second]]
    ) and count <= clusters.likeliest.count:
        doubts.append(valleys.in_words(flat))
    tie = None if labeller.reduction else rounding.find_tie(sample, units, labeller.piled(scaled))
    if tie and tie.unit < count:
        tied = f"the {result.row_word}s where “{result.columns[tie.column]}” is {tie.value:g}"
        doubts.append(f"cluster {tie.unit + 1} is just {tied}")
    return replace(clusters, valleys=tested, doubts=(*doubts, *clusters.table_doubts) if count > 1 else ())
