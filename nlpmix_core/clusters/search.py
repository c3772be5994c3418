"""The search for the fits that matter, over numbers of components, forms of covariance, tails and scales.

Few rows. On each scale, shared fits of k = 1, 2, … components race from several starts until more components stop
paying. These are Normal. The leaders then start the separate fits. Those within reach of the best are run to the end,
under both tails.

Many rows. No search over k is needed, since the peak rule joins what is spare: one rich fit is grown from k-means.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf, log

import numpy as np
from scipy.special import log_softmax, logsumexp, softmax

from nlpmix_core.clusters import constants, starts
from nlpmix_core.clusters.options import Options
from nlpmix_core.clusters.scales import Columns, Scaled
from nlpmix_core.clusters.starts import Starts, as_memberships
from nlpmix_core.clusters.variational import Fit, Fitter
from nlpmix_core.runtime.stop import Stop


@dataclass(frozen=True, eq=False)
class Candidate:
    fit: Fit
    scaled: Scaled
    score: float  # the log of its evidence times its prior probability, comparable across scales


def coarsened_scores(candidates: Sequence[Candidate]) -> np.ndarray:
    """(coarsenings, candidates): the scores when each row counts as ζ of a row (Miller and Dunson 2019).

    The whole bound is multiplied by ζ, and the price of the parameters, which should not shrink, is then restored.
    """
    n, p = candidates[0].scaled.source.values.shape
    zetas = 1 / (1 + np.minimum(n / np.array(constants.COARSENINGS), constants.MOST_COARSENING))[:, None]
    sizes = [one.fit.k * (p + 1) for one in candidates]
    return zetas * [one.score for one in candidates] - (1 - zetas) * sizes / 2 * log(
        1 + n / constants.ROWS_IN_THE_PRIOR
    )


def log_probabilities_by_evidence(candidates: Sequence[Candidate]) -> np.ndarray:
    """Less a constant. The tails too are weighed by their evidence, for choosing the one fit that labels the rows."""
    return logsumexp(log_softmax(coarsened_scores(candidates), axis=1), axis=0)


def probabilities(candidates: Sequence[Candidate]) -> np.ndarray:
    """The tails count equally, and so do the coarsenings."""
    tails, scores = np.array([one.fit.dof for one in candidates]), coarsened_scores(candidates)
    found = np.zeros(len(candidates))
    for dof in np.unique(tails):
        found[tails == dof] = softmax(scores[:, tails == dof], axis=1).mean(axis=0)
    return found / found.sum()


class Search:
    def __init__(self, columns: Columns, options: Options, stop: Stop) -> None:
        self._columns, self._options, self._stop = columns, options, stop
        self._n, self._p = columns.sample.values.shape
        self._rng = np.random.default_rng(options.seed)
        usual_g = constants.RICH_G if self._n > constants.MANY_ROWS else constants.LEAST_SEPARATION / self._p
        self._least_g = options.least_separation * usual_g

    def of_few_rows(self) -> list[Candidate]:
        """The best fit found of each k, form, tail and scale that is within reach."""
        raced = self._on_every_scale(self._options.most_components)
        promising = _scales_of(_within_reach(raced, constants.FIRST_REACH))
        for shared in [_on(scaled, raced) for scaled in promising]:
            raced += self._merged(shared, shared=True) + self._separate_fits(shared)
        raced = [one for one in raced if one.fit.k == 1 or self._options.allows(one.fit.shared)]
        finished = []
        for dof in constants.TAILS:
            fits = self._resumed(_within_reach(raced, constants.FIRST_REACH), dof, constants.RACE_STEPS)
            fits = _best_of_each_kind(self._resumed(_within_reach(fits, constants.REACH), dof, constants.STEPS))
            fits = _best_of_each_kind(fits + self._other_shrinkages(_within_reach(fits, constants.REACH), dof))
            if not self._columns.sample.complete:
                fits = self._resumed(fits, dof, constants.EXACT_STEPS, exact=True)
            finished += fits
        return finished

    def best_scale(self) -> Scaled:
        if not any(self._columns.options):
            return self._columns.wholesale()[0]
        return max(self._on_every_scale(constants.PILOT_COMPONENTS), key=_score).scaled

    def of_many_rows(self, scaled: Scaled) -> list[Candidate]:
        """One fit of t components. Where they are capped at a few, it is the best of several starts."""
        fitter, dof = self._fitter(scaled), min(constants.TAILS)
        rich = constants.MOST_COMPONENTS if self._p > constants.RICH_COLUMNS else constants.RICH_COMPONENTS
        k = min(self._options.most_components, rich)
        points = starts.on_common_scale(scaled.filled.sample.values, np.array([one.unit for one in scaled.columns]))
        labellings = [starts.with_rare_groups(points, k, self._rng) for _ in range(rich // k if k > 1 else 1)]
        fits = fitter.from_memberships(
            [as_memberships(labels, k) for labels in labellings], True, dof, constants.RICH_SHARED_STEPS
        )
        if self._options.allows(shared=False):
            held = [one[one.sum(axis=1) > constants.FEWEST_IN_A_COMPONENT] for one in fitter.memberships(fits)]
            fits = fitter.from_memberships(held, False, dof, constants.RICH_STEPS, constants.RICH_SHRINKAGE)
        found = self._candidates(_leaders(fits)[:1], scaled)
        return found if self._columns.sample.complete else self._resumed(found, dof, constants.EXACT_STEPS, exact=True)

    def _on_every_scale(self, most: int) -> list[Candidate]:
        """Shared fits. A further scale is searched afresh only if the fits carried over to it come within reach."""
        singles = [self._carried([], scaled)[0] for scaled in self._columns.wholesale()]
        first, *others = sorted(singles, key=_score, reverse=True)
        found = self._shared_fits(first, most)
        for single in others:
            carried = self._carried(found, single.scaled)
            found += carried
            if set(carried) & set(_within_reach(found, constants.FIRST_REACH)):
                found += self._shared_fits(single, most)[1:]
        best = max(found, key=_score)
        if better := self._columns.improved(best.scaled, best.fit, self._memberships([best])[0]):
            found += self._carried(_on(best.scaled, found), better)
        return found

    def _carried(self, on_one_scale: list[Candidate], scaled: Scaled) -> list[Candidate]:
        """One component, and the best fit of each larger k, refitted on another scale."""
        memberships = self._memberships([one for one in _best_of_each_kind(on_one_scale) if one.fit.k > 1])
        fits = self._fitter(scaled).from_memberships(
            [np.ones((1, self._n)), *memberships], True, inf, constants.LEADER_STEPS
        )
        return self._candidates(fits, scaled)

    def _shared_fits(self, single: Candidate, most: int) -> list[Candidate]:
        """The leaders of each k, on the scale of this fit of one component."""
        scaled, found = single.scaled, [single.fit]
        fitter, dof = self._fitter(scaled), inf
        source, leader = Starts(scaled.filled.sample.values, found[0], self._rng), found[0]
        most = min(most, self._n // constants.ROWS_PER_COMPONENT)
        ahead = self._looked_ahead(fitter, source, most)
        for k in range(2, most + 1):
            labellings = source.fresh(k) + source.splits(leader, *fitter.memberships([leader]))
            if any(fit.k >= k and fit.bound > leader.bound for fit in ahead):
                labellings += source.of_many_groups(k)
            labellings = self._loosened(fitter, starts.distinct(labellings), k)
            raced = fitter.from_memberships(
                [as_memberships(one, k) for one in labellings], True, dof, constants.RACE_STEPS
            )
            leaders = _leaders(fitter.resume(_leaders(raced), dof, constants.LEADER_STEPS))
            found, leader = found + leaders, leaders[0]
            best = max(found, key=lambda fit: fit.bound)
            past_the_best = k >= best.k + constants.PATIENCE - (leader.bound < best.bound - constants.FAR_BEHIND)
            if past_the_best and not any(fit.k > k and fit.bound > best.bound for fit in ahead):
                break
        return self._candidates(found, scaled)

    def _looked_ahead(self, fitter: Fitter, source: Starts, most: int) -> list[Fit]:
        """Rough fits of many components. Evenly spaced groups gain nothing until each has its own."""
        ks = [k for k in constants.LOOKS_AHEAD if k <= min(most, self._n // constants.ROWS_TO_LOOK_AHEAD)]
        memberships = [as_memberships(labels, k) for k in ks for labels in source.of_many_groups(k)]
        return fitter.from_memberships(memberships, True, inf, constants.RACE_STEPS) if ks else []

    def _loosened(self, fitter: Fitter, labellings: list[np.ndarray], k: int) -> list[np.ndarray]:
        if self._n >= constants.ROWS_A_COLUMN_TO_MOVE * self._p:
            return labellings
        values = fitter.rows.sample.values
        for _ in range(constants.LEAVE_ONE_OUT_STEPS):
            fits = fitter.from_memberships([as_memberships(one, k) for one in labellings], True, inf, 0)
            moved = [starts.moved_by_leave_one_out(values, *pair) for pair in zip(labellings, fits, strict=True)]
            labellings = starts.distinct(moved)
        return labellings

    def _separate_fits(self, shared: list[Candidate]) -> list[Candidate]:
        """From the shared fits, and then by merging: one component of its own shape often replaces two shared ones."""
        shared = [one for one in shared if one.fit.k > 1]
        if not shared or not self._options.tries_separate(self._n, self._p):
            return []
        scaled = shared[0].scaled
        fits = self._fitter(scaled).from_memberships(self._memberships(shared), False, inf, constants.RACE_STEPS)
        found = self._candidates(fits, scaled)
        return found + self._merged(found, shared=False)

    def _merged(self, on_one_scale: list[Candidate], shared: bool) -> list[Candidate]:
        """New fits that start from the best of each k with two components made one, and so on from any that win."""
        scaled, new = on_one_scale[0].scaled, on_one_scale
        found: list[Candidate] = []
        for _ in range(constants.MERGING_ROUNDS):
            leaders = [one for one in _best_of_each_kind(on_one_scale + found) if one in new and one.fit.k > 2]
            memberships = [merged for one in self._memberships(leaders) for merged in starts.merges(one)]
            if not memberships:
                break
            fits = self._fitter(scaled).from_memberships(memberships, shared, inf, constants.RACE_STEPS)
            new = self._candidates(fits, scaled)
            found += new
        return found

    def _other_shrinkages(self, candidates: list[Candidate], dof: float) -> list[Candidate]:
        """The separate fits again, with components that are more alike, and less."""
        changed = []
        for one in (one for one in candidates if not one.fit.shared):
            prior = one.fit.prior
            for m in constants.SEPARATE_SHRINKAGES[1:]:
                scale = prior.scale * (self._p - 1 + m) / (self._p - 1 + prior.m)
                changed.append(replace(one, fit=replace(one.fit, prior=prior._replace(m=np.array([m]), scale=scale))))
        return self._resumed(changed, dof, constants.LEADER_STEPS)

    def _resumed(self, candidates: list[Candidate], dof: float, steps: int, exact: bool = False) -> list[Candidate]:
        found = []
        for scaled in _scales_of(candidates):
            for shared in (True, False):
                fits = [one.fit for one in _on(scaled, candidates) if one.fit.shared == shared]
                found += self._candidates(self._fitter(scaled, exact).resume(fits, dof, steps), scaled, exact)
        return found

    def _memberships(self, on_one_scale: list[Candidate]) -> list[np.ndarray]:
        return (
            self._fitter(on_one_scale[0].scaled).memberships([one.fit for one in on_one_scale]) if on_one_scale else []
        )

    def _fitter(self, scaled: Scaled, exact: bool = False) -> Fitter:
        return Fitter(scaled.exact if exact else scaled.filled, self._least_g, self._stop)

    def _candidates(self, fits: list[Fit], scaled: Scaled, exact: bool = False) -> list[Candidate]:
        """Every k and form is equally likely beforehand. Learning g has a price."""
        offset = scaled.offset(scaled.exact if exact else scaled.filled)
        return [Candidate(fit, scaled, fit.bound + offset - constants.G_PRICE * (fit.k > 1)) for fit in fits]


def _score(candidate: Candidate) -> float:
    return candidate.score


def _scales_of(candidates: list[Candidate]) -> list[Scaled]:
    return list(dict.fromkeys(one.scaled for one in candidates))


def _on(scaled: Scaled, candidates: list[Candidate]) -> list[Candidate]:
    return [one for one in candidates if one.scaled is scaled]


def _leaders(fits: list[Fit]) -> list[Fit]:
    """The best few, passing over any that has reached the same bound as a better one."""
    ranked = sorted(fits, key=lambda fit: -fit.bound)
    gaps = -np.diff([fit.bound for fit in ranked], prepend=inf)
    return [fit for fit, gap in zip(ranked, gaps, strict=True) if gap > constants.SAME_BOUND][: constants.LEADERS]


def _best_of_each_kind(candidates: list[Candidate]) -> list[Candidate]:
    return list({(one.scaled, one.fit.shared, one.fit.k): one for one in sorted(candidates, key=_score)}.values())


def _within_reach(candidates: list[Candidate], reach: float) -> list[Candidate]:
    """Of the best, under some coarsening."""
    scores = coarsened_scores(candidates)
    near = (scores > scores.max(axis=1, keepdims=True) - reach).any(axis=0)
    return [one for one, is_near in zip(candidates, near, strict=True) if is_near]
