"""The rows on the scale they are analysed on, with the models and priors that the settings ask for."""

import hashlib
from dataclasses import replace
from functools import cached_property

import numpy as np

from nlpmix_core.errors import InputError
from nlpmix_core.families.elliptical.marginals import rough_fill
from nlpmix_core.families.mixture import Mixture, Sample
from nlpmix_core.families.protocol import Covariance, Family, PriorRequest
from nlpmix_core.families.registry import FAMILIES
from nlpmix_core.inference.target import Target
from nlpmix_core.priors.prior import FLAT, Prior
from nlpmix_core.results.model import Model
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.stop import Stop


class Problem:
    def __init__(self, sample: Sample, settings: Settings, within: np.ndarray | None = None) -> None:
        """`within` is the covariance W, of standardised columns, to rescale by."""
        n, p = sample.values.shape
        self.sample = sample
        self.within = within
        self.settings = settings = settings.with_preset_applied(p)
        self.centre = np.zeros(p)
        self.units = np.ones(p)
        self.root: np.ndarray | None = None  # of W, where the columns have a scale
        if settings.kind.has_covariances:
            self.root = np.eye(p)
            if settings.standardize:
                self.centre, self.units = _means_and_deviations(sample)
            else:
                _check_raw_scale(sample, settings)
            sample = Sample((sample.values - self.centre) / self.units, beyond=sample.beyond)
        self.standardised = sample
        self.log_jacobian = 0.0
        least_g = 0.0
        if within is not None:
            variances, axes = np.linalg.eigh(within)
            self.root = axes * np.sqrt(variances) @ axes.T
            self.log_jacobian = -n / 2 * float(np.log(variances).sum())
            sample = sample.mapped(axes / np.sqrt(variances) @ axes.T)
            least_g = float(sample.on_basis(rough_fill(sample)).var(axis=0, ddof=1).mean())
        self._analysed = sample
        dof = None if settings.dof == "learn" else settings.dof
        self.families = {name: FAMILIES[name](sample, dof) for name in settings.families}
        self.wish = PriorRequest(
            settings.penalty, settings.overlap, settings.g, settings.spread, settings.preset == "mombf", least_g
        )

    @cached_property
    def k_limit(self) -> tuple[int, str]:
        """The largest k to try, and why it is less than was asked for, if it is."""
        n = len(self.sample.values)
        limits = [(self.settings.max_k, ""), (n, f"there are only {n} rows")]
        return min(limits + [f.largest_k for f in self.families.values() if f.largest_k], key=lambda pair: pair[0])

    @cached_property
    def models(self) -> tuple[Model, ...]:
        choice = self.settings.covariance
        forms: tuple[Covariance | None, ...] = ("equal", "unequal") if choice == "both" else (choice,)
        if not self.settings.kind.has_covariances:
            forms = (None,)
        ks = range(1, self.k_limit[0] + 1)
        return tuple(
            dict.fromkeys(Model(name, k, form).with_k(k) for name in self.families for form in forms for k in ks)
        )

    def family(self, model: Model) -> Family:
        return self.families[model.family]

    def prior(self, model: Model, name: str) -> Prior:
        if name == "ml":
            return FLAT
        family, q = self.family(model), self.settings.q
        priors = family.priors(self.wish, family.parameters_per_component(model.shape) if q == "parameters" else q)
        return priors[name == "local"]

    def target(self, model: Model, name: str, purpose: str, stop: Stop) -> Target:
        """Its generator depends on the seed and on what it is for, never on what else is fitted or in what order."""
        stream = hashlib.sha256(f"{model!r} {name} {purpose}".encode()).digest()
        rng = np.random.default_rng([self.settings.seed, int.from_bytes(stream[:8], "little")])
        return Target(self.family(model), model.shape, self.prior(model, name), rng, stop)

    def in_user_units(self, mixture: Mixture) -> Mixture:
        return mixture if self.root is None else mixture.mapped(self.root * self.units, self.centre)

    @cached_property
    def _fingerprint(self) -> str:
        sample = self._analysed
        digest = hashlib.sha256(repr(sample.values.shape).encode() + sample.values.tobytes())
        for name in ("trials", "beyond", "basis"):
            if (part := getattr(sample, name)) is not None:
                digest.update(name.encode() + part.tobytes())
        # What one model's fit does not depend on is left out, so that other analyses can reuse it.
        neutral = replace(
            self.settings,
            columns=None,
            max_k=1,
            max_k_given=True,
            learn_scale=True,
            clusters=None,
            rescale=True,
            rows="all",
            estimator="bridge",
        )
        return f"{digest.hexdigest()} {neutral!r} {self.wish!r}"

    def cache_key(self, *parts: object) -> str:
        return hashlib.sha256(f"{self._fingerprint} {parts!r}".encode()).hexdigest()


def _means_and_deviations(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Of each column. Gaps are left out, and a cell beyond a limit counts at its limit."""
    values = sample.values
    if sample.complete:
        return values.mean(axis=0), values.std(axis=0, ddof=1)
    if not (np.fmax.reduce(values) > np.fmin.reduce(values)).all():
        raise InputError("A column has fewer than two different values besides its gaps. Leave it out.")
    return np.nanmean(values, axis=0), np.nanstd(values, axis=0, ddof=1)


def _check_raw_scale(sample: Sample, settings: Settings) -> None:
    for name, mean, sd in zip(settings.columns or (), *_means_and_deviations(sample), strict=False):
        if not 1e-8 < sd < 1e8 or abs(mean) > 1e5 * sd:
            raise InputError(
                f"“{name}” (mean {mean:.3g}, standard deviation {sd:.3g}) is too far from the prior's scale to be "
                "fitted as it is. Turn standardising back on."
            )
