"""What the pages and the report both say about the clusters. All of it is plain text."""

from typing import NamedTuple

import numpy as np

from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.meaning.relations import Relation
from nlpmix_core.preparation.reduction import Reduction
from nlpmix_core.results.result import Result
from nlpmix_core.wording.shares import p_value
from nlpmix_core.words import counted, joined, share_of

BRIGHT, NEARLY_ALL, FEWEST_MARKERS = 1.0, 0.75, 6  # spreads above most clusters; a share of the markers
LIFTED = 1 / 3  # of the way from the dimmest cluster to the brightest
MOST_STRAGGLERS_NAMED = 3
GROUPS_COLUMN = (
    "“Groups” lists the paper's components that hold most of a cluster. They have their own numbers, so cluster "
    "1 can be group 2."
)
SEPARATION = "Separation is the share of a column's variation that lies between the clusters."
HIGHER_IS_BETTER = (
    "The evidence is how well a model predicts the data. BIC, AIC, ICL and singular BIC (sBIC) are other scores: the "
    "fit, less a price for complexity. Higher is better for them all."
)


class Entry(NamedTuple):
    unit: int | None  # None for the stragglers
    name: str
    size: str
    sentence: str


def entries(portrait: Portrait) -> list[Entry]:
    """One for each cluster, and one for any stragglers."""
    said = dict(zip(portrait.names, portrait.sentences, strict=False))
    suggested = dict(zip(portrait.names, portrait.suggested_names, strict=False))
    found, sizes = [], portrait.assignment.sizes
    for name, rows in sizes.items():
        size = f"{counted(rows, portrait.assignment.table.row_word)}, {share_of(rows / sum(sizes.values()))}"
        if name in portrait.units:
            alone = f"There is no other {portrait.word} to set it apart from."
            sentence = said.get(name, alone)
            if name in suggested and portrait.is_unnamed(name):
                sentence = f"Suggested name: {suggested[name]}. {sentence}"
            if name in suggested and _bright_all_over(portrait, portrait.names.index(name)):
                sentence += " It is bright in nearly every marker, as dead cells and doublets are."
            found.append(Entry(portrait.units[name], name, size, sentence))
        elif rows:
            found.append(Entry(None, name, size, "Not counted as a cluster, and left out of the comparisons."))
    return found


def stragglers_named(portrait: Portrait) -> list[str]:
    """None if they are many."""
    rows = np.flatnonzero(portrait.labels < 0)
    few = len(rows) <= MOST_STRAGGLERS_NAMED and not portrait.assignment.table.cytometry
    return portrait.identities(rows) if few else []


def _bright_all_over(portrait: Portrait, cluster: int) -> bool:
    """Autofluorescence lifts every channel too, but only a little of the way to the positive cells."""
    centres = portrait.contrasts.centres
    lifted = centres[cluster] - centres.min(axis=0) > LIFTED * np.ptp(centres, axis=0)
    bright = lifted & (portrait.contrasts.beyond_most(cluster) > BRIGHT)
    return len(bright) >= FEWEST_MARKERS and bright.mean() >= NEARLY_ALL


def finding(portrait: Portrait, relation: Relation) -> str:
    brief = brief_finding(portrait, relation)
    if not relation.found:
        return brief
    if relation.nested_in:
        return (
            f"{brief} But each “{relation.column}” has one “{relation.nested_in}”, so the two cannot be told apart. If "
            f"those of one “{relation.column}” are not independent, both p-values are too small."
        )
    return f"{brief} {relation.detail(portrait.names)}"


def brief_finding(portrait: Portrait, relation: Relation) -> str:
    verdict = relation.verdict.replace("cluster", portrait.word)
    verdict += f" ({'adjusted ' * (len(portrait.relations) > 1)}{p_value(relation.p_value)})"
    shared = [
        f"{joined(f'“{value}”' for value in values)} share {portrait.names[cluster]}"
        for cluster, values in relation.not_parted().items()
    ]
    return f"{verdict}, but {'; '.join(shared)}." if shared else f"{verdict}."


def clearest(portrait: Portrait) -> str:
    """One sentence on several clusters: a column that they follow, or else those that set them apart."""
    # An FCS file's other columns are channels, and testing them would hold up the page.
    if not portrait.assignment.table.cytometry and portrait.relations and (first := portrait.relations[0]).found:
        inner = [one.column for one in portrait.relations if one.nested_in == first.column]
        assumed = f" This takes those of one “{inner[0]}” as independent." if inner else ""
        return f"“{first.column}”: {brief_finding(portrait, first)}{assumed}"
    best = portrait.contrasts.ranking[:3]
    best = best[portrait.contrasts.separation[best] >= portrait.contrasts.separation[best[0]] / 2]
    return f"They differ most in {joined(portrait.short_titles[column] for column in best)}."


def about_relations(portrait: Portrait) -> str:
    tried = len(portrait.relations)
    subject = "This column was" if tried == 1 else f"These {tried:,} columns were"
    words = f"{subject} not fitted, so a relation is a finding in its own right."
    if portrait.guesses_groups:
        words += " It was read from the samples' names, less their numbers."
    if portrait.design:
        words += " Each sample counts once in the tests. Changes with the condition are on the Shares page."
    if tried > 1:
        words += " The verdicts are corrected for testing several at once."
    if not all(relation.found for relation in portrait.relations):
        words += " “No sign” does not prove that there is none, least of all in a small study."
    return words


def about_components(result: Result) -> str:
    source = "This is the analysis of Fúquene, Steel and Rossell (2019)."
    if result.settings.kind.has_trials:
        return f"{source} It counts components, each with its own rate of success. For counts, those are the clusters."
    return (
        f"{source} It counts components, the bell-shaped pieces that a model is built from. To say how many "
        "distinct groups there are, report the clusters on Results."
    )


def about_sentences(portrait: Portrait) -> str:
    """Empty where nothing is compared."""
    if len(portrait.units) < 3 or len(portrait.titles) < 2:
        return ""
    signs = " So do the signs in suggested names: they rest on no control." * bool(portrait.suggested_names)
    return f"“Higher” and “lower” compare a {portrait.word} with most of the others, large or small.{signs}"


def about_choices(portrait: Portrait) -> str:
    """The portrait is one for components."""
    if portrait.counts:
        several = "MOM-Beta vanishes where all of two components' rates agree, so one outcome alone shows little of it."
        return several * (len(portrait.titles) > 1)
    rings = " The thick ring holds half of a component, and the thin ring 95%."
    rings = rings if portrait.points.shape[1] > 1 else " The dashed curve is their sum."
    return f"Each colour is one component, fitted by EM, with the data assigned to it.{rings}"


def about_reduction(reduction: Reduction) -> str:
    return (
        f"A principal component is a blend of columns that rise and fall together. The {reduction.count} "
        f"below kept {reduction.variance_kept:.0%} of the variation in the {len(reduction.columns):,} columns."
    )
