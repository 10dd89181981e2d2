"""How a model with groups is shown."""

import re

import numpy as np
import pytest
from grouped_models import AGES, PATCHES, STAGES
from matplotlib.figure import Figure

import lyssa
from lyssa.present.plots import groups
from lyssa.present.render.html import to_fragment
from lyssa.present.views import model as view


def test_the_diagram_equations_and_flows_are_by_index(build):
    model = build(PATCHES)
    html = to_fragment([view.structure(model), view.flow_table(model)])
    assert len(re.findall(r"<rect[^>]*><title>", html)) == html.count(r"\frac{d") == 3
    assert r"\sum_{j} \frac{m_{i,j} \, I_{j}}{N_{j}}" in html
    assert "S[i] → S[j]" in html
    assert "from group to group (movement) are not drawn" in html
    assert html.count("north") == html.count("Here i and j run over north and south.") == 1


def test_an_arrow_from_one_stage_has_no_general_rate(build):
    html = to_fragment([view.structure(build(STAGES))])
    assert ">incubation<" in html
    assert "A 1 with a condition" in html


def test_the_plot_adds_up_over_groups(build):
    run, figure = lyssa.simulate(build(PATCHES)), Figure()
    groups.totals_figure(run, groups.panels(run.model), figure)
    spared, infected, each = ([line.get_ydata() for line in a.lines] for a in figure.axes[:3])
    assert np.array_equal(spared, [run[f"{x}_north"] + run[f"{x}_south"] for x in "SV"])
    assert np.array_equal(infected, [run["I_north"] + run["I_south"]])
    assert np.array_equal(each, [run["I_north"], run["I_south"]])


def test_simulate_adds_totals(build):
    also = "S, S_north, I_pup, N_south, N_pup, total_infection"
    run = lyssa.simulate(build(AGES), 0.01, also=also, allow_negative=True)
    assert run.table[0, -6:].tolist() == [210, 60, 2, 153, 52, 0]
    assert run["I_pup"] == pytest.approx(run["I_north_pup"] + run["I_south_pup"])
    patches = run["total_infection_north"] + run["total_infection_south"]
    assert run["total_infection"] == pytest.approx(patches)
    with pytest.raises(lyssa.InputError, match='Unknown value "N"'):  # N[i] or N[i,a]
        lyssa.simulate(run.model, also="N")
