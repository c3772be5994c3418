"""Choosing a power for each column, given which component each row belongs to.

Skew takes extra components and can hide a valley. With the memberships held fixed, a mixture's log likelihood in the
user's units is, up to a constant, −½ Σ_j n_j log |S_j| plus the log Jacobian, where S_j is component j's covariance on
the new scales. Changing one column's scale changes only its variance given the other columns. So the covariances of
every candidate of every column are computed once, and each column in turn takes its best.
"""

from collections.abc import Sequence

import numpy as np

from nlpmix_core.clusters.powers import Power, candidates
from nlpmix_core.families.mixture import Sample

Scales = tuple[Power | None, ...]  # one for each column; None leaves it as it is

# What a scale costs in log likelihood, besides (λ − 1)² / 2. People understand "log" and "square root".
PLAIN_PRICE, OTHER_PRICE = 1.0, 4.0
PASSES = 3
RIDGE = 1e-4  # of a column's variance, so that a component of few rows has a covariance


def price(scale: Power | None) -> float:
    if scale is None:
        return 0.0
    plain = not scale.centred and scale.power in (0, 0.5)
    return (scale.power - 1) ** 2 / 2 + (PLAIN_PRICE if plain else OTHER_PRICE)


def on_scales(sample: Sample, scales: Sequence[Power | None]) -> Sample:
    if not any(scales):
        return sample
    columns = [
        scale.forward(values) if scale else values for scale, values in zip(scales, sample.values.T, strict=True)
    ]
    return Sample(np.column_stack(columns), beyond=sample.beyond)


def log_jacobian(sample: Sample, scales: Scales) -> float:
    """What turns a log likelihood on these scales into one in the user's units. Gaps and limits have no density."""
    exact = np.isfinite(sample.values) if sample.beyond is None else np.isfinite(sample.values) & (sample.beyond == 0)
    return sum(float(scale.log_slope(sample.values[exact[:, a], a]).sum()) for a, scale in enumerate(scales) if scale)


class ScaleSearch:
    def __init__(self, values: np.ndarray, options: Sequence[Sequence[Power]]) -> None:
        """`values` (n, p) are finite. `options` lists each column's candidates, and is empty to leave it alone."""
        self._scales: list[Power | None] = []
        self._positions: list[np.ndarray] = []  # of each column's candidates, the column as it is coming first
        transformed, gains = [], []
        for column, own in zip(values.T, options, strict=True):
            self._positions.append(len(self._scales) + np.arange(1 + len(own)))
            for scale in (None, *own):
                scaled = scale.forward(column) if scale else column
                spread = scaled.std() or 1.0
                slopes = scale.log_slope(column).sum() if scale else 0.0
                self._scales.append(scale)
                transformed.append((scaled - scaled.mean()) / spread)
                gains.append(slopes - len(column) * np.log(spread) - price(scale))
        self._transformed = np.column_stack(transformed)
        self._gains = np.array(gains)

    def best(self, memberships: np.ndarray, shared: bool, start: Scales) -> tuple[Scales, float]:
        """The best scales for these memberships (n, k), and what they gain over `start`, prices included."""
        sizes, covariances = self._covariances(memberships, shared)
        chosen = np.array(
            [
                next(at for at in own if self._scales[at] == scale)
                for own, scale in zip(self._positions, start, strict=True)
            ]
        )
        total = 0.0
        for _ in range(PASSES):
            before = total
            for a, own in enumerate(self._positions):
                if len(own) > 1:
                    scores = self._gains[own] - sizes @ np.log(_unexplained(covariances, own, np.delete(chosen, a))) / 2
                    total += scores.max() - scores[chosen[a] - own[0]]
                    chosen[a] = own[scores.argmax()]
            if total == before:
                break
        return tuple(self._scales[at] for at in chosen), float(total)

    def _covariances(self, memberships: np.ndarray, shared: bool) -> tuple[np.ndarray, np.ndarray]:
        """Each covariance's rows, and the covariances of all candidates. Small components lean on the pooled one."""
        rows, p = self._transformed, len(self._positions)
        sizes = memberships.sum(axis=0) + 1e-9
        means = memberships.T @ rows / sizes[:, None]
        pooled = (rows.T @ rows - (means.T * sizes) @ means) / len(rows) + RIDGE * np.eye(rows.shape[1])
        if shared:
            return sizes.sum(keepdims=True), pooled[None]
        scatters = [
            ((rows - mean).T * weights) @ (rows - mean) for mean, weights in zip(means, memberships.T, strict=True)
        ]
        return sizes, (np.array(scatters) + p * pooled) / (sizes + p)[:, None, None]


def options_for(sample: Sample, columns: Sequence[str], free: Sequence[bool]) -> list[list[Power]]:
    """Each column's candidates; none for a column that is not `free`."""
    return [
        candidates(name, values[np.isfinite(values)]) if is_free else []
        for name, values, is_free in zip(columns, sample.values.T, free, strict=True)
    ]


def _unexplained(covariances: np.ndarray, own: np.ndarray, others: np.ndarray) -> np.ndarray:
    """(components, candidates): each candidate's variance, given the other columns."""
    across = covariances[:, others[:, None], own]
    explained = (across * np.linalg.solve(covariances[:, others[:, None], others], across)).sum(axis=1)
    return np.maximum(covariances[:, own, own] - explained, 1e-12)
