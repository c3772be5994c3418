"""The lesson's probability of two components, against quadrature on the rows themselves."""

import numpy as np
import pytest
from scipy import integrate, stats

from nlpmix_core.priors.prior import Prior
from nlpmix_core.results.settings import Settings
from nlpmix_core.teaching import learning
from nlpmix_core.teaching.elicitation import PriorPreview
from nlpmix_core.teaching.shapes import TRIALS


def ours(tallies, prior, counts):
    return learning.chance_of_two(learning.likelihood_ratios(tallies, counts), learning.gap_masses(prior, counts))


@pytest.mark.parametrize(("kind", "freedom"), [("local", 1), ("mom", 3)])
@pytest.mark.parametrize(("n", "width"), [(10, 1.3), (100, 1.1), (1000, 1.0)])
def test_measurements(kind, freedom, n, width):
    bins = np.rint(np.random.default_rng(n).normal(0, width, n) / 0.05).astype(int)
    rows, g = bins * 0.05, 5.0

    def integrand(gap):
        mixed = (stats.norm.pdf(rows, -gap / 2) + stats.norm.pdf(rows, gap / 2)) / 2
        return stats.chi.pdf(gap, freedom, scale=(2 * g) ** 0.5) * np.prod(mixed / stats.norm.pdf(rows))

    factor, _ = integrate.quad(integrand, 0, 20, points=[0.3, 1, 3])
    tallies = np.bincount(bins + 120, minlength=241)
    assert ours(tallies, Prior(kind, g), False) == pytest.approx(factor / (1 + factor), rel=2e-3)


@pytest.mark.parametrize(("kind", "g", "power"), [("local", 2.0, 0), ("mom", 7.0, 2)])
def test_counts(kind, g, power):
    rows = np.random.default_rng(0).binomial(TRIALS, np.repeat([0.45, 0.55], 40))

    def density(gap):
        return stats.beta.pdf(0.5 + gap / 2, g / 2, g / 2) ** 2 * gap**power

    def integrand(gap):
        mixed = stats.binom.pmf(rows[:, None], TRIALS, [0.5 - gap / 2, 0.5 + gap / 2]).mean(axis=1)
        return density(gap) * np.prod(mixed / stats.binom.pmf(rows, TRIALS, 0.5))

    factor = integrate.quad(integrand, 0, 1, points=[0.1, 0.2])[0] / integrate.quad(density, 0, 1)[0]
    tallies = np.bincount(rows, minlength=TRIALS + 1)
    assert ours(tallies, Prior(kind, g), True) == pytest.approx(factor / (1 + factor), rel=2e-3)


@pytest.mark.parametrize(("family", "p"), [("normal", 1), ("t", 30), ("binomial", 1), ("binomial", 25)])
def test_the_curves_show_what_the_lesson_says(family, p):
    found = learning.learning(PriorPreview(Settings(family=family), p))
    assert (found.if_one["mom"] < found.if_one["local"]).all()
    assert found.if_two["mom"][2] < found.if_two["local"][2]
    assert min(curve[-1] for curve in found.if_two.values()) > 0.95
