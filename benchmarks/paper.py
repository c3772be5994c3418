"""The paper's data examples and simulations, at its settings and at ours.

Name parts to run only those: `examples`, `occupied`, `normal`, `unequal`, `binomial`.
"""

from dataclasses import replace
from typing import Any

import pandas as pd

import nlpmix_core
from benchmarks.tables import TRIAL, chosen, path_of, show, table
from nlpmix_core.analysis.run import problem_of
from nlpmix_core.checks.overfitted import overfitted
from nlpmix_core.files.table import table_from_frame
from nlpmix_core.runtime.context import Context
from nlpmix_core.teaching.designs import DESIGNS
from nlpmix_core.teaching.study import Study, run_study

MEASURED = ("faithful", "iris", "gvhd_cd3", "heavy_tails")
AS_PUBLISHED: dict[str, dict[str, Any]] = {
    "faithful": {"q": "parameters", "rescale": False},
    "iris": {"rescale": False},
    "gvhd_cd3": {"rescale": False},
    "heavy_tails": {"q": "parameters", "rescale": False},
    "null100": {"preset": "mombf", "max_k": 3},
    "product_binomial_four": {"family": "binomial", "q": 2},
    "political_blogs": {"family": "binomial"},
}


def _name(result: nlpmix_core.Result, method: str) -> str:
    if method not in result.selected:
        return ""
    model = result.selected[method].model
    name = {"equal": "E", "unequal": "V", None: ""}[model.covariance] + str(model.k)
    return f"{name} {result.by_k.loc[model.k, f'prob_{method}']:.3f}" if method in ("mom", "local") else name


def examples() -> pd.DataFrame:
    rows, methods = [], ["mom", "local", "bic", "aic", "sbic"]
    for name, published in AS_PUBLISHED.items():
        variants = {"paper's": published, "ours": {"family": published.get("family", "normal")}}
        if name in MEASURED:
            variants["paper's, not standardised"] = published | {"standardize": False}
        for title, options in variants.items() if path_of(name).exists() else ():
            result = nlpmix_core.fit(table(name), **options)
            rows.append((name, title, *(_name(result, method) for method in methods)))
    return pd.DataFrame(rows, columns=["data", "settings", *methods])


def occupied() -> pd.DataFrame:
    """Overfitted mixtures of six components with equal covariances."""
    parts = []
    for name in MEASURED:
        data = table_from_frame(table(name))
        result = nlpmix_core.fit(table(name), covariance="equal", max_k=4, rescale=False)
        result = replace(result, settings=replace(result.settings, max_k=6))
        parts.append(overfitted(problem_of(data, result), result, Context()).table.astype({"q": str}))
    return pd.concat(parts, keys=MEASURED, names=["data", None]).reset_index("data")


def _studies(cases: list[str], sizes: tuple[int, ...], count: int, variants: dict[str, dict]) -> pd.DataFrame:
    parts = []
    for case in cases:
        for title, options in variants.items():
            study = Study(
                DESIGNS[case],
                replace(DESIGNS[case].settings, **options),
                *((sizes[:1], 1) if TRIAL else (sizes, count)),
            )
            parts.append(run_study(study, Context()).summary().assign(case=case, settings=title))
    return pd.concat(parts)


def _by_method(found: pd.DataFrame, values: list[str]) -> pd.DataFrame:
    wide = found.pivot_table(values, ["case", "settings", "n"], "method", sort=False)
    return wide.set_axis([f"{method} {value}" for value, method in wide], axis=1).reset_index()


def normal() -> pd.DataFrame:
    variants = {"paper's": {"q": "parameters", "rescale": False}, "ours": {"covariance": "both"}}
    found = _studies([f"case{n}" for n in range(1, 9)], (100, 500, 1000), 100, variants)
    found = found[found.method != "sbic"]
    mean = found.groupby(["settings", "n", "method"], sort=False).mean(numeric_only=True).reset_index()
    return _by_method(pd.concat([found, mean.assign(case="mean")]), ["right", "probability"])


def unequal() -> pd.DataFrame:
    """The paper's Table 1, which came from mombf."""
    variants = {"paper's": {"preset": "mombf", "covariance": "unequal"}, "ours": {"covariance": "unequal"}}
    found = _studies(["case1", "case3", "case5", "case7"][: 1 if TRIAL else None], (200, 1000), 50, variants)
    return _by_method(found[found.method.isin(["mom", "local"])], ["probability"])


def binomial() -> pd.DataFrame:
    variants = {"paper's": {"q": 2}, "ours": {}, "g = 16.09": {"q": 2, "g": 16.09}, "g = 29.99": {"q": 2, "g": 29.99}}
    return _by_method(_studies(["binomial"], (50, 200, 500), 200, variants), ["right"])


PARTS = {part.__name__: part for part in (examples, occupied, normal, unequal, binomial)}

if __name__ == "__main__":
    for part in chosen(PARTS, "unequal"):
        show(PARTS[part](), part)
