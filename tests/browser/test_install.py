"""Installed outside the checkout, the package brings its pages, examples and command with it."""

import hashlib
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
from nlpmix_core.compiled.jit import CACHE_FOLDER, compiled_sources

pytestmark = pytest.mark.slow


def output(*command, folder=None):
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def environment(folder):
    """Returns its scripts' folder."""
    venv.create(folder)
    return folder / ("Scripts" if os.name == "nt" else "bin")


def pip_install(scripts, *words, folder=None):
    """With this environment's pip, which spares each new one a copy of its own."""
    pip = (sys.executable, "-m", "pip", "--python", scripts.parent, "--disable-pip-version-check")
    output(*pip, "install", "--no-compile", *words, folder=folder)


@pytest.fixture(autouse=True, scope="module")
def _away_from_the_checkout():
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONPATH", raising=False)
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # or every command would compile the libraries again
        yield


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


@pytest.fixture(scope="module")
def installed(source, tmp_path_factory):
    """The scripts' folder of a clean environment, after a real `pip install .`."""
    scripts = environment(tmp_path_factory.mktemp("clean"))
    pip_install(scripts, ".", folder=source)
    return scripts


def share_kernels(python, package):
    """numba finds its machine code by the source's folder and date. If that changes, the test is only slower."""
    script = "from nlpmix_core.compiled.jit import CACHE_FOLDER; print(CACHE_FOLDER)"
    theirs = Path(output(python, "-c", script, folder=python.parent).strip())
    if not CACHE_FOLDER.is_dir():
        return
    shutil.copytree(CACHE_FOLDER, theirs)
    for ours in compiled_sources():
        twin = package / ours.relative_to(ROOT / "nlpmix_core")
        shutil.copystat(ours, twin)
        old, new = (f"{one.parent.name}_{hashlib.sha1(bytes(one.parent)).hexdigest()}" for one in (ours, twin))
        if (theirs / old).exists():
            (theirs / old).rename(theirs / new)


def test_pip_install_gives_the_dashboard_and_the_command(installed, driver, chromium, tmp_path, monkeypatch):
    package = output(installed / "python", "-c", "import nlpmix_core; print(*nlpmix_core.__path__)", folder=tmp_path)
    assert Path(package.strip()).is_relative_to(installed.parent)
    assert Path(package.strip(), "py.typed").exists()
    monkeypatch.setenv("NLPMIX_KERNEL_CACHE", str(tmp_path / "kernels"))
    share_kernels(installed / "python", Path(package.strip()))
    with driver.serve([str(installed / "nlpmix"), "--no-browser", "--port"], tmp_path) as server:
        tab = driver.Tab(chromium, server.url).visit()
        assert "2 distinct clusters" in tab.click("Old Faithful").answer()
        tab.compared().context.close()
    fitted = output(installed / "nlpmix", "fit", path_of("galaxies"), "--json", "--out", tmp_path, folder=tmp_path)
    assert json.loads(fitted)["k"] == 3
    assert (tmp_path / "report.html").exists()


def test_the_dask_extra_installs_what_a_scheduler_needs(installed, source, tmp_path):
    shutil.copy(path_of("galaxies"), tmp_path)
    command = [installed / "nlpmix", "batch", tmp_path, "--scheduler", "not-a-protocol://"]
    assert 'pip install ".[dask]"' in subprocess.run(command, capture_output=True, text=True).stderr
    pip_install(installed, ".[dask]", folder=source)
    assert "No Dask scheduler answers" in subprocess.run(command, capture_output=True, text=True).stderr


def test_a_git_url_installs(source, tmp_path):
    """It borrows this environment's packages, which spares installing them again."""
    scripts = environment(tmp_path)
    packages = output(scripts / "python", "-c", "import site; print(site.getsitepackages()[-1])").strip()
    Path(packages, "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    offline = ("--no-build-isolation", "--no-index")
    pip_install(scripts, *offline, "-r", "requirements.txt", folder=source)
    pip_install(scripts, *offline, f"git+{source.as_uri()}")
    assert json.loads(output(scripts / "nlpmix", "inspect", path_of("iris"), "--json"))["rows"] == 150
