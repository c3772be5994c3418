"""What only a real browser shows of the server: its memory, closed tabs, and clicks that race a redraw."""

import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.tables import path_of
from nlpmix_core.dashboard.session import TIDY_SECONDS

psutil = pytest.importorskip("psutil")
pytestmark = pytest.mark.slow


def test_replaced_uploads_are_let_go(new_tab, server, tmp_path):
    rows = np.random.default_rng(0).normal(size=(560_000, 10))  # 45 MB

    def upload(number):
        path = tmp_path / f"large{number}.parquet"
        pd.DataFrame(rows, columns=[f"{letter}_{number}" for letter in "abcdefghij"]).to_parquet(path, compression=None)
        tab.upload(path).sees(f"b_{number}").settle().go("Home")
        path.unlink()

    def megabytes():
        time.sleep(3 * TIDY_SECONDS)
        return psutil.Process(server.pid).memory_info().rss / 1e6

    # From the second on, the tab holds two tables. Each one more would take 90 MB.
    tab = new_tab()
    upload(0)
    upload(1)
    with_two = megabytes()
    for number in (2, 3, 4):
        upload(number)
    assert any(megabytes() < with_two + 80 for _ in range(5))


@pytest.mark.parametrize("last_key", [None, "Enter"])
def test_a_download_clicked_while_typing_holds_the_name(new_tab, comparing, tmp_path, last_key):
    tab = new_tab()
    tab.page.get_by_role("button", name="Old Faithful", exact=True).click()
    tab.answer()
    tab.compared()
    tab.go("Clusters").unfold("Label the rows by a model").pick("Label the rows by", "2 components, Normal, equal")
    tab.sees("Labelled rows (CSV)").settle()
    tab.page.get_by_label("Name of").and_(tab.page.locator("input")).first.press_sequentially("Long ones")
    if last_key:
        tab.page.keyboard.press(last_key)
    downloads = []
    tab.page.on("download", lambda download: downloads.append(download))
    labels = pd.read_csv(tab.download("Labelled rows (CSV)", tmp_path))
    assert "Long ones" in set(labels["population"])
    tab.settle()
    assert len(downloads) == 1


def test_a_fit_outlasts_a_reload_and_stops_while_its_tab_is_away(new_tab, server, hold, tmp_path):
    tab = new_tab().upload(Path(shutil.copy(path_of("faithful"), tmp_path / "held-away.csv"))).sees("272 of 272")
    tab.click("Find the clusters").sees("Cancel").page.reload()
    address = tab.sees("Cancel").page.url
    assert "Stopped held-away.csv" not in server.log.read_text()
    tab.page.goto("about:blank")
    for _ in range(600):
        if "Stopped held-away.csv" in server.log.read_text():
            break
        time.sleep(0.2)
    else:
        pytest.fail("The fit went on.")
    tab.page.goto(address)
    tab.sees("Cancel")
    hold.unlink()
    assert "2 distinct clusters" in tab.answer()
