"""Small peaks on the flank of a larger cluster.

Among thousands of rows, a long tail holds a few dozen that BIC will pay a component for, and a narrow component is a
peak. The non-local prior smooths such clumps away. Where models are weighed by BIC nothing does, so there a small peak
counts only if the rows show a valley between it and every larger cluster.
"""

from dataclasses import replace

import numpy as np

from nlpmix_core.analysis.clustering.ladder import Ladder, Rung
from nlpmix_core.clusters.peaks import SMALL_SHARE
from nlpmix_core.clusters.valleys import find_valleys
from nlpmix_core.families.registry import expected_values


def with_clumps_joined(ladder: Ladder, rung: Rung) -> Rung:
    """Each clump joins the larger cluster, among those with no valley, that has most claim on its rows."""
    belongs = rung.owners[:, None] == np.arange(rung.clusters)  # (k, clusters)
    sizes = rung.sizes @ belongs
    small = np.flatnonzero(sizes < SMALL_SHARE * len(rung.labels))
    if not len(small):
        return rung
    clusters = rung.owners[rung.labels]
    flat = np.zeros((rung.clusters, rung.clusters), bool)
    for valley in find_valleys(expected_values(rung.mixture, ladder.sample), clusters, rung.clusters):
        flat[valley.first, valley.second] = flat[valley.second, valley.first] = not valley.shown
    heaviest = (rung.sizes[:, None] * belongs).argmax(axis=0).tolist()
    joins = []
    for clump in small[np.argsort(sizes[small])]:
        hosts = flat[clump] & (sizes > sizes[clump])
        if hosts.any():
            claims = rung.memberships[clusters == clump].sum(axis=0) @ belongs
            joins.append((heaviest[clump], heaviest[np.where(hosts, claims, -1).argmax()]))
    return replace(rung, joins=tuple(joins))
