"""Where the clusters' numbers go."""

import numpy as np
import pytest

from nlpmix_core.figures.placing import REACH, free_places

SPANS = [(-5, 25), (-500, 500)]


@pytest.mark.parametrize("seed", range(10))
def test_a_number_hides_no_row_and_lies_nearest_its_own_cluster(seed):
    rng = np.random.default_rng(seed)
    labels = np.repeat([0, 1, 2], rng.integers(5, 60, 3))
    marks = (np.c_[9 * labels, 0 * labels] + rng.normal(size=(len(labels), 2))) * [1, 80]
    places = free_places(marks, labels, SPANS)
    assert list(places) == [0, 1, 2]
    for label, place in places.items():
        gaps = np.abs(marks - place) / (REACH * np.ptp(SPANS, axis=1))
        assert gaps.max(axis=1).min() > 1
        assert labels[np.linalg.norm(gaps, axis=1).argmin()] == label


def test_a_cluster_with_no_row_in_the_plot_has_no_number():
    marks = np.array([[0, 0], [np.nan, 1], [3, 3.0]])
    assert list(free_places(marks, np.array([0, 1, -1]), SPANS)) == [0]
    assert not free_places(marks[[1]], np.array([0]), SPANS)
