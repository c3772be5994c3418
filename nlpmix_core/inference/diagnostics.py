"""How much a set of chains is worth."""

import numpy as np


def variance_of_mean(series: np.ndarray) -> float:
    """For the mean of `series` (chains, steps).

    Autocovariances are taken about the common mean, so chains that disagree look strongly correlated. They are
    summed by Geyer's initial positive sequence. The plain variance between chain means is a floor.
    """
    chains, steps = series.shape
    spectrum = np.fft.rfft(series - series.mean(), 2 * steps)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=0)
    autocovariance = np.fft.irfft(power)[: steps - steps % 2] / steps
    pairs = autocovariance[::2] + autocovariance[1::2]
    positive = np.cumprod(pairs > 0)
    within = max(2 * float(pairs @ positive) - autocovariance[0], autocovariance[0]) / series.size
    between = float(series.mean(axis=1).var(ddof=1)) / chains if chains > 1 else 0.0
    return max(within, between)


def effective_size(series: np.ndarray) -> float:
    variance = variance_of_mean(series)
    return float(series.var()) / variance if variance > 0 else float(series.size)


def log_mean(logs: np.ndarray) -> tuple[float, float, float]:
    """log of the mean of exp(`logs`) (chains, steps), its standard error, and how many draws carry the mean."""
    top = logs.max()
    terms = np.exp(logs - top)
    mean = terms.mean()
    carriers = terms.sum() ** 2 / (terms**2).sum()
    return float(top + np.log(mean)), float(np.sqrt(variance_of_mean(terms)) / mean), float(carriers)
