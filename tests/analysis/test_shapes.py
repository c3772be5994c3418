"""Data that defeat a plain search or the default prior, and input that must be refused."""

import numpy as np
import pandas as pd
import pytest

import nlpmix_core
from nlpmix_core import InputError
from nlpmix_core.wording import sentences


def spheres(n, p, distance):
    rng = np.random.default_rng(0)
    groups = rng.integers(3, size=n)
    return rng.normal(0, distance, (3, p))[groups] + rng.normal(size=(n, p)) * (0.6 + 0.3 * groups[:, None])


@pytest.mark.slow
def test_long_parallel_groups():
    rng = np.random.default_rng(0)
    along, across = rng.normal(0, 10, 300), rng.normal(0, 0.3, 300) + 2 * (np.arange(300) % 3)
    result = nlpmix_core.fit(np.column_stack([along + across, along - across]), max_k=4)
    assert (result.k, result.clusters.count) == (3, 3)


def test_a_small_distant_group():
    rng = np.random.default_rng(0)
    result = nlpmix_core.fit(np.vstack([rng.normal(size=(990, 2)), rng.normal(9, 1, (10, 2))]), max_k=3)
    np.testing.assert_allclose(result.best.mixture().weights, [0.99, 0.01], atol=0.005)


@pytest.mark.slow
def test_sharp_peaks_are_found_by_rescaling_and_it_is_said():
    rows = np.repeat([0, 1, 2, 3], 15) + np.random.default_rng(0).normal(0, 0.05, 60)
    result, plain = nlpmix_core.fit(rows), nlpmix_core.fit(rows, rescale=False)
    assert result.k == 4 > result.first.k == plain.k
    assert (result.clusters.count, plain.prior.rescaled) == (4, False)
    assert "probabilities are approximate" in " ".join(result.warnings)
    np.testing.assert_allclose(result.models.loglik[:4], plain.models.loglik[:4], atol=0.01)


def test_ties_are_not_rescaled_into_groups():
    result = nlpmix_core.fit(np.random.default_rng(0).binomial(4, 0.5, (200, 2)), max_k=4, effort="quick")
    assert not result.prior.rescaled
    assert "rating scale" in " ".join(result.warnings)


@pytest.mark.slow
def test_empty_groups_are_never_counted_in_silence():
    rows, options = spheres(600, 12, 4), {"max_k": 4, "covariance": "unequal", "effort": "quick"}
    assert nlpmix_core.fit(rows, **options).k == 3
    blurred = nlpmix_core.fit(rows, rescale=False, **options)
    assert "holds no rows" in " ".join(blurred.warnings)
    assert blurred.clusters.count == 3 or "rescaling is turned off" in sentences.answer(blurred)


@pytest.mark.slow
def test_a_wide_group_is_not_cut_up_beside_thin_ones():
    result = nlpmix_core.fit(spheres(2000, 4, 10), max_k=5, effort="quick")
    assert (result.k, result.first.k > 3, result.clusters.count) == (3, True, 3)


@pytest.mark.slow
def test_suggestions(fitted):
    assert fitted("heavy_tails").suggestions == ("try_t",)
    assert fitted("product_binomial_four", family="binomial", max_k=3).suggestions == ("raise_k",)
    assert fitted("faithful").warnings == fitted("iris").warnings == ()


def test_a_subsample_is_seeded_and_reported():
    rows = spheres(3000, 2, 4)
    first, again = (nlpmix_core.fit(order, rows=300, max_k=2) for order in (rows, rows[::-1]))
    assert (first.n, first.usable) == (300, 3000)
    assert "subsample of 300" in " ".join(first.notes)
    np.testing.assert_allclose(first.models.loglik, again.models.loglik, atol=1e-3)


def test_gaps_are_set_aside_and_labels_keep_their_rows():
    frame = pd.DataFrame({"x": np.r_[np.nan, np.inf, np.linspace(0, 1, 30), np.linspace(9, 10, 30)]}).rename(index=str)
    result = nlpmix_core.fit(frame, max_k=3)
    labels = nlpmix_core.assign(result, frame)
    assert labels.index.equals(frame.index)
    assert labels["group"].tolist() == [pd.NA] * 2 + [1] * 30 + [2] * 30


def test_k_is_capped_where_trials_cannot_identify_it():
    result = nlpmix_core.fit(np.random.default_rng(0).binomial(4, 0.5, 100), family="binomial", trials=4)
    assert result.by_k.index.max() == 2
    assert "2k − 1 trials" in " ".join(result.notes)


def test_a_table_of_zeros_and_ones():
    rng = np.random.default_rng(0)
    chances = np.where((np.arange(200) % 2)[:, None] == np.arange(8) % 2, 0.85, 0.15)
    result = nlpmix_core.fit(rng.binomial(1, chances), family="binomial", max_k=3)
    assert (result.k, result.warnings) == (2, ())


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ({"a": list("abcdef")}, {}, "no numeric column"),
        ({"a": [1.0] * 9, "b": range(9)}, {"columns": "a,b"}, "“a” is constant"),
        ({"a": [1.5, 2.5]}, {}, "Too few rows"),
        (np.random.default_rng(0).random((50, 31)), {"reduce": "none"}, "at most 30"),
        ({"a": range(9)}, {"columns": ["b"]}, "no column “b”"),
        ({"a": range(9)}, {"max_k": 16}, "from 1 to 15"),
        ({"a": range(9)}, {"overlap": 1.5}, "overlap must be"),
        ({"a": range(9)}, {"q": 1}, "q must be"),
        ({"a": range(9)}, {"colour": 1}, "no option “colour”"),
        ({"a": [1, 2, 7, 3]}, {"family": "binomial", "trials": 5}, "Row 3, column “a”: 7 is more successes"),
        ({"a": [1, -2, 4, 3]}, {"family": "binomial", "trials": 5}, "Row 2, column “a”: -2 is negative"),
        ({"a": [1, 2, 4, 3.5]}, {"family": "binomial", "trials": 5}, "Row 4, column “a”: 3.5 is a fraction"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(InputError, match=message):
        nlpmix_core.fit(data, **options)


def test_a_group_has_one_number_under_every_estimate():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(300, 2)) + np.outer(rng.integers(3, size=300), [0, 8])
    for seed in range(3):
        fit = nlpmix_core.fit(rows + rng.normal(0, 0.3, rows.shape), max_k=3, effort="quick", seed=seed).best
        for mixture in fit.mixtures.values():
            np.testing.assert_allclose(mixture.means, fit.mixture().means, atol=1)


@pytest.mark.slow
def test_groups_that_are_only_rounded_values_are_not_given_confidently():
    values = np.random.default_rng(0).normal(50, 1.6, 1500).round()
    result = nlpmix_core.fit(values, max_k=4, effort="quick")
    assert "Do not rely on this" in sentences.components_answer(result)
    assert (result.clusters.count, result.clusters.doubtful) == (1, False)
    assert "Rounded or repeated values" in result.warnings[0]
    assert nlpmix_core.fit(values, max_k=4, effort="quick", covariance="equal").k == 1


@pytest.mark.parametrize("seed", range(4))
def test_a_column_of_totals_fails_no_model(seed):
    parts = np.random.default_rng(seed).normal(10, 1, (120, 2)).round(2)
    result = nlpmix_core.fit(np.column_stack([parts, parts.sum(axis=1).round(2)]), max_k=3, effort="quick")
    assert (result.k, result.complete) == (1, True)
    assert any("can be worked out from" in warning for warning in result.warnings)


@pytest.mark.slow
def test_tiny_groups_far_apart():
    values = np.repeat([0, 100, 200, 300], 4) + np.random.default_rng(0).normal(size=16)
    result = nlpmix_core.fit(values, max_k=5, effort="quick")
    assert (result.k, result.clusters.count) == (4, 4)
