"""One model's modes under maximum likelihood and both priors, each search seeding the next."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from nlpmix_core.analysis.fitting.effort import EFFORTS
from nlpmix_core.analysis.fitting.problem import Model, Problem
from nlpmix_core.families.registry import memberships
from nlpmix_core.inference import search
from nlpmix_core.inference.search import Modes
from nlpmix_core.inference.starts import Starts
from nlpmix_core.runtime.stop import Stop

FULL_SEARCH_COST = 60.0  # microseconds a sweep; dearer models get fewer starts


@dataclass(frozen=True)
class Found:
    modes: dict[str, Modes]  # for "ml", "mom" and "local"
    log_likelihood: float | None  # at its maximum, in double precision
    log_certainty: float | None  # Σ z log z there


def parents(problem: Problem, model: Model) -> list[Model]:
    """The models whose modes seed this one's: one group fewer, then the same k with equal covariances."""
    if model.k == 1:
        return []
    equal = Model(model.family, model.k, "equal")
    return [model.with_k(model.k - 1), *([equal] if equal != model and equal in problem.models else [])]


def find(problem: Problem, starts: Starts, model: Model, seeds: list[Found | None], stop: Stop) -> Found:
    """`seeds` follows `parents`, with None for a parent that failed."""
    family, effort = problem.family(model), EFFORTS[problem.settings.effort]
    thrift = max(min(1.0, FULL_SEARCH_COST / family.sweep_cost(model.shape)) ** 0.5, 0.35)
    count, finalists = round(effort.starts * thrift) if model.k > 1 else 1, max(round(effort.finalists * thrift), 2)
    modes: dict[str, Modes] = {}
    thetas = np.zeros((0, family.size(model.shape)))
    for name, share in (("ml", 1), ("mom", 2), ("local", 8)):
        target = problem.target(model, name, "search", stop)
        labels = [starts.scattered(model.k, max(count // share, 1), target.rng)]
        if seeds and seeds[0]:
            labels += search.grow(starts, target, seeds[0].modes[name], splits=name != "local")
        if len(seeds) > 1 and seeds[1] and len(seeds[1].modes[name].values):
            labels.append(search.partition(family, seeds[1].modes[name])[0][None])
        modes[name] = search.find_modes(target, np.vstack(labels), thetas, finalists)
        if name == "ml":
            whole = np.array([not family.mixture(model.shape, theta).singular for theta in modes[name].thetas], bool)
            modes[name] = Modes(model.shape, modes[name].thetas[whole], modes[name].values[whole])
        thetas = modes[name].thetas
        if name != "ml" and seeds and seeds[0]:
            modes[name] = search.with_spare(target, modes[name], seeds[0].modes[name])
    if not len(modes["ml"].values):
        return Found(modes, None, None)
    probabilities, log_densities = memberships(family.mixture(model.shape, modes["ml"].thetas[0]), family.sample)
    return Found(modes, float(log_densities.sum()), float(xlogy(probabilities, probabilities).sum()))
