import os
import sys
from pathlib import Path

import pytest

from benchmarks.tables import ROOT

# Optimising code and animating pages would take a fifth of the browser's time, and a tab lasts only seconds.
SHORT_LIVED_PAGES = "--js-flags=--max-opt=1 --single-threaded-gc --min-semi-space-size=32 --initial-old-space-size=256"
NO_MOTION = """
const sheet = new CSSStyleSheet();
sheet.replaceSync(`* { animation-duration: 1ms !important; animation-iteration-count: 1 !important;
                       transition-duration: 0s !important }`);
document.adoptedStyleSheets.push(sheet);
"""


@pytest.fixture(scope="session")
def driver():
    unavailable = pytest.fail if os.environ.get("CI") else pytest.skip
    try:
        from benchmarks import browser
    except ImportError:
        unavailable("Playwright is not installed: pip install -r requirements/dev.txt")
    if not browser.find_chromium():
        unavailable("Chromium was not found: install it, or set NLPMIX_CHROMIUM to its path")
    return browser


@pytest.fixture(scope="package")
def chromium(driver):
    with driver.chromium(SHORT_LIVED_PAGES) as browser:
        yield browser


@pytest.fixture(scope="package")
def signals(tmp_path_factory):
    """See holding_server.py."""
    return tmp_path_factory.mktemp("signals")


@pytest.fixture
def hold(signals):
    """Fits of tables named "held…" wait until this file is deleted."""
    (path := signals / "hold").touch()
    yield path
    path.unlink(missing_ok=True)


@pytest.fixture
def comparing(signals):
    """The paper's comparison runs."""
    (path := signals / "compare").touch()
    yield
    path.unlink()


@pytest.fixture(scope="package")
def server(driver, signals, tmp_path_factory):
    """Started as by `streamlit run`, and from another folder."""
    streamlit = (sys.executable, str(Path(__file__).with_name("holding_server.py")), "run")
    command = (*streamlit, str(ROOT / "app.py"), "--server.headless=true", "--server.port")
    variables = {"NLPMIX_SIGNALS": str(signals), "PYTHONPATH": str(ROOT)}
    # Arrow's own allocator keeps a spare 100 MB or not, by chance, which would hide what the dashboard keeps.
    variables["ARROW_DEFAULT_MEMORY_POOL"] = "system"
    with driver.serve(command, tmp_path_factory.mktemp("elsewhere"), **variables) as running:
        yield running


@pytest.fixture
def new_tab(driver, chromium, server):
    """Opens browser sessions, and afterwards checks that none saw a failure or asked anything of the internet."""
    tabs, logged = [], len(server.log.read_text())

    def open_tab(path="", **options):
        tabs.append(driver.Tab(chromium, server.url, **options))
        tabs[-1].page.add_init_script(NO_MOTION)
        return tabs[-1].visit(path)

    yield open_tab
    print(f"The server's log:\n{server.log.read_text()[logged:]}")  # pytest shows it if the test has failed
    for tab in tabs:
        failures = tab.page.get_by_test_id("stException").count()
        tab.context.close()
        assert not failures
        assert [url for url in tab.requests if not url.startswith((server.url, "data:", "blob:"))] == []
    assert "Traceback" not in server.log.read_text()[logged:]
