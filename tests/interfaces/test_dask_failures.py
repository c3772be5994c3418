"""A cluster that cannot work gives one clear message, and the batch still writes its summary."""

import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pandas as pd
import pytest

from benchmarks.tables import ROOT, path_of
from nlpmix_core.cli import main
from nlpmix_core.runtime import remote

distributed = pytest.importorskip("distributed", reason="needs the dask extra")
pytestmark = pytest.mark.slow


@contextmanager
def lone_scheduler():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    options = ["--host=127.0.0.1", f"--port={port}", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    process = subprocess.Popen([sys.executable, "-m", "dask", "scheduler", *options], stderr=subprocess.DEVNULL)
    try:
        distributed.Client(f"127.0.0.1:{port}", timeout=120, set_as_default=False).close()
        yield process, f"tcp://127.0.0.1:{port}"
    finally:
        process.kill()
        process.wait()


@pytest.fixture
def folder(tmp_path):
    for name in "abc":
        shutil.copy(path_of("galaxies"), tmp_path / f"{name}.csv")
    return tmp_path


def test_no_workers(folder, monkeypatch, capsys):
    monkeypatch.setattr(remote, "SECONDS_WITHOUT_WORKERS", 1)
    with lone_scheduler() as (_, address):
        assert main(["batch", str(folder), "--scheduler", address]) == 1
        assert "no workers. Waiting" in capsys.readouterr().err
        assert main(["simulate", "case3", "--scheduler", address]) == 2
        assert f"dask worker {address}" in capsys.readouterr().err
    assert pd.read_csv(folder / "nlpmix-results" / "summary.csv")["error"].str.contains("no workers").sum() == 3


def test_a_lost_scheduler(folder):
    log = folder / "log"
    with lone_scheduler() as (scheduler, address), log.open("w") as stream:
        command = [sys.executable, "-m", "nlpmix_core", "batch", folder, "--scheduler", address]
        with subprocess.Popen(command, cwd=ROOT, stdout=stream, stderr=stream) as batch:
            while "no workers" not in log.read_text() and batch.poll() is None:
                time.sleep(0.1)
            time.sleep(1)
            scheduler.kill()
    assert batch.returncode == 1
    assert "Traceback" not in log.read_text()
    errors = pd.read_csv(folder / "nlpmix-results" / "summary.csv")["error"]
    assert errors.str.contains("stopped answering").sum() == 3
