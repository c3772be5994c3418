"""The paper's estimators of the evidence. Both sample under a conjugate prior, then reweight to the non-local one.

ECP (Proposition 1) finds the Bayes factor of k against k − 1 from how often a component is empty. Chib's identity
divides the joint density at one point by the posterior's, averaged over all k! labellings (Marin and Robert 2008).

    ECP:   log BF = log P(a component is empty) − log P(it is empty | y)
    Chib:  log Z  = log p(y | θ) + log p(θ) − log p(θ | y)

Each holds an average that a few draws can dominate, and is flagged when they do.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaln, logsumexp

from nlpmix_core.inference.chains import Survey, survey
from nlpmix_core.inference.diagnostics import log_mean
from nlpmix_core.inference.evidence import Evidence
from nlpmix_core.inference.permanents import log_permanents
from nlpmix_core.inference.rounds import WALKERS, sample_posterior, step_seconds
from nlpmix_core.inference.target import Target

MOST_STEPS = 4096
FEWEST_CARRIERS, LARGEST_SE = 150, 0.07


@dataclass(frozen=True)
class ConjugateTerms:
    """Each is a log, to be summed with `add`."""

    over_smaller: Evidence  # ECP's Bayes factor against one component fewer
    chib: Evidence  # the conjugate prior's evidence
    reweighting: Evidence  # from the conjugate prior's evidence to the target's


def conjugate_terms(target: Target, starts: np.ndarray, seconds: float) -> ConjugateTerms:
    k = target.shape.k
    conjugate = replace(target, prior=replace(target.prior, kind="local"))
    per_step = step_seconds(target.family, target.shape)
    surveying, summing_labellings = per_step * k / 3, WALKERS * k * 2**k * 1e-8
    seconds *= per_step / (per_step + surveying + summing_labellings)
    draws = sample_posterior(conjugate, starts, seconds, MOST_STEPS)
    surveys = [survey(conjugate, chain) for chain in draws]
    reweighting = Evidence(0.0, 0.0)
    if target.prior.repels and k > 1:
        logs = [survey(target, chain).log_priors - own.log_priors for chain, own in zip(draws, surveys, strict=True)]
        reweighting = _average(np.array(logs), "the reweighting to the non-local prior")
        reweighting = add(reweighting, Evidence(0.0, target.family.constant(target.shape, target.prior).se))
    over_smaller = _empty_cluster(conjugate, draws, surveys) if k > 1 else Evidence(0.0, 0.0)
    return ConjugateTerms(over_smaller, _chib(conjugate, draws, surveys), reweighting)


def add(*terms: Evidence) -> Evidence:
    warnings = tuple(dict.fromkeys(warning for term in terms for warning in term.warnings))
    se = math.hypot(*(term.se for term in terms))
    if se > 1.5 * LARGEST_SE and not warnings:
        warnings = ("Unreliable: the errors of its parts add up.",)
    return Evidence(sum(term.log for term in terms), se, warnings, max(term.draws for term in terms))


def _empty_cluster(target: Target, draws: np.ndarray, surveys: list[Survey]) -> Evidence:
    """The chance that no row joins component j is the likelihood without it, over the likelihood."""
    k, q, n = target.shape.k, target.prior.q, target.family.n
    logs = np.empty((k, *draws.shape[:2]))
    for j in range(k):
        for chain, own in enumerate(surveys):
            without = draws[chain].copy()
            without[:, j * target.width] = -1e30
            logs[j, chain] = survey(target, without).log_likelihoods - own.log_likelihoods
    before = gammaln(k * q) + gammaln(n + (k - 1) * q) - gammaln((k - 1) * q) - gammaln(n + k * q)
    after = _average(logsumexp(logs, axis=0) - math.log(k), "the chance of an empty component")
    return replace(after, log=float(before - after.log))


def _chib(target: Target, draws: np.ndarray, surveys: list[Survey]) -> Evidence:
    if target.model.theta_blocks.free:
        return Evidence(math.nan, math.nan, ("Chib's estimator needs fixed degrees of freedom.",))
    k, width = target.shape.k, target.width
    joint = np.array([own.log_likelihoods + own.log_priors for own in surveys])
    # A point with a vanishing weight is dense, but few allocations would support it.
    best = np.unravel_index((joint + draws[..., : k * width : width].sum(axis=-1)).argmax(), joint.shape)
    theta = draws[best]
    logs = np.empty(joint.shape)
    for chain, own in enumerate(surveys):
        shared, pairs = target.family.log_conditionals(target.shape, target.prior, theta, own.counts, own.moments)
        shapes = target.prior.q + own.counts
        pairs = pairs + theta[: k * width : width, None] * (shapes[:, None] - 1)
        dirichlet_constant = gammaln(shapes.sum(axis=1)) - gammaln(shapes).sum(axis=1)
        logs[chain] = shared + dirichlet_constant + log_permanents(pairs) - gammaln(k + 1)
        target.stop.check()
    density = _average(logs, "the posterior density at one point")
    return replace(density, log=float(joint[best] - density.log))


def _average(logs: np.ndarray, what: str) -> Evidence:
    value, se, carriers = log_mean(logs)
    warnings: tuple[str, ...] = ()
    if carriers < FEWEST_CARRIERS or se > LARGEST_SE:
        warnings = (f"Unreliable: few draws carry {what}, so the error may be far larger than stated.",)
    return Evidence(value, se, warnings, logs.size)
