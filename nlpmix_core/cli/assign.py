"""Assign a file's rows to the clusters of a saved analysis, through its transforms and gates."""

import argparse
import json
from pathlib import Path

from nlpmix_core.cli import console, options
from nlpmix_core.cli.reading import add_file_arguments, read_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_arguments(parser)
    parser.add_argument("--model", metavar="SAVED", type=Path, required=True, help="a saved analysis (.nlpmix)")
    parser.add_argument("--out", metavar="DIR", type=Path, help="write the labelled rows and the clusters' sizes")
    options.add_label_options(parser)


def run(arguments: argparse.Namespace) -> None:
    import numpy as np

    from nlpmix_core.analysis.assignment import assign
    from nlpmix_core.analysis.other_tables import read_like
    from nlpmix_core.files.reading import read_bytes
    from nlpmix_core.meaning import populations
    from nlpmix_core.outputs.downloads import label_makers
    from nlpmix_core.outputs.folder import Inputs, OutputFolder
    from nlpmix_core.outputs.saved import reopen_fitted
    from nlpmix_core.outputs.unrecorded import ASSIGN

    fitted_table, result, grouping = reopen_fitted(read_bytes(arguments.model))
    table = read_like(arguments.file, "", result, read_options(arguments))
    fitted, other = (assign(one, result, grouping) for one in (fitted_table, table))
    folder = arguments.out and OutputFolder(arguments.out, ASSIGN, Inputs([arguments.file, arguments.model]))
    if folder:
        folder.check()
    warnings = [*other.warnings, *populations.misfit_warnings(fitted.misfits.mean(), other)]
    console.tell("Note", (*table.notes, *other.notes))
    console.tell("Warning", warnings)
    if arguments.json:
        sizes, before = populations.sizes(other, components=False), populations.percentages(fitted)
        summary = {
            "rows": len(table.frame),
            "rows_assigned": len(other.units),
            "populations": [
                {"name": name, "rows": rows, "percent": percent, "percent_in_model": before.get(name, 0.0)}
                for name, rows, percent in sizes[["Population", "Rows", "Percent"]].itertuples(index=False)
            ],
            "percent_fitting_none": 100 * float(np.average(other.misfits, weights=other.weights)),
            "notes": [*table.notes, *other.notes, *warnings],  # as the first release gave them
            "warnings": warnings,
        }
        print(json.dumps(summary, allow_nan=False))
    else:
        console.print_table(populations.side_by_side([fitted, other]))
    if folder:
        console.write_files(folder, label_makers(other, False, arguments.probabilities, arguments.keep_others))
