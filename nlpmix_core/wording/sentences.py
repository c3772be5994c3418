"""A result in words: the headline, what explains it, and the paper's comparison."""

from collections import defaultdict
from collections.abc import Sequence

from nlpmix_core.clusters.answer import WORTH_NAMING, Clusters
from nlpmix_core.families.registry import FAMILIES
from nlpmix_core.files.table import listed
from nlpmix_core.results.result import METHOD_TITLES, Result
from nlpmix_core.words import counted, joined, percent

PENALTY_TITLES = {"mom": "MOM", "emom": "eMOM", "hellinger": "Hellinger"}
MOST_SIZES, MOST_SCALES_NAMED = 6, 3
SPARE_ROWS = 3  # beyond one for each column, up to which a component is a spike
LONG_TAIL = 0.25  # of a posterior, beyond the numbers that are named
NEAR_TIE = 0.1  # of the highest probability
SETTLED = 0.8  # the least probability of an answer that the data do not leave open


def answer(result: Result) -> str:
    """The headline, with the reasons for any doubt."""
    reasons = doubts(result)
    return f"{headline(result)} Doubtful: {reasons}." if reasons else headline(result)


def doubts(result: Result) -> str:
    """Empty if there are none."""
    return "; and ".join(result.clusters.doubts) if result.clusters else ""


def headline(result: Result) -> str:
    """It is either sure or open. An analysis of format 1 has no clusters, and keeps its count of components."""
    clusters = result.clusters
    if clusters is None:
        return components_answer(result)
    if clusters.most_components == 1 == clusters.count:
        return "Only 1 component was tried, so the data say nothing about more clusters."
    count, sizes = counted(clusters.count, "cluster"), _sizes(result, clusters)
    if result.settings.clusters:
        return f"{count}, as asked for ({_probability(clusters)}), of {sizes}."
    capped = "raise_k" in result.suggestions and clusters.count == clusters.most_components
    if is_sure(clusters):
        count = "1 cluster" if clusters.count == 1 else f"{clusters.count} distinct clusters"
        return f"{'At least ' * capped}{count} ({_probability(clusters)}), of {sizes}."
    possible = f"; {clusters.runner_up.count} is possible" if clusters.runner_up else ""
    chance = "about " * (clusters.approximate and clusters.probability < 0.995) + percent(clusters.probability)
    hedge = "Probably" if clusters.probability >= 0.5 else "Perhaps"
    return f"{hedge} {'at least ' * capped}{count} ({chance}){possible}."


def is_sure(clusters: Clusters) -> bool:
    return clusters.probability >= SETTLED and not clusters.doubtful


def explanations(result: Result, stragglers: Sequence[str] = ()) -> list[str]:
    """What to know beside the headline, the most useful first. `stragglers` are their names, where known."""
    clusters = result.clusters
    if clusters is None:
        return []
    sentences = [_sizes_and_rivals(result, clusters), _many_rows(result, clusters)]
    sentences.append(_stragglers(result, clusters, stragglers))
    if result.recipe.depth:
        sentences.append("The counts were corrected for sequencing depth, and put on a log-like (asinh) scale.")
    if clusters.scales:
        sentences.append(f"The clusters were found with {learned_scales(clusters)}, which fits better.")
    if reduction := clusters.reduction:
        sentences.append(
            f"The {len(result.columns):,} columns{', on log scales,' if reduction.logged else ''} were fitted through "
            f"{counted(reduction.count, 'principal component')}, with {reduction.variance_kept:.0%} of their variance."
        )
    return [sentence for sentence in sentences if sentence]


def learned_scales(clusters: Clusters) -> str:
    """As in "“IL-6” on a log scale"."""
    columns = defaultdict(list)
    for scale in clusters.scales:
        columns[scale.name].append(scale.column)
    if [len(names) for names in columns.values()] == [len(clusters.labeller.scales)] != [1]:
        return f"every column on a {next(iter(columns))} scale"
    if len(clusters.scales) > MOST_SCALES_NAMED:
        return f"{len(clusters.scales)} columns on {'log' if set(columns) == {'log'} else 'log or other power'} scales"
    return "; ".join(f"{listed(names, 4)} on a {kind} scale" for kind, names in columns.items())


def verdict(result: Result, with_warnings: bool = True) -> str:
    """How far the headline can be relied on, in one paragraph."""
    clusters = result.clusters
    if clusters is None:
        return f"{components_answer(result)} This analysis was saved without clusters: find them to check them."
    count = counted(clusters.count, "cluster")
    if clusters.most_components == 1 == clusters.count:
        return answer(result)
    if clusters.doubtful:
        sentences = [f"The answer of {count} is doubtful: {doubts(result)}."]
    elif result.settings.clusters:
        sentences = [f"You asked for {count} ({_probability(clusters)})."]
    elif clusters.probability < SETTLED:
        sentences = [f"The likeliest answer is {count}, but the data leave it open ({_probability(clusters)})."]
    elif result.cluster_warnings:
        sentences = [f"The fit points to {count} ({_probability(clusters)})."]
    else:
        sentences = [f"The answer of {count} is well supported ({_probability(clusters)})."]
    if runner_up := _runner_up(clusters):
        sentences.append(runner_up)
    if clusters.valleys and all(valley.shown for valley in clusters.valleys):
        sentences.append("The data themselves show a valley between every two clusters.")
    if clusters.count == 1:
        sentences.append("Subgroups that overlap, with no valley between them, would not be seen.")
    if clusters.approximate:
        sentences.append("The probability is approximate, so another seed or prior may give another count.")
    if with_warnings:
        sentences += result.cluster_warnings
    return " ".join(sentences)


def components_answer(result: Result) -> str:
    """Worded so that it is not taken for the answer, which is in clusters."""
    probabilities = result.by_k["prob_mom"].sort_values(ascending=False)
    if len(probabilities) == 1:
        return "Only 1 component was tried, so the data say nothing about more."
    most = probabilities.index.max()
    chance = f"{'approximate ' * bool(result.first)}probability {percent(result.probability)}"
    sentence = f"Of the models with 1 to {most} components, the non-local prior favours {result.k} ({chance})"
    if probabilities.iloc[1] >= WORTH_NAMING:
        sentence += f", and then {probabilities.index[1]} ({percent(probabilities.iloc[1])})"
    doubtful = "ties" in result.suggestions or not result.complete
    return f"{sentence}." + " Do not rely on this: see the warning." * doubtful


def components_and_clusters(result: Result) -> str:
    """Why the two counts differ, if they do."""
    if not result.clusters or result.k <= result.clusters.count:
        return ""
    return (
        f"Results counts {counted(result.clusters.count, 'cluster')} ({_probability(result.clusters)}), since a "
        "cluster is a peak with a clear valley around it. A skewed cluster takes several components, and so do "
        "subgroups whose valley is shallow or absent."
    )


def comparison(result: Result) -> str:
    """sBIC scores no model with equal covariances, so it stands beside the others only where there are none."""
    most = result.by_k.index.max()
    has_equal = any(fit.model.covariance == "equal" and fit.model.k > 1 for fit in result.fits)
    methods = ("local", "bic", "aic") if has_equal else ("local", "bic", "aic", "sbic")
    chosen = {name: fit.model.k for name, fit in result.selected.items() if name in methods}
    if {result.k, *chosen.values()} == {most}:
        return "Every method chose the most that were tried, so they may not really agree."
    choices = [f"the local prior says {choice_of(result, 'local')}"] if "local" in chosen else []
    choices += [f"{METHOD_TITLES[name]} says {criterion_choice(result, name)}" for name in chosen if name != "local"]
    return f"For comparison, {', '.join(choices)}."


def criterion_choice(result: Result, criterion: str) -> str:
    """Its number of components, with any reason to distrust that. The likelihood rewards a spike on a few rows."""
    fit = result.selected[criterion]
    mixture, remarks = fit.mixture(criterion), ["the upper limit"] * bool(fit.model.k == result.by_k.index.max())
    fewest = round(float(mixture.weights.min()) * result.n)
    if fit.model.covariance == "unequal" and fit.model.k > 1 and fewest <= mixture.means.shape[1] + SPARE_ROWS:
        remarks.append(f"one component has only {counted(fewest, 'point')}")
    return f"{fit.model.k} ({'; '.join(remarks)})" if remarks else str(fit.model.k)


def near_ties(result: Result, prior: str) -> list[int]:
    """The likeliest number of components, with any that the data or the computation cannot tell from it."""
    chances, errors = result.by_k[f"prob_{prior}"], result.by_k[f"se_{prior}"].fillna(0)
    best = chances.idxmax()
    # The probabilities add up to one, so their errors may well be opposite.
    reach = (2 * (errors + errors[best])).clip(lower=NEAR_TIE * chances[best])
    return chances.index[(chances[best] - chances <= reach) & (chances >= chances[best] / 2)].tolist()


def choice_of(result: Result, prior: str, label: str = "") -> str:
    """As in "2 (90%)", "2 (50%, against 40% for 1)" or "2 or 3 (25% and 24%)". The label goes before the first."""
    tied, chances = near_ties(result, prior), result.by_k[f"prob_{prior}"]
    said = joined(percent(chance) for chance in chances[tied])
    rest, largest_named = chances.drop(tied), tied[-1]
    if len(tied) == 1 and rest.max() >= chances.max() / 2:
        said += f", against {percent(rest.max())} for {rest.idxmax()}"
        largest_named = max(largest_named, rest.idxmax())
    if (tail := chances[chances.index > largest_named].sum()) >= LONG_TAIL:
        said += f"; {percent(tail)} above {largest_named}"
    return f"{' or '.join(map(str, tied))} ({label}{said})"


def comparison_in_brief(result: Result) -> str:
    limit = ", the upper limit" * bool(result.k == result.by_k.index.max() > 1)
    tied = near_ties(result, "mom")
    count = " or ".join([*map(str, tied[:-1]), counted(tied[-1], "mixture component")])
    said = f"Fúquene, Steel and Rossell's method favours {count}{limit}"
    return said + ("; report the clusters." if result.clusters and result.k != result.clusters.count else ".")


def family_verdict(result: Result) -> str | None:
    """Which family won, where several were compared."""
    if len(result.settings.families) < 2 or not result.fits:
        return None
    shares = result.models.groupby("family")["prob_mom"].sum().sort_values(ascending=False)
    winner, loser = (FAMILIES[str(name)].title for name in shares.index[:2])
    return (
        f"{winner} components fit better than {loser} ones (probability {percent(float(shares.iloc[0]))}). "
        "The clusters do not depend on this choice."
    )


def _probability(clusters: Clusters) -> str:
    return f"{'approximate ' * clusters.approximate}probability {percent(clusters.probability)}"


def _sizes(result: Result, clusters: Clusters) -> str:
    noun = "individuals" if result.settings.weights else f"{result.row_word}s"
    if clusters.count > 2 and len(set(clusters.sizes)) == 1:
        return f"{clusters.sizes[0]:,} {noun} each"
    if clusters.count > MOST_SIZES:
        return f"{max(clusters.sizes):,} down to {min(clusters.sizes):,} {noun}"
    return f"{joined(f'{size:,}' for size in clusters.sizes)} {noun}"


def _runner_up(clusters: Clusters) -> str | None:
    if not (second := clusters.runner_up):
        return None
    return f"There could instead be {counted(second.count, 'cluster')} ({percent(second.probability)})."


def _sizes_and_rivals(result: Result, clusters: Clusters) -> str | None:
    """What the headline had no room for."""
    if result.settings.clusters and (likeliest := clusters.likeliest).count != clusters.count:
        return f"The likeliest number is {likeliest.count} ({percent(likeliest.probability)})."
    if is_sure(clusters):
        return _runner_up(clusters)
    return f"They hold {_sizes(result, clusters)}." if clusters.count > 1 else None


def _many_rows(result: Result, clusters: Clusters) -> str | None:
    if not (clusters.tree and clusters.approximate and clusters.count > 1):
        return None
    return f"With this many {result.row_word}s the probability is rough: another seed can join or split small clusters."


def _stragglers(result: Result, clusters: Clusters, names: Sequence[str]) -> str | None:
    if not clusters.stragglers:
        return None
    verb = "is a straggler" if clusters.stragglers == 1 else "are stragglers"
    subject = joined(names) if len(names) == clusters.stragglers else counted(clusters.stragglers, result.row_word)
    shallow = " A sample with few reads can stand out by its noise alone." * bool(result.recipe.depth)
    return f"{subject[0].upper()}{subject[1:]} {verb}: far from every cluster, and too few to form one.{shallow}"
