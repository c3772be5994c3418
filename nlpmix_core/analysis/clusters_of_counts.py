"""The clusters of counts: the Binomial components, unless one population with a varying rate does as well."""

from dataclasses import replace

import numpy as np
from scipy.special import bdtrc, softmax

from nlpmix_core.analysis.assignment import UsableRows
from nlpmix_core.analysis.rows import FittedRows
from nlpmix_core.clusters import varying_rate
from nlpmix_core.clusters.answer import Clusters, by_count
from nlpmix_core.clusters.labeller import Labeller
from nlpmix_core.comparison.problem import Problem
from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.families.registry import FAMILIES, memberships
from nlpmix_core.inference import criteria, search
from nlpmix_core.inference.starts import Starts
from nlpmix_core.results.model import Model
from nlpmix_core.results.result import Result
from nlpmix_core.runtime.context import Context, Progress
from nlpmix_core.runtime.stop import Stop

FAR_TAIL = 0.002
RANDOM_STARTS, FINALISTS, PATIENCE = 6, 2, 2
RIVAL_DOUBT = "one population whose rate varies from row to row explains these counts as well"


def with_clusters_of_counts(fitted: FittedRows, rows: UsableRows, compared: Result, context: Context) -> Result:
    context.tell(Progress("Trying one population whose rate varies", 0.95))
    problem, settings = Problem(fitted.sample, compared.settings), compared.settings
    probabilities, mixture = compared.by_k["prob_mom"].to_numpy(), compared.best.mixture()
    best_bic = max((fit.criteria.get("bic", -np.inf) for fit in compared.fits if fit.model.k > 1), default=-np.inf)
    rival = varying_rate.rival_bic(fitted.sample) + varying_rate.AS_WELL if compared.k > 1 else -np.inf
    largest, limited_by_data = problem.k_limit
    wants_more = compared.k == largest and not limited_by_data
    grown = False
    if wants_more and not settings.capped:
        bics, larger = _by_bic(problem, settings.most_components, context.stop)
        if grown := bool(bics.max() > max(rival, best_bic) and larger.k > largest):
            probabilities, mixture, best_bic = softmax(bics), larger, bics.max()
    labeller = Labeller.by_component(mixture)
    doubts = [RIVAL_DOUBT] if rival >= best_bic and compared.k > 1 else []
    doubts += [] if compared.complete else ["some models could not be fitted"]
    doubts += fitted.doubts if mixture.k > 1 else ()
    approximate = grown or "more_effort" in compared.suggestions
    sizes = tuple(rows.sizes(labeller)[:-1].tolist())
    clusters = Clusters(
        by_count(probabilities), sizes, 0, labeller, settings.most_components, approximate, grown, doubts=tuple(doubts)
    )
    warnings = problem.family(compared.best.model).warnings(compared.best.model.shape)
    if RIVAL_DOUBT in doubts:
        warnings.append(
            f"Counts alone cannot tell {mixture.k} clusters from a rate that varies smoothly (a Beta-Binomial). "
            "Without other evidence, treat them as slices of that variation."
        )
    if _overdispersed(mixture, fitted.sample):
        warnings.append(
            "The counts vary more within clusters than Binomial counts can, so extra clusters may only be soaking up "
            "that variation."
        )
    raise_k = wants_more and settings.capped
    if raise_k:
        warnings.append(f"The most components allowed, {largest}, came out best, so there may be more. Raise K.")
    return replace(
        compared,
        clusters=clusters,
        warnings=(*warnings, *compared.warnings),
        # With counts the components are the clusters, so a doubt about one is a doubt about the other.
        component_warnings=compared.component_warnings if compared.k == largest else (),
        suggestions=(*compared.suggestions, *["raise_k"] * raise_k),
    )


def _by_bic(problem: Problem, most: int, stop: Stop) -> tuple[np.ndarray, Mixture]:
    """BIC for k = 1, 2, … while more components pay, and the best fit. The prior's constants are too dear for this."""
    name = problem.settings.families[0]
    family = problem.families[name]
    starts, bics, mixtures, smaller = Starts(family), [], [], None
    for k in range(1, min(most, family.n, family.largest_k[0] if family.largest_k else most) + 1):
        target = problem.target(Model(name, k, None), "local", "clusters", stop)
        labels = [starts.scattered(k, RANDOM_STARTS, target.rng)]
        labels += search.grow(starts, target, smaller, splits=True) if smaller else []
        smaller = search.find_modes(target, np.vstack(labels), np.zeros((0, target.size)), FINALISTS)
        mixtures.append(family.mixture(target.shape, smaller.thetas[0]).ascending())
        log_likelihood = float(memberships(mixtures[-1], problem.sample)[1].sum())
        bics.append(criteria.bic(log_likelihood, family.parameter_count(target.shape), family.n))
        if k > np.argmax(bics) + PATIENCE:
            break
    return np.array(bics), mixtures[int(np.argmax(bics))]


def _overdispersed(mixture: Mixture, sample: Sample) -> bool:
    """Whether clearly more rows lie in every component's far tail than chance allows."""
    sample = sample.take(slice(None, None, -(-sample.values.size // 200_000)))
    far = int((FAMILIES[mixture.family].tail_probabilities(mixture, sample) < FAR_TAIL).sum())
    n = len(sample.values)
    return far >= max(3, 2.5 * FAR_TAIL * n) and bool(bdtrc(far - 1, n, FAR_TAIL) < 1e-3)
