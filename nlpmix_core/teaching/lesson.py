"""The lesson's questions, for measurements and for counts. The numbers in them are computed, for the view at hand."""

from dataclasses import dataclass, replace

import numpy as np

from nlpmix_core.families.kinds import COUNTS
from nlpmix_core.priors.beta_variance import UNIFORM_G, default_g, two_probabilities_density
from nlpmix_core.priors.prior import PriorKind
from nlpmix_core.teaching import shapes
from nlpmix_core.teaching.elicitation import PriorPreview
from nlpmix_core.teaching.learning import CLOSE_RATES


@dataclass(frozen=True)
class Question:
    text: str
    options: tuple[str, ...]
    answer: str
    why: str


def questions(shown: PriorPreview) -> list[Question]:
    """Four, on the prior."""
    if shown.settings.kind is COUNTS:
        return [_equal_rates(), _close_rates(), _gathering(), _more_outcomes()]
    usual = replace(shown, settings=replace(shown.settings, g=None, overlap=0.05, preset=None))
    one_column = replace(usual, p=1)  # or checking an answer with the controls would change the questions
    return [_second_peak(usual), _stricter(one_column), _local_overlap(one_column), _more_columns(one_column)]


def price_question(shown: PriorPreview) -> Question:
    """On what the non-local prior gives up."""
    return Question(
        f"At its default, the {'MOM-Beta' if shown.settings.kind is COUNTS else 'non-local'} prior is quicker to rule "
        "out a component that is not there. What does it pay for that?",
        ("Nothing", "It needs more rows to find two that are close", "It never finds two that are close"),
        "It needs more rows to find two that are close",
        "You told it that close pairs are rare, so it asks for more evidence of one. Enough rows overrule either "
        "prior.",
    )


def last_question(shown: PriorPreview) -> Question:
    """On why components are not clusters."""
    if shown.settings.kind is COUNTS:
        one, three = shapes.varying_rate(1), shapes.varying_rate(3)
        return Question(
            "Three components fit the counts below far better than one. Does that show three kinds of individual?",
            ("Yes", "No"),
            "No",
            f"One component misplaces {one.missed:.0%} of the counts and three only {three.missed:.0%}, yet the rate "
            "varies smoothly. So nlpmix also tries one cluster whose rate varies, and says when that does as well.",
        )
    one, three = shapes.skewed(1), shapes.skewed(3)
    return Question(
        "Three components fit the long-tailed data below far better than one. How many clusters are there?",
        ("1 cluster", "2 clusters", "3 clusters"),
        "1 cluster",
        f"One component misplaces {one.missed:.0%} of the data and three only {three.missed:.0%}, so with enough rows "
        "any prior asks for more. But they add up to one peak, with no valley between them. That is why nlpmix counts "
        "peaks for its answer, and shows the components beside it.",
    )


def chance_of_close_rates(g: float, kind: PriorKind) -> float:
    """That two components' success probabilities differ by under CLOSE_RATES, with one outcome. Midpoint rule."""
    cells = 400
    grid = (np.arange(cells) + 0.5) / cells
    apart = np.abs(np.arange(cells)[:, None] - np.arange(cells))
    inside = np.clip(CLOSE_RATES * cells - apart + 0.5, 0, 1)  # the boundary halves the cells that it crosses
    return float((two_probabilities_density(grid, g, 1, kind) * inside).mean())


def _second_peak(usual: PriorPreview) -> Question:
    widths = round(0.75 * usual.threshold**0.5, 1)
    return Question(
        f"Two components of equal size have centres {widths:g} widths apart. How many peaks do the data show?",
        ("One", "Two"),
        "One",
        f"That is κ = {widths**2:.3g}. Up to κ = {usual.threshold:.3g} the two look like one, and are said to overlap. "
        "The non-local prior is set by how rarely you expect components to be that close.",
    )


def _stricter(usual: PriorPreview) -> Question:
    loose, g, strict = (f"g = {usual.g_for(overlap):.3g}" for overlap in (0.25, 0.05, 0.01))
    return Question(
        "With one column, you give two components a 1% chance of overlap. Which g says so?",
        (loose, g, strict),
        strict,
        f"A larger g spreads the centres further: {g} gives a 5% chance of overlap and {strict} gives 1%. Choose the "
        "chance, and let g follow.",
    )


def _local_overlap(usual: PriorPreview) -> Question:
    """At 1%, since the page shows the answer for the usual 5%."""
    local = replace(usual, settings=replace(usual.settings, overlap=0.01)).overlap("local")
    chances = sorted((0.01, 0.05, local, (1 + local) / 2))
    return Question(
        "Keep that 1%. The local prior is matched to allow the same far separations. What chance of overlap does it "
        "give?",
        tuple(dict.fromkeys(map(_percent, chances))),
        _percent(local),
        f"It gives {_percent(local)}, because nothing keeps its centres apart. A spare component can then sit on top "
        "of a real one at little cost, and so is hard to rule out.",
    )


def _more_columns(usual: PriorPreview) -> Question:
    g = usual.g_for(0.05)
    wider = replace(usual, p=usual.p + 2).g_for(0.05)
    return Question(
        "You measure three columns instead of one, at the usual 5%. What happens to g?",
        ("It falls", "It stays", "It rises"),
        _trend(g, wider),
        f"It goes from {g:.3g} to {wider:.3g}. Every column adds to the separation, so each needs to add less.",
    )


def _equal_rates() -> Question:
    return Question(
        "Two components have the same success probabilities. What does the MOM-Beta prior make of that?",
        ("It rules it out", "It is as likely as anything else", "It favours it"),
        "It rules it out",
        "MOM-Beta multiplies Beta priors by the squared distance between the components' probabilities, which is "
        "zero when they are the same. Two such components would really be one.",
    )


def _close_rates() -> Question:
    local = chance_of_close_rates(UNIFORM_G, "local")
    mom = chance_of_close_rates(default_g(1), "mom")
    return Question(
        f"With one outcome, the local prior puts two components within {CLOSE_RATES} of each other with chance "
        f"{_percent(local)}. What chance does MOM-Beta give, at its default g?",
        tuple(map(_percent, (mom, local, 2 * local))),
        _percent(mom),
        f"It gives {_percent(mom)}. Under the local prior a spare component can sit beside a real one at little "
        "cost, and so is hard to rule out.",
    )


def _gathering() -> Question:
    return Question(
        "You raise g. Where do the success probabilities go?",
        ("Toward 0 and 1", "Toward one half", "Nowhere"),
        "Toward one half",
        "Each starts from a Beta(g/2, g/2), which narrows as g grows. So for counts a larger g lets components lie "
        "closer together. The default makes them differ as much as two uniform draws do.",
    )


def _more_outcomes() -> Question:
    g, wider = default_g(1), default_g(3)
    return Question(
        "You count three outcomes instead of one. What happens to the default g?",
        ("It falls", "It stays", "It rises"),
        _trend(g, wider),
        f"It goes from {g:.3g} to {wider:.3g}. Two components need only differ in some outcome, so each outcome is "
        "pushed apart less, and needs less of a pull toward one half.",
    )


def _trend(before: float, after: float) -> str:
    return "It falls" if after < before else "It rises"


def _percent(chance: float) -> str:
    return f"{100 * chance:.2g}%" if chance < 0.995 else "100%"
