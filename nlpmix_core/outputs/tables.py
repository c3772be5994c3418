"""A result's tables, with headings for people."""

import numpy as np
import pandas as pd

from nlpmix_core.analysis.assignment import Assignment
from nlpmix_core.files.table import unique_names
from nlpmix_core.meaning import populations
from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.preparation.reduction import Reduction
from nlpmix_core.results.result import CRITERIA, METHOD_TITLES, ModelFit, Result

ROWS_SHOWN, CENTRES_SHOWN, LOADINGS_SHOWN = 1000, 12, 6
BRIEF_LABELS = ["cluster", "population", "cluster_probability"]
_ESTIMATOR_HEADINGS = {"bridge": "Bridge", "ecp": "ECP", "chib": "Chib"}
_MODEL_HEADINGS = {
    "prob_mom": "Probability",
    "prob_local": "Probability, local",
    "log_evidence_mom": "Log evidence",
    "se_mom": "± error",
    "log_evidence_local": "Log evidence, local",
    "se_local": "± error, local",
    "loglik": "Log likelihood",
    **{name: METHOD_TITLES[name] for name in CRITERIA},
    "dof": "Degrees of freedom",
}


def model_table(result: Result) -> pd.DataFrame:
    models = result.models
    numbers = models[list(_MODEL_HEADINGS)].astype(float).dropna(axis=1, how="all").rename(columns=_MODEL_HEADINGS)
    names = pd.Series([str(fit.model) for fit in result.fits], name="Model")
    return pd.concat([names, numbers, models["warnings"].map(" ".join).rename("Warnings")], axis=1)


def flagged(models: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """A table of models with a mark in place of each long warning, and the warnings to set below it."""
    names, warnings = models["Model"], models["Warnings"]
    alike = names[warnings != ""].groupby(warnings, sort=False)
    notes = [f"⚠ {'; '.join(named)}. {text}" for text, named in alike]
    return models.drop(columns="Warnings").assign(Model=names.where(warnings == "", "⚠ " + names)), notes


def flat_models(result: Result) -> pd.DataFrame:
    """`Result.models` with one cell of text for the warnings, as a spreadsheet needs."""
    return result.models.assign(warnings=lambda models: models["warnings"].map(" ".join))


def sizes(portrait: Portrait) -> pd.DataFrame:
    """The populations' table under the pages' words."""
    found, rows = populations.sizes(portrait.assignment, components=False), f"{portrait.assignment.table.row_word}s"
    return found.rename(
        columns={"Population": portrait.word.capitalize(), "Rows": rows.capitalize(), "Unsure rows": f"Unsure {rows}"}
    )


def summary(portrait: Portrait) -> pd.DataFrame:
    """The sizes, with the centres of the columns that separate best."""
    shown = np.sort(portrait.contrasts.ranking[:CENTRES_SHOWN])
    centres = populations.in_original_units(portrait.centres.iloc[:, shown], portrait.assignment.result.recipe)
    centre = "Rows' own rate of" if portrait.counts else "Median"
    titles = unique_names(f"{centre} {portrait.titles[column]}" for column in shown)
    return pd.concat([sizes(portrait), pd.DataFrame(centres.to_numpy(), columns=titles)], axis=1)


def ranked_columns(portrait: Portrait) -> pd.DataFrame:
    """Each column's separation, and each cluster's centre and its difference from the middle cluster's."""
    found, centre = portrait.contrasts, "Rate" if portrait.counts else "Median"
    table = {"Column": np.array(portrait.titles, object), "Separation (%)": 100 * found.separation}
    table |= {f"{centre} in {name}": row for name, row in zip(portrait.names, portrait.typical.to_numpy(), strict=True)}
    table |= {f"Difference (SD) in {name}": row for name, row in zip(portrait.names, found.differences, strict=True)}
    return pd.DataFrame(table).iloc[found.ranking].reset_index(drop=True)


def relations(portrait: Portrait) -> pd.DataFrame:
    rows = [
        (
            one.column,
            one.verdict.replace("cluster", portrait.word),
            one.strength,
            one.p_value,
            f"{one.test_in_full}, Holm",
        )
        for one in portrait.relations
    ]
    return pd.DataFrame(rows, columns=["Column", "Verdict", "Strength", "Corrected p-value", "Test"])


def principal_components(reduction: Reduction) -> pd.DataFrame:
    rows = []
    for j, share in enumerate(reduction.shares):
        leading = [
            f"{name} {'↑' if loading > 0 else '↓'}" for name, loading in reduction.leading_columns(j, LOADINGS_SHOWN)
        ]
        rows.append((j + 1, 100 * share, ", ".join(leading)))
    return pd.DataFrame(
        rows, columns=["Principal component", "Variance (%)", "Columns that load most (↑ rises with it, ↓ falls)"]
    )


def brief_labels(assignment: Assignment, some: np.ndarray | slice = slice(None), every: bool = False) -> pd.DataFrame:
    """Each row's cluster, its name and its probability. Rows labelled by components keep every column."""
    labels = assignment.labels(some, not assignment.by_clusters, every)
    return labels[[*BRIEF_LABELS, *labels.filter(regex="^p_cluster_")]] if assignment.by_clusters else labels


def least_certain(assignment: Assignment) -> pd.DataFrame:
    """With the table's first columns, to tell the rows by."""
    order = np.argsort(assignment.certainty, kind="stable")[:ROWS_SHOWN]
    labels = brief_labels(assignment, order)
    own = assignment.table.frame.iloc[labels.index, :8]
    numbers = pd.Series(labels.index.map(assignment.table.row_number), labels.index, name="row")
    joined = pd.concat([numbers, labels, own], axis=1)
    return joined.set_axis(unique_names(joined.columns), axis=1)


def parameters(assignment: Assignment) -> pd.DataFrame:
    """Each component's weight, mean and covariance matrix. A transformed column's are on its transformed scale."""
    mixture, result = assignment.mixture, assignment.result
    titles = [
        assignment.table.label(name) + (f" [{scale.kind}]" if (scale := result.recipe.transform_of(name)) else "")
        for name in result.columns
    ]
    if result.reduction:
        titles = list(result.reduction.titles)
    centre = "Success probability" if mixture.covariances is None else "Mean"
    spread = "Covariance" if mixture.dof is None else "Scale matrix"
    rows = []
    for j in range(mixture.k):
        rows.append([j + 1, mixture.weights[j], centre, *mixture.means[j]])
        if mixture.covariances is not None:
            pairs = zip(titles, mixture.covariances[j], strict=True)
            rows += [[j + 1, np.nan, f"{spread} with {title}", *entries] for title, entries in pairs]
    return pd.DataFrame(rows, columns=unique_names(["Group", "Weight", "Quantity", *titles]))


def diagnostics(result: Result, prior: str) -> pd.DataFrame:
    rows = [
        (str(fit.model), one.log, one.se, one.draws, one.effective_draws, one.overlap, " ".join(one.warnings))
        for fit in result.fits
        if (one := fit.evidence.get(prior))
    ]
    headings = ["Model", "Log evidence", "± error", "Draws", "Effective draws", "Overlap", "Warnings"]
    return pd.DataFrame(rows, columns=headings)


def estimators(results: dict[str, Result], prior: str) -> pd.DataFrame:
    """The same models' log evidence by each estimator."""

    def cell(fit: ModelFit) -> str:
        one = fit.evidence.get(prior)
        return "failed" if one is None else f"{one.log:.2f} ± {one.se:.2f}" + "  ⚠ unreliable" * bool(one.warnings)

    columns = {_ESTIMATOR_HEADINGS[name]: [cell(fit) for fit in result.fits] for name, result in results.items()}
    return pd.DataFrame({"Model": [str(fit.model) for fit in results["bridge"].fits]} | columns)
