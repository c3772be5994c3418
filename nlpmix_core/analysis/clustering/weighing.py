"""Posterior draws of the Normal mixtures that matter, and each one's probability.

Where it is affordable, models are weighed as in the paper: by their evidence under the non-local prior, from the
bridge. Otherwise they are weighed by BIC, and sampled about their modes.
"""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import softmax

from nlpmix_core.analysis.clustering.clumps import with_clumps_joined
from nlpmix_core.analysis.clustering.ladder import Ladder, Rung
from nlpmix_core.clusters.peaks import Joins
from nlpmix_core.comparison.problem import Problem
from nlpmix_core.families.protocol import Covariance
from nlpmix_core.inference import bridge, em, rounds, search
from nlpmix_core.inference.chains import Walk, walk
from nlpmix_core.inference.search import Modes
from nlpmix_core.inference.starts import Starts
from nlpmix_core.inference.target import Target
from nlpmix_core.results.model import Model
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.stop import Stop

RANDOM_STARTS, FINALISTS = 4, 3
HOPELESS = 5.0  # in log evidence: once a model is this far behind, no larger one of its form is tried
PATIENCE = 3  # components past the best
DRIFT_PER_ENTRY, MOST_DOUBT = 0.02, 6.0  # how much log evidence a glance may miss: for each entry of θ, and in all
LARGE_ERROR = 1.0  # in log evidence
WORTH_A_ROUND = 0.02  # a model's probability, at the top of its error; below this a glance will do
AFFORDABLE_SECONDS = 0.3  # of estimated work, for first rounds up to the ladder's best model
FEW_ROWS, MOST_BY_EVIDENCE = 1500, 8  # rows, and clusters
MOST_COMPONENTS = 12
EXTRA_PRICE = 2.0  # in log probability
# By effort: the error allowed in a model's probability, and the estimated seconds that one model may take to reach it.
PRECISION = {"quick": (0.05, 0.03), "standard": (0.02, 0.12), "thorough": (0.007, 4.0)}
WITHIN_REACH = 8.0  # in BIC
WALKERS, BURN_IN, STEPS = 2, 20, 24


@dataclass(eq=False)
class Weighed:
    model: Model
    target: Target
    modes: np.ndarray  # (·, size), the highest first
    draws: np.ndarray  # (·, size)
    log_evidence: float
    se: float = 0.0
    joins: Joins = ()

    @property
    def score(self) -> float:
        """The log evidence, less the price of components past the paper's K."""
        return self.log_evidence - EXTRA_PRICE * max(self.model.k - Settings.max_k, 0)


def probabilities(weighed: list[Weighed]) -> np.ndarray:
    """As in the paper, each number of components is equally likely a priori, and its forms share that.

    Past the paper's K, each further component costs EXTRA_PRICE: the prior has to end somewhere.
    """
    forms = len({one.model.covariance for one in weighed if one.model.k > 1})
    return softmax([one.score - (np.log(forms) if one.model.k > 1 else 0) for one in weighed])


def affordable(ladder: Ladder) -> bool:
    """Whether the evidence is: with many clusters the prior's constant is dear, and with many rows the chains are."""
    best = ladder.best
    if best.clusters > MOST_BY_EVIDENCE and ladder.clusters_shown(best.mixture, best.owners) > MOST_BY_EVIDENCE:
        return False
    return ladder.family.n <= FEW_ROWS or best.model.k * _first_round_seconds(ladder, best.model) <= AFFORDABLE_SECONDS


def by_evidence(problem: Problem, ladder: Ladder, most: int, pool: Executor) -> list[Weighed]:
    starts = Starts(problem.families["normal"])
    single = _Chains(problem, Model("normal", 1, "equal"), ladder.stop, starts, [], None)
    lineages = pool.map(partial(_lineage, problem, ladder, starts, single, most), ladder.forms)
    every = [single, *(chains for lineage in lineages for chains in lineage)]
    while wanting := _wanting(every, *PRECISION[problem.settings.effort]):
        list(pool.map(_Chains.advance, wanting))
    return [chains.weighed for chains in every]


def _wanting(every: list["_Chains"], allowed_error: float, seconds: float) -> list["_Chains"]:
    """The models whose evidence or draws are too rough for their part in the answer."""
    shares = probabilities([chains.weighed for chains in every])
    wanting = []
    for chains, share in zip(every, shares, strict=True):
        se = chains.weighed.se
        if chains.rounds == 0:
            doubt = 2 * se + DRIFT_PER_ENTRY * chains.weighed.target.size * (chains.next_seconds <= seconds)
            wants = se > 0 and np.log(share + 1e-300) + min(doubt, MOST_DOUBT) > np.log(WORTH_A_ROUND)
        else:
            # A first round is too short to be sure of its own error, or to have seen every mode.
            rough = share * (1 - share) * se > allowed_error or (chains.rounds == 1 and share > 0.15)
            # An error this large can hide the best model behind a tiny share.
            unknown = se > LARGE_ERROR and np.log(share + 1e-300) + 2 * se > np.log(WORTH_A_ROUND)
            wants = (rough or unknown) and chains.next_seconds <= seconds
        if wants and not chains.failed:
            wanting.append(chains)
    return wanting


def within_reach(ladder: Ladder, pool: Executor) -> list[Rung]:
    """The rungs that BIC gives a say, with their clumps joined."""
    near = [rung for rung in ladder.rungs.values() if rung.bic >= ladder.best.bic - WITHIN_REACH]
    return list(pool.map(partial(with_clumps_joined, ladder), near))


def by_bic(problem: Problem, rungs: list[Rung], stop: Stop, pool: Executor) -> list[Weighed]:
    """Under the local prior, whose constant costs nothing for any number of components."""

    def sample(rung: Rung) -> Weighed:
        target = problem.target(rung.model, "local", "clusters", stop)
        mode = em.from_labels(target, rung.labels[target.family.order][None], 10)[0]
        walkers = np.repeat(mode, WALKERS, axis=0)
        walk(target, walkers, 1, BURN_IN)
        draws = walk(target, walkers, STEPS, 2).draws.reshape(-1, target.size)
        return Weighed(rung.model, target, mode, draws, rung.bic, joins=rung.joins)

    return list(pool.map(sample, rungs))


def _lineage(
    problem: Problem, ladder: Ladder, starts: Starts, single: "_Chains", most: int, form: Covariance
) -> list["_Chains"]:
    """Models of one form, growing until the evidence has clearly passed its peak."""
    lineage = [single]
    expected = ladder.best_of(form).clusters  # the evidence may dip on the way there
    for k in range(2, min(most, ladder.family.n, MOST_COMPONENTS) + 1):
        model = Model("normal", k, form)
        if _first_round_seconds(ladder, model) > AFFORDABLE_SECONDS and k > expected:
            break
        known = (ladder.rungs.get(replace(model, covariance=one)) for one in ladder.forms)
        try:
            lineage.append(
                _Chains(problem, model, ladder.stop, starts, [one.labels for one in known if one], lineage[-1])
            )
        except FloatingPointError:
            break
        best = max((one.weighed for one in lineage), key=lambda weighed: weighed.score)
        behind = best.score - lineage[-1].weighed.score
        if k >= expected and (behind > HOPELESS or k >= best.model.k + PATIENCE):
            break
    return lineage[1:]


def _first_round_seconds(ladder: Ladder, model: Model) -> float:
    return rounds.seconds_through(ladder.family, model.shape, 1)


class _Chains:
    """One model's modes, and its chains, which can be run on."""

    def __init__(
        self,
        problem: Problem,
        model: Model,
        stop: Stop,
        starts: Starts,
        hints: list[np.ndarray],
        smaller: "_Chains | None",
    ) -> None:
        target = problem.target(model, "mom", "clusters", stop)
        labels = [starts.scattered(model.k, RANDOM_STARTS if smaller else 1, target.rng)]
        labels += [hint[target.family.order][None] for hint in hints]
        labels += search.grow(starts, target, smaller.modes, splits=True) if smaller else []
        no_thetas = np.zeros((0, target.size))
        self.modes: Modes = search.find_modes(target, np.vstack(labels), no_thetas, FINALISTS, search.SHORT_RACE)
        if not len(self.modes.values):
            raise FloatingPointError("no start led to a mode")
        if smaller:
            self.modes = search.with_spare(target, self.modes, smaller.modes)
        exact = None if smaller else target.family.exact_log_evidence(target.prior)
        self.weighed = Weighed(model, target, self.modes.thetas, self.modes.thetas[:1], exact or 0.0)
        self._rounds = rounds.rounds(target, self.modes.starts)
        self.rounds = 0  # that have been run
        self.failed = False
        if exact is None:
            self._take(rounds.glance(target, self.modes.weighty_starts))

    @property
    def next_seconds(self) -> float:
        target = self.weighed.target
        return rounds.round_steps(self.rounds) * rounds.step_seconds(target.family, target.shape)

    def advance(self) -> None:
        self.rounds += 1
        try:
            self._take(next(self._rounds)[0])
        except FloatingPointError:
            self.failed = True  # what it had found stands

    def _take(self, latest: Walk) -> None:
        self.weighed.log_evidence, self.weighed.se, _ = bridge.solve(latest.posterior_ratios, latest.proposal_ratios)
        self.weighed.draws = latest.draws.reshape(-1, self.weighed.target.size)
