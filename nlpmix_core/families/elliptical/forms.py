"""The covariance forms, and where each puts its parameters in θ.

A precision is Σ⁻¹ = R′R, and its factor R is lower triangular. θ holds R row by row, with a log diagonal.

    unequal   θ = k × [log η_j, μ_j, R_j], then log(υ − 1) if the degrees of freedom υ are learned
    equal     θ = k × [log η_j, μ_j], then R, then log(υ − 1) likewise
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

from nlpmix_core.families.protocol import Covariance


class Layout(NamedTuple):
    """A form, as compiled code sees it."""

    equal: bool
    factors: int  # how many: component j has factor j % factors
    width: int  # of a block, so the step from one weight, mean or factor to the next
    first_factor: int  # where in θ it starts


class CovarianceForm(ABC):
    @abstractmethod
    def layout(self, k: int, p: int) -> Layout: ...

    @abstractmethod
    def segments(self, p: int) -> tuple[list[int], list[int]]:
        """The lengths of the mean and of R's rows: those in a block, and those that all components share."""


class Equal(CovarianceForm):
    def layout(self, k: int, p: int) -> Layout:
        return Layout(equal=True, factors=1, width=1 + p, first_factor=k * (1 + p))

    def segments(self, p: int) -> tuple[list[int], list[int]]:
        return [p], list(range(1, p + 1))


class Unequal(CovarianceForm):
    def layout(self, k: int, p: int) -> Layout:
        return Layout(equal=False, factors=k, width=1 + p + p * (p + 1) // 2, first_factor=1 + p)

    def segments(self, p: int) -> tuple[list[int], list[int]]:
        return [p, *range(1, p + 1)], []


FORMS: dict[Covariance | None, CovarianceForm] = {"equal": Equal(), "unequal": Unequal(), None: Equal()}
