"""Comparing samples between conditions, with one number for each sample.

The model is y = condition + pair + error, fitted by least squares. Its F test for the condition is Student's t test for
two conditions, the paired t test for two with pairs, and otherwise the analysis of variance. Each condition's contrast
with the first has the same model's error variance.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

LEVEL = 0.05


@dataclass(frozen=True)
class Contrast:
    """A condition less the reference, with its 95% interval."""

    condition: str
    estimate: float
    low: float
    high: float
    p: float
    p_adjusted: float = np.nan


@dataclass(frozen=True)
class Test:
    p: float  # against there being no difference between any conditions
    contrasts: tuple[Contrast, ...]
    p_adjusted: float = np.nan

    @property
    def found(self) -> bool:
        return self.p_adjusted < LEVEL

    @property
    def changes(self) -> list[Contrast]:
        """The conditions that clearly differ from the reference, the clearest first."""
        clear = [one for one in self.contrasts if self.found and one.p_adjusted < LEVEL]
        return sorted(clear, key=lambda one: one.p)


def links_conditions(conditions: Sequence[str], pairs: Sequence[str]) -> bool:
    """Whether any pair has samples in more than one condition."""
    linked = {(pair, condition) for pair, condition in zip(pairs, conditions, strict=True) if pair and condition}
    return len(linked) > len({pair for pair, _ in linked})


def compare(values: np.ndarray, conditions: Sequence[str], pairs: Sequence[str], levels: Sequence[str]) -> Test | None:
    """None if the samples cannot test it. `levels` starts with the reference; a condition or pair may be "".

    Where no pair links conditions, as with healthy and ill patients, each one's samples are averaged.
    """
    blocks = [f"pair {pair}" if pair else f"sample {sample}" for sample, pair in enumerate(pairs)]
    samples = pd.DataFrame({"y": values, "condition": list(conditions), "block": blocks}, dtype=object)
    samples = samples[np.isfinite(values) & samples["condition"].isin(list(levels))].astype({"y": float})
    if links_conditions(samples["condition"].tolist(), samples["block"].tolist()):
        without = pd.get_dummies(samples["block"], dtype=float).to_numpy()
    else:
        samples = samples.groupby(["block", "condition"], as_index=False).mean()
        without = np.ones((len(samples), 1))
    present = [level for level in levels if level in set(samples["condition"])]
    if len(present) < 2:
        return None
    y = samples["y"].to_numpy() - samples["y"].mean()
    full = np.column_stack([*(samples["condition"] == level for level in present[1:]), without]).astype(float)
    rank, inverse = np.linalg.matrix_rank(full), np.linalg.pinv(full, 1e-10)
    error_dof, condition_dof = len(y) - rank, rank - without.shape[1]
    residual = np.sum((y - full @ (inverse @ y)) ** 2)
    if not error_dof or residual <= 1e-20 * (y @ y):
        return None
    variance = residual / error_dof
    explained = np.sum((y - without @ np.linalg.lstsq(without, y)[0]) ** 2) - residual
    p = float(special.fdtrc(condition_dof, error_dof, max(explained, 0) / condition_dof / variance))
    contrasts = []
    for at, level in enumerate(present[1:] if present[0] == levels[0] else ()):
        if np.isclose(inverse[at] @ full[:, at], 1):  # otherwise no chain of pairs joins it to the reference
            estimate, error = float(inverse[at] @ y), float(np.sqrt(variance * inverse[at] @ inverse[at]))
            reach = float(special.stdtrit(error_dof, 1 - LEVEL / 2)) * error
            own_p = 2 * float(special.stdtr(error_dof, -abs(estimate) / error))
            contrasts.append(Contrast(level, estimate, estimate - reach, estimate + reach, own_p))
    return Test(p, tuple(contrasts))


def adjusted(tests: Sequence[Test | None]) -> list[Test | None]:
    """By Benjamini and Hochberg's method: the tests as one family, and all their contrasts as another."""
    done = [test for test in tests if test]
    overall = iter(_benjamini_hochberg([test.p for test in done]))
    each = iter(_benjamini_hochberg([one.p for test in done for one in test.contrasts]))

    def with_adjustment(test: Test) -> Test:
        return Test(test.p, tuple(replace(one, p_adjusted=next(each)) for one in test.contrasts), next(overall))

    return [test and with_adjustment(test) for test in tests]


def _benjamini_hochberg(p_values: list[float]) -> list[float]:
    from scipy.stats import false_discovery_control  # slow to import, and seldom needed

    return false_discovery_control(p_values).tolist() if p_values else []
