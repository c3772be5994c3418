import json

import pytest

import nlpmix_core
from benchmarks.tables import THIRD_PARTY, path_of
from nlpmix_core.cli import main
from nlpmix_core.outputs.downloads import Files


@pytest.fixture(autouse=True, scope="session")
def _own_result_cache(tmp_path_factory):
    """Results must be computed by the code under test, not found in the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NLPMIX_RESULT_CACHE", str(tmp_path_factory.mktemp("fits")))
        yield


@pytest.fixture(scope="session")
def shared():
    if not THIRD_PARTY.is_dir():
        pytest.skip("the folder of third-party test files is absent; set NLPMIX_SHARED")
    return THIRD_PARTY


@pytest.fixture(scope="session")
def fitted():
    """The analysis of a named table, computed once for all tests."""
    results = {}

    def fit(name, **options):
        key = name, repr(options)
        if key not in results:
            results[key] = nlpmix_core.fit(path_of(name), **options)
        return results[key]

    return fit


@pytest.fixture
def cli(capsys):
    """Runs a command. Returns its standard output, parsed if it is JSON, or its one message if it should fail."""

    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    def run(*words, code=0):
        assert main([str(word) for word in words]) == code, capsys.readouterr().err
        out, err = capsys.readouterr()
        if code == 2:
            assert not out
            assert len(err.strip().splitlines()) == 1
            return err
        return json.loads(out, parse_constant=refuse) if "--json" in words else out

    return run


@pytest.fixture
def no_figures(monkeypatch):
    """`--out` then writes only the tables. Drawing takes seconds, and other tests look at the figures."""
    monkeypatch.setattr(Files, "pictures", lambda self: {})
