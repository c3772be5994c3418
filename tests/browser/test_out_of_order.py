"""The dashboard used in ways that nobody planned."""

import shutil
from pathlib import Path

import pytest

from benchmarks.tables import ROOT, path_of, table

pytestmark = pytest.mark.slow
PAGES = ("Data", "Prior", "Results", "Clusters", "Shares", "Checks", "Comparison", "Simulate")


def test_cold_links_on_a_phone(new_tab, driver):
    tab = new_tab(size=driver.PHONE, theme="dark")
    for name in PAGES:
        tab.visit(name).sees({"Prior": "Non-local prior", "Simulate": "The truth"}.get(name, "No data are loaded"))
        assert tab.page.get_by_test_id("stMain").evaluate("node => node.scrollWidth <= node.clientWidth")
    tab.visit("Prior?overlap=7&p=x").sees("This link cannot be followed").sees("g = 5.684")


def test_reload_back_and_a_second_tab(new_tab):
    tab = new_tab()
    answer = tab.click("Galaxies").answer()
    new_tab("Results").sees("No data are loaded")
    tab.page.reload()
    assert tab.answer() == answer
    tab.go("Prior").fill("Dispersion (g)", 3).sees("(g = 3)").page.go_back()
    tab.sees("(g = 5.684)").page.go_back()
    assert tab.answer() == answer
    assert "Out of date" not in tab.text


def test_changes_during_a_fit_never_pass_for_current(new_tab, hold, tmp_path):
    first, second = (Path(shutil.copy(path_of(name), tmp_path / f"held-{name}.csv")) for name in ("crabs", "gvhd_cd3"))
    tab = new_tab().upload(first).sees("200 of 200").go("Results")
    tab.button("Find the clusters").dblclick()
    tab.sees("Cancel").click("Cancel").sees("was cancelled")
    tab.click("Find the clusters").go("Data").sees("Finding the clusters").upload(second).sees("1,087 events")
    tab.go("Results").sees("Press Find the clusters").click("Find the clusters")
    tab.setting("Most components to try (K)", 5)
    hold.unlink()
    assert "cluster" in tab.answer()
    tab.sees("Out of date: the settings have changed").go("Home").upload(path_of("iris"))
    for name in ("Results", "Clusters", "Checks", "Comparison"):
        tab.go(name).sees("this result is for “held-gvhd_cd3.csv”")


def test_an_analysis_saved_without_clusters_offers_to_find_them(new_tab):
    tab = new_tab().upload(ROOT / "tests" / "fixtures" / "format-1.nlpmix")
    assert "component" in tab.answer()
    tab.go("Clusters").sees("What sets the components apart").sees("Go further")
    tab.go("Comparison").sees("Every model").go("Results").click("Find the clusters").sees("number of clusters?")
    assert "cluster" in tab.answer()


def test_bad_input_leaves_the_data_and_the_result(new_tab, tmp_path):
    files = {"": "is empty", "a,b\nx,y\nz,w\n": "no numeric column", "a\n3\n3\n3\n3\n3\n": "same value"}
    files["a,b\n1.5,2\n3.5,1\n"] = "Too few rows"
    tab = new_tab()
    answer = tab.click("Old Faithful").answer()
    tab.go("Home")
    for content, message in files.items():
        (tmp_path / "bad.csv").write_text(content)
        tab.upload(tmp_path / "bad.csv").sees(message)
        assert tab.page.get_by_test_id("stAlertContentError").count() == 1
    tab.go("Prior").unfold("Advanced").fill("Evenness of sizes (q)", 0.5).sees("q must be a number")
    assert tab.go("Results").answer() == answer
    assert "Out of date" not in tab.text


def test_names_appear_as_typed(new_tab, comparing, tmp_path):
    names = ["**b** ![i](http://127.0.0.1:9/i.png) :smile:", "<a href='x'>$x$</a> -> :red[y]", "=[l](u) _k_"]
    table("iris").iloc[:, [0, 2, 4]].set_axis(names, axis=1).to_csv(tmp_path / "_a_ *b*.csv", index=False)
    tab = new_tab().upload(tmp_path / "_a_ *b*.csv").sees("_a_ *b*.csv").sees(names[2])
    tab.unfold("Keep only some rows").sees(f"a range of “{names[0]}”").click("Find the clusters").compared()
    for page in ("Data", "Results", "Comparison", "Clusters"):
        tab.go(page)
        for name in names[:2]:
            tab.page.locator("svg text", has_text=name).first.wait_for()
        assert not tab.page.get_by_test_id("stMain").locator("img, svg a, .katex").count()
    tab.sees(f"{names[2]}: the clusters follow it closely").sees(names[1])


def test_names_in_an_experiment_appear_as_typed(new_tab, tmp_path):
    column, drug = "Condition $x$ <b>", "![i](http://127.0.0.1:9/i.png) **a**"
    cells = table("cells").replace({"TGFb": drug}).rename(columns={"Condition": column})
    cells.iloc[:, 1:].to_csv(tmp_path / "wells.csv", index=False)
    tab = new_tab().upload(tmp_path / "wells.csv").sees(f"compared by “{column}”").click("Find the clusters")
    tab.sees(f"to 53% with {drug}").go("Clusters").fill("Name of cluster 2", "_long_ <i>").go("Shares")
    tab.sees(f"_long_ <i> rises from 6% to 53% with {drug}")
    assert not tab.page.get_by_test_id("stMain").locator("img, svg a, .katex").count()
    assert b"_long_ &lt;i&gt;" in tab.download_figure("SVG", tmp_path).read_bytes()


def test_pasted_cells_and_the_comparisons_checks(new_tab, comparing):
    tab = new_tab()
    tab.unfold("Or paste cells").page.locator("textarea").fill("x\n0.1\n0.5\n4.2\n4.9\n0.8\n5.3")
    tab.click("Use these cells").sees("6 of 6 rows").go("Results").setting("Most components to try (K)", 2)
    tab.click("Find the clusters").sees("Too few rows").compared()
    tab.go("Comparison").unfold("Other estimators").click("Compare the estimators").sees("Chib")
    tab.click("Fit overfitted").sees("With repulsion")
