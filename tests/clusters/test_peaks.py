"""The peak rule, against a dense grid and against closed forms."""

import numpy as np
import pytest
from scipy import ndimage, optimize, stats

from nlpmix_core.clusters import constants, peaks
from nlpmix_core.families.mixture import Mixture

DEPTH = max(constants.DEPTHS)


def random_mixture(rng, p):
    k = rng.integers(2, 6)
    roots = rng.normal(0, 0.4, (k, p, p)) + rng.uniform(0.4, 1, (k, 1, 1)) * np.eye(p)
    covariances = roots @ roots.mT + 0.1 * np.eye(p)
    return Mixture("normal", rng.dirichlet(np.full(k, 4)), rng.uniform(-3, 3, (k, p)), covariances)


def peaks_on_a_grid(mixture, depth):
    """A summit counts if no higher ground can be reached without falling below `depth` of its height."""
    p = mixture.means.shape[1]
    axes = np.meshgrid(*[np.linspace(-5, 5, 4001 if p == 1 else 201)] * p)
    parts = zip(mixture.weights, mixture.means, mixture.covariances, strict=True)
    density = sum(w * stats.multivariate_normal(mean, cov).pdf(np.stack(axes, -1)) for w, mean, cov in parts)
    count = 0
    for summit in map(tuple, np.argwhere((density == ndimage.maximum_filter(density, 3)) & (density > 1e-6))):
        islands = ndimage.label(density >= depth * density[summit], np.ones((3,) * p))[0]
        count += density[islands == islands[summit]].max() == density[summit]
    return count


@pytest.mark.parametrize("p", [1, 2])
def test_against_a_dense_grid(p):
    rng, counts = np.random.default_rng(p), []
    for _ in range(80):
        mixture = random_mixture(rng, p)
        # Heights are taken at the components' centres, so a valley of nearly the critical depth may go either way.
        surely, perhaps = (peaks_on_a_grid(mixture, DEPTH + change) for change in (-0.06, 0.04))
        counts.append((surely, peaks.count_peaks(mixture), perhaps, mixture.k))
    surely, ours, perhaps, k = np.transpose(counts)
    assert (surely == perhaps).mean() > 0.7
    assert (ours < k).sum() > 20 < (ours > 1).sum()
    # In two columns, two crossed ellipses can make a summit where no component has its centre.
    assert ((surely <= ours) & (ours <= perhaps)).mean() >= (1 if p == 1 else 0.95)


@pytest.mark.parametrize("p", [1, 3, 12])
def test_two_equal_components_part_where_the_closed_form_says(p):
    def middle_over_centre(distance):
        return 2 * np.exp(-(distance**2) / 8) / (1 + np.exp(-(distance**2) / 2))

    critical = optimize.brentq(lambda distance: middle_over_centre(distance) - DEPTH, 2.2, 4)
    root = np.random.default_rng(p).normal(size=(p, p))
    for factor, count in ((0.99, 1), (1.01, 2)):
        means = np.outer([0, factor * critical], root[:, 0])
        assert peaks.count_peaks(Mixture("normal", np.full(2, 0.5), means, np.array([root @ root.T] * 2))) == count


def test_units_axes_and_order_change_nothing():
    rng = np.random.default_rng(0)
    for _ in range(30):
        mixture = random_mixture(rng, 3)
        moved = mixture.mapped(rng.normal(size=(3, 3)) * [1e-6, 1, 1e6], rng.normal(size=3)).ascending()
        assert peaks.count_peaks(moved) == peaks.count_peaks(mixture)


@pytest.mark.parametrize(("rows", "count"), [(3, 1), (5, 2)])
def test_a_peak_needs_a_twentieth_of_the_rows(rows, count):
    mixture = Mixture("normal", np.array([100 - rows, rows]) / 100, np.array([[0.0], [20]]), np.ones((2, 1, 1)))
    assert peaks.join(peaks.as_mixtures(mixture), 100).counts(DEPTH).tolist() == [count]
