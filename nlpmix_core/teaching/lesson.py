"""A short lesson on choosing g. Every answer is computed, for the number of columns in view."""

from dataclasses import dataclass, replace

from nlpmix_core.teaching.elicitation import Elicited


@dataclass(frozen=True)
class Question:
    text: str
    options: tuple[str, ...]
    answer: str
    why: str


def questions(shown: Elicited) -> list[Question]:
    usual = replace(shown, settings=replace(shown.settings, g=None, overlap=0.05, preset=None))
    g, strict, local, threshold = usual.g_for(0.05), usual.g_for(0.01), usual.overlap("local"), usual.threshold
    wider = replace(usual, p=usual.p + 2).g_for(0.05)
    separations = tuple(f"κ = {threshold * factor:.3g}" for factor in (0.25, 1, 4))
    dispersions = tuple(f"g = {value:.3g}" for value in (usual.g_for(0.25), g, strict))
    chances = {f"{100 * value:.2g}%": value for value in sorted((0.01, 0.05, local, (1 + local) / 2))}
    return [
        Question(
            "Two groups of equal size move apart. Where does a second peak first appear?",
            separations,
            separations[1],
            f"Below κ = {threshold:.3g} the two groups look like one; check it with the separation slider above. The "
            "non-local prior is set by how rarely you expect groups to be that close.",
        ),
        Question(
            "You expect only 1 pair of groups in 100 to be that close. Which g says so?",
            dispersions,
            dispersions[2],
            f"A larger g spreads the centres further: g = {g:.3g} gives a 5% chance of overlap and g = {strict:.3g} "
            "gives 1%. Choose the chance, and let g follow.",
        ),
        Question(
            "At the usual 5%, the local prior is matched to allow the same far separations. What chance of overlap "
            "does it give?",
            tuple(chances),
            f"{100 * local:.2g}%",
            f"It gives {100 * local:.2g}%, because nothing keeps its centres apart. A spare group can then sit on top "
            "of a real one at little cost, and that is why a local prior overcounts.",
        ),
        Question(
            "You measure two more columns and keep the 5%. What happens to g?",
            ("It falls", "It stays", "It rises"),
            "It falls" if wider < g else "It rises",
            f"It goes from {g:.3g} to {wider:.3g}. Every column adds to the separation, so each needs to add less.",
        ),
    ]
