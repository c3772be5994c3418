"""Loading other data loses no work."""

import time

from benchmarks.tables import ROOT, path_of, table
from nlpmix_core.analysis.assignment import Grouping
from nlpmix_core.dashboard.workspace import COMPARISON, FIT, Analysis, Workspace
from nlpmix_core.files.exports import to_excel
from nlpmix_core.files.table import ReadOptions
from nlpmix_core.preparation.gates import RangeGate


def test_returning_to_a_sheet_brings_back_its_settings():
    workspace, book = Workspace(), to_excel({"Jan": table("iris"), "Feb": table("faithful")})
    workspace.open(book, "book.xlsx", ReadOptions("Jan"))
    workspace.change_settings(max_k=3)
    workspace.read_again(book, "book.xlsx", ReadOptions("Feb"))
    assert (workspace.draft.table.title, workspace.draft.settings.max_k) == ("“book.xlsx”, sheet “Feb”", 6)
    workspace.read_again(book, "book.xlsx", ReadOptions("Jan"))
    assert (workspace.draft.table.sheet, workspace.draft.settings.max_k) == ("Jan", 3)


def test_a_result_outlasts_many_other_files(fitted):
    workspace = Workspace()
    workspace.open(path_of("iris").read_bytes(), "iris.csv")
    workspace.analysis = analysis = Analysis(workspace.draft, fitted("iris"))
    for number in range(8):
        workspace.open(path_of("galaxies").read_bytes(), f"{number}.csv")
    workspace.go_back(len(workspace.earlier) - 1)
    assert (workspace.draft.table.name, workspace.analysis, workspace.stale) == ("iris.csv", analysis, False)


def analysed(fitted):
    workspace = Workspace()
    workspace.open(path_of("iris").read_bytes(), "iris.csv")
    workspace.analysis = Analysis(workspace.draft, fitted("iris"))
    return workspace


def test_the_answer_and_the_best_model_keep_their_own_names_through_saving(fitted):
    workspace, best = analysed(fitted), fitted("iris").best.model
    names = {(None, "mom"): ("setosa",), (best, "mom"): ("first", "second", "third")}
    workspace.revise(names=names)
    reopened = Workspace()
    reopened.open(workspace.saver()(), "iris.nlpmix")
    assert reopened.analysis.names == names
    assert reopened.analysis.grouping == Grouping(None, "mom", ("setosa",))
    assert reopened.assignment().names[0] == "setosa"
    reopened.revise(shown=Grouping(best))
    assert reopened.assignment().names == ("first", "second", "third")


def test_names_from_the_first_format_still_show():
    workspace = Workspace()
    workspace.open((ROOT / "tests" / "fixtures" / "format-1.nlpmix").read_bytes(), "old.nlpmix")
    assert workspace.assignment().names == ("Neither", "CD8", "CD4")
    for shown in (Grouping(), Grouping(workspace.analysis.result.best.model)):
        workspace.revise(shown=shown)
        assert workspace.assignment().names == ("Neither", "CD8", "CD4")


def test_a_finished_fit_becomes_the_analysis_with_its_rows_labelled():
    workspace = Workspace()
    workspace.open(path_of("faithful").read_bytes(), "faithful.csv")
    workspace.change_settings(max_k=3)
    workspace.start_fit()
    while workspace.jobs[FIT].active:
        time.sleep(0.01)
    workspace.collect()
    assert not workspace.analysis.result.fits
    workspace.show_count(3)
    while workspace.jobs[COMPARISON].active:
        time.sleep(0.01)
    workspace.collect()
    assert (workspace.analysis.result.clusters.count, workspace.analysis.result.k, workspace.stale) == (3, 2, False)
    workspace.show_count(2)
    assert workspace.assignment().names == ("Cluster 1", "Cluster 2")
    workspace.revise(shown=Grouping(workspace.analysis.result.best.model))
    assert workspace.assignment().names == ("Component 1", "Component 2")


def test_k_counts_as_given_until_it_is_emptied():
    workspace = Workspace()
    workspace.open(path_of("iris").read_bytes(), "iris.csv")
    usual = workspace.draft.settings
    workspace.setter("max_k")(6)
    assert (usual.capped, workspace.draft.settings.capped) == (False, True)
    workspace.change_settings(max_k=3)
    workspace.setter("max_k")(None)
    assert workspace.draft.settings == usual


def test_a_result_is_out_of_date_while_its_settings_or_gates_differ(fitted):
    workspace = analysed(fitted)
    draft = workspace.draft
    for change in (
        lambda: workspace.change_settings(seed=1),
        lambda: workspace.change_recipe(gates=(RangeGate("Sepal.Width", 3),)),
    ):
        assert not workspace.stale
        change()
        assert workspace.stale
        workspace.change(settings=draft.settings, recipe=draft.recipe)
