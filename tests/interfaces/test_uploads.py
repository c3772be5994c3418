"""A progress bar can start a second run of the page during an upload, and both runs then receive the files."""

import pytest
import streamlit as st
from streamlit.runtime.scriptrunner import StopException
from streamlit.runtime.uploaded_file_manager import DeletedFile, UploadedFile, UploadedFileRec

from nlpmix_core.dashboard import memory, widgets


@pytest.fixture
def uploaded(monkeypatch):
    """Draws an uploader that holds one file. Returns its callback."""
    state = {"Files 0": [UploadedFile(UploadedFileRec("id", "a.csv", "text/csv", b"x"), None)]}
    callbacks = []
    monkeypatch.setattr(st, "session_state", state)
    monkeypatch.setattr(st, "file_uploader", lambda label, on_change, **options: callbacks.append(on_change))
    monkeypatch.setattr(memory, "forget_upload", lambda file_id: state.update({"Files 0": [DeletedFile(file_id)]}))

    def draw(take):
        widgets.uploader_of_several("Files", take)
        return callbacks[0]

    return draw


def test_files_are_taken_once_and_without_an_error(uploaded):
    taken = []
    receive = uploaded(taken.append)
    receive()
    receive()
    assert taken == [[(b"x", "a.csv")]]
    assert "failed Files" not in st.session_state


def test_a_run_that_is_stopped_leaves_the_files_for_the_next(uploaded):
    attempts = []

    def take(files):
        attempts.append(files)
        if len(attempts) == 1:
            raise StopException

    receive = uploaded(take)
    with pytest.raises(StopException):
        receive()
    receive()
    assert attempts == [[(b"x", "a.csv")]] * 2
