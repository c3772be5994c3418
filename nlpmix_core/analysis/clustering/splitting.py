"""Growing a mixture of many rows quickly, by splitting all of its components that want it at once.

Each component is tried as two on its own rows. That costs one pass over the table for the whole mixture, and finds a
rare population beside a large one as readily as it halves a skewed one.
"""

import math

import numpy as np

from nlpmix_core.analysis.clustering.ladder import Ladder, Rung, varies

ITERATIONS = 25
FEWEST_TO_SPLIT = 8  # rows, besides two for each column


def multiply(ladder: Ladder, labels: np.ndarray, most: int) -> None:
    """Add rungs to the ladder, starting from these labels of its rows, until BIC stops rising."""
    best = -math.inf
    while True:
        rungs = ladder.from_labels_in_each_form(labels, ITERATIONS)
        for rung in rungs:
            ladder.keep(rung)
        leader = max(rungs, key=lambda rung: rung.bic, default=None)
        if leader is None or leader.bic <= best or leader.model.k >= most:
            return
        best = leader.bic
        labels = _split(ladder, leader, most - leader.model.k)
        if labels.max() < leader.model.k:
            return


def _split(ladder: Ladder, rung: Rung, room: int) -> np.ndarray:
    """The rung's labels, with the `room` components that gain most in BIC cut in two."""
    offers = [offer for j in range(rung.model.k) if (offer := _offer(ladder, rung, np.flatnonzero(rung.labels == j)))]
    offers.sort(key=lambda offer: -offer[0])
    labels = rung.labels.copy()
    for new, (_, rows) in enumerate(offers[:room], rung.model.k):
        labels[rows] = new
    return labels


def _offer(ladder: Ladder, rung: Rung, members: np.ndarray) -> tuple[float, np.ndarray] | None:
    """What BIC gains if these rows form two components, and the rows of the second. None if it gains nothing."""
    rows = ladder.sample.take(members)
    if len(members) < FEWEST_TO_SPLIT + 2 * ladder.family.p or not varies(rows):
        return None
    local = Ladder(rows, ladder.settings, ladder.stop)
    one, two = local.halves(rung.model.covariance if rung.model.k > 1 else ladder.forms[-1])
    if one is None or two is None or not two.labels.any() or two.labels.all():
        return None
    added = local.family.parameter_count(two.model.shape) - local.family.parameter_count(one.model.shape)
    gain = two.bic - one.bic - added / 2 * math.log(ladder.family.n / len(members))
    return (gain, members[two.labels == 1]) if gain > 0 else None
