"""Giving back memory that Streamlit would hold for as long as a tab stays open.

It has no public way to do so. If its insides change, these do nothing, and test_memory.py or test_server.py fails.
"""

import ctypes
import gc
import sys
from contextlib import suppress
from typing import Any

from streamlit.runtime.scriptrunner import get_script_run_ctx


def forget_upload(file_id: str) -> None:
    """Streamlit keeps every upload, also when its widget is gone."""
    context: Any = get_script_run_ctx()
    with suppress(Exception):
        context.uploaded_file_mgr.remove_file(context.session_id, file_id)


def forget_old_widgets() -> None:
    """Streamlit keeps the callbacks of every widget that it ever drew, and with them the tables that they refer to."""
    context: Any = get_script_run_ctx()
    with suppress(Exception), context.session_state._lock:
        state = context.session_state._state
        details = state._new_widget_state.widget_metadata
        for widget in details.keys() - state._keys():
            del details[widget]


def release() -> None:
    """Too slow for every redraw, so it follows only the dropping of a table."""
    gc.collect()
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):  # glibc keeps what each thread has freed; other libraries lack this
            ctypes.CDLL(None).malloc_trim(0)
