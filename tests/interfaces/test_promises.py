"""Small promises of the manual that no larger test would notice breaking."""

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from nlpmix_core.dashboard.widgets import literal
from nlpmix_core.files.exports import to_csv
from nlpmix_core.preparation.gates import RangeGate


def test_a_range_keeps_both_its_ends():
    kept = RangeGate("a", 2, 4).contains(lambda _: np.arange(1.0, 6))
    assert kept.tolist() == [False, True, True, True, False]


def test_a_csv_is_marked_for_excel_only_if_it_needs_it():
    assert to_csv(pd.DataFrame({"µg": [1]})) == "µg\r\n1\r\n".encode("utf-8-sig")
    assert to_csv(pd.DataFrame({"mg": [1]})) == b"mg\r\n1\r\n"


def test_the_criteria_charge_for_each_parameter(fitted):
    models = fitted("faithful", max_k=3).models
    covariances = np.where(models["covariance"] == "unequal", models["k"], 1)
    parameters = (models["k"] - 1) + 2 * models["k"] + 3 * covariances
    assert len(models) == 5
    np.testing.assert_allclose(models["aic"], models["loglik"] - parameters)
    np.testing.assert_allclose(models["bic"], models["loglik"] - parameters * math.log(272) / 2)


def test_the_likeliest_k_wins_over_the_likeliest_model(fitted):
    result = fitted("faithful", max_k=3)
    shares = {(2, "equal"): 0.4, (3, "equal"): 0.28, (3, "unequal"): 0.32}

    def reweighed(fit):
        log = math.log(shares.get((fit.model.k, fit.model.covariance), 1e-12))
        return replace(fit, evidence={"mom": replace(result.best.evidence["mom"], log=log)})

    result = replace(result, fits=tuple(map(reweighed, result.fits)))
    assert (result.k, result.best.model.covariance, result.probability) == (3, "unequal", pytest.approx(0.6))


@pytest.mark.parametrize("text", ["**a** _b_ `c`", "![x](y) <b>", "$a^2$ # 1. ~~d~~", ":red[e] \\ &amp;"])
def test_no_mark_in_a_users_text_is_left_for_markdown(text):
    escaped = literal(text)
    assert re.sub(r"\\(.)", r"\1", escaped) == text
    assert re.fullmatch(r"[a-z0-9 ]*", re.sub(r"\\.", "", escaped))
