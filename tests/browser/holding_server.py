"""Streamlit's own command, with jobs that wait for the tests, so that those work on a machine of any speed.

A fit of a table named "held…" waits while the file `hold` exists in the folder NLPMIX_SIGNALS. The paper's comparison
waits until `compare` exists there, so that it takes no cores from the tests that do not look at it.
"""

import os
import time
from pathlib import Path

from streamlit.web import cli

from nlpmix_core.dashboard import workspace
from nlpmix_core.errors import Cancelled
from nlpmix_core.runtime.context import Progress

SIGNALS = Path(os.environ["NLPMIX_SIGNALS"])
find_and_assign, with_comparison = workspace.find_and_assign, workspace.with_comparison


def wait_while(condition, table, context):
    while condition():
        try:
            context.stop.check()
            context.tell(Progress("Held"))  # which lets it give up its turn
        except Cancelled:
            print(f"Stopped {table.name}", flush=True)
            raise
        time.sleep(0.1)


def held_fit(table, settings, recipe, context, files):
    wait_while(lambda: table.name.startswith("held") and (SIGNALS / "hold").exists(), table, context)
    return find_and_assign(table, settings, recipe, context, files)


def held_comparison(table, result, context):
    wait_while(lambda: not (SIGNALS / "compare").exists(), table, context)
    return with_comparison(table, result, context)


if __name__ == "__main__":
    workspace.find_and_assign, workspace.with_comparison = held_fit, held_comparison
    cli.main()
