"""Every command and code sample in the README and the manual runs, and every link leads somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import pytest

from benchmarks.tables import ROOT, path_of
from nlpmix_core.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SAMPLES = {page.name: re.findall(r"```(\w*)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL) for page in PAGES}
# tests/browser/test_install.py runs these, in a clean environment.
INSTALLS = {"pip install .", 'pip install ".[dask]"', "pip install -r requirements.txt"}


def serves(command):
    browser = pytest.importorskip("benchmarks.browser")
    with browser.serve(command) as server:
        assert build_opener(ProxyHandler({})).open(f"{server.url}/_stcore/health").read() == b"ok"


def on_a_cluster(words):
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        assert main([word.replace("$SCHEDULER", cluster.scheduler_address) for word in words]) == 0


def benchmark(module):
    """The whole takes minutes, so its trial runs: the same code on little data."""
    pytest.importorskip("sklearn")
    assert subprocess.run([sys.executable, "-m", module, "--trial"], cwd=ROOT, check=True, capture_output=True).stdout


def run(line):
    launcher = [sys.executable, str(ROOT / "launch.py")]
    match shlex.split(line, comments=True):
        case ["python", "launch.py"]:
            serves([*launcher, "--no-browser", "--port"])
        case ["python", "launch.py", "test"]:
            subprocess.run([*launcher, "test", "-n0", "tests/interfaces/test_layout.py"], check=True)
        case ["streamlit", "run", "app.py"]:
            serves([sys.executable, "-m", "streamlit", "run", "app.py", "--server.headless=true", "--server.port"])
        case ["nlpmix", "--address", "$ADDRESS", "--port", _, *rest]:
            serves([sys.executable, "-m", "nlpmix_core", "--address", "127.0.0.1", *rest, "--port"])
        case ["nlpmix", *words] if "$SCHEDULER" in words:
            on_a_cluster(words)
        case ["nlpmix", *words, "--help"]:
            with pytest.raises(SystemExit, match="0"):
                main([*words, "--help"])
        case ["nlpmix", *words]:
            assert main(words) == 0
        case ["python", "-m", module]:
            benchmark(module)
        case _:
            assert line in INSTALLS


@pytest.mark.parametrize("page", [name for name, samples in SAMPLES.items() if samples])
@pytest.mark.slow
def test_samples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    (tmp_path / "samples").mkdir()
    shutil.copy(path_of("iris"), tmp_path / "samples")
    monkeypatch.chdir(tmp_path)
    for language, sample in SAMPLES[page]:
        assert language in ("sh", "python")
        if language == "python":
            exec(sample, {})
        for line in sample.splitlines() if language == "sh" else ():
            run(line)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / (file or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
