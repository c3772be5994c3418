"""Installed outside the checkout, the package brings its pages, examples and command with it."""

import json
import os
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from benchmarks.tables import ROOT, path_of


def output(*command, folder=None):
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def environment(folder):
    """It borrows the dependencies of this one, which spares installing them again. Returns its scripts' folder."""
    venv.create(folder)
    scripts = folder / ("Scripts" if os.name == "nt" else "bin")
    packages = output(scripts / "python", "-c", "import site; print(site.getsitepackages()[-1])").strip()
    Path(packages, "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    return scripts


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    pytest.importorskip("hatchling")
    copy = tmp_path_factory.mktemp("source") / "nlpmix"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".git", ".venv", "__pycache__", ".*_cache", "tests"))
    for words in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m."],
    ):
        output("git", *words, folder=copy)
    return copy


def test_a_git_url_and_the_manuals_commands_install(source, tmp_path):
    scripts = environment(tmp_path / "environment")
    install = (scripts / "python", "-m", "pip", "install", "--no-build-isolation", "--no-index")
    output(*install, "-r", "requirements.txt", folder=source)
    for target in (".", ".[dask]"):
        assert "Would install nlpmix" in output(*install, "--dry-run", target, folder=source)
    output(*install, f"git+{source.as_uri()}")
    assert json.loads(output(scripts / "nlpmix", "inspect", path_of("iris"), "--json"))["rows"] == 150


def test_a_wheel_runs_the_dashboard_and_fits(source, driver, chromium, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    output(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source)
    scripts = environment(tmp_path / "environment")
    output(scripts / "python", "-m", "pip", "install", "--no-index", *tmp_path.glob("*.whl"))
    assert str(tmp_path) in output(scripts / "python", "-c", "import nlpmix_core; print(nlpmix_core)", folder=tmp_path)
    monkeypatch.setenv("NLPMIX_KERNEL_CACHE", str(tmp_path / "kernels"))
    with driver.serve([str(scripts / "nlpmix"), "--no-browser", "--port"], tmp_path) as server:
        tab = driver.Tab(chromium, server.url).visit()
        assert "2 groups" in tab.click("Old Faithful").sees("Compiling for this computer").answer()
        tab.context.close()
    assert json.loads(output(scripts / "nlpmix", "fit", path_of("galaxies"), "--json", folder=tmp_path))["k"] == 3
