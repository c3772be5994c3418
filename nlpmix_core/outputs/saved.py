"""A saved analysis: the data, what was done to them, and what was found. The format is in docs/formats.md."""

from dataclasses import dataclass, field

import numpy as np

from nlpmix_core.analysis.assignment import Grouping
from nlpmix_core.clusters.answer import Clusters
from nlpmix_core.clusters.labeller import Labeller
from nlpmix_core.errors import InputError
from nlpmix_core.experiments.design import sample_codes
from nlpmix_core.experiments.samples import Samples
from nlpmix_core.families.mixture import Mixture
from nlpmix_core.families.registry import FAMILIES
from nlpmix_core.files import archive
from nlpmix_core.files.table import Table
from nlpmix_core.outputs import migration
from nlpmix_core.preparation.recipe import Recipe
from nlpmix_core.preparation.reduction import Reduction
from nlpmix_core.results.result import Result
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.codec import from_plain, to_plain

SUFFIX = ".nlpmix"


@dataclass(frozen=True)
class Saved:
    """`settings` and `recipe` are those on screen; the result carries its own, which may be earlier ones."""

    settings: Settings
    recipe: Recipe
    result: Result | None = None
    grouping: Grouping | None = None  # the one on screen
    others: tuple[Grouping, ...] = ()  # other fits whose groups were named
    label: str | None = None
    # The clusters' names at the levels of their tree that are not on screen, by the number of clusters.
    level_names: dict[str, tuple[str, ...]] = field(default_factory=dict)


def save(table: Table, saved: Saved) -> bytes:
    return archive.pack(table, to_plain(saved))


def reopen(content: bytes) -> tuple[Table, Saved]:
    table, document = archive.unpack(content)
    saved = from_plain(Saved, migration.migrate(document, archive.format_version(content), table))
    if not _is_whole(table, saved):
        raise InputError("The saved analysis is damaged: its parts do not agree. Use another copy, or repeat it.")
    return table, saved


def reopen_fitted(content: bytes) -> tuple[Table, Result, Grouping]:
    table, saved = reopen(content)
    if saved.result is None:
        raise InputError("That analysis was saved before it was run, so it has no model. Run it, and save it again.")
    return table, saved.result, saved.grouping or Grouping()


def _is_whole(table: Table, saved: Saved) -> bool:
    result, groupings = saved.result, [one for one in (saved.grouping, *saved.others) if one]
    named = {*(saved.settings.columns or ()), *(result.columns if result else ())}
    if not named <= set(table.numeric_columns) or saved.label not in (None, *table.frame.columns):
        return False
    if result is None:
        return True
    dimensions = result.reduction.shares.size if result.reduction else len(result.columns)
    models = [None, *(fit.model for fit in result.fits)]
    return (
        result.digest == table.digest
        and all(grouping.model in models for grouping in groupings)
        and all(
            _can_answer(one, dimensions) for one in (result, result.first) if one and (one.fits or not one.clusters)
        )
        and (result.reduction is None or _is_whole_reduction(result.reduction, len(result.columns)))
        and (result.clusters is None or _are_whole(result.clusters, len(result.columns)))
        and (result.experiment is None or _describes(result.experiment, table, result.clusters))
    )


def _describes(samples: Samples, table: Table, clusters: Clusters | None) -> bool:
    design, size = samples.design, len(samples.design.names)
    levels = [(size, count + 2) for count in range(clusters.tree.most)] if clusters and clusters.tree else []
    return (
        clusters is not None
        and bool(design.by)
        and set(design.by) <= set(table.frame.columns)
        and sample_codes(table, design.by).max() + 1 == size
        and {design.condition, design.pair} <= {None, *design.factors}
        and all(len(values) == size for values in design.factors.values())
        and (samples.counts.shape, samples.misfits.shape) == ((size, clusters.count + 1), (size,))
        and [counts.shape for counts in samples.tree_counts] in ([], levels)
    )


def _is_whole_reduction(reduction: Reduction, p: int) -> bool:
    shapes = [part.shape for part in (reduction.offsets, reduction.centre, reduction.weights, reduction.loadings)]
    return len(reduction.columns) == p and shapes == [(p,), (p,), (p,), (p, *reduction.shares.shape)]


def _can_label(labeller: Labeller, columns: int) -> bool:
    reduction, k = labeller.reduction, labeller.mixture.weights.size
    p = reduction.shares.size if reduction else columns
    return (
        (reduction is None or _is_whole_reduction(reduction, columns))
        and _has_shape(labeller.mixture, k, p)
        and labeller.owners.shape == (k + len(labeller.splits),)
        and labeller.owners.dtype.kind == "i"
        and set(labeller.owners.tolist()) == set(range(labeller.count))
        and len(labeller.scales) in (0, p)
        and all(0 <= pile.column < p and 0 < pile.share < 1 for pile in labeller.piles)
        and all(0 <= one.part < k + at and one.direction.shape == (p,) for at, one in enumerate(labeller.splits))
    )


def _are_whole(clusters: Clusters, columns: int) -> bool:
    labeller, count, tree = clusters.labeller, clusters.count, clusters.tree
    if tree and (tree.owners.ndim != 2 or tree.owners.shape[1] != labeller.mixture.weights.size + len(tree.splits)):
        return False
    levels = [tree.labeller(labeller, level) for level in range(1, tree.most + 1)] if tree else []
    numbers = set(range(count))
    return (
        all(_can_label(one, columns) for one in (labeller, *levels))
        and labeller.count == count
        and [one.count for one in levels] == list(range(1, len(levels) + 1))
        and len(levels) <= len(clusters.by_count)
        and 1 <= count <= len(clusters.by_count)
        and all({one.first, one.second} <= numbers for one in clusters.valleys)
        and all(one.counts.shape == (2, one.edges.size - 1) for one in clusters.valleys)
    )


def _can_answer(result: Result, p: int) -> bool:
    return (
        any("mom" in fit.evidence for fit in result.fits)
        and all(fit.model.family in FAMILIES and 1 <= fit.model.k <= result.settings.max_k for fit in result.fits)
        and all(np.isfinite([e.log, e.se]).all() for fit in result.fits for e in fit.evidence.values())
        and all(_has_shape(mixture, fit.model.k, p) for fit in result.fits for mixture in fit.mixtures.values())
        and "mom" in result.best.mixtures
    )


def _has_shape(mixture: Mixture, k: int, p: int) -> bool:
    if mixture.family not in FAMILIES:
        return False
    covariances = (k, p, p) if FAMILIES[mixture.family].kind.has_covariances else ()
    return (mixture.weights.shape, mixture.means.shape, getattr(mixture.covariances, "shape", ())) == (
        (k,),
        (k, p),
        covariances,
    )
