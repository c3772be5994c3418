"""Open the dashboard."""

import argparse
import os
import sys
import threading

from nlpmix_core.errors import InputError
from nlpmix_core.locations import APP


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the dashboard")
    group.add_argument("--port", type=int, help="default: 8501, or the next that is free")
    reach = "where to listen (default 127.0.0.1: this computer only). There is no log-in"
    group.add_argument("--address", default="127.0.0.1", help=reach)
    group.add_argument("--no-browser", action="store_true", help="do not open a browser")


def run(arguments: argparse.Namespace) -> None:
    if arguments.port is not None and not 0 < arguments.port < 65536:
        raise InputError(f"There is no port {arguments.port}. Choose one from 1 to 65535.")
    from streamlit.web import cli

    threading.Thread(target=_prepare, daemon=True).start()
    flags = [f"--server.address={arguments.address}", "--browser.gatherUsageStats=false"]
    if arguments.port:
        flags.append(f"--server.port={arguments.port}")
    no_screen = sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
    if arguments.no_browser or no_screen:
        flags.append("--server.headless=true")
    cli.main(["run", str(APP), *flags], prog_name="streamlit")


def _prepare() -> None:
    """Compile while the server starts and the user reads the first page."""
    from nlpmix_core.comparison import warmup

    warmup.begin("normal")
