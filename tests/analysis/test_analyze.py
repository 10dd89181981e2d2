"""Models unlike the catalog's, against their textbook closed forms."""

import math

import numpy as np
import pytest
from examples import SIR, analysis_of, example, python_value, values_of
from pytest import approx

import lyssa
from lyssa.analysis.algebra.rational import Budget
from lyssa.present.wording import findings


def endemic(analysis):
    return [e for e in analysis.equilibria if e.kind == "endemic"]


def said(analysis, words):
    return any(words in line for line in (*analysis.notes, *analysis.warnings))


def test_closed_population_keeps_its_total():
    analysis = analysis_of("closed-sir")
    assert dict(analysis.disease_free_state) == {"S": 1000, "I": 0, "R": 0}
    assert analysis.reproduction_number.value == approx(3)
    assert [(e.kind, e.stable) for e in analysis.equilibria] == [("disease-free", False)]
    assert said(analysis, "not unique")
    immune = analysis_of("closed-sir", S=190, R=800)
    assert immune.reproduction_number.value == approx(0.6)
    assert immune.equilibria[0].stable


def test_control_that_acts_through_the_initial_state(build):
    analysis = lyssa.analyze(
        build("""format = 1
        time_unit = "day"
        infected = ["I"]
        controls = ["p"]
        initial = { S = "(1 - p) * N0 - 1", I = 1, V = "p * N0" }
        parameters = { p = 0.2, N0 = 1000, beta = 0.004, gamma = 1 }
        flows = { infection = "S -> I : beta*S*I", death = "I -> : gamma*I" }""")
    )
    assert analysis.thresholds["p"] == approx(1 - 1 / 4)
    assert dict(analysis.sensitivity) == approx({"p": -0.25, "N0": 1, "beta": 1, "gamma": -1})


def test_logistic_growth_never_takes_the_empty_state():
    analysis = analysis_of("logistic")
    R = 80 * 13 * 2 / (14 * 74)
    assert analysis.disease_free_state["S"] == approx(2)
    assert analysis.reproduction_number.value == approx(R)
    assert analysis.thresholds["c"] == approx(0.5 * (1 - 1 / R))
    assert [e.stable for e in analysis.equilibria] == [False, True]
    assert [e.stable for e in analysis_of("logistic", K=20).equilibria] == [False, False]
    assert analysis_of("logistic", S=1e-6, E=0, I=0).disease_free_state["S"] == approx(2)


def test_population_that_dies_out_has_no_reproduction_number():
    analysis = analysis_of("logistic", c=0.6)
    assert analysis.reproduction_number.value is None
    assert said(analysis, "no disease-free")
    assert analysis.reproduction_number_without_controls.value > 2


@pytest.mark.parametrize(("births", "R"), [(0.1, 2 * 0.1 / 0.15), (0.12, None), (0.08, None)])
def test_births_in_proportion_to_numbers(build, births, R):
    model = build(SIR.replace("-> S : A", "-> S : A * (S + I + R)")).with_parameters(A=births)
    assert lyssa.analyze(model).reproduction_number.value == (R and approx(R))


def test_frequency_dependence_and_the_immune_share():
    analysis = analysis_of("campaigns")
    rho, delta, loss = 365.25 / 22, 365.25 / 3.1, 0.45 + 1 / 3
    R0 = 145 * rho / ((rho + 0.45) * (delta + 0.45))
    assert analysis.reproduction_number_without_controls.value == approx(R0)
    control = analysis.controls["theta"]
    assert control.threshold == approx(loss * (R0 - 1))
    assert control.immunity_at_threshold[0].share == approx(1 - 1 / R0)
    assert control.immunity[0].share == approx(0.3 / (0.3 + loss))
    assert not control.endemic_persists


def test_saturating_transmission():
    [found] = endemic(analysis_of("saturating"))
    assert found.state["I"] == approx(0.1 * (2 - 1) / (0.004 + 0.02 * 0.1))
    assert found.stable


def test_host_and_vector():
    analysis = analysis_of("host-vector")
    R = math.sqrt(0.27**2 * 0.2 * 0.5 * 5 / (0.05 * 0.1))
    assert analysis.reproduction_number.value == approx(R)
    assert python_value(analysis.reproduction_number.formula, values_of(analysis.model)) == approx(
        R
    )
    assert analysis.thresholds["nets"] == approx(1 - 0.9 / R)
    assert endemic(analysis)[0].state["I_h"] == approx(
        1000 * (R**2 - 1) / (R**2 + 0.27 * 0.5 / 0.1)
    )


def test_a_share_is_not_raised_past_one(build):
    model = build(
        SIR.replace("beta * S * I", "beta * (1 - 0.4*theta) * S * I").replace("theta * S", "0")
    )
    control = lyssa.analyze(model).controls["theta"]
    assert (control.threshold, control.limit, control.lowest) == (None, 1, approx(1.2))


def test_two_strains_exclude_each_other_or_coexist():
    apart = analysis_of("two-strains")
    assert [group.value for group in apart.reproduction_number.groups.values()] == approx([4, 2])
    assert [(e.state["S"], e.stable) for e in endemic(apart)] == [(250, True), (500, False)]
    together = endemic(analysis_of("two-strains", s=0.02))
    assert [e.stable for e in together] == [True, False, False]
    S = 100 / (0.1 + (0.004 * 1.5 - 0.003) / 0.02)
    assert dict(together[0].state) == approx(
        {"S": S, "I1": (1.5 - 0.003 * S) / 0.02, "I2": (0.004 * S - 1) / 0.02}
    )


def test_tied_strains_are_not_given_a_false_slope():
    analysis = analysis_of("two-strains", beta2=0.006)
    assert "beta1" not in analysis.sensitivity and analysis.sensitivity["A"] == approx(1)
    assert said(analysis, "continuous family")


def test_imperfect_vaccine_has_two_endemic_states_below_the_threshold():
    analysis = analysis_of("imperfect-vaccine")
    assert analysis.reproduction_number.value == approx(48 / 12.02 * (0.07 + 0.6) / 3.07)
    # Brauer's quadratic for the infected share.
    b, removal = 48, 12.02
    shares = np.roots([0.2 * b, 0.2 * (removal - b) + 0.07 + 0.6, removal * 3.07 / b - 0.67])
    assert [e.state["I"] / 1000 for e in endemic(analysis)] == approx(sorted(shares, reverse=True))
    assert [e.stable for e in analysis.equilibria] == [True, True, False]
    assert analysis.controls["phi"].endemic_persists
    assert not analysis.controls["phi"].immunity[0].complete


def test_threshold_itself_is_undecided(build):
    analysis = lyssa.analyze(build(SIR).with_parameters(theta=0.1))
    assert analysis.reproduction_number.value == 1
    assert [e.stable for e in analysis.equilibria] == [None]


@pytest.mark.parametrize("inflow", ["-> I : 5", "S -> I : 0.01 * S"])
def test_importation_is_switched_off_for_R_and_on_for_equilibria(build, inflow):
    analysis = lyssa.analyze(build(SIR + f'imports = "{inflow}"'))
    assert analysis.reproduction_number.value == approx(4 / 3)
    assert analysis.importation == ("imports",) and said(analysis, "switched off")
    [only] = analysis.equilibria
    run = lyssa.simulate(analysis.model, until=500)
    assert only.state["I"] == approx(run["I"][-1], rel=1e-6)


def test_count_of_the_dead_does_not_hide_the_equilibria(build):
    text = SIR.replace("R = 0", "R = 0\nD = 0").replace("-> : mu", "-> D : mu")
    assert lyssa.analyze(build(text)).equilibria == lyssa.analyze(build(SIR)).equilibria


def test_named_new_infections_change_R_but_not_its_threshold(build):
    text = SIR + 'vertical = "-> I : 0.5 * I"'
    default = lyssa.analyze(build(text))
    named = lyssa.analyze(build('new_infections = ["infection", "vertical"]\n' + text))
    assert default.reproduction_number.value == approx(8 / 3 / 1.5) and said(default, "vertical")
    assert named.reproduction_number.value == approx((8 / 3 + 0.5) / 2)
    assert named.thresholds["theta"] == approx(default.thresholds["theta"])


def test_a_season_has_no_equilibria_unless_it_is_flat():
    analysis = analysis_of("seasonal")
    assert analysis.period == 1 and analysis.equilibria == ()
    flat = analysis_of("seasonal", amplitude=0).reproduction_number
    assert flat.value == approx(analysis_of("campaigns").reproduction_number.value)


@pytest.mark.parametrize(
    ("incidence", "R"),
    [
        ("beta * S * max(I, 0)", 4 / 3),
        ("if(I > 0, beta * S * I, 0)", 4 / 3),
        ("min(30, beta * S * I)", 4 / 3),
        ("S * (1 - exp(-beta * I))", 4 / 3),
        ("beta * exp(-mu) * S * I", 4 / 3 * math.exp(-0.1)),
        ("beta * S * I^2", 0),
        ("beta * S * sqrt(I)", None),
    ],
)
def test_other_forms_of_incidence(build, incidence, R):
    analysis = lyssa.analyze(build(SIR.replace("beta * S * I", incidence)))
    assert analysis.reproduction_number.value == (R and approx(R))
    if R:
        assert python_value(
            analysis.reproduction_number.formula, values_of(analysis.model)
        ) == approx(R)
    if R != 0:
        settled = lyssa.simulate(analysis.model, until=2000)["I"][-1]
        assert [e.state["I"] for e in endemic(analysis)] == [approx(settled, rel=1e-5)]


def test_infection_without_an_end_has_no_finite_R(build):
    analysis = lyssa.analyze(build(SIR.replace('"I -> : mu * I", ', "")).with_parameters(gamma=0))
    assert analysis.reproduction_number.value is None and said(analysis, "no finite value")


def test_slow_algebra_falls_back_to_the_same_numbers(monkeypatch):
    exact = analysis_of("wild-domestic-human")
    monkeypatch.setattr("lyssa.analysis.algebra.rational._MOST_TERMS", 1)
    numeric = lyssa.analyze(exact.model)
    assert numeric.reproduction_number.formula is None and not numeric.equilibria_complete
    assert said(numeric, "take too long") and said(numeric, "numerical search")
    assert numeric.reproduction_number.value == approx(exact.reproduction_number.value)
    for ours, theirs in zip(numeric.equilibria, exact.equilibria, strict=True):
        assert dict(ours.state) == approx(dict(theirs.state), rel=1e-8)


def test_spent_budget_still_gives_numbers(monkeypatch):
    monkeypatch.setattr(Budget, "spent", True)
    analysis = lyssa.analyze(example("wild-dogs"))
    assert analysis.reproduction_number.value == approx(1.3092954865)
    assert len(analysis.equilibria) == 2
    assert analysis.controls["c"].outcome == "not-searched"


@pytest.mark.parametrize(
    ("name", "words"),
    [("dog-human", "R reaches 44,437,088"), ("stray-domestic", "2,900, is far above the 133")],
)
def test_implausible_inputs_are_flagged(name, words):
    assert said(analysis_of(name), words)
    assert analysis_of("campaigns", theta=0.1).warnings == ()


def test_a_duration_used_as_a_rate_is_flagged(build):
    assert said(lyssa.analyze(build(SIR.replace("1.9", '"22 days"'))), "uses it as a rate")


def typed(build, infected, initial, parameters, equations, controls=()):
    lines = [
        f'{name.strip()} = "{text}"' for name, text in (e.split("=") for e in equations.split(";"))
    ]
    head = f'format = 1\ntime_unit = "year"\ninfected = {infected}\ncontrols = {list(controls)}'
    tables = f"initial = {{ {initial} }}\nparameters = {{ {parameters} }}\n[equations]"
    return lyssa.analyze(build("\n".join([head, tables, *lines])))


def test_relapse_is_not_mistaken_for_importation(build):
    text = SIR.replace("theta * S", "0") + 'relapse = "R -> I : R"'
    analysis = lyssa.analyze(
        build(text.replace('vaccination = "S -> R : 0"', "")).with_parameters(beta=0.001)
    )
    assert analysis.reproduction_number.value is None and said(analysis, 'Add R to "infected"')
    assert analysis.importation == ()
    assert [e.stable for e in analysis.equilibria if e.kind == "disease-free"] == [False]


def test_closed_population_with_vaccination_warns_of_the_first_outbreak(build):
    analysis = typed(
        build,
        ["I"],
        "S = 999, I = 1, V = 0",
        "b = 0.002, v = 0.01",
        "S = -b*S*I - v*S; I = b*S*I - I; V = v*S + I",
    )
    assert analysis.reproduction_number.value == 0 and said(analysis, "leads to 2 more")


def test_model_in_proportions_without_susceptibles(build):
    analysis = typed(
        build,
        ["I"],
        "I = 0.01, R = 0",
        "b = 4, g = 1.9, m = 0.1",
        "I = b*I*(1 - I - R) - (g + m)*I; R = g*I - m*R",
    )
    assert analysis.reproduction_number.value == approx(2)
    assert [e.state["I"] for e in analysis.equilibria] == approx([0, 0.025])
    assert "2.5% of the population" in " ".join(findings(analysis))


def test_vaccination_at_birth_and_a_running_count(build):
    equations = "C = b*S*I; S = (1 - p)*L - b*S*I - S; I = b*S*I - 2*I; V = p*L - V"
    analysis = typed(
        build, ["I"], "C = 0, S = 999, I = 1, V = 0", "b = 0.004, p = 0.2, L = 1000", equations, "p"
    )
    assert "S_to_I" in analysis.model.flow_names
    assert analysis.controls["p"].immunity_at_threshold[0].share == approx(0.5)


def test_threshold_under_an_allee_effect(build):
    equations = "S = 5*S*(S/100 - 1)*(1 - S/1000) - c*S - b*S*I; I = b*S*I - 9*I"
    analysis = typed(build, ["I"], "S = 50, I = 1", "b = 0.01, c = 0.1", equations, "c")
    assert analysis.thresholds["c"] == approx(5 * 8 * 0.1)


def test_control_that_unbalances_births_and_deaths(build):
    equations = "S = S + I - b*S*I - (1 + c)*S; I = b*S*I - (1 + c)*I"
    analysis = typed(build, ["I"], "S = 999, I = 1", "b = 0.002, c = 0", equations, "c")
    assert analysis.controls["c"].outcome == "unsettles"


@pytest.mark.parametrize("name", ["arusha", "dog-human"])
def test_leaving_out_the_formulas_changes_no_number(name):
    whole, quick = analysis_of(name), lyssa.analyze(example(name), formulas=False)
    assert quick.reproduction_number.formula is None
    assert quick.reproduction_number.value == approx(whole.reproduction_number.value, rel=1e-12)
    assert quick.thresholds == whole.thresholds
    assert [(e.state, e.stable) for e in quick.equilibria] == [
        (e.state, e.stable) for e in whole.equilibria
    ]
    assert not any("formula" in note for note in quick.notes if "without" in note)


def test_a_default_strategy_moves_runs_and_is_noted_in_the_analysis(build):
    pulse = '\n[strategies.a]\ndefault = true\npulses = [{ at = 1, move = "S ->", share = 1 }]\n'
    model = build(SIR + pulse)
    assert lyssa.simulate(model, 1, 1)["S"][-1] == 0
    analysis, plain = lyssa.analyze(model), lyssa.analyze(build(SIR))
    assert analysis.reproduction_number.value == plain.reproduction_number.value
    assert "leaves its windows and pulses out" in analysis.notes[0]
    with pytest.raises(lyssa.InputError, match="cannot follow"):
        lyssa.series(model, 3, until=2)
