"""Simulated small studies with plain groups.

Each has 8 to 30 rows a group and 4 to 24 columns, with up to two hidden factors. Some columns are log-normal, and some
studies have heavy tails. The nearest two groups lie 6 to 9 standard deviations apart.
"""

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

GROUPS = (1, 2, 3, 1, 4, 2)  # of the studies in turn, so that a third hold one group


def small_study(rng: np.random.Generator, groups: int) -> tuple[pd.DataFrame, np.ndarray]:
    """The measurements, to four digits, and each row's group."""
    p, each = rng.choice([4, 6, 8, 12, 16, 24]), rng.choice([8, 10, 12, 15, 20, 30])
    truth = np.repeat(np.arange(groups), each if groups > 1 else each * rng.integers(2, 4))
    factors = rng.uniform(0.3, 0.9) * rng.normal(size=(p, rng.integers(3)))
    covariance = np.eye(p) + factors @ factors.T
    noise = rng.multivariate_normal(np.zeros(p), covariance, len(truth)) * rng.uniform(0.8, 1.25, (groups, 1))[truth]
    if rng.random() < 0.3:
        noise /= np.sqrt(rng.chisquare(8, (len(truth), 1)) / 6)
    scores = (_centres(rng, groups, covariance)[truth] + noise) / np.sqrt(np.diag(covariance))
    log_normal = rng.random(p) < rng.choice([0, 0.3, 1])
    values = np.where(log_normal, np.exp(rng.uniform(0.15, 0.6, p) * scores), 20 + scores) * 10 ** rng.uniform(-1, 2, p)
    frame = pd.DataFrame(values, columns=[f"assay_{chr(ord('a') + column)}" for column in range(p)])
    return frame.map(lambda value: float(f"{value:.4g}")), truth


def _centres(rng: np.random.Generator, groups: int, covariance: np.ndarray) -> np.ndarray:
    """They differ in some of the columns, and no two are much closer than the rest."""
    p = len(covariance)
    while groups > 1:
        centres = rng.normal(size=(groups, p)) * (rng.random(p) < rng.uniform(0.3, 1))
        distances = pdist(centres, "mahalanobis", VI=np.linalg.inv(covariance))
        if distances.min() > 0.45 * distances.max():
            return centres * rng.uniform(6, 9) / distances.min()
    return np.zeros((1, p))
