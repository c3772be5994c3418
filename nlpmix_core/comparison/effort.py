"""How hard to search and how long to sample. Seconds are of estimated work, never of the clock."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

MOST_DOUBT_NEAR_THE_BEST = 3.0  # in log evidence: a wide error alone does not earn the largest budget


class Tier(NamedTuple):
    """What is asked of the evidence of a model that lies so near the best."""

    reach: float  # in log evidence
    aim: float  # the standard error sought while it comes cheap
    enough: float  # and after that
    seconds: float  # past which it stops short even of that
    rounds: int  # that it may take whatever they cost


@dataclass(frozen=True)
class Effort:
    starts: int  # k-means++ starts for each model, besides those grown from the model before
    finalists: int
    hurries: bool  # whether large data get a shorter search
    glance_from: float  # seconds: where the first round would cost more, a glance comes before it
    cheap_seconds: float
    leader: Tier  # for a model ahead of all others by more than its reach, whose error hardly moves a probability
    tiers: tuple[Tier, ...]  # for the rest, nearest first

    def tier(self, gap: float, doubt: float) -> Tier:
        """For a model `gap` behind the best of the others, give or take `doubt`."""
        if -gap - doubt > self.leader.reach:
            return self.leader
        nearest, *others = self.tiers
        if gap - min(doubt, MOST_DOUBT_NEAR_THE_BEST) <= nearest.reach:
            return nearest
        return next(tier for tier in others if gap - doubt <= tier.reach)


EFFORTS = {
    "quick": Effort(
        starts=12,
        finalists=4,
        hurries=True,
        glance_from=0.02,
        cheap_seconds=0.03,
        leader=Tier(3.5, 0.2, 0.3, 0.1, 1),
        tiers=(Tier(3, 0.1, 0.15, 0.2, 1), Tier(7, 0.3, 0.3, 0.1, 1), Tier(inf, inf, inf, 0.0, 0)),
    ),
    "standard": Effort(
        starts=32,
        finalists=8,
        hurries=True,
        glance_from=0.04,
        cheap_seconds=0.08,
        leader=Tier(3.5, 0.07, 0.1, 0.8, 1),
        tiers=(
            Tier(2, 0.04, 0.07, 1.1, 2),
            Tier(10, 0.07, 0.1, 0.4, 2),
            Tier(25, 0.3, 0.5, 0.15, 1),
            Tier(inf, 0.5, 0.5, 0.1, 0),
        ),
    ),
    "thorough": Effort(
        starts=128,
        finalists=16,
        hurries=False,
        glance_from=inf,
        cheap_seconds=30.0,
        leader=Tier(3.5, 0.024, 0.05, 30.0, 5),
        tiers=(
            Tier(4, 0.012, 0.05, 30.0, 5),
            Tier(12, 0.03, 0.05, 30.0, 5),
            Tier(40, 0.1, 0.1, 30.0, 4),
            Tier(inf, 0.2, 0.5, 1.0, 2),
        ),
    ),
}
# For ECP and Chib, which cannot tell beforehand which models matter.
CONJUGATE_SECONDS = {"quick": 0.1, "standard": 0.75, "thorough": 7.5}
