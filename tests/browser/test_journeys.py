"""The three users, start to finish."""

import re

import flowio
import numpy as np
import pandas as pd
import xlsxwriter
from scipy import stats

from benchmarks.tables import path_of, table
from tests.fcs_files import stained


def test_upload_move_the_slider_run_and_download(new_tab, tmp_path):
    tab = new_tab().upload(path_of("faithful")).sees("272 of 272 rows").go("Prior").sees("g = 2.814")
    tab.page.get_by_role("slider").first.press("ArrowLeft")
    assert "2 groups" in tab.sees("chance 4.5%").click("Find the groups").answer()
    assert "prior probability 0.045" in tab.text
    labels = pd.read_csv(tab.download("Labelled rows (CSV)", tmp_path))
    assert ((labels["eruptions"] > 3) == (labels["group"] == 2)).mean() > 0.98
    tab.click("Would another prior change the answer?").sees("depends on the spread: 3 groups at 0.5 and 0.71")


def test_a_biologist_with_a_messy_workbook(new_tab, tmp_path):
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
    tab = new_tab().upload(tmp_path / "flowers.xlsx").sees("148 of 150 rows").sees("<LOD")
    answer = tab.click("Find the groups").answer()
    assert re.fullmatch(r"Your data most likely hold 3 groups \(probability \d\d%\)\.", answer)
    assert "Fúquene, Steel and Rossell (2019)" in tab.text
    assert b"<svg" in tab.download("Figure as SVG", tmp_path).read_bytes()
    rows = pd.read_excel(tab.download("Labelled rows (Excel)", tmp_path), engine="calamine")
    assert (rows["Plant ID"].tolist(), rows["group"].isna().sum()) == (list(range(1000, 1150)), 2)
    assert answer in tab.download("Report (HTML)", tmp_path).read_text()
    tab.go("Clusters").sees("Agreement with “Species”").unfold("Means, covariances").click("Compute 95% intervals")
    tab.sees("Posterior medians and central 95% intervals")


def test_a_teacher(new_tab):
    local_g = 2 / stats.chi2.ppf(0.05, 3) * stats.chi2.ppf(0.95, 3) / stats.chi2.ppf(0.95, 1)
    tab = new_tab("Prior?overlap=0.05&kappa=6&lesson=1", theme="dark")
    tab.sees(f"chance {stats.chi2.cdf(2 / local_g, 1):.1%}").sees("Two peaks")
    tab.page.get_by_text("32%", exact=True).click()
    tab.sees("Right. It gives 32%").fill("Columns (p)", 2).fill("Dispersion (g)", 1.5).sees("chance 14.4%")
    link = tab.page.url.partition(f"{tab.url}/")[2]
    student = new_tab(link).sees("(g = 1.5): two groups overlap with chance 14.4%").sees("Two peaks")
    student.go("Results").sees("No data are loaded")
    tab.go("Simulate").fill("Tables of each size", 500).click("Run the simulation").sees("Each point rests on")
    tab.click("Cancel").sees("Cancelled after").fill("Tables of each size", 2).sees("Out of date")
    tab.click("Run the simulation").sees("Numbers as CSV").sees("at least 2 tables")
    assert "2 groups" in tab.click("Analyse one table").answer()


def test_a_cytometrist_gates_names_exports_saves_and_reopens(new_tab, tmp_path):
    (tmp_path / "blood.fcs").write_bytes(stained())
    tab = new_tab().upload(tmp_path / "blood.fcs").sees("compensated with the file’s matrix; logicle")
    tab.unfold("Compensation and transforms").pick("Compensation", "None").sees("not compensated")
    tab.pick("Compensation", "The file's own matrix").click("Apply the scale").sees("asinh (cofactor 150) for")
    tab.drag([(0.3, 0.02), (0.98, 0.8)]).click("Keep what is inside").sees("Gate 1 keeps 3,000 rows")
    tab.page.get_by_text("Lasso", exact=True).click()
    tab.settle().drag([(0.01, 0.01), (0.99, 0.01), (0.99, 0.99), (0.01, 0.99)]).click("Keep what is inside")
    tab.sees("Gate 2 keeps 3,000 rows").fill("From", 100_000).click("Keep this range").sees("FSC-A ≥ 100000")
    assert "3 groups" in tab.click("Find the groups").answer()
    tab.go("Clusters").fill("Name of group 1", "Odd").fill("Name of group 3", "Odd")
    exported = flowio.FlowData(str(tab.download("Labelled events (FCS)", tmp_path))).as_array(preprocess=False)
    assert set(exported[:, -1]) == {0, 1, 2}
    assert ((exported[:, -1] > 0) == (exported[:, 0] >= 100_000)).mean() > 0.995
    populations = tab.download("Populations (CSV)", tmp_path).read_bytes()
    later = new_tab().upload(tab.download("Save the analysis", tmp_path))
    assert "3 groups" in later.answer()
    assert "Out of date" not in later.text
    assert later.go("Clusters").download("Populations (CSV)", tmp_path).read_bytes() == populations
    later.unfold("Assign a second file").upload(tmp_path / "blood.fcs", "Another file").sees("rows inside the gates")
    later.unfold("Look for groups within").click("Analyse it by itself")
    assert "2 groups" in later.answer()
    later.click("Go back to").go("Data").sees("Gate 3 keeps")


def test_a_cytometrist_with_a_real_file(new_tab, shared, tmp_path):
    tab = new_tab().upload(shared / "fcs" / "facsaria_with_spillover.fcs").sees("compensated with the file’s matrix")
    tab.drag([(0.08, 0.5), (0.6, 0.95)]).click("Keep what is inside").sees("Gate 1 keeps")
    assert "groups" in tab.click("Find the groups").answer()
    tab.go("Clusters").fill("Name of group 2", "Bright")
    exported = flowio.FlowData(str(tab.download("Labelled events (FCS)", tmp_path)))
    assert (exported.event_count, exported.text["nlpmix_population_2"]) == (65_016, "Bright")
    assert len(np.unique(exported.as_array(preprocess=False)[:, -1])) > 3


def test_counts(new_tab):
    tab = new_tab().upload(path_of("product_binomial_four")).sees("looks like counts")
    assert "4 groups" in tab.click("Find the groups").answer()
    tab.go("Clusters").sees("What marks each population").sees("of rows agree")
    tab.go("Prior").sees("for p = 8 and g = 2.5").sees("log Cₖ").fill("Dispersion (g)", 9).sees("prior (g = 9)")
    tab.go("Data").fill("Or one number of trials for every row", 5).sees("is more successes than there are trials")
