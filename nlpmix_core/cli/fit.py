"""Find how many groups a file holds."""

import argparse
from pathlib import Path

from nlpmix_core.cli import console, options
from nlpmix_core.cli.reading import add_file_arguments, read_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_arguments(parser)
    parser.add_argument("--out", metavar="DIR", type=Path, help="write the labels, figures, report and saved analysis")
    options.add_settings(parser)
    options.add_recipe(parser)


def run(arguments: argparse.Namespace) -> None:
    from nlpmix_core.analysis import sentences
    from nlpmix_core.analysis.assignment import Grouping, assign
    from nlpmix_core.analysis.run import analyse
    from nlpmix_core.analysis.settings import Settings
    from nlpmix_core.files.reading import read_table
    from nlpmix_core.outputs.downloads import Files, result_json
    from nlpmix_core.outputs.folder import Inputs, OutputFolder
    from nlpmix_core.outputs.tables import flagged_models
    from nlpmix_core.outputs.unrecorded import FIT
    from nlpmix_core.runtime.context import Context

    table = read_table(arguments.file, options=read_options(arguments))
    settings = Settings(**options.given_settings(arguments, table))
    context = Context(arguments.threads, report=console.ProgressLines())
    recipe = options.recipe_request(arguments).for_table(table)
    folder = arguments.out and OutputFolder(arguments.out, FIT, Inputs([arguments.file, arguments.compensate]))
    if folder:
        folder.check()
    result = analyse(table, settings, recipe, context)
    console.tell("Note", result.notes)
    console.tell("Warning", result.warnings)
    if arguments.json:
        print(result_json(result).decode())
    else:
        print(sentences.answer(result), sentences.comparison(result), "", sep="\n")
        models, flags = flagged_models(result)
        console.print_table(models.filter(regex="^(Model|Probability.*|Log evidence|± error|BIC|AIC)$"))
        for flag in flags:
            print(flag)
    if folder:
        console.write_files(folder, Files(assign(table, result, Grouping()), Grouping()).makers())
