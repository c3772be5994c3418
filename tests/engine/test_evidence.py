from itertools import islice

import numpy as np
import pytest
from scipy import special, stats

import nlpmix_core
from benchmarks import references
from benchmarks.tables import groups_of_rows, reference, table
from nlpmix_core.comparison.problem import Problem
from nlpmix_core.comparison.schedule import Schedule
from nlpmix_core.families.mixture import Sample
from nlpmix_core.inference import rounds
from nlpmix_core.inference.bridge import bridge_rounds
from nlpmix_core.priors import separation
from nlpmix_core.priors.draws import draw_normal_parameters
from nlpmix_core.priors.prior import Prior
from nlpmix_core.results.model import Model
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.context import Context
from nlpmix_core.runtime.stop import Stop


def all_within_tolerance(shares, count):
    """`shares` are errors over tolerances. A missing one fails, and so does a wrong number of them."""
    return len(shares) == count > 0 and bool((shares <= 1).all())


def test_every_reference_table_is_among_the_answers():
    plain = {name for name, options, _ in references.ANSWERS if not options}
    assert plain >= references.WITH_EVIDENCE | references.WITH_FLOORS


@pytest.mark.slow
@pytest.mark.parametrize(("name", "options", "k"), references.ANSWERS)
def test_answers(fitted, name, options, k):
    result = fitted(name, **options)
    assert (result.k, result.prior.rescaled, result.complete) == (k, name == "crabs", True)
    if options:
        assert result.best.model.family == options["family"].split(",")[-1]


@pytest.mark.parametrize("name", sorted(references.WITH_EVIDENCE))
def test_reference_evidence(fitted, name):
    count = (reference("evidence").data == name).sum()
    assert all_within_tolerance(references.evidence_errors(name, fitted(name)), count)


@pytest.mark.parametrize("name", sorted(references.WITH_FLOORS))
def test_maximum_likelihood_floors(fitted, name):
    count = (reference("loglik_floor").data == name).sum()
    assert all_within_tolerance(references.floor_errors(name, fitted(name)), count)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["normal", "t", "binomial"])
def test_brute_force_references(family):
    count = (reference("evidence_brute_force").family == family).sum()
    assert all_within_tolerance(references.brute_force_errors(family), count)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"penalty": "emom"}, {"penalty": "hellinger"}, {"family": "t", "dof": "learn"}])
def test_other_priors_against_an_average_over_prior_draws(options):
    rows, rng, count = table("tiny_1d")["x"].to_numpy(), np.random.default_rng(0), 100_000
    result = nlpmix_core.fit(rows, max_k=2, standardize=False, **options)
    kind = options.get("penalty", "mom")
    dof = rng.gamma(2, 10, 2 * count)
    dof = dof[dof >= 1][:count, None, None] if "dof" in options else np.full((count, 1, 1), np.inf)
    assert len(result.fits) == 3
    for fit in result.fits:
        prior = Prior(kind, separation.g_from_overlap(0.05, 1, kind), 3)
        weights, means, variances = draw_normal_parameters(
            prior, fit.model.k, 1, fit.model.covariance == "unequal", count, rng
        )
        densities = stats.t.pdf(rows, dof, means / np.sqrt(1 + 2 / dof), np.sqrt(variances[..., 0]))
        logs = np.log((weights[..., None] * densities).sum(axis=1) + 1e-300).sum(axis=1)
        assert fit.evidence["mom"].log == pytest.approx(special.logsumexp(logs) - np.log(count), abs=0.12)


def test_the_papers_code_example(fitted):
    by_k = fitted("null100", preset="mombf", max_k=3).by_k
    np.testing.assert_allclose(by_k["prob_mom"], [0.889, 0.100, 0.011], atol=0.03)
    np.testing.assert_allclose(by_k["prob_local"], [0.771, 0.186, 0.043], atol=0.03)


def test_faithfuls_criteria(fitted):
    models = fitted("faithful").models.set_index(["covariance", "k"])
    np.testing.assert_allclose(
        models["bic"][[("equal", 1), ("equal", 2), ("unequal", 2)]], [-558.006, -416.805, -415.291], atol=0.01
    )
    np.testing.assert_allclose(models["sbic"]["unequal"][[2, 3]], [-415.291, -411.59], atol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["ecp", "chib"])
@pytest.mark.parametrize("name", ["null100", "tiny_2d", "counts"])
def test_the_papers_estimators_agree_where_they_raise_no_flag(name, estimator):
    """The counts have one rate, since ECP is flagged wherever no component can empty."""
    data = {"successes": np.random.default_rng(0).binomial(12, 0.4, 20)} if name == "counts" else table(name)
    options = {"max_k": 3} | ({"family": "binomial", "trials": 12} if name == "counts" else {})
    bridge, other = nlpmix_core.fit(data, **options), nlpmix_core.fit(data, estimator=estimator, **options)
    compared = [
        (evidence.log, ours.evidence[prior].log)
        for ours, theirs in zip(bridge.fits, other.fits, strict=True)
        for prior, evidence in theirs.evidence.items()
        if theirs.model.k > 1 and not evidence.warnings
    ]
    assert compared
    np.testing.assert_allclose(*np.transpose(compared), rtol=0, atol=0.3)
    assert not other.fits[1].evidence["local"].warnings


def test_ecp_is_flagged_where_no_component_empties(fitted):
    result = fitted("faithful", max_k=2, estimator="ecp")
    assert "Unreliable" in result.fits[1].evidence["mom"].warnings[0]
    assert any("bridge estimator" in text for text in (*result.warnings, *result.notes))


def test_threads_change_nothing(fitted):
    assert fitted("galaxies", threads=1).to_dict() == fitted("galaxies", threads=3).to_dict()


@pytest.mark.parametrize(
    "change", [lambda f: f * [1e-12, 1e12] + [0, 5e13], lambda f: f.iloc[::-1, ::-1], lambda f: -f]
)
def test_units_and_order_change_nothing_beyond_the_error(fitted, change):
    before, after = fitted("faithful").models, nlpmix_core.fit(change(table("faithful"))).models
    assert (
        (before.log_evidence_mom - after.log_evidence_mom).abs() <= 4 * np.hypot(before.se_mom, after.se_mom) + 1e-6
    ).all()


@pytest.mark.slow
def test_dear_models_far_behind_get_only_a_glance_and_it_agrees_with_a_long_run():
    rows = groups_of_rows(12_000, 14, k=2)[0]
    problem = Problem(Sample(rows), Settings(max_k=2, family="t"))
    outcome = Schedule(problem, Context(2)).run()
    hopeless, best = Model("t", 2, "equal"), Model("t", 2, "unequal")
    for prior in ("mom", "local"):
        rough = outcome.evidence[hopeless, prior]
        assert rough.draws == rounds.WALKERS * rounds.GLANCE_STEPS < outcome.evidence[best, prior].draws
        target = problem.target(hopeless, prior, "test", Stop())
        *_, fine = islice(bridge_rounds(target, outcome.found[hopeless].modes[prior].starts), 2)
        assert rough.log == pytest.approx(fine.log, abs=3 * np.hypot(rough.se, fine.se))
    alone = Schedule(problem, Context(1)).run()
    assert all(alone.evidence[key].log == evidence.log for key, evidence in outcome.evidence.items())
