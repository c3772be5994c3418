"""Fitting every model of a problem on a thread pool.

Searches wait only for the models that seed them, and a model's sampling starts as soon as its search ends. Then
passes refine the models that matter. Decisions are taken between passes, so the number of threads changes nothing.
A rough outcome may suffice, as when rescaling will replace it. It is accepted only if its winner is plain or has
been refined. Where sweeps are dear, only the models with a hope of winning have been sampled by then.
"""

import logging
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from math import inf, log

from nlpmix_core.comparison import estimates, modes
from nlpmix_core.comparison.estimates import BridgeRun, doubt_of
from nlpmix_core.comparison.modes import ModelModes
from nlpmix_core.comparison.problem import Problem
from nlpmix_core.errors import Cancelled
from nlpmix_core.inference.conjugate import ConjugateTerms
from nlpmix_core.inference.evidence import Evidence
from nlpmix_core.inference.starts import Starts
from nlpmix_core.results.model import PRIOR_NAMES, Model
from nlpmix_core.runtime.context import Context, Progress

DEAR_SWEEP = 15.0  # microseconds
PLAIN_LEAD = 3.0  # in log evidence
Key = tuple[Model, str]
logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    """On the problem's own scale. A model that failed is missing from what it did not reach."""

    found: dict[Model, ModelModes] = field(default_factory=dict)
    evidence: dict[Key, Evidence] = field(default_factory=dict)
    failures: dict[Model, str] = field(default_factory=dict)


class Schedule:
    def __init__(self, problem: Problem, context: Context, preview: Callable[[Outcome], object] | None = None) -> None:
        """`preview` turns a provisional outcome into what progress reports carry."""
        self._problem, self._context, self._preview = problem, context, preview
        self._starts = {name: Starts(family) for name, family in problem.families.items()}
        self._found: dict[Model, ModelModes] = {}
        self._runs: dict[Key, BridgeRun] = {}
        self._terms: dict[Key, ConjugateTerms] = {}
        self._failures: dict[Model, str] = {}
        self._pending: dict[Future, tuple[Model, str]] = {}
        self._partial: object = None

    def run(self, suffices: Callable[[Outcome], bool] | None = None) -> Outcome:
        """`suffices` says whether a rough outcome is all that is needed."""
        with self._context.pool() as pool:
            if suffices and self._problem.settings.estimator == "bridge" and self._rough_suffices(pool, suffices):
                return self._outcome(final=True)
            self._first_pass(pool, self._all_keys())
            self._refine(pool, PRIOR_NAMES)
        return self._outcome(final=True)

    def _all_keys(self) -> list[Key]:
        return list(product(self._problem.models, PRIOR_NAMES))

    def _rough_suffices(self, pool: Executor, suffices: Callable[[Outcome], bool]) -> bool:
        if self._is_dear():
            self._first_pass(pool, [])
            self._first_pass(pool, [(model, "mom") for model in self._contenders()])
        else:
            self._first_pass(pool, self._all_keys())
        if not suffices(self._outcome(final=False)):
            return False
        if self._is_decided():
            return True
        self._refine(pool, ("mom",))
        return suffices(self._outcome(final=False))

    def _is_decided(self) -> bool:
        """Whether one model leads under the non-local prior by more than the errors could undo."""
        ranked = [run.evidence for (_, name), run in self._runs.items() if name == "mom"]
        ranked.sort(key=lambda evidence: -evidence.log)
        return all(
            ranked[0].log - doubt_of(ranked[0]) > other.log + doubt_of(other) + PLAIN_LEAD for other in ranked[1:]
        )

    def _is_dear(self) -> bool:
        problem, largest = self._problem, self._problem.models[-1]
        return problem.family(largest).sweep_cost(largest.shape) > DEAR_SWEEP

    def _contenders(self) -> list[Model]:
        """The models whose mode trails the highest by less than twice what BIC charges for all its parameters."""
        heights = {model: found.modes["mom"].values.max(initial=-inf) for model, found in self._found.items()}
        top = max(self._problem.models, key=lambda model: heights.get(model, -inf))
        family = self._problem.family(top)
        floor = heights.get(top, -inf) - family.parameter_count(top.shape) * log(family.n)
        return [model for model, height in heights.items() if height >= floor]

    def _first_pass(self, pool: Executor, wanted: list[Key]) -> None:
        """Search every model, and give the wanted ones their first round, unless that has been done."""
        searched = self._found.keys() | self._failures.keys()
        waiting = sorted((model for model in self._problem.models if model not in searched), key=lambda model: model.k)
        unsampled = [key for key in wanted if key[0] in self._found and key not in self._runs]
        while waiting or unsampled or self._pending:
            settled = self._found.keys() | self._failures.keys()
            for model in [m for m in waiting if settled >= set(modes.parents(self._problem, m))]:
                waiting.remove(model)
                self._pending[pool.submit(self._search, model)] = (model, "searching")
            # Searches form a chain, so sampling must not queue up in front of them.
            while unsampled and len(self._pending) < self._context.thread_count:
                key = unsampled.pop()
                self._pending[pool.submit(self._sample, *key)] = (key[0], "sampling")
            done = (len(settled) + len(self._runs) + len(self._terms)) / (3 * len(self._problem.models))
            for model, state in self._collect("Fitting each model", 0.6 * done):
                if state == "searching":
                    unsampled += [(model, name) for name in PRIOR_NAMES if (model, name) in wanted]

    def _refine(self, pool: Executor, priors: tuple[str, ...]) -> None:
        """Passes, until no evidence under these priors wants more."""
        while wanting := [key for key in self._all_keys() if key[1] in priors and self._wants_more(key)]:
            self._refining_pass(pool, wanting)

    def _wants_more(self, key: Key) -> bool:
        return key in self._runs and self._runs[key].wants_more(self._best_other(key))

    def _refining_pass(self, pool: Executor, keys: list[Key]) -> None:
        if self._preview and self._context.report:
            self._partial = self._preview(self._outcome(final=False))
        best = {key: self._best_other(key) for key in keys}
        for key in sorted(keys, key=lambda key: -self._runs[key].expected_seconds(best[key])):
            self._pending[pool.submit(self._refine_one, key, best[key])] = (key[0], "refining")
        while self._pending:
            self._collect("Shrinking the errors", 1 - 0.4 * len(self._pending) / (2 * len(self._problem.models)))

    def _collect(self, message: str, fraction: float) -> list[tuple[Model, str]]:
        """Wait for a task to end, and return those that ended well."""
        self._report(message, fraction)
        finished = []
        for future in wait(self._pending, return_when=FIRST_COMPLETED).done:
            model, state = self._pending.pop(future)
            try:
                store = future.result()
            except Cancelled:
                raise
            except Exception as error:  # one model's failure must leave the others standing
                logger.debug("%s failed", model, exc_info=True)
                self._failures[model] = str(error) or type(error).__name__
            else:
                store()
                finished.append((model, state))
        self._context.stop.check()
        return finished

    # Tasks run on the pool, and return what to record, which happens on the scheduling thread.

    def _search(self, model: Model) -> Callable[[], object]:
        problem, cache = self._problem, self._context.cache
        key = problem.cache_key("modes", model)
        found = cache.get(key, ModelModes) if cache else None
        if found is None:
            seeds = [self._found.get(parent) for parent in modes.parents(problem, model)]
            found = modes.find(problem, self._starts[model.family], model, seeds, self._context.stop)
            if cache:
                cache.put(key, found)
        return partial(self._found.update, {model: found})

    def _sample(self, model: Model, name: str) -> Callable[[], object]:
        starts = self._found[model].modes[name]
        if not len(starts.values):
            raise FloatingPointError("no start led to a mode")
        if self._problem.settings.estimator != "bridge" and model.k > 1:
            terms = estimates.terms_of(self._problem, model, name, starts, self._context)
            return partial(self._terms.update, {(model, name): terms})
        run = BridgeRun(self._problem, model, name, starts, self._context)
        run.begin()
        return partial(self._runs.update, {(model, name): run})

    def _refine_one(self, key: Key, best_other: float) -> Callable[[], object]:
        run = self._runs[key]
        try:
            run.refine(best_other)
        except Exception:
            del self._runs[key]
            raise
        return lambda: None

    def _best_other(self, key: Key) -> float:
        logs = [run.evidence.log for other, run in self._runs.items() if other != key and other[1] == key[1]]
        return max(logs, default=-inf)

    def _outcome(self, final: bool) -> Outcome:
        evidence = {key: run.final(self._best_other(key)) if final else run.evidence for key, run in self._runs.items()}
        for (model, name), terms in self._terms.items():
            keys = [(model.with_k(k), name) for k in range(1, model.k + 1)]
            if self._problem.settings.estimator == "chib":
                evidence[model, name] = estimates.chib_evidence(terms)
            elif keys[0] in evidence and all(key in self._terms for key in keys[1:]):
                evidence[model, name] = estimates.ecp_evidence(evidence[keys[0]], [self._terms[k] for k in keys[1:]])
            else:
                self._failures.setdefault(model, "it builds on a smaller model that failed")
        return Outcome(dict(self._found), evidence, dict(self._failures))

    def _report(self, message: str, fraction: float) -> None:
        if not self._context.report:
            return
        sampled = {*self._runs, *self._terms}
        states = {model: "done" if (model, "mom") in sampled else "waiting" for model in self._problem.models}
        states |= dict(self._pending.values()) | dict.fromkeys(self._failures, "failed")
        listing = tuple((str(model), state) for model, state in states.items())
        self._context.tell(Progress(message, fraction, listing, self._partial))
