"""Rows to fit, and a fitted mixture, as plain arrays."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np


def row_chunks(n: int, k: int) -> list[slice]:
    """Runs of rows whose k numbers each stay in the processor's cache."""
    size = max(2**17 // k, 2**13)
    return [slice(start, start + size) for start in range(0, n, size)]


@dataclass(frozen=True, eq=False)
class Sample:
    """A gap is NaN. A cell known only to lie beyond a limit holds that limit, and `beyond` says on which side."""

    values: np.ndarray  # (n, p)
    trials: np.ndarray | None = None  # for counts: (n, 1), or (n, p) where they differ by outcome
    beyond: np.ndarray | None = None  # (n, p), int8: −1 for "below the value", 1 for "above it", 0 for exact
    # (p, p): a mixture describes `values @ basis`. A gap belongs to one column, so incomplete rows cannot be rotated.
    basis: np.ndarray | None = None

    @cached_property
    def hidden(self) -> np.ndarray:
        """(n, p): the cells whose value is not known exactly."""
        hidden = np.isnan(self.values)
        if self.trials is not None:
            hidden |= np.isnan(self.trials)
        if self.beyond is not None:
            hidden |= self.beyond != 0
        return hidden

    @cached_property
    def complete(self) -> bool:
        return not self.hidden.any()

    def take(self, rows: np.ndarray | slice) -> "Sample":
        trials = None if self.trials is None else self.trials[rows]
        beyond = None if self.beyond is None else self.beyond[rows]
        return Sample(self.values[rows], trials, beyond, self.basis)

    def on_basis(self, values: np.ndarray) -> np.ndarray:
        """Rows without gaps, taken from this sample's columns to the mixture's."""
        return values if self.basis is None else values @ self.basis

    def mapped(self, matrix: np.ndarray) -> "Sample":
        """The measurements `rows @ matrix`."""
        if self.complete:
            return Sample(self.on_basis(self.values) @ matrix)
        return replace(self, basis=matrix if self.basis is None else self.basis @ matrix)


@dataclass(frozen=True, eq=False)
class Mixture:
    family: str
    weights: np.ndarray  # (k,)
    means: np.ndarray  # (k, p); success probabilities for counts
    covariances: np.ndarray | None = None  # (k, p, p); scale matrices for Student t
    dof: float | None = None

    @property
    def k(self) -> int:
        return len(self.weights)

    @property
    def singular(self) -> bool:
        """Whether a component is flat to within rounding, as when one column is the sum of others."""
        if self.covariances is None:
            return False
        scales = np.sqrt(np.diagonal(self.covariances, axis1=1, axis2=2))
        return bool(np.linalg.eigvalsh(self.covariances / scales[:, :, None] / scales[:, None, :]).min() < 1e-13)

    def ascending(self) -> "Mixture":
        """With the components numbered from low to high in the first column."""
        return self._in_order(np.argsort(self.means[:, 0], kind="stable"))

    def numbered_like(self, other: "Mixture", units: np.ndarray) -> "Mixture":
        """With each component numbered as the nearest of another fit with as many."""
        from scipy.optimize import linear_sum_assignment

        distances = (((other.means[:, None] - self.means) / units) ** 2).sum(axis=-1)
        return self._in_order(linear_sum_assignment(np.sqrt(distances))[1])

    def _in_order(self, order: np.ndarray) -> "Mixture":
        covariances = None if self.covariances is None else self.covariances[order]
        return replace(self, weights=self.weights[order], means=self.means[order], covariances=covariances)

    def mapped(self, matrix: np.ndarray, shift: np.ndarray | float = 0.0) -> "Mixture":
        """The mixture that `rows @ matrix + shift` follows."""
        covariances = None if self.covariances is None else matrix.T @ self.covariances @ matrix
        return replace(self, means=self.means @ matrix + shift, covariances=covariances)
