"""The options that every command takes for reading its file."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from nlpmix_core.files.table import ReadOptions

_NAMED_MARKS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "bar": "|", "point": "."}


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a table, a workbook or an FCS file")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_reading_arguments(parser)


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file", "Each is detected unless given.")
    group.add_argument("--sheet", metavar="S", help="the workbook's sheet, by name or by number from 1")
    group.add_argument("--dataset", metavar="N", type=int, help="the FCS file's data set, from 1")
    group.add_argument("--encoding", metavar="NAME", help="the text encoding, such as utf-8 or cp1252")
    group.add_argument("--delimiter", metavar="D", type=_mark, help="comma, semicolon, tab, space, or any character")
    group.add_argument("--decimal", metavar="MARK", type=_mark, help="the decimal mark: point or comma")
    group.add_argument(
        "--header-row", metavar="N", type=_header_row, help="the line of column names, from 1; 0 or none for no header"
    )


def read_options(arguments: argparse.Namespace) -> "ReadOptions":
    from nlpmix_core.files.table import ReadOptions

    return ReadOptions(
        sheet=arguments.sheet,
        dataset=arguments.dataset,
        encoding=arguments.encoding,
        delimiter=arguments.delimiter,
        decimal=arguments.decimal,
        header_row=arguments.header_row,
    )


def _mark(text: str) -> str:
    return _NAMED_MARKS.get(text.lower(), text)


def _header_row(text: str) -> int:
    if text.lower() == "none":
        return 0
    if not text.isdecimal():
        raise argparse.ArgumentTypeError("give a line number from 1, or none")
    return int(text)
