"""Cancelling work."""

from dataclasses import dataclass, field

import numpy as np

from nlpmix_core.errors import Cancelled


@dataclass(frozen=True)
class Stop:
    """A request to stop, which compiled loops can see too."""

    flag: np.ndarray = field(default_factory=lambda: np.zeros(1, np.uint8))

    def request(self) -> None:
        self.flag[0] = 1

    @property
    def requested(self) -> bool:
        return bool(self.flag[0])

    def check(self) -> None:
        if self.flag[0]:
            raise Cancelled
