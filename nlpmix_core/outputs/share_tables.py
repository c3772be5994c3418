"""An experiment's tables."""

import numpy as np
import pandas as pd

from nlpmix_core.files.table import unique_names
from nlpmix_core.meaning.shares import Outcome, Shares
from nlpmix_core.wording import shares as wording


def design(shares: Shares) -> pd.DataFrame:
    """It can be edited, and given back with `--design`."""
    found = shares.samples.design
    titles = unique_names(["sample", *found.factors])
    return pd.DataFrame(dict(zip(titles, [found.names, *found.factors.values()], strict=True)))


def counts(shares: Shares) -> pd.DataFrame:
    """One row for each sample: its design, and then each cluster's count and percentage."""
    samples, names = shares.samples, [*shares.portrait.names, "Stragglers"]
    parts = [
        design(shares).assign(**{f"{shares.portrait.assignment.table.row_word}s counted": samples.rows}),
        pd.DataFrame(samples.counts, columns=names),
        pd.DataFrame(100 * samples.shares, columns=[f"% {name}" for name in names]),
    ]
    table = pd.concat(parts, axis=1).iloc[samples.used]
    return table.set_axis(unique_names(table.columns), axis=1)


def tests(shares: Shares, outcomes: list[Outcome]) -> pd.DataFrame:
    """One row for each outcome and each condition but the reference."""
    rows, portrait = [], shares.portrait
    reference, *others = shares.samples.levels or [""]
    for outcome in outcomes:
        means, test = shares.means(outcome), outcome.test
        contrasts = {contrast.condition: contrast for contrast in (test.contrasts if test else ())}
        unit, effect, factor = ("median", "Difference", 1) if outcome.column else ("%", "Odds ratio", 100)
        for level in others:
            row: dict[str, object] = {"Cluster": portrait.names[outcome.cluster]}
            row |= {"Suggested name": portrait.suggested_names[outcome.cluster]} if portrait.suggested_names else {}
            row |= {"Column": wording.column_name(shares, outcome.column)} if outcome.column else {}
            row |= {"Reference": reference, "Condition": level}
            row[f"Mean {unit}, reference"] = factor * means.get(reference, np.nan)
            row[f"Mean {unit}, condition"] = factor * means.get(level, np.nan)
            if contrast := contrasts.get(level):
                ends = np.array([contrast.estimate, contrast.low, contrast.high])
                row |= zip((effect, "95% from", "95% to"), ends if outcome.column else np.exp(ends), strict=True)
                row |= {"p": contrast.p, "Adjusted p": contrast.p_adjusted}
            if test and len(others) > 1:
                row |= {"p, any condition": test.p, "Adjusted p, any condition": test.p_adjusted}
            if outcome.column:
                row["Scale of the difference"] = outcome.scale.describe() if outcome.scale else "as measured"
            rows.append(row)
    return pd.DataFrame(rows)
