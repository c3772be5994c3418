"""How many of each sample's rows each cluster holds, and whether those shares differ between the conditions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from nlpmix_core.experiments import linear_model
from nlpmix_core.experiments.design import Design
from nlpmix_core.experiments.linear_model import Test
from nlpmix_core.files.table import listed

FEWEST_SHARE, ALWAYS_ENOUGH = 0.1, 100  # rows in a sample: a share of the median sample's, or this many
NEARLY_ALL = 0.9  # of a cluster, coming from one sample
MISFITS, TIMES_USUAL = 0.05, 3  # the share of a sample that fits no cluster, and how far above the others that is


def too_few(rows: Sequence[int] | np.ndarray) -> np.ndarray:
    """Which samples are so small beside the others that their shares would be noise."""
    sizes = np.asarray(rows)
    return sizes < np.clip(FEWEST_SHARE * np.median(sizes), 2, ALWAYS_ENOUGH) if sizes.size else sizes.astype(bool)


def log_odds(counts: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return np.log((counts + 0.5) / (rows - counts + 0.5))


@dataclass(frozen=True, eq=False)
class Samples:
    design: Design
    counts: np.ndarray  # (samples, clusters + 1), with the stragglers last
    misfits: np.ndarray  # (samples,): the share of each that fits no cluster
    # Where the table holds only some of the files' rows: the counts at every level of the tree, in its own numbering.
    tree_counts: tuple[np.ndarray, ...] = ()

    @property
    def rows(self) -> np.ndarray:
        return self.counts.sum(axis=1)

    @cached_property
    def used(self) -> np.ndarray:
        """The positions of the samples that have rows enough."""
        return np.flatnonzero(~too_few(self.rows))

    @property
    def shares(self) -> np.ndarray:
        """(samples, clusters + 1)."""
        return self.counts / np.maximum(self.rows, 1)[:, None]

    @cached_property
    def conditions(self) -> np.ndarray:
        """Each sample's; "" for one that is not compared."""
        return np.where(too_few(self.rows), "", np.array(self.design.conditions, object))

    @property
    def levels(self) -> list[str]:
        return [level for level in self.design.levels if level in self.conditions]

    @property
    def paired(self) -> bool:
        return linear_model.links_conditions(self.conditions.tolist(), self.design.values(self.design.pair))

    def means(self, values: np.ndarray) -> dict[str, float]:
        """Of one number for each sample, by condition. Gaps are passed over."""
        known = {level: values[(self.conditions == level) & np.isfinite(values)] for level in self.levels}
        return {level: float(own.mean()) for level, own in known.items() if own.size}

    def compare(self, values: np.ndarray) -> Test | None:
        pairs = self.design.values(self.design.pair)
        return linear_model.compare(values, self.conditions.tolist(), pairs, self.levels)

    @cached_property
    def tests(self) -> list[Test | None]:
        """For each cluster. A lone cluster has no share to compare."""
        clusters = self.counts.T[:-1]
        if len(clusters) < 2:
            return [None]
        return linear_model.adjusted(
            [self.compare(log_odds(own, self.rows)) if own.any() else None for own in clusters]
        )

    def merged(self, groups: Sequence[Sequence[int]]) -> "Samples":
        """With each group of clusters made one."""
        counts = [self.counts[:, list(group)].sum(axis=1) for group in groups]
        return replace(self, counts=np.column_stack([*counts, self.counts[:, -1]]), tree_counts=())

    def cautions(self) -> list[str]:
        names, found = np.array(self.design.names, object), []
        if len(self.used) < len(names):
            few = listed(np.delete(names, self.used), 4)
            found.append(f"Left out of the shares, for being too small: {few}. Widen any gates to keep them.")
        names, shares, misfits = names[self.used], self.shares[self.used, :-1], self.misfits[self.used]
        if len(names) > 2:
            for cluster in np.flatnonzero(shares.max(axis=0) > NEARLY_ALL * shares.sum(axis=0)):
                found.append(
                    f"Cluster {cluster + 1} comes nearly all from one sample, “{names[shares[:, cluster].argmax()]}”. "
                    "Check that sample's preparation before you take it for a finding."
                )
        for at in np.flatnonzero(misfits > MISFITS) if len(names) > 1 else ():
            if misfits[at] > TIMES_USUAL * np.median(np.delete(misfits, at)):
                found.append(
                    f"The sample “{names[at]}” fits badly: {misfits[at]:.0%} of it fits no cluster, so its shares "
                    "may mislead. Check it, or leave it out."
                )
        return found

    def to_list(self) -> list[dict[str, Any]]:
        """The JSON field `samples`."""
        design = self.design
        return [
            {
                "name": design.names[at],
                "condition": design.conditions[at] or None,
                "pair": design.values(design.pair)[at] or None,
                "rows": int(self.rows[at]),
                "counts": self.counts[at, :-1].tolist(),
                "stragglers": int(self.counts[at, -1]),
            }
            for at in self.used
        ]

    def shares_to_dict(self) -> dict[str, Any]:
        """The JSON field `shares`."""
        clusters = [
            {
                "cluster": number,
                "shares": self.means(self.shares[:, number - 1]),
                "p": test and test.p,
                "p_adjusted": test and test.p_adjusted,
                "contrasts": [_odds_ratio(one) for one in (test.contrasts if test else ())],
            }
            for number, test in enumerate(self.tests, 1)
        ]
        chosen = {"condition": self.design.condition, "pair": self.design.pair}
        return chosen | {"reference": next(iter(self.levels), None), "clusters": clusters}


def _odds_ratio(contrast: linear_model.Contrast) -> dict[str, Any]:
    ratio, low, high = np.exp(np.minimum([contrast.estimate, contrast.low, contrast.high], 700)).tolist()
    described = {"condition": contrast.condition, "odds_ratio": ratio, "low": low, "high": high}
    return described | {"p": contrast.p, "p_adjusted": contrast.p_adjusted}
