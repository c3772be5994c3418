import os
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
# Results must be computed by the code under test, not found in the user's cache.
os.environ["NLPMIX_RESULT_CACHE"] = tempfile.mkdtemp(prefix="nlpmix-test-cache-")


@pytest.fixture(scope="session")
def shared():
    """The folder of files that may not ship with the project: real FCS files and the political blogs."""
    folder = Path(os.environ.get("NLPMIX_SHARED", ROOT.parent / "shared"))
    if not folder.is_dir():
        pytest.skip("the folder of third-party test files is absent; set NLPMIX_SHARED")
    return folder
