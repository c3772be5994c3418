"""Matrices of features, such as genes, by samples: which columns are samples, and which features are worth keeping."""

import re
from collections import Counter
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from nlpmix_core.files.table import Table

MOST_FEATURES = 100_000
MOST_KEPT_WHOLE, MOST_COUNTS_KEPT_WHOLE, FEATURES_KEPT = 20_000, 2000, 5000
LEAST_COUNT = 10  # that a feature must reach, in the typical library's units, in two samples or a tenth of them
FEWEST_FEATURES = 30  # in a matrix of counts
_JUDGED_ROWS, _FEWEST_JUDGED = 2000, 20
_DESCRIBES_A_FEATURE = re.compile(
    r"(?:.*[ _.#])?(?:ids?|entrez\w*|start|end|(?:eff(?:ective)?[ _]?)?length|width|strand|chr(?:om\w*)?"
    r"|pos(?:ition)?|gc|score|m/?z|mass|rt|retention time|charge|peptides|psms?|coverage|weight|mw|pi"
    r"|[pq][ _.-]?val(?:ue)?|padj|fdr"
    r"|base ?mean|log2? ?(?:fc|fold ?change)|intensity|ibaq|total|count)(?: ?[(\[].*)?",
    re.IGNORECASE,
)
# Where a program gives several numbers for each sample, the first of these is the one to use.
_MEASURES = ("LFQ intensity ", "Abundances (Normalized)", "Abundance:", "Intensity ")


def sample_columns(table: Table) -> list[str]:
    """The numeric columns, less those that describe the features. Samples are alike, and stand side by side."""
    names = list(table.numeric_columns)
    for measure in _MEASURES:
        if len(own := [name for name in names if name.startswith(measure)]) >= 3:
            return own
    samples = [name for name in names if not _DESCRIBES_A_FEATURE.fullmatch(name)]
    # Many columns that end alike, as "s1 count" and "s2 count" do, are the samples.
    endings = Counter(re.split("[ _.]", name)[-1] for name in names)
    samples = [name for name in names if name in samples or endings[re.split("[ _.]", name)[-1]] > len(names) / 2]
    if len(samples) < 2:
        return names
    if len(samples) < 4 or len(table.frame) < _FEWEST_JUDGED:
        return samples
    alike = _like_the_others(table.frame[samples].iloc[:: len(table.frame) // _JUDGED_ROWS + 1])
    patterns = Counter(_pattern(name) for name, is_alike in zip(samples, alike, strict=True) if is_alike)
    kept = np.flatnonzero(alike | [patterns[_pattern(name)] > 1 for name in samples])  # a failed sample is still one
    return samples[kept[0] : kept[-1] + 1] if len(kept) > len(samples) / 2 else samples


def are_counts(values: np.ndarray) -> bool:
    """Whether (samples, features) are reads: whole numbers, or mostly so if estimated, at very different levels."""
    values = values[:: len(values) // 200 + 1]
    positive = values[values > 0]
    if values.shape[1] <= FEWEST_FEATURES or not positive.size or not (values >= 0).all():
        return False
    means = values.mean(axis=0)
    low, high = np.quantile(means[means > 0], [0.1, 0.98])
    # Intensities are rounded too, but never small.
    return bool(np.mean(positive % 1 == 0) > 0.6 and high > 10 * low and np.quantile(positive, 0.1) < 2000 and high > 5)


def telling(values: np.ndarray, names: list[str], wanted: Collection[str] = ()) -> tuple[np.ndarray, list[str]]:
    """The positions of the features to keep among (samples, features), and a note if that is not all.

    The `wanted` ones are always kept.
    """
    total, counts = values.shape[1], are_counts(values)
    if total <= (MOST_COUNTS_KEPT_WHOLE if counts else MOST_KEPT_WHOLE):
        return np.arange(total), []
    values, high_enough, among = np.where(np.isfinite(values), values, np.nan), np.ones(total, bool), ""
    if counts:
        totals = np.maximum(values.sum(axis=1, keepdims=True), 1)
        values = values * (np.median(totals) / totals)
        # In single cells few features reach the usual count.
        least = min(LEAST_COUNT, np.quantile(values[values > 0], 0.5))
        fewest = min(max(2, len(values) // 10), 10)
        high_enough = (values >= least).sum(axis=0) >= fewest
        among = (
            f" on a log scale, among those that reach a count of {least:.3g} (at the median depth) in {fewest} samples"
        )
        values = np.log(values + least)
    elif np.nanmin(values) >= 0 and np.nanmax(values) > 1000:
        values = np.log1p(values)
    spreads = pd.DataFrame(values).std().fillna(0).to_numpy() * high_enough
    kept = (spreads > 0) & (spreads >= np.sort(spreads)[-min(FEATURES_KEPT, total)])
    kept |= pd.Index(names).isin(set(wanted))
    note = f"Kept {kept.sum():,} of the {total:,} features, by their variance{among}."
    return np.flatnonzero(kept), [f"{note} The others are too low, or vary too little, to matter."]


def is_note(note: str) -> bool:
    """Whether `telling` wrote it."""
    return note.endswith("vary too little, to matter.")


def number_before(notes: Iterable[str]) -> int | None:
    """How many features there were, if one of these notes says that some were dropped."""
    said = (re.match("Kept [0-9,]+ of the ([0-9,]+) ", note) for note in notes if is_note(note))
    return next((int(match[1].replace(",", "")) for match in said if match), None)


def _like_the_others(columns: pd.DataFrame) -> np.ndarray:
    """In size, and, if the features have levels of their own, in which features are high."""
    columns = columns.where(columns.abs() < 1e100)
    sizes = np.log(columns.abs().quantile(0.9).fillna(0).to_numpy() + 1e-300)
    alike = np.abs(sizes - np.median(sizes)) < max(np.log(30), 3 * np.median(np.abs(sizes - np.median(sizes))))
    ranks = columns.rank(pct=True).fillna(0.5).to_numpy() - 0.5
    others = ranks.sum(axis=1, keepdims=True) - ranks
    agreement = (ranks * others).sum(axis=0) / np.sqrt((ranks**2).sum(axis=0) * (others**2).sum(axis=0) + 1e-300)
    return alike & (agreement > 0.3) if np.median(agreement) > 0.7 else alike


def _pattern(name: str) -> str:
    return re.sub("[0-9]+", "0", name)
