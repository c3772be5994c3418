"""Relations to other columns, where the rows come in samples and so are not independent.

The strengths and tables are those of `relations`, but each p-value comes from one number a sample. A factor, which has
one value for each sample, is tested as the condition is. Any other column is compared between the clusters within each
sample: by its median, or by each category's log odds.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from nlpmix_core.experiments import linear_model
from nlpmix_core.experiments.design import Design, in_order
from nlpmix_core.experiments.linear_model import Test
from nlpmix_core.experiments.samples import log_odds
from nlpmix_core.meaning import relations
from nlpmix_core.meaning.relations import Relation


def relate(
    columns: Mapping[str, pd.Series], labels: np.ndarray, count: int, samples: np.ndarray, design: Design
) -> list[Relation]:
    """`samples` gives each row's. A column that the samples are too few to test is left out."""
    inside, found = (labels >= 0) & (samples >= 0), []
    rows = pd.DataFrame({"sample": samples[inside], "cluster": labels[inside]})
    for relation in relations.uncorrected(columns, labels, count):
        cells = columns[relation.column][inside].reset_index(drop=True).replace([np.inf, -np.inf], np.nan)
        if cells.groupby(rows["sample"]).nunique().max() == 1:
            tests = _of_factor(cells, rows, design)
        else:
            tests = _within_samples(cells, rows, categorical=relation.counts is not None)
        if done := [test.p_adjusted for test in linear_model.adjusted(tests) if test]:
            found.append(replace(relation, p_value=min(done), by_samples=True))
    return relations.corrected(found)


def _of_factor(cells: pd.Series, rows: pd.DataFrame, design: Design) -> list[Test | None]:
    """For each cluster. The pair, or else the condition, is a block if the factor varies within it."""
    counts = pd.crosstab(rows["sample"], rows["cluster"])
    codes, names = relations.categories(cells.groupby(rows["sample"]).first())
    values = [names[code] if code >= 0 else "" for code in codes]
    pairs, conditions = ([design.values(name)[at] for at in counts.index] for name in (design.pair, design.condition))
    by_condition = not design.pair and linear_model.links_conditions(values, conditions)
    odds = log_odds(counts.to_numpy().T, counts.sum(axis=1).to_numpy())
    return [linear_model.compare(own, values, conditions if by_condition else pairs, in_order(values)) for own in odds]


def _within_samples(cells: pd.Series, rows: pd.DataFrame, categorical: bool) -> list[Test | None]:
    keys = [rows["sample"], rows["cluster"]]
    if categorical:
        counts = pd.crosstab(keys, cells)
        index, summaries = counts.index, log_odds(counts.to_numpy().T, counts.sum(axis=1).to_numpy())
        # The half that is added would make a category look commoner in a small cluster.
        summaries[:, counts.sum(axis=1).to_numpy() < 5 * counts.shape[1]] = np.nan
    else:
        medians = cells.groupby(keys).median()
        index, summaries = medians.index, medians.to_numpy(float)[None]
    samples, clusters = (index.get_level_values(level).astype(str).tolist() for level in (0, 1))
    return [linear_model.compare(own, clusters, samples, in_order(clusters)) for own in summaries]
