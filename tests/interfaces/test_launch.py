"""The launcher names the true cause of a failure."""

import ast
import subprocess
import sys

import pytest

import launch
from benchmarks.tables import ROOT


def test_an_old_python_is_told_before_anything_can_fail(monkeypatch, capsys):
    source = (ROOT / "launch.py").read_text()
    ast.parse(source, feature_version=(3, 6))
    monkeypatch.setattr(sys, "version_info", (3, 8, 10))
    with pytest.raises(SystemExit, match="2"):
        exec(source, {"__name__": "__main__", "__file__": "launch.py", "list": object})  # 3.8 has no list[int]
    assert "Python 3.11 or later" in capsys.readouterr().err


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """It needs a package that pip cannot find, since pip may look nowhere."""
    (tmp_path / "requirements.txt").write_text("absent-package>=1")
    monkeypatch.setattr(launch, "ROOT", tmp_path)
    monkeypatch.setattr(launch, "RUNNING", [tmp_path / "requirements.txt"])
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    return tmp_path


def test_a_missing_venv_module_is_named(checkout, monkeypatch, capsys):
    (checkout / "ensurepip.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(checkout))
    assert launch.main([]) == 1
    message = capsys.readouterr().err
    assert "python3-venv" in message
    assert "network" not in message


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="the folder is laid out as on Linux and macOS")
def test_a_broken_environment_is_named(checkout, capsys):
    (checkout / ".venv" / "bin").mkdir(parents=True)
    (checkout / ".venv" / "bin" / "python").symlink_to(checkout / "an uninstalled Python")
    (checkout / ".venv" / "installed.txt").write_text("absent-package>=1")
    assert launch.main([]) == 1
    message = capsys.readouterr().err
    assert ".venv is broken. Delete it" in message
    assert "network" not in message


@pytest.mark.slow
def test_a_half_made_environment_is_finished(checkout, capfd):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", checkout / ".venv"], check=True)
    assert launch.main([]) == 1
    assert "No matching distribution found for absent-package" in capfd.readouterr().err
