"""Births, deaths and movement against their closed forms."""

import numpy as np
import pytest
from scipy.stats import norm, truncnorm

from scr_core.simulation import Detection, Dynamics, Layout, grid, live, populate, simulate_open
from scr_core.simulation.movement import walk
from scr_core.simulation.window import LifeHistory, Season, live_through
from scr_core.survey import Mask

SQUARE = Mask.rectangle(0, 0, 10_000, 10_000, 1000)
TIMES = np.array([0.0, 1.0, 3.0, 3.5])


@pytest.fixture
def rng():
    return np.random.default_rng(2)


@pytest.mark.parametrize("entrants", ["expected", "per_head"])
def test_survival_and_growth_compound_over_unequal_gaps(rng, entrants):
    survival = np.array([[0.8], [0.5]])
    years = live(rng, SQUARE, 1000.0, Dynamics(survival, 0.3, entrants=entrants), TIMES, shares=(0.5, 0.5))
    for population, time in zip(years, TIMES, strict=True):
        founders = population.identity < len(years[0])
        assert np.bincount(population.class_index) == pytest.approx(
            5e4 * (survival[:, 0] + 0.3) ** time, rel=0.03
        )
        assert np.bincount(population.class_index[founders]) == pytest.approx(
            5e4 * survival[:, 0] ** time, rel=0.05
        )
        assert len(set(population.identity)) == len(population)


def test_replacing_the_dead_holds_the_population_level(rng):
    years = live(rng, SQUARE, 400.0, Dynamics(0.75, 0.0, entrants="replace_dead"), TIMES)
    assert [len(year) for year in years] == pytest.approx([40_000] * 4, rel=0.03)


@pytest.mark.parametrize(
    ("movement", "variance"), [("constant", 0), ("walk", 4 * 20**2), ("independent", 2 * 1e8 / 12)]
)
def test_the_variance_of_a_step(rng, movement, variance):
    first, second = live(rng, SQUARE, 200.0, Dynamics(1.0, 0.0, movement, 20.0), [0, 4])
    assert np.var(second.xy - first.xy) == pytest.approx(variance, rel=0.03)


@pytest.mark.parametrize("step", [3000.0, 1e6])
def test_a_walk_is_a_normal_cut_off_at_the_edge(rng, step):
    moved = walk(rng, SQUARE, np.full((4000, 2), 500.0), step)
    law = truncnorm(-500 / step, 9500 / step, 500, step)
    assert SQUARE.holds(moved).all()
    assert (moved.mean(), moved.std()) == pytest.approx((law.mean(), law.std()), rel=0.04)


@pytest.mark.parametrize("step", [400.0, 1500.0, 1e6])
def test_a_walk_between_centres_has_the_chances_that_a_fit_assumes(rng, step):
    mask = Mask.rectangle(0, 0, 5000, 4000, 1000).where(np.arange(20) != 7)
    moved = walk(rng, mask, np.tile(mask.xy[1], (40_000, 1)), step, at_centres=True)
    counts = (np.abs(moved[:, None] - mask.xy).max(axis=2) < 1e-6).sum(axis=0)
    weights = np.exp(-((mask.xy - mask.xy[1]) ** 2).sum(axis=1) / (2 * step**2))
    expected = len(moved) * weights / weights.sum()
    assert counts.sum() == len(moved)
    assert (np.abs(counts - expected) <= 4.5 * np.sqrt(expected) + 1).all()


def test_a_walk_avoids_holes(rng):
    ring = SQUARE.where(np.abs(SQUARE.xy - 5000).max(axis=1) > 3000)
    moved = walk(rng, ring, ring.xy.repeat(20, axis=0), 2000.0)
    assert ((offset := np.abs(moved - 5000).max(axis=1)) >= 3000).all()
    assert (offset <= 5000).all()


def test_an_open_survey_has_its_own_detectors_each_year_and_knows_animals_again():
    layouts = [Layout.of(grid(side, side, 1000.0, (5000, 5000)), 5) for side in (5, 7)]
    survey = simulate_open(1, SQUARE, 1.0, layouts, Detection(0.5, 600.0), Dynamics(0.8, 0.2), [2020, 2022])
    assert [(s.label, s.time, len(s.detectors)) for s in survey.sessions] == [
        ("2020", 2020, 25),
        ("2022", 2022, 49),
    ]
    assert np.intersect1d(*(s.detections.animal for s in survey.sessions)).size > 10


def test_animals_alive_through_a_window(rng):
    """With death rate s and breeding rate r: adults e^(−st), young F (1 − e^(−rt)) e^(−st)."""
    life = LifeHistory(Season(0.43), Season(0.51), litter=2)
    lives = live_through(rng, populate(rng, SQUARE, 1000.0, fixed_n=True), SQUARE, life, 0.3, 1.3)
    for t in (0.0, 0.25, 0.6, 1.0):
        alive = (lives.born <= 0.3 + t) & (lives.died > 0.3 + t)
        assert alive.sum() == pytest.approx(1e5 * np.exp(-0.43 * t) * (3 - 2 * np.exp(-0.51 * t)), rel=0.015)


def test_a_season_wraps_round_new_year(rng):
    died = Season(0.7, peak=0.0, sd=0.05).next_event(rng, np.full(100_000, 0.8))
    for time in (0.9, 1.0, 1.05, 1.5, 2.0):
        accrued = sum(norm.cdf(time, year, 0.05) - norm.cdf(0.8, year, 0.05) for year in (1, 2))
        assert (died > time).mean() == pytest.approx(np.exp(-0.7 * accrued), abs=0.006)


def test_an_adult_breeds_once_a_year_and_never_out_of_season(rng):
    life = LifeHistory(Season(0.0), Season(50.0, peak=0.4, sd=0.02), litter=1.5)
    adults = populate(rng, SQUARE, 200.0, fixed_n=True)
    assert len(live_through(rng, adults, SQUARE, life, 0.6, 1.2).born) == 20_000
    assert len(live_through(rng, adults, SQUARE, life, 0.0, 2.0).born) == pytest.approx(80_000, rel=0.015)
