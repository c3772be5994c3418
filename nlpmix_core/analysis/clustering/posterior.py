"""The posterior over the number of clusters, and the mixture that labels the rows.

The paper's prior expects components about as wide as the columns. That smooths away chance clumps, which is wanted,
but it also blurs clusters that are thin beside their columns, and cuts up a wide cluster beside narrow ones. The
ladder's fits have no scale of their own. So where one of them clearly disagrees with the prior's answer, and the rows
bear it out, the prior takes its scale from that fit and the count is made again. A fit that finds more clusters
but wins only narrowly is a reason for doubt, unless the prior's answer is itself less likely than not.
"""

from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from nlpmix_core.analysis.clustering import weighing
from nlpmix_core.analysis.clustering.ladder import Ladder, Rung
from nlpmix_core.analysis.clustering.peak_count import PeakCount, count_clusters
from nlpmix_core.analysis.clustering.sketch import MOST_LEFT_OUT
from nlpmix_core.clusters import peaks
from nlpmix_core.clusters.stragglers import only
from nlpmix_core.comparison.problem import Problem
from nlpmix_core.errors import InputError
from nlpmix_core.families.mixture import Mixture
from nlpmix_core.families.registry import memberships
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.context import Context

MARGIN = 10.0  # in BIC or ICL
ROWS_PER_PARAMETER = 2  # with fewer, components that each have their own covariance can part any rows
POLISHING_STEPS = 60


@dataclass(frozen=True, eq=False)
class Posterior:
    problem: Problem
    peak_count: PeakCount
    best_by_bic: Rung | None = None  # where BIC did the weighing
    dissent: str | None = None  # the doubt that is left by a fit that disagrees, and was not followed
    chosen: int | None = None  # by the user, in place of the likeliest count

    @property
    def count(self) -> int:
        return self.chosen or int(self.peak_count.probabilities.argmax()) + 1

    @property
    def mixture(self) -> Mixture:
        """A mode or a draw with that many clusters, in the ladder's units."""
        return self.problem.in_user_units(self.peak_count.examples[self.count][0])

    @property
    def owners(self) -> np.ndarray:
        """Each of that mixture's components' cluster."""
        return self.peak_count.examples[self.count][1]

    def showing(self, count: int | None) -> "Posterior":
        if count is not None and count not in self.peak_count.examples:
            raise InputError(
                f"No fit that the data support has that many clusters ({count}). Choose "
                f"{' or '.join(map(str, self.peak_count.examples))}, or leave the number out."
            )
        return self if count in (None, self.count) else replace(self, chosen=count, dissent=None)


def posterior_of(ladder: Ladder, settings: Settings, n: int, context: Context) -> Posterior:
    """`n` includes the stragglers. The components are always Normal: each t would keep a sharp peak of its own."""
    settings = replace(settings, family="normal", estimator="bridge", preset=None)
    with context.pool() as pool:
        if not weighing.affordable(ladder):
            problem = Problem(ladder.sample, replace(settings, standardize=True), ladder.within(ladder.best))
            rungs = weighing.within_reach(ladder, pool)
            counted = count_clusters(weighing.by_bic(problem, rungs, ladder.stop, pool), peaks.fewest_rows(n), pool)
            return Posterior(problem, counted, max(rungs, key=lambda rung: rung.bic))
        first = _by_evidence(Problem(ladder.sample, settings), ladder, n, pool)
        rival = _rival(ladder, first)
        if rival is None:
            rival = _borne_out(ladder, at_least=max(first.count, 2))
            if rival is None:
                return first
            if first.peak_count.probabilities.max() > 0.5:
                return _doubted(first, rival, f"a fit with {rival.clusters} clusters is as good, and has clear valleys")
        if not (settings.rescale and settings.standardize):
            unheard = f"a fit free of the prior's scale finds {rival.clusters}, but rescaling is turned off"
            return _doubted(first, rival, unheard)
        return _by_evidence(Problem(ladder.sample, settings, ladder.within(rival)), ladder, n, pool)


def _doubted(first: Posterior, rival: Rung, reason: str) -> Posterior:
    return first if rival.clusters == first.count else replace(first, dissent=reason)


def labelling_mixture(ladder: Ladder, posterior: Posterior) -> tuple[Mixture, np.ndarray]:
    """A mixture with the posterior's number of clusters, and each of its components' cluster.

    The prior widens every component, which moves the borders between them. So the posterior's own mixture is refitted
    with almost no prior, and the best fit that still has that many clusters is taken, if there is one. A fit with more
    parameters than rows needs the prior, and is passed over. So is one that shatters a cluster into stragglers.
    """
    mixture, owners = _without_stragglers(posterior.mixture, posterior.owners)
    if posterior.best_by_bic:
        fits = [posterior.best_by_bic]
    else:
        components = memberships(mixture, ladder.sample)[0].argmax(axis=1)
        fits = ladder.from_labels_in_each_form(components, POLISHING_STEPS)
        fits += ladder.from_labels_in_each_form(owners[components], POLISHING_STEPS)
        fits += ladder.rungs.values()
        fits = [rung for rung in fits if ladder.family.parameter_count(rung.model.shape) < ladder.family.n]
        uncounted = posterior.mixture.weights[posterior.owners == peaks.STRAGGLERS].sum()
        fits = [rung for rung in fits if rung.uncounted_share <= uncounted + MOST_LEFT_OUT]
    best = max((rung for rung in fits if rung.clusters == posterior.count), key=lambda rung: rung.bic, default=None)
    return _without_stragglers(best.mixture, best.owners) if best else (mixture, owners)


def _without_stragglers(mixture: Mixture, owners: np.ndarray) -> tuple[Mixture, np.ndarray]:
    """The rows of a peak too small to count join a cluster, unless they lie far from them all."""
    kept = np.flatnonzero(owners != peaks.STRAGGLERS)
    return only(mixture, kept), owners[kept]


def _by_evidence(problem: Problem, ladder: Ladder, n: int, pool: Executor) -> Posterior:
    weighed = weighing.by_evidence(problem, ladder, problem.settings.most_components, pool)
    return Posterior(problem, count_clusters(weighed, peaks.fewest_rows(n), pool))


def _rival(ladder: Ladder, first: Posterior) -> Rung | None:
    """A fit with another number of clusters that clearly beats every fit with this one, and that the rows bear out.

    More clusters must win by ICL and fewer by BIC, each being the harder test. Equal covariances are the likelier to
    cut a cluster up, so they come second, and never speak for fewer.
    """
    rungs = _with_a_say(ladder)
    agreeing = [rung for rung in rungs if rung.clusters == first.count]
    for form in reversed(ladder.forms):
        own = [rung for rung in rungs if rung.model.covariance == form or rung.model.k == 1]
        best = max(own, key=lambda rung: rung.bic if form == "unequal" else rung.icl)
        if _too_free(ladder, best):
            continue
        if best.clusters > first.count:
            wins = all(best.icl > other.icl + MARGIN for other in agreeing)
            if wins and ladder.clusters_shown(best.mixture, best.owners) > first.count:
                return best
        elif best.model.covariance == "unequal" and all(best.bic > other.bic + MARGIN for other in agreeing):
            shown = ladder.clusters_shown(best.mixture, best.owners)
            if shown == best.clusters >= ladder.clusters_shown(first.mixture, first.owners):
                return best
    return None


def _borne_out(ladder: Ladder, at_least: int) -> Rung | None:
    """The best fit by ICL, if it has that many clusters and the rows show a valley between every two."""
    best = max(_with_a_say(ladder), key=lambda rung: rung.icl)
    if best.clusters < at_least or _too_free(ladder, best):
        return None
    return best if ladder.clusters_shown(best.mixture, best.owners) == best.clusters else None


def _with_a_say(ladder: Ladder) -> list[Rung]:
    """A fit that shatters a cluster into peaks too small to count has none."""
    return [rung for rung in ladder.rungs.values() if rung.uncounted_share <= MOST_LEFT_OUT]


def _too_free(ladder: Ladder, rung: Rung) -> bool:
    parameters = ladder.family.parameter_count(rung.model.shape)
    return rung.model.covariance == "unequal" and ladder.family.n < ROWS_PER_PARAMETER * parameters
