"""How fast each prior learns whether there are one or two components, in a problem small enough to solve exactly.

There is one column. Everything is known but the gap d between two equal components, which lie evenly about the place
of the single one: Normals of width 1 about 0, or Binomial rates about one half. With f_d their mixture and f_0 the
single component, the Bayes factor for two is

    B = ∫ π(d) Π_i f_d(x_i) / f_0(x_i) dd,

and with even odds beforehand, P(two) = B / (1 + B). The integral is a sum on a grid, and rows are counted into bins, so
that the many samples whose mean is shown cost one product of matrices.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import special

from nlpmix_core.families.kinds import COUNTS
from nlpmix_core.priors.beta_variance import two_probabilities_density
from nlpmix_core.priors.prior import Prior
from nlpmix_core.priors.separation import separation_density
from nlpmix_core.results.settings import RANGES, Settings
from nlpmix_core.teaching.elicitation import PriorPreview
from nlpmix_core.teaching.shapes import TRIALS

ROWS = (10, 20, 50, 100, 200, 500, 1000)
SAMPLES, GAPS = 200, 120
CLOSE_WIDTHS, CLOSE_RATES = 1.5, 0.1  # the true gap, where there are two
_WIDEST = 7.2  # in widths: ten rows rule out any wider gap
_PLACES = np.linspace(-6, 6, 241)


@dataclass(frozen=True, eq=False)
class Learning:
    """For each prior's name, the mean probability of two components at each of ROWS."""

    if_one: dict[str, np.ndarray]
    if_two: dict[str, np.ndarray]


def learning(shown: PriorPreview) -> Learning:
    counts = shown.settings.kind is COUNTS
    masses = {name: gap_masses(prior, counts) for name, prior in in_one_column(shown).priors.items()}

    def curves(true_gap: float) -> dict[str, np.ndarray]:
        ratios = _simulated_ratios(true_gap, counts)
        return {name: chance_of_two(ratios, mass).mean(axis=0) for name, mass in masses.items()}

    return Learning(curves(0.0), curves(CLOSE_RATES if counts else CLOSE_WIDTHS))


def in_one_column(shown: PriorPreview) -> PriorPreview:
    """With the g that is shown; for measurements, Normal components with the chance of overlap that is."""
    if shown.settings.kind is COUNTS:
        return PriorPreview(replace(shown.settings, g=shown.priors["mom"].g), 1)
    overlap = float(np.clip(shown.overlap("mom"), *RANGES["overlap"]))
    return PriorPreview(Settings(overlap=overlap, penalty=shown.settings.penalty), 1)


def chance_of_two(ratios: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """`ratios` is (…, GAPS), from `likelihood_ratios`."""
    factors = ratios @ masses
    return factors / (1 + factors)


def likelihood_ratios(tallies: np.ndarray, counts: bool) -> np.ndarray:
    """(…, GAPS): of each gap against none, for rows tallied into the bins of `bin_chances`."""
    logs = np.log(bin_chances(_gaps(counts), counts) / bin_chances(np.zeros(1), counts))
    return np.exp(np.minimum(tallies @ logs.T, 500))


def tallied(values: np.ndarray) -> np.ndarray:
    """How many of these values, in widths about 0, fall in each bin."""
    return np.bincount(np.abs(values[:, None] - _PLACES).argmin(axis=1), minlength=len(_PLACES))


def bin_chances(gaps: np.ndarray, counts: bool) -> np.ndarray:
    """(gaps, bins): the mixture's probability of each number of successes, or of each narrow bin."""
    half = gaps[:, None] / 2
    if counts:
        successes = np.arange(TRIALS + 1)
        one = special.comb(TRIALS, successes) * (0.5 + half) ** successes * (0.5 - half) ** (TRIALS - successes)
    else:
        one = np.exp(-((_PLACES - half) ** 2) / 2) * (_PLACES[1] - _PLACES[0]) / np.sqrt(2 * np.pi)
    return (one + one[:, ::-1]) / 2


def gap_masses(prior: Prior, counts: bool) -> np.ndarray:
    """(GAPS,): the prior's probability of each cell of the grid."""
    gaps = _gaps(counts)
    if not counts:  # κ = d²
        return separation_density(gaps**2, prior.g, 1, prior.kind) * 2 * gaps * (gaps[1] - gaps[0])
    joint = two_probabilities_density(np.concatenate([0.5 - gaps / 2, 0.5 + gaps / 2]), prior.g, 1, prior.kind)
    about_a_half = np.diagonal(joint, GAPS)
    return about_a_half / about_a_half.sum()


def _gaps(counts: bool) -> np.ndarray:
    return (np.arange(GAPS) + 0.5) / GAPS * (1 if counts else _WIDEST)


@cache
def _simulated_ratios(true_gap: float, counts: bool) -> np.ndarray:
    """(SAMPLES, len(ROWS), GAPS). Each sample grows, so that its curve is smooth."""
    (chances,) = bin_chances(np.array([true_gap]), counts)
    rng = np.random.default_rng(0)
    added = rng.multinomial(np.diff(ROWS, prepend=0), chances / chances.sum(), (SAMPLES, len(ROWS)))
    return likelihood_ratios(added.cumsum(axis=1), counts)
