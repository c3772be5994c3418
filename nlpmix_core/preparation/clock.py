"""Time axes in seconds. The stored values, and gates on them, keep the instrument's ticks."""

from dataclasses import dataclass

from nlpmix_core.files.fcs.segments import parse_float
from nlpmix_core.files.table import Table

_CLOCK_NAMES = ("time", "hdr-t")


@dataclass(frozen=True)
class Clock:
    seconds_per_tick: float

    def ticks(self, low: float, high: float) -> tuple[tuple[float, ...], tuple[str, ...]]:
        """Positions in stored units and labels in seconds, as `Transform.ticks` gives them."""
        from matplotlib.ticker import MaxNLocator

        first, last = sorted((low * self.seconds_per_tick, high * self.seconds_per_tick))
        candidates = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(first, last)
        seconds = [float(value) for value in candidates if max(first, 0) <= value <= last]
        positions = tuple(value / self.seconds_per_tick for value in seconds)
        return positions, tuple(f"{value:.10g}" for value in seconds)


def clock_of(table: Table, column: str) -> Clock | None:
    """None for any other column, and where the file does not give its $TIMESTEP."""
    step = parse_float(table.keywords.get("$TIMESTEP", ""))
    if column.casefold() not in _CLOCK_NAMES or step is None or not 1e-12 <= step <= 1e6:
        return None
    return Clock(step)
