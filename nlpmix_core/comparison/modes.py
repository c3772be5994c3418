"""One model's modes under maximum likelihood and both priors, each search seeding the next."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from nlpmix_core.comparison.effort import EFFORTS
from nlpmix_core.comparison.problem import Problem
from nlpmix_core.families.registry import memberships
from nlpmix_core.inference import search
from nlpmix_core.inference.search import Modes
from nlpmix_core.inference.starts import Starts
from nlpmix_core.inference.target import Target
from nlpmix_core.results.model import Model
from nlpmix_core.runtime.stop import Stop

FULL_SEARCH_COST = 60.0  # microseconds a sweep; dearer models get fewer starts
LEAST_THRIFT = 0.35
HURRY_COST = 35.0  # microseconds a sweep; dearer models of many rows get a shorter race for maximum likelihood too
HURRIED_FINALISTS = 3
NO_MASS = 7.0  # behind the best mode in rough log mass, besides an allowance for the roughness
MANY_ROWS = 2000  # from here the priors move the modes little, so their searches mostly follow maximum likelihood's


class _Search(NamedTuple):
    """Where the starts for one objective come from, besides the modes of the objective before it."""

    scattered: float  # the share of the effort's k-means++ starts
    islands: bool
    splits: bool
    from_equal: bool  # the best partition with equal covariances
    race: search.Race


FULL = {
    "ml": _Search(1, islands=True, splits=True, from_equal=True, race=search.FULL_RACE),
    "mom": _Search(1 / 2, islands=True, splits=True, from_equal=True, race=search.FULL_RACE),
    "local": _Search(1 / 8, islands=True, splits=False, from_equal=True, race=search.FULL_RACE),
}
HURRIED = {
    "ml": _Search(1 / 2, islands=True, splits=True, from_equal=True, race=search.SHORT_RACE),
    "mom": _Search(1 / 16, islands=True, splits=False, from_equal=False, race=search.SPRINT),
    "local": _Search(0, islands=False, splits=False, from_equal=False, race=search.SPRINT),
}


@dataclass(frozen=True)
class ModelModes:
    modes: dict[str, Modes]  # for "ml", "mom" and "local"
    log_likelihood: float | None  # at its maximum, in double precision
    log_certainty: float | None  # Σ z log z there


def parents(problem: Problem, model: Model) -> list[Model]:
    """The models whose modes seed this one's: one component fewer, then the same k with equal covariances."""
    if model.k == 1:
        return []
    equal = Model(model.family, model.k, "equal")
    return [model.with_k(model.k - 1), *([equal] if equal != model and equal in problem.models else [])]


def find(problem: Problem, starts: Starts, model: Model, seeds: list[ModelModes | None], stop: Stop) -> ModelModes:
    """`seeds` follows `parents`, with None for a parent that failed."""
    family, effort = problem.family(model), EFFORTS[problem.settings.effort]
    large = effort.hurries and len(family.order) >= MANY_ROWS
    dear = family.sweep_cost(model.shape) > HURRY_COST
    thrift = max(min(1.0, FULL_SEARCH_COST / family.sweep_cost(model.shape)) ** 0.5, LEAST_THRIFT)
    modes: dict[str, Modes] = {}
    thetas = np.zeros((0, family.size(model.shape)))
    for name in FULL:
        hurried = large and (dear if name == "ml" else len(thetas) > 0)
        plan = HURRIED[name] if hurried else FULL[name]
        finalists = HURRIED_FINALISTS if hurried else max(round(effort.finalists * thrift), 2)
        target = problem.target(model, name, "search", stop)
        smaller, equal = [seed.modes[name] if seed else None for seed in [*seeds, None, None][:2]]
        count = math.ceil(effort.starts * thrift * plan.scattered) if model.k > 1 else 1
        labels = _labels(starts, target, plan, count, smaller, equal)
        found = search.find_modes(target, labels, thetas, finalists, plan.race)
        if name == "ml":
            found = _uncollapsed(target, found)
        thetas = found.thetas
        if name != "ml" and large:
            found = _with_mass(target, found)
        if name != "ml" and smaller:
            found = search.with_spare(target, found, smaller)
        modes[name] = found
    if not len(modes["ml"].values):
        return ModelModes(modes, None, None)
    probabilities, log_densities = memberships(family.mixture(model.shape, modes["ml"].thetas[0]), family.sample)
    return ModelModes(modes, float(log_densities.sum()), float(xlogy(probabilities, probabilities).sum()))


def _labels(
    starts: Starts, target: Target, plan: _Search, count: int, smaller: Modes | None, equal: Modes | None
) -> np.ndarray:
    """(starts, stored rows)."""
    labels = [np.zeros((0, len(target.family.order)), np.int8)]
    if count:
        labels.append(starts.scattered(target.shape.k, count, target.rng))
    if plan.islands and smaller:
        labels += search.grow(starts, target, smaller, plan.splits)
    if plan.from_equal and equal and len(equal.values):
        labels.append(search.partition(target.family, equal)[0][None])
    return np.vstack(labels)


def _uncollapsed(target: Target, modes: Modes) -> Modes:
    whole = np.array([not target.family.mixture(modes.shape, theta).singular for theta in modes.thetas], bool)
    return Modes(modes.shape, modes.thetas[whole], modes.values[whole])


def _with_mass(target: Target, modes: Modes) -> Modes:
    """On many rows a chain never leaves its mode, so one of no weight would only spoil the proposal."""
    masses = modes.values + [target.log_volume(theta) for theta in modes.thetas]
    kept = masses >= masses.max(initial=-math.inf) - NO_MASS - target.width / 4
    kept[:1] = True  # the highest is the one reported
    return Modes(modes.shape, modes.thetas[kept], modes.values[kept])
