"""The functions that Python programs call."""

import os
import warnings
from collections.abc import Collection, Iterable, Sequence
from dataclasses import fields, replace
from numbers import Integral
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from nlpmix_core.analysis import assignment
from nlpmix_core.analysis.other_tables import needed_columns, shaped_like
from nlpmix_core.analysis.run import analyse_and_assign
from nlpmix_core.errors import DoubtfulAnswer, InputError
from nlpmix_core.experiments.pooling import Files
from nlpmix_core.experiments.reading import read_sheet, read_sources
from nlpmix_core.experiments.sources import Source, from_paths
from nlpmix_core.files.options import ReadOptions
from nlpmix_core.files.reading import read_bytes, read_table
from nlpmix_core.files.reshaping import reshape
from nlpmix_core.files.table import Table, table_from_frame
from nlpmix_core.outputs import saved
from nlpmix_core.outputs.python_result import Result
from nlpmix_core.preparation.requests import parse_request
from nlpmix_core.results.settings import make_settings
from nlpmix_core.runtime.context import Context

Names = str | Iterable[str]
_READING = tuple(field.name for field in fields(ReadOptions))
_NEGATED = ("no_standardize", "no_rescale", "no_learn_scale", "no_comparison")
_WHOLE, _TEXT = ("dataset", "header_row"), ("encoding", "delimiter", "decimal")


def fit(
    data: Any,
    *,
    columns: Names | None = None,
    family: Names = "normal",
    trials: int | Names | None = None,
    weights: str | None = None,
    gaps: Literal["use", "drop"] = "use",
    reduce: int | Literal["auto", "none"] = "auto",
    learn_scale: bool = True,
    clusters: int | None = None,
    comparison: bool = True,
    max_k: int | None = None,
    covariance: Literal["both", "equal", "unequal"] = "both",
    dof: float | Literal["learn"] = 4.0,
    overlap: float = 0.05,
    g: float | None = None,
    q: float | Literal["parameters"] = 3.0,
    spread: float = 1.0,
    penalty: Literal["mom", "emom", "hellinger"] = "mom",
    preset: Literal["mombf"] | None = None,
    standardize: bool = True,
    rescale: bool = True,
    estimator: Literal["bridge", "ecp", "chib"] = "bridge",
    effort: Literal["quick", "standard", "thorough"] = "standard",
    rows: int | Literal["all"] = 10_000,
    seed: int = 0,
    threads: int | None = None,
    compensate: str | None = None,
    transform: Names = (),
    no_transform: bool = False,
    gate: Names = (),
    drop_piled: Names = (),
    depth: Literal["auto", "on", "off"] = "auto",
    transpose: bool = False,
    sheet: str | int | None = None,
    design: Any = None,
    sample_by: Names | None = None,
    condition: str | None = None,
    pair: str | None = None,
    reference: str | float | None = None,
    scheduler: str | None = None,
    **reading: Any,
) -> Result:
    """Find how many clusters the data hold. The answer is `result.clusters`.

    Parameters
    ----------
    data : a data frame of any library, an array, a dict of columns, or the path of a file that nlpmix reads.
        For an experiment: a folder, a zip, a list of paths, or a dict of data frames by sample.
    columns : the columns to fit; by default, every column of measurements.
    family : "normal", "t", "normal,t" to compare the two, or "binomial" for counts.
    trials : for counts: a number, a column, or a column for each outcome.
    weights : for a frequency table, the column that says how many individuals each row stands for.
    gaps : "use" fits a row on the values that it has; "drop" sets it aside.
    reduce : how many principal components to fit. "auto" chooses, and applies above 30 columns.
    learn_scale : whether the clusters may be found on a log or another power of a column.
    clusters : label the rows with this many, in place of the likeliest number. No probability changes.
    comparison : whether to run the paper's comparison of components too. Without it, `k` is None.
    max_k : the most components. By default 6 are compared, and the clusters may use up to 40.
    covariance : whether components share one covariance ("equal"), do not ("unequal"), or both are tried.
    dof : the degrees of freedom of t components, or "learn".
    overlap : the prior chance that two components show a single peak.
    g : the prior's dispersion, in place of `overlap`.
    q : the Dirichlet parameter of the weights.
    spread : a component's expected width, in standard deviations of the columns.
    penalty : the factor by which the prior keeps components apart.
    preset : "mombf" compares components under the prior of the paper's R package.
    standardize : whether to give each column mean 0 and variance 1.
    rescale : whether the prior's scale may be taken from the data where components are thin.
    estimator : of the evidence, in the comparison of components.
    effort : how hard to search, and how long to sample.
    rows : above this many, a seeded sample is fitted and every row is then assigned.
    seed : of all that is random.
    threads : by default, every core. It never changes the result.
    compensate : for cytometry: "file", "none", or the path of a spillover matrix.
    transform : such as "weight=log" or "CD4=asinh:150".
    no_transform : drop the default transforms of cytometry.
    gate : such as "CD3=280:1000", in the original units.
    drop_piled : the columns whose rows at a limit are set aside.
    depth : whether to correct counts of reads for sequencing depth; "auto" does where the table looks like them.
    transpose : the individuals are in the columns.
    sheet : of a workbook, by name or by number from 1.
    design : a table, or its path, whose first column names the samples and whose others describe them.
    sample_by : in one table, the columns that name the samples; "none" if each row is an individual.
    condition : what the samples are compared by.
    pair : what links samples across conditions, such as the patient; or "none".
    reference : the condition that the others are set against.
    scheduler : the address of a Dask scheduler, to label an experiment's files on.
    **reading : the command line's other options for reading and reshaping, with underscores, such as `header_row`.

    Raises InputError, with the cause and the remedy, for data or options that cannot be used. Warns with
    DoubtfulAnswer when the number of clusters is in doubt.
    """
    negated = {name: reading.pop(name) for name in _NEGATED if name in reading}
    context, reading = Context(_plain(threads)), {"transpose": transpose, "sheet": sheet, **reading}
    table, files = _data(data, reading, design, columns, context)
    settings = make_settings(
        columns=_split(columns, table),
        family=family,
        trials=_split(trials, table),
        weights=weights,
        gaps=gaps,
        reduce=reduce,
        learn_scale=learn_scale,
        clusters=clusters,
        comparison=comparison,
        covariance=covariance,
        dof=dof,
        overlap=overlap,
        g=g,
        q=q,
        spread=spread,
        penalty=penalty,
        preset=preset,
        standardize=standardize,
        rescale=rescale,
        estimator=estimator,
        effort=effort,
        rows=rows,
        seed=seed,
        sample_by=_split(sample_by, table),
        condition=condition,
        pair=pair,
        reference=reference,
        **({} if max_k is None else {"max_k": max_k}),
        **negated,
    )
    request = parse_request(compensate, _several(transform), no_transform, _several(gate), _several(drop_piled), depth)
    files = files and replace(files, scheduler=scheduler)
    found = analyse_and_assign(table, settings, request.for_table(table), context, files)
    result = found.result
    if result.clusters and result.clusters.doubtful:
        warnings.warn(
            f"The number of clusters is doubtful: {'; and '.join(result.clusters.doubts)}.", DoubtfulAnswer, 2
        )
    return Result.of(result, found.table)


def assign(result: Result, data: Any, *, probabilities: bool = False, **reading: Any) -> pd.DataFrame:
    """One row of labels for each row of `data`, which has the fitted columns in any order. Rows set aside have gaps.

    `cluster` counts from 1, and is 0 for a straggler. `group` and `prob_1`… are the paper's components.
    `probabilities` adds `p_cluster_1`…, the probability of every cluster.
    """
    trials = result.settings.trials if isinstance(result.settings.trials, tuple) else ()
    options = _options(reading)
    table = _table(data, dict(vars(options.without_reshaping())), needed_columns(result))
    table = shaped_like(table, result, options).with_columns_named_like(result.columns + trials)
    assigned = assignment.assign(table, result, assignment.Grouping())
    for message in assigned.warnings:
        warnings.warn(message, DoubtfulAnswer, 2)
    labels = assigned.labels(every=probabilities).drop(columns="population")
    kinds = {"group": "Int64", "fits_no_group": "boolean", "cluster": "Int64"}
    labels = labels.astype({name: kind for name, kind in kinds.items() if name in labels}).reindex(table.frame.index)
    same_rows = isinstance(data, pd.DataFrame | pd.Series) and not set(table.options.reshaping) - {"gap_codes"}
    return labels.set_axis(data.index) if same_rows else labels


def load(path: str | os.PathLike) -> Result:
    """The result in a saved analysis."""
    table, result, grouping = saved.reopen_fitted(read_bytes(Path(path)))
    return Result.of(result, table, grouping)


def _data(
    data: Any, reading: dict[str, Any], design: Any, columns: Any, context: Context
) -> tuple[Table, Files | None]:
    sheet = None
    if design is not None:
        from_file = isinstance(design, str | os.PathLike)
        sheet = (
            read_sheet(read_bytes(Path(design)), Path(design).name) if from_file else table_from_frame(design, "design")
        )
    given = [data] if isinstance(data, str | os.PathLike) else data
    if isinstance(given, list | tuple) and given and all(isinstance(one, str | os.PathLike) for one in given):
        sources = from_paths(map(Path, given))
    elif isinstance(data, dict) and data and all(hasattr(one, "columns") for one in data.values()):
        sources = [Source.of(str(name), _table(one, reading)) for name, one in data.items()]
    else:
        sources = [Source.of("data", _table(data, reading))]
    needed = columns.split(",") if isinstance(columns, str) else columns if isinstance(columns, list | tuple) else None
    name = Path(data).resolve().name if isinstance(data, str | os.PathLike) else None
    return read_sources(sources, _options(reading), context, sheet, needed, name)


def _table(data: Any, reading: dict[str, Any], wanted: Collection[str] = ()) -> Table:
    options = _options(reading)
    if isinstance(data, str | os.PathLike):
        return read_table(Path(data), options=options, wanted=wanted)
    return reshape(table_from_frame(data), ReadOptions(**options.reshaping), wanted)


def _options(given: dict[str, Any]) -> ReadOptions:
    reading = {name: _plain(value) for name, value in given.items()}
    for name, value in reading.items():
        if name not in _READING:
            raise InputError(
                f"There is no option “{name}”. See help(nlpmix_core.fit); for reading: {', '.join(_READING)}."
            )
        kind = int if name in _WHOLE else str if name in _TEXT else object
        if value is not None and not isinstance(value, kind):
            raise InputError(f"{name} cannot be {value!r}. Give it as for the command line, with numbers as numbers.")
    if reading.get("sheet") is not None:
        reading["sheet"] = str(reading["sheet"])
    return ReadOptions(**reading)


def _plain(value: Any) -> Any:
    """A NumPy integer as Python's own."""
    return int(value) if isinstance(value, Integral) and not isinstance(value, bool) else value


def _split(names: Any, table: Table) -> Any:
    """Text is a list of names joined by commas, unless it is one column's name."""
    return names.split(",") if isinstance(names, str) and names not in table.frame else names


def _several(given: Names) -> Sequence[str]:
    return [given] if isinstance(given, str) else list(given)
