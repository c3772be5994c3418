"""An edit to the source renews exactly the caches that it could make wrong."""

import shutil
import subprocess
import sys

import pytest

from benchmarks.tables import ROOT

KEYS = """
from nlpmix_core.compiled.jit import CACHE_FOLDER
from nlpmix_core.runtime.cache import FitCache
print(CACHE_FOLDER.name, FitCache()._path("key").name)
"""


@pytest.mark.slow
def test_edits_renew_the_caches(tmp_path):
    package = tmp_path / "nlpmix_core"
    shutil.copytree(ROOT / "nlpmix_core", package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__init__.py").write_text("")  # so that only the caches are imported
    (package / "clusters" / "far.py").write_text("from nlpmix_core.files.limits import MAX_K\n")
    (package / "clusters" / "fast.py").write_text(
        "from nlpmix_core.clusters import (\n    far,\n)\nfrom nlpmix_core.compiled.jit import kernel\n"
    )

    def keys():
        done = subprocess.run([sys.executable, "-c", KEYS], cwd=tmp_path, capture_output=True, text=True, check=True)
        return done.stdout.split()

    renewed, before = {}, keys()
    expected = {
        "priors/prior.py": (True, True),
        "compiled/lanes.py": (True, True),
        "files/limits.py": (True, True),  # two imports away from a kernel in a new place
        "files/sheets/delimited.py": (False, True),
        "dashboard/page.py": (False, True),
    }
    for name in expected:
        with (package / name).open("a") as source:
            source.write("# edited\n")
        after = keys()
        renewed[name] = (after[0] != before[0], after[1] != before[1])
        before = after
    assert renewed == expected
