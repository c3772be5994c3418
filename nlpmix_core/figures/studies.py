"""A simulation's design, and what was found in tables drawn from it."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from nlpmix_core.families.mixture import Sample
from nlpmix_core.figures import mixtures, profiles, style
from nlpmix_core.figures.evidence import probability_axis
from nlpmix_core.figures.plane import default_plane
from nlpmix_core.figures.style import Panel, Trace
from nlpmix_core.preparation.recipe import Recipe
from nlpmix_core.results.result import METHOD_TITLES
from nlpmix_core.teaching.designs import Design
from nlpmix_core.teaching.study import StudyOutcome

PICTURED_ROWS = 500
CLUSTERS = len(style.METHODS)  # their place in the series of colours, after every method's


def design(design: Design) -> go.Figure:
    """Its true components, over one table drawn from it."""
    table = design.draw(PICTURED_ROWS, (0,))
    values = table.frame[list(design.columns)].to_numpy(dtype=float)
    units = range(design.mixture.k)
    if design.trials:
        sample = Sample(values, np.full((PICTURED_ROWS, 1), design.trials))
        return profiles.fit_over_counts(sample, design.mixture, units, design.columns)
    return mixtures.fit_over_rows(default_plane(values, design.columns, table, Recipe()), design.mixture)


def cluster_panels(found: StudyOutcome) -> list[Panel]:
    clusters = found.cluster_summary()
    components = found.summary().query("method == 'mom'")
    sizes = clusters["n"].tolist()
    shares = [
        _curve(clusters, "right", sizes, CLUSTERS, "Share of tables right"),
        _curve(clusters, "probability", sizes, CLUSTERS + 1, "Mean probability of the truth"),
        _curve(clusters, "doubtful", sizes, CLUSTERS + 2, "Share marked doubtful"),
    ]
    numbers = [
        _truth(found.study.design.clusters, sizes, "True clusters"),
        _curve(clusters, "expected_count", sizes, CLUSTERS, "Clusters"),
        _curve(components, "expected_k", sizes, style.METHODS.index("mom"), "Components"),
    ]
    return [
        ("How often the true number of clusters is found", _figure(shares, sizes, probability_axis("Share"))),
        ("Clusters beside components", _figure(numbers, sizes, _number_axis("Expected number", numbers))),
    ]


def component_panels(found: StudyOutcome) -> list[Panel]:
    summary = found.summary()
    sizes = sorted(set(summary["n"]))

    def curves(measure: str) -> list[Trace]:
        methods = summary.dropna(subset=measure).groupby("method", sort=False)
        return [_curve(rows, measure, sizes, style.METHODS.index(name), METHOD_TITLES[name]) for name, rows in methods]

    numbers = [_truth(found.study.design.mixture.k, sizes, "Truth"), *curves("expected_k")]
    right = _figure(curves("right"), sizes, probability_axis("Share of tables right"))
    probability = _figure(curves("probability"), sizes, probability_axis("Mean probability of the truth"))
    expected = _figure(numbers, sizes, _number_axis("Expected k", numbers))
    return [
        ("How often the true k is found", right),
        ("Mean probability of the true k", probability),
        ("Expected number of components (k)", expected),
    ]


def _curve(rows: pd.DataFrame, measure: str, sizes: list[int], position: int, name: str) -> Trace:
    return style.series(rows["n"].map(sizes.index), rows[measure], position, name)


def _truth(number: int, sizes: list[int], name: str) -> Trace:
    return style.line([-0.2, len(sizes) - 0.8], [number] * 2, style.GREY, name, width=1)


def _number_axis(title: str, traces: list[Trace]) -> dict:
    return style.axis(title, (0, max(trace["y"].max() for trace in traces) + 0.5))


def _figure(traces: list[Trace], sizes: list[int], y: dict) -> go.Figure:
    return style.figure(traces, style.named_axis("Rows in each table (n)", [f"{n:,}" for n in sizes]), y, 340)
