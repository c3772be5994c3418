"""Finding a model's modes: for maximum likelihood, and under each prior."""

from dataclasses import dataclass, replace

import numpy as np

from nlpmix_core.families.protocol import Family, Shape
from nlpmix_core.families.registry import memberships
from nlpmix_core.inference import em
from nlpmix_core.inference.starts import Starts
from nlpmix_core.inference.target import Target

WIDE_COMPONENT = 20  # parameters
SAME_MODE = 0.02  # objectives closer than this belong to one mode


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


def find_modes(target: Target, labels: np.ndarray, thetas: np.ndarray, finalists: int) -> Modes:
    """A race: all starts climb a little, the better ones further, and the best to the top."""
    begun, values = em.from_labels(target, labels, 8)
    if len(thetas):
        more, more_values = em.climb(target, thetas, 8)
        begun, values = np.vstack([begun, more]), np.concatenate([values, more_values])
    begun, values = _distinct(begun, values)
    begun, values = _distinct(*em.climb(target, begun[: 2 * finalists], 20, 1e-2))
    best, best_values = _distinct(*em.climb(target, begun[:finalists], 100, 1e-2))
    if not len(best):  # the leaders were on their way to collapse
        best, best_values = _distinct(*em.climb(target, begun[finalists:], 100, 1e-2))
    while len(best):
        best[:1], best_values[:1] = em.climb(target, best[:1], 500, 1e-4)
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
    lead = values[0] + target.log_volume(thetas[0]) - modes.values[0] - target.log_volume(modes.thetas[0])
    if not lead > -target.width:
        return modes
    return replace(modes, spare=thetas, spare_only=bool(lead > max(target.width / 4, 15)))


def _distinct(thetas: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(-values, kind="stable")[: np.isfinite(values).sum()]
    order = order[np.diff(values[order], prepend=np.inf) < -SAME_MODE]
    return thetas[order], values[order]
