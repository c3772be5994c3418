"""An experiment's findings in words."""

from collections import Counter

from nlpmix_core.experiments.linear_model import Contrast
from nlpmix_core.experiments.samples import Samples
from nlpmix_core.meaning.shares import Outcome, Shares
from nlpmix_core.preparation.marker_names import short_names
from nlpmix_core.words import counted, joined

COMPOSITION = "Shares add up to 100%, so when one cluster rises the others' shares fall, even if their numbers do not."
HIDDEN_CHANGES = "A cluster that holds two populations can hide opposite changes. Move the slider to split it."
HOW_TESTED = "Each sample counts once, however large it is. The p-values are adjusted for testing every cluster."


def summary(shares: Shares) -> str:
    """The clearest change, or that there is none, or why there is no test."""
    if reason := why_no_test(shares.samples):
        return reason
    if not (changed := shares.changed):
        return (
            f"No cluster's share clearly differs by “{shares.samples.design.condition}” "
            f"({counted(len(shares.samples.used), shares.samples.design.noun)}). A small difference could be missed."
        )
    others = len(changed) - 1
    more = f" {counted(others, 'other share')} also {'differ' if others > 1 else 'differs'}."
    return sentence(shares, changed[0], most=1) + more * bool(others)


def within_clusters(shares: Shares) -> str:
    """The clearest change of an unfitted column. Empty if there is none."""
    return next((sentence(shares, outcome, most=1) for outcome in shares.of_columns if outcome.found), "")


def why_no_test(samples: Samples) -> str:
    """Empty if there is one."""
    design = samples.design
    if any(samples.tests):
        return ""
    if len(samples.levels) < 2:
        return "There is no test, because the samples do not have two conditions. Give each its condition under Data."
    if len(samples.tests) < 2:
        return "There is only one cluster, so there are no shares to compare."
    if max(Counter(filter(None, samples.conditions)).values()) == 1:
        return (
            f"There is no test, because each condition has one {design.noun}. A difference could then be the usual "
            "variation between samples, however large they are. Repeat the experiment."
        )
    return "There is no test, because too few independent samples are left to measure their variation."


def sentence(shares: Shares, outcome: Outcome, most: int = 3) -> str:
    """As in "Cluster 2 rises from 6% to 53% with TGFb (3 wells each, adjusted p = 0.002)"."""
    means, test = shares.means(outcome), outcome.test
    shown = dict(zip(means, _numbers(list(means.values()), as_shares=outcome.column is None), strict=True))
    subject = cluster_name(shares, outcome.cluster)
    if outcome.column:
        subject = f"In {subject}, {column_name(shares, outcome.column)}"
    elif not shares.portrait.is_unnamed(shares.portrait.names[outcome.cluster]):
        subject = f"The share of {subject}"  # a name such as "T cells" is plural
    levels = (
        joined(f"{number} with {_level(shares.samples, level)}" for level, number in shown.items()) if shown else ""
    )
    if not test:
        return f"{subject}: {levels or 'no condition is known'}."
    if not test.found:
        return f"{subject} shows no clear difference ({levels}; adjusted {p_value(test.p_adjusted)})."
    if not test.changes:
        return f"{subject} differs between the conditions: {levels} (adjusted {p_value(test.p_adjusted)})."
    start = shown[shares.samples.levels[0]]
    sentences: list[str] = []
    for change in test.changes[:most]:
        direction = "rises" if change.estimate > 0 else "falls"
        opening = f"It {direction}" if sentences else f"{subject} {direction} from {start}"
        evidence = f"{_replication(shares.samples, change)}, adjusted {p_value(change.p_adjusted)}"
        sentences.append(
            f"{opening} to {shown[change.condition]} with {_level(shares.samples, change.condition)} ({evidence})."
        )
    return " ".join(sentences)


def cluster_name(shares: Shares, cluster: int) -> str:
    """With its markers, unless the user has named it."""
    portrait = shares.portrait
    name = portrait.names[cluster]
    return (
        f"{name} ({portrait.suggested_names[cluster]})"
        if portrait.suggested_names and portrait.is_unnamed(name)
        else name
    )


def column_name(shares: Shares, column: str) -> str:
    table = shares.portrait.assignment.table
    return short_names(table, [column])[0] if table.cytometry else column


def test_name(samples: Samples) -> str:
    if len(samples.levels) == 2:
        return "paired t tests" if samples.paired else "unpaired Student's t tests"
    return f"analysis of variance{' with the pair as a block' * samples.paired}"


def replicates(samples: Samples) -> str:
    """As in "n = 8 per condition"."""
    sizes = sorted({int((samples.conditions == level).sum()) for level in samples.levels})
    return f"n = {sizes[0]}{f' to {sizes[-1]}' * (len(sizes) > 1)} per condition"


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.{3 if p < 0.1 else 2}f}"


def _level(samples: Samples, level: str) -> str:
    """A bare dose needs its column's name."""
    return f"{samples.design.condition} {level}" if level.replace(".", "").isdecimal() else level


def _replication(samples: Samples, change: Contrast) -> str:
    sides = [samples.conditions == level for level in (samples.levels[0], change.condition)]
    pairs = [
        {pair for pair, own in zip(samples.design.values(samples.design.pair), side, strict=True) if own}
        for side in sides
    ]
    before, after = (int(side.sum()) for side in sides)
    if samples.paired and before == after == len(pairs[0] & pairs[1]):
        return counted(before, "pair")
    noun = samples.design.noun
    return f"{counted(before, noun)} each" if before == after else f"{before} and {after} {noun}s"


def _numbers(values: list[float], as_shares: bool) -> list[str]:
    """With just enough digits to tell them apart."""
    if not as_shares:
        return [
            f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}".replace("-", "−", value < 0) for value in values
        ]
    spread = max(values, default=0) - min(values, default=0)
    decimals = 0 if spread >= 0.1 and min(values) >= 0.01 else 1 if max(values, default=1) >= 0.01 else 2
    return [f"{value:.{decimals}%}" for value in values]
