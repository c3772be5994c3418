"""Small pictures of a table, with no axes. One colour on no background, so that they suit both themes."""

import numpy as np

from nlpmix_core.figures import style

WIDTH, HEIGHT, MARGIN = 200, 72, 5
MOST_POINTS, MOST_BARS = 600, 32


def thumbnail(values: np.ndarray) -> str:
    """SVG for (n, 1) values as a histogram, or for (n, 2) as points."""
    marks = _histogram(values[:, 0]) if values.shape[1] == 1 else _points(values)
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}">{marks}</svg>'


def _histogram(values: np.ndarray) -> str:
    whole_numbers = (values == values.round()).all() and np.ptp(values) < MOST_BARS
    bins = int(np.ptp(values)) + 1 if whole_numbers else MOST_BARS
    counts, _ = np.histogram(values, bins)
    heights = (HEIGHT - MARGIN) * counts / counts.max()
    step = (WIDTH - 2 * MARGIN) / bins
    middles = MARGIN + step * (np.arange(bins) + 0.5)
    bars = "".join(f"M{x:.1f} {HEIGHT}v-{height:.1f}" for x, height in zip(middles, heights, strict=True))
    return f'<path d="{bars}" stroke="{style.colour(0)}" stroke-width="{0.8 * step:.1f}" opacity=".8"/>'


def _points(values: np.ndarray) -> str:
    rng = np.random.default_rng(0)
    shown = rng.permutation(values)[:MOST_POINTS]
    if (shown == shown.round()).all():  # counts would hide each other
        shown = shown + rng.uniform(-0.5, 0.5, shown.shape)
    low, high = np.quantile(shown, [0.005, 0.995], axis=0)  # a far row would squeeze the rest
    shares = (shown - low) / (high - low)
    across = MARGIN + shares[:, 0] * (WIDTH - 2 * MARGIN)
    down = HEIGHT - MARGIN - shares[:, 1] * (HEIGHT - 2 * MARGIN)
    dots = "".join(f"M{x:.1f} {y:.1f}h0" for x, y in zip(across, down, strict=True))
    width = 3 if len(shown) < MOST_POINTS else 2
    return f'<path d="{dots}" stroke="{style.colour(0)}" stroke-width="{width}" stroke-linecap="round" opacity=".8"/>'
