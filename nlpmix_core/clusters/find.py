"""From rows to clusters: search for fits, count their peaks, and make the tree that labels rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nlpmix_core.clusters import constants, count, search, tree
from nlpmix_core.clusters.labeller import Labeller, tail_limit
from nlpmix_core.clusters.options import Options
from nlpmix_core.clusters.scales import Columns
from nlpmix_core.clusters.search import Candidate, Search
from nlpmix_core.clusters.tree import Tree
from nlpmix_core.clusters.variational import Fitter
from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.runtime.stop import Stop


@dataclass(frozen=True, eq=False)
class Found:
    probabilities: np.ndarray  # of 1, 2, … clusters
    labeller: Labeller  # for the likeliest number
    tree: Tree
    many_rows: bool  # so one rich fit was made, and no search
    unrounded: np.ndarray  # (p,): whether each column's repeated values were spread out


def find_clusters(sample: Sample, names: Sequence[str], free: Sequence[bool], options: Options, stop: Stop) -> Found:
    """`free` marks the columns whose scale may be learned. Neither the rows' order nor the columns' units matter."""
    sample = sample.take(np.lexsort(sample.values.T))
    n, columns = len(sample.values), Columns(sample, names, free)
    if many_rows := n > constants.MANY_ROWS:
        pilot = Columns(sample.take(_pilot_rows(sample, options.seed)), names, free)
        scales = Search(pilot, options, stop).best_scale().scales
        candidates = Search(columns, options, stop).of_many_rows(columns.on(scales))
    else:
        candidates = Search(columns, options, stop).of_few_rows()
    shares = search.probabilities(candidates)
    given_fit = count.given_each_fit(candidates, shares, n)
    probabilities = shares @ given_fit / (shares @ given_fit).sum()
    likeliest = int(probabilities.argmax()) + 1
    with np.errstate(divide="ignore"):
        support = np.log(given_fit[:, likeliest - 1]) + search.log_probabilities_by_evidence(candidates)
    chosen = candidates[support.argmax()]
    mixture = _mixture(chosen, n)
    labeller = _labeller(chosen, mixture, n)
    possible = int(np.flatnonzero(probabilities)[-1]) + 1
    levels = max(2 * likeliest, constants.FEWEST_LEVELS, possible, options.count or 0)
    grown = tree.grow(mixture, labeller, sample, levels, [] if many_rows else _labels_of(candidates, shares, stop))
    # Rows that cannot be told apart, such as equal ones, may leave fewer levels than the fit has peaks.
    probabilities = np.bincount(np.minimum(np.arange(possible), grown.most - 1), probabilities[:possible], grown.most)
    labeller = grown.labeller(labeller, int(probabilities.argmax()) + 1)
    return Found(probabilities, labeller, grown, many_rows, columns.unrounded)


def _pilot_rows(sample: Sample, seed: int) -> np.ndarray:
    """With each column's least and greatest value, so that none is constant."""
    drawn = np.random.default_rng(seed).choice(len(sample.values), constants.PILOT_ROWS, replace=False)
    return np.unique([*drawn, *np.nanargmin(sample.values, axis=0), *np.nanargmax(sample.values, axis=0)])


def _mixture(candidate: Candidate, n: int) -> Mixture:
    """As the peak rule takes it, on the learned scales and in the user's units."""
    found = candidate.fit.components
    mixture = Mixture("normal", found.counts / found.counts.sum(), found.means, np.linalg.inv(found.precisions))
    units, centres = np.array([(column.unit, column.centre) for column in candidate.scaled.columns]).T
    return tree.without_stragglers(mixture.mapped(np.diag(units), centres).ascending(), n)


def _labeller(candidate: Candidate, mixture: Mixture, n: int) -> Labeller:
    """Of one cluster. Each t component becomes the Normal with its covariance, so that a distant row stands out."""
    assert mixture.covariances is not None
    widened, scaled = replace(mixture, covariances=mixture.covariances / (1 - 2 / candidate.fit.dof)), candidate.scaled
    piles = tuple(pile for column in scaled.columns for pile in column.piles)
    return Labeller(widened, np.zeros(mixture.k, int), scaled.scales, tail_limit(n, len(scaled.scales)), piles)


def _labels_of(candidates: list[Candidate], shares: np.ndarray, stop: Stop) -> list[np.ndarray]:
    """By the likeliest fit of each number of components."""
    ranked = [candidates[at] for at in np.argsort(shares, kind="stable")]
    best = {one.fit.k: one for one in ranked}.values()
    return [Fitter(one.scaled.filled, 0, stop).memberships([one.fit])[0].argmax(axis=0) for one in best]
