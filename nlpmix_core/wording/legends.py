"""Each figure's legend, written to stand under it in a paper. The pages, the report and the downloads share them."""

from nlpmix_core.meaning.portrait import Portrait
from nlpmix_core.meaning.relations import Relation
from nlpmix_core.meaning.shares import Shares
from nlpmix_core.results.result import Result
from nlpmix_core.wording.shares import p_value, replicates, test_name
from nlpmix_core.words import joined

MOST_SIZES = 15
FLATTERING = "The axes are linear discriminants, which show the clusters furthest apart: gaps look wider than they are."
PRINCIPAL = "The axes are principal components of the standardised variables, with their share of the variance."
TREE = (
    "The tree of the clusters. Each step down splits one cluster in two. The dotted line is the level in use, and the "
    "colours below it are its clusters."
)
VALLEYS = (
    "Each plot is a histogram of two clusters, along the line between them. Distinct clusters show two humps with a "
    "dip between; one hump cut in two does not."
)
CRITERIA = (
    "BIC, AIC and singular BIC (sBIC), each less its best score, on the scale of the log likelihood (−½ of the usual "
    "one). sBIC scores no model with equal covariances. Scores far behind run off the plot."
)
GATES = "Each gate (red) is drawn over what passed the gates before it, with the percentage inside."
BOX_PLOTS = (
    "Each box holds the middle half of a cluster, and its thick line is the median. Whiskers reach the last value "
    "within 1.5 box lengths."
)


def sizes(portrait: Portrait) -> str:
    """By the numbers that the figures show, so that it holds under any names."""
    counts, noun = [portrait.assignment.sizes[name] for name in portrait.names], portrait.noun
    if len(counts) == 1 or len(counts) > MOST_SIZES:
        return f"n = {sum(counts):,} {noun}s{_pooled(portrait)}."
    numbers = [unit + 1 for unit in portrait.units.values()]
    which = f"1 to {len(numbers)}" if 2 < len(numbers) == numbers[-1] else joined(map(str, numbers))
    held = joined(f"{count:,}" for count in counts) + f" {noun}s"
    if len(set(counts)) == 1:
        held = f"{counts[0]:,} {noun}s each"
    return f"{portrait.word.capitalize()}s {which} hold {held}{_pooled(portrait)}."


def scatter(portrait: Portrait, column: str | None, axes: str, thinned: bool) -> str:
    """`axes` says what they are, unless they are plain columns."""
    sentences = [f"Each point is one {portrait.noun}, coloured by {column or portrait.word}."]
    sentences += [f"A subsample of the {portrait.noun}s is drawn, with extra points for small groups."] * thinned
    sentences += [sizes(portrait), axes]
    if axes and portrait.assignment.result.incomplete:
        sentences.append("Missing values are filled in for drawing only.")
    if not portrait.assignment.by_clusters:
        sentences.append("Any rings hold half, and 95%, of each component.")
    return " ".join(filter(None, [*sentences, "" if column else _stragglers(portrait)]))


def histogram(portrait: Portrait, column: str | None) -> str:
    said = f"A stacked histogram of the {portrait.noun}s, coloured by {column or portrait.word}. {sizes(portrait)}"
    return f"{said} {_stragglers(portrait)}".strip()


def rates(portrait: Portrait) -> str:
    return f"Each point is a {portrait.word}'s successes over its trials. {sizes(portrait)}"


def cluster_counts(result: Result) -> str:
    assert result.clusters
    return f"The {'approximate ' * result.clusters.approximate}posterior probability of each number of clusters."


def components(result: Result) -> str:
    prior = result.prior
    local_g = f"g = {prior.g_local:.3g}, " * result.settings.kind.has_covariances
    return (
        f"The posterior probability of each number of components (n = {result.n:,}). The non-local prior "
        f"(g = {prior.g:.3g}, Dirichlet q = {prior.q:g}) favours components that are apart and of even size; the local "
        f"prior ({local_g}q = 1) does not. Error bars are ±2 Monte Carlo standard errors."
    )


def individuals(portrait: Portrait, with_stragglers: bool) -> str:
    return (
        f"Each column is one {portrait.noun}, ordered by {portrait.word} and then by similarity (Ward's method). "
        "Colours are z-scores of each variable, on the scale on which it was clustered: red is above its mean, and "
        f"blue below. {sizes(portrait)} {_stragglers(portrait) * with_stragglers}"
    ).strip()


def centres(portrait: Portrait) -> str:
    if portrait.of_markers:
        return (
            f"Numbers are each {portrait.word}'s medians. Colours run from each marker's lowest median (0) to its "
            f"highest (1), on the transformed scale; a marker that hardly differs stays pale. {sizes(portrait)}"
        )
    return (
        f"Each {portrait.word}'s {'rates' if portrait.counts else 'medians'}. Red is above the {portrait.word}s' "
        f"middle value and blue is below, in standard deviations (SD) within {portrait.word}s. {sizes(portrait)}"
    )


def profiles(portrait: Portrait) -> str:
    return (
        f"Each point is a {portrait.word}'s median, in standard deviations from the mean of all {portrait.noun}s. "
        + sizes(portrait)
    )


def densities(portrait: Portrait) -> str:
    total = sum(portrait.assignment.sizes.values())
    return (
        "Each population is drawn in colour, on two markers that set it apart, over all events in grey. "
        f"Darker is denser. Percentages are of all {total:,} events{_pooled(portrait)}."
    )


def classes(portrait: Portrait, relation: Relation) -> str:
    assert relation.counts is not None
    totals = [f"{total:,}" for total in relation.counts.sum(axis=1)]
    n = f"{totals[0]} each" if len(set(totals)) == 1 else joined(totals)
    adjusted = "Holm-adjusted " * (len(portrait.relations) > 1)
    return (
        f"How the {portrait.noun}s of each {relation.column} (n = {n}) divide among the {portrait.word}s. "
        f"Test of association: {relation.test_in_full}, {adjusted}{p_value(relation.p_value)}."
    )


def dots(shares: Shares, of_columns: bool = False) -> str:
    """For the clusters' shares, or for the medians of unfitted columns within clusters."""
    samples, design = shares.samples, shares.samples.design
    value = "median within a cluster" if of_columns else "share of a cluster"
    sentences = [f"Each dot is one {design.noun}'s {value} ({replicates(samples)}), and a thick line is the mean."]
    sentences += [f"Thin lines join the samples of one {design.pair}."] * samples.paired
    if any(samples.tests):
        family = "every variable in every cluster" if of_columns else "the clusters"
        sentences.append(
            f"Brackets give p-values against {samples.levels[0]}, from {test_name(samples)} on the "
            f"{'medians' if of_columns else 'log odds'}, adjusted across {family} (Benjamini–Hochberg)."
        )
    return " ".join(sentences)


def composition(shares: Shares) -> str:
    return f"Each bar is one {shares.samples.design.noun}, divided among the clusters."


def variables(portrait: Portrait, shown: int) -> str:
    """For a figure of the columns that separate best. Empty if there is nothing to add."""
    sentences = ["Counts are normalised for sequencing depth."] * bool(portrait.assignment.result.recipe.depth)
    if shown < len(portrait.titles):
        sentences.append(
            f"Of {len(portrait.titles):,} variables, the {shown} with the largest share of their variance between "
            f"{portrait.word}s are shown; this choice sharpens the differences."
        )
    return " ".join(sentences)


def _pooled(portrait: Portrait) -> str:
    samples = portrait.assignment.result.experiment
    return f", pooled from {len(samples.used):,} samples" if samples else ""


def _stragglers(portrait: Portrait) -> str:
    count = sum(size for name, size in portrait.assignment.sizes.items() if name not in portrait.units)
    return f"“Stragglers” are outliers that belong to no cluster (n = {count:,})." * bool(count)
