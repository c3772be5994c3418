"""The Data page: its table of columns, and a button for each remedy."""

from pathlib import Path

import pytest

from benchmarks.tables import path_of
from nlpmix_core.dashboard.sections.column_table import ROW_HEIGHT
from tests.fcs_files import stained

pytestmark = pytest.mark.slow
CASES = Path(__file__).parents[1] / "cases" / "tables"
HEADER_HEIGHT = 36


def click_cell(tab, row, across, times=1):
    """The table is a canvas. `across` is a share of its width."""
    grid = tab.page.get_by_test_id("stDataFrame").first
    # While the browser is busy with the page's first plot, the canvas can miss a click.
    tab.page.locator(".js-plotly-plot .main-svg").first.wait_for(state="attached")
    grid.scroll_into_view_if_needed()
    box = grid.bounding_box()
    x, y = box["x"] + across * box["width"], box["y"] + HEADER_HEIGHT + (row + 0.5) * ROW_HEIGHT
    tab.page.mouse.move(x, y, steps=3)
    for _ in range(times):
        tab.page.wait_for_timeout(300)
        tab.page.mouse.click(x, y, delay=80)
    tab.page.wait_for_timeout(500)
    return tab.settle()


def edit(tab, gesture, outcome):
    """A busy browser's canvas can drop a gesture, so one that changes nothing is made again, as a user would."""
    for _ in range(3):
        gesture()
        if any(outcome in tab.settle().text for _ in range(25)):
            break
    return tab.settle().sees(outcome)


def tick(tab, row, outcome):
    return edit(tab, lambda: click_cell(tab, row, 0.039), outcome)


def test_columns_are_ticked_and_scaled_and_rows_kept(new_tab):
    tab = new_tab("Data")
    tab.upload(CASES / "mice.xlsx").sees("with 12 columns")
    assert not any(word in tab.text for word in ("Compensation", "Gates", "Principal components"))
    tick(tab, 0, "with 13 columns")
    tick(tab, 0, "with 12 columns")
    tick(tab, 4, "with 11 columns")
    tick(tab, 1, "“Sex” holds text").sees("with 11 columns")
    tab.unfold("Keep only some rows").pick("“Sex”", "F").sees("Kept the 35 of 60 rows").sees("with 11 columns")
    tab.page.keyboard.press("Escape")
    tab.click("Undo keeping").sees("60 rows and 16 columns")


def test_a_scale_is_chosen_in_the_table(new_tab):
    tab = new_tab("Data")
    tab.upload(CASES / "code999_one_group.csv").sees("likely a code for a gap")
    tab.click("Treat them as gaps").sees("4 cell(s) with a code").click("Undo codes").sees("likely a code")

    def choose_log():
        click_cell(tab, 0, 0.56, times=2)
        tab.page.get_by_role("option", name="log").click(delay=80)

    edit(tab, choose_log, "4 value(s) of zero or less")


def test_each_shape_has_its_remedy(new_tab):
    tab = new_tab("Data")
    for file, remedy, outcome in (
        ("prism_ragged.csv", "Stack them", "Stacked “Control”"),
        ("repeated_measures.csv", "Average each", "20 rows and 3 columns"),
        ("freq_table.csv", "Count each row", "with 1 column."),
        ("samples_in_columns.csv", "Transpose the table", "Principal components to fit"),
    ):
        tab.upload(CASES / file).sees(remedy)
        assert 0 < tab.button(remedy).bounding_box()["y"] < 400, "The remedy is not on the first screen."
        tab.click(remedy).sees(outcome)
    tab.upload(CASES / "sections.tsv").sees("96 rows and 5 columns").pick("Table", "Cycles").sees("400 rows")


def test_a_viability_dye_that_has_gated_can_be_left_out(new_tab, tmp_path):
    (tmp_path / "blood.fcs").write_bytes(stained().replace(b"|CD8|", b"|L/D|"))
    tab = new_tab().upload(tmp_path / "blood.fcs").sees("with 4 channels").pick("Across", "L/D")
    tab.fill("To", 1000).click("Keep this range").click("out of the clustering").sees("with 3 channels")


def test_a_page_with_no_result_starts_the_analysis_in_one_click(new_tab):
    tab = new_tab().upload(path_of("galaxies")).sees("82 of 82").go("Clusters").sees("not been analysed")
    assert "cluster" in tab.click("Find the clusters").answer()
