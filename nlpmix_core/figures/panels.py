"""The titled sets of figures that the pages, the report and the figure files all show."""

from dataclasses import replace

import numpy as np

from nlpmix_core.analysis.assignment import Assignment
from nlpmix_core.checks.sensitivity import Sweep
from nlpmix_core.clusters.valleys import Valley
from nlpmix_core.families.mixture import Mixture
from nlpmix_core.figures import dendrogram, differences, evidence, labelled, mixtures, profiles, shares, style, views
from nlpmix_core.figures.individuals import MOST_COLUMNS
from nlpmix_core.figures.individuals import heat_map as heat_map_of_individuals
from nlpmix_core.figures.plane import Plane
from nlpmix_core.figures.style import Panel, with_legend
from nlpmix_core.meaning.markers import telling_pairs
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.meaning.shares import Shares
from nlpmix_core.results.model import PRIOR_NAMES
from nlpmix_core.results.result import METHOD_TITLES, Result
from nlpmix_core.wording import captions, legends, sentences
from nlpmix_core.words import counted

COMPARED = ("mom", "local", "bic", "aic")
MOST_BOX_PLOTS, MOST_VALLEYS, MOST_RELATIONS = 6, 12, 4


def picture(portrait: Portrait, plane: Plane | None = None, column: str | None = None) -> list[Panel]:
    """The rows, coloured by cluster or by an unfitted column."""
    if portrait.counts and len(portrait.titles) > 1:
        names = dict(zip(portrait.numbered_names, portrait.units.values(), strict=True))
        figure = profiles.profiles(portrait.typical.to_numpy(), names, portrait.titles, "Rate of success")
        return [(f"Each {portrait.word}'s rates", with_legend(figure, legends.rates(portrait)))]
    plane = _plane_of_one_count(portrait) if portrait.counts else plane or views.default(portrait)
    figure = labelled.rows(plane, portrait, column)
    if plane.flat:
        legend = legends.histogram(portrait, column)
    else:
        legend = legends.scatter(portrait, column, plane.about, len(portrait.labels) > labelled.MOST_POINTS)
    if any(note.bgcolor for note in figure.layout.annotations):
        legend += f" Boxed numbers mark the {portrait.word}s."
    return [(coloured_by(portrait, column), with_legend(figure, legend))]


def other_pictures(portrait: Portrait) -> list[Panel]:
    """What a paper may want instead of the default: principal components, and the class that the clusters follow."""
    if portrait.counts:
        return []
    plane = views.principal(portrait) if views.has_choice(portrait) else None
    figures = picture(portrait, plane) if views.flatters(portrait) else []
    if not portrait.assignment.table.cytometry and portrait.relations and portrait.relations[0].found:
        figures += picture(portrait, plane, portrait.relations[0].column)
    return [(title + ", on principal components" * bool(plane), figure) for title, figure in figures]


def pairs(portrait: Portrait, column: str | None = None) -> list[Panel]:
    legend = legends.scatter(portrait, column, "", len(portrait.labels) > labelled.MATRIX_POINTS)
    return [(coloured_by(portrait, column), with_legend(labelled.pairs(portrait, column), legend))]


def clusters(assignment: Assignment) -> list[Panel]:
    return picture(Portrait(assignment))


def coloured_by(portrait: Portrait, column: str | None) -> str:
    noun = "row" if portrait.noun == "observation" else portrait.noun
    return f"The {noun}s, coloured by {column or portrait.word}"


def cluster_counts(result: Result) -> list[Panel]:
    if result.clusters is None:
        return []
    caveat = " (doubtful)" if result.clusters.doubtful else " (approximate)" * result.clusters.approximate
    figure = with_legend(evidence.cluster_counts(result.clusters), legends.cluster_counts(result))
    return [(f"How probable is each number of clusters?{caveat}", figure)]


def tree(result: Result) -> list[Panel]:
    clusters = result.clusters
    if not (clusters and clusters.has_levels):
        return []
    return [("What joins what", with_legend(dendrogram.dendrogram(clusters), legends.TREE))]


def has_heat_map(portrait: Portrait) -> bool:
    return len(portrait.units) > 1 and len(portrait.titles) > 1


def heat_map(portrait: Portrait) -> list[Panel]:
    if not has_heat_map(portrait):
        return []
    centres = "rates" if portrait.counts else "medians"
    figure = with_legend(
        differences.heat_map(portrait),
        legends.centres(portrait),
        legends.variables(portrait, differences.MOST_IN_HEAT_MAP),
    )
    return [(f"How the {centres} differ, best separating column first", figure)]


def individuals(portrait: Portrait) -> list[Panel]:
    if len(portrait.titles) < 2:
        return []
    figure = heat_map_of_individuals(portrait)
    legend = legends.individuals(portrait, any(one.name == "Stragglers" for one in figure.data))
    figure = with_legend(figure, legend, legends.variables(portrait, MOST_COLUMNS))
    return [(f"The {portrait.noun}s, in order of {portrait.word}", figure)]


def cluster_profiles(portrait: Portrait) -> list[Panel]:
    if portrait.counts or not has_heat_map(portrait):
        return []
    figure = with_legend(
        differences.profiles(portrait),
        legends.profiles(portrait),
        legends.variables(portrait, differences.MOST_IN_PROFILES),
    )
    return [(f"Each {portrait.word} across the columns", figure)]


def box_plots(portrait: Portrait, columns: list[int] | None = None) -> list[Panel]:
    """Of the columns that separate best, unless others are given."""
    columns = portrait.contrasts.ranking[:MOST_BOX_PLOTS].tolist() if columns is None else columns
    if len(portrait.units) < 2 or portrait.counts or not columns:
        return []
    are_best = columns == portrait.contrasts.ranking[: len(columns)].tolist()
    chosen = legends.variables(portrait, len(columns) if are_best else len(portrait.titles))
    figure = with_legend(differences.boxes(portrait, columns), legends.BOX_PLOTS, legends.sizes(portrait), chosen)
    return [("The columns that separate them best", figure)]


def densities(portrait: Portrait) -> list[Panel]:
    """For cytometry: each population on the two markers that set it apart best."""
    if not portrait.of_markers or len(portrait.units) < 2 or len(portrait.titles) < 2:
        return []
    found = telling_pairs(portrait.values, portrait.labels, portrait.zeros, portrait.short_titles)
    legend = legends.densities(portrait)
    return [
        (portrait.keys[label], with_legend(labelled.density(portrait, label, pair), legend))
        for label, pair in enumerate(found)
    ]


def related_classes(portrait: Portrait) -> list[Panel]:
    """For each class that the clusters follow: how its individuals divide among them."""
    figures: list[Panel] = []
    for one in portrait.relations:
        if one.found and one.counts is not None and not one.nested_in and len(figures) < MOST_RELATIONS:
            figure = shares.stacked(portrait, one.counts.to_numpy(), one.counts.index, one.column)
            title = f"The {portrait.word}s within each “{one.column}”"
            figures.append((title, with_legend(figure, legends.classes(portrait, one))))
    return figures


def share_plots(found: Shares) -> list[Panel]:
    if not found.samples.levels:
        return []
    figure = with_legend(shares.dot_plots(found, found.of_clusters), legends.dots(found))
    return [("Each cluster's share of each sample", figure)]


def stacked_shares(found: Shares) -> list[Panel]:
    return [("What each sample is made of", with_legend(shares.of_samples(found), legends.composition(found)))]


def column_plots(found: Shares) -> list[Panel]:
    clearest = [outcome for outcome in found.of_columns if outcome.found][:MOST_BOX_PLOTS]
    if not clearest:
        return []
    figure = with_legend(shares.dot_plots(found, clearest), legends.dots(found, of_columns=True))
    return [("The clearest changes within clusters", figure)]


def valleys(assignment: Assignment) -> list[Panel]:
    """The least clear first."""
    clusters = assignment.result.clusters
    names = (
        assignment.names
        if assignment.by_clusters
        else [f"Cluster {j + 1}" for j in range(clusters.count if clusters else 0)]
    )
    tested = sorted(clusters.valleys if clusters else (), key=lambda valley: (valley.shown, -valley.p_value))
    return [
        (
            f"{valley.first + 1} and {valley.second + 1}: {_verdict(valley)}",
            with_legend(evidence.valley(valley, names), legends.VALLEYS),
        )
        for valley in tested[:MOST_VALLEYS]
    ]


def _verdict(valley: Valley) -> str:
    return "a clear valley" if valley.shown else "no valley" if valley.ruled_out else "too few for the test to tell"


def sweeps(swept: tuple[Sweep, ...]) -> list[Panel]:
    return [(f"As the prior's {sweep.title} changes", evidence.sweep(sweep)) for sweep in swept]


def probabilities(result: Result) -> list[Panel]:
    return [
        (
            "How probable is each number of components?",
            with_legend(evidence.probabilities(result), legends.components(result)),
        ),
        ("What BIC and AIC say", with_legend(evidence.criteria(result), legends.CRITERIA)),
    ]


def choices(portrait: Portrait, plane: Plane | None = None) -> list[Panel]:
    """Each method's choice over the data. The portrait is one for components."""
    assignment = portrait.assignment
    selected = assignment.result.selected
    chosen = {method: selected[method].mixture(method) for method in COMPARED if method in selected}
    figures = []
    for method, mixture in chosen.items():
        if portrait.counts:
            sample = assignment.selection.sample.take(portrait.rows)
            figure = profiles.fit_over_counts(sample, mixture, range(mixture.k), portrait.titles)
        else:
            plane = plane or views.default(portrait)
            members = assignment.rows.labels(mixture).units[portrait.rows]
            figure = mixtures.fit_over_rows(plane, mixture, style.CATEGORY_COLOURS, list(chosen.values()), members)
        chooser = f"{METHOD_TITLES[method]}: the chosen mixture, of {counted(mixture.k, 'component')}."
        figure = with_legend(figure, chooser, captions.about_choices(portrait))
        figures.append((_title_of_choice(assignment.result, method, mixture), figure))
    return figures


def _title_of_choice(result: Result, method: str, mixture: Mixture) -> str:
    """Short enough for one line of a quarter of the page."""
    remarks = ["upper limit"] * bool(mixture.k == result.by_k.index.max() > 1)
    remarks += ["near tie"] * (method in PRIOR_NAMES and len(sentences.near_ties(result, method)) > 1)
    if empty := int((mixture.weights * result.n < 0.5).sum()):
        remarks.append(f"{empty} empty")
    chosen = ", ".join([f"k = {mixture.k}", *remarks]) if remarks else counted(mixture.k, "component")
    return f"{METHOD_TITLES[method]}: {chosen}"


def _plane_of_one_count(portrait: Portrait) -> Plane:
    """The successes if every row has as many trials, and otherwise their rate."""
    sample, plane = portrait.assignment.selection.sample.take(portrait.rows), views.of_columns(portrait, [0])
    assert sample.trials is not None
    if np.ptp(sample.trials) == 0:
        return replace(plane, coordinates=sample.values, titles=(f"{plane.titles[0]} (of {sample.trials[0, 0]:g})",))
    return replace(plane, titles=(f"Rate of {plane.titles[0]}",))
