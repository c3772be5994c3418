"""Find how many clusters a file holds, or the files of an experiment."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from nlpmix_core.cli import console, options
from nlpmix_core.cli.reading import add_reading_arguments, read_options
from nlpmix_core.errors import InputError

if TYPE_CHECKING:
    from nlpmix_core.analysis.assignment import Assignment
    from nlpmix_core.results.result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "a table, a workbook or an FCS file; or the samples of an experiment, as several files, a folder or a zip"
    parser.add_argument("files", metavar="FILE", type=Path, nargs="+", help=about)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--out", metavar="DIR", type=Path, help="write the labels, figures, report and saved analysis")
    options.add_label_options(parser)
    options.add_scheduler(parser)
    add_reading_arguments(parser)
    options.add_design(parser)
    options.add_settings(parser)
    options.add_recipe(parser)


def run(arguments: argparse.Namespace) -> None:
    from dataclasses import replace

    from nlpmix_core.analysis.run import analyse_and_assign
    from nlpmix_core.experiments.reading import read_sheet, read_sources
    from nlpmix_core.experiments.sources import from_paths
    from nlpmix_core.files.reading import read_bytes
    from nlpmix_core.outputs.downloads import Files, result_json
    from nlpmix_core.outputs.folder import Inputs, OutputFolder
    from nlpmix_core.outputs.unrecorded import FIT
    from nlpmix_core.results.settings import Settings
    from nlpmix_core.runtime.context import Context

    paths, context = arguments.files, Context(arguments.threads, report=console.ProgressLines())
    inputs = Inputs([*paths, arguments.compensate, arguments.design])
    if arguments.out and arguments.out.is_dir() and arguments.out in inputs:
        raise InputError("The results would be mixed with the samples. Give --out another folder.")
    sheet = arguments.design and read_sheet(read_bytes(arguments.design), arguments.design.name)
    columns, name = (
        options.given_settings(arguments).get("columns"),
        paths[0].resolve().name if len(paths) == 1 else None,
    )
    table, files = read_sources(
        from_paths(paths), read_options(arguments), replace(context, report=None), sheet, columns, name
    )
    files = files and replace(files, scheduler=arguments.scheduler)
    settings = Settings(**options.given_settings(arguments, table))
    recipe = options.recipe_request(arguments).for_table(table)
    folder = arguments.out and OutputFolder(arguments.out, FIT, inputs)
    if folder:
        folder.check()
    assignment = analyse_and_assign(table, settings, recipe, context, files)
    result = assignment.result
    console.tell("Note", result.notes)
    console.tell("Warning", result.warnings)
    try:
        print(result_json(result).decode() if arguments.json else in_words(assignment), flush=True)
    finally:  # a reader that has gone, as `head` does, must not cost the files
        if folder:
            if (earlier := folder.earlier_source()) not in (None, result.source):
                console.tell("Warning", [f"This replaces the analysis of “{earlier}” that was in {folder.path}."])
            outputs = Files(
                assignment,
                assignment.grouping,
                probabilities=arguments.probabilities,
                sources=files,
                keep_others=arguments.keep_others,
            )
            console.write_files(folder, outputs.tables(), outputs.pictures())


def in_words(assignment: "Assignment") -> str:
    from nlpmix_core.meaning.portrait import Portrait
    from nlpmix_core.meaning.shares import Shares
    from nlpmix_core.wording import sentences
    from nlpmix_core.wording import shares as share_wording

    result = assignment.result
    lines = [sentences.answer(result), *sentences.explanations(result)]
    if shares := Shares.of(Portrait(assignment)):
        lines += ["", *(share_wording.sentence(shares, outcome) for outcome in shares.of_clusters)]
        lines.append(share_wording.why_no_test(shares.samples) or share_wording.COMPOSITION)
        lines += [share_wording.sentence(shares, outcome) for outcome in shares.of_columns[:10] if outcome.found]
    return "\n".join([*lines, *(_comparison(result) if result.fits else ())])


def _comparison(result: "Result") -> list[str]:
    from nlpmix_core.outputs.tables import flagged, model_table
    from nlpmix_core.wording import sentences

    models, flags = flagged(model_table(result))
    shown = models.filter(regex="^(Model|Probability.*|Log evidence|± error|BIC|AIC)$")
    lines = ["", "The paper's comparison counts components, of which a cluster may take several."]
    lines += [sentences.components_answer(result), sentences.comparison(result)]
    return [*lines, "", console.as_text(shown), "Higher is better for the log evidence, BIC and AIC.", *flags]
