"""An experiment's samples: a dot for each by its condition, and stacked bars."""

import textwrap
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from nlpmix_core.figures import matrix, style
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.meaning.shares import Outcome, Shares
from nlpmix_core.wording import shares as wording

HALF_WIDTH = 0.22  # of a condition's mean line
MOST_BRACKETS, BRACKET_STEP = 3, 0.2  # the step is a share of the values' range
LETTERS_ACROSS = 30  # of a small plot


def dot_plots(shares: Shares, outcomes: Sequence[Outcome]) -> go.Figure:
    """Pairs are joined, and a thick line marks each condition's mean."""
    cells, notes = zip(*(_dots(shares, outcome) for outcome in outcomes), strict=True)
    return matrix.grid(cells, 3 if len(shares.samples.levels) <= 4 else 2, notes)


def of_samples(shares: Shares) -> go.Figure:
    samples = shares.samples
    ranks = {level: rank for rank, level in enumerate(samples.levels)}
    order = sorted(samples.used, key=lambda at: ranks.get(samples.conditions[at], len(ranks)))
    pairs = zip(np.array(samples.design.names, object)[order], samples.conditions[order], strict=True)
    names = [name if condition in name else f"{name} ({condition})" for name, condition in pairs]
    return stacked(shares.portrait, samples.counts[order], names, "")


def stacked(portrait: Portrait, counts: np.ndarray, names: Sequence[str], title: str) -> go.Figure:
    """A bar for each row of `counts`, whose columns are the clusters and perhaps the stragglers."""
    percentages = 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    labels = portrait.numbered_names if len(portrait.units) > 8 else portrait.keys
    keys = [*zip(labels, map(style.colour, portrait.units.values()), strict=True), ("Stragglers", style.GREY)]
    traces = [
        style.bars(own, np.arange(len(names)), shade, name, orientation="h", width=0.8, hoverinfo="x+name")
        for own, (name, shade) in zip(percentages.T, keys, strict=False)
        if own.any()
    ]
    down = style.named_axis(title, names, most=60, autorange="reversed")
    height = 150 + 18 * min(len(names), 60) + sum(len(trace["name"]) + 8 for trace in traces) // 5
    return style.figure(traces, style.axis("Share (%)", (0, 100)), down, height, barmode="stack")


def _dots(shares: Shares, outcome: Outcome) -> tuple[matrix.Cell, list[dict]]:
    samples, levels = shares.samples, shares.samples.levels
    values = outcome.values if outcome.column else 100 * outcome.values
    shown = np.flatnonzero((samples.conditions != "") & np.isfinite(values))
    x = np.zeros(len(values))
    for place, level in enumerate(levels):
        own = shown[samples.conditions[shown] == level]
        x[own] = place + np.linspace(-HALF_WIDTH, HALF_WIDTH, len(own) + 2)[1:-1]
    traces = [_pair_lines(shares, shown, x, values)] if samples.paired else []
    means = samples.means(values)
    across = np.ravel([[levels.index(level) - HALF_WIDTH, levels.index(level) + HALF_WIDTH, np.nan] for level in means])
    traces.append(style.unlisted(style.line(across, np.repeat(list(means.values()), 3), style.GREY, width=3), "Mean"))
    shade = style.colour(list(shares.portrait.units.values())[outcome.cluster])
    dots = style.points(np.column_stack([x[shown], values[shown]]), shade, size=9, opacity=0.9)
    dots = style.hovering(dots, ([samples.design.names[at]] for at in shown))
    traces.append(style.unlisted(dots, shares.portrait.names[outcome.cluster]))
    low, high = (values[shown].min() if outcome.column else 0), values[shown].max(initial=0)
    step = BRACKET_STEP * (high - low or 1)
    brackets, notes = _brackets(outcome, levels, high, step)
    span = (low - step / 2, high + step * (len(notes) + 0.6))
    return (traces + brackets, _condition_axis(shares), _value_axis(shares, outcome, span)), notes


def _brackets(outcome: Outcome, levels: list[str], top: float, step: float) -> tuple[list[style.Trace], list[dict]]:
    """From the reference to each other condition, one above another, with the p-values that the sentences give."""
    contrasts = outcome.test.contrasts if outcome.test else ()
    if len(contrasts) > MOST_BRACKETS:
        contrasts = tuple(one for one in contrasts if one.p <= sorted(one.p for one in contrasts)[MOST_BRACKETS - 1])
    lines, notes = [], []
    for height, contrast in zip(top + step * (0.6 + np.arange(len(contrasts))), contrasts, strict=True):
        end, foot = levels.index(contrast.condition), height - step / 6
        lines.append(style.line([0, 0, end, end], [foot, height, height, foot], style.GREY, width=1))
        text = style.escaped(f"adj. {wording.p_value(contrast.p_adjusted)}")
        notes.append(
            {"x": end / 2, "y": float(height + step / 15), "text": text, "yanchor": "bottom", "showarrow": False}
        )
    return lines, notes


def _pair_lines(shares: Shares, shown: np.ndarray, x: np.ndarray, values: np.ndarray) -> style.Trace:
    """Where a pair has several samples in a condition, the line passes through their mean."""
    design = shares.samples.design
    pairs, conditions = np.array(design.values(design.pair), object)[shown], shares.samples.conditions[shown]
    points = []
    for pair in filter(None, dict.fromkeys(pairs)):
        members = [shown[(pairs == pair) & (conditions == level)] for level in shares.samples.levels]
        points += [*((x[own].mean(), values[own].mean()) for own in members if own.size), (np.nan, np.nan)]
    across, up = np.transpose(points)
    return style.line(across, up, style.translucent(style.GREY, 0.6), width=1)


def _condition_axis(shares: Shares) -> style.Axis:
    levels = shares.samples.levels
    title = shares.samples.design.condition or ""
    axis = style.named_axis("" if title.casefold() == "condition" else title, levels, span=(-0.5, len(levels) - 0.5))
    room = max(LETTERS_ACROSS // len(levels), 7)
    lines = (textwrap.wrap(level, room, max_lines=2, placeholder="…") for level in levels)
    return axis.changed(ticktext=["<br>".join(map(style.plain, own)) for own in lines])


def _value_axis(shares: Shares, outcome: Outcome, span: tuple[float, float]) -> style.Axis:
    if outcome.column:
        title = f"{wording.cluster_name(shares, outcome.cluster)}, median {wording.column_name(shares, outcome.column)}"
        return style.axis(title, span, outcome.scale)
    assignment = shares.portrait.assignment
    whole = "gated " * bool(assignment.result.recipe.gates) + "events"
    of_what = f" of {whole}" if assignment.table.row_word == "event" else " of each sample"
    axis = style.axis(f"{wording.cluster_name(shares, outcome.cluster)}, %{of_what}", span)
    ticks = list(range(0, 101, 25))  # the room for the brackets may reach past 100%
    return axis.changed(tickvals=ticks, ticktext=list(map(str, ticks))) if span[1] > 100 else axis
