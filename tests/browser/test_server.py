"""What only a real browser shows of the server: its memory, closed tabs, and clicks that race a redraw."""

import time

import numpy as np
import pandas as pd
import pytest

psutil = pytest.importorskip("psutil")
pytestmark = pytest.mark.slow


def test_replaced_uploads_are_let_go(new_tab, server, tmp_path):
    rows = pd.DataFrame(np.random.default_rng(0).normal(size=(10_000, 10)))
    body = rows.to_csv(index=False, header=False, float_format="%.5f") * 56  # 48 MB
    tab, megabytes = new_tab(), []
    for number in range(5):
        path = tmp_path / f"large{number}.csv"
        path.write_text(",".join(f"{letter}_{number}" for letter in "abcdefghij") + "\n" + body)
        tab.upload(path).sees(f"b_{number}").settle()
        tab.go("Home")
        path.unlink()
        time.sleep(5)
        megabytes.append(psutil.Process(server.pid).memory_info().rss / 1e6)
    # From the second on, the tab holds two tables. Each one more would take 90 MB.
    assert megabytes[-1] < megabytes[1] + 80, megabytes


@pytest.mark.parametrize("last_key", [None, "Enter"])
def test_a_download_clicked_while_typing_holds_the_name(new_tab, tmp_path, last_key):
    tab = new_tab()
    tab.page.get_by_role("button", name="Old Faithful", exact=True).click()
    tab.answer()
    tab.go("Clusters").sees("Labelled rows (CSV)").settle()
    tab.page.get_by_label("Name of").and_(tab.page.locator("input")).first.press_sequentially("Long ones")
    if last_key:
        tab.page.keyboard.press(last_key)
    downloads = []
    tab.page.on("download", lambda download: downloads.append(download))
    labels = pd.read_csv(tab.download("Labelled rows (CSV)", tmp_path))
    assert "Long ones" in set(labels["population"])
    tab.settle()
    assert len(downloads) == 1


def test_a_fit_outlasts_a_reload_and_stops_while_its_tab_is_away(new_tab, server, tmp_path):
    def busy():
        return psutil.Process(server.pid).cpu_percent(3) > 10

    rng = np.random.default_rng(0)
    pd.DataFrame(rng.standard_t(3, (10_000, 25))).add_prefix("v").round(4).to_csv(tmp_path / "slow.csv", index=False)
    tab = new_tab()
    tab.upload(tmp_path / "slow.csv").sees("with 25 columns")
    tab.go("Results").setting("Effort", "Thorough")  # so that even a fast machine is still at work
    tab.button("Find the").click()
    tab.sees("Cancel")
    tab.page.reload()
    tab.sees("Cancel")
    assert busy()
    address = tab.page.url
    tab.page.goto("about:blank")
    assert any(not busy() for _ in range(8))
    tab.page.goto(address)
    tab.sees("Cancel")  # so it was stopped, and had not finished
    tab.button("Cancel").click()
