"""The papers' claims get the verdicts worked out apart from Lyssa, and every check can fail."""

import csv
import json
from fractions import Fraction

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import lyssa
from lyssa.papers import checks, eze, eze_series, haile, hailemichael, renald, wiraningsih, zhang
from lyssa.papers.formulas import FormulaReader
from lyssa.papers.subject import Subject, varying

SAME, DIFFERS, UNCHECKED = "reproduced", "differs", "not-checkable"

# Where, the claim's opening words, the verdict, and what the computed value or the note shows.
POINTS = {
    "stray-domestic": [
        ("Table 3", "Value of R", SAME, "0.00021024"),
        *[
            ("Table 4", f"Sensitivity to {name}_s", SAME, "")
            for name in ("beta", "A", "delta", "alpha", "epsilon", "theta", "c")
        ],
        ("Table 4", "Sensitivity to mu_s", DIFFERS, "-1.407886371"),
        ("Equation 16", "Reproduction number", DIFFERS, "c_s + epsilon_s"),
        ("Sections 3.1 and 4", "Reproduction number", SAME, ""),
        ("Figure 2", "Both controls against vaccination", SAME, ""),
        ("Figure 2", "Both controls against culling", SAME, ""),
        ("Figure 2", "Best single control for the exposed", SAME, "0.049%"),
        ("Figure 2", "Best single control for the infected", SAME, ""),
        ("Figure 2", "Course of E_d", DIFFERS, "never exceeds"),
        ("Figure 2", "Course of I_d", SAME, ""),
        ("Figure 3", "Course of E_s", DIFFERS, "never exceeds"),
        ("Figure 4", "Effect", SAME, "illustrative"),
        ("Figure 5", "Effect", SAME, "illustrative"),
        ("Figure 6", "Direction", SAME, "illustrative"),
        ("Figure 6", "Size", DIFFERS, ""),
        ("Table 5", "Initial state", DIFFERS, "2,900; its bound is 133.3"),
        ("Theorem 2", "Local stability", SAME, ""),
        ("Theorem 2", "Argument", DIFFERS, "Counterexample"),
        ("Theorem 3", "Global stability", SAME, ""),
        ("Abstract", "Global stability", SAME, "25/37 on R_s"),
        ("Abstract", "Proof", UNCHECKED, ""),
    ],
    "wild-domestic-human": [
        ("Whole paper", "Values", UNCHECKED, "3 equilibria"),
        ("Whole paper", "Values", UNCHECKED, "rabies in domestic dogs and people (unstable)"),
        ("Equation 2", "Term for wild", SAME, ""),
        ("Equation 2", "Term for domestic", SAME, ""),
        ("Equation 2", "Reproduction number", SAME, "max("),
        ("Theorem 2", "Global stability", SAME, "S ≤ S*"),
        ("Theorem 2", "Solutions stay", DIFFERS, "6,400"),
    ],
    "wild-dogs": [
        ("Theorem 3", "Reproduction number", SAME, ""),
        ("Section 4.3", "Endemic equilibrium", SAME, ""),
        ("Equation 7", "Coefficient A", DIFFERS, ""),
        ("Equation 7", "Coefficient C", SAME, ""),
        ("Theorem 5", "Local stability", SAME, ""),
    ],
    "domestic-dogs": [
        ("Theorem 6", "Reproduction number", SAME, ""),
        ("Section 5.2", "V", DIFFERS, "theta_D"),
        ("Section 5.2", "Region", DIFFERS, "Counterexample"),
        ("Theorem 7", "Global stability", SAME, ""),
    ],
    "dog-seir": [
        ("Section 2.6", "Reproduction number", DIFFERS, "S = 1"),
        ("Section 2.6", "Reproduction number for each", SAME, ""),
        ("Figure 2", "R0", DIFFERS, "0.050658 The paper's own formula gives 0.50658"),
        *[(f"Figure {index}", "R0", DIFFERS, "") for index in range(3, 10)],
        ("Section 2.3", "Population bound", DIFFERS, "alpha/mu"),
        ("Section 2.5", "Endemic equilibrium", DIFFERS, ""),
        ("Section 2.7", "Local stability, with the printed", DIFFERS, "Counterexample"),
    ],
    "dog-human": [
        ("Section E", "Disease-free dogs", DIFFERS, ""),
        ("Section E", "Disease-free S_d", DIFFERS, "2,054.73"),
        ("Section D", "Reproduction number", SAME, "max("),
        ("Figure 5.1", "Value of R", SAME, "3.158e7 for people and 5,649 for dogs"),
        ("Section H", "Argument", DIFFERS, "Counterexample"),
        ("Section H", "Local stability", SAME, "Routh"),
        ("Homotopy section", "First-order terms", SAME, ""),
        ("Homotopy section", "Second-order term of S_h", DIFFERS, ""),
        ("Homotopy section", "Second-order term of E_h", DIFFERS, ""),
        ("Homotopy section", "Second-order term of I_d", SAME, ""),
        ("Homotopy section", "Reach", DIFFERS, "t = 0.0187"),
        *[(f"Figure 5.{index}", "Effect", SAME, "") for index in range(2, 7)],
        ("Figure 5.4", "Effect of omega_h on the susceptible", DIFFERS, ""),
        ("Conclusion", "Ranking", UNCHECKED, "wild-domestic-human"),
    ],
    "arusha": [
        ("System 1", "Maasai", UNCHECKED, ""),
        ("Table 2", "Values", UNCHECKED, "illustrative"),
        ("Equation 14", "R0 with alpha_s = 250", DIFFERS, "0.24237"),
        ("Equation 14", "R0 with alpha_s = 2,500", SAME, "1.9255"),
        ("Equation 15", "Re with alpha_s = 2,500", SAME, "1.1632"),
        ("Equation 5", "Disease-free vaccinated", DIFFERS, "sigma_s*"),
        ("Equation 6", "Disease-free domestic", DIFFERS, "V_m"),
        ("Section 3.3", "Vaccination alone", SAME, "0.365198"),
        ("Section 6", "The recommended mix", SAME, "0.5234"),
        ("Figure 2", "Order", SAME, ""),
        ("Figure 3", "Order", SAME, ""),
        ("Figure 3", "Effect of culling", DIFFERS, "0.6758. R = 1 at mu_c = 0.104364"),
        ("Section 3.3", "Percentages", DIFFERS, "0.37476"),
        ("Theorem 1", "Positivity at the catalog", SAME, ""),
        ("Theorem 1", "Positivity at any", DIFFERS, "net inflow"),
        ("Theorem 3", "Global stability", SAME, ""),
        ("Section 4.2", "Hypotheses", SAME, ""),
        ("Section 4.2", "Argument", DIFFERS, "Counterexample"),
        ("Section 5", "Local stability", SAME, "Routh"),
    ],
    "china": [
        ("Published results", "Value of R", SAME, "1.9698"),
        ("Published results", "Dog vaccination rate", DIFFERS, "0.94438"),
        ("Published results", "The published rate", SAME, ""),
    ],
}


def claim_at(model, where, opening):
    claims = lyssa.reproduce(model).claims
    return next(
        c for c in claims if (c.model, c.where) == (model, where) and c.claim.startswith(opening)
    )


@pytest.mark.parametrize(
    ("model", "where", "opening", "verdict", "shown"),
    [(model, *point) for model, points in POINTS.items() for point in points],
)
def test_verdict(model, where, opening, verdict, shown):
    claim = claim_at(model, where, opening)
    assert claim.verdict == verdict
    assert shown in f"{claim.computed} {claim.note}"


def test_every_papers_model_is_covered():
    claims = lyssa.reproduce().claims
    assert {claim.model for claim in claims} == set(lyssa.models()) - {"district"}
    assert len({(c.model, c.where, c.claim) for c in claims}) == len(claims)
    assert all(claim.printed and claim.computed for claim in claims)
    assert {claim.model for claim in lyssa.reproduce("wild-dogs").claims} == {"wild-dogs"}


def test_the_closest_ranking_against_another_solver():
    def mean_exposed(theta, c):
        def change(_, y):
            S_d, E_d, R_d, S_s, E_s, I_s, R_s, _ = y
            domestic, stray = 4e-6 * S_d * I_s, 8e-6 * S_s * I_s
            return [
                120 + 0.5 * R_d - domestic - (theta + 0.11) * S_d,
                domestic - 0.48 * E_d,
                theta * S_d - 0.61 * R_d,
                32 + 0.5 * R_s - stray - (theta + 0.24) * S_s,
                stray - 0.59 * E_s,
                0.35 * E_s - (1.24 + c) * I_s,
                theta * S_s - 0.74 * R_s,
                E_d / 20,
            ]

        start = [3200, 60, 25, 2800, 80, 20, 0, 0]
        return solve_ivp(change, (0, 20), start, "DOP853", rtol=1e-11, atol=1e-12).y[-1, -1]

    margin = 1 - mean_exposed(0.5, 0) / mean_exposed(0, 0.5)
    assert f"{margin:.3%}" in claim_at("stray-domestic", "Figure 2", "Best single").note


@pytest.mark.external
def test_series_terms_against_reference_values(external):
    expected = json.loads((external / "reference" / "expected.json").read_text("utf-8"))
    terms = expected["dog-human"]["series_coefficients"]
    subject = Subject(lyssa.load("dog-human"))
    paper = FormulaReader(subject.model, **eze._ABBREVIATIONS)
    for name, text in eze_series._FIRST_TERMS.items():
        assert subject.value(paper.read(text)) == pytest.approx(terms[name][1])
        note = claim_at("dog-human", "Homotopy section", f"Second-order term of {name}").note
        assert checks.written(terms[name][2], 7) in note


@pytest.fixture(scope="module")
def seir():
    return Subject(lyssa.load("dog-seir"))


def test_formulas_are_compared_exactly(seir):
    paper, ours = FormulaReader(seir.model), seir.disease_free["S"]
    right = "alpha*(gamma + mu)/(mu^2 + (gamma + theta)*mu)"
    assert paper.formula(right, ours).agrees
    assert not paper.formula(f"{right}*(1 + 1e-30)", ours).agrees
    # Right at the catalog's theta = 1, and nowhere else.
    assert not paper.formula(f"{right}*theta", ours).agrees


def test_both_sides_of_a_maximum_are_reached(seir):
    paper = FormulaReader(seir.model)
    assert not paper.formula("beta", paper.read("max(beta, gamma)")).agrees


def test_a_formula_without_values_is_not_passed(seir):
    paper = FormulaReader(seir.model)
    with pytest.raises(lyssa.ComputationError, match="too few points"):
        paper.formula("sqrt(-mu)", paper.read("mu"))


def test_matrices_and_roots_can_fail(seir):
    paper, V = FormulaReader(seir.model), seir.next_generation["V"]
    right = {"E": "E: theta + rho + mu", "I": "E: -rho; I: delta + mu"}
    assert paper.matrix(right, V).agrees
    assert paper.matrix(right | {"I": "I: delta + mu"}, V).computed == "[I, E] = -rho"
    assert not paper.matrix(right | {"E": "E: theta + rho + mu; I: 1"}, V).agrees
    polynomial = seir.characteristic(at=seir.disease_free)
    assert paper.roots(["-mu", "-mu - gamma - theta"], polynomial).agrees
    assert not paper.roots(["-mu", "-mu - gamma"], polynomial).agrees


@pytest.mark.parametrize(
    ("printed", "ours", "agrees"),
    [
        ("1.9", 1.949, True),
        ("1.9", 1.951, False),
        ("1.90", 1.91, False),
        ("2.1e-4", 2.14e-4, True),
        ("2.1e-4", 2.16e-4, False),
        ("1,000", 1001, False),
    ],
)
def test_numbers_are_held_to_their_printed_digits(printed, ours, agrees):
    assert checks.number(printed, ours).agrees == agrees


def test_statements_can_fail(seir):
    rates = varying("theta", 0, 1)
    assert seir.trend("", rates, falls="I", rises="R").agrees
    assert seir.trend("", rates, falls="I R").agrees is False
    assert seir.trend("", rates, rises="I").agrees is False
    assert seir.theorem("", "disease_free_global", alpha=10).agrees is False
    assert seir.theorem("", "endemic_local").agrees is None
    assert seir.threshold_theorem({}, {"theta": 0}).agrees is False


@pytest.mark.parametrize("rule", [checks.trace_and_determinant, checks.positive_coefficients])
def test_a_rule_for_stability_is_proved_up_to_size_two_and_refuted_beyond(rule):
    assert [rule(size).agrees for size in range(1, 9)] == [True] * 2 + [False] * 6


def verdict_at(paper_checks, model, claim, **values):
    subject = Subject(lyssa.load(model).with_parameters(values))
    return next(check for check in paper_checks(subject) if check.claim == claim).outcome.agrees


def test_a_captions_number_is_judged_by_our_formula_alone():
    # Without vaccination the paper's R0 is proportional to beta, and ours has S* = alpha/mu more.
    values = lyssa.load("dog-seir").values
    rho, mu, delta = (values[name] for name in ("rho", "mu", "delta"))
    beta = Fraction("1.46") * (rho + mu) * (delta + mu) / rho
    caption = haile.checks, "dog-seir", "R0 at theta = 0"
    assert verdict_at(*caption, beta=beta / 2, alpha=2 * mu) is True
    assert verdict_at(*caption, beta=beta, alpha=2 * mu) is False


@pytest.mark.parametrize(
    ("paper_checks", "model", "claim", "values"),
    [
        (haile.checks, "dog-seir", "Local stability, with the printed R0", {"beta": 100}),
        (renald.checks, "arusha", "Positivity at any values", {"alpha_m": 5000}),
        (renald.checks, "arusha", "Argument from the Metzler decomposition", {"mu_c": 0.4}),
        (wiraningsih.checks, "wild-domestic-human", "Solutions stay in the region", {"omega_D": 0}),
    ],
)
def test_a_counterexample_comes_from_the_models_values(paper_checks, model, claim, values):
    assert verdict_at(paper_checks, model, claim) is False
    assert verdict_at(paper_checks, model, claim, **values) is None


def test_verdicts_follow_the_model():
    def verdicts(paper, name, **values):
        subject = Subject(lyssa.load(name).with_parameters(values))
        return {check.claim: check.outcome.agrees for check in paper.checks(subject)}

    assert not verdicts(zhang, "china", A=4e6)["Value of R"]
    changed = verdicts(hailemichael, "stray-domestic", beta_d=Fraction(1, 1000), delta_s=0.3)
    assert changed["Course of E_d without control"]
    assert not changed["Sensitivity to delta_s"]


def test_figures_have_curves():
    figures = lyssa.reproduce().figures
    assert len(figures) == 18
    for panel in (panel for figure in figures for panel in figure.panels()):
        for curve in panel.curves.values():
            assert curve.shape == panel.x.shape
            assert np.ptp(curve) > 0
    [panel] = lyssa.reproduce("arusha").figures[0].panels()
    middle = [curve[len(curve) // 2] for curve in panel.curves.values()]
    assert middle == pytest.approx([1.9255, 1.1632, 0.775, 0.5234], abs=5e-5)


def test_command(command, tmp_path):
    status, output, _ = command("reproduce", "china", "--json", "-o", "c.csv", "--plot", "c.svg")
    claims = json.loads(output)["claims"]
    assert status == 0
    assert {"model", "where", "printed", "computed", "verdict"} <= claims[0].keys()
    with (tmp_path / "c.csv").open(encoding="utf-8", newline="") as file:
        assert list(csv.DictReader(file)) == claims
    assert "People with rabies" in (tmp_path / "c.svg").read_text("utf-8")
    assert command("reproduce", "arusha", "-o", "a.html")[0] == 0
    page = (tmp_path / "a.html").read_text("utf-8")
    assert page.count("<img") == 2
    assert "0.365198" in page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["arusah"], 'Did you mean "arusha"'),
        (["mine.toml"], "Only these come from"),
        (["wild-dogs", "--plot", "a.png"], "no simulation figures"),
    ],
)
def test_bad_input(command, arguments, message):
    status, _, errors = command("reproduce", *arguments)
    assert status == 2
    assert message in errors


def test_a_model_is_not_a_name(seir):
    with pytest.raises(lyssa.InputError, match="catalog name"):
        lyssa.reproduce(seir.model)
