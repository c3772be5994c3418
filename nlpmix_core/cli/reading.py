"""The options that every command takes for reading its file."""

import argparse
from dataclasses import fields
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
    group.add_argument("--block", metavar="B", help="one of several tables in the file, by title or by number from 1")
    group.add_argument("--plate", choices=("wells", "grid"), help="read a plate's grid as a row for each well, or not")
    group.add_argument("--keep-summaries", action="store_true", help="keep the rows that look like means or totals")
    _add_reshaping_arguments(parser)


def _add_reshaping_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reshaping the table", "To get one row for each individual. Done in this order.")
    group.add_argument("--gap-codes", metavar="LIST", help="numbers that stand for a gap, as in -999 or age=99,mass=0")
    group.add_argument("--transpose", action="store_true", help="the samples are in the columns")
    group.add_argument("--spread-by", metavar="ID,NAME,VALUE", help="give each name in a long table its own column")
    group.add_argument("--stack", metavar="COLUMNS", help="put one column for each condition end to end; or all")
    group.add_argument("--only", metavar="LIST", help="keep rows by category, as in sex=F or site=York,site=Hull")
    group.add_argument("--drop-copies", action="store_true", help="keep one of the rows that are equal in every column")
    group.add_argument("--average-by", metavar="COLUMN", help="average the rows of each animal or sample")


def read_options(arguments: argparse.Namespace) -> "ReadOptions":
    from nlpmix_core.files.table import ReadOptions

    return ReadOptions(**{field.name: getattr(arguments, field.name) for field in fields(ReadOptions)})


def _mark(text: str) -> str:
    return _NAMED_MARKS.get(text.lower(), text)


def _header_row(text: str) -> int:
    if text.lower() == "none":
        return 0
    if not text.isdecimal():
        raise argparse.ArgumentTypeError("give a line number from 1, or none")
    return int(text)
