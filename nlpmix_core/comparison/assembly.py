"""From a schedule's outcome to the fits that a result holds: criteria added, and all in the user's terms."""

from dataclasses import replace
from math import inf

from nlpmix_core.comparison.problem import Problem
from nlpmix_core.comparison.schedule import Outcome
from nlpmix_core.inference import criteria
from nlpmix_core.priors.separation import overlap_from_g
from nlpmix_core.results.model import PRIOR_NAMES, Model
from nlpmix_core.results.result import ModelFit, PriorSummary

NO_MAXIMUM = "No BIC or AIC: in every maximum-likelihood fit a component collapsed onto a few rows or a line."


def model_fits(problem: Problem, outcome: Outcome) -> tuple[ModelFit, ...]:
    return tuple(_model_fit(problem, outcome, model) for model in problem.models)


def prior_summary(problem: Problem, best: ModelFit) -> PriorSummary:
    family, local = problem.family(best.model), problem.prior(best.model, "local")
    dof = best.evidence["mom"].dof or family.dof
    overlap = spread = None
    if "overlap" in family.kind.prior_settings:
        overlap = overlap_from_g(best.g, family.p, problem.settings.penalty, dof or inf)
        spread = problem.settings.spread
    return PriorSummary(best.g, family.dispersion(local, dof), best.q, spread, overlap, problem.within is not None)


def _model_fit(problem: Problem, outcome: Outcome, model: Model) -> ModelFit:
    family, prior, found = problem.family(model), problem.prior(model, "mom"), outcome.found.get(model)
    parameters, warnings = family.parameter_count(model.shape), family.warnings(model.shape)
    evidence = {
        name: replace(estimate, log=estimate.log + problem.log_jacobian)
        for name in PRIOR_NAMES
        if (estimate := outcome.evidence.get((model, name)))
    }
    mixtures = {
        name: problem.in_user_units(family.mixture(model.shape, modes.thetas[0])).ascending()
        for name, modes in (found.modes.items() if found else ())
        if len(modes.values)
    }
    if "mom" in mixtures:
        mixtures = {name: mixture.numbered_like(mixtures["mom"], problem.units) for name, mixture in mixtures.items()}
    loglik, scores = _log_likelihood(problem, outcome, model), {}
    if found and loglik is not None:
        scores = {"bic": criteria.bic(loglik, parameters, family.n), "aic": criteria.aic(loglik, parameters)}
        scores |= {"icl": scores["bic"] + (found.log_certainty or 0.0), **_singular(problem, outcome, model)}
    elif found:
        warnings.append(NO_MAXIMUM)
    if model in outcome.failures:
        warnings.append(f"This model could not be fitted: {outcome.failures[model]}.")
    dof = (evidence["mom"].dof if "mom" in evidence else None) or (mixtures["mom"].dof if "mom" in mixtures else None)
    g = family.dispersion(prior, dof)
    return ModelFit(model, parameters, loglik, scores, evidence, mixtures, g, float(prior.q), tuple(warnings))


def _log_likelihood(problem: Problem, outcome: Outcome, model: Model) -> float | None:
    found = outcome.found.get(model)
    return None if not found or found.log_likelihood is None else found.log_likelihood + problem.log_jacobian


def _singular(problem: Problem, outcome: Outcome, model: Model) -> dict[str, float]:
    """sBIC is defined where components share no parameter."""
    family = problem.family(model)
    free = Model(model.family, model.k, "unequal" if model.covariance else None)
    if free.with_k(model.k) != model or family.segments(free.shape)[1] or problem.settings.covariance == "equal":
        return {}
    r = family.parameters_per_component(free.shape) - 1
    lineage = [_log_likelihood(problem, outcome, free.with_k(k)) for k in range(1, model.k + 1)]
    phis = {"sbic": (r + 1) / 2, **dict(family.kind.singular_phis)}
    values = {name: criteria.singular_bic(lineage, r, family.n, phi)[-1] for name, phi in phis.items()}
    return {name: value for name, value in values.items() if value is not None}
