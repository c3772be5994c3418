"""The titled sets of figures that the pages, the report and the figure files all show."""

from dataclasses import replace

import numpy as np

from nlpmix_core.analysis.assignment import Assignment
from nlpmix_core.checks.sensitivity import Sweep
from nlpmix_core.figures import dendrogram, differences, evidence, labelled, mixtures, profiles, views
from nlpmix_core.figures.plane import Plane
from nlpmix_core.figures.static import Panel
from nlpmix_core.meaning.markers import telling_pairs
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.results.result import METHOD_TITLES, Result
from nlpmix_core.words import counted

COMPARED = ("mom", "local", "bic", "aic")
MOST_BOX_PLOTS, MOST_VALLEYS = 6, 12
FLATTERING = "Each axis blends the columns so as to show the clusters furthest apart, so gaps look wider than they are."


def picture(portrait: Portrait, plane: Plane | None = None, column: str | None = None) -> list[Panel]:
    """The rows, coloured by cluster or by an unfitted column."""
    if portrait.counts and len(portrait.titles) > 1:
        names = dict(zip(portrait.numbered_names, portrait.units.values(), strict=True))
        figure = profiles.profiles(portrait.typical.to_numpy(), names, portrait.titles, "Rate of success")
        return [(f"Each {portrait.word}'s rates", figure)]
    if portrait.counts:
        plane = _plane_of_one_count(portrait)
    return [(coloured_by(portrait, column), labelled.rows(plane or views.default(portrait), portrait, column))]


def clusters(assignment: Assignment) -> list[Panel]:
    return picture(Portrait(assignment))


def coloured_by(portrait: Portrait, column: str | None) -> str:
    return f"The rows, coloured by {column or portrait.word}"


def cluster_counts(result: Result) -> list[Panel]:
    if result.clusters is None:
        return []
    caveat = " (doubtful)" if result.clusters.doubtful else " (approximate)" * result.clusters.approximate
    return [(f"How probable is each number of clusters?{caveat}", evidence.cluster_counts(result.clusters))]


def tree(result: Result) -> list[Panel]:
    clusters = result.clusters
    if not (clusters and clusters.tree and clusters.tree.most > 1):
        return []
    return [("What joins what", dendrogram.dendrogram(clusters))]


def has_heat_map(portrait: Portrait) -> bool:
    return len(portrait.units) > 1 and len(portrait.titles) > 1


def heat_map(portrait: Portrait) -> list[Panel]:
    if not has_heat_map(portrait):
        return []
    centres = "rates" if portrait.counts else "medians"
    return [(f"How the {centres} differ, best separating column first", differences.heat_map(portrait))]


def box_plots(portrait: Portrait, columns: list[int] | None = None) -> list[Panel]:
    """Of the columns that separate best, unless others are given."""
    if len(portrait.units) < 2 or portrait.counts:
        return []
    found = portrait.contrasts
    return [
        (
            f"{portrait.short_titles[column]} (separation {found.separation[column]:.0%})",
            differences.boxes(portrait, column),
        )
        for column in (found.ranking[:MOST_BOX_PLOTS] if columns is None else columns)
    ]


def densities(portrait: Portrait) -> list[Panel]:
    """For cytometry: each population on the two markers that set it apart best."""
    if not portrait.of_markers or len(portrait.units) < 2 or len(portrait.titles) < 2:
        return []
    pairs = telling_pairs(portrait.values, portrait.labels, portrait.zeros)
    return [(portrait.keys[label], labelled.density(portrait, label, pair)) for label, pair in enumerate(pairs)]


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
            f"{valley.first + 1} and {valley.second + 1}: {'a clear valley' if valley.shown else 'no clear valley'}",
            evidence.valley(valley, names),
        )
        for valley in tested[:MOST_VALLEYS]
    ]


def sweeps(swept: tuple[Sweep, ...]) -> list[Panel]:
    return [(f"As the prior's {sweep.title} changes", evidence.sweep(sweep)) for sweep in swept]


def probabilities(result: Result) -> list[Panel]:
    return [
        ("How probable is each number of components?", evidence.probabilities(result)),
        ("What BIC and AIC say", evidence.criteria(result)),
    ]


def choices(portrait: Portrait, plane: Plane | None = None) -> list[Panel]:
    """Each method's choice over the data. The portrait is one for components."""
    assignment = portrait.assignment
    selected = assignment.result.selected
    chosen = {method: selected[method].mixture(method) for method in COMPARED if method in selected}
    most, figures = int(assignment.result.by_k.index.max()), []
    for method, mixture in chosen.items():
        units = portrait.homes(mixture)
        if portrait.counts:
            sample = assignment.selection.sample.take(portrait.rows)
            figure = profiles.fit_over_counts(sample, mixture, units, portrait.titles)
        else:
            plane = plane or views.default(portrait)
            figure = mixtures.fit_over_rows(plane, mixture, units, list(chosen.values()))
        limit = ", the most tried" * (mixture.k == most > 1)
        figures.append((f"{METHOD_TITLES[method]}: {counted(mixture.k, 'component')}{limit}", figure))
    return figures


def _plane_of_one_count(portrait: Portrait) -> Plane:
    """The successes if every row has as many trials, and otherwise their rate."""
    sample, plane = portrait.assignment.selection.sample.take(portrait.rows), views.of_columns(portrait, [0])
    assert sample.trials is not None
    if np.ptp(sample.trials) == 0:
        return replace(plane, coordinates=sample.values, titles=(f"{plane.titles[0]} (of {sample.trials[0, 0]:g})",))
    return replace(plane, titles=(f"Rate of {plane.titles[0]}",))
