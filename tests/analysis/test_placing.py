"""Where the clusters' numbers and the samples' names go."""

import numpy as np
import pytest
from matplotlib.transforms import Bbox

from nlpmix_core.figures.placing import LETTER, LINE, REACH, free_places, name_places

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


@pytest.mark.parametrize("seed", range(5))
def test_names_stay_in_the_plot_and_cover_no_mark_and_no_other_name(seed):
    rng = np.random.default_rng(seed)
    marks, letters = rng.uniform(0.05, 0.95, (20, 2)), rng.integers(3, 9, 20)
    places = name_places(marks, letters, [(0, 1), (0, 1)])
    assert len(places) == 20
    boxes = []
    for at, ((x, y), anchor) in enumerate(places):
        left = x if anchor == "left" else x - letters[at] * LETTER
        boxes.append(Bbox.from_bounds(left, y - LINE / 2, letters[at] * LETTER, LINE))
    assert all(box.count_contains(marks) == 0 and box.count_overlaps(boxes) == 1 for box in boxes)
    assert 0 <= Bbox.union(boxes).extents.min() < Bbox.union(boxes).extents.max() <= 1


def test_names_are_given_to_all_or_to_none():
    assert name_places(np.full((40, 2), 0.5), [8] * 40, [(0, 1), (0, 1)]) == []
