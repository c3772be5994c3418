"""One prior on a mixture's parameters, for any family."""

from dataclasses import dataclass
from typing import Literal

Penalty = Literal["mom", "emom", "hellinger"]
# "flat" is no prior at all: its mode is the maximum-likelihood fit.
PriorKind = Literal["flat", "local", "mom", "emom", "hellinger"]

DOF_SHAPE, DOF_RATE = 2.0, 0.1  # Gamma prior on learned degrees of freedom, cut off below 1


@dataclass(frozen=True)
class Prior:
    kind: PriorKind
    g: float = 1.0
    q: float = 1.0  # Dirichlet parameter of the weights
    spread: float = 1.0
    # With learned degrees of freedom υ the dispersion in force is max(g υ / (υ + p + 1), g_floor).
    g_floor: float = 0.0

    @property
    def repels(self) -> bool:
        return self.kind not in ("flat", "local")


FLAT = Prior("flat")


def wishart_dof(p: int) -> int:
    return p + 4
