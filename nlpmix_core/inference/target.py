"""One model under one prior: the thing that EM climbs and chains sample.

    log posterior = log likelihood + log prior of the components + (q − 1) Σ log η_j + constants

Every constant is included, so its integral over θ is the evidence.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from nlpmix_core.compiled.jit import helper
from nlpmix_core.families.protocol import Family, Shape, ThetaBlocks, log_prior, scan
from nlpmix_core.priors.annealing import interruptible
from nlpmix_core.priors.prior import Prior
from nlpmix_core.runtime.stop import Stop


@dataclass(frozen=True, eq=False)
class Target:
    """It owns buffers and a generator, so one thread uses it at a time."""

    family: Family
    shape: Shape
    prior: Prior
    rng: np.random.Generator
    stop: Stop = field(default_factory=Stop)

    @cached_property
    def model(self) -> Any:
        with interruptible(self.stop.check):
            return self.family.model(self.shape, self.prior)

    @cached_property
    def size(self) -> int:
        return self.family.size(self.shape)

    @property
    def width(self) -> int:
        return self.model.theta_blocks.width

    def log_volume(self, theta: np.ndarray) -> float:
        """Roughly how far the rows shrink the room around θ, the prior being worth p + 4 rows to a component."""
        rows = self.family.n * np.exp(theta[: self.shape.k * self.width : self.width])
        return -self.width / 2 * float(np.log1p(rows / (self.family.p + 4)).sum())


@helper
def log_posterior(model: Any, theta: np.ndarray, mode: int, unconstrained: bool, rng: np.random.Generator) -> float:
    """Log likelihood plus log prior. Unconstrained, the weights' density is that of their log ratios."""
    theta_blocks = model.theta_blocks
    value = scan(model, theta, mode, rng)
    if not theta_blocks.flat:
        value += theta_blocks.log_constant + log_prior(model, theta, unconstrained)
        for j in range(theta_blocks.k):
            value += (theta_blocks.q if unconstrained else theta_blocks.q - 1) * theta[j * theta_blocks.width]
    return value if abs(value) < math.inf else -math.inf


@helper
def normalise_weights(theta_blocks: ThetaBlocks, theta: np.ndarray) -> None:
    top = theta[0]
    for j in range(1, theta_blocks.k):
        top = max(top, theta[j * theta_blocks.width])
    total = 0.0
    for j in range(theta_blocks.k):
        total += math.exp(theta[j * theta_blocks.width] - top)
    for j in range(theta_blocks.k):
        theta[j * theta_blocks.width] -= top + math.log(total)
