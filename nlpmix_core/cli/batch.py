"""Analyse every file in a folder in one way, or assign them all to one model."""

import argparse
from pathlib import Path

from nlpmix_core.cli import console, options
from nlpmix_core.cli.reading import add_reading_arguments, read_options
from nlpmix_core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", type=Path, help="its tables, workbooks and FCS files are read")
    parser.add_argument("--out", metavar="DIR", type=Path, help="default: FOLDER/nlpmix-results; run again to resume")
    parser.add_argument("--model", metavar="SAVED", type=Path, help="assign every file to this saved analysis")
    parser.add_argument("--like", metavar="SAVED", type=Path, help="fit with this saved analysis's settings and gates")
    options.add_scheduler(parser)
    add_reading_arguments(parser)
    options.add_settings(parser)
    options.add_recipe(parser)


def run(arguments: argparse.Namespace) -> int:
    """Exits 1 if any file failed."""
    from dataclasses import replace

    from nlpmix_core.analysis.assignment import assign
    from nlpmix_core.files.reading import read_bytes
    from nlpmix_core.outputs.batch import run_batch
    from nlpmix_core.outputs.batch_task import Plan
    from nlpmix_core.outputs.saved import reopen, reopen_fitted
    from nlpmix_core.preparation.requests import RecipeRequest, request_for
    from nlpmix_core.results.settings import Settings
    from nlpmix_core.runtime.context import Context

    given, recipe = options.given_settings(arguments), options.recipe_request(arguments)
    if arguments.model and (given or arguments.like):
        raise InputError("--model fits nothing, so it takes no other settings. Leave them out, or use --like.")
    if (arguments.model or arguments.like) and recipe != RecipeRequest():
        raise InputError("A saved analysis brings its own compensation, transforms and gates. Leave those options out.")
    plan = Plan(read_options(arguments), recipe=recipe)
    if arguments.model:
        table, result, grouping = reopen_fitted(read_bytes(arguments.model))
        usual = float(assign(table, result, grouping).misfits.mean())
        plan = replace(plan, model=result, grouping=grouping, usual_misfits=usual)
    elif arguments.like:
        # A number of clusters was chosen for one file, and says nothing of the others.
        saved = reopen(read_bytes(arguments.like))[1]
        given.setdefault("clusters", None)
        plan = replace(plan, settings=replace(saved.settings, **given), recipe=request_for(saved.recipe))
    else:
        plan = replace(plan, settings=Settings(**given))
    out = arguments.out or arguments.folder / "nlpmix-results"
    context = Context(arguments.threads, report=console.ProgressLines())
    reads = (arguments.model, arguments.like, arguments.compensate)
    written = run_batch(arguments.folder, out, plan, context, arguments.scheduler, reads)
    summary = written.table
    console.print_table(
        summary.drop(columns=["columns", "notes", "warnings", "error"], errors="ignore").convert_dtypes()
    )
    if "notes" in summary:
        console.tell("Note", filter(None, summary["notes"].fillna("")))
    if "warnings" in summary:
        warned = summary[summary["warnings"].fillna("") != ""]
        console.tell("Warning", (f"{row.file}: {row.warnings}" for row in warned.itertuples()))
    failed = summary[summary["status"] == "failed"]
    console.tell("Failed", (f"{row.file}: {row.error}" for row in failed.itertuples()))
    if "columns" in summary and summary["columns"].nunique() > 1:
        console.tell("Warning", ["The files were not all fitted on the same columns. Name them with --columns."])
    console.tell("Warning", written.warnings)
    console.tell("Wrote", [str(written.path)])
    return int(len(failed) > 0)
