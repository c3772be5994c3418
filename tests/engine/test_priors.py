import numpy as np
import pytest
from scipy import integrate, stats

from benchmarks.references import constant_errors
from benchmarks.tables import reference
from nlpmix_core.priors import separation
from nlpmix_core.priors.annealing import anneal
from nlpmix_core.priors.beta_variance import default_g, two_probabilities_density
from nlpmix_core.priors.constants import normal_constant
from nlpmix_core.priors.draws import draw_normal_parameters
from nlpmix_core.priors.penalties import log_penalty
from nlpmix_core.priors.prior import Prior
from nlpmix_core.priors.repulsions import between_probabilities


@pytest.mark.parametrize(("p", "g", "local"), [(1, 5.684, 11.564), (2, 2.814, 4.456), (4, 1.223, 1.623)])
def test_default_dispersions(p, g, local):
    ours = separation.g_from_overlap(0.05, p)
    assert (ours, separation.local_g(ours, p)) == pytest.approx((g, local), abs=1e-3)
    assert ours == pytest.approx(2 / stats.chi2.ppf(0.05, p + 2))


@pytest.mark.parametrize("kind", ["mom", "emom", "hellinger", "local"])
def test_the_overlap_asked_for_is_the_one_achieved(kind):
    g = separation.g_from_overlap(0.2, 3, kind)
    area = integrate.quad(lambda kappa: separation.separation_density(np.array(kappa), g, 3, kind), 0, 4)[0]
    assert (area, separation.overlap_from_g(g, 3, kind)) == pytest.approx((0.2, 0.2), abs=1e-4)
    _, means, covariances = draw_normal_parameters(Prior(kind, g), 2, 3, False, 6000, np.random.default_rng(0))
    gaps = means[:, 0] - means[:, 1]
    kappas = (gaps * np.linalg.solve(covariances[:, 0], gaps[..., None])[..., 0]).sum(axis=1)
    assert (kappas < 4).mean() == pytest.approx(0.2, abs=0.025)


@pytest.mark.slow
def test_reference_constants():
    assert constant_errors(reference("constants").query("k <= 6")).max() <= 1


@pytest.mark.parametrize("penalty", ["mom", "emom", "hellinger"])
def test_constants_against_plain_monte_carlo(penalty):
    mean = np.exp(log_penalty(penalty, np.random.default_rng(0).normal(size=(300_000, 3, 3)))).mean()
    assert normal_constant(3, 3, penalty).log == pytest.approx(np.log(mean), abs=0.04)


@pytest.mark.parametrize(("p", "g"), [(1, 7.11), (2, 4.39), (3, 3.54), (20, 2.21)])
def test_default_g_for_counts_gives_a_sixth(p, g):
    assert default_g(p) == pytest.approx(g, abs=0.005)
    grid = (np.arange(400) + 0.5) / 400
    density = two_probabilities_density(grid, default_g(p), p, "mom")
    assert (density.mean(), (density * (grid[:, None] - grid) ** 2).mean()) == pytest.approx((1, 1 / 6), rel=5e-3)
    drawn = anneal(between_probabilities(g, p), 2, 4000, np.random.default_rng(0))[1]
    assert np.var(drawn[:, 0] - drawn[:, 1]) == pytest.approx(1 / 6, rel=0.06)
