"""The result that Python programs get. It keeps its data, so that it can save, plot and show itself."""

import os
from dataclasses import fields
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from nlpmix_core.analysis.assignment import Assignment, Grouping, assign
from nlpmix_core.errors import InputError
from nlpmix_core.files import archive
from nlpmix_core.files.table import Table
from nlpmix_core.outputs import saved
from nlpmix_core.results import result as plain
from nlpmix_core.runtime.atomic import write_atomically
from nlpmix_core.wording import sentences

if TYPE_CHECKING:
    import plotly.graph_objects as go


class Result(plain.Result):
    """`clusters` is the answer. `k`, `probability`, `by_k`, `models` and `best` are the paper's count of components."""

    _table: Table | None = None
    _grouping: Grouping = Grouping()

    @classmethod
    def of(cls, result: plain.Result, table: Table, grouping: Grouping | None = None) -> "Result":
        own = cls(**{field.name: getattr(result, field.name) for field in fields(result)})
        vars(own).update(_table=table, _grouping=grouping or Grouping())
        return own

    def save(self, path: str | os.PathLike) -> None:
        """Write the data and the result to one file, for `load`, the command line or the dashboard.

        It may replace an earlier saved analysis, but no other file.
        """
        target = Path(path)
        if target.is_file() and target.stat().st_size and not _is_saved_analysis(target):
            raise InputError(f"{target} exists, and is not a saved analysis. Choose another name, ending in .nlpmix.")
        write_atomically(target, saved.save(self._data, saved.Saved(self.settings, self.recipe, self, self._grouping)))

    def plot(self) -> "go.Figure":
        """The rows coloured by cluster, as a Plotly figure."""
        from nlpmix_core.figures import panels

        return panels.clusters(self._assignment)[0][1]

    def _repr_html_(self) -> str:
        lines = [f"<p><b>{escape(sentences.answer(self))}</b></p>"]
        lines += [f"<p>{escape(sentence)}</p>" for sentence in sentences.explanations(self)]
        lines += [f"<p>⚠ {escape(warning)}</p>" for warning in self.warnings]
        if not self.fits:
            return "".join(lines)
        table = self.by_k[["prob_mom", "prob_local", "bic", "aic"]].to_html(float_format="{:.3f}".format, border=0)
        caption = "The paper's comparison of k components. Higher is better for BIC and AIC."
        return "".join([*lines, f"<details><summary>{escape(caption)}</summary>{table}</details>"])

    @property
    def _data(self) -> Table:
        if self._table is None:
            raise InputError("This copy of a result has no data. Use the one that fit or load returned.")
        return self._table

    @property
    def _assignment(self) -> Assignment:
        return assign(self._data, self, self._grouping)


def _is_saved_analysis(path: Path) -> bool:
    with path.open("rb") as file:
        return archive.is_archive(file.read(1000))
