"""The evidence of one model under one prior, refined only as far as it matters."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from nlpmix_core.comparison.effort import CONJUGATE_SECONDS, EFFORTS, Tier
from nlpmix_core.comparison.problem import Problem
from nlpmix_core.inference import rounds
from nlpmix_core.inference.bridge import bridge_glance, bridge_rounds
from nlpmix_core.inference.conjugate import ConjugateTerms, add, conjugate_terms
from nlpmix_core.inference.evidence import Evidence
from nlpmix_core.inference.search import Modes
from nlpmix_core.results.model import Model
from nlpmix_core.runtime.context import Context

FINE_SE = 0.1  # a first round is too short to be sure of an error below this
DRIFT_PER_ENTRY = 0.05  # of θ: how much evidence a glance might miss, its chains being so short
LOCAL_SHARE = 0.5  # of a budget: the local prior is only there to compare with


def doubt_of(evidence: Evidence) -> float:
    """How far off it might be."""
    return 3 * evidence.se


class BridgeRun:
    """Where it stops depends on the other models, but what each round yields does not, so rounds can be cached."""

    def __init__(self, problem: Problem, model: Model, name: str, modes: Modes, context: Context) -> None:
        self._effort = EFFORTS[problem.settings.effort]
        self._target = problem.target(model, name, "evidence", context.stop)
        self._modes, self._cache = modes, context.cache
        self._key = problem.cache_key("bridge", model, name)
        self._share = LOCAL_SHARE if name == "local" else 1.0
        first_seconds = rounds.seconds_through(self._target.family, model.shape, 1)
        self._glances = int(first_seconds > self._effort.glance_from)  # how many estimates come before the rounds'
        self._live: Iterator[Evidence] | None = None
        self._index = 0
        exact = self._target.family.exact_log_evidence(self._target.prior) if model.k == 1 else None
        self._known: tuple[Evidence, ...] = () if exact is None else (Evidence(exact, 0.0),)

    @property
    def evidence(self) -> Evidence:
        return self._known[self._index]

    def begin(self) -> None:
        if self._cache and not self._known:
            self._known = self._cache.get(self._key, tuple[Evidence, ...]) or ()
        self._reach(0)

    def refine(self, best_other: float) -> None:
        while self.wants_more(best_other):
            self._reach(self._index + 1)

    def wants_more(self, best_other: float) -> bool:
        """Whether another round is worth its cost, given the highest evidence among the other models."""
        evidence, tier = self.evidence, self._tier(best_other)
        if not evidence.draws:
            return False
        if self._index < self._glances:
            doubt = doubt_of(evidence) + DRIFT_PER_ENTRY * self._target.size
            if self._effort.tier(best_other - evidence.log, doubt) is not self._effort.tiers[-1]:
                return True
        rounds_then = self._index + 2 - self._glances
        seconds_then = rounds.seconds_through(self._target.family, self._target.shape, rounds_then)
        if rounds_then > tier.rounds and seconds_then > tier.seconds * self._share:
            return False
        cheap = seconds_then <= self._effort.cheap_seconds
        unsure = rounds_then <= 2 and tier.aim < FINE_SE and (cheap or tier is not self._effort.leader)
        return unsure or evidence.se > self._attainable(tier.aim if cheap else tier.enough)

    def expected_seconds(self, best_other: float) -> float:
        tier, family, shape = self._tier(best_other), self._target.family, self._target.shape
        needed = rounds.seconds_through(family, shape, self._index + 1) * (self.evidence.se / tier.enough) ** 2
        return max(min(needed, tier.seconds * self._share), rounds.seconds_through(family, shape, tier.rounds))

    def final(self, best_other: float) -> Evidence:
        """The evidence, flagged if its error is far from what its place called for."""
        evidence, tier = self.evidence, self._tier(best_other)
        if evidence.warnings or evidence.se <= min(2 * self._attainable(tier.enough), 1.0):
            return evidence
        if tier is self._effort.tiers[-1]:
            warning = f"This model is far behind, so its evidence was found only roughly, to ±{evidence.se:.2g}."
        else:
            warning = f"The time allowed ran out with an error of ±{evidence.se:.2g}."
            warning += " A more thorough run would help." * (self._effort is not EFFORTS["thorough"])
        return replace(evidence, warnings=(warning,))

    def _tier(self, best_other: float) -> Tier:
        return self._effort.tier(best_other - self.evidence.log, doubt_of(self.evidence))

    def _attainable(self, se: float) -> float:
        """The error of C_k is part of the total, and no sampling lessens it."""
        return max(se, 1.5 * self._target.family.constant(self._target.shape, self._target.prior).se)

    def _estimates(self) -> Iterator[Evidence]:
        if self._glances:
            yield bridge_glance(self._target, self._modes.weighty_starts)
        yield from bridge_rounds(self._target, self._modes.starts)

    def _reach(self, index: int) -> None:
        if index >= len(self._known):
            self._live = self._live or islice(self._estimates(), index, None)
            self._known += (next(self._live),)
            if self._cache:
                self._cache.put(self._key, self._known)
        self._index = index


def terms_of(problem: Problem, model: Model, name: str, modes: Modes, context: Context) -> ConjugateTerms:
    key = problem.cache_key("conjugate", model, name)
    terms = context.cache.get(key, ConjugateTerms) if context.cache else None
    if terms is None:
        target = problem.target(model, name, "conjugate", context.stop)
        terms = conjugate_terms(target, modes.starts, CONJUGATE_SECONDS[problem.settings.effort])
        if context.cache:
            context.cache.put(key, terms)
    return terms


def chib_evidence(terms: ConjugateTerms) -> Evidence:
    return add(terms.chib, terms.reweighting)


def ecp_evidence(single: Evidence, lineage: list[ConjugateTerms]) -> Evidence:
    """From the evidence of one component, and the terms of every k from 2 up to this model's."""
    return add(single, *(terms.over_smaller for terms in lineage), lineage[-1].reweighting)
