"""A biologist and a cytometrist, start to finish."""

import re

import flowio
import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from benchmarks.tables import ROOT, path_of, table
from tests.fcs_files import stained

pytestmark = pytest.mark.slow
CASES = ROOT / "tests" / "cases" / "tables"


def test_upload_move_the_slider_run_and_download(new_tab, tmp_path):
    tab = new_tab().upload(path_of("faithful")).sees("272 of 272 rows").go("Prior").sees("g = 2.814")
    tab.page.get_by_role("slider").first.press("ArrowLeft")
    assert "2 distinct clusters" in tab.sees("chance 4.5%").click("Find the clusters").answer()
    tab.sees("The prior is not the default: overlap 0.045")
    labels = pd.read_csv(tab.download("Labelled rows (CSV)", tmp_path))
    assert list(labels) == ["eruptions", "waiting", "cluster", "population", "cluster_probability"]
    assert ((labels["eruptions"] > 3) == (labels["cluster"] == 1)).mean() > 0.98
    finding = "The answer stays 2 clusters as"
    tab.go("Checks").sees("a clear valley").click("Try other priors").sees(finding).sees("Download th")
    assert finding in tab.go("Results").sees(finding).download("Report (HTML)", tmp_path).read_text()


def test_mice_from_upload_to_what_the_clusters_mean(new_tab, driver, tmp_path):
    tab = new_tab().upload(CASES / "mice.xlsx")
    assert re.match("3 distinct clusters .* of 20 rows each", tab.click("Find the clusters").answer())
    paragraph = tab.page.get_by_test_id("stCode").first.inner_text()
    assert len(paragraph.split()) <= 120
    assert len(tab.page.get_by_test_id("stMain").inner_text().replace(paragraph, "").split()) < 250
    plots = tab.page.get_by_test_id("stPlotlyChart")
    for part in (plots.nth(0), plots.nth(1), tab.button("See what sets the clusters apart")):
        box = part.bounding_box()
        assert box["y"] + box["height"] <= driver.LAPTOP[1]
    tab.click("See what sets the clusters apart").sees("Go further")
    assert re.search(r"\((19|20|21) rows, \d+%\)\. Higher [^.;]*Glucose", tab.text)
    assert "Treatment: the clusters follow it closely" in tab.text
    assert all(f"{name}: no sign of a relation" in tab.text for name in ("Sex", "Site"))
    mark = plots.first.locator(".scatterlayer .point").first
    mark.scroll_into_view_if_needed()
    mark.hover(force=True)
    tab.sees("Mouse ID 10").pick("Colour by", "Treatment").sees("The rows, coloured by Treatment")
    assert b"High fat" in tab.download_figure("SVG", tmp_path).read_bytes()
    assert tab.pick("View", "Pairs").download_figure("PDF", tmp_path).read_bytes().startswith(b"%PDF")
    tab.fill("Name of cluster 1", "Lean").tab("Heat map").open_figure().fill("Title", "Figure 1")
    assert "Clusters 1 to 3 hold 20 observations each." in tab.page.get_by_role("dialog").inner_text()
    numbers = pd.read_csv(tab.download("Its numbers", tmp_path))
    assert {"Treatment", "Sex", "Glucose (mmol/L)"} <= {name.partition(",")[0] for name in numbers["y"]}
    drawn = tab.download_figure("SVG", tmp_path).read_text(encoding="utf-8")
    assert all(text in drawn for text in ("Figure 1", "Lean", "High fat"))


def test_an_open_answer_says_so_and_the_tree_needs_no_new_fit(new_tab, comparing, tmp_path):
    tab = new_tab()
    assert re.fullmatch(r"Perhaps 4 clusters \(\d+%\); \d is possible\.", tab.click("Crabs").answer())
    tab.slide("Number of clusters", -1).sees("3 clusters, as asked").sees("We chose 3 clusters")
    assert set(pd.read_csv(tab.download("Labelled rows (CSV)", tmp_path))["cluster"]) == {1, 2, 3}
    tab.slide("Number of clusters", 1).sees("Perhaps 4 clusters")
    tab.compared().sees("favours 4").go("Clusters").unfold("Label the rows by a model")
    tab.pick("Label the rows by", "chosen by Non-local prior").sees("What sets the components apart")
    tab.sees("class: the components follow it closely").click("Show the clusters again").sees("sets the clusters")


def test_genes_from_upload_to_the_genes_that_differ(new_tab, driver, tmp_path):
    tab = new_tab(size=driver.PHONE, theme="dark").upload(CASES / "genes.xlsx")
    assert re.match("2 distinct clusters .*, of 20 and 20 rows", tab.click("Find the clusters").answer())
    tab.sees("principal component").click("See what sets the clusters apart").sees("Go further")
    assert re.search(r"Higher Gene1\d\d, ", tab.text)
    tab.sees("Condition: the clusters follow it closely")
    tab.pick("View", "Pairs")
    assert tab.page.get_by_test_id("stPlotlyChart").first.bounding_box()["width"] > driver.PHONE[0]
    assert tab.page.get_by_test_id("stMain").evaluate("node => node.scrollWidth <= node.clientWidth")
    ranked = pd.read_csv(tab.tab("Tables").download("Columns ranked", tmp_path))
    assert len(ranked) == 200
    tab.sees("of the variation in the 200 columns")
    assert ranked["Column"].head(30).between("Gene101", "Gene140").all()


def test_settings_show_the_values_in_use_when_first_opened(new_tab):
    tab = new_tab()
    tab.click("Old Faithful").answer()
    tab.click("Settings")
    assert tab.page.get_by_label("Most rows to fit", exact=True).input_value() == "10000"
    assert tab.page.get_by_role("checkbox", name="Learn a scale").is_checked()


def test_comparing_with_t_says_which_won(new_tab, comparing):
    tab = new_tab()
    tab.click("Heavy tails").compared().go("Comparison")
    tab.click("Compare with t").sees("t components fit better than Normal ones")


def test_a_biologist_with_a_messy_workbook(new_tab, comparing, tmp_path):
    flowers = table("iris")
    with xlsxwriter.Workbook(tmp_path / "flowers.xlsx") as book:
        book.add_worksheet("Read me").write("A1", "Measured in June")
        sheet = book.add_worksheet("Plants")
        sheet.write("B1", "Field season 2")
        sheet.write_row("B3", ["Plant ID", *flowers.columns])
        sheet.write_row("C4", ["cm"] * 4)
        for row, values in enumerate(flowers.itertuples(index=False)):
            sheet.write_row(4 + row, 1, [1000 + row, str(values[0]), *values[1:]])
        sheet.write("D9", "n/a")
        sheet.write("E20", "<LOD")
    tab = new_tab().upload(tmp_path / "flowers.xlsx").sees("150 rows")
    answer = tab.click("Find the clusters").answer()
    assert re.match("(Probably )?[23] ", answer)
    assert "Fúquene, Steel and Rossell (2019)" in tab.text
    tab.compared().go("Clusters").go("Results").click("More columns").page.get_by_text("Add the paper's").click()
    rows = pd.read_excel(tab.settle().close_menu().download("Labelled rows (Excel)", tmp_path), engine="calamine")
    assert rows["Plant ID"].tolist() == list(range(1000, 1150))
    assert rows[["cluster", "group"]].notna().all(axis=None)
    assert answer.partition(".")[0] in tab.download("Report (HTML)", tmp_path).read_text()
    tab.go("Clusters").sees("Species: the clusters follow it closely").unfold("The components' parameters")
    tab.click("Compute 95% intervals").sees("Posterior medians and central 95% intervals")


def test_a_cytometrist_gates_names_exports_saves_and_reopens(new_tab, tmp_path):
    (tmp_path / "blood.fcs").write_bytes(stained())
    tab = new_tab().upload(tmp_path / "blood.fcs").sees("compensated with the file’s matrix; logicle")
    tab.unfold("Compensation and transforms").pick("Compensation", "None").sees("not compensated")
    tab.pick("Compensation", "The file's own matrix").click("Apply the scale").sees("asinh (cofactor 150) for")
    tab.drag([(0.3, 0.02), (0.98, 0.8)]).click("Keep what is inside").sees("Gate 1 keeps 3,000 events")
    tab.page.get_by_text("Lasso", exact=True).click()
    tab.settle().drag([(0.01, 0.01), (0.99, 0.01), (0.99, 0.99), (0.01, 0.99)]).click("Keep what is inside")
    tab.sees("Gate 2 keeps 3,000 events").fill("From", 100_000).click("Keep this range").sees("FSC-A ≥ 100000")
    assert b"83.3%" in tab.sees("Download these figures").download_figure("SVG", tmp_path, 1).read_bytes()
    assert "3 distinct clusters" in tab.click("Find the clusters").answer()
    tab.go("Clusters").sees("on two markers that set it apart").sees("Suggested name: CD")
    tab.click("Use the suggested names")
    assert re.search("CD.*[+−]", tab.page.get_by_label("Name of cluster 2").input_value())
    tab.fill("Name of cluster 1", "Odd").fill("Name of cluster 3", "Odd").go("Results")
    exported = flowio.FlowData(str(tab.download("Labelled events (FCS)", tmp_path))).as_array(preprocess=False)
    assert set(exported[:, -1]) == {0, 1, 2}
    assert ((exported[:, -1] > 0) == (exported[:, 0] >= 100_000)).mean() > 0.995
    populations = tab.download("Sizes and medians (CSV)", tmp_path).read_bytes()
    later = new_tab().upload(tab.download("Save the analysis", tmp_path))
    assert "3 distinct clusters" in later.answer()
    assert "Out of date" not in later.text
    assert later.download("Sizes and medians (CSV)", tmp_path).read_bytes() == populations
    later.go("Clusters").unfold("Label another file").upload(tmp_path / "blood.fcs", "Another file").sees(
        "events inside the gates"
    )
    later.unfold("Look for clusters within").click("Analyse it by itself")
    assert "2 distinct clusters" in later.answer()
    later.click("Earlier work").click("Go back to").close_menu().go("Data").sees("Gate 3 keeps")


def test_a_cytometrist_with_a_real_file(new_tab, shared, tmp_path):
    tab = new_tab().upload(shared / "fcs" / "facsaria_with_spillover.fcs").sees("compensated with the file’s matrix")
    tab.drag([(0.08, 0.5), (0.6, 0.95)]).click("Keep what is inside").sees("Gate 1 keeps")
    assert "clusters" in tab.click("Find the clusters").answer()
    tab.go("Clusters").fill("Name of cluster 2", "Bright").go("Results")
    exported = flowio.FlowData(str(tab.download("Labelled events (FCS)", tmp_path)))
    assert (exported.event_count, exported.text["nlpmix_population_2"]) == (65_016, "Bright")
    assert len(np.unique(exported.as_array(preprocess=False)[:, -1])) > 3


def test_counts(new_tab):
    tab = new_tab().upload(path_of("product_binomial_four")).sees("looks like counts")
    assert "4 distinct clusters" in tab.click("Find the clusters").answer()
    tab.go("Clusters").tab("Tables").sees("What marks each cluster").unfold("The counts and tests").sees(
        "of rows agree"
    )
    tab.go("Comparison").sees("MOM-Beta's default g")
    tab.go("Prior").sees("for p = 8 and g = 2.5").sees("log Cₖ").fill("Dispersion (g)", 9).sees("prior (g = 9)")
    tab.go("Data").fill("Or one number of trials for every row", 5).sees("is more successes than there are trials")
