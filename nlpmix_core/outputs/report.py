"""A report in one HTML file, which holds no script and asks nothing of the network."""

import base64
from dataclasses import fields
from html import escape

import pandas as pd

from nlpmix_core.analysis import populations, sentences
from nlpmix_core.analysis.assignment import Assignment
from nlpmix_core.figures import panels
from nlpmix_core.figures.static import Panel, render
from nlpmix_core.outputs.command import repeat_command
from nlpmix_core.outputs.tables import flagged_models

_HEAD = """<!doctype html><html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem; color: #1a1a1a }
img { max-width: 100% } .answer { font-size: 1.4rem; font-weight: 600 } .wide { overflow-x: auto }
.warning { background: #fff4d6; border-left: 4px solid #e69f00; padding: .5rem .8rem }
table { border-collapse: collapse; font-size: .85rem } th, td { padding: .2rem .6rem; text-align: left }
tr { border-bottom: 1px solid #ddd } td:first-child { white-space: nowrap }
pre { white-space: pre-wrap; overflow-wrap: anywhere; background: #f4f4f4; padding: .8rem }
</style>"""


def report(assignment: Assignment, shown: str) -> bytes:
    """`shown` names the fit that made the assignment."""
    result = assignment.result
    settings = [(field.name, getattr(result.settings, field.name)) for field in fields(result.settings)]
    details = [*settings, *((f"prior {name}", value) for name, value in vars(result.prior).items()), *result.versions]
    models, flags = flagged_models(result)
    parts = [
        _HEAD,
        _tag("title", f"nlpmix: {result.source}") + "</head><body>",
        _tag("h1", f"How many groups are in {result.source}?"),
        _tag("p", sentences.answer(result), "answer"),
        _tag("p", sentences.comparison(result)),
        *(_tag("p", f"Warning: {warning}", "warning") for warning in result.warnings),
        _image(panels.probabilities(result)),
        _image(panels.choices(assignment)),
        _tag("h2", "Populations"),
        _tag("p", f"Rows are assigned by the model with {shown}."),
        _image(panels.clusters(assignment) + panels.heat_map(assignment)),
        _table(populations.summary(assignment).iloc[:, :40]),
        _tag("h2", "Methods"),
        _tag("p", sentences.methods_paragraph(result)),
        _tag("p", sentences.CITATION),
        _tag("h2", "Every model"),
        _table(models),
        *(_tag("p", flag) for flag in flags),
        _tag("h2", "Settings, seed and versions"),
        *(_tag("p", note) for note in result.notes),
        _table(pd.DataFrame([(name, _setting(value)) for name, value in details], columns=["Name", "Value"])),
        _tag("p", "To repeat the analysis:"),
        _tag("pre", repeat_command(assignment.table, result)),
        "</body></html>",
    ]
    return "\n".join(parts).encode(errors="replace")


def _setting(value: object) -> str:
    return ", ".join(value) if isinstance(value, tuple) else f"{value:.6g}" if isinstance(value, float) else str(value)


def _tag(name: str, text: str, kind: str = "") -> str:
    return f"<{name}{f' class={kind}' if kind else ''}>{escape(text)}</{name}>"


def _image(figures: list[Panel]) -> str:
    content = base64.b64encode(render(figures, "svg")).decode()
    return f'<img alt="{escape("; ".join(title for title, _ in figures))}" src="data:image/svg+xml;base64,{content}">'


def _table(frame: pd.DataFrame) -> str:
    def number(value: float) -> str:
        return f"{value:,.2f}" if 10 <= abs(value) < 1e9 else f"{value:.3g}"

    return f'<div class="wide">{frame.to_html(index=False, border=0, na_rep="", float_format=number)}</div>'
