"""How many clusters there are, how sure that is, and what labels the rows."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from nlpmix_core.clusters.labeller import Labeller
from nlpmix_core.clusters.powers import Power
from nlpmix_core.clusters.tree import Tree
from nlpmix_core.clusters.valleys import Valley
from nlpmix_core.preparation.reduction import Reduction

WORTH_NAMING = 0.1  # the probability of a runner-up


@dataclass(frozen=True)
class CountProbability:
    count: int
    probability: float

    def __getitem__(self, name: str) -> float:
        """So that it reads like its JSON."""
        return vars(self)[name]


def by_count(probabilities: Iterable[float]) -> tuple[CountProbability, ...]:
    """From the probabilities of 1, 2, … clusters."""
    return tuple(CountProbability(count, min(float(share), 1.0)) for count, share in enumerate(probabilities, 1))


@dataclass(frozen=True, eq=False, repr=False)
class Clusters:
    by_count: tuple[CountProbability, ...]  # from one cluster up, with none skipped
    sizes: tuple[int, ...]  # of all assigned rows, in the clusters' order
    stragglers: int  # rows
    labeller: Labeller
    most_components: int  # that were allowed
    approximate: bool = False  # the probabilities rest on one fit, or on rough weights for the fits
    by_bic: bool = False  # for counts, and in format 2: BIC weighed the fits
    rescaled: bool = False  # in format 2: a fixed prior took its scale from the data
    unrounded: tuple[str, ...] = ()  # the columns whose repeated values were spread out
    left_out: int = 0  # in format 2: the rows so far out that the mixtures were fitted without them
    valleys: tuple[Valley, ...] = ()
    doubts: tuple[str, ...] = ()  # each a clause that can follow "Doubtful:"
    tree: Tree | None = None  # None for counts, and in format 2
    table_doubts: tuple[str, ...] = ()  # reasons not to believe in several clusters, whatever their number

    @property
    def count(self) -> int:
        return len(self.sizes)

    @property
    def probability(self) -> float:
        return self.by_count[self.count - 1].probability

    @property
    def likeliest(self) -> CountProbability:
        """The answer, unless another number was asked for."""
        return max(self.by_count, key=lambda entry: entry.probability)

    @property
    def reduction(self) -> Reduction | None:
        return self.labeller.reduction

    @property
    def runner_up(self) -> CountProbability | None:
        """The likeliest other number, if it is worth naming."""
        others = [entry for entry in self.by_count if entry.count != self.count and entry.probability >= WORTH_NAMING]
        return max(others, key=lambda entry: entry.probability, default=None)

    @property
    def has_levels(self) -> bool:
        """Whether there are coarser or finer clusters to move to."""
        return bool(self.tree and self.tree.most > 1)

    @property
    def doubtful(self) -> bool:
        return bool(self.doubts)

    @property
    def components(self) -> int:
        """How many form the clusters."""
        return self.labeller.mixture.k

    @property
    def scales(self) -> tuple[Power, ...]:
        """Those that were learned."""
        return tuple(scale for scale in self.labeller.scales if scale)

    def to_dict(self) -> dict[str, Any]:
        return {
            "count": self.count,
            "probability": self.probability,
            "doubtful": self.doubtful,
            "sizes": list(self.sizes),
            "stragglers": self.stragglers,
            "by_count": [dict(vars(entry)) for entry in self.by_count],
            "approximate": self.approximate,
            "doubts": list(self.doubts),
            "components": self.components,
            "scales": [{"column": scale.column, "scale": scale.describe()} for scale in self.scales],
            "principal_components": self.reduction and self.reduction.to_dict(),
        }

    def __repr__(self) -> str:
        shown = ("count", "probability", "doubtful", "sizes", "stragglers")
        return f"Clusters({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"
