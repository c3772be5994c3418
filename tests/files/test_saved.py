"""Whatever is accepted can be saved, and whatever a release saved still opens."""

import io
import json
import tomllib
import zipfile
from dataclasses import astuple, dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nlpmix_core
from benchmarks.tables import ROOT
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.files import archive, limits
from nlpmix_core.files.reading import read_table
from nlpmix_core.files.table import Channel, Table
from nlpmix_core.outputs import saved
from nlpmix_core.preparation.recipe import Recipe
from nlpmix_core.results.settings import Settings

RELEASED = ROOT / "tests" / "fixtures" / "released"
RECORDS = {
    path.parent / record["saved"]: record
    for path in RELEASED.glob("*/expected.json")
    for record in json.loads(path.read_text())
}


def test_every_released_analysis_has_a_record():
    assert set(RECORDS) == set(RELEASED.glob("*/*.nlpmix")) != set()


@pytest.mark.parametrize("path", RECORDS, ids=lambda path: path.stem)
def test_a_released_analysis_opens_and_labels_as_recorded(cli, tmp_path, path, request):
    record = RECORDS[path]
    name = record["data"].rpartition("/")[2]
    shipped = [RELEASED / name, ROOT / "sample_data" / name, ROOT / "tests" / record["data"]]
    data = next(filter(Path.exists, shipped), None) or request.getfixturevalue("shared") / record["data"]
    saved_again = tmp_path / "again.nlpmix"
    saved_again.write_bytes(saved.save(*saved.reopen(path.read_bytes())))
    for model in (path, saved_again):
        result = nlpmix_core.load(model)
        assert (result.k, result.n) == (record["k"], record["n"])
        assert result.probability == pytest.approx(record["probability"], rel=1e-12)
        cli("assign", data, "--model", model, "--out", tmp_path)
        labels = pd.read_csv(tmp_path / "labels.csv")
        for column in ("group", "cluster") if "clusters" in record else ("group",):
            assert "".join("-" if np.isnan(one) else str(int(one)) for one in labels[column]) == record[f"{column}s"]


def test_a_new_field_of_channel_leaves_the_digest_alone():
    @dataclass(frozen=True)
    class LaterChannel(Channel):
        voltage: float = 450.0

    table = read_table(RELEASED / "plain.fcs")
    later = tuple(LaterChannel(*astuple(channel)) for channel in table.channels)
    assert replace(table, channels=later).digest == table.digest
    assert replace(table, channels=(replace(later[0], marker="other"), *later[1:])).digest != table.digest


@pytest.fixture
def small_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000)


def test_a_table_that_outgrows_the_limit_on_files_saves_and_reopens(small_limit, tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(20_000, 2)), columns=["a", "b"])
    for name in "cd":
        frame[name] = pd.Series(["é", None, "\ud800", 'say "x"'] * 5000, dtype=object)
    table = Table("large", frame)
    content = saved.save(table, saved.Saved(Settings(), Recipe()))
    assert len(content) > 3 * limits.MAX_BYTES
    (tmp_path / "large.nlpmix").write_bytes(content)
    assert read_table(tmp_path / "large.nlpmix").digest == table.digest
    workspace = Workspace()
    workspace.open(content, "large.nlpmix")
    assert workspace.draft.table.digest == table.digest


def test_the_largest_table_fits_a_saved_analysis_and_an_upload():
    settings = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text())
    assert 8 * limits.MAX_CELLS + limits.MAX_BYTES <= archive.MAX_SAVED_BYTES
    assert settings["server"]["maxUploadSize"] * 2**20 >= archive.MAX_SAVED_BYTES


@pytest.mark.parametrize("member", ["document.json", "table.json", "columns/0", "columns/1"])
def test_a_small_file_cannot_unpack_to_a_huge_one(small_limit, monkeypatch, member):
    content = archive.pack(read_table(b"a,b\n1.5,x\n2.5,y\n3.5,z\n"), {})
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, old.read(name) + b" " * 200_000 * (name == member))
    read, sizes = archive._read, [0]
    monkeypatch.setattr(archive, "_read", lambda *given: sizes.append(len(read(*given))) or read(*given))
    with pytest.raises(nlpmix_core.InputError):
        archive.unpack(buffer.getvalue())
    assert max(sizes) < 10_000
