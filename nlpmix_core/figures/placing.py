"""Where to put each cluster's number and each sample's name, so that they hide no row."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.spatial import KDTree

# How far a number reaches from its centre in a narrow figure, as a share of each axis, with room for a mark's edge.
REACH = np.array([0.033, 0.042])
NEIGHBOURS = 3
FURTHEST = 7.0  # from the cluster's middle, in reaches
LETTER, LINE, MARK = 0.021, 0.045, 0.014  # likewise as shares: a letter's width, a line's height, a mark's radius
_LIFTS = sorted(np.arange(-6, 6.5, 0.5), key=abs)  # in lines


def free_places(marks: np.ndarray, labels: np.ndarray, spans: Sequence[tuple[float, float]]) -> dict[int, np.ndarray]:
    """For each label from 0 that has a mark, the nearest clear spot to its middle whose neighbours are its own.

    `marks` is (n, 2). A cluster that is crowded all round keeps its middle, where a few rows will not be missed.
    """
    lows, highs = np.transpose(spans)
    scale = REACH * (highs - lows)
    seen = np.isfinite(marks).all(axis=1)
    marks, labels = (marks[seen] - lows) / scale, labels[seen]
    across, up = np.meshgrid(*(np.arange(1, 1 / reach - 1, 0.4) for reach in REACH))
    spots = np.column_stack([across.ravel(), up.ravel()])
    if not len(marks):
        return {}
    tree = KDTree(marks)
    clear = tree.query(spots, p=np.inf)[0] > 1
    neighbours = labels[tree.query(spots, list(range(1, min(NEIGHBOURS, len(marks)) + 1)))[1]]
    places = {}
    for label in np.unique(labels[labels >= 0]).tolist():
        middle = np.median(marks[labels == label], axis=0)
        distances = np.where(clear & (neighbours == label).all(axis=1), np.linalg.norm(spots - middle, axis=1), np.inf)
        place = spots[distances.argmin()] if distances.min() <= FURTHEST else middle
        clear &= np.abs(spots - place).max(axis=1) > 2
        places[label] = lows + place * scale
    return places


def name_places(
    marks: np.ndarray, letters: Sequence[int], spans: Sequence[tuple[float, float]]
) -> list[tuple[np.ndarray, str]]:
    """For each mark, where its name starts ("left") or ends ("right"). Empty unless every name has room.

    A name goes level with its mark if it can, and otherwise above or below, further out.
    """
    lows, highs = np.transpose(spans)
    marks = (marks - lows) / (highs - lows)
    centres, halves, places = list(marks), [np.array([MARK, MARK])] * len(marks), {}
    for at in np.argsort(np.abs(marks[:, 1] - np.median(marks[:, 1]))).tolist():  # the most hemmed in first
        half = np.array([letters[at] * LETTER, LINE]) / 2
        for lift, side in product(_LIFTS, (1, -1)):
            end = marks[at] + np.array([side * MARK * (3 if lift else 1.01), lift * LINE])
            centre = end + np.array([side * half[0], 0])
            touches = (np.abs(centre - np.array(centres)) < half + np.array(halves)).all(axis=1).any()
            if (np.abs(centre - 0.5) + half <= 0.5).all() and not touches:
                centres.append(centre)
                halves.append(half)
                places[at] = lows + end * (highs - lows), "left" if side > 0 else "right"
                break
        else:
            return []
    return [places[at] for at in range(len(marks))]
