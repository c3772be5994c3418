"""Normal and Student t mixtures, as NumPy sees them."""

from dataclasses import replace
from functools import cached_property
from math import inf, lgamma, log, pi

import numpy as np
from scipy import special
from scipy.spatial import KDTree

from nlpmix_core.families.elliptical import density, gibbs, mstep, scan  # noqa: F401  (they register themselves)
from nlpmix_core.families.elliptical.model import KINDS, EllipticalModel, Hyper, State
from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.families.protocol import Elicitation, Family, Shape, make_frame
from nlpmix_core.families.rows import BLOCK, aligned, by_column, make_rows
from nlpmix_core.priors import separation
from nlpmix_core.priors.constants import Constant, normal_constant
from nlpmix_core.priors.prior import DOF_RATE, DOF_SHAPE, Prior, wishart_dof


class StudentT(Family):
    name = "t"
    title = "Student t"
    description = "Measurements with outliers (Student t groups)"
    counted = False

    def __init__(self, sample: Sample, dof: float | None = None) -> None:
        super().__init__(sample, dof)
        # The prior does not see rotations. On principal axes, rows sorted, the order of the input cannot matter.
        self._axes = _principal_axes(sample.values)
        rotated = sample.values @ self._axes
        ordered = np.lexsort(rotated.astype(np.float32).T[::-1])
        self._order = ordered[KDTree(rotated[ordered].astype(np.float32), balanced_tree=False).indices]  # neighbours
        centre = np.median(rotated, axis=0)
        self._columns = by_column(rotated[self._order] - centre)
        self._repeats = by_column(np.ones((self.n, 1)))
        self._rotated = rotated
        stored = self._columns[:, : self.n].T + centre
        self._summary = np.vstack([stored.T @ stored, centre])

    def priors(self, wish: Elicitation, q: float) -> tuple[Prior, Prior]:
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
        factors = k if shape.covariance == "unequal" else 1
        nu, psi = self._wishart(prior)
        constant = factors * _log_wishart_constant(nu, p * log(psi), p) - k * p / 2 * log(2 * pi)
        if self.dof is None:
            constant += DOF_SHAPE * log(DOF_RATE) - lgamma(DOF_SHAPE) - log(special.gammaincc(DOF_SHAPE, DOF_RATE))
        width, free = self.parameters_per_component(shape), int(self.dof is None)
        matrices = (np.zeros((count, p, p)) for count in (factors, factors + 1, 7))
        return EllipticalModel(
            make_frame(k, width, free, prior, float(constant) - self.constant(shape, prior).log),
            make_rows(self._repeats, self._order, k),
            np.zeros(k),
            np.zeros((k, p + 1, p + 1)),
            Hyper(KINDS.index(prior.kind), float(prior.g), float(prior.g_floor), nu, psi, float(self.dof or 0)),
            State(np.zeros((k, p)), next(matrices), next(matrices), next(matrices), np.zeros((7, p))),
            self._columns,
            self._summary,
            np.zeros((k, p + 1, p + 1), np.float32),
            aligned(p + k + 2, BLOCK),
        )

    def segments(self, shape: Shape) -> tuple[list[int], list[int]]:
        factor_rows, dof = list(range(1, self.p + 1)), [1] * (self.dof is None)
        return ([self.p, *factor_rows], dof) if shape.covariance == "unequal" else ([self.p], factor_rows + dof)

    def constant(self, shape: Shape, prior: Prior) -> Constant:
        if prior.kind == "local" or prior.kind == "flat":
            return Constant(0.0)
        return normal_constant(shape.k, self.p, prior.kind, prior.kind == "hellinger" and shape.covariance == "unequal")

    def exact_log_evidence(self, prior: Prior) -> float | None:
        return None

    def log_conditionals(
        self, shape: Shape, prior: Prior, theta: np.ndarray, counts: np.ndarray, moments: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        p = self.p
        nu, psi = self._wishart(prior)
        means, factors = self._unpack(shape, theta)
        precisions, log_dets = factors.mT @ factors, np.linalg.slogdet(factors)[1] * 2
        mass, first = moments[..., p, p] + 1 / prior.g, moments[..., p, :p]
        second = np.tril(moments[..., :p, :p]) + np.tril(moments[..., :p, :p], -1).mT
        scatters = second - first[..., :, None] * first[..., None, :] / mass[..., None, None]
        gaps = means[:, None] - (first / mass[..., None])[:, None]
        distances = ((gaps @ factors.mT) ** 2).sum(axis=-1)
        pairs = (p * np.log(mass[:, None] / (2 * pi)) + log_dets[:, None] - mass[:, None] * distances) / 2
        if shape.covariance != "unequal":
            scatters, counts = scatters.sum(axis=1, keepdims=True), counts.sum(axis=1, keepdims=True)
        scales, dofs = scatters + psi * np.eye(p), (nu + counts)[:, None]
        wishart = _log_wishart_constant(dofs, np.linalg.slogdet(scales)[1][:, None], p)
        wishart = wishart + ((dofs - p - 1) * log_dets[:, None] - np.einsum("jab,tlab->tjl", precisions, scales)) / 2
        if shape.covariance == "unequal":
            return np.zeros(len(counts)), pairs + wishart
        return wishart[:, 0, 0], pairs

    def mixture(self, shape: Shape, theta: np.ndarray) -> Mixture:
        means, factors = self._unpack(shape, theta)
        roots = np.linalg.inv(factors)
        weights = np.exp(theta[:: self.parameters_per_component(shape)][: shape.k])
        dof = self.dof or 1 + float(np.exp(theta[-1]))
        return Mixture(self.name, weights, means, roots @ roots.mT, dof if dof < inf else None).mapped(self._axes.T)

    @staticmethod
    def log_densities(mixture: Mixture, sample: Sample) -> np.ndarray:
        distances, log_dets = _distances(mixture, sample)
        p, dof = mixture.means.shape[1], mixture.dof
        if dof is None:
            return -(distances + log_dets + p * log(2 * pi)) / 2
        constant = lgamma((dof + p) / 2) - lgamma(dof / 2) - p / 2 * log(dof * pi)
        return constant - log_dets / 2 - (dof + p) / 2 * np.log1p(distances / dof)

    @staticmethod
    def tail_probabilities(mixture: Mixture, sample: Sample) -> np.ndarray:
        distances, p = _distances(mixture, sample)[0].min(axis=1), mixture.means.shape[1]
        return special.chdtrc(p, distances) if mixture.dof is None else special.fdtrc(p, mixture.dof, distances / p)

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
        return self._rotated

    @property
    def order(self) -> np.ndarray:
        return self._order

    def sweep_cost(self, shape: Shape) -> float:
        k, p, heavy = shape.k, self.p, self.dof != inf
        factors = k if shape.covariance == "unequal" else 1
        per_row = (k * (p + 6) + (k if heavy else factors) * p * p / 2 + heavy * (40 + 6 * k)) * 3e-5
        return self.n * per_row + k * (0.3 + p**3 * 1e-3) + factors * k * k * p * p * 4e-4

    def _wishart(self, prior: Prior) -> tuple[float, float]:
        return float(wishart_dof(self.p)), float(wishart_dof(self.p) * prior.spread**2)

    def _unpack(self, shape: Shape, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The means, and each component's factor R, on the principal axes."""
        k, p, width = shape.k, self.p, self.parameters_per_component(shape)
        blocks = theta[: k * width].reshape(k, width)
        factors = np.zeros((k, p, p))
        entries = blocks[:, 1 + p :] if shape.covariance == "unequal" else theta[k * width :][: p * (p + 1) // 2]
        factors[:, self._lower[0], self._lower[1]] = entries
        diagonal = np.arange(p)
        factors[:, diagonal, diagonal] = np.exp(factors[:, diagonal, diagonal])
        return blocks[:, 1 : 1 + p], factors

    @cached_property
    def _lower(self) -> tuple[np.ndarray, ...]:
        return np.tril_indices(self.p)


class Normal(StudentT):
    name = "normal"
    title = "Normal"
    description = "Measurements (Normal groups)"

    def __init__(self, sample: Sample, dof: float | None = None) -> None:
        super().__init__(sample, inf)

    def exact_log_evidence(self, prior: Prior) -> float:
        n, p, rows = self.n, self.p, self._rotated
        nu, psi = self._wishart(prior)
        mean = rows.mean(axis=0)
        scale = psi * np.eye(p) + (rows - mean).T @ (rows - mean) + np.outer(mean, mean) * n / (1 + n * prior.g)
        before = _log_wishart_constant(nu, p * log(psi), p)
        after = _log_wishart_constant(nu + n, np.linalg.slogdet(scale)[1], p)
        return float(before - after - p / 2 * (n * log(2 * pi) + log(1 + n * prior.g)))


def _log_wishart_constant(dof: np.ndarray | float, log_det_scale: np.ndarray | float, p: int) -> np.ndarray:
    return dof / 2 * (log_det_scale - p * log(2)) - special.multigammaln(np.asarray(dof) / 2, p)


def _principal_axes(values: np.ndarray) -> np.ndarray:
    centred = values - values.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
    return axes * np.where(((centred @ axes) ** 3).sum(axis=0) < 0, -1, 1)


def _distances(mixture: Mixture, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Squared Mahalanobis distances (n, k), and the covariances' log determinants."""
    assert mixture.covariances is not None
    # Columns in very different units would make the factorisation lose digits.
    scales = np.sqrt(np.diagonal(mixture.covariances, axis1=1, axis2=2))
    roots = np.linalg.cholesky(mixture.covariances / scales[:, :, None] / scales[:, None, :])
    whiteners = np.linalg.inv(roots).mT / scales[:, :, None]
    distances = np.empty((mixture.k, len(sample.values)))
    for j in range(mixture.k):
        white = (sample.values - mixture.means[j]) @ whiteners[j]
        distances[j] = np.einsum("na,na->n", white, white)
    return distances.T, 2 * np.log(np.diagonal(roots, axis1=1, axis2=2) * scales).sum(axis=1)
