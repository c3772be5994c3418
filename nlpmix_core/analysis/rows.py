"""From a table to the numbers that are fitted, with a note on each thing that was done."""

import platform
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib.metadata import version

import numpy as np
import pandas as pd

from nlpmix_core.analysis import selection
from nlpmix_core.analysis.overlooked import columns_with_peaks
from nlpmix_core.analysis.selection import Selection
from nlpmix_core.analysis.subsampling import subsample
from nlpmix_core.clusters import constants
from nlpmix_core.errors import InputError
from nlpmix_core.experiments.design import Design, sample_codes
from nlpmix_core.families.mixture import Sample
from nlpmix_core.files.options import ReadOptions
from nlpmix_core.files.panel import looks_like_markers
from nlpmix_core.files.panel_notes import READER_WARNINGS
from nlpmix_core.files.table import Table, listed
from nlpmix_core.preparation import advice
from nlpmix_core.preparation import columns as column_roles
from nlpmix_core.preparation.marker_names import markers_of
from nlpmix_core.preparation.recipe import Prepared, Recipe, apply_recipe, restricted
from nlpmix_core.preparation.reduction import ROWS_EACH, Reduction, most_components, reduce
from nlpmix_core.results.result import PriorSummary, Result
from nlpmix_core.results.settings import Settings
from nlpmix_core.version import __version__
from nlpmix_core.words import counted, percent

MOST_SET_ASIDE = 0.1  # of the rows, without a warning
_DOUBTS = {
    "angle": "a column of angles wraps around, which cuts a cluster in two",
    "repeats": "the rows are not independent",
    "copies": "the rows are not independent",
    "doubt": "the table may have to be read in another way",
}


@dataclass(frozen=True, eq=False)
class FittedRows:
    sample: Sample  # the rows that are fitted
    free: tuple[bool, ...]  # whether each column's scale may be learned
    selection: Selection  # every row that is to be labelled
    blank: Result  # so far it only describes the rows
    doubts: tuple[str, ...]  # reasons not to believe in several clusters, whatever the fit says
    reduction: Reduction | None  # the principal components that the clusters are found on
    design: Design | None

    @property
    def for_comparison(self) -> Sample:
        reduction = self.blank.reduction
        return Sample(reduction.scores(self.sample.values)) if reduction else self.sample


def prepare(table: Table, settings: Settings, recipe: Recipe) -> FittedRows:
    try:
        return _prepare(table, settings, recipe)
    except InputError as error:
        raise advice.with_hints(error, table) from None


def _prepare(table: Table, asked: Settings, recipe: Recipe) -> FittedRows:
    settings = selection.with_columns_chosen(table, asked)
    columns = settings.columns or ()
    recipe = replace(recipe, depth=None) if settings.kind.has_trials else recipe
    prepared = apply_recipe(table, restricted(recipe, columns))
    chosen = selection.select(table, prepared, settings)
    selection.check_fittable(table, chosen, settings)
    design = selection.design_in(table, settings)
    picked = subsample(chosen, settings, sample_codes(table, design.by)[chosen.rows] if design else None)
    sample = chosen.sample.take(picked)
    selection.check_fittable(table, Selection(sample, picked, chosen.gaps), settings)

    distinct = np.unique(picked)
    frame = pd.DataFrame(chosen.sample.values[distinct], chosen.rows[distinct], list(columns))
    findings = advice.findings(table, frame, recipe, settings.weights, sample.trials is None, design is not None)
    notes = [note for note in (*table.notes, *prepared.notes) if not note.endswith(READER_WARNINGS)]
    notes += [recipe.depth.describe()] if recipe.depth else []
    if not table.is_partial:
        notes += [
            f"{step.description}: {counted(step.set_aside, table.row_word)} set aside." for step in prepared.steps
        ]
    notes += _left_out_notes(table, settings) if asked.columns is None else []
    notes += _row_notes(chosen, settings)
    if design:
        notes += _design_notes(design, len(picked), chosen.individuals, table.row_word)
    else:
        notes += _subsample_notes(len(picked), chosen.individuals, table.row_word)
    notes += [finding.message for finding in findings if not finding.is_warning]
    warnings = [*table.left_out, *(finding.message for finding in findings if finding.is_warning)]
    warnings += [note for note in table.notes if note.endswith(READER_WARNINGS)]
    overlooked = _overlooked(table, asked, settings, design)
    warnings += [
        f"“{name}” was left out because it {column_roles.left_out(table)[name]}, but it has clear peaks of its own. "
        "If it is a measurement, include it."
        for name in overlooked
    ]
    warnings += _loss_warnings(table, prepared, chosen, settings)

    gated = [name for gate in recipe.gates for name in gate.outline()]
    free = _free_columns(table, settings, recipe)
    for_clusters, for_comparison = _reductions(table, sample, settings, free)
    blank = Result(
        settings,
        recipe,
        table.name,
        table.digest,
        n=len(picked),
        usable=chosen.individuals,
        total=table.rows_in_all,
        fits=(),
        prior=PriorSummary(np.nan, np.nan, np.nan, None, None, False),
        notes=tuple(notes),
        warnings=tuple(warnings),
        versions=_versions(),
        reduction=for_comparison,
        markers=markers_of(table, (*columns, *recipe.drop_piled, *gated)),
        overlooked=overlooked,
        row_word=table.row_word,
        reshaping=ReadOptions(**table.options.reshaping),
        set_aside=chosen.gaps,
        incomplete=int(chosen.sample.hidden.any(axis=1).sum()),
    )
    doubts = dict.fromkeys(_DOUBTS[finding.kind] for finding in findings if finding.kind in _DOUBTS)
    return FittedRows(sample, free, chosen, blank, tuple(doubts), for_clusters, design)


def _overlooked(table: Table, asked: Settings, settings: Settings, design: Design | None) -> tuple[str, ...]:
    """Only where the reader chose the columns: the user knows which they left out themselves."""
    usual = set(column_roles.default_columns(table)) - (design.columns if design else set())
    if settings.trials is not None or not usual <= {*(asked.columns or usual), settings.weights}:
        return ()
    return columns_with_peaks(table, {*(settings.columns or ()), *(design.columns if design else ())})


def _reductions(
    table: Table, sample: Sample, settings: Settings, free: tuple[bool, ...]
) -> tuple[Reduction | None, Reduction | None]:
    """The principal components for the clusters, and for the paper's comparison, which needs them sooner."""
    n, columns = len(sample.values), settings.columns or ()
    if not selection.is_reduced(table, settings, n):
        return None, None
    count = settings.reduce if isinstance(settings.reduce, int) else None
    reduced = partial(reduce, sample.values, columns, count, np.array(free))
    rows_each = constants.ROWS_PER_PRINCIPAL_COMPONENT
    for_clusters = None if selection.clusters_take_columns(table, settings, sample) else reduced(rows_each)
    alike = for_clusters and (count or for_clusters.count <= most_components(n, ROWS_EACH))
    return for_clusters, for_clusters if alike or not settings.comparison else reduced(ROWS_EACH)


def _free_columns(table: Table, settings: Settings, recipe: Recipe) -> tuple[bool, ...]:
    """A scale that the user or a cytometer's software chose is left alone."""
    columns = settings.columns or ()
    if table.cytometry or looks_like_markers(columns) or not settings.learn_scale or not settings.standardize:
        return (False,) * len(columns)
    return tuple(recipe.transform_of(name) is None for name in columns)


def _row_notes(chosen: Selection, settings: Settings) -> list[str]:
    notes = []
    if chosen.gaps:
        lack = "no value to fit" if settings.gaps == "use" else "a gap, a limit or an infinite value"
        notes.append(f"{counted(chosen.gaps, 'row')} with {lack}: set aside.")
    if with_gaps := int(np.isnan(chosen.sample.values).any(axis=1).sum()):
        notes.append(f"{counted(with_gaps, 'row')} with gaps: fitted on the values present. No cell was filled in.")
    if chosen.sample.beyond is not None:
        cells = counted(int(np.count_nonzero(chosen.sample.beyond)), "cell")
        notes.append(f"{cells} beyond a limit: fitted as lying somewhere past that limit.")
    if chosen.weights is not None:
        notes.append(f"By “{settings.weights}”, the rows stand for {chosen.individuals:,} individuals.")
    return notes


def _subsample_notes(n: int, usable: int, row_word: str) -> list[str]:
    note = (
        f"A seeded random subsample of {n:,} of the {usable:,} {row_word}s ({percent(n / usable)}) was fitted; "
        f"every {row_word} is then assigned to a cluster."
    )
    return [note] if n < usable else []


def _design_notes(design: Design, n: int, usable: int, row_word: str) -> list[str]:
    notes = [f"There are {counted(len(design.names), 'sample')}, named by {listed(design.by)}."]
    if n < usable:
        notes[0] += f" {n:,} {row_word}s, drawn evenly from them, were fitted; all are then assigned to clusters."
    if design.condition and design.other_conditions:
        notes.append(
            f"The samples are compared by “{design.condition}”, taking no account of "
            f"{listed(design.other_conditions, 4)}. Another can be the condition, or the pair."
        )
    return notes


def _loss_warnings(table: Table, prepared: Prepared, chosen: Selection, settings: Settings) -> list[str]:
    """Rows outside a gate are not lost: the user asked for the rest."""
    piled = prepared.steps[0].set_aside if prepared.recipe.drop_piled else 0
    lost = chosen.gaps + piled
    wanted = len(chosen.rows) + lost
    if lost <= MOST_SET_ASIDE * wanted:
        return []
    causes = []
    if chosen.gaps:
        names = [*(settings.columns or ()), *(settings.trials if isinstance(settings.trials, tuple) else ())]
        gaps = (
            (~np.isfinite(prepared.frame.loc[prepared.kept, names])).sum().sort_values(ascending=False, kind="stable")
        )
        remedy = " Use the rows with gaps to keep them." if settings.gaps == "drop" else ""
        causes.append(f"{chosen.gaps:,} have gaps or limits, most often in {listed(gaps.index[gaps > 0][:3])}.{remedy}")
    if piled:
        causes.append(f"{piled:,} are piled at a limit of {listed(prepared.recipe.drop_piled)}.")
    return [
        f"{lost:,} of {wanted:,} {table.row_word}s ({lost / wanted:.0%}) were set aside, so a cluster may be missing "
        f"or too small: {' '.join(causes)}"
    ]


def _left_out_notes(table: Table, settings: Settings) -> list[str]:
    used = {
        *(settings.columns or ()),
        *(settings.trials if isinstance(settings.trials, tuple) else ()),
        settings.weights,
    }
    reasons = [f"“{name}” {why}" for name, why in column_roles.left_out(table).items() if name not in used]
    more = f"; and {len(reasons) - 8} more" if len(reasons) > 8 else ""
    notes = [f"Not fitted: {'; '.join(reasons[:8])}{more}."] if reasons else []
    if settings.trials is None and column_roles.suggest_counts(table):
        notes.append("The table looks like counts of successes out of trials. If so, choose the binomial family.")
    return notes


@cache
def _versions() -> tuple[tuple[str, str], ...]:
    libraries = ((name, version(name)) for name in ("numpy", "scipy", "numba", "pandas"))
    return ("nlpmix", __version__), ("python", platform.python_version()), *libraries
