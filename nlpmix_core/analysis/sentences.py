"""A result in words: the answer, and a methods paragraph for a paper."""

from nlpmix_core.analysis.result import METHOD_TITLES, Result
from nlpmix_core.families.registry import FAMILIES
from nlpmix_core.files.table import Spillover, listed

CITATION = (
    "Fúquene, J., Steel, M. and Rossell, D. (2019). On choosing mixture components via non-local priors. "
    "Journal of the Royal Statistical Society, Series B. arXiv:1604.00314."
)
PENALTY_TITLES = {"mom": "MOM", "emom": "eMOM", "hellinger": "Hellinger"}
ESTIMATOR_TITLES = {"bridge": "bridge sampling", "ecp": "the empty-cluster estimator", "chib": "Chib's estimator"}


def percent(probability: float) -> str:
    """Never 0% or 100%, which no analysis can promise."""
    return "over 99%" if probability >= 0.995 else "under 1%" if probability < 0.005 else f"{probability:.0%}"


def groups(k: int) -> str:
    return "1 group" if k == 1 else f"{k} groups"


def answer(result: Result) -> str:
    probabilities = result.by_k["prob_mom"].sort_values(ascending=False)
    if len(probabilities) == 1:
        return "Only 1 group was tried, so the data say nothing about more."
    at_least = "at least " if result.k == probabilities.index.max() else ""
    sentence = f"Your data most likely hold {at_least}{groups(result.k)} (probability {percent(result.probability)})"
    if probabilities.iloc[1] >= 0.1:
        sentence += f", but could hold {probabilities.index[1]} ({percent(probabilities.iloc[1])})"
    doubtful = "ties" in result.suggestions or not result.complete
    return f"{sentence}." + " Do not rely on this: see the warning." * doubtful


def comparison(result: Result) -> str:
    choices = [
        f"{'the local prior' if name == 'local' else METHOD_TITLES[name]} says {fit.model.k}"
        for name, fit in result.selected.items()
        if name in ("local", "bic", "aic", "sbic")
    ]
    return f"For comparison, {', '.join(choices)}."


def rescaling_note(second: Result, first: Result) -> str:
    return (
        f"The groups are thin beside their columns, and on the default scale the answer was {groups(first.k)} "
        f"({percent(first.probability)}). The data were rescaled and analysed again. Because that scale came from the "
        "data, the probabilities are approximate. The prior chance that two groups overlap is now "
        f"{max(100 * (second.prior.overlap or 0.0), 0.001):.2g}%{' or less' * ((second.prior.overlap or 0) < 1e-5)}."
    )


def methods_paragraph(result: Result) -> str:
    settings = result.settings.with_preset_applied(len(result.columns))
    prior, best = result.prior, result.best.model
    kinds = " and ".join(FAMILIES[name].title for name in settings.families)
    rows = f"{result.n:,} observations" + (f" (a random subsample of {result.usable:,})" * (result.n < result.usable))
    forms = {"both": "equal and unequal", "equal": "equal", "unequal": "unequal"}[settings.covariance]
    sentences = [
        *_preparation(result),
        f"We fitted {kinds} mixtures of 1 to {result.by_k.index.max()} components"
        + ("" if settings.counted else f", with {forms} covariances,")
        + f" to {rows} of {listed(result.columns, 30)}"
        + (", each standardised." if settings.standardize and not settings.counted else "."),
    ]
    if "t" in settings.families:
        dof = "learned from the data" if settings.dof == "learn" else f"fixed at {settings.dof:g}"
        sentences.append(f"The t components' degrees of freedom were {dof}.")
    details = f"g = {prior.g:.3g}, q = {prior.q:g}"
    if prior.overlap is not None:
        details += f", spread = {prior.spread:.3g}; prior probability {prior.overlap:.2g} that two components overlap"
    name = "MOM-Beta" if settings.counted else PENALTY_TITLES[settings.penalty]
    sentences.append(
        f"Models were compared by posterior probability under the non-local {name} prior of Fúquene, Steel and "
        f"Rossell (2019) ({details}), each number of components being equally likely a priori, with marginal "
        f"likelihoods from {ESTIMATOR_TITLES[settings.estimator]} (nlpmix {dict(result.versions)['nlpmix']}, "
        f"seed {settings.seed})."
    )
    if result.first:
        sentences.append(
            f"On the default scale the prior chose {result.first.k}, in conflict with the maximum-likelihood fits, "
            "so the data were rescaled by their pooled within-group covariance; the probabilities are therefore "
            "approximate."
        )
    sentences.append(
        f"The most probable number of components was {best.k} (posterior probability {percent(result.probability)}), "
        "and observations were assigned at the posterior mode."
    )
    return " ".join(sentences)


def _preparation(result: Result) -> list[str]:
    recipe, steps = result.recipe, []
    if recipe.compensation != "none":
        steps.append(
            f"compensated with {'a supplied' if isinstance(recipe.compensation, Spillover) else 'its'} spillover matrix"
        )
    if kinds := sorted({transform.kind for transform in recipe.transforms if transform.column in result.columns}):
        steps.append(f"transformed ({', '.join(kinds)})")
    if recipe.drop_piled:
        steps.append("cleared of values piled at a limit")
    if recipe.gates:
        steps.append(f"gated ({'; '.join(gate.describe() for gate in recipe.gates)})")
    return [f"The data set was {', then '.join(steps)}."] if steps else []
