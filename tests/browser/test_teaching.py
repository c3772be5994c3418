"""A teacher, from the lesson to a simulation, and the students who follow the links."""

import pytest
from scipy import stats

pytestmark = pytest.mark.slow


def link_of(tab):
    return tab.page.url.partition(f"{tab.url}/")[2]


def answer(tab, option):
    tab.page.get_by_test_id("stRadio").get_by_text(option, exact=True).click()
    return tab.settle()


def test_a_teacher_gives_the_lesson(new_tab, tmp_path):
    local_g = 2 / stats.chi2.ppf(0.05, 3) * stats.chi2.ppf(0.95, 3) / stats.chi2.ppf(0.95, 1)
    tab = new_tab("Prior?overlap=0.05&kappa=9&lesson=1", theme="dark")
    tab.sees(f"chance {stats.chi2.cdf(2 / local_g, 1):.1%}").sees("so κ = 9. Two peaks")
    first_question = tab.page.get_by_text("How many peaks do the data show?").bounding_box()
    assert first_question["y"] < tab.page.viewport_size["height"]
    answer(tab, "19%").sees("Right. It gives 19%")
    assert "has one peak" not in tab.sees("The best fit misses").text
    answer(tab, "3 clusters").sees("Not quite: the answer is “1 cluster”").sees("has one peak")
    tab.fill("Columns (p)", 2).fill("Dispersion (g)", 1.5)
    overlap = f"{stats.chi2.cdf(2 / 1.5, 4):.1%}"
    tab.page.locator("svg text", has_text=f"κ < 4: {overlap}").wait_for()
    assert "Right. It gives 19%" in tab.text
    student = new_tab(link_of(tab)).sees(f"(g = 1.5): two components overlap with chance {overlap}").sees("Step 3")
    student.go("Results").sees("No data are loaded")
    assert f"κ &lt; 4: {overlap}" in tab.download_figure("SVG", tmp_path, 1).read_text(encoding="utf-8")
    answer(tab, "Nothing").sees("Enough rows overrule either prior")
    tab.click("The lesson for counts").sees("MOM-Beta").sees("with rates 0.1 apart")
    answer(tab, "Toward one half").sees("Right. Each starts from a Beta")
    tab.pick("Kind of component", "Student").sees(f"overlap with chance {overlap}")


def test_a_student_elicits_a_prior_and_sees_it_in_the_papers_comparison(new_tab, comparing, driver, tmp_path):
    tab = new_tab("Prior?lesson=1")
    assert "probability of two years" not in tab.sees("A fisheries biologist").text
    tab.slide("Two years are seldom closer than", 5).slide("Out of 100 lakes", -15).sees("P(κ < 9) = 10%")
    tab.page.get_by_text("That is my prior").click()
    tab.sees("Your prior says what she said").click("Run the paper's comparison on them").sees("What BIC and AIC say")
    plots = tab.sees("Every model").settle().page.get_by_test_id("stPlotlyChart").all()
    assert len(plots) == 7
    assert all(box["y"] + box["height"] <= driver.LAPTOP[1] for box in (plot.bounding_box() for plot in plots))
    assert b"Number of components" in tab.download_figure("SVG", tmp_path).read_bytes()


def test_the_comparisons_slider_fits_again(new_tab, comparing):
    tab = new_tab().click("Old Faithful").compared().go("Comparison").sees("Every model")
    before = tab.page.get_by_text("favours").first.inner_text()
    tab.page.get_by_role("slider").first.press("End")
    tab.page.get_by_text(before).wait_for(state="detached")
    assert tab.page.get_by_test_id("stPlotlyChart").count() >= 7  # the earlier ones, until the new are ready
    assert "Out of date" not in tab.sees("Every model").settle().text


def test_quick_moves_of_the_slider_all_count(new_tab):
    tab = new_tab("Prior")
    tab.page.get_by_role("slider").first.focus()
    for pause in (0, 50, 100, 150, 200, 250, 300, 0):
        tab.page.keyboard.press("ArrowRight")
        tab.page.wait_for_timeout(pause)
    tab.page.locator("svg text", has_text="κ < 4: 9.0%").wait_for()
    assert link_of(tab.settle()) == "Prior?overlap=0.09"


def test_a_teacher_simulates(new_tab, tmp_path):
    tab = new_tab("Simulate?sizes=200").sees("The truth: 2 clusters, made of 2 components")
    tab.pick("Design", "Case 2").sees("The truth: 1 cluster, made of 2 components. Components that overlap")
    tab.fill("Tables of each size", 500).click("Run the simulation").sees("Each point rests on")
    tab.click("Cancel").sees("Cancelled after").fill("Tables of each size", 2).sees("Out of date")
    tab.click("Run the simulation").sees("Clusters as CSV").sees("at least 2 tables")
    assert "did best" in tab.text or "equally well" in tab.text
    _, scores = tab.download("Clusters as CSV", tmp_path).read_text(encoding="utf-8").splitlines()
    assert scores.startswith("200,1")
    link = link_of(tab)
    assert link == "Simulate?design=case2&sizes=200&replicates=2"
    assert link_of(tab.go("Home").go("Simulate")) == link
    student = new_tab(link).sees("1 cluster, made of 2 components")
    student.pick("Design", "Case 3").sees("2 clusters, made of").page.go_back()
    student.sees("1 cluster, made of 2 components").pick("Design", "Case 3").click("Analyse one table of 200 rows")
    assert "2 distinct clusters" in student.answer()


def test_a_design_of_ones_own_travels_in_a_link(new_tab, driver):
    tab = new_tab("Simulate?design=own&centres=1,0,,1;1,1,,1;1,9,,1&overlap=0.2", size=driver.PHONE)
    tab.sees("2 clusters, made of 3 components").sees("Using the link's prior: overlap 0.2")
    assert tab.page.get_by_test_id("stMain").evaluate("node => node.scrollWidth <= node.clientWidth")
    tab.visit("Simulate?design=case9").sees("This link cannot be followed").sees("The truth")
