"""What each compartment and flow is taken to be, against closed forms and SciPy."""

from pathlib import Path

import numpy as np
import pytest
from examples import CATALOG, SIR, example
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import lyssa
from lyssa.model.reading.reading import reading_of
from lyssa.model.reading.transmission import Transmission
from lyssa.present.wording import findings

FAULTS = Path(__file__).parents[2] / "support" / "faults"


def text_of(name):
    return (FAULTS / f"{name}.toml").read_text()


def said(analysis):
    return " ".join([*findings(analysis), *analysis.notes, *analysis.warnings])


def typed(infected, initial, parameters, equations, head="", tail=""):
    lines = "\n".join(
        '{} = "{}"'.format(*map(str.strip, e.split("="))) for e in equations.split(";")
    )
    return (
        f'format = 1\ntime_unit = "year"\ninfected = {infected.split()}\n{head}\n'
        f"initial = {{ {initial} }}\nparameters = {{ {parameters} }}\n[equations]\n{lines}\n{tail}"
    )


def first(model, until=10):
    return lyssa.compare(model, until).scenarios[-1]


@pytest.mark.parametrize(
    ("name", "carrier", "R"),
    [("relapse", "R", 0.4 / (0.52 - 0.5 * 0.1 / 0.12)), ("reservoir-not-listed", "M", 1.5)],
)
def test_an_unlisted_carrier_is_named_and_listing_it_gives_R(build, name, carrier, R):
    analysis = lyssa.analyze(build(text_of(name)))
    assert analysis.reproduction_number.value is None and analysis.importation == ()
    assert f'Add {carrier} to "infected"' in said(analysis)
    assert f'Add {carrier} to "infected"' in lyssa.compare(analysis.model, 1).notes[0]
    listed = build(text_of(name).replace('["I"]', f'["I", "{carrier}"]'))
    assert lyssa.analyze(listed).reproduction_number.value == approx(R)


@pytest.mark.parametrize(
    ("change", "carriers"),
    [
        (("nu*I - d*M", "3 + nu*I - d*M"), ["M"]),
        (("beta*S*I + be*S*M", "2 + beta*S*I + be*S*M"), ["M"]),
        (("S*M", "S*M/(9 + M)"), ["M"]),
        (('M = "nu*I - d*M"', 'W = "nu*I - 2*W"\nM = "7*W - d*M"'), ["M", "W"]),
        (("be = 0.05", "be = 0"), []),
    ],
)
def test_other_reservoirs(build, change, carriers):
    text = text_of("reservoir-not-listed").replace(*change)
    text = text.replace("M = 0", "M = 0\nW = 0") if "W" in carriers else text
    assert reading_of(build(text)).transmission.hidden == carriers


def test_an_outside_force_on_the_recovered_is_an_importation(build):
    text = SIR.replace("theta * S", "0") + 'outside = ["S -> I : A * S", "R -> I : A * R / 2"]'
    analysis = lyssa.analyze(build(text))
    assert analysis.importation == ("outside",) and analysis.reproduction_number.value == approx(2)


def test_the_eigenvalues_catch_a_wrong_reading(build, monkeypatch):
    monkeypatch.setattr(Transmission, "_carriers", set())
    analysis = lyssa.analyze(build(text_of("relapse")))
    assert analysis.reproduction_number.value is None
    assert 'the opposite, so R is withheld. Add R to "infected"' in said(analysis)


def test_one_group_with_implicit_susceptibles(build):
    R = np.linalg.eigvals(np.array([[30, 30], [30, 45]]) / 50).max()
    analysis = lyssa.analyze(build(text_of("one-group-implicit")))
    assert analysis.reproduction_number.value == approx(R)
    assert analysis.reading.susceptible == ("S", "M - J")


@pytest.mark.parametrize(
    "infection",
    [
        "beta*I*(N - I - R)/N",
        "beta*I*(1 - (I + R)/N)",
        "beta*I - beta*I^2/N - beta*I*R/N",
        "-beta*I*(I + R - N)/N",
        "3*I*(1000 - I - R)/1000",
        "beta*I*(2*N - N - I - R)/N",
    ],
)
def test_cases_among_implicit_susceptibles_are_the_final_size(build, infection):
    text = text_of("implicit-susceptibles").replace("beta*I*(N - I - R)/N", infection)
    left = brentq(lambda S: S - 999 * np.exp(-3 * (1000 - S) / 1000), 1, 900)
    scenario = first(build(text), 40)
    assert scenario.burden.total_cases == approx(999 - left)
    assert scenario.reproduction_number == approx(3)


def test_a_draw_written_as_a_gain_and_a_loss_is_not_counted(build):
    flows = (
        '[flows]\ngain = "-> I : beta*I"\nloss = "I -> : beta*I*(I + R)/N"\nend = "I -> R : g*I"'
    )
    model = build(text_of("implicit-susceptibles").partition("[equations]")[0] + flows)
    comparison = lyssa.compare(model, 40)
    assert comparison.scenarios[0].burden.total_cases is None
    assert "Write it as one flow" in comparison.notes[0] and "n/a" in repr(comparison)


def test_more_cases_than_individuals_are_withheld(build):
    text = """format = 1
    time_unit = "day"
    infected = ["E", "I"]
    new_infections = ["infection", "onset"]
    initial = { S = 999, E = 0, I = 1, R = 0 }
    parameters = { b = { value = 0.003, range = [0.002, 0.004] } }
    flows = { infection = "S -> E : b*S*I", onset = "E -> I : E", end = "I -> R : I" }"""
    comparison = lyssa.compare(build(text), 80)
    assert comparison.to_dict()["scenarios"][0]["total_cases"] is None
    assert "can supply only 1,000" in comparison.notes[0]
    with pytest.raises(lyssa.InputError, match="can supply only"):
        lyssa.uncertainty(build(text), 16, outcomes=["total_cases"])
    assert first(build(text.replace(', "onset"]', "]")), 80).burden.total_cases == approx(
        939.6, 1e-4
    )


def test_a_negative_remainder_is_withheld(build):
    model = build(text_of("implicit-susceptibles")).with_parameters(R=1200)
    assert "are negative at time 0" in " ".join(lyssa.compare(model, 5).notes)


def test_virus_is_not_dogs(build):
    def change(_, x):
        S, I, M = x
        new = 0.05 * S * I + 5e-5 * S * M
        return [500 - new - 0.5 * S, new - 100 * I, 1e5 * I - 50 * M]

    times = np.linspace(0, 1, 20001)
    _, I, M = solve_ivp(change, (0, 1), [999, 1, 0], "LSODA", times, rtol=1e-10, atol=1e-10).y
    text = text_of("reservoir-listed")
    assert first(build(text)).burden.peak == approx(I.max(), 1e-5)
    overruled = build(text + "\n[roles]\nnot_individuals = []")
    assert first(overruled).burden.peak == approx((I + M).max(), 1e-5)
    ranged = lyssa.uncertainty(build(text), 16, spread=1e-9, outcomes=["peak"], until=1, seed=1)
    assert ranged.outcomes["peak"].mean == approx(I.max(), 1e-3)


def test_a_total_is_not_counted_twice(build):
    model = build(text_of("total-as-state"))
    assert "50% of the population (250)" in said(lyssa.analyze(model))
    runs = lyssa.simulate(model, 3, 1, stochastic=True, runs=8, seed=1)
    assert (runs["N"] == runs["S"] + runs["I"]).all() and runs.warnings == ()


def test_a_safer_patch_is_not_immune(build):
    def immune(k):
        S1 = 500 / (0.5 + k - 0.3 * k / 1.1)
        return k * S1 / 1.1 * (1 + 0.3 / 0.8) / 2000

    analysis = lyssa.analyze(build(text_of("patch-immunity")))
    control = analysis.controls["k"]
    assert control.immunity[0].share == approx(immune(0.01))
    assert control.immunity_at_threshold[0].share == approx(immune(control.threshold))
    assert round(control.immunity_at_threshold[0].share, 3) == 0.143
    assert "spill over" not in said(analysis)
    only_first = build(text_of("patch-immunity") + '\n[roles]\nimmune = ["V1"]')
    share = lyssa.analyze(only_first).controls["k"].immunity[0].share
    assert share == approx(immune(0.01) / (1 + 0.3 / 0.8))


@pytest.mark.parametrize("head", ["", 'controls = ["pep"]\n'])
def test_those_under_treatment_are_not_clinical_cases(build, head):
    model = build(head + text_of("clinical-pep-compartment"))
    comparison = lyssa.compare(model, 10, vary={"pep": [0, 40]})
    for scenario, rounded in zip(comparison.scenarios, (797, 161), strict=True):
        clinical = scenario.by_population["the Sh group"].clinical_cases
        assert clinical == approx(scenario.run["total_Eh_to_Ih"][-1]) and round(clinical) == rounded


def test_clinical_cases_that_cannot_be_told_are_asked_for(build):
    text = text_of("clinical-pep-compartment").replace(" + r*Th", "")
    comparison = lyssa.compare(build(text), 10)
    people = comparison.scenarios[0].by_population["the Sh group"]
    assert people.clinical_cases is None and people.total_cases > 0
    answer = comparison.notes[0].rpartition("as in ")[2].rstrip(".")
    assert answer == 'clinical = ["I", "Ih"]'
    scenario = first(build(f"{text}\n[roles]\n{answer}"))
    assert scenario.by_population["the Sh group"].clinical_cases == approx(
        scenario.run["total_Eh_to_Ih"][-1]
    )


def test_infectious_incubation_is_said(build):
    text = text_of("backward").replace("beta*S*I*(1+a*I)", "beta*S*(I + E/50)")
    analysis = lyssa.analyze(build(text))
    assert analysis.reading.clinical == ("I",) and "Is entering E already" in said(analysis)
    assert lyssa.analyze(build(text + '\n[roles]\nclinical = "I"')).reading.questions == ()


def test_a_stage_with_no_matching_loss_is_not_virus(build):
    equations = "S = 9 - S - b*S*I; E = b*S*I - a*E; I = s*E - g*I"
    text = typed("E I", "S = 9, E = 0, I = 1", "b = 1, a = 5, s = 4, g = 3", equations)
    analysis = lyssa.analyze(build(text))
    assert analysis.reproduction_number.value == approx(9 * 4 / 15)
    assert analysis.reading.clinical == ("I",) and "Does I count individuals?" in said(analysis)
    virus = lyssa.analyze(build(text + '[roles]\nnot_individuals = ["I"]')).reading
    assert (dict(virus.not_individuals), virus.questions) == ({"I": "environment"}, ())


@pytest.mark.parametrize(
    "equations",
    [
        "I = (b*I/N + e)*(N - I - R) - (g + u)*I; R = g*I - u*R; S = 0",
        "S = u*N - (b*I + e*N)*S/(S + I + R) - u*S; I = (b*I + e*N)*S/(S + I + R) - (g + u)*I;"
        "R = g*I - u*R",
        "S = (1 - e)*u*N - b*S*I/N - u*S; I = e*u*N + b*S*I/N - (g + u)*I; R = g*I - u*R",
    ],
)
def test_an_importation_leaves_no_trace_in_R(build, equations):
    values = "b = 1.3, g = 1, u = 0.2, e = 0.2, N = 1000"
    analysis = lyssa.analyze(build(typed("I", "S = 1000, I = 0, R = 0", values, equations)))
    assert analysis.importation and analysis.reproduction_number.value == approx(1.3 / 1.2)


@pytest.mark.parametrize("rest", ["(N - I)", "S"])
def test_infected_births_beside_a_remainder(build, rest):
    values = "b = 1.5, g = 0.1, u = 1, p = 0.9, N = 1000"
    implicit = typed("I", "I = 10", values, f"I = b*I*{rest}/N + p*u*I - (g + u)*I")
    implicit += '[derived]\nS = "N - I"'

    def change(_, x):
        new = 1.5 * x[0] * (1 - x[0] / 1000)
        return [new - 0.2 * x[0], new]

    cases = solve_ivp(change, (0, 10), [10, 0], rtol=1e-10).y[1, -1]
    assert first(build(implicit)).burden.total_cases == approx(cases, rel=1e-5)


def test_a_leaky_vaccine_beside_a_remainder(build):
    equations = "I = b*I*(N - I - (1 - e)*V)/N - g*I; V = v*(N - I - V) - e*b*V*I/N - u*V"
    values = "b = 3, g = 1, u = 0.2, v = 0.2, e = 0.2, N = 1000"
    analysis = lyssa.analyze(
        build(typed("I", "I = 10, V = 0", values, equations, 'controls = "v"'))
    )
    assert analysis.reproduction_number.value == approx(3 * 0.6)
    [kept] = analysis.controls["v"].immunity
    assert (kept.share, kept.complete) == (approx(0.5), False)


def test_shares_that_can_drift_from_one_are_not_trusted(build):
    equations = "s = n - n*s - b*s*i + a*s*i; i = b*s*i - (a + n)*i + a*i^2"
    model = build(typed("i", "s = 0.99, i = 0.01", "b = 30, n = 0.5, a = 10", equations))
    words = said(lyssa.analyze(model))
    assert "Remove s, and write it as 1 - i" in words and "Where it settles" not in words
    assert first(model, 3).burden.total_cases is None
    steady = model.with_parameters(a=0.3)
    assert first(steady).burden.total_cases > 0 and "Remove s" not in said(lyssa.analyze(steady))


def test_a_share_says_what_it_is_a_share_of(build):
    equations = "S = w*(N - S - I) - b*S*I/N; I = b*S*I/N - g*I"
    model = build(typed("I", "S = 990, I = 10", "b = 3, g = 1, w = 0.5, N = 1000", equations))
    assert "of N = 1,000, the infected are 22%" in said(lyssa.analyze(model))


def test_carcasses_are_asked_about(build):
    equations = "S = 400 - b*S*(I + D) - u*S; I = b*S*(I + D) - (a + u)*I; D = a*I - d*D"
    text = typed("I D", "S = 990, I = 10, D = 0", "b = 0.05, a = 70, u = 0.4, d = 20", equations)
    assert 'If it is carcasses, add not_individuals = ["D"]' in lyssa.compare(build(text)).notes[0]
    scenario = first(build(text + '[roles]\nnot_individuals = ["D"]'), 0.5)
    assert scenario.burden.peak == approx(scenario.run["I"].max(), rel=1e-3)


@pytest.mark.parametrize(
    ("infected", "initial", "equations", "flow"),
    [
        (
            "I Eh",
            "Sh = 1000, Eh = 0, Dh = 0",
            "Sh = 20 - b*Sh*I - u*Sh + p*Eh; Eh = b*Sh*I - (p + s + u)*Eh; Dh = s*Eh",
            "Eh_to_Dh",
        ),
        (
            "I Eh Ih Ah",
            "Sh = 1000, Eh = 0, Ih = 0, Ah = 0",
            "Sh = p*(Ih + Ah) - b*Sh*(I + Ih + Ah/2); Eh = b*Sh*(I + Ih + Ah/2) - (s + u)*Eh;"
            "Ih = s*Eh - p*Ih; Ah = u*Eh - p*Ah",
            "Eh_to_Ih",
        ),
    ],
)
def test_doubtful_branches_are_asked_about(build, infected, initial, equations, flow):
    dogs = "; S = 400 - b*S*I - u*S; I = b*S*I - (9 + u)*I"
    values = "b = 0.02, u = 0.4, p = 20, s = 6"
    text = typed(infected, f"S = 990, I = 10, {initial}", values, equations + dogs)
    comparison = lyssa.compare(build(text), 5)
    assert comparison.scenarios[0].burden.clinical_cases is None
    answer = comparison.notes[0].rpartition("as in ")[2].rstrip(".")
    scenario = first(build(f"{text}[roles]\n{answer}"))
    people = scenario.by_population["the Sh group"]
    assert people.clinical_cases == approx(scenario.run[f"total_{flow}"][-1])


def test_moves_written_in_halves(build):
    halves = 'infection = ["S -> : beta * S * I", "-> I : beta * S * I"]'
    split = build(SIR.replace('infection = "S -> I : beta * S * I"', halves))
    ours, whole = first(split).burden, first(build(SIR)).burden
    for figure in ("peak", "total_cases", "clinical_cases"):
        assert getattr(ours, figure) == approx(getattr(whole, figure))
    assert lyssa.analyze(split).reproduction_number.value == approx(4 / 3)


def test_infected_births_do_not_lengthen_the_illness(build):
    model = build(text_of("vertical-period"))
    assert "lasts 365 days" in said(lyssa.analyze(model))
    assert "Cases leave out into_I" in lyssa.compare(model, 1).notes[0]


def test_logistic_births_are_not_a_remainder(build):
    equations = "S = r*S*(K - S - I)/K - b*S*I; I = p*r*I*(K - S - I)/K + b*S*I - a*I"
    text = typed("I", "S = 99, I = 1", "r = 1, K = 100, b = 0.2, a = 9, p = 0.1", equations)
    assert lyssa.analyze(build(text)).reading.susceptible == ("S",)


def test_the_files_own_outbreak_is_told(build):
    model = build(text_of("backward"))
    assert "the file's own 10 cases grow to 9,039" in said(lyssa.analyze(model))
    calm = lyssa.analyze(model.with_parameters(a=0))
    assert calm.own_outbreak is None and "A small outbreak dies out" in said(calm)


def test_an_empty_group_has_no_flows(build):
    analysis = lyssa.analyze(build(text_of("empty-group")))
    assert analysis.reproduction_number.value == approx(3)
    assert [e.state["I"] for e in analysis.equilibria] == approx([0, 2000 / 3])
    assert "spill over" not in said(analysis)
    mixed = text_of("empty-group").replace("beta*S*I/(S+I)", "beta*S*(I/(S+I) + J/(T+J))")
    assert lyssa.analyze(build(mixed)).reproduction_number.value == approx(3)


R_GROWING = 150 * 16.6 / (17.05 * 118.45)


@pytest.mark.parametrize("births", ["b*N", "b*N + 30", "0.4*N", "b*S"])
def test_a_population_that_never_settles_has_an_R(build, births):
    analysis = lyssa.analyze(build(text_of("growing-population").replace("b*N", births)))
    assert analysis.reproduction_number.value == approx(R_GROWING)
    assert analysis.disease_free_state is None and "number of cases grows" in said(analysis)
    rate = -0.05 if births == "0.4*N" else 0.05
    assert f"the number is {150 * 16.6 / ((17.05 + rate) * (118.45 + rate)):.4g}" in said(analysis)


def test_growth_dilutes_immunity(build):
    equations = (
        "S = b*(S+I+V) - beta*S*I/(S+I+V) - (mu+v)*S; I = beta*S*I/(S+I+V) - a*I; V = v*S - mu*V"
    )
    values = "b = 0.6, mu = 0.4, v = 0.2, beta = 20, a = 10"
    model = build(typed("I", "S = 999, I = 1, V = 0", values, equations, 'controls = ["v"]'))
    analysis = lyssa.analyze(model)
    assert analysis.reproduction_number.value == approx(2 * 0.6 / 0.8)
    assert analysis.thresholds["v"] == approx(0.6)
    assert analysis.controls["v"].immunity_at_threshold[0].share == approx(0.5)
    assert analysis.sensitivity["b"] == approx(0.25) and analysis.sensitivity["mu"] == 0
    sample = lyssa.uncertainty(model, 16, ranges={"b": (0.3, 0.9)}, until=1, seed=1)
    assert sample.values["R"] == approx(2 * sample.samples["b"] / (sample.samples["b"] + 0.2))


def test_growth_with_mass_action_has_no_R(build):
    analysis = lyssa.analyze(build(text_of("growing-population").replace("I/N", "I/K")))
    assert analysis.reproduction_number.value is None and "depends on its size" in said(analysis)


@pytest.mark.parametrize(
    ("roles", "words"),
    [
        ('imune = ["R"]', 'Did you mean "immune"'),
        ('immune = ["X"]', "Unknown compartment"),
        ('immune = ["I"]', "is infected"),
        ('immune = ["R"]\nnot_individuals = ["R"]', "Give it one role"),
    ],
)
def test_wrong_roles_name_their_line(build, roles, words):
    with pytest.raises(lyssa.InputError, match=words) as error:
        build(f"{SIR}[roles]\n{roles}")
    assert roles.splitlines()[-1] in str(error.value)


@pytest.mark.parametrize("ending", ["toml", "xml"])
def test_roles_are_saved(build, tmp_path, ending):
    model = build(SIR + '[roles]\nimmune = ["R"]\nnot_individuals = []')
    assert lyssa.load(lyssa.convert(model, tmp_path / f"saved.{ending}").path).roles == model.roles


@pytest.mark.parametrize("name", CATALOG)
def test_the_catalog_is_read_as_it_is_named(name):
    model = example(name)
    reading = reading_of(model).summary()
    for role, letters in (("susceptible", "S"), ("immune", "RV"), ("incubating", "E")):
        assert getattr(reading, role) == tuple(c for c in model.compartments if c[0] in letters)
    assert reading.clinical == tuple(c for c in model.compartments if c[0] == "I")
    assert reading.questions == ()
