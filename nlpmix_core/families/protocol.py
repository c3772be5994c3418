"""What a family of components provides, so that EM, chains and evidence are written once.

Notation: n rows, p columns, k components. A mixture's parameters travel as one flat vector θ: k blocks of equal
width, each starting with its log weight, then whatever the components share. Every other entry is unconstrained.
Swapping two blocks relabels the mixture.

A family has two halves. `Family` is bound to the data and speaks NumPy. Its `model` method returns a named tuple
for compiled code, on whose type the four compiled operations below are chosen. Each such tuple has the fields
    theta_blocks    the `ThetaBlocks`
    rows     the `Rows`
    counts   (k,) rows in each component, filled by `scan`
    moments  (k, ·, ·) the other sufficient statistics, filled by `scan`
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import lgamma
from typing import Any, ClassVar, Literal, NamedTuple, cast

import numpy as np
from numba.extending import overload

from nlpmix_core.compiled.jit import HELPER_OPTIONS
from nlpmix_core.families.kinds import DataKind
from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.priors.constants import Constant
from nlpmix_core.priors.prior import Penalty, Prior

Covariance = Literal["equal", "unequal"]

# The modes of `scan`. As NumPy integers they share one compiled version.
#   LIKELIHOOD   only sums the log likelihood
#   EXPECT       also fills the statistics with their expectations, for EM
#   GIVEN        fills them from `Rows.labels` and ignores θ, for a start
#   SAMPLE       also draws each row's component, and whatever else is hidden, and fills them from that
#   SAMPLE_ONLY  the same, without the log likelihood
LIKELIHOOD, EXPECT, GIVEN, SAMPLE, SAMPLE_ONLY = (cast(int, np.int64(i)) for i in range(5))


@dataclass(frozen=True)
class Shape:
    """One model within a family."""

    k: int
    covariance: Covariance | None


@dataclass(frozen=True)
class PriorRequest:
    """What the user asked of the prior, before a family turns it into numbers."""

    penalty: Penalty = "mom"
    overlap: float = 0.05
    g: float | None = None
    spread: float = 1.0
    same_g: bool = False  # the local prior takes the non-local prior's g
    least_g: float = 0.0


class ThetaBlocks(NamedTuple):
    """The part of a compiled model that is the same for every family."""

    k: int
    width: int  # of a block of θ
    free: int  # trailing entries of θ that `draw` and `maximise` leave to the generic code
    q: float
    log_constant: float  # every constant of the log prior density
    flat: bool


def make_theta_blocks(k: int, width: int, free: int, prior: Prior, log_constant: float) -> ThetaBlocks:
    dirichlet = lgamma(k * prior.q) - k * lgamma(prior.q)
    return ThetaBlocks(k, width, free, float(prior.q), dirichlet + log_constant, prior.kind == "flat")


def scan(model: Any, theta: np.ndarray, mode: int, rng: np.random.Generator) -> float:
    """Pass over the rows: return the log likelihood and, by `mode`, fill the statistics. The others follow it."""
    raise NotImplementedError


def log_prior(model: Any, theta: np.ndarray, unconstrained: bool) -> float:
    """The components' log prior at the θ last scanned, less constants, with the Jacobian if `unconstrained`."""
    raise NotImplementedError


def draw(model: Any, theta: np.ndarray, rng: np.random.Generator) -> None:
    """Update the components in θ, leaving their posterior given the sampled statistics invariant."""
    raise NotImplementedError


def maximise(model: Any, theta: np.ndarray, fresh: bool | np.bool_) -> bool:
    """Overwrite the components in θ with an M-step; `fresh` if θ held nothing. False if a component collapses."""
    raise NotImplementedError


def implements(operation: Callable[..., Any], model_class: type) -> Callable[[Any], Any]:
    """Register a function as the compiled `operation` for one family's model tuple."""

    def register(function: Any) -> Any:
        @overload(operation, jit_options=HELPER_OPTIONS, strict=False)
        def choose(model: Any, *rest: Any) -> Any:
            return function if getattr(model, "instance_class", None) is model_class else None

        return function

    return register


class Family(ABC):
    name: ClassVar[str]
    title: ClassVar[str]  # in sentences
    description: ClassVar[str]  # in the menu of kinds of data
    kind: ClassVar[DataKind]  # of the data that it takes

    def __init__(self, sample: Sample, dof: float | None = None) -> None:
        """`dof` is for families with degrees of freedom; None has them learned."""
        self.sample = sample
        self.n, self.p = sample.values.shape
        self.dof = dof

    @abstractmethod
    def priors(self, wish: PriorRequest, q: float) -> tuple[Prior, Prior]:
        """The non-local prior and the local prior."""

    @abstractmethod
    def model(self, shape: Shape, prior: Prior) -> Any:
        """The compiled half, with buffers of its own: one for each thread."""

    @abstractmethod
    def segments(self, shape: Shape) -> tuple[list[int], list[int]]:
        """The lengths of runs of correlated entries: in a block after its weight, and in the shared part of θ."""

    @abstractmethod
    def constant(self, shape: Shape, prior: Prior) -> Constant:
        """log C_k."""

    @abstractmethod
    def exact_log_evidence(self, prior: Prior) -> float | None:
        """For one component, where there is a closed form."""

    @abstractmethod
    def log_conditionals(
        self, shape: Shape, prior: Prior, theta: np.ndarray, counts: np.ndarray, moments: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The conjugate density of θ's components given each of T sets of statistics.

        Returns a part (T,) that labels do not affect, and (T, k, k) for θ's component j under statistics l.
        """

    @abstractmethod
    def mixture(self, shape: Shape, theta: np.ndarray) -> Mixture:
        """θ on the scale of the sample."""

    @staticmethod
    @abstractmethod
    def log_densities(mixture: Mixture, sample: Sample) -> np.ndarray:
        """(n, k): the log density of what was observed in each row, under each component, without the weights."""

    @staticmethod
    @abstractmethod
    def tail_probabilities(mixture: Mixture, sample: Sample) -> np.ndarray:
        """(n,): the chance that a member lies further out than each row does, in the component where it is highest."""

    @staticmethod
    @abstractmethod
    def expected_values(mixture: Mixture, sample: Sample, memberships: np.ndarray) -> np.ndarray:
        """(n, p): the values, with each gap at its conditional mean and each limit left at its limit."""

    @staticmethod
    @abstractmethod
    def simulate(mixture: Mixture, labels: np.ndarray, trials: int, rng: np.random.Generator) -> np.ndarray:
        """One row from the component that each label names."""

    @property
    @abstractmethod
    def coordinates(self) -> np.ndarray:
        """(n, ·): the rows as points whose distances suit k-means."""

    @property
    @abstractmethod
    def order(self) -> np.ndarray:
        """The rows that the compiled model stores, in an order that does not depend on the input's."""

    @abstractmethod
    def sweep_cost(self, shape: Shape) -> float:
        """Roughly the microseconds in a sweep. Budgets are set from this, never from the clock, so runs repeat."""

    @cached_property
    def largest_k(self) -> tuple[int, str] | None:
        """A cap on k that the data impose, with its reason."""
        return None

    def warnings(self, shape: Shape) -> list[str]:
        return []

    def dispersion(self, prior: Prior, dof: float | None) -> float:
        """The g in force."""
        return prior.g

    def size(self, shape: Shape) -> int:
        """The length of θ."""
        own, shared = self.segments(shape)
        return shape.k * (1 + sum(own)) + sum(shared)

    def parameter_count(self, shape: Shape) -> int:
        return self.size(shape) - 1

    def parameters_per_component(self, shape: Shape) -> int:
        """Its weight included."""
        return 1 + sum(self.segments(shape)[0])
