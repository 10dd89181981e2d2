import numpy as np
import pytest
from count_tables import forecast_of, means, poisson
from pytest import approx
from scipy import optimize, stats

from lyssa.forecasting.model.candidates import spread_evenly, weights_of
from lyssa.forecasting.model.level import updated


@pytest.mark.parametrize("count", [0, 1, 7, 300, 50_000])
@pytest.mark.parametrize(("center", "variance"), [(1, 0.01), (-3, 1), (6, 0.3), (2, 4)])
@pytest.mark.parametrize("size", [1.0, 30.0, 1000.0])
def test_an_update_matches_plain_integration(count, center, variance, size):
    grid = np.linspace(-14, 16, 60_001)
    logs = stats.norm.logpdf(grid, center, variance**0.5)
    logs += stats.nbinom.logpmf(count, size, size / (size + np.exp(grid)))
    masses = np.exp(logs - logs.max())
    mean = np.average(grid, weights=masses)
    spread = np.average((grid - mean) ** 2, weights=masses)
    score, shift, narrowed = updated(*np.array([[center], [variance]]), count, np.array([size]))
    assert score[0] == approx(logs.max() + np.log(masses.sum() * 5e-4), abs=0.02)
    assert center + shift[0] == approx(mean, abs=0.03 * spread**0.5)
    assert narrowed[0] == approx(spread, rel=0.1)


def test_candidates_fill_every_pair_of_settings_evenly():
    for count, settings in ((2048, 8), (256, 7)):
        levels = spread_evenly(count, settings)
        for first in range(settings):
            for second in range(first):
                cells = np.histogram2d(levels[first], levels[second], 3, [(0, 1), (0, 1)])[0]
                assert cells == approx(count / 9, rel=0.35)


def test_weights_follow_bayes_rule_unless_too_few_would_be_left():
    chances = np.arange(1, 21) / 210
    assert weights_of(np.log(chances) - 900) == approx(chances)
    assert 1 / (weights_of(100.0 * np.arange(50)) ** 2).sum() >= 5


def test_steady_poisson_counts_get_about_poissons_quantiles():
    result = forecast_of(poisson([20] * 120))
    assert means(result) == approx(20, rel=0.1) and not result.is_seasonal
    first = result.total[0].quantiles
    assert [first["0.05"], first["0.95"]] == approx(stats.poisson.ppf([0.05, 0.95], 20), abs=2)


def test_a_season_is_carried_on_as_a_poisson_regression_finds_it():
    angles = 2 * np.pi * np.arange(89) / 12
    counts = poisson(40 * np.exp(0.6 * np.sin(angles[:77])))
    waves = [wave(turns * angles) for turns in (1, 2) for wave in (np.sin, np.cos)]
    inputs = np.column_stack([np.ones(89), *waves])
    best = optimize.minimize(
        lambda b: np.mean(np.exp(inputs[:77] @ b) - counts * (inputs[:77] @ b)), [3.5, 0, 0, 0, 0]
    )
    result = forecast_of(counts)
    assert result.is_seasonal and means(result) == approx(np.exp(inputs[77:] @ best.x), rel=0.1)


def test_a_trend_is_carried_on_but_damped():
    decline = 2000 * np.exp(-0.25 * np.arange(108) / 12)
    found = means(forecast_of(poisson(decline[:96])))
    assert found[0] == approx(decline[96], rel=0.1)
    assert decline[-1] < found[-1] < 0.92 * found[0]


def test_the_level_follows_a_lasting_change():
    counts = poisson([40] * 60 + [5] * 24)
    assert means(forecast_of(counts))[0] == approx(counts[-12:].mean(), rel=0.2)


def test_gaps_are_not_zeros():
    counts = poisson([20] * 72)
    counts[[0, 30, 31, 66, 67, 68, 69, 70]] = np.nan
    assert means(forecast_of(counts)) == approx(20, rel=0.2)


def test_years_of_zeros_leave_a_small_chance():
    short, long = (forecast_of([0] * months).overall for months in (6, 96))
    assert 0 < long.chance_of_case < 0.25 < short.chance_of_case and long.mean < 1


def test_a_short_record_gives_wider_intervals():
    short, long = (forecast_of(poisson([10] * months)) for months in (3, 96))
    assert short.overall.high - short.overall.low > 3 * (long.overall.high - long.overall.low)
    assert short.overall.low < 120 < short.overall.high and "short" in short.warnings[0]
