"""Which of the usable rows are fitted, where that is not all of them."""

import numpy as np

from nlpmix_core.analysis.selection import Selection
from nlpmix_core.files.limits import MAX_ROWS
from nlpmix_core.results.settings import Settings

FEWEST_IN_ALL = 500  # rows: below this, having enough matters more than having equally many from each sample


def subsample(chosen: Selection, settings: Settings, samples: np.ndarray | None = None) -> np.ndarray:
    """Positions of the rows to fit, a row coming once for each individual that is drawn from it.

    The draw is seeded, and does not depend on the rows' order or the columns' units. Given each row's sample, it takes
    equally many from each, so that no one sample shapes the clusters.
    """
    if samples is None or settings.rows == "all":
        return _draw(
            chosen, min(MAX_ROWS, chosen.individuals if settings.rows == "all" else settings.rows), settings.seed
        )
    members = [np.flatnonzero(samples == sample) for sample in np.unique(samples)]
    parts = [chosen.take(rows) for rows in members]
    sizes = [part.individuals for part in parts]
    # One very small sample gives what it has, and does not hold the others down.
    each = max(min(sizes), int(np.median(sizes)) // 4, FEWEST_IN_ALL // len(parts))
    each = max(min(each, settings.rows // len(parts)), 1)
    drawn = [rows[_draw(part, each, settings.seed)] for rows, part in zip(members, parts, strict=True)]
    return np.sort(np.concatenate(drawn))


def _draw(chosen: Selection, wanted: int, seed: int) -> np.ndarray:
    n, total = len(chosen.rows), chosen.individuals
    if total <= wanted:
        return np.arange(n) if chosen.weights is None else np.repeat(np.arange(n), chosen.weights)
    key = np.zeros(n)
    for column in chosen.sample.values.T:
        present = column[~np.isnan(column)] if np.isnan(column).any() else column
        if present.size:
            scores = np.nan_to_num((column - present.mean()) / (present.std() or 1.0), copy=False)
            key += scores * (1 + scores / np.pi)
    order = np.argsort(key, kind="stable")
    picked = np.random.default_rng(seed).choice(total, wanted, replace=False)
    if chosen.weights is not None:
        picked = np.searchsorted(chosen.weights[order].cumsum(), picked, side="right")
    return np.sort(order[picked])
