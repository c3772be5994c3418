"""The evidence of one model under one prior, refined only as far as it matters."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from nlpmix_core.analysis.fitting.effort import EFFORTS
from nlpmix_core.analysis.fitting.problem import Model, Problem
from nlpmix_core.inference import rounds
from nlpmix_core.inference.bridge import bridge_rounds
from nlpmix_core.inference.conjugate import ConjugateTerms, add, conjugate_terms
from nlpmix_core.inference.evidence import Evidence
from nlpmix_core.inference.search import Modes
from nlpmix_core.runtime.context import Context

TOLERATED_SE = 0.1
CLEAR_LEAD = 3.5  # in log evidence: further ahead than this, a model's own error hardly moves a probability


class BridgeRun:
    """Where it stops depends on the other models, but what each round yields does not, so rounds can be cached."""

    def __init__(self, problem: Problem, model: Model, name: str, modes: Modes, context: Context) -> None:
        self._effort = EFFORTS[problem.settings.effort]
        self._target = problem.target(model, name, "evidence", context.stop)
        self._modes, self._cache = modes, context.cache
        self._key = problem.cache_key("bridge", model, name)
        self._step_seconds = rounds.step_seconds(problem.family(model), model.shape)
        self._seconds = self._effort.seconds * (0.5 if name == "local" else 1)  # it is only there to compare with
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
        if not self.evidence.draws:
            return False
        spent = sum(map(rounds.round_steps, range(self._index + 2))) * self._step_seconds
        if self._index + 2 > self._effort.rounds and spent > self._seconds:
            return False
        wanted = self._wanted_se(best_other)
        # A first round is too short to be sure of its own error.
        return self.evidence.se > wanted or (self._index == 0 and wanted < TOLERATED_SE)

    def expected_seconds(self, best_other: float) -> float:
        steps = self.evidence.draws / rounds.WALKERS * (self.evidence.se / self._wanted_se(best_other)) ** 2
        return min(steps * self._step_seconds, self._seconds)

    def final(self, best_other: float) -> Evidence:
        evidence = self.evidence
        if evidence.se > max(self._wanted_se(best_other), TOLERATED_SE) and not evidence.warnings:
            advice = "A more thorough run would help." if self._effort is not EFFORTS["thorough"] else ""
            warning = f"The time allowed ran out with an error of ±{evidence.se:.2g}. {advice}".strip()
            return replace(evidence, warnings=(warning,))
        return evidence

    def _wanted_se(self, best_other: float) -> float:
        gap, doubt = best_other - self.evidence.log, 3 * self.evidence.se
        wanted = self._effort.target_se(gap - doubt)
        if -gap - doubt > CLEAR_LEAD:
            wanted *= 2
        # The error of C_k is part of the total, and no sampling lessens it.
        return max(wanted, 1.5 * self._target.family.constant(self._target.shape, self._target.prior).se)

    def _reach(self, index: int) -> None:
        if index >= len(self._known):
            self._live = self._live or islice(bridge_rounds(self._target, self._modes.starts), index, None)
            self._known += (next(self._live),)
            if self._cache:
                self._cache.put(self._key, self._known)
        self._index = index


def terms_of(problem: Problem, model: Model, name: str, modes: Modes, context: Context) -> ConjugateTerms:
    key = problem.cache_key("conjugate", model, name)
    terms = context.cache.get(key, ConjugateTerms) if context.cache else None
    if terms is None:
        target = problem.target(model, name, "conjugate", context.stop)
        terms = conjugate_terms(target, modes.starts, EFFORTS[problem.settings.effort].seconds / 4)
        if context.cache:
            context.cache.put(key, terms)
    return terms


def chib_evidence(terms: ConjugateTerms) -> Evidence:
    return add(terms.chib, terms.reweighting)


def ecp_evidence(single: Evidence, lineage: list[ConjugateTerms]) -> Evidence:
    """From the evidence of one group, and the terms of every k from 2 up to this model's."""
    return add(single, *(terms.over_smaller for terms in lineage), lineage[-1].reweighting)
