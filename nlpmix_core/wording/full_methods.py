"""Exactly what was done, in full, for the report."""

from collections import defaultdict
from collections.abc import Iterable

from nlpmix_core.analysis.assignment import Grouping
from nlpmix_core.clusters import constants, peaks
from nlpmix_core.clusters.answer import Clusters
from nlpmix_core.experiments.samples import Samples
from nlpmix_core.families.registry import FAMILIES
from nlpmix_core.files import features
from nlpmix_core.files.table import Spillover, listed
from nlpmix_core.preparation.reduction import Reduction
from nlpmix_core.preparation.transforms import Scale
from nlpmix_core.priors.prior import wishart_dof
from nlpmix_core.results.result import Result
from nlpmix_core.results.settings import Settings
from nlpmix_core.wording.sentences import PENALTY_TITLES, choice_of, criterion_choice
from nlpmix_core.wording.shares import test_name
from nlpmix_core.words import counted, joined, percent

ESTIMATOR_TITLES = {"bridge": "bridge sampling", "ecp": "the empty-cluster estimator", "chib": "Chib's estimator"}
ESTIMATE_TITLES = {"mom": "posterior mode", "local": "posterior mode under the local prior"}
MOST_NAMED = 50  # columns


def full_methods(result: Result, grouping: Grouping | None = None) -> str:
    """`grouping` is what labels the rows, if that is not the answer under its own names."""
    grouping = grouping or Grouping()
    sentences = [*filter(features.is_note, result.notes), *_preparation(result), *_rows(result)]
    sentences += _clusters(result, result.clusters) if result.clusters else []
    sentences += labelling(result, grouping)
    sentences += _experiment(result.experiment) if result.experiment else []
    return " ".join([*sentences, *(comparison(result) if result.fits else ())])


def _preparation(result: Result) -> list[str]:
    recipe, steps = result.recipe, []
    if recipe.compensation != "none":
        source = "a supplied" if isinstance(recipe.compensation, Spillover) else "its"
        steps.append(f"compensated with {source} spillover matrix")
    if depth := recipe.depth:
        method = "the median of ratios (Anders and Huber 2010)" if depth.by_ratios else "each sample's total"
        steps.append(
            f"corrected for sequencing depth by {method}, and put on an asinh scale (cofactor {depth.cofactor:g})"
        )
    if recipe.drop_piled:
        steps.append(f"cleared of values piled at a limit of {listed(recipe.drop_piled, MOST_NAMED)}")
    if recipe.gates:
        steps.append(f"gated ({'; '.join(gate.describe() for gate in recipe.gates)})")
    if transforms := [transform for transform in recipe.transforms if transform.column in result.columns]:
        steps.append(f"transformed ({_scales(transforms)})")
    return [f"The data set was {', then '.join(steps)}."] if steps else []


def _scales(scales: Iterable[Scale]) -> str:
    columns = defaultdict(list)
    for scale in scales:
        columns[scale.describe()].append(scale.column)
    return "; ".join(f"{listed(names, MOST_NAMED)}: {kind}" for kind, names in columns.items())


def _rows(result: Result) -> list[str]:
    settings, sentences = result.settings, []
    if settings.weights:
        sentences.append(f"Each row counted as many times as “{settings.weights}” says.")
    if result.set_aside:
        lack = "no usable value" if settings.gaps == "use" else "a missing or censored value"
        sentences.append(f"We set aside {counted(result.set_aside, result.row_word)} with {lack}.")
    elif not result.clusters and result.usable < result.total:
        sentences.append(f"In all, {result.total - result.usable:,} of {result.total:,} rows were set aside.")
    if result.incomplete:
        sentences.append(
            f"For {counted(result.incomplete, result.row_word)} with missing or censored values we used "
            + ("the values present" if (result.clusters or result).reduction else "the likelihood of what was observed")
            + ", taking gaps to be missing at random."
        )
    return sentences


def _fitted_rows(result: Result, reduction: Reduction | None) -> str:
    equally = ", equally from each sample," * bool(result.experiment)
    rows = f"{result.n:,} {result.noun}s" + f" (drawn at random{equally} from {result.usable:,})" * (
        result.n < result.usable
    )
    if reduction is None:
        few = len(result.columns) <= MOST_NAMED
        return f"{rows} of {joined(result.columns) if few else listed(result.columns, MOST_NAMED)}"
    chosen = "by parallel analysis" if result.settings.reduce == "auto" else "by us"
    logged = f", after taking logs of {reduction.logged:,}" if reduction.logged else ""
    return (
        f"{rows} of {counted(reduction.count, 'principal component')} (their number chosen {chosen}; "
        f"{reduction.variance_kept:.0%} of the variance) of {len(result.columns):,} standardised columns{logged}"
    )


def comparison(result: Result, alone: bool = False) -> list[str]:
    p = result.best.mixture().means.shape[1]
    settings = result.settings.with_preset_applied(p)
    prior, measured = result.prior, result.best.model.covariance is not None
    kinds = " and ".join(FAMILIES[name].title for name in settings.families)
    forms = {"both": "equal and unequal", "equal": "equal", "unequal": "unequal"}[settings.covariance]
    opening = "To count components, we" if result.clusters and not alone else "We"
    sentences = [
        f"{opening} fitted {kinds} mixtures of 1 to {result.by_k.index.max()} components"
        + (f", with {forms} covariances," if measured else "")
        + f" to {_fitted_rows(result, result.reduction)}"
        + (", standardised." if settings.standardize and measured else ".")
    ]
    if "t" in settings.families:
        dof = "learned from the data" if settings.dof == "learn" else f"fixed at {settings.dof:g}"
        sentences.append(f"The t components' degrees of freedom were {dof}.")
    details = f"g = {prior.g:.3g}"
    if prior.overlap is not None:
        details += f", giving probability {prior.overlap:.3g} that two equal components show one peak"
    details += f"; Dirichlet q = {prior.q:g}"
    if measured and prior.spread is not None:
        freedom = wishart_dof(p)
        scale = f"{freedom * prior.spread**2:.3g}·I"
        details += f"; inverse-Wishart covariances with {freedom} degrees of freedom and scale {scale}"
    name = PENALTY_TITLES[settings.penalty] if measured else "MOM-Beta"
    sentences.append(
        f"We compared them under the non-local {name} prior of Fúquene, Steel and Rossell (2019) ({details}), with a "
        f"uniform prior on the number of components, and marginal likelihoods from "
        f"{ESTIMATOR_TITLES[settings.estimator]} (nlpmix {dict(result.versions)['nlpmix']}, seed {settings.seed})."
    )
    if result.first:
        sentences.append(
            f"On the default scale the prior chose {result.first.k}, in conflict with the maximum-likelihood fits, "
            "so the data were rescaled by their pooled within-component covariance; the probabilities are therefore "
            "approximate."
        )
    sentences.append(f"The most probable number was {choice_of(result, 'mom', 'posterior probability ')}.")
    if {"local", "bic", "aic"} <= result.selected.keys():
        bic, aic = (criterion_choice(result, name) for name in ("bic", "aic"))
        matched = ", matching the separation's 95th percentile" * (prior.g_local != prior.g)
        details = f"g = {prior.g_local:.3g}{matched}" if measured else "uniform rates"
        sentences.append(
            f"A local prior ({details}; Dirichlet q = 1) chose {choice_of(result, 'local')}; "
            f"BIC chose {bic}, and AIC {aic}."
        )
    if "ties" in result.suggestions:
        sentences.append("These numbers are unreliable, because one component is a single repeated value.")
    if not result.complete:
        sentences.append("These numbers are unreliable, because some models could not be fitted.")
    return sentences


def _clusters(result: Result, clusters: Clusters) -> list[str]:
    if clusters.labeller.mixture.covariances is None:
        sentences = [
            f"Binomial mixtures were fitted to {_fitted_rows(result, None)}, under the non-local MOM-Beta prior of "
            "Fúquene, Steel and Rossell (2019). Each component was taken as a cluster, and the mixture was compared by "
            "BIC with one population whose rate varies."
        ]
        if clusters.approximate:
            sentences.append(f"Up to {clusters.most_components} components were then weighed by BIC.")
    else:
        sentences = (_learned_prior if clusters.tree else _fixed_prior)(result, clusters) + _steps(result, clusters)
    sizes = joined(f"{size:,}" for size in clusters.sizes)
    stragglers = f", and {counted(clusters.stragglers, 'straggler')}" if clusters.stragglers else ""
    sentences.append(
        f"This gave {counted(clusters.count, 'cluster')} ({'approximate ' * clusters.approximate}posterior probability "
        f"{percent(clusters.probability)}) of {sizes} {result.noun}s{stragglers}."
    )
    if result.settings.clusters:
        likeliest = clusters.likeliest
        sentences.append(
            f"We chose this number; the most probable was {likeliest.count} ({percent(likeliest.probability)})."
        )
    if clusters.doubtful:
        sentences.append(f"This count is doubtful: {'; and '.join(clusters.doubts)}.")
    if "raise_k" in result.suggestions:
        sentences.append("Allowing more components could change it.")
    return sentences


def _learned_prior(result: Result, clusters: Clusters) -> list[str]:
    settings, rows = result.settings, _fitted_rows(result, clusters.reduction)
    forms = {"both": "shared or separate", "equal": "shared", "unequal": "separate"}[settings.covariance]
    version = f"nlpmix {dict(result.versions)['nlpmix']}, seed {settings.seed}"
    tool = f"by variational Bayes, with a prior learned from the data ({version})"
    if clusters.approximate:
        fitted = f"We fitted one mixture of {counted(clusters.components, 'Student t component')} to {rows}, {tool}."
        averaged = "over those depths"
    else:
        cap = f" of up to {settings.max_k} components" * settings.capped
        fitted = f"We fitted Normal and Student t mixtures{cap}, with {forms} covariances, to {rows}, {tool}."
        averaged = "over those depths, the fits, and degrees of coarsening of the likelihood (Miller and Dunson 2019)"
    fewest = counted(round(peaks.fewest_rows(result.n)), result.noun)
    sentences = [
        fitted,
        f"A cluster was a peak of the fitted density with at least {fewest}, parted from the others by a valley "
        f"below {min(constants.DEPTHS):.0%} to {max(constants.DEPTHS):.0%} of its height. "
        f"The probability of each number of clusters was averaged {averaged}.",
    ]
    if settings.g or settings.overlap != Settings.overlap:
        elicited = f"g = {settings.g:g}" if settings.g else f"a chance of overlap of {settings.overlap:g}"
        sentences.append(f"The least separation that could be learned was set by {elicited}.")
    return sentences


def _fixed_prior(result: Result, clusters: Clusters) -> list[str]:
    """What ran for an analysis of format 2, whatever the constants are today."""
    weighed = "BIC" if clusters.by_bic else "posterior probability under a non-local prior"
    sentences = [
        f"Clusters were peaks of the density in posterior draws of Normal mixtures of up to {clusters.most_components} "
        f"components, fitted to {_fitted_rows(result, clusters.reduction)} and weighted by {weighed}; peaks were "
        "joined unless the density between them fell below 90% of the lower, and a peak of fewer than "
        f"{round(min(max(result.n / 20, 4), 20))} observations was not counted."
    ]
    if clusters.by_bic:
        sentences.append(
            "A peak with under 2% of them was joined to a larger one unless they showed a valley between the two."
        )
    return sentences


def _steps(result: Result, clusters: Clusters) -> list[str]:
    steps = []
    if clusters.unrounded:
        steps.append(
            f"repeated values of {listed(clusters.unrounded, MOST_NAMED)} were spread over their rounding step"
        )
    if clusters.scales:
        steps.append(f"columns were put on scales learned from the data ({_scales(clusters.scales)})")
    if (piles := clusters.labeller.piles) and not clusters.reduction:
        piled = listed(dict.fromkeys(result.columns[pile.column] for pile in piles), MOST_NAMED)
        steps.append(f"values piled at a limit of {piled} were taken to lie beyond it")
    if clusters.left_out:
        steps.append(f"{counted(clusters.left_out, 'outlying observation')} did not enter the fit")
    if clusters.rescaled:
        steps.append("the prior's scale was set from the data's within-component covariance")
    return [f"For this, {joined(steps)}."] if steps else []


def _experiment(samples: Samples) -> list[str]:
    design = samples.design
    sentences = [f"The {len(samples.used):,} samples were named by {listed(design.by)}, and fitted together."]
    if any(samples.tests):
        block = f", and “{design.pair}” as a block" * samples.paired
        contrasts = f", and those of each contrast with “{samples.levels[0]}”," * (len(samples.levels) > 2)
        sentences.append(
            "For each cluster we fitted a linear model to each sample's log((count + 0.5) / (total − count + 0.5)), "
            f"with “{design.condition}” as a factor{block} ({test_name(samples)}). Its p-values{contrasts} were "
            "adjusted across clusters by the method of Benjamini and Hochberg (1995)."
        )
    return sentences


def labelling(result: Result, grouping: Grouping) -> list[str]:
    if grouping.model is None and result.clusters:
        sentences = [f"Each {result.noun} was given to its most probable cluster."]
    else:
        model = grouping.model or result.best.model
        estimate = ESTIMATE_TITLES.get(grouping.method, "maximum-likelihood estimate")
        instead = "not by that answer but " if result.clusters or model != result.best.model else ""
        sentences = [
            f"{result.noun.capitalize()}s were labelled {instead}by the model with {model}, at its {estimate}."
        ]
    names = [name.strip() for name in grouping.names]
    for name in dict.fromkeys(name for name in names if name and names.count(name) > 1):
        numbers = joined(str(number) for number, other in enumerate(names, 1) if other == name)
        sentences.append(f"We merged numbers {numbers} as “{name}”.")
    return sentences
