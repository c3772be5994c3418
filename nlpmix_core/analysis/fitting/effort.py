"""How hard to search and how long to sample."""

from dataclasses import dataclass
from math import inf


@dataclass(frozen=True)
class Effort:
    starts: int  # k-means++ starts for each model, besides those grown from the model before
    finalists: int
    tiers: tuple[tuple[float, float], ...]  # (within this log distance of the best model, this standard error)
    seconds: float  # of estimated work, past which one evidence stops short of its target
    rounds: int  # that one evidence may take whatever they cost

    def target_se(self, gap: float) -> float:
        return next((se for reach, se in self.tiers if gap <= reach), inf)


EFFORTS = {
    "quick": Effort(12, 4, ((3, 0.1), (7, 0.3)), 0.4, 1),
    "standard": Effort(32, 8, ((3.5, 0.035), (10, 0.07), (25, 0.3)), 3.0, 2),
    "thorough": Effort(128, 16, ((4, 0.012), (12, 0.03), (40, 0.1)), 30.0, 4),
}
