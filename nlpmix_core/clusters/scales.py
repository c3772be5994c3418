"""The rows as the model sees them: each column on a scale, with its ties spread out, and standardised.

Skew takes extra components and can hide a valley, so a column may take a power. Fits on different scales are compared
by their bounds plus the log Jacobian, less a price for each choice.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nlpmix_core.clusters import constants, rounding
from nlpmix_core.clusters.expectation import Rows
from nlpmix_core.clusters.piles import Pile, limits_of
from nlpmix_core.clusters.powers import Power, candidates
from nlpmix_core.clusters.variational import Fit
from nlpmix_core.families.elliptical.marginals import rough_fill
from nlpmix_core.families.mixture import Sample

Scales = tuple[Power | None, ...]  # one for each column; None leaves it as it is


@dataclass(frozen=True, eq=False)
class ScaledColumn:
    values: np.ndarray  # (n,), standardised, with a stand-in for each gap
    centre: float
    unit: float
    log_slopes: np.ndarray  # (n,): of the map from the user's units
    piles: tuple[Pile, ...]


@dataclass(frozen=True, eq=False)
class Scaled:
    scales: Scales
    price: float
    columns: tuple[ScaledColumn, ...]
    source: Sample  # before scaling

    @cached_property
    def filled(self) -> Rows:
        """With stand-ins for the gaps and limits. They serve the search, and no final fit."""
        return Rows(Sample(np.column_stack([column.values for column in self.columns])))

    @cached_property
    def exact(self) -> Rows:
        if self.source.complete:
            return self.filled
        values = self.filled.sample.values.copy()
        for a, (scale, column) in enumerate(zip(self.scales, self.columns, strict=True)):
            hidden = self.source.hidden[:, a]
            values[hidden, a] = (_forward(scale, self.source.values[hidden, a]) - column.centre) / column.unit
        return Rows(Sample(values, beyond=self.source.beyond))

    def offset(self, rows: Rows) -> float:
        """What makes the bound of a fit to these rows comparable across scales. The flat μ₀ takes one row's share."""
        slopes = np.column_stack([column.log_slopes for column in self.columns])
        return float(slopes[~rows.sample.hidden].sum() - slopes.mean(axis=0).sum() - self.price)


class Columns:
    """A sample's columns, ready to be put on any of their scales."""

    def __init__(self, sample: Sample, names: Sequence[str], free: Sequence[bool]) -> None:
        """`free` marks the columns whose scale may be learned."""
        sides = np.zeros(sample.values.shape, np.int8)  # of the piled cells
        self._limits: list[dict[int, float]] = []
        for a, values in enumerate(sample.values.T):
            self._limits.append(limits_of(values))
            for side, limit in self._limits[a].items():
                sides[side * (values - limit) >= 0, a] = side
        stated = np.zeros_like(sides) if sample.beyond is None else sample.beyond
        values = rounding.unrounded(Sample(sample.values, beyond=sides | stated)).values
        self.unrounded = (np.nan_to_num(values) != np.nan_to_num(sample.values)).any(axis=0)
        self.sample, self._sides = Sample(values, beyond=sample.beyond), sides
        self._filled = np.clip(rough_fill(Sample(values)), np.nanmin(values, axis=0), np.nanmax(values, axis=0))
        self.options: list[list[Power]] = [
            candidates(name, column) if is_free else []
            for name, column, is_free in zip(names, self._filled.T, free, strict=True)
        ]
        self._scaled: dict[tuple[int, Power | None], ScaledColumn] = {}

    def on(self, scales: Scales, price: float = 0.0) -> Scaled:
        return Scaled(scales, price, tuple(map(self._column, range(len(scales)), scales)), self.sample)

    def wholesale(self) -> list[Scaled]:
        """The columns as they stand, and with a log of every positive one that it would change."""
        logs = tuple(next(filter(_is_telling_log, own), None) for own in self.options)
        return [self.on((None,) * len(logs)), *([self.on(logs)] if any(logs) else [])]

    def improved(self, start: Scaled, fit: Fit, memberships: np.ndarray) -> Scaled | None:
        """With single columns on other scales, where that would raise the bound of this shared fit by their price.

        Changing one column's scale changes only its scatter t given the other columns, and the bound goes as
        −((n − 1)/2) log t. So each column in turn takes its best.
        """
        choices = [(a, scale) for a, own in enumerate(self.options) for scale in (None, *own)]
        columns = [self._column(*choice) for choice in choices]
        values, weights = np.column_stack([column.values for column in columns]), memberships.sum(axis=0)
        n, totals = weights.sum(), memberships.sum(axis=1) + 1e-9
        means = memberships @ values / totals[:, None]
        offsets = means - np.average(means, axis=0, weights=totals)
        scatter = (values.T * weights) @ values - (means.T * totals) @ means
        scatter += (offsets.T * totals / (1 + fit.prior.g * totals)) @ offsets
        gains = np.array([weights @ column.log_slopes for column in columns]) * (n - 1) / n
        gains -= [constants.POWER_PRICE * (scale != start.scales[a]) for a, scale in choices]
        chosen = np.array([choices.index(choice) for choice in enumerate(start.scales)])
        ridge = np.diag(fit.prior.scale[0]) / np.diag(scatter)[chosen].clip(1e-300) + constants.RIDGE
        for a in np.flatnonzero([bool(own) for own in self.options]):
            own, others = np.flatnonzero([column == a for column, _ in choices]), np.delete(chosen, a)
            among, across = (
                scatter[np.ix_(others, others)] * (1 + np.diag(np.delete(ridge, a))),
                scatter[others][:, own],
            )
            explained = (across * np.linalg.solve(among + 1e-9 * np.eye(len(others)), across)).sum(axis=0)
            left = np.maximum(scatter[own, own] * (1 + constants.RIDGE) - explained, 1e-9)
            chosen[a] = own[np.argmax(gains[own] - (n - 1) / 2 * np.log(left))]
        scales = tuple(choices[at][1] for at in chosen)
        changed = sum(new != old for new, old in zip(scales, start.scales, strict=True))
        return self.on(scales, start.price + constants.POWER_PRICE * changed) if changed else None

    def _column(self, a: int, scale: Power | None) -> ScaledColumn:
        if (a, scale) not in self._scaled:
            self._scaled[a, scale] = self._new_column(a, scale)
        return self._scaled[a, scale]

    def _new_column(self, a: int, scale: Power | None) -> ScaledColumn:
        raw, present = self._filled[:, a], ~np.isnan(self.sample.values[:, a])
        values = _forward(scale, raw).copy()
        log_slopes = scale.log_slope(raw) if scale else np.zeros(len(raw))
        piles = tuple(
            Pile.of(a, side, float(_forward(scale, np.array(limit))), values[present])
            for side, limit in self._limits[a].items()
        )
        for pile in piles:
            rows = np.flatnonzero(self._sides[:, a] == pile.side)
            values[rows] = pile.at((np.random.default_rng([a, 1 + pile.side]).permutation(len(rows)) + 0.5) / len(rows))
            log_slopes[rows] = np.log(pile.width)
        # Robust measures, so that one wild value does not squeeze the rest below what the arithmetic can tell apart.
        low, centre, high = np.quantile(values, [0.16, 0.5, 0.84])
        unit = max((high - low) / 2, np.ptp(values) / constants.WIDEST_RANGE)
        return ScaledColumn((values - centre) / unit, centre, unit, log_slopes - np.log(unit), piles)


def on_scales(sample: Sample, scales: Sequence[Power | None]) -> Sample:
    if not any(scales):
        return sample
    columns = [_forward(scale, values) for scale, values in zip(scales, sample.values.T, strict=True)]
    return Sample(np.column_stack(columns), beyond=sample.beyond)


def _forward(scale: Power | None, values: np.ndarray) -> np.ndarray:
    return scale.forward(values) if scale else values


def _is_telling_log(scale: Power) -> bool:
    return scale.is_plain_log and scale.high > constants.RANGE_FOR_A_LOG * scale.low
