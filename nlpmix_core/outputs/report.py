"""A report in one HTML file, which holds no script and asks nothing of the network."""

import base64
from collections.abc import Iterable, Iterator
from dataclasses import fields
from html import escape

import pandas as pd

from nlpmix_core.analysis.assignment import Assignment, Grouping
from nlpmix_core.checks.sensitivity import Sweep
from nlpmix_core.figures import panels
from nlpmix_core.figures.static import render
from nlpmix_core.figures.style import Panel, legend_of
from nlpmix_core.files.table import listed
from nlpmix_core.meaning.portrait import NO_P_VALUES, Portrait
from nlpmix_core.meaning.shares import Shares
from nlpmix_core.outputs import share_tables, tables
from nlpmix_core.outputs.command import repeat_command
from nlpmix_core.wording import captions, sentences
from nlpmix_core.wording import shares as share_wording
from nlpmix_core.wording.full_methods import full_methods
from nlpmix_core.wording.methods import CITATION, methods_paragraph

MOST_RELATIONS = MOST_COLUMNS = 30
_HEAD = """<!doctype html><html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem; color: #1a1a1a }
img { width: 100%; margin-top: 1rem } .caption { font-size: .85rem; color: #555 }
h2 { margin-top: 2.5rem } .answer { font-size: 1.4rem; font-weight: 600 } .wide { overflow-x: auto }
.warning { background: #fff4d6; border-left: 4px solid #e69f00; padding: .5rem .8rem }
table { border-collapse: collapse; font-size: .78rem } th, td { padding: .2rem .4rem; text-align: left }
tr { border-bottom: 1px solid #ddd } td:first-child { min-width: 9rem }
pre { white-space: pre-wrap; overflow-wrap: anywhere; background: #f4f4f4; padding: .8rem }
</style>"""


def report(assignment: Assignment, grouping: Grouping, sweeps: tuple[Sweep, ...] = ()) -> bytes:
    """`grouping` is the one that made the assignment, and `sweeps` are any that were run."""
    result, portrait = assignment.result, Portrait(assignment)
    parts = [
        _HEAD,
        _tag("title", f"nlpmix: {result.source}") + "</head><body>",
        _tag("h1", f"How many clusters are in {result.source}?"),
        *_answer(portrait, grouping),
        *(_shares(shares) if (shares := Shares.of(portrait)) else ()),
        *_meaning(portrait),
        *_checks(assignment, sweeps),
        *(_comparison(assignment) if result.fits else ()),
        *_methods(portrait, grouping),
        "</body></html>",
    ]
    return "\n".join(parts).encode(errors="replace")


def _answer(portrait: Portrait, grouping: Grouping) -> Iterator[str]:
    result = portrait.assignment.result
    yield _tag("p", sentences.answer(result), "answer")
    yield from _warnings(result.cluster_warnings)
    yield from (_tag("p", sentence) for sentence in sentences.explanations(result))
    if not portrait.assignment.by_clusters:
        model = grouping.model or result.best.model
        yield _tag("p", f"In this report the labels are the components of one model: {model}.", "warning")
    yield _image(panels.picture(portrait) + panels.cluster_counts(result) + panels.tree(result))


def _shares(shares: Shares) -> Iterator[str]:
    yield _tag("h2", "Do the clusters' shares differ between the conditions?")
    yield _tag("p", share_wording.why_no_test(shares.samples))
    yield from (_tag("p", share_wording.sentence(shares, outcome)) for outcome in shares.of_clusters)
    yield _image(panels.share_plots(shares), share_wording.COMPOSITION)
    yield _table(share_tables.tests(shares, shares.of_clusters))
    yield _image(panels.stacked_shares(shares))
    yield _table(share_tables.counts(shares))
    if changed := [outcome for outcome in shares.of_columns if outcome.found][:MOST_RELATIONS]:
        yield _tag("h2", "Columns that were not fitted, within each cluster")
        yield from (_tag("p", share_wording.sentence(shares, outcome)) for outcome in changed)
        yield _image(panels.column_plots(shares))


def _meaning(portrait: Portrait) -> Iterator[str]:
    yield _tag("h2", f"What sets the {portrait.word}s apart")
    for entry in captions.entries(portrait):
        yield f"<p>{_tag('b', entry.name)} ({entry.size}). {escape(entry.sentence)}</p>"
    yield _tag("p", captions.about_sentences(portrait), "caption")
    yield _table(tables.sizes(portrait))
    yield _image(panels.individuals(portrait))
    yield _image(panels.heat_map(portrait))
    ranked = tables.ranked_columns(portrait).head(MOST_COLUMNS)
    unwanted = "Difference" if len(portrait.units) > 1 else ("Difference", "Separation")
    yield _table(ranked.loc[:, ~ranked.columns.str.startswith(unwanted)])
    yield _tag("p", captions.SEPARATION * (len(portrait.units) > 1), "caption")
    yield _image(panels.densities(portrait))
    yield _image(panels.box_plots(portrait), NO_P_VALUES)
    if reduction := portrait.reduction:
        yield _tag("p", captions.about_reduction(reduction))
        yield _table(tables.principal_components(reduction))
    if portrait.relations:
        yield _tag("h2", f"Do the {portrait.word}s follow the other columns?")
        for relation in portrait.relations[:MOST_RELATIONS]:
            yield f"<p>{_tag('b', relation.column)}: {escape(captions.finding(portrait, relation))}</p>"
        yield _tag("p", captions.about_relations(portrait), "caption")
        yield _image(panels.related_classes(portrait))
        yield _table(tables.relations(portrait).head(MOST_RELATIONS))


def _checks(assignment: Assignment, sweeps: tuple[Sweep, ...]) -> Iterator[str]:
    yield _tag("h2", "How far can the answer be trusted?")
    yield _tag("p", sentences.verdict(assignment.result, with_warnings=False))
    yield _image(panels.valleys(assignment))
    yield from (_tag("p", sweep.sentence()) for sweep in sweeps)
    yield _image(panels.sweeps(sweeps))


def _comparison(assignment: Assignment) -> Iterator[str]:
    result, portrait = assignment.result, Portrait(assignment, for_components=True)
    said = [sentences.components_answer(result), sentences.comparison(result), sentences.family_verdict(result)]
    models, flags = tables.flagged(tables.model_table(result))
    yield _tag("h2", "The paper's comparison of models")
    yield _tag("p", captions.about_components(result), "caption")
    yield _tag("p", " ".join(filter(None, said)))
    yield from _warnings(result.component_warnings)
    yield _image(panels.probabilities(result))
    yield _image(panels.choices(portrait))
    yield _table(models)
    yield from (_tag("p", note, "caption") for note in (captions.HIGHER_IS_BETTER, *flags))


def _methods(portrait: Portrait, grouping: Grouping) -> Iterator[str]:
    assignment, result = portrait.assignment, portrait.assignment.result
    settings = [(field.name, getattr(result.settings, field.name)) for field in fields(result.settings)]
    prior = [(f"prior {name}", value) for name, value in vars(result.prior).items() if result.fits]
    details = [*settings, *prior, *result.versions]
    yield _tag("h2", "Methods")
    yield _tag("p", methods_paragraph(result, grouping, portrait))
    yield _tag("p", CITATION)
    yield _tag("h2", "Methods in full")
    yield _tag("p", full_methods(result, grouping))
    yield _tag("h2", "Settings, seed and versions")
    yield from (_tag("p", note) for note in result.notes)
    yield _table(pd.DataFrame([(name, _setting(value)) for name, value in details], columns=["Name", "Value"]))
    yield _tag("p", "To repeat the analysis:")
    yield _tag("pre", repeat_command(assignment.table, result))


def _warnings(warnings: Iterable[str]) -> list[str]:
    return [_tag("p", f"Warning: {warning}", "warning") for warning in warnings]


def _setting(value: object) -> str:
    if isinstance(value, tuple):
        return listed(value, 60)
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _tag(name: str, text: str, kind: str = "") -> str:
    return f"<{name}{f' class={kind}' if kind else ''}>{escape(text)}</{name}>"


def _image(figures: list[Panel], remark: str = "") -> str:
    if not figures:
        return ""
    content = base64.b64encode(render(figures, "svg")).decode()
    titles = escape("; ".join(title for title, _ in figures))
    image = f'<img alt="{titles}" src="data:image/svg+xml;base64,{content}">'
    caption = f"{legend_of(figures)} {remark}".strip()
    return image + _tag("p", caption, "caption") * bool(caption)


def _table(frame: pd.DataFrame) -> str:
    def number(value: float) -> str:
        return f"{value:,.2f}" if 10 <= abs(value) < 1e9 else f"{value:.3g}"

    if frame.empty:
        return ""
    return f'<div class="wide">{frame.to_html(index=False, border=0, na_rep="", float_format=number)}</div>'
