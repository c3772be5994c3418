"""Streamlit's own command, except that a fit of a table named "held…" waits for as long as the file NLPMIX_HOLD exists.

So a test can act during a fit on a machine of any speed.
"""

import os
import time

from streamlit.web import cli

from nlpmix_core.dashboard import workspace
from nlpmix_core.errors import Cancelled

find_and_assign = workspace.find_and_assign


def held(table, settings, recipe, context, files):
    while table.name.startswith("held") and os.path.exists(os.environ["NLPMIX_HOLD"]):
        try:
            context.stop.check()
        except Cancelled:
            print(f"Stopped {table.name}", flush=True)
            raise
        time.sleep(0.02)
    return find_and_assign(table, settings, recipe, context, files)


if __name__ == "__main__":
    workspace.find_and_assign = held
    cli.main()
