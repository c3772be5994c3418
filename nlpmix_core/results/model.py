"""One of the models that the paper's comparison weighs."""

from dataclasses import dataclass

from nlpmix_core.families.protocol import Covariance, Shape
from nlpmix_core.families.registry import FAMILIES
from nlpmix_core.words import counted

PRIOR_NAMES: tuple[str, ...] = ("mom", "local")


@dataclass(frozen=True)
class Model:
    family: str
    k: int
    covariance: Covariance | None

    @property
    def shape(self) -> Shape:
        return Shape(self.k, self.covariance)

    def with_k(self, k: int) -> "Model":
        """One component has only one covariance form."""
        return Model(self.family, k, "equal" if k == 1 and self.covariance else self.covariance)

    def __str__(self) -> str:
        shapes = "" if self.k == 1 or not self.covariance else f", {self.covariance} covariances"
        return f"{counted(self.k, 'component')}, {FAMILIES[self.family].title}{shapes}"
