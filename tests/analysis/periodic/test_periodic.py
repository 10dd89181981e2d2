"""Periodic R against closed forms, a separate solver and long runs. Values are illustrative."""

import json
import re
from math import exp, log, pi, sqrt

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

import lyssa
from lyssa.analysis.equilibria.balance import NotDefined
from lyssa.analysis.periodic.cycle import Cycle
from lyssa.analysis.periodic.seasons import long_run_number
from lyssa.formats.models.writer import model_text

HEAD = 'format = 1\ntime_unit = "year"\n'
YEARLY = 'pulses = [{ at = 0, every = 1, move = "S -> V", share = "p" }]'


def sis(season, head="", plan="", recovery="gamma"):
    return f"""{HEAD}{head}
infected = ["I"]
initial = {{ S = 990, I = 10 }}
parameters = {{ beta = 150, gamma = 100, a = 0.5 }}
flows.infection = "S -> I : beta * ({season}) * S * I / (S + I)"
flows.recovery = "I -> S : {recovery} * I"
[strategies.plan]
{plan}
"""


def sir(plan=YEARLY, births="mu * 1000", contacts="1000", season="1", head=""):
    return f"""{HEAD}{head}
infected = ["I"]
initial = {{ S = 999, I = 1, V = 0 }}
parameters = {{ beta = 60, gamma = 19.5, mu = 0.5, p = 0.4, theta = 0 }}
derived.N = "S + I + V"
flows.births = "-> S : {births}"
flows.infection = "S -> I : beta * ({season}) * S * I / {contacts}"
flows.recovery = "I -> V : gamma * I"
flows.vaccination = "S -> V : theta * S"
flows.deaths = ["S -> : mu * S", "I -> : mu * I", "V -> : mu * V"]
[strategies.plan]
{plan}
"""


SEIR = f"""{HEAD}infected = ["E", "I"]
initial = {{ S = 1000, E = 1e-12, I = 0 }}
parameters = {{ beta = 125, a = 0.8, rho = 16, gamma = 118, mu = 0.4 }}
flows.births = "-> S : mu * 1000"
flows.infection = "S -> E : beta * (1 + a * cos(2 * pi * t)) * S * I / 1000"
flows.onset = "E -> I : rho * E"
flows.deaths = ["S -> : mu * S", "E -> : mu * E", "I -> : (mu + gamma) * I"]
"""


def pulsed_sir(p=0.4, T=1, mu=0.5, beta=60, gamma=19.5):
    """R0 times the mean susceptible share between rounds."""
    kept = exp(-mu * T)
    return beta / (gamma + mu) * (1 - p * (1 - kept) / (mu * T * (1 - (1 - p) * kept)))


def number(model, strategy="plan"):
    return long_run_number(model, model.strategy(strategy))


def growth(model, strategy, years, column="I"):
    """Of a simulated trace of infection, over the last year."""
    counts = lyssa.simulate(model, years, 1, strategy=strategy)[column]
    return log(counts[-1] / counts[-2])


@pytest.mark.parametrize(
    ("season", "mean", "period"),
    [
        ("1 + a * cos(2 * pi * t)", 1, 1),
        ("1 + a * sin(t + a)", 1, 2 * pi),
        ("cos(pi * t)^2", 0.5, 1),
        ("abs(sin(pi * t))", 2 / pi, 1),
        ("if(mod(t, 1) < 0.3, 2, a)", 0.95, 1),
        ("t - floor(t)", 0.5, 1),
        ("1 + 0.3 * sin(pi * t) + 0.3 * cos(2 * pi * t / 3)", 1, 6),
        ("a + 500 * exp(-((mod(t, 1) - 0.37) / 0.0005)^2)", 0.5 + 0.25 * sqrt(pi), 1),
    ],
)
def test_seasonal_sis_has_the_mean_transmission_over_recovery(build, season, mean, period):
    model = build(sis(season))
    assert number(model) == approx(1.5 * mean, rel=1e-7)
    assert Cycle.of(model, model.strategy("plan")).period == approx(period)


def test_the_analysis_of_a_seasonal_sis(build):
    result = lyssa.analyze(build(sis("if(mod(t, 1) < a, 2, 1)", 'controls = ["gamma"]')))
    assert result.reproduction_number.value == approx(2.25)
    assert result.sensitivity == approx({"beta": 1, "gamma": -1, "a": 1 / 3}, abs=2e-6)
    assert result.thresholds == {"gamma": approx(225)}
    assert result.periodic.averaged_reproduction_number == approx(2.25)
    assert result.periodic.highest_momentary == approx(3)
    assert result.periodic.growth_rate == approx(125)


def test_pulse_vaccination_from_the_command_line(command, tmp_path):
    (tmp_path / "sir.toml").write_text(sir())
    status, output, _ = command("analyze", "sir.toml", "--strategy", "plan", "--json")
    result = json.loads(output)
    assert (status, result["period"]) == (0, 1)
    assert result["reproduction_number"]["value"] == approx(pulsed_sir(), rel=1e-8)
    assert result["reproduction_number_without_controls"]["value"] == approx(3)
    coverage = brentq(lambda p: pulsed_sir(p=p) - 1, 0, 1)
    interval = brentq(lambda T: pulsed_sir(T=T) - 1, 0.01, 5)
    assert result["thresholds"] == approx(
        {"coverage": coverage, "p": coverage, "interval": interval}
    )
    for name, value in {"p": 0.4, "mu": 0.5, "gamma": 19.5}.items():
        up, down = (pulsed_sir(**{name: value * exp(step)}) for step in (1e-5, -1e-5))
        assert result["sensitivity"][name] == approx(log(up / down) / 2e-5, abs=2e-6)
    assert result["periodic"]["averaged_reproduction_number"] == approx(1.5 / (0.5 - log(0.6)))
    assert result["periodic"]["disease_free_orbit"]["S"]["mean"] == approx(1000 * pulsed_sir() / 3)


@pytest.mark.parametrize(
    "changes",
    [
        {"births": "mu * N"},
        {"births": "mu * N", "contacts": "N"},
        {"plan": YEARLY.replace("at = 0", "at = 7.3")},
    ],
)
def test_a_conserved_total_or_a_late_start_changes_nothing(build, changes):
    assert number(build(sir(**changes))) == approx(pulsed_sir(), rel=1e-7)


def test_a_growing_population_has_an_r_only_if_its_size_does_not_matter(build):
    expected = pulsed_sir(mu=0.7, gamma=19.3)
    assert number(build(sir(births="0.7 * N", contacts="N"))) == approx(expected, rel=1e-7)
    for births in ("0.7 * N", "mu * N + 5", "0.3 * N"):
        with pytest.raises(NotDefined, match=r"without (end|bound)"):
            number(build(sir(births=births)))


def test_seasonal_births_that_balance_deaths_on_average(build):
    model = build(sir("", births="mu * (1 + sin(2 * pi * t)) * N"))
    mean = quad(lambda t: exp(0.5 * (1 - np.cos(2 * pi * t)) / (2 * pi)), 0, 1)[0]
    result = lyssa.analyze(model)
    assert result.reproduction_number.value == approx(3 * mean, rel=1e-7)
    assert result.periodic.averaged_reproduction_number == approx(3)
    assert result.sensitivity["beta"] == approx(1)


def test_a_pulse_of_births_is_no_campaign(build):
    plan = 'pulses = [{ at = 0, every = 1, move = "-> S", amount = 500 }]'
    result = lyssa.analyze(build(sir(plan, births="0")), strategy="plan")
    assert result.reproduction_number_without_controls.value == approx(3)
    assert result.thresholds == {}


def test_a_closed_population_ends_immune_but_an_outbreak_can_come_first(build):
    result = lyssa.analyze(build(sir()).with_parameters(mu=0, gamma=20), strategy="plan")
    assert result.reproduction_number.value == 0
    assert any("up to 1.8 more" in warning for warning in result.warnings)


def test_a_cull_that_works_on_paper_comes_with_a_warning(build):
    result = lyssa.analyze(build(sir(YEARLY.replace("S -> V", "S ->"))), strategy="plan")
    assert result.reproduction_number.value == approx(pulsed_sir())
    assert any("Each round removes healthy" in warning for warning in result.warnings)


def test_pulses_that_remove_the_infected(build):
    plan = 'pulses = [{ at = 0.5, every = 0.1, move = "I -> S", share = 0.9 }]'
    assert number(build(sis("1", plan=plan))) == approx(150 / (100 + 10 * log(10)))
    assert number(build(sis("1", plan=plan.replace("0.9", "1")))) == 0
    with pytest.raises(NotDefined, match="fixed number"):
        number(build(sis("1", plan=plan.replace("share", "amount"))))


def test_a_repeating_window_that_runs_over_the_new_year(build):
    plan = "windows = [{ from = 2.9, until = 3.15, every = 1, set = { gamma = 220 } }]"
    result = lyssa.analyze(build(sis("1", 'controls = ["gamma"]', plan)), strategy="plan")
    assert result.reproduction_number.value == approx(150 / 130)
    assert result.periodic.averaged_reproduction_number == approx(150 / 130)
    assert result.thresholds == approx({"setting": 300, "interval": 0.6, "gamma": 380 / 3})


def test_seasonal_seir_against_another_solver_where_averaging_fails(build):
    def excess(R):
        def change(t, x):
            beta = 125 * (1 + 0.8 * np.cos(2 * pi * t)) / R
            return ([[-16.4, beta], [16, -118.4]] @ x.reshape(2, 2)).ravel()

        end = solve_ivp(change, (0, 1), np.eye(2).ravel(), "DOP853", rtol=1e-11, atol=1e-14)
        return np.abs(np.linalg.eigvals(end.y[:, -1].reshape(2, 2))).max() - 1

    result = lyssa.analyze(build(SEIR))
    assert result.reproduction_number.value == approx(brentq(excess, 0.9, 1.1), rel=1e-7)
    assert result.periodic.averaged_reproduction_number == approx(125 * 16 / 16.4 / 118.4)
    assert result.reproduction_number.value < 1 < result.periodic.averaged_reproduction_number
    assert "wrong side of 1" in " ".join(repr(result).split())


@pytest.mark.parametrize("target", [0.999, 1.001])
@pytest.mark.parametrize(
    "text",
    [
        SEIR + "[strategies.plan]",
        sir(
            'pulses = [{ at = 0.3, every = 1, move = "S -> V", amount = 200 },\n'
            '  { at = 0.6, every = 0.5, move = ["S ->", "I ->", "V ->"], share = 0.1 }]',
            births="3 * (1 + 0.8 * sin(2 * pi * t)) * N * exp(-N / 1000)",
            season="1 + 0.5 * cos(2 * pi * t)",
        ).replace("I = 1,", "I = 1e-20,"),
    ],
    ids=["seir", "crowded-births-doses-and-culls"],
)
def test_long_runs_grow_just_when_r_is_above_one(build, text, target):
    model = build(text)
    model = model.with_parameters(beta=model.parameters["beta"].value * target / number(model))
    assert number(model) == approx(target)
    assert (growth(model, "plan", 3 if "rho" in text else 14) > 0) == (target > 1)


def test_each_population_that_sustains_infection_has_its_own_r(build):
    text = sir(head='populations = { dogs = ["S", "I", "V"], jackals = ["X", "Y"] }')
    text = text.replace('["I"]', '["I", "Y"]').replace("V = 0 }", "V = 0, X = 50, Y = 0 }")
    jackals = 'flows.bites = "X -> Y : (12 * Y + I) * X / 50"\nflows.ends = "Y -> X : 10 * Y"\n'
    result = lyssa.analyze(
        build(text.replace("[strategies", jackals + "[strategies")), strategy="plan"
    )
    groups = {name: group.value for name, group in result.reproduction_number.groups.items()}
    assert groups == approx({"dogs": pulsed_sir(), "jackals": 1.2})
    assert result.thresholds["coverage"] is None
    assert result.periodic.campaign.size.lowest == approx(1.2)


def test_with_seasons_the_interval_keeps_step_with_them(build):
    result = lyssa.analyze(build(sir(season="1 + 0.01 * cos(2 * pi * t)")), strategy="plan")
    assert pulsed_sir(T=1 / 3) < 0.99 and pulsed_sir(T=1 / 2) > 1.005
    assert result.periodic.campaign.in_step
    assert result.thresholds["interval"] == approx(1 / 3)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (sis("exp(-t / 50)"), "sees no period"),
        (sis("if(t < 5, 1, a)"), "sees no period"),
        (sis("2 + sin(2 * pi * t) * cos(t)"), "do not come round together"),
        (sir(season="2 + sin(t)"), "do not come round together"),
        (sis("2 + sin(t)", "period = 1"), "does not repeat"),
        (sis("2 + sin(2 * pi * t)", recovery="0"), "last forever"),
        (sis("2 + sin(2 * pi * t)").replace("S * I /", "S * sqrt(I) /"), "no slope"),
        (sis("sin(2 * pi * t)"), "negative"),
        (sir(YEARLY.replace("every", "until = 5, every")), f"R is 3. If .* {pulsed_sir():.4g}"),
    ],
)
def test_no_number_where_none_is_a_threshold(build, text, reason):
    result = lyssa.analyze(build(text), strategy="plan")
    assert result.reproduction_number.value is None
    assert re.search(reason, result.notes[0])


def test_a_stated_period_is_used_and_saved(build):
    text = sis(
        "1 + a * (sin(2 * pi * t) * cos(t)^2 + sin(2 * pi * t) * sin(t)^2)", 'period = "12 months"'
    )
    model = build(model_text(build(text)))
    assert model.period == 1
    assert number(model) == approx(1.5)
    with pytest.raises(lyssa.InputError, match="period"):
        build(sis("1", "period = 0"))


def test_a_strategy_of_lasting_settings_has_the_usual_analysis(build):
    for plan in ("set = { theta = 1 }", "windows = [{ from = 2, set = { theta = 1 } }]"):
        result = lyssa.analyze(build(sir(plan)), strategy="plan", formulas=False)
        assert (result.reproduction_number.value, result.period) == (approx(1), None)


def test_compare_and_report_use_it(build):
    report = lyssa.report(build(sir()), until=2)
    assert report.comparison.scenarios[0].reproduction_number == approx(pulsed_sir())
    assert "longest interval" in report.html
    report = lyssa.report(build(sis("1 + a * cos(2 * pi * t)", 'controls = ["gamma"]')), until=1)
    assert report.analysis.reproduction_number.value == approx(1.5)
    assert "Disease-free cycle" in report.html
