"""Evidence by bridge sampling (Meng and Wong 1996).

Let r = log posterior − log proposal density, the posterior being unnormalised, and σ the logistic function. With
equally many draws of each kind, the estimate is the log Z that solves

    mean over the proposal's draws of σ(r − log Z)  =  mean over the posterior's draws of σ(log Z − r).

That is the Z at which a proposal is as likely to pass for a posterior draw as the reverse. Twice either side is the
overlap, from 0 to 1. The error is that of the two sides' log ratio, autocorrelation included, over its slope in log Z.
`solve` does this, and `bridge_rounds` applies it to each round of draws.
"""

from collections.abc import Iterator
from math import hypot, inf, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from nlpmix_core.inference.chains import Walk
from nlpmix_core.inference.diagnostics import effective_size, variance_of_mean
from nlpmix_core.inference.evidence import Evidence
from nlpmix_core.inference.rounds import glance, rounds
from nlpmix_core.inference.target import Target

TRACE_POINTS = 100
FEWEST_CROSSINGS = 12
POOR_OVERLAP = "The sampler and its approximation barely overlap, so this value is rough."


class Estimate(NamedTuple):
    log: float
    se: float
    overlap: float


def bridge_rounds(target: Target, starts: np.ndarray) -> Iterator[Evidence]:
    """Ever better estimates, without end."""
    earlier: tuple[Walk, Estimate] | None = None
    for walk, _, _ in rounds(target, starts):
        own = solve(walk.posterior_ratios, walk.proposal_ratios)
        if _barely_overlap(walk, own):
            yield _evidence(target, walk, own, (POOR_OVERLAP,))
        else:
            yield _evidence(target, walk, _combined(*earlier, walk, own) if earlier else own, ())
        earlier = walk, own


def bridge_glance(target: Target, starts: np.ndarray) -> Evidence:
    """A rough estimate. Its chains are too short to show their own drift, which the stated error allows for."""
    walk = glance(target, starts)
    own = solve(walk.posterior_ratios, walk.proposal_ratios)
    widened = own._replace(se=2 * own.se)
    return _evidence(target, walk, widened, (POOR_OVERLAP,) if _barely_overlap(walk, own) else ())


def solve(posterior: np.ndarray, proposal: np.ndarray) -> Estimate:
    """The equation above, by Newton's method in a bracket. Both arguments hold its ratios r: (walkers, steps)."""
    if not np.isfinite(posterior).all():
        raise FloatingPointError("the sampler reached values that cannot be represented")
    offered = proposal[proposal > -inf]
    highest_offered = float(offered.max()) if offered.size else float(posterior.min()) - 50
    low = min(highest_offered, float(posterior.min())) - 30
    high = max(highest_offered, float(posterior.max())) + 30
    log_z = float(np.median(posterior))
    for _ in range(100):
        passes, fails = expit(proposal - log_z), expit(log_z - posterior)
        passed, failed = passes.mean() + 1e-300, fails.mean() + 1e-300
        slope = max((passes * (1 - passes)).mean() / passed + (fails * (1 - fails)).mean() / failed, 1e-9)
        step = np.log(passed / failed) / slope
        if abs(step) < 1e-5:
            break
        low, high = (log_z, high) if step > 0 else (low, log_z)
        log_z = log_z + step if low < log_z + step < high else (low + high) / 2
    se = sqrt(variance_of_mean(passes / passed - fails / failed)) / slope
    if passed * passes.size < FEWEST_CROSSINGS:
        # All that is known is that Z lies between the two sets of ratios: anywhere, as if uniformly.
        between = max(float(np.quantile(posterior, 0.02)) - highest_offered, 0.0)
        disagreement = float(posterior.mean(axis=1).std())
        se = min(se, 2.0) + between / sqrt(12) + disagreement / 2
    return Estimate(float(log_z), float(se), min(2 * float(passed), 1.0))


def _barely_overlap(walk: Walk, estimate: Estimate) -> bool:
    return estimate.overlap * walk.posterior_ratios.size < FEWEST_CROSSINGS


def _combined(earlier_walk: Walk, earlier: Estimate, walk: Walk, latest: Estimate) -> Estimate:
    """Two rounds' draws are pooled if they agree, and if the earlier proposal was not much worse."""
    drift = abs(earlier.log - latest.log)
    if drift > 3 * hypot(earlier.se, latest.se):
        # The chains were still finding new ground; they may find more.
        return latest._replace(se=max(latest.se, drift / 3))
    if earlier.overlap <= latest.overlap / 2:
        return latest
    posterior = np.hstack([earlier_walk.posterior_ratios, walk.posterior_ratios])
    proposal = np.hstack([earlier_walk.proposal_ratios, walk.proposal_ratios])
    return solve(posterior, proposal)._replace(overlap=latest.overlap)


def _evidence(target: Target, walk: Walk, estimate: Estimate, warnings: tuple[str, ...]) -> Evidence:
    trace = walk.log_posteriors
    learns_dof = target.model.theta_blocks.free
    return Evidence(
        log=estimate.log,
        se=hypot(estimate.se, target.family.constant(target.shape, target.prior).se),
        warnings=warnings,
        draws=trace.size,
        effective_draws=effective_size(trace),
        overlap=estimate.overlap,
        dof=1 + float(np.exp(np.median(walk.draws[..., -1]))) if learns_dof else None,
        trace=trace[:, :: -(-trace.shape[1] // TRACE_POINTS)].copy(),
    )
