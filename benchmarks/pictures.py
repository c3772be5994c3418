"""The manual's screenshots, written to docs/images."""

import tempfile

from benchmarks.browser import Tab, chromium, serve
from benchmarks.interactive import simulated_events
from benchmarks.tables import ROOT, path_of

IMAGES = ROOT / "docs" / "images"


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, serve() as server, chromium() as browser:
        tab = Tab(browser, server.url, (1280, 800)).visit()

        def take(name: str, scrolled: int = 0) -> None:
            tab.page.mouse.move(0, 0)
            tab.page.get_by_test_id("stMain").evaluate(f"node => node.scrollTo(0, {scrolled})")
            tab.page.wait_for_timeout(1500)
            tab.screenshot(IMAGES / f"{name}.png", whole=False)

        take("home")
        tab.go("Prior")
        take("prior")
        tab.go("Home").upload(path_of("crabs")).sees("200 of 200 rows")
        take("data")
        tab.click("Find the clusters").answer()
        take("results")
        tab.go("Clusters").sees("Go further")
        take("clusters")
        tab.go("Checks").sees("overfitted mixture")
        take("checks")
        tab.go("Home").upload(simulated_events(folder, 50_000)).sees("50,000 of 50,000 rows")
        tab.drag([(0.05, 0.05), (0.7, 0.95)]).click("Keep what is inside").sees("Gate 1 keeps")
        take("gating", 300)


if __name__ == "__main__":
    main()
