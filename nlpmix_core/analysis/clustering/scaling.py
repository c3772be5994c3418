"""Learning each column's scale together with the mixture.

Each fit says which scales would suit its memberships best. The most promising are tried, by refitting the same models
on them, and those fits say in turn. Several are followed at once, because a skewed cluster that two components fit
well on one scale may be a single component on another.
"""

from typing import NamedTuple

import numpy as np

from nlpmix_core.analysis.clustering.ladder import Ladder, Rung
from nlpmix_core.clusters.powers import Power
from nlpmix_core.clusters.scale import Scales, ScaleSearch, log_jacobian, on_scales, price

CLEARLY_BETTER = 12.0  # in BIC, after the scales' prices
ROUNDS, TRIED_IN_A_ROUND = 2, 3
MODELS_REFITTED, ITERATIONS = 3, 30
WITHIN_REACH = 25.0  # in BIC: an offer further behind the best fit so far is not tried


class Trial(NamedTuple):
    score: float  # the BIC in the user's units, less the scales' prices
    scales: Scales
    rung: Rung


def better_scales(plain: Ladder, options: list[list[Power]]) -> Scales | None:
    """Scales on which the ladder's rows are fitted clearly better than as they are, if there are any."""
    if not any(options):
        return None
    values = plain.sample.values
    search = ScaleSearch(np.where(np.isnan(values), np.nanmedian(values, axis=0), values), options)
    unscaled: Scales = (None,) * len(options)
    latest = [Trial(rung.bic, unscaled, rung) for rung in plain.rungs.values()]
    best, tried = max(latest, key=_score), {unscaled}
    for _ in range(ROUNDS):
        offers = sorted((_offer(search, trial) for trial in latest), key=_score, reverse=True)
        promising = [offer for offer in offers if offer.scales not in tried and offer.score > best.score - WITHIN_REACH]
        latest = []
        for scales in list(dict.fromkeys(offer.scales for offer in promising))[:TRIED_IN_A_ROUND]:
            tried.add(scales)
            own_first = sorted(offers, key=lambda offer: offer.scales != scales)
            latest += _refit(plain, scales, [offer.rung for offer in own_first])
        best = max([best, *latest], key=_score)
    return best.scales if best.score > plain.best.bic + CLEARLY_BETTER else None


def _score(trial: Trial) -> float:
    return trial.score


def _offer(search: ScaleSearch, trial: Trial) -> Trial:
    """The scales that this fit asks for, and what it would score on them before any refitting."""
    scales, gain = search.best(trial.rung.memberships, trial.rung.model.covariance == "equal", trial.scales)
    return Trial(trial.score + gain, scales, trial.rung)


def _refit(plain: Ladder, scales: Scales, rungs: list[Rung]) -> list[Trial]:
    """From the labels of the first few rungs that differ in k, in each form."""
    ladder = Ladder(on_scales(plain.sample, scales), plain.settings, plain.stop)
    first_of_each_k = {rung.model.k: rung for rung in reversed(rungs)}
    for k in list(dict.fromkeys(rung.model.k for rung in rungs))[:MODELS_REFITTED]:
        for fit in ladder.from_labels_in_each_form(first_of_each_k[k].labels, ITERATIONS):
            ladder.keep(fit)
    offset = log_jacobian(plain.sample, scales) - sum(map(price, scales))
    floor = ladder.best.bic - WITHIN_REACH if ladder.rungs else 0
    return [Trial(rung.bic + offset, scales, rung) for rung in ladder.rungs.values() if rung.bic > floor]
