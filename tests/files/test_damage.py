"""Cut and altered files are read or refused clearly: any other exception fails the test."""

import io
import json
import zipfile

import numpy as np
import pytest

from benchmarks.tables import ROOT, path_of, table
from nlpmix_core import InputError
from nlpmix_core.files.exports import to_excel
from nlpmix_core.files.reading import read_table
from nlpmix_core.outputs import saved
from nlpmix_core.preparation.columns import left_out
from nlpmix_core.preparation.recipe import default_recipe
from nlpmix_core.wording import methods, sentences
from tests.fcs_files import fcs, stained

SAVED = (ROOT / "tests" / "fixtures" / "format-1.nlpmix").read_bytes
ORIGINALS = {
    "csv": lambda: path_of("iris").read_bytes()[:700],
    "utf-16": lambda: path_of("crabs").read_text()[:500].replace(",", "\t").encode("utf-16"),
    "xlsx": lambda: to_excel({"Data": table("iris").head(15)}),
    "float fcs": lambda: stained(20),
    "integer fcs": lambda: fcs(np.arange(60).reshape(20, 3), [8, 16, 24], "I", keywords={"$P2E": "4,1"}),
    "saved": SAVED,
}
TRIES = 250
INTRUDERS = b'\x00\xff"\n,;|-9e. $'


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        at = int(rng.integers(min(len(content), rng.choice([500, 10**9])) + 1))
        intruder = bytes([rng.choice(list(INTRUDERS)) if rng.random() < 0.6 else rng.integers(256)])
        action = rng.integers(6)
        content[at : (len(content), at + 20, at, at + 1, at + 1, at + 1)[action]] = intruder * int(action > 1)
    return bytes(content)


# Damage to text or to events mostly leaves a file readable. A zip has checksums, so it mostly does not.
@pytest.mark.parametrize("kind", ORIGINALS)
@pytest.mark.slow
def test_damaged_files(kind):
    original, rng = ORIGINALS[kind](), np.random.default_rng(0)
    whole = read_table(original, "whole")
    assert len(whole.frame) >= 10
    read, refusals = [], []
    for _ in range(TRIES):
        try:
            found = read_table(damaged(original, rng), "damaged")
            left_out(found), default_recipe(found)
            read.append(found)
        except InputError as error:
            refusals.append(str(error))
    assert refusals
    assert all(len(message) > 30 and message.endswith(".") for message in refusals)
    assert all(len(found.frame) for found in read)
    if kind == "saved":
        assert {found.digest for found in read} == {whole.digest}
    elif kind != "xlsx":
        assert sum(found.frame.shape == whole.frame.shape for found in read) > TRIES / 10


def test_one_spoilt_cell_changes_no_other():
    lines = path_of("iris").read_text().splitlines()
    rng, expected = np.random.default_rng(0), table("iris").iloc[:, :4].to_numpy()
    for intruder in ("x", "?", "5.1.", "--", "é"):
        row, column = rng.integers(2, 150), rng.integers(4)
        cells = [line.split(",") for line in lines]
        cells[row + 1][column] = intruder
        found = read_table("\n".join(map(",".join, cells)).encode()).frame.iloc[:, :4].to_numpy(float)
        assert np.argwhere(found != expected).tolist() == [[row, column]]


def rewritten(member, change):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(SAVED())) as old, zipfile.ZipFile(buffer, "w") as new:
        for name in old.namelist():
            new.writestr(name, json.dumps(change(json.loads(old.read(name)))) if name == member else old.read(name))
    return buffer.getvalue()


@pytest.mark.slow
def test_a_saved_analysis_with_any_value_replaced():
    rng, refused = np.random.default_rng(0), 0

    def change(node):
        if not isinstance(node, dict | list) or not node or rng.random() < 0.1:
            return [None, 0, -1, "x", [], {}, 1e300, True][rng.integers(8)]
        key = rng.choice(list(node)) if isinstance(node, dict) else rng.integers(len(node))
        key = "result" if "result" in node and rng.random() < 0.7 else key
        node[key] = change(node[key])
        return node

    for _ in range(200):
        try:
            result = saved.reopen_fitted(rewritten(rng.choice(["document.json"] * 3 + ["table.json"]), change))[1]
            assert sentences.answer(result)
            assert "We fitted" in methods.methods_paragraph(result)
        except InputError:
            refused += 1
    assert 100 < refused < 200


def test_a_newer_format_is_refused():
    with pytest.raises(InputError, match="newer nlpmix"):
        saved.reopen(rewritten("manifest.json", lambda manifest: manifest | {"format_version": 4}))
