import math

import numpy as np
import pytest
from examples import SIR, example
from pytest import approx
from scipy.optimize import brentq

import lyssa
from lyssa import ComputationError, InputError

DECAY = """format = 1
time_unit = "year"
initial = { S = 1000, R = 0 }
parameters = { k = 0 }
[flows]
move = "S -> R : k * S"
"""


def test_closed_epidemic_has_its_textbook_peak_and_final_size():
    run = lyssa.simulate(example("closed-sir"), until=1000, step=1000)
    left = brentq(lambda S: math.log(S / 990) + 0.003 * (1000 - S), 1, 300)
    assert run["S"][-1] == approx(left, rel=1e-7)
    assert run["total_S_to_I"][-1] == run.cases["the population"] == approx(990 - left, rel=1e-7)
    assert run.peak.value == approx(1000 - (1 + math.log(990 * 0.003)) / 0.003, rel=1e-7)


def test_columns_and_rows():
    run = lyssa.simulate(example("campaigns"), until="10 months", step="3 months")
    assert list(run.to_dataframe())[:7] == [
        "time",
        "S",
        "E",
        "I",
        "R",
        "total_births",
        "total_infection",
    ]
    assert list(run["time"]) == [0, 0.25, 0.5, 0.75, 10 / 12]
    assert run["total_births"] == approx(13500 * run["time"])


@pytest.mark.parametrize("step", [1 / 12, "1 month", 0.1, 1 / 49])
def test_a_row_at_a_pulse_shows_the_state_after_it(build, step):
    model = build(
        DECAY + "[strategies.x]\npulses = [{ at = 0, every = 1, move = 'S -> R', share = '50%' }]"
    )
    run = lyssa.simulate(model, until=3, step=step, strategy="x")
    assert run["S"] == approx(500 * 0.5 ** np.floor(run["time"] + 1e-9))
    assert run["total_move"][-1] == 0 and run.pulsed == {"S -> R": approx(937.5)}


def test_pulses_add_remove_and_stop(build):
    pulses = "{ at = 1, every = 1, until = 2, move = '-> S', amount = 10 },"
    pulses += "{ at = 4, move = ['S ->'], share = 0.5 }"
    run = lyssa.simulate(build(f"{DECAY}[strategies.x]\npulses = [{pulses}]"), 4, 1, strategy="x")
    assert list(run["S"]) == [1000, 1010, 1020, 1020, 510]


def test_a_brief_window_is_never_stepped_over(build):
    windows = "{ from = 50, until = 50.0001, set = { k = 10000 } },"
    windows += "{ from = 50.0001, until = 51, set = { k = 1 } }"
    run = lyssa.simulate(
        build(f"{DECAY}[strategies.x]\nwindows = [{windows}]"), 100, 100, strategy="x"
    )
    assert run["S"][-1] == approx(1000 * math.exp(-1.9999), rel=1e-8)


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("if(50 < t < 50.0001, 10000, 0)", 1),
        ("if(sin(2*pi*t) > 0.5, 0.03, 0)", 1),
        ("exp(-100*(t - 70)^2)", math.sqrt(math.pi / 100)),
        ("0.01*(1 + cos(2*pi*t))", 1),
    ],
)
def test_time_varying_rates(build, rate, integral):
    run = lyssa.simulate(build(DECAY.replace("k * S", f"{rate} * S")), 100, 100)
    assert run["S"][-1] == approx(1000 * math.exp(-integral), rel=1e-6)


def test_infection_regrows_from_a_deep_trough(build):
    model = build(
        'infected = ["S"]\n'
        + DECAY.replace("k * S", "if(t < 1, 60, -60) * S").replace("-> R", "->")
    )
    assert lyssa.simulate(model, 2, 1)["S"] == approx(
        [1000, 1000 * math.exp(-60), 1000], rel=1e-6, abs=0
    )


def test_a_flow_that_drives_a_compartment_negative_is_named(build):
    model = build(DECAY + 'export = "S -> : 400"')
    with pytest.raises(ComputationError, match=r'S goes negative at time 2.5: the flow "export"'):
        lyssa.simulate(model, 5)
    run = lyssa.simulate(model, 5, allow_negative=True)
    assert run["S"][-1] == approx(-1000) and '"export"' in run.warnings[0]


def test_a_pulse_that_takes_too_many_is_reported(build):
    model = build(DECAY + "[strategies.x]\npulses = [{ at = 1, move = 'S ->', amount = 2000 }]")
    with pytest.raises(ComputationError, match="a pulse takes 2000"):
        lyssa.simulate(model, 5, strategy="x")


def test_decay_to_nothing_is_not_a_negative(build):
    run = lyssa.simulate(build(DECAY).with_parameters(k=1e4), 100)
    assert run["S"].min() >= 0 and run["S"][-1] < 1e-9 and run.warnings == ()


@pytest.mark.parametrize(
    ("flow", "words"),
    [
        ("-> S : S^2", "without bound"),
        ("-> S : 1 / R", '"other"'),
        ("-> R : sqrt(1 - t)", "time 1"),
    ],
)
def test_runs_that_cannot_go_on_say_why(build, flow, words):
    with pytest.raises(ComputationError, match=words):
        lyssa.simulate(build(DECAY + f'other = "{flow}"'), 5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"until": 1e9, "step": 1e-9}, "more rows than the limit"),
        ({"until": 0}, "above 0"),
        ({"step": "2 per year"}, "not a length of time"),
        ({"strategy": "nothin"}, 'Did you mean "nothing"'),
        ({"until": 1e9, "strategy": "yearly-campaign"}, "limit of 20,000"),
    ],
)
def test_bad_requests(options, words):
    with pytest.raises(InputError, match=words):
        lyssa.simulate(example("campaigns"), **options)


def test_compare_values(build):
    model = build(SIR)
    table = lyssa.compare(model, 10, vary={"theta": [0, 0.1, "0.025 per month"]}).to_dataframe()
    assert list(table.reproduction_number) == approx([2, 1, 0.5])
    cases = [
        lyssa.simulate(model.with_parameters(theta=v), 10)["total_infection"][-1]
        for v in (0, 0.1, 0.3)
    ]
    assert list(table.total_cases) == approx(cases)
    assert list(table.cases_averted) == approx([cases[0] - total for total in cases])
    assert [s.name for s in lyssa.compare(model, 1).scenarios] == ["no control", "as given"]


def test_compare_gives_R_for_pulses_that_repeat_but_not_for_a_window_that_ends():
    comparison = lyssa.compare(example("campaigns", E=0, I=0), 1)
    nothing, campaign, push = comparison.scenarios
    assert nothing.reproduction_number == approx(1.1936, abs=1e-4)
    assert campaign.reproduction_number < 1 and push.reproduction_number is None
    assert campaign.most_immune[0].share == approx(0.7)
    assert len(comparison.notes) == 2


def test_pep_prevents_clinical_cases_though_not_infections():
    nothing, pep = lyssa.compare(
        example("dog-human"), 5, strategies=["nothing", "more-pep"]
    ).scenarios
    assert pep.by_population["people"].clinical_cases == approx(pep.run["total_human_onset"][-1])
    assert pep.burden.clinical_cases < nothing.burden.clinical_cases
    assert pep.burden.cases_averted < 0
