"""Correcting counts of reads for each sample's sequencing depth.

A sample's size factor is the median, over the features that no fitted sample lacks, of its count over that feature's
geometric mean (Anders and Huber 2010). Where zeros leave too few such features, it is the sample's total over the
totals' geometric mean. The counts are divided by it. They are then put on an asinh scale, which is a log for all but
the lowest counts: those would otherwise still show the depth, through their zeros.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from nlpmix_core.errors import InputError
from nlpmix_core.files.table import Table
from nlpmix_core.preparation.transforms import Transform

FEWEST_SHARED, LEAST_SHARE = 20, 0.1  # of the features: those with a count in every sample, for the median of ratios
LINEAR_BELOW = 5.0  # reads, in a shallow library


@dataclass(frozen=True)
class Depth:
    columns: tuple[str, ...]
    usual: tuple[float, ...]  # each feature's geometric mean, or 0 if a sample lacks it; for totals, its mean count
    by_ratios: bool
    cofactor: float

    def __post_init__(self) -> None:
        if len(self.usual) != len(self.columns) or not self.cofactor > 0:
            raise ValueError("the parts of a correction for depth do not agree")

    def __hash__(self) -> int:
        return hash((len(self.columns), self.by_ratios, self.cofactor))

    @classmethod
    def of(cls, table: Table, columns: tuple[str, ...]) -> "Depth":
        counts = np.nan_to_num(table.frame[list(columns)].to_numpy(float), posinf=0)
        if not (counts >= 0).all() or not counts.any():
            raise InputError("Only counts can be corrected for depth, and these have negative values. Turn it off.")
        counts = counts[counts.any(axis=1)]
        shared, totals = (counts > 0).all(axis=0), counts.sum(axis=1, keepdims=True)
        by_ratios = bool(shared.sum() >= max(FEWEST_SHARED, LEAST_SHARE * np.count_nonzero(counts.any(axis=0))))
        if by_ratios:
            usual = np.exp(np.log(np.where(shared, counts, 1)).mean(axis=0)) * shared
        else:
            usual = (counts / totals).mean(axis=0) * np.exp(np.log(totals).mean())
        shallow = np.nanquantile(_size_factors(counts, usual, by_ratios), 0.1)
        return cls(columns, tuple(usual.tolist()), by_ratios, float(f"{LINEAR_BELOW / shallow:.3g}"))

    @cached_property
    def transforms(self) -> dict[str, Transform]:
        return {column: Transform(column, "asinh", self.cofactor) for column in self.columns}

    def corrected(self, table: Table) -> pd.DataFrame:
        """Those of its columns that the table has. A row with no reads is all gaps."""
        present = [table.is_numeric(column) for column in self.columns]
        counts = table.frame[np.array(self.columns, object)[present]].astype(float)
        factors = _size_factors(counts.to_numpy(), np.array(self.usual)[present], self.by_ratios)
        return pd.DataFrame(counts.to_numpy() / factors[:, None], columns=counts.columns)

    def describe(self) -> str:
        method = "the median of ratios" if self.by_ratios else "each sample's total, since zeros rule out ratios"
        return (
            f"The {len(self.columns):,} columns look like counts of reads, so they were corrected for sequencing depth "
            f"by {method}, and put on a log scale (asinh, cofactor {self.cofactor:g}). {TURN_OFF}"
        )


TURN_OFF = "You can turn that off (--depth off)."


def _size_factors(counts: np.ndarray, usual: np.ndarray, by_ratios: bool) -> np.ndarray:
    known = np.isfinite(counts) & (usual > 0)
    if by_ratios:
        ratios = np.divide(counts, usual, out=np.full(counts.shape, np.nan), where=known & (counts > 0))
        return pd.DataFrame(ratios).median(axis=1).to_numpy()
    totals = np.where(known, counts, 0).sum(axis=1)
    return np.divide(totals, known @ usual, out=np.full(len(counts), np.nan), where=totals > 0)
