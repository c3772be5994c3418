"""What the server keeps of open and closed tabs."""

import time

import pytest

from benchmarks.tables import path_of
from nlpmix_core.dashboard import drafts, tabs, workspace
from nlpmix_core.dashboard.workspace import FIT, Workspace


class Server:
    def __init__(self):
        self.now, self.closed = 0.0, set()
        self.tabs = tabs.Tabs(lambda: self.now)

    def draw(self, space):
        self.tabs.keep(space, lambda: space.owner not in self.closed)
        return space

    def open(self, owner, data="galaxies"):
        space = Workspace(owner)
        space.open(path_of(data).read_bytes(), f"{data}.csv")
        return self.draw(space)

    def wait(self, seconds):
        self.now += seconds
        self.tabs.tidy()


@pytest.fixture
def server(monkeypatch):
    def endless(table, settings, recipe, context, files):
        while True:
            context.stop.check()
            time.sleep(0.005)

    monkeypatch.setattr(workspace, "find_and_assign", endless)
    server = Server()
    yield server
    server.closed |= {"ann", "again"}
    server.wait(60)


@pytest.mark.parametrize("closed", [True, False])
def test_one_large_table_evicts_nobody_else(server, monkeypatch, closed):
    small = [server.open(f"pupil {number}") for number in range(20)]
    large = server.open("large", "gvhd_pos")
    monkeypatch.setattr(tabs, "KEPT_BYTES", large.size())
    server.closed = {space.owner for space in small} | ({"large"} if closed else set())
    server.wait(60)
    assert all(server.tabs.take_up(space.owner, "new") for space in small)
    assert (server.tabs.take_up("large", "new") is None) == closed


def test_only_a_closed_tab_expires(server):
    server.open("open"), server.open("closed")
    server.closed = {"closed"}
    server.wait(tabs.KEPT_SECONDS + 1)
    assert server.tabs.take_up("open", "new").draft.table.name == "galaxies.csv"
    assert server.tabs.take_up("closed", "new") is None


def fitting(server):
    space = server.open("ann")
    space.start_fit()
    return space, space.jobs[FIT]


def test_a_closed_tabs_fit_gives_up_its_place_and_goes_on_if_the_tab_returns(server):
    _, job = fitting(server)
    server.wait(60)
    assert not job.stop.requested
    server.closed = {"ann"}
    server.wait(60)
    assert job.stop.requested
    again = server.draw(server.tabs.take_up("ann", "again"))
    assert again.jobs[FIT].active
    assert not again.jobs[FIT].stop.requested


def test_a_reload_keeps_the_fit_and_can_cancel_it(server):
    _, job = fitting(server)
    server.closed = {"ann"}
    server.wait(2)
    again = server.draw(server.tabs.take_up("ann", "again"))
    server.wait(60)
    assert (again.jobs[FIT], job.stop.requested) == (job, False)
    again.stop(FIT)
    assert job.stop.requested


def test_closing_a_duplicate_leaves_the_first_tabs_fit(server):
    _, job = fitting(server)
    server.draw(server.tabs.take_up("ann", "again"))
    server.closed = {"again"}
    server.wait(60)
    assert not job.stop.requested


def test_of_large_tables_with_no_work_in_them_only_the_last_is_kept(monkeypatch):
    monkeypatch.setattr(drafts, "LARGE_DRAFT_BYTES", 100_000)
    space = Workspace()
    for name in ("iris", "gvhd_pos", "gvhd_control", "galaxies"):
        space.open(path_of(name).read_bytes(), name)
    assert [draft.table.name for draft, _ in space.earlier] == ["gvhd_control", "iris"]
