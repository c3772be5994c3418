"""Small tables as biologists and their instruments write them, each with the right result."""

import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from nlpmix_core.cli import main
from nlpmix_core.files.reading import read_table
from nlpmix_core.preparation.recipe import apply_recipe, default_recipe

FOLDER = Path(__file__).parents[1] / "cases" / "tables"
CASES = [
    pytest.param(folder, case, id=" ".join([case["file"], *case.get("args", [])]))
    for folder in (FOLDER, FOLDER.with_name("shapes"), FOLDER.with_name("labs"))
    for case in json.loads((folder / "cases.json").read_text(encoding="utf-8"))
]
CHECKS = {
    "rows": lambda right, fit: fit["rows_total"] == right,
    "fitted": lambda right, fit: fit["n"] == right,
    "columns": lambda right, fit: fit["columns"] == right,
    "not_columns": lambda right, fit: not any(re.search(right, name) for name in fit["columns"]),
    "clusters": lambda right, fit: fit["clusters"]["count"] in right,
    "doubtful": lambda right, fit: fit["clusters"]["doubtful"] == right,
    "most_stragglers": lambda right, fit: fit["clusters"]["stragglers"] <= right,
    "says": lambda right, fit: re.search(right, " ".join(fit["notes"])),
    "warns": lambda right, fit: re.search(right, " ".join(fit["warnings"])),
}


@pytest.mark.parametrize(("folder", "case"), CASES)
def test_case(folder, case, capsys):
    fields = set(case) - {"file", "args", "right", "refusal", "either", "medians"}
    for column, median in case.get("medians", {}).items():
        table = read_table(folder / case["file"])
        recipe = replace(default_recipe(table), transforms=())
        assert apply_recipe(table, recipe).frame[column].median() == pytest.approx(median, rel=0.005)
    code = main(["fit", str(folder / case["file"]), "--json", "--no-comparison", *case.get("args", [])])
    out, err = capsys.readouterr()
    if code == 2 and "refusal" in case:
        assert re.search(case["refusal"], err)
        return
    assert code == 0, err
    fit = json.loads(out)
    wrong = {field for field in fields if not CHECKS[field](case[field], fit)}
    assert wrong < fields if case.get("either") else not wrong, case["right"]
    assert min(fit["clusters"]["sizes"]) > 0


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
@pytest.mark.parametrize("name", ["far_mid.ods", "far_down_27.xlsx"])
def test_a_far_cell_is_refused_in_little_memory(name):
    script = (
        "import resource, sys; from pathlib import Path; from nlpmix_core.files.reading import read_table;"
        "import python_calamine;"
        "used = int(Path('/proc/self/statm').read_text().split()[0]) * resource.getpagesize();"
        "resource.setrlimit(resource.RLIMIT_AS, (used + 2**27, used + 2**27)); read_table(Path(sys.argv[1]))"
    )
    run = subprocess.run([sys.executable, "-c", script, FOLDER / name], capture_output=True, text=True, check=False)
    assert "Delete the stray cells" in run.stderr
