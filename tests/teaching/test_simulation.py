"""The designs' true clusters, and a study's scores."""

import numpy as np
import pytest
from scipy import signal, stats

from nlpmix_core.teaching.designs import DESIGNS, own_design
from nlpmix_core.teaching.elicitation import clear_valley


@pytest.mark.slow
@pytest.mark.parametrize("name", ["case1", "case2", "case3", "case4", "skewed"])
def test_a_designs_clusters_are_the_clear_peaks_on_a_grid(name):
    mixture = DESIGNS[name].mixture
    grid = np.linspace(-10, 10, 4001)[:, None]
    density = stats.norm.pdf(grid, mixture.means.ravel(), np.sqrt(mixture.covariances.ravel())) @ mixture.weights
    peaks, found = signal.find_peaks(density, prominence=0)
    assert DESIGNS[name].clusters == (found["prominences"] > 0.1 * density[peaks]).sum()


@pytest.mark.slow
def test_the_prior_page_and_the_designs_agree_on_when_a_pair_is_two_clusters():
    for kappa in np.arange(0.25, 16, 0.25):
        assert own_design("normal", [1, 1], [0, np.sqrt(kappa)]).clusters == 1 + clear_valley(kappa)


@pytest.mark.slow
def test_a_skewed_cluster_is_one_cluster_of_several_components(cli):
    found = cli("simulate", "skewed", "--sizes", 1000, "--replicates", 2, "--max-k", 3, "--json")
    assert (found["true_k"], found["true_clusters"]) == (3, 1)
    (clusters,) = found["clusters"]
    assert (clusters["n"], clusters["replicates"], clusters["right"]) == (1000, 2, 1)
    assert clusters["expected_count"] < 1.2
    by_method = {row["method"]: row for row in found["summary"]}
    assert list(by_method["mom"]) == ["method", "n", "right", "probability", "expected_k", "replicates"]
    assert by_method["mom"]["expected_k"] > 1.9
