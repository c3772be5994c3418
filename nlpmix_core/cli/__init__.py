"""The command line. Each command is a module with `add_arguments(parser)` and `run(arguments)`."""

import argparse
import sys
from collections.abc import Sequence

from nlpmix_core.cli import inspect
from nlpmix_core.errors import InputError


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="nlpmix")
    command = parser.add_subparsers().add_parser("inspect")
    inspect.add_arguments(command)
    try:
        inspect.run(parser.parse_args(argv))
    except InputError as error:
        print(f"nlpmix: {error}", file=sys.stderr)
        return 2
    return 0
