"""Maps put each value on its own area, at a true scale."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import lyssa
from lyssa.formats.areas.areas import Areas
from lyssa.present.plan.brief.document import brief
from lyssa.present.plan.figures import area_maps
from lyssa.present.plots.figures import render
from lyssa.present.plots.maps import BaseMap, MapSet, round_length


def square(x, half):
    return np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * half + [x, 0.0]


# The town is a hole in the country around it, and is drawn before it.
OUTLINED = Areas(
    ("town", "country", "east"),
    np.ones(3),
    np.ones(3),
    np.array([[0.0, 0], [0, 7], [20, 0]]),
    ((square(0, 4),), (square(0, 10), square(0, 4)[::-1]), (square(20, 10),)),
)


def drawn(areas, maps):
    figure = Figure((6, 4))
    BaseMap(areas).draw_set(maps, figure, len(maps.values), 6)
    return figure


@pytest.mark.parametrize("areas", [OUTLINED, replace(OUTLINED, outlines=None)])
def test_each_area_has_its_values_color_on_one_scale_across_maps(areas):
    maps = MapSet("x", "OrRd", {"a": np.array([0.0, 5, 10]), "b": np.array([5, np.nan, 0])})
    figure = drawn(areas, maps)
    FigureCanvasAgg(figure).draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1]

    def colors(axes):
        places = axes.transData.transform(areas.centers - np.array([0, 1.4])).astype(int)
        return [pixels[y, x, :3] for x, y in places]

    # ColorBrewer's OrRd: its first, middle and last colors.
    low, middle, high, gray = (255, 247, 236), (252, 141, 89), (127, 0, 0), (196, 201, 206)
    assert np.allclose(colors(figure.axes[0]), [low, middle, high], atol=2)
    assert np.allclose(colors(figure.axes[1]), [middle, gray, low], atol=2)


def test_the_scale_bar_is_as_long_as_it_says():
    axes = drawn(OUTLINED, MapSet("x", "OrRd", {"a": np.ones(3)})).axes[0]
    assert (np.ptp(axes.lines[0].get_xdata()), axes.texts[0].get_text()) == (10, "10 km")
    assert [round_length(most) for most in (0.3, 1, 7, 199)] == pytest.approx([0.2, 1, 5, 100])


def test_one_extreme_area_does_not_bleach_the_rest():
    assert MapSet("x", "OrRd", {"a": np.r_[np.full(99, 2.0), 500]}).top == 2
    assert MapSet("x", "OrRd", {"a": np.zeros(3), "b": np.full(3, np.nan)}).top == 1


def test_ten_thousand_areas_make_a_small_map_without_names():
    random, names = np.random.default_rng(1), tuple(f"place {n}" for n in range(10_000))
    base = BaseMap(Areas(names, np.ones(10_000), np.ones(10_000), random.random((10_000, 2)) * 500))
    maps = MapSet("x", "OrRd", {"a": random.random(10_000)})
    svg = render(partial(base.draw_set, maps, columns=1, width=6.4), "svg")
    assert len(svg) < 400_000
    assert b"place " not in svg


def test_cases_are_for_each_thousand_dogs_of_a_growing_population(villages):
    outcome = villages.strategies["nothing"]
    dogs = dict(zip(villages.plan.areas.names, (10_000, 5000, 5000, 20_000), strict=True))
    areas = {
        name: replace(
            area, yearly_rabid_dogs=[0.004 * dogs[name] * 1.1**t for t in (0.5, 1.5, 2.5)]
        )
        for name, area in outcome.areas.items()
    }
    result = replace(villages, strategies={"nothing": replace(outcome, areas=areas)})
    assert area_maps.cases(result, ["nothing"]).values["nothing"] == pytest.approx([4] * 4)


def test_dose_maps_show_the_roll_out_at_the_stated_coverage(villages):
    by_year = area_maps.doses_by_year(villages, "phased", 2).values
    assert [list(rates > 0) for rates in by_year.values()] == [[1, 1, 0, 0], [1, 1, 1, 0]]
    # A round in January reaches 70% of half a year's growth fewer dogs than mid-year's.
    assert by_year["2031"][2] == pytest.approx(70 / 1.1**0.5, rel=0.02)


def test_names_stay_text(villages):
    page = brief(villages)
    labels = re.findall(r">([^<]*)</text>", page)
    assert {"$x^$", "&lt;/svg&gt;&lt;b&gt;", "=1+1"} <= set(labels)
    assert "<b>" not in page


def test_invented_positions_are_called_so_and_have_no_scale(villages):
    plan = replace(villages.plan, areas=replace(villages.plan.areas, laid_out=True))
    page = brief(replace(villages, plan=plan))
    assert "their positions are invented" in page
    assert ">Positions are invented<" in page
    assert " km<" not in page


def test_the_invented_example_is_explained_and_mapped():
    result = lyssa.plan(Path(__file__).parents[4] / "examples/villages/plan.toml", runs=20, seed=1)
    assert result.replay.explained
    assert len(area_maps.base_map(result).areas.outlines) == 40
