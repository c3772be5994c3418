"""Names for populations, such as "CD3+ CD4+ CD8−", and the pairs of markers that show them best.

`values` is events by channels on the transformed scale. `labels` counts from 0; negative labels are ignored.
`zeros` is where no signal lies on each channel's scale. Below it there is only the error of compensation, which must
not become the level that other populations are above.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from nlpmix_core.files.panel import is_scatter

_EVENTS_PER_LABEL = 2000
_MOST_MARKERS = 4
# A gap between medians, in standard deviations. Two equal Normals show a valley from 2.
_SPLIT = 2.5
_FAR_ABOVE = 4.0  # the same, between the dimmest population and the brightest
_CLEAR_SHARE = 0.75
_DIM, _ALL_BUT_NEGATIVE = 0.45, 0.85  # of the way from the brightest population down to the dimmest
_ORDER = (" hi", "+", " dim", " lo", "−")  # in a name: what a population has comes first
_PAIR_CANDIDATES = 8
_BINS = 16
_WORTH_OF_A_NAME = 0.05  # in F score, for each axis


@dataclass(frozen=True, eq=False)
class _Profile:
    """Arrays are labels by channels."""

    medians: np.ndarray
    spreads: np.ndarray
    signs: np.ndarray  # +1 or −1; 0 where the marker does not split, or the population straddles the threshold
    strengths: np.ndarray  # of each channel's split, in standard deviations


def suggested_names(
    values: np.ndarray, labels: np.ndarray, markers: Sequence[str], zeros: ArrayLike = 0.0
) -> list[str]:
    """One distinct name for each label. A label that no marker sets apart is "Population 3"."""
    members = _members(values, labels)
    present = [label for label, events in enumerate(members) if len(events)]
    names = [f"Population {label + 1}" for label in range(len(members))]
    if len(present) < 2:
        return names
    scatter = np.array([is_scatter(marker) for marker in markers])
    terms = _terms(_profile([members[label] for label in present], zeros), scatter)
    for label, own in zip(present, terms, strict=True):
        ordered = sorted(own.items(), key=lambda term: (scatter[term[0]], _ORDER.index(term[1])))
        names[label] = " ".join(markers[channel] + suffix for channel, suffix in ordered) or names[label]
    return [
        name if names.count(name) == 1 else f"{name} ({names[: label + 1].count(name)})"
        for label, name in enumerate(names)
    ]


def telling_pairs(
    values: np.ndarray, labels: np.ndarray, zeros: ArrayLike = 0.0, markers: Sequence[str] = ()
) -> list[tuple[int, int]]:
    """For each label, the two columns on which a gate gives it the best F score. With one column, (0, 0).

    A population that is positive for some marker is shown on one of those, since that is how it is known. Given
    the `markers`, those in its suggested name are preferred where they do nearly as well.
    """
    members = _members(values, labels)
    if values.shape[1] < 2 or not any(map(len, members)):
        return [(0, min(1, values.shape[1] - 1))] * len(members)
    sampled = np.array([len(events) for events in members])
    owners = np.repeat(np.arange(len(members)), sampled)
    weights = (np.bincount(labels[labels >= 0]) / np.maximum(sampled, 1))[owners]
    bins = _binned(np.vstack(members))
    positive, named = np.zeros((2, len(members), values.shape[1]), bool)
    if len(present := np.flatnonzero(sampled)) > 1:
        profile = _profile([members[label] for label in present], zeros)
        positive[present] = profile.signs > 0
        terms = _terms(profile, np.array([is_scatter(marker) for marker in markers])) if markers else ()
        for label, own in zip(present, terms, strict=False):
            named[label, list(own)] = True
    return [_best_pair(bins, weights, owners == at, positive[at], named[at]) for at in range(len(members))]


def _members(values: np.ndarray, labels: np.ndarray) -> list[np.ndarray]:
    """Evenly spaced events of each label, so that a rare population is seen as well as a common one."""
    members = []
    for label in range(int(labels.max(initial=-1)) + 1):
        rows = np.flatnonzero(labels == label)
        events = values[rows[:: max(1, len(rows) // _EVENTS_PER_LABEL)]]
        members.append(events[np.isfinite(events).all(axis=1)])
    return members


def _profile(members: list[np.ndarray], zeros: ArrayLike) -> _Profile:
    members = [np.maximum(events, zeros) for events in members]
    low, medians, high = np.stack([np.quantile(events, [0.16, 0.5, 0.84], axis=0) for events in members], axis=1)
    # A population that is all zeros in a channel has no spread, and any gap from it would look infinite.
    floor = np.maximum((high.max(axis=0) - low.min(axis=0)) / 30, np.finfo(float).tiny)
    spreads = np.maximum((high - low) / 2, floor)
    signs = np.zeros(medians.shape, int)
    strengths = np.zeros(medians.shape[1])
    for channel in range(medians.shape[1]):
        threshold, strengths[channel] = _split(medians[:, channel], spreads[:, channel])
        if strengths[channel] < _SPLIT:
            threshold, strengths[channel] = _above_the_dimmest(medians[:, channel], spreads[:, channel])
        if strengths[channel] >= _SPLIT:
            above = np.array([(events[:, channel] > threshold).mean() for events in members])
            signs[:, channel] = (above >= _CLEAR_SHARE).astype(int) - (above <= 1 - _CLEAR_SHARE)
            # One very bright population can lift the threshold over others that are plainly not negative.
            if (negative := signs[:, channel] < 0).any():
                lift = (medians[:, channel] - np.median(medians[negative, channel])) / np.median(spreads[:, channel])
                signs[negative & (lift > _SPLIT), channel] = 0
    return _Profile(medians, spreads, signs, strengths)


def _split(medians: np.ndarray, spreads: np.ndarray) -> tuple[float, float]:
    """The threshold that best parts the medians in two (Otsu's rule), and the gap in standard deviations."""
    order = np.argsort(medians)
    medians, spreads = medians[order], spreads[order]

    def distance(cut: int) -> float:
        return float(medians[cut:].mean() - medians[:cut].mean())

    cut = max(range(1, len(medians)), key=lambda cut: cut * (len(medians) - cut) * distance(cut) ** 2)
    below, above = spreads[cut - 1], spreads[cut]
    threshold = medians[cut - 1] + (medians[cut] - medians[cut - 1]) * below / (below + above)
    return float(threshold), 2 * distance(cut) / float(spreads[:cut].mean() + spreads[cut:].mean())


def _above_the_dimmest(medians: np.ndarray, spreads: np.ndarray) -> tuple[float, float]:
    """As `_split`, for populations that span a range: the dimmest serves as a negative control."""
    dimmest = medians.argmin()
    gap = np.ptp(medians) / np.median(spreads[medians <= np.median(medians)])
    return float(medians[dimmest] + 2 * spreads[dimmest]), float(gap) * _SPLIT / _FAR_ABOVE


def _terms(profile: _Profile, scatter: np.ndarray) -> list[dict[int, str]]:
    """Each population's name, as channel to suffix."""
    terms = [_signed_terms(profile, row, scatter) for row in range(len(profile.signs))]
    _tell_twins_apart(profile, terms, scatter)
    _mark_the_dim(profile, terms)
    _keep_levels_in_order(profile, terms)
    return terms


def _signed_terms(profile: _Profile, row: int, scatter: np.ndarray) -> dict[int, str]:
    """Few markers that between them contradict every other population, as channel to suffix."""
    signs = profile.signs[row]
    contradicts = profile.signs * signs < 0
    rivals = np.ones(len(profile.signs), bool)
    chosen: list[int] = []
    positive = ~scatter & (signs > 0)
    # A marker that nearly all have, such as CD45, names only those that lack it.
    common = (profile.signs > 0).mean(axis=0) >= _CLEAR_SHARE
    if (positive & ~common).any():
        rivals[contradicts[:, positive & common].any(axis=1)] = False
        positive &= ~common

    def choose(allowed: np.ndarray) -> bool:
        parted = contradicts[rivals].sum(axis=0) * allowed
        if len(chosen) == _MOST_MARKERS or not parted.any():
            return False
        # Of two that it lacks, the one that more populations have is the lineage: CD3 before CD8.
        breadth = contradicts.sum(axis=0) * (signs < 0)
        channel = int(np.lexsort((profile.strengths, breadth, parted))[-1])
        chosen.append(channel)
        rivals[contradicts[:, channel]] = False
        return True

    # A population is known by what it has before what it lacks.
    for allowed in (positive, ~scatter, scatter):
        while choose(allowed):
            pass
    # The lineage, which other populations share, is not needed to tell it apart, but is how people name it.
    unused = [channel for channel in np.argsort(-profile.strengths).tolist() if channel not in chosen]
    chosen += [channel for channel in unused if positive[channel]][: max(0, _MOST_MARKERS - 1 - len(chosen))]
    if len(chosen) < 2:
        lacking = [channel for channel in unused if signs[channel] < 0 and not scatter[channel]]
        chosen += sorted(lacking, key=lambda channel: -contradicts[:, channel].sum())[:1]
    chosen.sort()
    return {channel: _suffix(signs[channel] > 0, scatter[channel]) for channel in chosen}


def _suffix(is_high: bool, is_scatter_channel: bool) -> str:
    if is_scatter_channel:
        return " hi" if is_high else " lo"
    return "+" if is_high else "−"


def _tell_twins_apart(profile: _Profile, terms: list[dict[int, str]], scatter: np.ndarray) -> None:
    """Where no sign parts two populations, add the level of the marker on which they differ most."""
    graded: list[set[int]] = [set() for _ in terms]
    for pair in combinations(range(len(terms)), 2):
        first, second = pair
        if any(terms[second].get(channel, suffix) != suffix for channel, suffix in terms[first].items()):
            continue
        opposed = profile.signs[first] * profile.signs[second] < 0
        if opposed[[*terms[first], *terms[second]]].any():
            continue
        gaps = np.abs(profile.medians[first] - profile.medians[second]) / profile.spreads[list(pair)].mean(axis=0)
        gaps[list(graded[first] | graded[second])] = 0
        if (gaps[~scatter] >= _SPLIT / 2).any():
            gaps[scatter] = 0
        channel = int(gaps.argmax())
        if gaps[channel] < 1:
            continue
        lower, higher = sorted(pair, key=lambda row: profile.medians[row, channel])
        suffixes = _levels(profile.signs[lower, channel], profile.signs[higher, channel], scatter[channel])
        for row, suffix in zip((lower, higher), suffixes, strict=True):
            if channel in terms[row] or len(terms[row]) < _MOST_MARKERS:
                terms[row][channel] = suffix
                graded[row].add(channel)


def _mark_the_dim(profile: _Profile, terms: list[dict[int, str]]) -> None:
    """A population that is positive, but about halfway down to the negative ones, is dim; nearly all the way, low."""
    for channel, medians in enumerate(profile.medians.T):
        dimness = (medians.max() - medians) / (np.ptp(medians) or 1)
        for own, how_dim in zip(terms, dimness, strict=True):
            if own.get(channel) == "+" and how_dim > _DIM:
                own[channel] = " dim"
            elif own.get(channel) == " dim" and how_dim > _ALL_BUT_NEGATIVE:
                own[channel] = " lo"


def _keep_levels_in_order(profile: _Profile, terms: list[dict[int, str]]) -> None:
    """A population is not negative for a marker in which it is brighter than one that is called dim."""
    for channel, medians in enumerate(profile.medians.T):
        dim = [median for own, median in zip(terms, medians, strict=True) if own.get(channel) == " dim"]
        for own, median in zip(terms, medians, strict=True):
            if own.get(channel) == "−" and median >= min(dim, default=np.inf):
                own[channel] = " dim"


def _levels(lower_sign: int, higher_sign: int, is_scatter_channel: bool) -> tuple[str, str]:
    if is_scatter_channel or lower_sign == higher_sign == 0:
        return " lo", " hi"
    if lower_sign < 0:
        return "−", "+" if higher_sign > 0 else " dim"
    return " dim", " hi" if lower_sign > 0 else "+"


def _binned(events: np.ndarray) -> np.ndarray:
    low, high = np.quantile(events, [0.002, 0.998], axis=0)
    positions = (events - low) / np.where(high > low, high - low, 1)
    return np.clip(positions * _BINS, 0, _BINS - 1).astype(np.intp).T.copy()


def _best_pair(
    bins: np.ndarray, weights: np.ndarray, inside: np.ndarray, positive: np.ndarray, named: np.ndarray
) -> tuple[int, int]:
    own_weights = weights * inside
    alone = np.array([_best_f_score(column, weights, own_weights) for column in bins])
    ranked = np.argsort(-alone, kind="stable").tolist()
    firsts = ([column for column in ranked if positive[column]] or ranked)[:_PAIR_CANDIDATES]
    # A marker that is useless alone may be the best partner of a good one, so the best two meet every other.
    pairs = [
        (first, other)
        for at, first in enumerate(firsts)
        for other in (ranked if at < 2 else ranked[:_PAIR_CANDIDATES])
        if other not in firsts[: at + 1]
    ]
    pairs += combinations([column for column in ranked if named[column]], 2)
    scores = np.array([_best_f_score(bins[x] * _BINS + bins[y], weights, own_weights) for x, y in pairs])
    scores += _WORTH_OF_A_NAME * named[np.array(pairs)].sum(axis=1)
    return pairs[int(np.argmax(scores))]


def _best_f_score(cells: np.ndarray, weights: np.ndarray, own_weights: np.ndarray) -> float:
    """Of the gates made of whole cells. The best one takes the purest cells first."""
    everyone = np.bincount(cells, weights)
    own = np.bincount(cells, own_weights)
    order = np.argsort(-own / np.maximum(everyone, 1e-9))
    scores = 2 * np.cumsum(own[order]) / np.maximum(np.cumsum(everyone[order]) + own.sum(), 1e-9)
    return float(scores.max())
