"""Normal and Student t mixtures, as NumPy sees them.

With δ = (y − μ)′Σ⁻¹(y − μ), a component's density on p columns is

    Normal   (2π)^(−p/2) |Σ|^(−1/2) exp(−δ/2)
    t        Γ((υ + p)/2) / (Γ(υ/2) (υπ)^(p/2)) |Σ|^(−1/2) (1 + δ/υ)^(−(υ + p)/2)

The priors' densities are in `prior_density`.
"""

from dataclasses import replace
from functools import cached_property
from math import inf, lgamma, log, pi

import numpy as np
from scipy import special

from nlpmix_core.families.elliptical import conjugate, gibbs, marginals, mstep, prior_density, scan  # noqa: F401
from nlpmix_core.families.elliptical.forms import FORMS, Layout
from nlpmix_core.families.elliptical.hidden import LIMIT_CELLS, make_hidden_cells
from nlpmix_core.families.elliptical.model import KINDS, SLOTS, EllipticalModel, Hyper, State
from nlpmix_core.families.elliptical.storage import Storage

# Importing gibbs, mstep, prior_density and scan registers the compiled operations.
from nlpmix_core.families.kinds import MEASUREMENTS
from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.families.protocol import Family, PriorRequest, Shape, make_theta_blocks
from nlpmix_core.families.rows import BLOCK, aligned, make_rows
from nlpmix_core.priors import separation
from nlpmix_core.priors.constants import Constant, normal_constant
from nlpmix_core.priors.prior import DOF_RATE, DOF_SHAPE, Prior


class Elliptical(Family):
    """What Normal and t components share. `dof` is infinite for the first, and None where it is learned."""

    kind = MEASUREMENTS

    def __init__(self, sample: Sample, dof: float | None = None) -> None:
        super().__init__(sample, dof)
        self._storage = Storage(sample)

    def priors(self, wish: PriorRequest, q: float) -> tuple[Prior, Prior]:
        g = wish.g or separation.g_from_overlap(wish.overlap, self.p, wish.penalty, self.dof or inf)
        floor = g if wish.g else wish.least_g
        prior = Prior(wish.penalty, max(g, floor), q, wish.spread, floor)
        ratio = 1.0 if wish.same_g else separation.local_g(1.0, self.p, wish.penalty)
        return prior, replace(prior, kind="local", g=prior.g * ratio, q=1.0, g_floor=floor * ratio)

    def dispersion(self, prior: Prior, dof: float | None) -> float:
        if self.dof is not None or dof is None:
            return prior.g
        return max(prior.g / (1 + (self.p + 1) / dof), prior.g_floor)

    def model(self, shape: Shape, prior: Prior) -> EllipticalModel:
        k, p = shape.k, self.p
        storage = self._storage
        layout = self._layout(shape)
        nu, psi = conjugate.wishart_parameters(prior, p)
        constant = layout.factors * conjugate.log_wishart_constant(nu, p * log(psi), p) - k * p / 2 * log(2 * pi)
        if self.dof is None:
            constant += DOF_SHAPE * log(DOF_RATE) - lgamma(DOF_SHAPE) - log(special.gammaincc(DOF_SHAPE, DOF_RATE))
        log_constant = float(constant) - self.constant(shape, prior).log
        return EllipticalModel(
            theta_blocks=make_theta_blocks(k, layout.width, int(self.dof is None), prior, log_constant),
            rows=make_rows(storage.repeats, storage.order, k),
            counts=np.zeros(k),
            moments=np.zeros((k, p + 1, p + 1)),
            hyper=Hyper(KINDS.index(prior.kind), float(prior.g), float(prior.g_floor), nu, psi, float(self.dof or 0)),
            state=State(
                layout=layout,
                means=np.zeros((k, p)),
                factors=np.zeros((layout.factors, p, p)),
                precisions=np.zeros((layout.factors + 1, p, p)),
                white_means=np.zeros((k, p)),
                squares=np.zeros((SLOTS, p, p)),
                vectors=np.zeros((SLOTS, p)),
            ),
            stored=storage.rows,
            coefficients=np.zeros((k, p + 1, p + 1), np.float32),
            buffers=aligned(p + k + 2, BLOCK),
            hidden=None if storage.pattern is None else make_hidden_cells(storage.pattern, k, p, layout.factors),
        )

    def segments(self, shape: Shape) -> tuple[list[int], list[int]]:
        own, shared = FORMS[shape.covariance].segments(self.p)
        return own, shared + [1] * (self.dof is None)

    def constant(self, shape: Shape, prior: Prior) -> Constant:
        if prior.kind == "local" or prior.kind == "flat":
            return Constant(0.0)
        return normal_constant(shape.k, self.p, prior.kind, prior.kind == "hellinger" and shape.covariance == "unequal")

    def log_conditionals(
        self, shape: Shape, prior: Prior, theta: np.ndarray, counts: np.ndarray, moments: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        _, means, factors = self.stacked(shape, theta)
        return conjugate.log_conditionals(prior, means, factors, self._layout(shape).equal, counts, moments)

    def mixture(self, shape: Shape, theta: np.ndarray) -> Mixture:
        weights, means, factors = self.stacked(shape, theta)
        roots = np.linalg.inv(factors)
        dof = self.dof or 1 + float(np.exp(theta[-1]))
        rotated = Mixture(self.name, weights, means, roots @ roots.mT, dof if dof < inf else None)
        return rotated.mapped(self._storage.axes.T)

    def stacked(self, shape: Shape, thetas: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For θs (..., size): weights (..., k), means (..., k, p) and factors R (..., k, p, p), with Σ⁻¹ = R′R.

        They are on the axes of `coordinates`.
        """
        k, p = shape.k, self.p
        layout = self._layout(shape)
        leading = thetas.shape[:-1]
        blocks = thetas[..., : k * layout.width].reshape(*leading, k, layout.width)
        rows, columns = self._lower
        starts = layout.first_factor + layout.width * np.arange(layout.factors)
        factors = np.zeros((*leading, k, p, p))
        factors[..., rows, columns] = thetas[..., starts[:, None] + np.arange(len(rows))]
        diagonal = np.arange(p)
        factors[..., diagonal, diagonal] = np.exp(factors[..., diagonal, diagonal])
        return np.exp(blocks[..., 0]), blocks[..., 1 : 1 + p], factors

    @staticmethod
    def log_densities(mixture: Mixture, sample: Sample) -> np.ndarray:
        return marginals.log_densities(mixture, sample)

    @staticmethod
    def tail_probabilities(mixture: Mixture, sample: Sample) -> np.ndarray:
        return marginals.tail_probabilities(mixture, sample)

    @staticmethod
    def expected_values(mixture: Mixture, sample: Sample, memberships: np.ndarray) -> np.ndarray:
        return sample.on_basis(marginals.expected_values(mixture, sample, memberships))

    @staticmethod
    def simulate(mixture: Mixture, labels: np.ndarray, trials: int, rng: np.random.Generator) -> np.ndarray:
        assert mixture.covariances is not None
        noise = rng.standard_normal((len(labels), mixture.means.shape[1]))
        noise = np.einsum("nab,nb->na", np.linalg.cholesky(mixture.covariances)[labels], noise)
        if mixture.dof is not None:
            noise /= np.sqrt(rng.chisquare(mixture.dof, (len(labels), 1)) / mixture.dof)
        return mixture.means[labels] + noise

    @property
    def coordinates(self) -> np.ndarray:
        return self._storage.rotated

    @property
    def order(self) -> np.ndarray:
        return self._storage.order

    def sweep_cost(self, shape: Shape) -> float:
        k, p = shape.k, self.p
        heavy = self.dof != inf
        factors = self._layout(shape).factors
        products = (k if heavy else factors) * p * p / (2 + p / 10)  # wide rows share loads and skip more vectors
        per_row = (k * (p + 6) + products + heavy * (40 + 6 * k)) * 3e-5
        cost = self.n * per_row + k * (0.3 + p * p * 4e-3) + factors * p * p * (3e-3 + k * 1e-4 + p * 2e-5)
        if (pattern := self._storage.pattern) is None:
            return cost
        slots = pattern.slots
        limits = pattern.tallies[LIMIT_CELLS].astype(float)
        per_vector = factors * (slots + 1) * p * (p / 2 + slots) + k * (2 * slots * p + p * p / 2) + 100
        per_limit = (0.11 if heavy else 0.03) * (k + 1 + 2 * (limits > 1)) * (1 + limits / 4)
        return cost + float(per_vector.sum()) * 1.5e-3 + float(limits @ per_limit)

    def _layout(self, shape: Shape) -> Layout:
        return FORMS[shape.covariance].layout(shape.k, self.p)

    @cached_property
    def _lower(self) -> tuple[np.ndarray, ...]:
        return np.tril_indices(self.p)


class Normal(Elliptical):
    name = "normal"
    title = "Normal"
    description = "Measurements (Normal components)"

    def __init__(self, sample: Sample, dof: float | None = None) -> None:
        super().__init__(sample, inf)

    def exact_log_evidence(self, prior: Prior) -> float | None:
        return conjugate.log_evidence(self.coordinates, prior) if self.sample.complete else None


class StudentT(Elliptical):
    name = "t"
    title = "Student t"
    description = "Measurements with outliers (Student t components)"

    def exact_log_evidence(self, prior: Prior) -> None:
        return None
