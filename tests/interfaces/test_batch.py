import json
import os
import shutil
import signal
import threading
import time

import pandas as pd
import pytest

from benchmarks.tables import ROOT, path_of
from nlpmix_core.analysis.run import analyse
from nlpmix_core.files.reading import read_table
from nlpmix_core.outputs import batch, saved
from nlpmix_core.outputs.command import repeat_command
from nlpmix_core.preparation.gates import RangeGate
from nlpmix_core.preparation.recipe import Recipe
from nlpmix_core.results.settings import Settings
from nlpmix_core.runtime.context import Context
from tests.fcs_files import stained

FIT = ("--columns", "FITC-A,PE-A", "--gate", "FSC-A=60000:", "--max-k", 4, "--effort", "quick")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    for seed in range(4):
        (tmp_path / "in" / f"tube{seed}.fcs").write_bytes(stained(300, seed))
    (tmp_path / "in" / "cut.fcs").write_bytes(stained(300)[:5000])
    return tmp_path / "in"


@pytest.mark.slow
def test_a_bad_file_is_reported_and_a_second_run_resumes(cli, folder, monkeypatch):
    out = folder / "nlpmix-results"
    cli("batch", folder, *FIT, code=1)
    summary = pd.read_csv(out / "summary.csv")
    assert summary["status"].tolist() == ["failed", *["ok"] * 4]
    assert "cut off" in summary["error"][0]
    assert summary[["rows_assigned", "k", "clusters"]][1:].to_numpy().tolist() == [[300, 3, 3]] * 4
    clusters = json.loads((out / "tube0.fcs" / "result.json").read_text())["clusters"]
    assert summary["clusters_probability"][1] == pytest.approx(clusters["probability"])
    assert summary["clusters_doubtful"][1] == clusters["doubtful"]
    processed, process = [], batch.process
    monkeypatch.setattr(batch, "process", lambda task, context: processed.append(task.name) or process(task, context))
    (out / "tube1.fcs" / "done.json").unlink()
    (folder / "tube2.fcs").write_bytes(stained(300, 9))
    cli("batch", folder, *FIT, code=1)
    assert sorted(processed) == ["cut.fcs", "tube1.fcs", "tube2.fcs"]
    assert pd.read_csv(out / "summary.csv").drop(3).equals(summary.drop(3))


@pytest.mark.parametrize(
    ("change", "column", "value"),
    [(("--rows", 40), "n", 40), (("--gate", "waiting=:60"), "n", 83), (("--header-row", 2), "rows", 271)],
)
def test_another_plan_is_not_taken_as_done(cli, tmp_path, change, column, value):
    shutil.copy(path_of("faithful"), tmp_path)
    for words in ((), change):
        cli("batch", tmp_path, "--max-k", 1, "--effort", "quick", *words)
    assert pd.read_csv(tmp_path / "nlpmix-results" / "summary.csv")[column].tolist() == [value]


@pytest.mark.parametrize(
    ("saved_as_given", "words", "given"), [(False, (), False), (True, (), True), (False, ("--max-k", 6), True)]
)
def test_like_and_the_repeat_command_keep_whether_k_was_given(cli, tmp_path, saved_as_given, words, given):
    shutil.copy(path_of("galaxies"), tmp_path)
    settings = Settings(effort="quick", covariance="equal", max_k_given=saved_as_given)
    (tmp_path / "like.nlpmix").write_bytes(saved.save(read_table(path_of("galaxies")), saved.Saved(settings, Recipe())))
    cli("batch", tmp_path, "--like", tmp_path / "like.nlpmix", *words)
    content = (tmp_path / "nlpmix-results" / "galaxies.csv" / "analysis.nlpmix").read_bytes()
    table, result, _ = saved.reopen_fitted(content)
    assert result.settings.capped == given == ("--max-k 6" in repeat_command(table, result))


@pytest.mark.parametrize(("flag", "column", "value"), [("--model", "% CD4", 50), ("--like", "rows_assigned", 300)])
@pytest.mark.slow
def test_a_saved_analysis_applies_to_every_file(cli, folder, flag, column, value):
    (folder / "cut.fcs").unlink()
    cli("batch", folder, flag, ROOT / "tests" / "fixtures" / "format-1.nlpmix")
    assert pd.read_csv(folder / "nlpmix-results" / "summary.csv")[column].tolist() == pytest.approx([value] * 4, abs=8)


def test_another_panel_and_new_stragglers_are_reported(cli, tmp_path):
    (tmp_path / "in").mkdir()
    cells = read_table(stained(300), "a.fcs")
    plain = Recipe(gates=(RangeGate("FSC-A", 60_000),))
    result = analyse(cells, Settings(("FSC-A", "FITC-A"), max_k=1), plain, Context())
    assert not result.clusters.stragglers
    (model := tmp_path / "model.nlpmix").write_bytes(saved.save(cells, saved.Saved(result.settings, plain, result)))
    (tmp_path / "in" / "a.fcs").write_bytes(stained(300))
    (tmp_path / "in" / "b.fcs").write_bytes(stained(300).replace(b"CD4", b"IgM", 1))
    far = pd.concat([cells.frame, cells.frame.assign(**{"FITC-A": 1e7, "FSC-A": 1e5}).head(3)])
    far.to_csv(tmp_path / "in" / "c.csv", index=False)
    cli("batch", tmp_path / "in", "--model", model)
    summary = pd.read_csv(tmp_path / "in" / "nlpmix-results" / "summary.csv")
    assert summary["warnings"].fillna("").str.contains("IgM, not CD4").tolist() == [False, True, False]
    assert summary["% Stragglers"].tolist() == pytest.approx([0, 0, 300 / 303])
    assert "IgM, not CD4" in cli("assign", tmp_path / "in" / "b.fcs", "--model", model, "--json")["warnings"][0]
    stragglers = cli("assign", tmp_path / "in" / "c.csv", "--model", model, "--json")["populations"][-1]
    assert (stragglers["name"], stragglers["rows"], stragglers["percent_in_model"]) == ("Stragglers", 3, 0)


@pytest.mark.slow
def test_dask_gives_the_same_results_though_a_worker_is_killed(cli, folder, tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    study = ("simulate", "case3", "--sizes", "40,80", "--replicates", 3, "--json")
    cli("batch", folder, *FIT, "--out", tmp_path / "threads", code=1)
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster:
        pids, killed = {nanny.worker_address: nanny.pid for nanny in cluster.workers.values()}, []

        def kill_a_busy_worker():
            deadline = time.monotonic() + 60
            while not killed and time.monotonic() < deadline:
                for address, worker in list(cluster.scheduler.workers.items()):
                    if worker.processing and not killed:
                        os.kill(pids[address], getattr(signal, "SIGKILL", signal.SIGTERM))
                        killed.append(address)
                time.sleep(0.01)

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        cli("batch", folder, *FIT, "--out", tmp_path / "dask", "--scheduler", cluster.scheduler_address, code=1)
        killer.join()
        assert killed
        assert cli(*study, "--scheduler", cluster.scheduler_address) == cli(*study)
    for name in ("summary.csv", "tube3.fcs/labels.csv", "tube0.fcs/result.json"):
        assert (tmp_path / "dask" / name).read_bytes() == (tmp_path / "threads" / name).read_bytes()
