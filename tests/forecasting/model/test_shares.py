import numpy as np
from count_tables import forecast_of, means, poisson
from pytest import approx


def test_areas_have_effects_of_their_own_that_add_up():
    rates = np.array([10, 3, 1, 0.05])
    result = forecast_of(poisson(np.tile(rates, (120, 1))))
    areas = list(result.areas.values())
    assert [area.mean for area in areas[:3]] == approx(12 * rates[:3], rel=0.25)
    assert sum(area.mean for area in areas) == approx(means(result).sum())
    assert areas[3].chance_of_case == approx(1 - np.exp(-0.6), abs=0.25)
    assert areas[0].chance_of_case == 1 and areas[0].low < 120 < areas[0].high


def test_an_area_that_starts_to_report_late_is_no_outbreak():
    counts = poisson(np.tile([5, 5, 40], (72, 1)))
    counts[:64, 2] = np.nan
    areas = forecast_of(counts).areas
    assert [area.mean for area in areas.values()] == approx([60, 60, 480], rel=0.25)


def test_an_area_that_has_stopped_reporting_is_still_forecast():
    counts = poisson(np.tile([5, 20], (72, 1)))
    counts[60:, 1] = np.nan
    result = forecast_of(counts, backtest=2)
    assert [area.mean for area in result.areas.values()] == approx([60, 240], rel=0.25)
    # Only the area that reported is scored.
    assert result.backtest.origins[-1].mean == approx(60, rel=0.25)


def test_risk_spreads_to_neighbors(tmp_path):
    counts, generator = np.zeros((150, 20)), np.random.default_rng(0)
    here = 10
    for month in range(147):
        here = generator.integers(20) if month % 10 == 0 else here + generator.choice([-1, 0, 1])
        counts[month, here % 20] = generator.poisson(3)
    counts[147:, 4] = 4
    rows = (f"{chr(65 + index)},{34 + 0.04 * index},-2,1000" for index in range(20))
    (tmp_path / "areas.csv").write_text("\n".join(["village,longitude,latitude,dogs", *rows]))
    placed, bare = (
        forecast_of(counts, horizon=1, areas=file).areas for file in (tmp_path / "areas.csv", None)
    )
    assert placed["D"].mean + placed["F"].mean > 2 * (bare["D"].mean + bare["F"].mean)
    assert placed["F"].chance_of_case > 2 * placed["Q"].chance_of_case
