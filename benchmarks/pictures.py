"""The manual's screenshots, written to docs/images."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.browser import Tab, chromium, serve
from benchmarks.interactive import simulated_events
from benchmarks.tables import ROOT

IMAGES = ROOT / "docs" / "images"


def simulated_mice(folder: str) -> Path:
    """Three treatments, with a skewed column and a few gaps."""
    rng, treatment = np.random.default_rng(0), np.repeat([0, 1, 2], [60, 50, 40])
    fat, toxin = treatment == 1, treatment == 2
    mice = pd.DataFrame(
        {
            "Mouse ID": 1001 + np.arange(len(treatment)),
            "Treatment": np.array(["Chow", "High fat", "Toxin"])[treatment],
            "Sex": rng.choice(["F", "M"], len(treatment)),
            "Body mass (g)": rng.normal(26 + 8 * fat, 2).round(1),
            "Glucose (mmol/L)": rng.normal(7 + 3 * fat, 0.8).round(2),
            "ALT (U/L)": rng.normal(45 + 30 * toxin, 7).round(1),
            "IL-6 (pg/mL)": rng.lognormal(1.5 + 1.6 * toxin, 0.5).round(2),
            "Temperature (°C)": rng.normal(37, 0.3, len(treatment)).round(2),
        }
    )
    mice.loc[[4, 71, 130], "Glucose (mmol/L)"] = np.nan
    path = Path(folder, "simulated_mice.csv")
    mice.to_csv(path, index=False)
    return path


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
        tab.go("Home").upload(simulated_mice(folder)).sees("150 of 150 rows")
        take("data")
        tab.click("Find the clusters").compared()
        take("results")
        tab.go("Clusters").sees("Go further").tab("Heat map")
        take("clusters", 66)
        tab.go("Home").click("Old Faithful").compared().go("Comparison").sees("Every model")
        take("comparison")
        tab.go("Home").click("An experiment").answer()
        tab.go("Shares").sees("Each dot is one")
        take("shares", scrolled=70)
        tab.go("Home").upload(simulated_events(folder, 50_000)).sees("50,000 of 50,000 events")
        tab.drag([(0.05, 0.05), (0.7, 0.95)]).click("Keep what is inside").sees("Gate 1 keeps")
        take("gating")


if __name__ == "__main__":
    main()
