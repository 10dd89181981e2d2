"""A forecast as text, as a page and as a chart."""

import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch

import lyssa
from lyssa.forecasting.results import AreaForecast
from lyssa.present.plots.forecasts import overview
from lyssa.present.views.records.forecast import page

VILLAGES = Path(__file__).parents[2] / "examples" / "villages"
MARKUP = "<b>$x^$</b>"


@pytest.fixture(scope="module")
def villages():
    return lyssa.forecast(VILLAGES / "cases.csv", areas=VILLAGES / "villages.geojson", seed=1)


def drawn(result):
    figure = Figure()
    overview(result, figure)
    return figure.axes


def test_the_answer_comes_first_and_no_chance_is_certain(villages):
    areas = {"Never": AreaForecast(0, 0, 0, 0), "Always": AreaForecast(31.26, 20, 45, 1)}
    text = repr(replace(villages, areas=areas, overall=AreaForecast(1234.5, 900, 1600, 1)))
    assert text.startswith(
        f"- Expect about 1,230 cases to be reported in {villages.total[0].start[:4]} "
        "(95% interval: 900 to 1,600)."
    )
    assert re.search(r"Always +over 99% +31 +20 to 45\n +Never +under 1% +<0.1 +0\n", text)
    crps = villages.backtest.crps
    assert re.search(rf"Same as last year +{crps.same_as_last_year:.3g} ", text)
    assert re.search(rf"Spread of the last year's counts +{crps.recent_spread:.3g} ", text)


def test_a_mean_far_above_the_median_is_explained(villages):
    assert villages.overall_median == villages.total[0].quantiles["0.5"]
    lopsided = replace(villages, overall=AreaForecast(90, 10, 400, 1), overall_median=55)
    assert "55 or fewer" in " ".join(repr(lopsided).split())
    assert "pulls up" not in repr(replace(lopsided, overall_median=85))


def test_a_page_has_every_area_and_keeps_names_as_text(villages):
    areas = {f"{MARKUP}{at}": own for at, own in enumerate(villages.areas.values())}
    html = page(replace(villages, areas=areas, count=MARKUP, geography=None))
    assert "<b>" not in html and "<summary>All 40 areas" in html
    assert len(set(re.findall(r"<td>&lt;b&gt;\$x\^\$&lt;/b&gt;(\d+)</td>", html))) == 40


def test_the_map_is_colored_by_chance_and_bars_stand_in_for_it(villages):
    chances = [own.chance_of_case for own in villages.areas.values()]
    darkness = -drawn(villages)[1].collections[0].get_facecolors()[:, :3].sum(axis=1)
    assert np.all(np.diff(darkness[np.argsort(chances)]) >= 0) and np.ptp(darkness) > 0
    bars = drawn(replace(villages, geography=None))[1].patches
    means = sorted((own.mean for own in villages.areas.values()), reverse=True)
    assert [bar.get_width() for bar in bars] == means[:15]


@pytest.mark.parametrize(
    ("heading", "times", "span"),
    [
        ("date", [f"2023-03-0{day}" for day in range(1, 7)], "in 2023-03-07 "),
        ("month", [f"2023-0{month}" for month in range(1, 7)], "in Jul 2023 "),
        ("year", range(2018, 2024), "in 2024 "),
        ("week", range(1, 7), "in the next week "),
    ],
)
def test_one_period_ahead_has_a_band_and_a_gap_stays_one(tmp_path, heading, times, span):
    rows = zip(times, [14, 16, "", 13, 19, 15], strict=True)
    path = tmp_path / "counts.csv"
    path.write_text(f"{heading},cases\n" + "".join(f"{time},{count}\n" for time, count in rows))
    result = lyssa.forecast(path, horizon=1, backtest=0, seed=1)
    assert span in repr(result)
    [axes] = drawn(result)
    times, counts = axes.lines[0].get_data()
    np.testing.assert_array_equal(counts, [14, 16, np.nan, 13, 19, 15])
    high, edges, low = next(p for p in axes.patches if isinstance(p, StepPatch)).get_data()
    assert times[-1] < edges[0] < edges[1]
    assert [low[0], high[0]] == [result.total[0].quantiles[level] for level in ("0.025", "0.975")]


def test_text_does_not_wait_for_matplotlib():
    code = (
        "import sys, lyssa; repr(lyssa.forecast(sys.argv[1], by='village', backtest=0));"
        "sys.exit('matplotlib' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, VILLAGES / "cases.csv"], check=True)
