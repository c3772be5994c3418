"""The expectation step, for many mixtures at once: from components to the statistics of the rows that they hold.

Row i belongs to component j with probability r_ij, and has weight u_ij there (1 for Normal components). With
z = (x, 1), a component's statistics are its count N_j = Σ_i r_ij and its moments M_j = Σ_i r_ij u_ij E[z_i z_i′].
Each row's products z_a z_b are computed once, so that both the distances and the moments are one matrix product.

A row may also belong to the background: a flat density over a wide box, with a small fixed weight. It takes typing
errors and debris, which would otherwise each need a component.

The components of all the mixtures lie along one axis, of length C; `Batch` says which belong to which mixture.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from math import inf, lgamma, log, pi
from typing import NamedTuple

import numpy as np
from scipy.special import digamma

from nlpmix_core.clusters import constants
from nlpmix_core.families.elliptical import conditionals
from nlpmix_core.families.mixture import Mixture, Sample

_NUMBERS_IN_A_BLOCK, _NUMBERS_KEPT = 400_000, 16_000_000  # for the processor's cache, and for memory
_LOG_RANGE = (-60.0, 600.0)  # of a density over the background's; beyond, its exponential is slow or infinite


class Batch:
    """B mixtures, of ks[0], ks[1], … components."""

    def __init__(self, ks: Sequence[int] | np.ndarray) -> None:
        self.ks = np.asarray(ks)
        self.mixture = np.repeat(np.arange(len(self.ks)), self.ks)  # (C,): each component's mixture
        self._members = (self.mixture == np.arange(len(self.ks))[:, None]).astype(float)

    def sum(self, by_component: np.ndarray) -> np.ndarray:
        """(C, …) to (B, …)."""
        return (self._members @ by_component.reshape(len(self.mixture), -1)).reshape(-1, *by_component.shape[1:])


class Components(NamedTuple):
    """The approximate posterior: Σ⁻¹ is Wishart, μ given Σ is Normal, and the weights are Dirichlet(q + counts)."""

    counts: np.ndarray  # (C,)
    means: np.ndarray  # (C, p)
    mean_variances: np.ndarray  # (C,): Var μ = this × Σ
    precisions: np.ndarray  # (C, p, p): E[Σ⁻¹]
    log_dets: np.ndarray  # (C,): E[log |Σ⁻¹|]
    wishart_dofs: np.ndarray  # (C,)


class Statistics(NamedTuple):
    counts: np.ndarray  # (C,)
    moments: np.ndarray  # (C, p + 1, p + 1)
    # (B,): the part of the bound that the rows' own variables give. It is the entropy of the memberships, with the
    # terms of the t weights, the hidden cells and the background.
    row_terms: np.ndarray


class Rows:
    """Standardised rows, ready for the expectation step."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.n, self.p = sample.values.shape
        incomplete = sample.hidden.any(axis=1)
        self._complete, self._incomplete = np.flatnonzero(~incomplete), np.flatnonzero(incomplete)
        self._upper = np.triu_indices(self.p + 1)
        widths = constants.BACKGROUND_WIDTH * (np.nanmax(sample.values, axis=0) - np.nanmin(sample.values, axis=0))
        self._background_weight = constants.BACKGROUND_ROWS / self.n
        self.log_background = log(self._background_weight) - ~sample.hidden @ np.log(widths)  # (n,)

    def statistics_of(self, memberships: Sequence[np.ndarray]) -> Statistics:
        """To start from: each mixture's memberships (k, n), of complete rows."""
        stacked = np.vstack(memberships)
        packed = np.sum([stacked[:, rows] @ products.T for rows, products in self._blocks()], axis=0)
        return Statistics(stacked.sum(axis=1), self._unpacked(packed), np.zeros(len(memberships)))

    def expect(
        self, batch: Batch, components: Components, dof: float, memberships: np.ndarray | None = None
    ) -> Statistics:
        """`dof` is infinite for Normal components. `memberships` (C, n) is filled in, if it is given."""
        p, forms = self.p, _quadratic_forms(components)
        dirichlet = constants.DIRICHLET + components.counts
        log_weights = digamma(dirichlet) - digamma(batch.sum(dirichlet))[batch.mixture]
        levels = log_weights + (components.log_dets - p * log(2 * pi)) / 2
        counts, moments = np.zeros(len(forms)), np.zeros(forms.shape)
        log_normaliser = np.full(len(batch.ks), self.log_background.sum())
        for rows, scores, moments_of in self._scores(components, forms, dof):
            scores += levels[:, None] + log(1 - self._background_weight)
            scores -= self.log_background[rows]
            shares = np.exp(np.clip(scores, *_LOG_RANGE, out=scores), out=scores)
            totals = 1 + batch.sum(shares)
            shares *= (1 / totals)[batch.mixture]
            log_normaliser += np.log(totals).sum(axis=1)
            counts += shares.sum(axis=1)
            if memberships is not None:
                memberships[:, rows] = shares
            moments += moments_of(shares)
        # The rows' variables are at their exact posterior, so log Z = E[log joint] + their own terms.
        expected = counts * levels - np.einsum("cab,cab->c", forms, moments) / 2
        return Statistics(counts, moments, log_normaliser - batch.sum(expected))

    def _scores(self, components: Components, forms: np.ndarray, dof: float) -> Iterator[tuple]:
        """For each block: its rows, their log densities less the Normal's constant, and a function for moments."""
        a, b = self._upper
        coefficients = forms[:, a, b] * np.where(a == b, 1, 2)
        for rows, products in self._blocks():
            scores, weights = _log_kernel(coefficients @ products, self.p, dof)
            yield rows, scores, lambda shares, u=weights, z=products: self._unpacked((shares * u) @ z.T)
        if len(self._incomplete):
            yield from self._incomplete_scores(components, dof)

    def _incomplete_scores(self, components: Components, dof: float) -> Iterator[tuple]:
        """A row counts by the density of its exact cells, times the chance of passing its limits."""
        stacked = Mixture("t", components.counts, components.means, np.linalg.inv(components.precisions), dof)
        laws = conditionals.Components(stacked, self._incomplete_sample)
        constant = (laws.log_dets + self.p * log(2 * pi))[:, None] / 2
        for block in conditionals.batches(laws, self._incomplete_sample):
            block = replace(block, distances=block.distances + self.p * components.mean_variances[:, None])
            hidden = conditionals.truncate(block, dof)
            scores = laws.log_density(block.distances, block.log_dets, block.exact) + hidden.log_chances + constant
            rows = self._incomplete[block.rows]
            yield rows, scores, lambda shares, b=block, h=hidden: self._hidden_moments(shares, b, h)

    def _hidden_moments(
        self, shares: np.ndarray, block: conditionals.Batch, hidden: conditionals.Truncated
    ) -> np.ndarray:
        sample, size = self._incomplete_sample.take(block.rows), self.p + 1
        cells = np.arange(len(block.rows))[:, None], block.columns
        # A limit's excess is measured outward from the limit; a gap's is the value itself.
        signs = np.ones(block.columns.shape) if sample.beyond is None else sample.beyond[cells] | 1
        completed = np.ones((*shares.shape, size))
        completed[..., :-1] = np.nan_to_num(sample.values)
        completed[:, cells[0], cells[1]] += signs * hidden.means
        moments = (completed * (shares * hidden.weights)[..., None]).mT @ completed
        spreads = hidden.covariances * shares[..., None, None] * (signs[:, :, None] * signs[:, None, :])
        places = block.columns[:, :, None] * size + block.columns[:, None, :]
        places = places + size**2 * np.arange(len(shares))[:, None, None, None]
        return moments + np.bincount(places.ravel(), spreads.ravel(), moments.size).reshape(moments.shape)

    @cached_property
    def _incomplete_sample(self) -> Sample:
        return self.sample.take(self._incomplete)

    def _blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        return iter(self._kept_blocks) if self.n * len(self._upper[0]) <= _NUMBERS_KEPT else self._new_blocks()

    @cached_property
    def _kept_blocks(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return list(self._new_blocks())

    def _new_blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Positions of complete rows, and their products (q, rows)."""
        a, b = self._upper
        size = min(_NUMBERS_IN_A_BLOCK // len(a), 1024)
        for start in range(0, len(self._complete), size):
            rows = self._complete[start : start + size]
            z = np.vstack([self.sample.values[rows].T, np.ones(len(rows))])
            yield rows, z[a] * z[b]

    def _unpacked(self, packed: np.ndarray) -> np.ndarray:
        return packed[:, self._places]

    @cached_property
    def _places(self) -> np.ndarray:
        """(p + 1, p + 1): where each product is."""
        a, b = self._upper
        places = np.empty((self.p + 1, self.p + 1), int)
        places[a, b] = places[b, a] = np.arange(len(a))
        return places


def _quadratic_forms(components: Components) -> np.ndarray:
    """Q (C, p + 1, p + 1), with z′Qz = E[(x − μ)′Σ⁻¹(x − μ)]."""
    count, p = components.means.shape
    pulls = np.einsum("cab,cb->ca", components.precisions, components.means)
    forms = np.empty((count, p + 1, p + 1))
    forms[:, :p, :p] = components.precisions
    forms[:, :p, p] = forms[:, p, :p] = -pulls
    forms[:, p, p] = np.einsum("ca,ca->c", pulls, components.means) + p * components.mean_variances
    return forms


def _log_kernel(distances: np.ndarray, p: int, dof: float) -> tuple[np.ndarray, np.ndarray | float]:
    """The log density at these squared distances, less the Normal's constant, and the weights u."""
    if dof == inf:
        distances *= -0.5
        return distances, 1.0
    weights = (dof + p) / (dof + np.maximum(distances, 0, out=distances))
    constant = lgamma((dof + p) / 2) - lgamma(dof / 2) - p / 2 * log(dof / 2) - (dof + p) / 2 * log(1 + p / dof)
    return (dof + p) / 2 * np.log(weights) + constant, weights
