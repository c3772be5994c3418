"""Evidence by bridge sampling (Meng and Wong 1996).

The estimate Z is the value at which a posterior draw is as likely to pass for a proposal as the reverse.
"""

from collections.abc import Iterator
from math import inf, sqrt

import numpy as np
from scipy.special import expit

from nlpmix_core.inference.chains import Walk
from nlpmix_core.inference.diagnostics import effective_size, variance_of_mean
from nlpmix_core.inference.evidence import Evidence
from nlpmix_core.inference.rounds import rounds
from nlpmix_core.inference.target import Target

TRACE_POINTS = 100
FEWEST_CROSSINGS = 12


def bridge_rounds(target: Target, starts: np.ndarray) -> Iterator[Evidence]:
    """Ever better estimates, without end."""
    recent: list[Walk] = []
    for latest, _, _ in rounds(target, starts):
        recent = [*recent[-1:], latest]
        yield _estimate(target, recent)


def _estimate(target: Target, walks: list[Walk]) -> Evidence:
    latest = walks[-1]
    log_z, se, overlap = solve(latest.posterior_ratios, latest.proposal_ratios)
    warnings = []
    if overlap * latest.posterior_ratios.size < FEWEST_CROSSINGS:
        warnings.append("The sampler and its approximation barely overlap, so this value is rough.")
    elif len(walks) > 1:
        earlier, earlier_se, earlier_overlap = solve(walks[0].posterior_ratios, walks[0].proposal_ratios)
        if abs(earlier - log_z) > 3 * sqrt(se**2 + earlier_se**2):
            # The chains were still finding new ground; they may find more.
            se = max(se, abs(earlier - log_z) / 3)
        elif earlier_overlap > overlap / 2:
            posterior = np.hstack([past.posterior_ratios for past in walks])
            log_z, se, _ = solve(posterior, np.hstack([past.proposal_ratios for past in walks]))
    trace = latest.log_posteriors
    free = target.model.frame.free
    return Evidence(
        log_z,
        float(np.hypot(se, target.family.constant(target.shape, target.prior).se)),
        tuple(warnings),
        trace.size,
        effective_size(trace),
        overlap,
        1 + float(np.exp(np.median(latest.draws[..., -1]))) if free else None,
        trace[:, :: -(-trace.shape[1] // TRACE_POINTS)].copy(),
    )


def solve(posterior: np.ndarray, proposal: np.ndarray) -> tuple[float, float, float]:
    """log Z, its standard error and the overlap, from equally many log ratios (walkers, steps) of each kind."""
    if not np.isfinite(posterior).all():
        raise FloatingPointError("the sampler reached values that cannot be represented")
    offered = proposal[proposal > -inf]
    highest_offered = float(offered.max()) if offered.size else float(posterior.min()) - 50
    low, high = min(highest_offered, float(posterior.min())) - 30, max(highest_offered, float(posterior.max())) + 30
    log_z = float(np.median(posterior))
    for _ in range(100):
        passes, fails = expit(proposal - log_z), expit(log_z - posterior)
        passed, failed = passes.mean() + 1e-300, fails.mean() + 1e-300
        slope = (passes * (1 - passes)).mean() / passed + (fails * (1 - fails)).mean() / failed
        step = np.log(passed / failed) / max(slope, 1e-9)
        if abs(step) < 1e-5:
            break
        low, high = (log_z, high) if step > 0 else (low, log_z)
        log_z = log_z + step if low < log_z + step < high else (low + high) / 2
    se = sqrt(variance_of_mean(passes / passed - fails / failed)) / max(slope, 1e-9)
    if passed * passes.size < FEWEST_CROSSINGS:
        # All that is known is that Z lies between the two sets of ratios.
        between = float(np.quantile(posterior, 0.02)) - highest_offered
        se = min(se, 2.0) + max(between, 0.0) / 2 + float(posterior.mean(axis=1).std()) / 2
    return float(log_z), se, min(2 * float(passed), 1.0)
