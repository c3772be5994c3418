"""The options that describe an analysis, shared by the commands that run one."""

import argparse
import json
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nlpmix_core.errors import InputError

if TYPE_CHECKING:
    from nlpmix_core.files.table import Table
    from nlpmix_core.preparation.requests import RecipeRequest

_OPTIONS = (
    ("columns", "A,B", "the columns to fit (default: every column of measurements); a JSON list if names hold commas"),
    ("family", "NAME", "normal (default), t, normal,t or binomial"),
    ("trials", "COLUMN|N", "for counts: a number, a column, or a column for each outcome"),
    ("dof", "4|learn", "the degrees of freedom of t components"),
    ("max_k", "K", "the most components to try (default: 6 are compared, and clusters may use up to 40)"),
    ("covariance", "FORM", "both (default), equal or unequal"),
    ("overlap", "P", "the prior chance that two components overlap (default 0.05)"),
    ("g", "G", "the prior's dispersion, in place of --overlap"),
    ("q", "Q|parameters", "the Dirichlet parameter of the weights (default 3)"),
    ("spread", "S", "the expected width of a component, in standard deviations of the columns (default 1)"),
    ("penalty", "NAME", "mom (default), emom or hellinger"),
    ("preset", "mombf", "the prior of the authors' R package"),
    ("estimator", "NAME", "bridge (default), ecp or chib"),
    ("effort", "LEVEL", "quick, standard (default) or thorough"),
    ("rows", "all|N", "how many rows to fit (default: up to 10,000)"),
    ("gaps", "use|drop", "fit rows with gaps or limits on what they have (default), or set them aside"),
    ("reduce", "auto|none|N", "fit this many principal components (default: chosen from the data, above 30 columns)"),
    ("weights", "COLUMN", "for a frequency table: the column that says how many individuals each row stands for"),
    ("clusters", "N", "label the rows with this many clusters, coarser or finer than the likeliest number"),
    ("seed", "N", "default 0"),
)
_WORDS = ("columns", "trials", "family", "weights")


def add_settings(parser: argparse.ArgumentParser, leave_out: tuple[str, ...] = ()) -> None:
    group = parser.add_argument_group("the analysis")
    for name, metavar, meaning in _OPTIONS:
        if name not in leave_out:
            kind = str if name in _WORDS else _number_or_word
            group.add_argument(f"--{name.replace('_', '-')}", metavar=metavar, type=kind, help=meaning)
    for name, meaning in (
        ("standardize", "fit the columns as they are"),
        ("rescale", "never analyse again on another scale"),
        ("comparison", "find the clusters alone, without the paper's comparison of components"),
        ("learn_scale", "never find the clusters on a log or another power of a column"),
    ):
        group.add_argument(
            f"--no-{name.replace('_', '-')}", dest=name, action="store_false", default=None, help=meaning
        )
    group.add_argument("--threads", metavar="N", type=int, help="default: every core; the result is the same")


def add_recipe(parser: argparse.ArgumentParser) -> None:
    about = "FCS files are compensated and transformed by default; tables are not."
    group = parser.add_argument_group("before fitting", about)
    group.add_argument("--compensate", metavar="HOW", help="file, none, or the path of a spillover matrix")
    group.add_argument("--no-transform", action="store_true", help="drop the default transforms")
    scales = "log, asinh[:COFACTOR], logicle[:T:W:M] or none; may be repeated"
    group.add_argument("--transform", metavar="COLUMN=SCALE", action="append", default=[], help=scales)
    ranges = "keep this range, in the original units (either end may be blank), or a gate in JSON; may be repeated"
    group.add_argument("--gate", metavar="COLUMN=LOW:HIGH", action="append", default=[], help=ranges)
    depth = "correct counts of reads for sequencing depth (default: where the table looks like them)"
    group.add_argument("--depth", choices=("auto", "on", "off"), default="auto", help=depth)
    group.add_argument("--drop-piled", metavar="A,B", help="set aside rows piled at these columns' limits")


def add_design(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the experiment", "Each is recognised unless given.")
    group.add_argument("--design", metavar="FILE", type=Path, help="a sheet whose first column names the samples")
    group.add_argument("--sample-by", metavar="A,B", help="in one table, the columns that name the samples; or none")
    group.add_argument("--condition", metavar="COLUMN", help="what the samples are compared by")
    group.add_argument(
        "--pair", metavar="COLUMN", help="what links samples across conditions, as a patient does; or none"
    )
    group.add_argument("--reference", metavar="CONDITION", help="the condition that the others are set against")


def add_label_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--probabilities", action="store_true", help="add every cluster's probability to the labels")
    parser.add_argument("--keep-others", action="store_true", help="with --only: write the other rows too, unlabelled")


def add_scheduler(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler (needs the dask extra)")


def given_settings(arguments: argparse.Namespace, table: "Table | None" = None) -> dict[str, Any]:
    from nlpmix_core.results.settings import Settings

    given = {field.name: getattr(arguments, field.name, None) for field in fields(Settings)}
    options = {name: value for name, value in given.items() if value is not None}
    if "max_k" in options:
        options["max_k_given"] = True
    for name in {"columns", "sample_by"} & set(options):
        options[name] = _names(options[name], table)
    if "trials" in options:
        trials = _number_or_word(options["trials"])
        options["trials"] = _names(trials, table) if isinstance(trials, str) else trials
    return options


def recipe_request(arguments: argparse.Namespace) -> "RecipeRequest":
    from nlpmix_core.preparation.requests import parse_request

    piled = _names(arguments.drop_piled, None) if arguments.drop_piled else ()
    return parse_request(
        arguments.compensate, arguments.transform, arguments.no_transform, arguments.gate, piled, arguments.depth
    )


def _names(text: str, table: "Table | None") -> tuple[str, ...]:
    if table is not None and text in table.frame:
        return (text,)
    if text.startswith('["'):
        try:
            return tuple(map(str, json.loads(text)))
        except ValueError as error:
            raise InputError(f'{text} is not a list of names. Write it as in ["a", "b"].') from error
    return tuple(name.strip() for name in text.split(",") if name.strip())


def _number_or_word(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text
