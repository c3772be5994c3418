"""No command deletes or overwrites an input, a model, or a file that it did not write."""

import os
import tarfile
from pathlib import Path

import pandas as pd
import pytest

from benchmarks.tables import ROOT
from nlpmix_core import InputError
from nlpmix_core.outputs import folder as folders
from nlpmix_core.outputs.folder import Inputs, OutputFolder

QUICK = ("--max-k", 1, "--effort", "quick")
RESULTS = Path("in/nlpmix-results")


def contents(folder):
    files = (path for path in Path(folder).rglob("[!.]*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def write(folder, files, inputs=(), command="fit"):
    output = OutputFolder(folder, command, Inputs(inputs))
    output.write({name: lambda content=content: content for name, content in files.items()})
    return " ".join(output.warnings)


def test_a_rerun_replaces_and_clears_only_its_own_files(tmp_path):
    write(tmp_path, {"a.csv": b"1", "b.csv": b"1", "c.csv": b"1", "d.csv": b"1"})
    for name in ("b.csv", "d.csv", "a.checked.csv"):
        (tmp_path / name).write_bytes(b"mine")
    for content in (b"2", b"3"):
        assert "b.csv has been edited" in write(tmp_path, {"a.csv": content, "b.csv": content})
    assert contents(tmp_path) == {"a.csv": b"3", "b-2.csv": b"3"} | dict.fromkeys(
        ["b.csv", "d.csv", "a.checked.csv"], b"mine"
    )


def test_another_commands_output_is_kept(tmp_path):
    write(tmp_path, {"a.csv": b"fitted", "model": b"fitted"})
    write(tmp_path, {"a.csv": b"assigned"}, command="assign")
    assert contents(tmp_path) == {"a.csv": b"fitted", "model": b"fitted", "a-2.csv": b"assigned"}


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("rerun", [{"a.csv": b"new"}, {"b.csv": b"new"}], ids=["replacing", "clearing"])
def test_an_input_is_known_under_another_name(tmp_path, link, rerun):
    write(tmp_path / "out", {"a.csv": b"old"})
    link(tmp_path / "out" / "a.csv", tmp_path / "INPUT.csv")
    write(tmp_path / "out", rerun, [tmp_path / "INPUT.csv"])
    assert (tmp_path / "out" / "a.csv").read_bytes() == b"old"


def test_nothing_is_written_through_a_link(tmp_path):
    write(tmp_path / "out", {"a.csv": b"old"})
    (tmp_path / "out" / "a.csv").rename(tmp_path / "moved.csv")
    (tmp_path / "out" / "a.csv").symlink_to(tmp_path / "moved.csv")
    (tmp_path / "out" / "b.csv").symlink_to(tmp_path / "absent.csv")
    write(tmp_path / "out", {"a.csv": b"new", "b.csv": b"new"})
    assert contents(tmp_path) == {
        "moved.csv": b"old",
        "out/a.csv": b"old",
        "out/a-2.csv": b"new",
        "out/b-2.csv": b"new",
    }


def test_the_old_results_stay_until_all_the_new_are_made(tmp_path):
    def fail():
        raise InputError("Too large.")

    write(tmp_path, {"a.csv": b"old", "b.csv": b"old"})
    with pytest.raises(InputError):
        OutputFolder(tmp_path, "fit", Inputs([])).write({"a.csv": lambda: b"new", "b.csv": fail})
    assert contents(tmp_path) == {"a.csv": b"old", "b.csv": b"old"}
    assert len(list(tmp_path.iterdir())) == 3


def failing_for(name, error):
    def put_in_place(draft, target):
        if target.name == name:
            raise error
        os.replace(draft, target)

    return put_in_place


def test_an_interrupted_run_is_unfinished_and_its_files_are_still_its_own(tmp_path, monkeypatch):
    write(tmp_path, {"a.csv": b"1", "b.csv": b"1"})
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(folders, "put_in_place", failing_for("b.csv", KeyboardInterrupt))
        write(tmp_path, {"a.csv": b"2", "b.csv": b"2"})
    assert not OutputFolder(tmp_path, "fit", Inputs([])).finished()
    assert not write(tmp_path, {"a.csv": b"3", "b.csv": b"3"})
    assert contents(tmp_path) == {"a.csv": b"3", "b.csv": b"3"}


def test_a_file_open_in_excel_stops_nothing(tmp_path, monkeypatch):
    write(tmp_path, {"a.csv": b"1"})
    with monkeypatch.context() as patch:
        patch.setattr(folders, "put_in_place", failing_for("a.csv", PermissionError(13, "Access is denied")))
        patch.setattr(Path, "unlink", lambda path, missing_ok=False: os.rmdir(path))  # which fails too
        assert "open in another program" in write(tmp_path, {"a.csv": b"2"})
    assert contents(tmp_path) == {"a.csv": b"1", "a-2.csv": b"2"}
    write(tmp_path, {"a.csv": b"3"})
    assert contents(tmp_path) == {"a.csv": b"3"}


@pytest.fixture
def released(tmp_path, monkeypatch):
    """What the first release wrote from in/a.csv: fit/, assign/, in/nlpmix-results/ and, with --model, matched/."""
    with tarfile.open(ROOT / "tests" / "fixtures" / "released" / "8ff8b88" / "folders.tar.xz") as folders:
        for member in folders:
            if member.isfile():
                (tmp_path / member.name).parent.mkdir(parents=True, exist_ok=True)
                (tmp_path / member.name).write_bytes(folders.extractfile(member).read())
                os.utime(tmp_path / member.name, (member.mtime, member.mtime))
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("words", "out"),
    [
        pytest.param(("fit", "in/a.csv", *QUICK), "fit", marks=pytest.mark.slow),
        (("assign", "in/a.csv", "--model", "fit/analysis.nlpmix"), "assign"),
        (("batch", "in", *QUICK), RESULTS),
        (("batch", "in", "--model", "fit/analysis.nlpmix"), "matched"),
    ],
)
def test_a_rerun_into_the_first_releases_folder_works_and_loses_nothing(cli, released, words, out):
    before = contents(out)
    cli(*words, "--out", out)
    after = contents(out)
    assert not [name for name in after if "-2." in name]
    assert {name for name in before if "labels" in name or "summary" in name} <= set(after)
    assert {name.replace("earlier/", ""): content for name, content in after.items() if "earlier/" in name} == before


def test_a_file_edited_since_the_first_release_wrote_it_stays(cli, released):
    (RESULTS / "a.csv" / "labels.csv").write_bytes(b"mine")
    os.utime(RESULTS / "a.csv" / "done.json", (written := (RESULTS / "a.csv" / "models.csv").stat().st_mtime, written))
    os.utime(RESULTS / "a.csv" / "labels.csv", (written + 60, written + 60))
    cli("batch", "in", *QUICK)
    assert (RESULTS / "a.csv" / "labels.csv").read_bytes() == b"mine"
    assert len(pd.read_csv(RESULTS / "a.csv" / "labels-2.csv")) == 30


@pytest.mark.parametrize("rerun_first", [False, True])
def test_assigning_to_one_of_a_batchs_fits_keeps_them_all(cli, released, rerun_first):
    if rerun_first:
        cli("batch", "in", *QUICK)
    (RESULTS / "a.csv" / "labels.checked.csv").write_bytes(b"mine")
    before = contents(RESULTS)
    cli("batch", "in", "--model", RESULTS / "a.csv" / "analysis.nlpmix")
    assert before.items() <= contents(RESULTS).items()
    assert pd.read_csv(RESULTS / "summary-2.csv")["status"].tolist() == ["ok"]


def test_like_keeps_the_analysis_that_it_reads(cli, released):
    cli("batch", "in", *QUICK)
    model = RESULTS / "a.csv" / "analysis.nlpmix"
    before = model.read_bytes()
    cli("batch", "in", "--like", model, "--seed", 5)
    assert model.read_bytes() == before != model.with_stem("analysis-2").read_bytes()


def test_a_mistyped_rerun_keeps_the_results_and_says_so(cli, released):
    cli("batch", "in", *QUICK, "--out", "out")
    before = contents("out")
    cli("batch", "in", *QUICK, "--out", "out", "--columns", "eruptoins", code=1)
    assert "earlier run" in pd.read_csv("out/summary.csv")["error"][0]
    before["earlier/summary.csv"] = before.pop("summary.csv")
    assert before.items() <= contents("out").items()


@pytest.mark.slow
def test_fit_keeps_its_table_and_its_matrix(cli, tmp_path):
    (tmp_path / "populations.csv").write_bytes((ROOT / "sample_data" / "faithful.csv").read_bytes())
    (tmp_path / "models.csv").write_text("eruptions,waiting\n1,0.1\n0,1\n")
    before = contents(tmp_path)
    cli("fit", tmp_path / "populations.csv", "--compensate", tmp_path / "models.csv", *QUICK, "--out", tmp_path)
    assert before.items() <= contents(tmp_path).items()
    assert len(pd.read_csv(tmp_path / "populations-2.csv")) == 1


def test_assign_keeps_the_labels_that_it_is_given(cli, released):
    words = ("--model", "fit/analysis.nlpmix", "--out", "out")
    cli("assign", "in/a.csv", *words)
    before = Path("out/labels.csv").read_bytes()
    cli("assign", "out/labels.csv", *words)
    assert Path("out/labels.csv").read_bytes() == before
