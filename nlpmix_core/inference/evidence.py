"""An estimate of log p(y | model), with what is needed to judge it."""

from dataclasses import dataclass, field
from math import nan

import numpy as np


@dataclass(frozen=True, eq=False)
class Evidence:
    log: float
    se: float
    warnings: tuple[str, ...] = ()
    draws: int = 0  # none when the value is exact
    effective_draws: float = nan  # of the log posterior
    overlap: float = nan  # between the posterior and the bridge's proposal, from 0 to 1
    dof: float | None = None  # the posterior median of learned degrees of freedom
    trace: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))  # the log posterior, (chains, points)
