"""Markov chains on a mixture's posterior.

A step is a few Gibbs sweeps and, once there is a proposal, a Metropolis jump to an independent draw from it. The
jumps carry a chain between modes in the right proportions and free a stuck component. They cost nothing, because
the bridge has to weigh those draws anyway.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from nlpmix_core.compiled import linalg
from nlpmix_core.compiled.jit import helper, kernel
from nlpmix_core.families.protocol import LIKELIHOOD, SAMPLE, SAMPLE_ONLY, Frame, draw, log_prior, scan
from nlpmix_core.inference.proposal import Proposal, log_density, no_proposal, propose
from nlpmix_core.inference.relabel import Matching, make_matching
from nlpmix_core.inference.target import Target, log_posterior, normalise_weights

UNCONSTRAINED = np.bool_(True)


@dataclass(frozen=True)
class Walk:
    """Arrays are (walkers, steps). A ratio is log posterior minus log proposal density."""

    draws: np.ndarray  # (walkers, kept steps, size)
    log_posteriors: np.ndarray
    posterior_ratios: np.ndarray
    proposal_ratios: np.ndarray
    keep_every: int


@dataclass(frozen=True)
class Survey:
    """For each of T draws: its log likelihood and log prior, and the statistics of one allocation of the rows."""

    log_likelihoods: np.ndarray
    log_priors: np.ndarray
    counts: np.ndarray
    moments: np.ndarray


def walk(
    target: Target, walkers: np.ndarray, steps: int, sweeps: int, proposal: Proposal | None = None, keep_every: int = 1
) -> Walk:
    """Advance each row of `walkers`, in place."""
    draws = np.empty((len(walkers), -(-steps // keep_every), target.size))
    records = np.empty((3, len(walkers), steps))
    scratch = (make_matching(target.shape.k), np.zeros((3, target.size)))
    proposal = no_proposal() if proposal is None else proposal
    _walk(target.model, proposal, walkers, sweeps, keep_every, draws, records, *scratch, target.rng, target.stop.flag)
    target.stop.check()
    return Walk(draws, records[0], records[1], records[2], keep_every)


def survey(target: Target, draws: np.ndarray) -> Survey:
    """Densities are of the natural parameters, with no Jacobian."""
    model = target.model
    values, counts = np.empty((2, len(draws))), np.empty((len(draws), target.shape.k))
    moments = np.empty((len(draws), model.moments.size))
    _survey(model, np.ascontiguousarray(draws), values, counts, moments, target.rng, target.stop.flag)
    target.stop.check()
    log_weights = draws[:, : target.shape.k * target.width : target.width]
    log_priors = values[1] + model.frame.log_constant + (model.frame.q - 1) * log_weights.sum(axis=1)
    return Survey(values[0], log_priors, counts, moments.reshape(len(draws), *model.moments.shape))


@kernel
def _walk(
    model: Any,
    proposal: Proposal,
    walkers: np.ndarray,
    sweeps: int,
    keep_every: int,
    draws: np.ndarray,
    records: np.ndarray,
    matching: Matching,
    work: np.ndarray,
    rng: np.random.Generator,
    stop: np.ndarray,
) -> None:
    frame, candidate = model.frame, work[2]
    size = len(candidate)
    for w in range(len(walkers)):
        theta, allocated = walkers[w], False
        for t in range(records.shape[2]):
            for _ in range(sweeps):
                if stop[0]:
                    return
                if not allocated:
                    scan(model, theta, SAMPLE_ONLY, rng)
                allocated = False
                draw(model, theta, rng)
                _draw_weights(frame, model.counts, theta, rng)
            for i in range(size - frame.free, size):
                linalg.copy(theta, candidate)
                candidate[i] += rng.standard_normal() * math.exp(0.7 - 3 * rng.random())
                gain = log_posterior(model, candidate, LIKELIHOOD, UNCONSTRAINED, rng)
                if rng.random() < math.exp(gain - log_posterior(model, theta, LIKELIHOOD, UNCONSTRAINED, rng)):
                    theta[i] = candidate[i]
            offered = -math.inf
            if len(proposal.shares) and propose(frame, proposal, candidate, matching, work, rng):
                offered = log_posterior(model, candidate, LIKELIHOOD, UNCONSTRAINED, rng)
                offered -= log_density(frame, proposal, candidate, matching, work)
            # This pass also allocates the rows for the next sweep, unless the chain now jumps.
            value, allocated = log_posterior(model, theta, SAMPLE, UNCONSTRAINED, rng), True
            if t % keep_every == 0:
                linalg.copy(theta, draws[w, t // keep_every])
            records[0, w, t] = value
            if len(proposal.shares):
                ratio = value - log_density(frame, proposal, theta, matching, work)
                records[1, w, t], records[2, w, t] = ratio, offered
                if rng.random() < math.exp(offered - ratio):
                    linalg.copy(candidate, theta)
                    allocated = False


@helper
def _draw_weights(frame: Frame, counts: np.ndarray, theta: np.ndarray, rng: np.random.Generator) -> None:
    for j in range(frame.k):
        # In logs, since a Gamma draw with a tiny shape underflows.
        shape = frame.q + counts[j]
        theta[j * frame.width] = math.log(rng.standard_gamma(shape + 1 if shape < 1 else shape))
        if shape < 1:
            theta[j * frame.width] += math.log1p(-rng.random()) / shape
    normalise_weights(frame, theta)


@kernel
def _survey(
    model: Any,
    draws: np.ndarray,
    values: np.ndarray,
    counts: np.ndarray,
    moments: np.ndarray,
    rng: np.random.Generator,
    stop: np.ndarray,
) -> None:
    for t in range(len(draws)):
        if stop[0]:
            return
        values[0, t] = scan(model, draws[t], SAMPLE, rng)
        values[1, t] = log_prior(model, draws[t], not UNCONSTRAINED)
        linalg.copy(model.counts, counts[t])
        for i, moment in enumerate(model.moments.flat):
            moments[t, i] = moment
