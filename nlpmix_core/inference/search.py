"""Finding a model's modes: for maximum likelihood, and under each prior.

Starts race. All climb a little by EM, the better ones further, and the best to the top.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nlpmix_core.families.protocol import Family, Shape
from nlpmix_core.families.registry import memberships
from nlpmix_core.inference import em
from nlpmix_core.inference.starts import Starts
from nlpmix_core.inference.target import Target

WIDE_COMPONENT = 20  # parameters
WEIGHTY = 5.0  # a mode further below the best than this adds next to nothing to the evidence
SAME_MODE = 0.02  # objectives closer than this belong to one mode


class Race(NamedTuple):
    """Each number is the most iterations of EM."""

    opening: int  # for every start
    heats: tuple[tuple[float, int], ...]  # each for so many times the number of finalists
    final: int
    polish: int  # for the winner
    tolerance: float  # at which the polish ends


FULL_RACE = Race(opening=8, heats=((2, 20),), final=100, polish=500, tolerance=1e-4)
SHORT_RACE = Race(opening=4, heats=((3, 8), (1.5, 16)), final=50, polish=300, tolerance=3e-3)
SPRINT = Race(opening=4, heats=((1.5, 6),), final=10, polish=60, tolerance=3e-2)  # from starts that are nearly there


@dataclass(frozen=True)
class Modes:
    """Distinct local maxima, highest first. There are none if every maximum-likelihood fit collapsed."""

    shape: Shape
    thetas: np.ndarray
    values: np.ndarray
    spare: np.ndarray | None = None  # a θ with an empty component, where that may hold the posterior's mass
    spare_only: bool = False  # it surely does, and a chain would take hundreds of sweeps to drift there

    @property
    def starts(self) -> np.ndarray:
        """For chains."""
        if self.spare is None:
            return self.thetas
        return self.spare if self.spare_only else np.vstack([self.thetas[:1], self.spare, self.thetas[1:3]])

    @property
    def weighty_starts(self) -> np.ndarray:
        """For chains so short that they would never leave a mode of no weight."""
        near = self.values >= self.values[0] - WEIGHTY
        return replace(self, thetas=self.thetas[near], values=self.values[near]).starts


def partition(family: Family, modes: Modes) -> tuple[np.ndarray, np.ndarray]:
    """The stored rows' likeliest components under the best mode, and their log densities."""
    mixture = family.mixture(modes.shape, modes.thetas[0])
    probabilities, log_densities = memberships(mixture, family.sample.take(family.order))
    return probabilities.argmax(axis=1), log_densities


def grow(starts: Starts, target: Target, smaller: Modes, splits: bool) -> list[np.ndarray]:
    """Starts that add a component to the best fit with one fewer."""
    if not len(smaller.values):
        return []
    labels, log_densities = partition(target.family, smaller)
    new = target.shape.k - 1
    grown = starts.islands(labels, log_densities, new, target.rng) + (starts.splits(labels, new) if splits else [])
    return [np.array(grown, np.int8)]


def find_modes(target: Target, labels: np.ndarray, thetas: np.ndarray, finalists: int, race: Race = FULL_RACE) -> Modes:
    """The starts are `labels` (·, stored rows) and `thetas` (·, size)."""
    runners, values = em.from_labels(target, labels, race.opening)
    if len(thetas):
        more, more_values = em.climb(target, thetas, race.opening)
        runners, values = np.vstack([runners, more]), np.concatenate([values, more_values])
    runners, values = _distinct(runners, values)
    for multiple, iterations in race.heats:
        runners, values = _distinct(*em.climb(target, runners[: round(multiple * finalists)], iterations, 1e-2))
    best, best_values = _distinct(*em.climb(target, runners[:finalists], race.final, 1e-2))
    if not len(best):  # the leaders were on their way to collapse
        best, best_values = _distinct(*em.climb(target, runners[finalists:], race.final, 1e-2))
    while len(best):
        best[:1], best_values[:1] = em.climb(target, best[:1], race.polish, race.tolerance)
        if np.isfinite(best_values[0]):
            break
        best, best_values = best[1:], best_values[1:]
    return Modes(target.shape, best, best_values)


def with_spare(target: Target, modes: Modes, smaller: Modes) -> Modes:
    """An empty component is free to roam, so with many parameters it outweighs a higher but narrower mode."""
    if target.width < WIDE_COMPONENT or not len(smaller.values) or not len(modes.values):
        return modes
    labels = partition(target.family, replace(smaller, thetas=smaller.starts))[0]
    thetas, values = em.from_labels(target, labels[None], 2)
    spare_mass = values[0] + target.log_volume(thetas[0])
    lead = spare_mass - modes.values[0] - target.log_volume(modes.thetas[0])
    if not lead > -target.width:
        return modes
    return replace(modes, spare=thetas, spare_only=bool(lead > max(target.width / 4, 15)))


def _distinct(thetas: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(-values, kind="stable")[: np.isfinite(values).sum()]
    order = order[np.diff(values[order], prepend=np.inf) < -SAME_MODE]
    return thetas[order], values[order]
