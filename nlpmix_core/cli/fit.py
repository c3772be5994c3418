"""Find how many clusters a file holds."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from nlpmix_core.cli import console, options
from nlpmix_core.cli.reading import add_file_arguments, read_options

if TYPE_CHECKING:
    from nlpmix_core.results.result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_arguments(parser)
    parser.add_argument("--out", metavar="DIR", type=Path, help="write the labels, figures, report and saved analysis")
    options.add_settings(parser)
    options.add_recipe(parser)


def run(arguments: argparse.Namespace) -> None:
    from nlpmix_core.analysis.run import analyse_and_assign
    from nlpmix_core.files.reading import read_table
    from nlpmix_core.outputs.downloads import Files, result_json
    from nlpmix_core.outputs.folder import Inputs, OutputFolder
    from nlpmix_core.outputs.unrecorded import FIT
    from nlpmix_core.results.settings import Settings
    from nlpmix_core.runtime.context import Context

    table = read_table(arguments.file, options=read_options(arguments))
    settings = Settings(**options.given_settings(arguments, table))
    context = Context(arguments.threads, report=console.ProgressLines())
    recipe = options.recipe_request(arguments).for_table(table)
    folder = arguments.out and OutputFolder(arguments.out, FIT, Inputs([arguments.file, arguments.compensate]))
    if folder:
        folder.check()
    assignment = analyse_and_assign(table, settings, recipe, context)
    result = assignment.result
    console.tell("Note", result.notes)
    console.tell("Warning", result.warnings)
    try:
        print(result_json(result).decode() if arguments.json else in_words(result), flush=True)
    finally:  # a reader that has gone, as `head` does, must not cost the files
        if folder:
            console.write_files(folder, Files(assignment, assignment.grouping).makers())


def in_words(result: "Result") -> str:
    from nlpmix_core.outputs.tables import flagged, model_table
    from nlpmix_core.wording import sentences

    lines = [sentences.answer(result), *sentences.explanations(result)]
    if not result.fits:
        return "\n".join(lines)
    models, flags = flagged(model_table(result))
    shown = models.filter(regex="^(Model|Probability.*|Log evidence|± error|BIC|AIC)$")
    lines += ["", "The paper's comparison counts components, of which a cluster may take several."]
    lines += [sentences.components_answer(result), sentences.comparison(result)]
    lines += ["", console.as_text(shown), "Higher is better for the log evidence, BIC and AIC.", *flags]
    return "\n".join(lines)
