"""The command line. Each command is a module with `add_arguments(parser)` and `run(arguments)`.

The modules import the engine only when they run, so that help and `inspect` start quickly.
"""

import argparse
import io
import logging
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from nlpmix_core.cli import assign, batch, dashboard, fit, inspect, simulate
from nlpmix_core.errors import InputError, explain
from nlpmix_core.version import __version__

COMMANDS = {"inspect": inspect, "fit": fit, "assign": assign, "batch": batch, "simulate": simulate}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See “{self.prog} --help”.")


def make_parser() -> argparse.ArgumentParser:
    about = "How many distinct clusters are in your data? With no command, opens the dashboard."
    parser = _Parser(prog="nlpmix", description=about, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"nlpmix {__version__}")
    dashboard.add_arguments(parser)
    parser.set_defaults(run=dashboard.run)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, module in COMMANDS.items():
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Exits 2 for bad input, and 1 for any other failure."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        arguments = make_parser().parse_args(argv)
        return arguments.run(arguments) or 0
    except KeyboardInterrupt:
        print("nlpmix: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if os.environ.get("NLPMIX_DEBUG"):
            logging.exception("The command failed")
        print(f"nlpmix: {explain(error)}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
