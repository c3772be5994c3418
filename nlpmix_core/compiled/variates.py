"""Random numbers for WIDTH rows at once. Each takes a key and a counter, as `lanes.uniform` does."""

from typing import Any

from nlpmix_core.compiled.jit import helper
from nlpmix_core.compiled.lanes import WIDTH, below, larger, ln, root, sine_pi, splat, total, uniform


@helper
def normal(key: int, counter: int) -> Any:
    """Box and Muller's method. It uses up 2 × WIDTH counts."""
    return root(-2.0 * ln(uniform(key, counter))) * sine_pi(uniform(key, counter + WIDTH) - 0.5)


@helper
def gamma(base: Any, spread: Any, key: int, counter: int) -> tuple[Any, int]:
    """Draws with shape base + 1/3, and the next free count. `spread` is 1/√(9 base). Both are scalars, or lanes.

    Marsaglia and Tsang's method, tried again in the lanes that it refuses.
    """
    result = splat(0.0)
    waiting = splat(1.0)
    while total(waiting) > 0:
        noise = normal(key, counter)
        cube = larger(1.0 + noise * spread, 1e-9)
        cube *= cube * cube
        bound = 0.5 * noise * noise + base * (1.0 - cube + ln(cube))
        accepted = waiting * below(ln(uniform(key, counter + 2 * WIDTH)), bound)
        result = accepted * base * cube + (1.0 - accepted) * result
        waiting -= accepted
        counter += 3 * WIDTH
    return result, counter
