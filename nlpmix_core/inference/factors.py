"""What the proposal can know, without draws, of components that have a mean μ and a precision R′R.

In θ a mean is p entries, and R is lower triangular, row by row, with a log diagonal. Two facts about the conjugate
posterior spare the proposal what a Gaussian cannot learn, or could learn only from very many draws.

    Given R, R(μ − m) is round. Where few rows pin R down, μ itself has the tails of a t with five degrees of freedom.
    R = B R̄, where R̄ is its centre and B has independent entries, those on the diagonal with half the variance.
"""

import math

import numpy as np

from nlpmix_core.compiled.jit import helper, kernel
from nlpmix_core.families.protocol import ThetaBlocks
from nlpmix_core.inference.target import Target

MOST_TRIAL_DRAWS = 512


def standardise_where_apt(target: Target, origin: np.ndarray, draws: np.ndarray) -> tuple[np.ndarray, float]:
    """Standardise, in place, the means that this makes more nearly Gaussian, as a smaller volume shows.

    Returns how many entries that was in each block, p or 0, and the mean log Jacobian. The local prior scales each
    mean by its own R, so there it always helps. Under the others it hurts a component that holds no rows.
    """
    k, p, theta_blocks = target.shape.k, target.family.p, target.model.theta_blocks
    lengths = np.zeros(k, np.int64)
    if target.shape.covariance != "unequal":
        return lengths, 0.0
    if target.prior.kind == "local":
        lengths[:] = p
    elif len(draws) > 2 * p:
        trial = draws[:: -(-len(draws) // MOST_TRIAL_DRAWS)].copy()
        blocks = trial[:, : k * theta_blocks.width].reshape(len(trial), k, -1)
        log_determinants = blocks[..., p + np.arange(1, p + 1).cumsum()].sum(axis=2).mean(axis=0)
        before = _log_volumes(blocks[..., 1 : 1 + p])
        standardise_all(theta_blocks, lengths + p, origin, trial)
        blocks = trial[:, : k * theta_blocks.width].reshape(len(trial), k, -1)
        lengths[_log_volumes(blocks[..., 1 : 1 + p]) - log_determinants < before] = p
    return lengths, standardise_all(theta_blocks, lengths, origin, draws) / len(draws)


def _log_volumes(means: np.ndarray) -> np.ndarray:
    """(k,), from draws (count, k, p), up to a constant."""
    centred = (means - means.mean(axis=0)).swapaxes(0, 1)
    return np.linalg.slogdet(centred.mT @ centred)[1] / 2


@helper
def standardise(theta_blocks: ThetaBlocks, lengths: np.ndarray, origin: np.ndarray, theta: np.ndarray) -> float:
    """Replace μ by R(μ − m) in each block of non-zero length; m is from `origin`. Returns Σ log|R|, the Jacobian."""
    log_jacobian = 0.0
    for j in range(theta_blocks.k):
        p = lengths[j]
        mean = theta[j * theta_blocks.width + 1 :]
        centre = origin[j * theta_blocks.width + 1 :]
        for a in range(p):
            mean[a] -= centre[a]
        for a in range(p - 1, -1, -1):
            row = mean[p + a * (a + 1) // 2 :]
            entry = math.exp(row[a]) * mean[a]
            for b in range(a):
                entry += row[b] * mean[b]
            mean[a] = entry
            log_jacobian += row[a]
    return log_jacobian


@helper
def unstandardise(theta_blocks: ThetaBlocks, lengths: np.ndarray, origin: np.ndarray, theta: np.ndarray) -> None:
    for j in range(theta_blocks.k):
        p = lengths[j]
        mean = theta[j * theta_blocks.width + 1 :]
        centre = origin[j * theta_blocks.width + 1 :]
        for a in range(p):
            row = mean[p + a * (a + 1) // 2 :]
            entry = mean[a]
            for b in range(a):
                entry -= row[b] * mean[b]
            mean[a] = entry * math.exp(-row[a])
        for a in range(p):
            mean[a] += centre[a]


@kernel
def standardise_all(theta_blocks: ThetaBlocks, lengths: np.ndarray, origin: np.ndarray, draws: np.ndarray) -> float:
    """Standardise each row of `draws`, in place. Returns the sum of the log Jacobians."""
    total = 0.0
    for t in range(len(draws)):
        total += standardise(theta_blocks, lengths, origin, draws[t])
    return total


def expected_roots(target: Target, centre: np.ndarray, standardised: np.ndarray) -> np.ndarray | None:
    """For each run of θ, a matrix M such that its covariance is about a multiple of M′M: (runs, p, p).

    A shorter run has the leading corner, and the identity beyond it. None for components that have no R.
    """
    if target.shape.covariance is None:
        return None
    k, p, width = target.shape.k, target.family.p, target.width
    unequal = target.shape.covariance == "unequal"
    entries = centre[: k * width].reshape(k, width)[:, 1 + p :] if unequal else centre[None, k * width :]
    factors = _unpacked(entries[:, : p * (p + 1) // 2], p)
    identities = np.broadcast_to(np.eye(p), (k, 1, p, p))
    of_means = np.where(standardised[:, None, None, None], identities, np.linalg.inv(factors).mT[:, None])
    of_rows = _roots_of_rows(factors)
    if unequal:
        of_blocks, of_shared = np.hstack([identities, of_means, of_rows]), []
    else:
        of_blocks, of_shared = np.hstack([identities, of_means]), [of_rows[0]]
    of_free_entries = identities[: target.model.theta_blocks.free, 0]
    return np.vstack([of_blocks.reshape(-1, p, p), *of_shared, of_free_entries])


def _unpacked(entries: np.ndarray, p: int) -> np.ndarray:
    factors, diagonal = np.zeros((len(entries), p, p)), np.arange(p)
    factors[:, np.tri(p, dtype=bool)] = entries
    factors[:, diagonal, diagonal] = np.exp(factors[:, diagonal, diagonal])
    return factors


def _roots_of_rows(factors: np.ndarray) -> np.ndarray:
    """(factors, p, p, p): row a of R is row a of B times R̄'s leading corner, and its last entry is kept as a log."""
    p = factors.shape[-1]
    diagonal = np.arange(p)
    in_corner = np.tri(p, dtype=bool)[:, :, None]
    roots = np.where(in_corner, factors[:, None], np.eye(p))
    roots[:, diagonal, diagonal, diagonal] = 1.0
    roots[:, diagonal, diagonal] *= math.sqrt(0.5)
    return roots
