"""Imports run one way."""

import ast

import pytest

from benchmarks.tables import ROOT

PACKAGE = ROOT / "nlpmix_core"
EVERYWHERE = {"errors", "version", "locations", "words"}
# Each layer may import those before it.
ORDER = ["runtime", "compiled", "priors", "families", "inference", "files", "preparation", "clusters", "experiments"]
ORDER += ["results"]
ORDER += ["comparison", "analysis", "meaning", "wording", "checks", "teaching", "figures", "outputs", "dashboard"]
ALLOWED = {layer: set(ORDER[: position + 1]) for position, layer in enumerate(ORDER)}
ALLOWED |= {"files": {"files", "runtime"}, "preparation": {"preparation", "files", "families", "runtime"}}
ALLOWED["cli"] = {"cli", "runtime", "files", "preparation", "results", "comparison", "analysis"}
ALLOWED["cli"] |= {"experiments", "meaning", "wording", "teaching", "outputs"}


def imports(paths):
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)


def test_every_layer_has_a_rule():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(ALLOWED)


@pytest.mark.parametrize("layer", ALLOWED)
def test_a_layer_imports_only_those_below(layer):
    found = list(imports((PACKAGE / layer).rglob("*.py")))
    assert {parts[1] for parts in found if parts[0] == "nlpmix_core"} <= ALLOWED[layer] | EVERYWHERE
    assert layer in ("dashboard", "cli") or "streamlit" not in {parts[0] for parts in found}


def test_pages_and_their_sections_hold_no_statistics():
    pages = list(imports([ROOT / "app.py", *(ROOT / "pages").glob("*.py")]))
    assert {parts[0] for parts in pages} == {"streamlit", "nlpmix_core"}
    sections = list(imports((PACKAGE / "dashboard").rglob("*.py")))
    assert not any(parts[0] == "scipy" or parts[1:2] == ["priors"] for parts in pages + sections)
