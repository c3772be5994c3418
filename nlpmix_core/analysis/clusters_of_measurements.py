"""The clusters of measurements: sketch the rows, weigh Normal mixtures, count their peaks, and check the valleys."""

from dataclasses import replace

import numpy as np

from nlpmix_core.analysis.assignment import UsableRows
from nlpmix_core.analysis.clustering.posterior import Posterior, labelling_mixture, posterior_of
from nlpmix_core.analysis.clustering.sketch import Sketch, could_use_more, sketch
from nlpmix_core.analysis.rows import FittedRows
from nlpmix_core.clusters import rounding, stragglers
from nlpmix_core.clusters.answer import Clusters, by_count
from nlpmix_core.clusters.labeller import Labeller
from nlpmix_core.clusters.scale import on_scales, options_for
from nlpmix_core.clusters.valleys import Valley, find_valleys, in_words
from nlpmix_core.families.mixture import Sample
from nlpmix_core.families.registry import expected_values
from nlpmix_core.results.result import Result
from nlpmix_core.runtime.context import Context, Progress

MOST_STRAGGLERS = 0.1  # of the rows, without a warning
TOO_FEW_ROWS_A_COLUMN = 3


def with_clusters(fitted: FittedRows, rows: UsableRows, context: Context) -> Result:
    """The blank result, with its clusters."""
    settings, n = fitted.blank.settings, len(fitted.sample.values)
    context.tell(Progress("Finding the clusters", 0.02))
    sample = rounding.unrounded(fitted.sample)
    sketched = sketch(sample, options_for(sample, fitted.names, fitted.free), settings, context.stop)
    context.tell(Progress("Finding how sure they are", 0.12))
    posterior = posterior_of(sketched.ladder, settings, n, context).showing(settings.clusters)
    labeller = rows.numbered_by_size(_labeller(sketched, posterior, n))
    *sizes, straggling = rows.sizes(labeller).tolist()
    units = labeller.label(sample).units
    points = expected_values(labeller.mixture, on_scales(sample, labeller.scales))
    valleys = find_valleys(points, units, labeller.count)
    spread_out = ~np.isclose(sample.values, fitted.sample.values, rtol=0, atol=0, equal_nan=True).all(axis=0)
    doubts = _doubts(fitted, units, valleys) if labeller.count > 1 else []
    if posterior.dissent:
        doubts.append(posterior.dissent)
    clusters = Clusters(
        by_count(posterior.peak_count.probabilities),
        tuple(sizes),
        straggling,
        labeller,
        settings.most_components,
        approximate=posterior.problem.within is not None or posterior.peak_count.rough,
        by_bic=posterior.best_by_bic is not None,
        rescaled=posterior.problem.within is not None,
        unrounded=tuple(name for name, spread in zip(fitted.names, spread_out, strict=True) if spread),
        left_out=n - len(sketched.kept),
        valleys=valleys,
        doubts=tuple(doubts),
    )
    warnings, suggestions = [], []
    if straggling > MOST_STRAGGLERS * (total := fitted.selection.individuals):
        warnings.append(
            f"{straggling / total:.0%} of the rows are stragglers, so there may be more clusters, each too small to "
            "count. Look at them, or measure more individuals."
        )
    if (p := len(fitted.names)) > 2 and n <= TOO_FEW_ROWS_A_COLUMN * p:
        suggestions.append("fewer_columns")
        warnings.append(
            f"With only {n} rows for {p} columns, even well separated clusters are often missed, whatever the "
            "probability says. Fit only the columns that matter most, or measure more individuals."
        )
    if settings.capped and could_use_more(sketched):
        suggestions.append("raise_k")
        warnings.append(
            f"More components than the {settings.max_k} allowed fit better, and give another number of clusters. "
            "Raise K, or leave it unset."
        )
    blank = fitted.blank
    return replace(blank, clusters=clusters, warnings=(*warnings, *blank.warnings), suggestions=tuple(suggestions))


def sketch_again(sample: Sample, result: Result, context: Context) -> Sketch:
    """The sketch behind a result's clusters, which does not depend on the prior."""
    assert result.clusters
    scales = result.clusters.labeller.scales
    on_those = on_scales(rounding.unrounded(sample), scales)
    return replace(sketch(on_those, [[] for _ in scales], result.settings, context.stop), scales=scales)


def _labeller(sketched: Sketch, posterior: Posterior, n: int) -> Labeller:
    """Clusters are numbered along the first column, which settles ties in size."""
    mixture, owners = labelling_mixture(sketched.ladder, posterior)
    labeller = Labeller(mixture, owners, sketched.scales, stragglers.tail_limit(n, mixture.means.shape[1]))
    return labeller.renumbered(np.argsort([mixture.means[owners == c, 0].mean() for c in range(labeller.count)]))


def _doubts(fitted: FittedRows, units: np.ndarray, valleys: tuple[Valley, ...]) -> list[str]:
    doubts = []
    if flat := [valley for valley in valleys if not valley.shown]:
        doubts.append(in_words(flat))
    tie = rounding.find_tie(fitted.sample, units)
    if tie and tie.unit <= valleys[-1].second:
        doubts.append(f"cluster {tie.unit + 1} is just the rows where “{fitted.names[tie.column]}” is {tie.value:g}")
    return [*doubts, *fitted.doubts]
