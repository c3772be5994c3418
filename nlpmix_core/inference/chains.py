"""Markov chains on a mixture's posterior.

A step is a few Gibbs sweeps: allocate the rows, then draw the components and the weights given them. Once there is
a proposal q, a step ends with a Metropolis jump to an independent draw θ′ from it, accepted with probability
min(1, r(θ′)/r(θ)), where r = posterior/q. The jumps carry a chain between modes in the right proportions and free a
stuck component. They cost nothing, because the bridge needs r at both points anyway.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nlpmix_core.compiled import linalg
from nlpmix_core.compiled.jit import helper, kernel
from nlpmix_core.families.protocol import LIKELIHOOD, SAMPLE, SAMPLE_ONLY, ThetaBlocks, draw, log_prior, scan
from nlpmix_core.inference.proposal import Proposal, Scratch, log_density, make_scratch, no_proposal, propose
from nlpmix_core.inference.target import Target, log_posterior, normalise_weights

UNCONSTRAINED = np.bool_(True)


class Walk(NamedTuple):
    """Arrays are (walkers, steps). A ratio is log posterior minus log proposal density."""

    draws: np.ndarray  # (walkers, kept steps, size)
    log_posteriors: np.ndarray
    posterior_ratios: np.ndarray
    proposal_ratios: np.ndarray
    keep_every: int


class _Walkers(NamedTuple):
    thetas: np.ndarray  # (walkers, size): where each stands
    candidate: np.ndarray  # (size,): where one might move
    sweeps: int  # in a step


@dataclass(frozen=True)
class Survey:
    """For each of T draws: its log likelihood and log prior, and the statistics of one allocation of the rows."""

    log_likelihoods: np.ndarray
    log_priors: np.ndarray
    counts: np.ndarray  # (T, k)
    moments: np.ndarray  # (T, k, ·, ·)


class _Surveyed(NamedTuple):
    log_likelihoods: np.ndarray
    log_component_priors: np.ndarray
    counts: np.ndarray
    flat_moments: np.ndarray


def walk(
    target: Target, walkers: np.ndarray, steps: int, sweeps: int, proposal: Proposal | None = None, keep_every: int = 1
) -> Walk:
    """Advance each row of `walkers`, in place."""
    draws = np.empty((len(walkers), -(-steps // keep_every), target.size))
    log_posteriors, posterior_ratios, proposal_ratios = np.empty((3, len(walkers), steps))
    record = Walk(draws, log_posteriors, posterior_ratios, proposal_ratios, keep_every)
    moving = _Walkers(walkers, np.zeros(target.size), sweeps)
    scratch = make_scratch(target.shape.k, target.size)
    _walk(target.model, proposal or no_proposal(), moving, record, scratch, target.rng, target.stop.flag)
    target.stop.check()
    return record


def survey(target: Target, draws: np.ndarray) -> Survey:
    """Densities are of the natural parameters, with no Jacobian."""
    model, count = target.model, len(draws)
    counts, flat_moments = np.empty((count, target.shape.k)), np.empty((count, model.moments.size))
    found = _Surveyed(np.empty(count), np.empty(count), counts, flat_moments)
    _survey(model, np.ascontiguousarray(draws), found, target.rng, target.stop.flag)
    target.stop.check()
    log_weights = draws[:, : target.shape.k * target.width : target.width]
    log_priors = (
        found.log_component_priors
        + model.theta_blocks.log_constant
        + (model.theta_blocks.q - 1) * log_weights.sum(axis=1)
    )
    return Survey(found.log_likelihoods, log_priors, counts, flat_moments.reshape(count, *model.moments.shape))


@kernel
def _walk(
    model: Any,
    proposal: Proposal,
    walkers: _Walkers,
    record: Walk,
    scratch: Scratch,
    rng: np.random.Generator,
    stop: np.ndarray,
) -> None:
    theta_blocks, candidate = model.theta_blocks, walkers.candidate
    size, jumping = len(candidate), len(proposal.shares) > 0
    for w in range(len(walkers.thetas)):
        theta = walkers.thetas[w]
        allocated = False  # whether the model's statistics come from an allocation at θ
        for t in range(record.log_posteriors.shape[1]):
            for _ in range(walkers.sweeps):
                if stop[0]:
                    return
                if not allocated:
                    scan(model, theta, SAMPLE_ONLY, rng)
                allocated = False
                draw(model, theta, rng)
                _draw_weights(theta_blocks, model.counts, theta, rng)
            # The free entries take a random-walk step, of a random scale since the right one is unknown.
            for i in range(size - theta_blocks.free, size):
                linalg.copy(theta, candidate)
                candidate[i] += rng.standard_normal() * math.exp(0.7 - 3 * rng.random())
                gain = log_posterior(model, candidate, LIKELIHOOD, UNCONSTRAINED, rng)
                gain -= log_posterior(model, theta, LIKELIHOOD, UNCONSTRAINED, rng)
                if rng.random() < math.exp(gain):
                    theta[i] = candidate[i]
            offered = -math.inf
            if jumping and propose(theta_blocks, proposal, candidate, scratch, rng):
                offered = log_posterior(model, candidate, LIKELIHOOD, UNCONSTRAINED, rng)
            if offered > -math.inf:
                offered -= log_density(theta_blocks, proposal, candidate, scratch)
            # This pass also allocates the rows for the next sweep, unless the chain now jumps.
            value = log_posterior(model, theta, SAMPLE, UNCONSTRAINED, rng)
            allocated = True
            record.log_posteriors[w, t] = value
            if t % record.keep_every == 0:
                linalg.copy(theta, record.draws[w, t // record.keep_every])
            if jumping:
                ratio = value - log_density(theta_blocks, proposal, theta, scratch)
                record.posterior_ratios[w, t] = ratio
                record.proposal_ratios[w, t] = offered
                if rng.random() < math.exp(offered - ratio):
                    linalg.copy(candidate, theta)
                    allocated = False


@helper
def _draw_weights(theta_blocks: ThetaBlocks, counts: np.ndarray, theta: np.ndarray, rng: np.random.Generator) -> None:
    """From Dirichlet(q + counts). In logs, since a Gamma draw with a tiny shape underflows."""
    for j in range(theta_blocks.k):
        shape = theta_blocks.q + counts[j]
        log_gamma = math.log(rng.standard_gamma(shape + 1 if shape < 1 else shape))
        if shape < 1:
            log_gamma += math.log1p(-rng.random()) / shape
        theta[j * theta_blocks.width] = log_gamma
    normalise_weights(theta_blocks, theta)


@kernel
def _survey(model: Any, draws: np.ndarray, found: _Surveyed, rng: np.random.Generator, stop: np.ndarray) -> None:
    for t in range(len(draws)):
        if stop[0]:
            return
        found.log_likelihoods[t] = scan(model, draws[t], SAMPLE, rng)
        found.log_component_priors[t] = log_prior(model, draws[t], not UNCONSTRAINED)
        linalg.copy(model.counts, found.counts[t])
        for i, moment in enumerate(model.moments.flat):
            found.flat_moments[t, i] = moment
