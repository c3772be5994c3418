"""The methods paragraph, short enough for a paper: data, scales, model, answer, test and citation."""

from nlpmix_core.analysis.assignment import Grouping
from nlpmix_core.clusters.answer import Clusters
from nlpmix_core.experiments.samples import Samples
from nlpmix_core.results.result import Result
from nlpmix_core.wording.full_methods import labelling
from nlpmix_core.wording.shares import test_name
from nlpmix_core.words import counted, joined, percent

CITATION = (
    "Fúquene, J., Steel, M. and Rossell, D. (2019). On choosing mixture components via non-local priors. "
    "Journal of the Royal Statistical Society, Series B. arXiv:1604.00314."
)
SOURCE = "Fúquene, Steel and Rossell (2019)"


def methods_paragraph(result: Result, grouping: Grouping | None = None) -> str:
    """`grouping` is what labels the rows, if that is not the answer under its own names."""
    grouping = grouping or Grouping()
    sentences = [_data(result), _model(result), *_answer(result, result.clusters)]
    if grouping.model:
        sentences.append(labelling(result, grouping)[0])
    names = [name.strip() for name in grouping.names if name.strip()]
    if fewer := len(names) - len(set(names)):
        count = grouping.model.k if grouping.model else result.clusters.count if result.clusters else result.k
        sentences.append(f"We merged them into {count - fewer}.")
    if result.experiment and any(result.experiment.tests) and not grouping.model:
        sentences.append(_test(result.experiment))
    return " ".join(sentences)


def _data(result: Result) -> str:
    events, recipe = result.row_word == "event", result.recipe
    what = f"{result.usable:,}" + f" of {result.total:,}" * (result.usable < result.total)
    what += " events" if events else " observations"
    what += f" from {len(result.experiment.used):,} samples" if result.experiment else ""
    what += f" on {counted(len(result.columns), 'channel' if events else 'variable')}"
    steps = ["compensation"] * (recipe.compensation != "none") + ["gating"] * bool(recipe.gates or recipe.drop_piled)
    steps += ["correction for sequencing depth"] * bool(recipe.depth)
    scales = [one.name for one in recipe.transforms if one.column in result.columns] + ["log"] * bool(recipe.depth)
    scales += ["log" if one.name == "log" else "power" for one in (result.clusters.scales if result.clusters else ())]
    reduction = (result.clusters or result).reduction
    scales += ["log"] * bool(reduction and reduction.logged)
    steps += [f"{' or '.join(dict.fromkeys(scales))} transformation"] * bool(scales)
    steps += [f"reduction to {counted(reduction.count, 'principal component')}"] if reduction else []
    sentence = f"We clustered {what}{f', after {joined(steps)}' if steps else ''}"
    if result.n < result.usable:
        sentence += f"; the model was fitted to {result.n:,}" + ", drawn evenly" * bool(result.experiment)
    return sentence + (", allowing for missing or censored values." if result.incomplete else ".")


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
        f"Clusters were density peaks of {mixtures}, fitted by variational Bayes with a prior learned from the data, "
        f"in {tool}, which builds on {SOURCE}."
    )


def _answer(result: Result, clusters: Clusters | None) -> list[str]:
    if clusters is None:
        return [f"The most probable number of components was {result.k} (probability {percent(result.probability)})."]
    likeliest, count = clusters.likeliest, counted(clusters.count, "cluster")
    chance = f"{'approximate ' * clusters.approximate}probability {percent(likeliest.probability)}"
    if likeliest.count == clusters.count:
        sentences = [f"This gave {count} ({chance})."]
    else:
        sentences = [f"We chose {count}; the most probable was {likeliest.count} ({chance})."]
    if clusters.doubtful:
        reason = clusters.doubts[0]
        sentences.append(
            f"The count is doubtful: {reason if len(reason.split()) < 16 else 'some may not be distinct'}."
        )
    return sentences


def _test(samples: Samples) -> str:
    design = samples.design
    pairing = f", within each {design.pair}," * samples.paired
    return (
        f"Each sample's log odds of a cluster were compared by {design.condition}{pairing} with "
        f"{test_name(samples).partition(' with')[0]}, and Benjamini–Hochberg adjustment."
    )
