"""The designs' true clusters, and a study's scores."""

import numpy as np
import pytest
from scipy import signal, stats

from benchmarks.clusters import found
from nlpmix_core.teaching.designs import DESIGNS, own_design
from nlpmix_core.teaching.elicitation import clear_valley
from nlpmix_core.teaching.study import Record, Study, StudyOutcome


@pytest.mark.slow
@pytest.mark.parametrize("name", ["case1", "case2", "case3", "case4", "skewed"])
def test_a_designs_clusters_are_the_clear_peaks_on_a_grid(name):
    mixture = DESIGNS[name].mixture
    grid = np.linspace(-10, 10, 4001)[:, None]
    density = stats.norm.pdf(grid, mixture.means.ravel(), np.sqrt(mixture.covariances.ravel())) @ mixture.weights
    peaks, details = signal.find_peaks(density, prominence=0)
    assert DESIGNS[name].clusters == (details["prominences"] > 0.1 * density[peaks]).sum()


@pytest.mark.parametrize("kappa", [6, 14])
def test_the_prior_page_says_rightly_when_a_pair_is_two_clusters(kappa):
    rows = own_design("normal", [1, 1], [0, np.sqrt(kappa)]).draw(1500, (0,)).frame[["x1"]]
    assert found(rows)[0].count == 1 + clear_valley(kappa)


@pytest.mark.slow
def test_a_skewed_cluster_is_one_cluster_of_several_components(cli):
    study = cli("simulate", "skewed", "--sizes", 1000, "--replicates", 2, "--max-k", 3, "--json")
    assert (study["true_k"], study["true_clusters"]) == (3, 1)
    (clusters,) = study["clusters"]
    assert (clusters["n"], clusters["replicates"], clusters["right"]) == (1000, 2, 1)
    assert clusters["probability"] > 0.75
    by_method = {row["method"]: row for row in study["summary"]}
    assert list(by_method["mom"]) == ["method", "n", "right", "probability", "expected_k", "replicates"]
    assert by_method["mom"]["expected_k"] > 1.9


def test_a_method_is_called_best_only_beyond_chance():
    def said(rights):
        records = [
            Record(50, table, method, table < right, 0.5, 1.5)
            for method, right in zip(("mom", "local", "bic", "aic"), rights, strict=True)
            for table in range(25)
        ]
        design = DESIGNS["case3"]
        return StudyOutcome(Study(design, design.settings, (50,), 25), tuple(records)).best_method()

    assert "about equally well" in said((24, 24, 25, 23))
    assert said((10, 19, 20, 12)).startswith(
        "BIC did best at counting components (80% right, over all sizes), with the local prior within chance of it. "
    )
    assert "AIC (48%) and the non-local prior (40%) did worst, by finding too few" in said((10, 19, 20, 12))
    assert "AIC (8%) did worst" in said((10, 19, 20, 2))
    assert "The non-local prior was right in 40%." in said((10, 19, 20, 2))
