"""The test of shares, against SciPy and R."""

import numpy as np
import pytest
from scipy import stats

from nlpmix_core.experiments.linear_model import Test as Outcome
from nlpmix_core.experiments.linear_model import adjusted, compare


def interval(contrast):
    return contrast.low, contrast.high


@pytest.mark.parametrize("seed", range(5))
def test_two_conditions_are_students_t_test(seed):
    rng = np.random.default_rng(seed)
    control, treated = rng.normal(size=3 + seed), rng.normal(1, size=4)
    conditions = ["a"] * len(control) + ["b"] * 4
    found = compare(np.r_[control, treated], conditions, [""] * len(conditions), "ab")
    expected = stats.ttest_ind(treated, control)
    assert (found.p, found.contrasts[0].p) == pytest.approx([expected.pvalue] * 2)
    assert interval(found.contrasts[0]) == pytest.approx(tuple(expected.confidence_interval()))


@pytest.mark.parametrize("seed", range(5))
def test_pairs_are_the_paired_t_test(seed):
    before, after = np.random.default_rng(seed).normal(size=(2, 5))
    found = compare(np.r_[before, after[::-1]], "aaaaabbbbb", "1234554321", "ab")
    expected = stats.ttest_rel(after, before)
    assert found.p == pytest.approx(expected.pvalue)
    assert interval(found.contrasts[0]) == pytest.approx(tuple(expected.confidence_interval()))


def test_three_conditions_are_the_analysis_of_variance():
    values = np.random.default_rng(0).normal(size=12)
    found = compare(values, "aaabbbbccccc", [""] * 12, "abc")
    assert found.p == pytest.approx(stats.f_oneway(*np.split(values, [3, 7])).pvalue)


def test_incomplete_blocks_agree_with_r():
    """From `m <- lm(y ~ pair + condition)`, with `drop1(m, test = "F")`, `summary(m)` and `confint(m)`."""
    values = np.array([0.1, 0.9, 1.4, -0.5, 0.6, 0.3, 1.2, 2.3, 0.4, 0.8])
    found = compare(values, "abcabcacab", "1112223344", "abc")
    assert found.p == pytest.approx(0.01529474, rel=1e-6)
    described = [(one.estimate, *interval(one), one.p) for one in found.contrasts]
    np.testing.assert_allclose(
        described,
        [(0.7828571, 0.2098511, 1.355863, 0.01921486), (1.002857, 0.4298511, 1.575863, 0.008283803)],
        rtol=1e-6,
    )


def test_a_patient_seen_twice_in_one_condition_counts_once():
    values = np.random.default_rng(1).normal(size=12)
    found = compare(values, "aaaaaabbbbbb", "112233445566", "ab")
    assert found.p == pytest.approx(stats.ttest_ind(*values.reshape(2, 3, 2).mean(axis=2)).pvalue)


def test_there_is_no_test_without_replicates_or_variation():
    assert compare(np.array([1.0, 2]), "ab", ["", ""], "ab") is None
    assert compare(np.array([1.0, 1, 2, 2]), "aabb", [""] * 4, "ab") is None
    assert compare(np.arange(4.0), "aaaa", [""] * 4, "ab") is None


def test_the_adjustment_is_benjamini_and_hochbergs():
    found = adjusted([Outcome(0.04, ()), None, Outcome(0.01, ()), Outcome(0.03, ()), Outcome(0.5, ())])
    assert found[1] is None
    assert [one.p_adjusted for one in found if one] == pytest.approx([0.16 / 3, 0.04, 0.16 / 3, 0.5])
