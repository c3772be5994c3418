"""The lesson's numbers, and the figures that show them."""

import re
from html.parser import HTMLParser

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from nlpmix_core.dashboard.examples import EXAMPLES
from nlpmix_core.figures import priors, style
from nlpmix_core.figures.markup import MOST_TICKS, markup, ticks
from nlpmix_core.results.settings import Settings
from nlpmix_core.teaching import exercise, lesson, shapes
from nlpmix_core.teaching.elicitation import DRAWN_MIXTURES, PriorPreview


@pytest.mark.parametrize(("family", "p"), [("normal", 1), ("t", 30), ("binomial", 1), ("binomial", 25)])
def test_each_answer_is_on_offer_once(family, p):
    shown = PriorPreview(Settings(family=family), p)
    for question in (*lesson.questions(shown), lesson.last_question(shown)):
        assert question.options.count(question.answer) == 1


@pytest.mark.parametrize("family", ["normal", "binomial"])
def test_checking_an_answer_with_the_controls_leaves_the_questions_alone(family):
    assert lesson.questions(PriorPreview(Settings(family=family), 1)) == lesson.questions(
        PriorPreview(Settings(family=family, g=3.0), 3)
    )


def test_the_chance_of_close_rates():
    assert lesson.chance_of_close_rates(2, "local") == pytest.approx(1 - 0.9**2, abs=1e-3)
    first, second = np.random.default_rng(0).beta(3.5, 3.5, (2, 400_000))
    squared = (first - second) ** 2
    assert lesson.chance_of_close_rates(7, "mom") == pytest.approx(np.average(squared < 0.01, weights=squared), 0.02)


def test_one_component_has_the_lognormals_moments_and_misses_what_quadrature_says():
    truth = stats.lognorm(shapes.LOG_WIDTH)
    one = shapes.skewed(1)
    assert one.mixture.means.item() == pytest.approx(truth.mean(), 1e-3)
    assert one.mixture.covariances.item() == pytest.approx(truth.var(), 5e-3)
    bell = stats.norm(truth.mean(), truth.std())
    missed, _ = integrate.quad(lambda x: max(truth.pdf(x) - bell.pdf(x), 0), 0, 10, points=[0.5, 1, 3], epsabs=1e-4)
    assert one.missed == pytest.approx(missed, abs=2e-3)


def test_more_components_fit_a_skewed_cluster_better_and_keep_one_peak():
    fits = [shapes.skewed(k) for k in range(1, shapes.MOST_COMPONENTS + 1)]
    assert (np.diff([fit.missed for fit in fits]) < 0).all()
    assert {fit.peaks for fit in fits} == {1}


def test_two_binomials_are_the_best_pair_for_a_varying_rate():
    successes = np.arange(shapes.TRIALS + 1)
    truth = stats.betabinom.pmf(successes, shapes.TRIALS, *shapes.RATE_SHAPES)

    def loss(logits):
        share, *rates = special.expit(logits)
        return -truth @ np.log(stats.binom.pmf(successes[:, None], shapes.TRIALS, rates) @ [share, 1 - share])

    _, *rates = special.expit(optimize.minimize(loss, [0, -1, 1]).x)
    np.testing.assert_allclose(shapes.varying_rate(2).mixture.means.ravel(), rates, atol=1e-3)


def test_ticks_are_few_inside_the_axis_and_say_their_value():
    rng = np.random.default_rng(0)
    for reach in 10 ** rng.uniform(-7, 7, 300):
        low = -reach * rng.integers(2)
        found = ticks({"range": [low, reach]})
        assert 2 <= len(found) <= MOST_TICKS
        for value, label in found:
            assert low <= value <= reach
            assert float(label.replace("−", "-")) == pytest.approx(value)


def test_markup_places_points_and_keeps_words_as_text():
    words = '<img src=x> & "q" </svg>'
    line = style.line([10, 15, 17, 20], [0, 1, np.nan, 4], style.GREY, words)
    note = {"text": style.plain(words), "x": 12, "y": 1}
    drawn = markup(
        style.figure([line], style.axis(words, (10, 20)), style.axis(words, (0, 4)), annotations=[note]), words
    )
    assert 'd="M0.00 100.00L50.00 75.00M100.00 0.00"' in drawn
    tags, texts = [], []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.append(tag)
    parser.handle_data = texts.append
    parser.feed(drawn)
    assert "img" not in tags
    assert texts.count(words) == 4


def test_each_card_pictures_its_own_rows():
    pictures = {example.file: example.picture for example in EXAMPLES}
    assert len(set(pictures.values())) == len(EXAMPLES)
    assert not any("nan" in picture for picture in pictures.values())
    assert pictures["faithful.csv"].count("h0") == 272
    heights = np.array(re.findall(r"v-([\d.]+)", pictures["saxony.csv"]), float)
    geissler = np.array([3, 24, 104, 286, 670, 1033, 1343, 1112, 829, 478, 181, 45, 7])
    np.testing.assert_allclose(heights / heights.max(), geissler / 1343, atol=0.002)


@pytest.mark.parametrize(("family", "p"), [("normal", 1), ("t", 12)])
def test_every_mixture_drawn_from_a_prior_is_seen_at_full_height(family, p):
    for figure in priors.drawn_mixtures(PriorPreview(Settings(family=family), p), 3, 0).values():
        _, totals = re.findall(r' d="([^"]*)"', markup(figure, ""))
        assert "nan" not in totals
        assert totals.count("M") == DRAWN_MIXTURES
        tops = np.nanmax(figure.data[1].y.reshape(DRAWN_MIXTURES, -1), axis=1)
        np.testing.assert_allclose(tops, np.arange(DRAWN_MIXTURES) + 0.85)


def test_the_exercise_turns_the_experts_words_into_a_prior_that_says_them():
    belief = exercise.Belief(exercise.EXPERTS_GAP_CM, exercise.EXPERTS_IN_100)
    kappas = 2 * belief.prior.priors["mom"].g * stats.chi2(3).rvs(200_000, random_state=0)
    assert np.mean(exercise.WIDTH_CM * np.sqrt(kappas) < 4.5) == pytest.approx(0.1, abs=0.003)
    gaps = np.linspace(1e-6, 4.5, 2000)
    assert np.trapezoid(belief.gap_density(gaps, "mom"), gaps) == pytest.approx(0.1, abs=1e-4)
    assert belief.chance_of_two("mom") < 0.5 < exercise.Belief(2, 25).chance_of_two("mom")
