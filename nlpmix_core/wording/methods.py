"""The methods paragraph, short enough for a paper: data, scales, model, answer, test and citation."""

from nlpmix_core.analysis.assignment import Grouping
from nlpmix_core.experiments.samples import Samples
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.meaning.shares import Shares
from nlpmix_core.results.result import Result
from nlpmix_core.wording.full_methods import labelling
from nlpmix_core.wording.shares import test_name
from nlpmix_core.words import counted, joined, percent

CITATION = (
    "Fúquene, J., Steel, M. and Rossell, D. (2019). On choosing mixture components via non-local priors. "
    "Journal of the Royal Statistical Society, Series B. arXiv:1604.00314."
)
SOURCE = "Fúquene, Steel and Rossell (2019)"


MOST_WORDS, MOST_NAMED = 120, 12


def methods_paragraph(result: Result, grouping: Grouping | None = None, portrait: Portrait | None = None) -> str:
    """`grouping` is what labels the rows, if that is not the answer under its own names.

    A portrait adds the tests of other columns. Names and sizes are given as far as the words allow.
    """
    grouping = grouping or Grouping()
    for name_columns, give_sizes in ((True, True), (True, False), (False, True), (False, False)):
        sentences = [*_data(result, portrait, name_columns), _model(result), *_answer(result, give_sizes)]
        paragraph = " ".join([*sentences, *_labels(result, grouping), *_tests(result, grouping, portrait)])
        if len(paragraph.split()) <= MOST_WORDS:
            break
    return paragraph


def _data(result: Result, portrait: Portrait | None, name_columns: bool) -> list[str]:
    events = result.row_word == "event"
    what = f"{result.usable:,}" + f" of {result.total:,}" * (result.usable < result.total)
    averaged = result.reshaping.average_by
    what += " events" if events else f" means, one per {averaged}," if averaged else " observations"
    what += f" from {len(result.experiment.used):,} samples" if result.experiment else ""
    titles: dict[str, str] = {}
    if name_columns and len(result.columns) <= MOST_NAMED:
        titles = dict(zip(result.columns, portrait.short_titles if portrait else result.columns, strict=True))
    columns = joined(titles.values()) if titles else counted(len(result.columns), _column_word(result))
    steps = _steps(result, titles)
    sentences = [f"We clustered {what} on {columns}{f', after {joined(steps)}' if steps else ''}."]
    if result.n < result.usable:
        drawn = "drawn equally from the samples" if result.experiment else "drawn at random"
        sentences.append(f"We fitted {result.n:,}, {drawn}, and then assigned all.")
    return sentences + ["Missing or censored values were modelled, not imputed."] * bool(result.incomplete)


def _steps(result: Result, titles: dict[str, str]) -> list[str]:
    """`titles` is empty where the columns are counted and not named."""
    recipe, reduction = result.recipe, (result.clusters or result).reduction
    steps = ["compensation"] * (recipe.compensation != "none") + ["gating"] * bool(recipe.gates or recipe.drop_piled)
    scaled = {one.column: one.name for one in recipe.transforms if one.column in result.columns}
    for learned in result.clusters.scales if result.clusters else ():
        scaled[learned.column] = "log" if learned.name == "log" else "power"
    scales = [*scaled.values(), *["log"] * (reduction.logged if reduction else 0)]
    if recipe.depth:
        steps.append(f"{'median-of-ratios' if recipe.depth.by_ratios else 'total-count'} normalisation")
        scales = ["asinh"] * len(result.columns)
    some = f" of {counted(len(scales), _column_word(result))}" * (len(scales) < len(result.columns))
    if some and titles and scaled and not reduction:
        plain = [title for column, title in titles.items() if column not in scaled]
        changed = [title for column, title in titles.items() if column in scaled]
        some = f" of all but {joined(plain)}" if len(plain) < len(changed) else f" of {joined(changed)}"
    steps += [f"{' or '.join(dict.fromkeys(scales))} transformation{some}"] * bool(scales)
    return steps + ([f"reduction to {counted(reduction.count, 'principal component')}"] if reduction else [])


def _column_word(result: Result) -> str:
    return "channel" if result.row_word == "event" else "variable"


def _model(result: Result) -> str:
    clusters, tool = result.clusters, f"nlpmix {dict(result.versions)['nlpmix']}"
    if clusters is None:
        return f"We fitted mixtures under the non-local prior of {SOURCE}, in {tool}."
    if result.settings.kind.has_trials:
        return f"Clusters were components of Binomial mixtures under the non-local prior of {SOURCE}, in {tool}."
    if clusters.tree is None:
        return f"Clusters were density peaks of Normal mixtures, in {tool}, which builds on {SOURCE}."
    mixtures = "a Student t mixture" if clusters.approximate else "Normal and Student t mixtures"
    return (
        f"Clusters were density peaks of {mixtures}, fitted by variational Bayes with an empirical prior in {tool}, "
        f"which builds on {SOURCE}."
    )


def _answer(result: Result, give_sizes: bool) -> list[str]:
    clusters = result.clusters
    if clusters is None:
        return [f"The most probable number of components was {result.k} (probability {percent(result.probability)})."]
    likeliest, count = clusters.likeliest, counted(clusters.count, "cluster")
    outliers = ""
    if give_sizes and 1 < clusters.count <= MOST_NAMED / 2:
        count += f" of {joined(f'{size:,}' for size in clusters.sizes)}"
        outliers = f", and {counted(clusters.stragglers, 'outlier')}" * bool(clusters.stragglers)
    chance = f"{'approximate ' * clusters.approximate}probability {percent(likeliest.probability)}"
    if likeliest.count == clusters.count:
        sentences = [f"This gave {count} ({chance}){outliers}."]
    else:
        sentences = [f"We chose {count}{outliers}; the most probable was {likeliest.count} ({chance})."]
    if clusters.doubtful:
        reason = clusters.doubts[0]
        reason = reason if len(reason.split()) < 16 else "some clusters are not clearly separated"
        sentences.append(f"The count is doubtful: {reason}.")
    elif {"more_rows", "fewer_columns"} & set(result.suggestions):
        sentences.append("With so few observations, further clusters could be missed.")
    return sentences


def _labels(result: Result, grouping: Grouping) -> list[str]:
    sentences = labelling(result, grouping)[:1] if grouping.model else []
    names = [name.strip() for name in grouping.names if name.strip()]
    if fewer := len(names) - len(set(names)):
        count = grouping.model.k if grouping.model else result.clusters.count if result.clusters else result.k
        sentences.append(f"We merged them into {count - fewer}.")
    return sentences


def _tests(result: Result, grouping: Grouping, portrait: Portrait | None) -> list[str]:
    if result.experiment:
        shares = Shares.of(portrait) if portrait else None
        tested = any(result.experiment.tests) and not grouping.model
        return [_test_of_shares(result.experiment, bool(shares and shares.columns))] if tested else []
    # Testing a cytometer's other channels would hold up the page.
    if not portrait or portrait.assignment.table.cytometry or not portrait.relations:
        return []
    columns = [one.column for one in portrait.relations]
    tests = " or ".join(dict.fromkeys(one.test for one in portrait.relations))
    subject = joined(columns) if len(columns) <= 3 else f"{len(columns)} other variables"
    return [
        f"We tested association with {subject} by {tests} tests" + ", with Holm's correction" * (len(columns) > 1) + "."
    ]


def _test_of_shares(samples: Samples, of_columns: bool) -> str:
    design, sizes = samples.design, sorted({int((samples.conditions == level).sum()) for level in samples.levels})
    between = (
        joined(samples.levels) if len(samples.levels) <= 3 else f"{len(samples.levels)} levels of {design.condition}"
    )
    each = f"{sizes[0]} each" if len(sizes) == 1 else f"{sizes[0]} to {sizes[-1]}"
    medians = " and within-cluster medians of other variables" * of_columns
    contrasts = f" and contrasts against {samples.levels[0]}" * (len(samples.levels) > 2)
    return (
        f"We compared per-sample cluster proportions (logits){medians} "
        f"between {between} (n = {each}{f', paired by {design.pair}' * samples.paired}) by "
        f"{test_name(samples).partition(' with')[0]}{contrasts}, with Benjamini–Hochberg adjustment."
    )
