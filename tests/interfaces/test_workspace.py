"""Loading other data loses no work."""

from benchmarks.tables import path_of, table
from nlpmix_core.dashboard.workspace import Analysis, Workspace
from nlpmix_core.files.exports import to_excel
from nlpmix_core.files.table import ReadOptions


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
