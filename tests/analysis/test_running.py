"""The cache, cancelling, failures and the queue."""

import os
import threading
import time

import pytest

from benchmarks.tables import path_of, table
from nlpmix_core.analysis.run import analyse
from nlpmix_core.comparison import modes, schedule
from nlpmix_core.dashboard.jobs import JobQueue
from nlpmix_core.errors import Cancelled
from nlpmix_core.files.reading import read_table
from nlpmix_core.files.table import table_from_frame
from nlpmix_core.outputs import saved
from nlpmix_core.outputs.tables import model_table
from nlpmix_core.preparation.recipe import Recipe
from nlpmix_core.priors.annealing import interruptible
from nlpmix_core.priors.constants import normal_constant
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.cache import FitCache
from nlpmix_core.runtime.context import Context, Progress


def run(context, **options):
    return analyse(read_table(path_of("galaxies")), Settings(**options), Recipe(), context)


@pytest.fixture
def searched(monkeypatch):
    """The k of every model that is searched."""
    ks, find = [], modes.find
    monkeypatch.setattr(modes, "find", lambda *given: ks.append(given[2].k) or find(*given))
    return ks


@pytest.mark.slow
def test_raising_k_fits_only_new_models_and_changes_nothing(tmp_path, searched, fitted):
    uncached, context = fitted("galaxies", max_k=4), Context(cache=FitCache(tmp_path))
    run(context, max_k=3)
    searched.clear()
    assert run(context, max_k=4).to_dict() == run(context, max_k=4).to_dict() == uncached.to_dict()
    assert searched == [4, 4]
    run(context, max_k=1, seed=1)
    assert searched == [4, 4, 1]


OTHER_SETTINGS = {
    "overlap": 0.2,
    "g": 9.0,
    "q": 2.0,
    "spread": 0.5,
    "penalty": "emom",
    "preset": "mombf",
    "standardize": False,
    "effort": "standard",
    "seed": 1,
    "family": "t",
    "rows": 50,
}


@pytest.mark.parametrize("change", [*({name: value} for name, value in OTHER_SETTINGS.items()), {"dof": 9}], ids=str)
@pytest.mark.slow
def test_the_cache_never_answers_for_other_settings(tmp_path, change):
    usual = {"max_k": 2, "effort": "quick", "family": "t" if "dof" in change else "normal"}
    cached = Context(cache=FitCache(tmp_path))
    first = run(cached, **usual).to_dict()["models"]
    changed = usual | change
    assert first != run(Context(), **changed).to_dict()["models"] == run(cached, **changed).to_dict()["models"]


def test_the_cache_never_answers_for_other_rows(tmp_path):
    settings, cached = Settings(max_k=2, effort="quick"), Context(cache=FitCache(tmp_path))
    rows = table("galaxies")
    analyse(table_from_frame(rows), settings, Recipe(), cached)
    rows.iloc[-1] *= 2
    changed = table_from_frame(rows)
    assert (
        analyse(changed, settings, Recipe(), cached).to_dict()
        == analyse(changed, settings, Recipe(), Context()).to_dict()
    )


def test_a_torn_cache_is_ignored(tmp_path):
    context = Context(cache=FitCache(tmp_path))
    first = run(context, max_k=2)
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:40])
    assert run(context, max_k=2).to_dict() == first.to_dict()


def test_the_cache_is_bounded(tmp_path):
    cache = FitCache(tmp_path, most_bytes=10_000)
    for number in range(100):
        cache.put(f"{number:03}", "x" * 500)
    assert 0 < sum(path.stat().st_size for path in tmp_path.iterdir()) <= 10_000


def test_the_cache_lets_go_of_what_was_used_longest_ago(tmp_path):
    cache = FitCache(tmp_path, most_bytes=2000)
    for time_written, key in enumerate("abc"):
        cache.put(key, "x" * 500)
        os.utime(cache._path(key), (time_written, time_written))
    cache.get("a", str)
    cache.put("d", "x" * 500)
    assert [key for key in "abcd" if cache.get(key, str)] == ["a", "c", "d"]


def test_one_failed_model_leaves_the_rest_marked_incomplete(monkeypatch):
    find = modes.find
    monkeypatch.setattr(modes, "find", lambda *given: 1 / 0 if given[2].k == 2 else find(*given))
    result = run(Context(), max_k=4)
    assert (result.k, result.complete) == (3, False)
    assert "Incomplete" in " ".join(result.warnings)
    assert result.to_dict()["models"][1]["prob_mom"] is None


def test_progress_names_models_and_gives_a_provisional_answer():
    reports = []
    run(Context(report=reports.append), max_k=4)
    assert {state for report in reports for _, state in report.models} >= {"waiting", "searching", "done"}
    assert reports[-1].partial.k == 3


def test_cancelling_stops_the_work(searched):
    context = Context(report=lambda progress: searched and context.stop.request())
    with pytest.raises(Cancelled):
        run(context)
    assert max(searched) < 6


def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_the_queue_shares_identical_work_and_serves_idle_users_first():
    queue, release, order = JobQueue(slots=1), threading.Event(), []
    first = queue.submit("ann", "held", lambda context: release.wait())
    until(lambda: first.state == "running")
    jobs = [
        queue.submit(owner, key, lambda _, key=key: order.append(key))
        for owner, key in (("ann", 1), ("bob", 2), ("cy", 2))
    ]
    assert jobs[1] is jobs[2]
    assert [queue.place(job) for job in (first, *jobs)] == [0, 2, 1, 1]
    queue.leave("bob", jobs[1])
    release.set()
    until(lambda: not any(job.active for job in jobs))
    assert sorted(order) == [1, 2]


def test_a_free_place_goes_to_someone_with_nothing_running():
    queue, order = JobQueue(slots=2), []
    releases = {"ann": threading.Event(), "cy": threading.Event()}
    held = [queue.submit(owner, owner, lambda _, owner=owner: releases[owner].wait()) for owner in releases]
    until(lambda: all(job.state == "running" for job in held))
    owners = ("ann", "ann", "bob", "di")
    jobs = [queue.submit(owner, key, lambda _, key=key: order.append(key)) for key, owner in enumerate(owners)]
    releases["cy"].set()
    until(lambda: not any(job.active for job in jobs))
    releases["ann"].set()
    assert order == [2, 3, 0, 1]


def test_a_long_job_takes_turns_and_stops_when_abandoned():
    def endless(context):
        while True:
            context.stop.check()
            context.tell(Progress("Working"))
            time.sleep(0.001)

    queue = JobQueue(slots=1, turn_seconds=0.01)
    long, short = queue.submit("ann", 1, endless, takes_turns=True), queue.submit("bob", 2, lambda context: 1 / 0)
    until(lambda: short.state == "failed")
    assert "ZeroDivisionError" in short.error
    queue.leave("ann", long)
    until(lambda: long.state == "cancelled")


@pytest.mark.slow
def test_a_large_rescaled_analysis_keeps_a_first_answer_that_can_be_saved(monkeypatch):
    monkeypatch.setattr(schedule, "DEAR_SWEEP", 0)
    crabs = read_table(path_of("crabs"))
    result = analyse(crabs, Settings(max_k=5, effort="quick"), Recipe(), Context())
    assert (result.k, result.prior.rescaled, result.complete) == (4, True, True)
    assert result.first.models.log_evidence_local.isna().all()
    assert result.models.log_evidence_local.notna().all()
    reopened = saved.reopen_fitted(saved.save(crabs, saved.Saved(result.settings, Recipe(), result)))[1]
    assert model_table(reopened.first).equals(model_table(result.first))


def test_a_slow_constant_can_be_cancelled():
    context = Context()
    context.stop.request()
    with pytest.raises(Cancelled), interruptible(context.stop.check):
        normal_constant(7, 3, "hellinger", True)
