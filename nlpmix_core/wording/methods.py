"""The methods paragraph, short enough for a paper: data, scales, model, answer, test and citation."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from nlpmix_core.analysis.assignment import Grouping
from nlpmix_core.experiments.samples import Samples
from nlpmix_core.files import features
from nlpmix_core.files.panel import is_scatter
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.meaning.shares import Shares
from nlpmix_core.preparation.marker_names import short_names
from nlpmix_core.preparation.transforms import Transform
from nlpmix_core.results.result import Result
from nlpmix_core.wording.full_methods import labelling
from nlpmix_core.wording.shares import column_name, replicates, test_name
from nlpmix_core.words import counted, joined, percent

CITATION = (
    "Fúquene, J., Steel, M. and Rossell, D. (2019). On choosing mixture components via non-local priors. "
    "Journal of the Royal Statistical Society, Series B, 81(5). arXiv:1604.00314."
)
SOURCE = "Fúquene, Steel and Rossell (2019)"
MOST_WORDS, MOST_NAMED, MOST_TESTED_NAMED = 120, 12, 4


class _Detail(NamedTuple):
    """What the paragraph has room for. The last is the first to go."""

    steps: bool  # the gates' channels, and the scales' parameters
    columns: bool
    model: bool
    sizes: bool


def methods_paragraph(result: Result, grouping: Grouping | None = None, portrait: Portrait | None = None) -> str:
    """`grouping` is what labels the rows, if that is not the answer under its own names.

    A portrait adds what only the table knows: the markers, any earlier compensation, and the tests of other columns.
    """
    grouping = grouping or Grouping()
    ending = [*_labels(result, grouping), *_tests(result, grouping, portrait)]
    for detail in map(_Detail._make, product((True, False), repeat=len(_Detail._fields))):
        sentences = [*_data(result, portrait, detail), _model(result, detail.model), *_answer(result, detail.sizes)]
        paragraph = " ".join([*sentences, *ending])
        if len(paragraph.split()) <= MOST_WORDS:
            break
    return paragraph


def _data(result: Result, portrait: Portrait | None, detail: _Detail) -> list[str]:
    what = f"{result.usable:,}" + f" of {result.total:,}" * (result.usable < result.total)
    averaged = result.reshaping.average_by
    what += f" means, one per {averaged}," if averaged else f" {_compensation_before(result, portrait)}{result.noun}s"
    what += f" from {len(result.experiment.used):,} samples" if result.experiment else ""
    titles: dict[str, str] = {}
    if detail.columns and len(result.columns) <= MOST_NAMED:
        titles = dict(zip(result.columns, portrait.short_titles if portrait else result.columns, strict=True))
    columns = joined(titles.values()) if titles else counted(len(result.columns), _column_word(result))
    if before := features.number_before(result.notes):
        columns = f"{len(result.columns):,} of {before:,} {_column_word(result)}s (the most variable"
        columns += ", excluding low counts)" if result.recipe.depth else ")"
    scales = _scales(result, titles, detail.steps)
    steps = [*_selection(result, portrait, detail.steps), *scales]
    untransformed = not scales and not result.settings.kind.has_trials
    ending = f", after {joined(steps)}" if steps else ""
    ending += f", with no {'further ' * (result.noun == 'event')}transformation" * untransformed
    sentences = [f"We clustered {what} on {columns}{ending}."]
    if result.n < result.usable:
        drawn = "drawn equally across samples" if result.experiment else "drawn at random"
        sentences.append(f"We fitted {result.n:,} {result.noun}s, {drawn}, then labelled all.")
    uncensored = portrait and portrait.assignment.selection.sample.beyond is None
    gaps = f"Missing {'' if uncensored else 'or censored '}values were modelled, not imputed."
    return sentences + [gaps] * bool(result.incomplete)


def _compensation_before(result: Result, portrait: Portrait | None) -> str:
    """An adjective. A file with no matrix may have been compensated elsewhere, so nothing is claimed of it."""
    table = portrait.assignment.table if portrait else None
    if table and table.compensated:
        return "compensated "
    spills = table and table.spillover and not table.spillover.is_identity
    return "uncompensated " if spills and result.recipe.compensation == "none" else ""


def _selection(result: Result, portrait: Portrait | None, in_detail: bool) -> list[str]:
    """Compensation and gates."""
    recipe, steps = result.recipe, []
    if recipe.compensation != "none":
        source = "acquisition" if recipe.compensation == "file" else "supplied"
        steps.append("compensation" + f" ({source} matrix)" * in_detail)
    if recipe.drop_piled:
        steps.append("removal of off-scale values")
    if recipe.gates:
        channels = [list(gate.outline()) for gate in recipe.gates]
        if portrait:
            channels = [short_names(portrait.assignment.table, own) for own in channels]
        on = "; ".join(dict.fromkeys("/".join(own) for own in channels))
        steps.append(("gating" if result.noun == "event" else "selection") + f" ({on})" * in_detail)
    return steps


def _scales(result: Result, titles: dict[str, str], in_detail: bool) -> list[str]:
    """Normalisation, transformation and reduction. `titles` is empty where the columns are counted and not named."""
    recipe, reduction, steps = result.recipe, (result.clusters or result).reduction, []
    chosen = [one for one in recipe.transforms if one.column in result.columns]
    scaled = {one.column: one.name for one in chosen}
    for learned in result.clusters.scales if result.clusters else ():
        scaled[learned.column] = "log" if learned.name == "log" else "power"
    scales = [*scaled.values(), *["log"] * (reduction.logged if reduction else 0)]
    if recipe.depth:
        steps.append(f"{'median-of-ratios' if recipe.depth.by_ratios else 'total-count'} normalisation")
        scales, chosen = ["asinh"] * len(result.columns), [Transform("", "asinh", recipe.depth.cofactor)]
    some = f" of {counted(len(scales), _column_word(result))}" * (len(scales) < len(result.columns))
    if some and titles and scaled and not reduction:
        plain = [title for column, title in titles.items() if column not in scaled]
        changed = [title for column, title in titles.items() if column in scaled]
        some = f" of all but {joined(plain)}" if len(plain) < len(changed) else f" of {joined(changed)}"
        some = " of the markers" if result.noun == "event" and all(map(is_scatter, plain)) else some
    if scales:
        steps.append(f"{' or '.join(dict.fromkeys(scales))} transformation{some}{_parameters(chosen) * in_detail}")
    return steps + ([f"reduction to {counted(reduction.count, 'principal component')}"] if reduction else [])


def _parameters(transforms: Sequence[Transform]) -> str:
    """As in " (cofactor 5)". Where the channels differ, the range is given."""

    def span(values: Sequence[float]) -> str:
        low, high = min(values), max(values)
        return "–".join(dict.fromkeys(f"{end:.3g}" if end < 1000 else f"{end:.0f}" for end in (low, high)))

    said = []
    if asinh := [one.cofactor for one in transforms if one.kind == "asinh"]:
        said.append(f"cofactor {span(asinh)}")
    if logicle := [(one.top, one.width, one.decades) for one in transforms if one.kind == "logicle"]:
        said += [f"{letter}={span(values)}" for letter, values in zip("TWM", zip(*logicle, strict=True), strict=True)]
    return f" ({', '.join(said)})" if said else ""


def _column_word(result: Result) -> str:
    return {"event": "channel", "sample": "feature"}.get(result.noun, "variable")


def _model(result: Result, in_detail: bool) -> str:
    clusters, tool = result.clusters, f"nlpmix {dict(result.versions)['nlpmix']}"
    if clusters is None:
        return f"We fitted mixtures under the non-local prior of {SOURCE}, in {tool}."
    if result.settings.kind.has_trials:
        return f"Clusters were components of Binomial mixtures under the non-local prior of {SOURCE}, in {tool}."
    if clusters.tree is None:
        return f"Clusters were density peaks of Normal mixtures, in {tool}, which builds on {SOURCE}."
    mixtures = "a Student t mixture" if clusters.approximate else "Normal and Student t mixtures"
    if not in_detail:
        return f"Clusters were density peaks of {mixtures} in {tool}, after {SOURCE}."
    return (
        f"Clusters were density peaks of {mixtures}, fitted by variational Bayes with an empirical prior in {tool}, "
        f"which builds on {SOURCE}."
    )


def _answer(result: Result, give_sizes: bool) -> list[str]:
    clusters = result.clusters
    if clusters is None:
        return [f"The most probable number of components was {result.k} (probability {percent(result.probability)})."]
    likeliest, count = clusters.likeliest, counted(clusters.count, "cluster")
    sizes = ""
    if give_sizes and 1 < clusters.count <= MOST_NAMED / 2:
        sizes = f", of {joined(f'{size:,}' for size in clusters.sizes)} {result.noun}s"
    if clusters.stragglers:
        sizes += f", and {counted(clusters.stragglers, 'outlier')} (“straggler{'s' * (clusters.stragglers > 1)}”)"
    chance = f"{'approximate ' * clusters.approximate}probability {percent(likeliest.probability)}"
    if likeliest.count == clusters.count:
        sentences = [f"This gave {count} ({chance}){sizes}."]
    else:
        sentences = [f"We chose {count}{sizes}; the most probable was {likeliest.count} ({chance})."]
    if clusters.doubtful:
        reason = clusters.doubts[0]
        reason = reason if len(reason.split()) < 16 else "some clusters are not clearly separated"
        sentences.append(f"The count is doubtful: {reason}.")
    elif {"more_rows", "fewer_columns"} & set(result.suggestions):
        sentences.append(f"With so few {result.noun}s, further clusters could be missed.")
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
        others = [column_name(shares, column) for column in shares.columns] if shares else []
        return [_test_of_shares(result.experiment, _named(others, _column_word(result)))] if tested else []
    # Testing a cytometer's other channels would hold up the page.
    if not portrait or portrait.assignment.table.cytometry or not portrait.relations:
        return []
    relations = portrait.relations
    columns = ["the experimental group"] if portrait.guesses_groups else [one.column for one in relations]
    tests = " or ".join(dict.fromkeys(one.test for one in relations)) + f" test{'s' * (len(columns) > 1)}"
    simulated = " (Monte Carlo p-values for sparse tables)" * any(one.simulated for one in relations)
    corrected = ", with Holm's correction" * (len(columns) > 1)
    return [f"We tested association with {_named(columns, 'variable')} by {tests}{simulated}{corrected}."]


def _named(columns: list[str], noun: str) -> str:
    """Empty if there are none."""
    return f"{len(columns)} other {noun}s" if len(columns) > MOST_TESTED_NAMED else joined(columns or [""])


def _test_of_shares(samples: Samples, other_columns: str) -> str:
    design, levels = samples.design, samples.levels
    between = joined(levels) if len(levels) <= 3 else f"{len(levels)} levels of {design.condition}"
    medians = f" and within-cluster medians of {other_columns}" * bool(other_columns)
    contrasts = f" and contrasts against {levels[0]}" * (len(levels) > 2)
    tests = "two-sided " * (len(levels) == 2) + test_name(samples).partition(" with")[0]
    return (
        f"We compared per-sample cluster proportions (logits){medians} "
        f"between {between} ({replicates(samples)}{f', paired by {design.pair}' * samples.paired}) by "
        f"{tests}{contrasts}, with Benjamini–Hochberg adjustment."
    )
