import copy
import json
import random
import shutil
import subprocess
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from certificate_checks import Checker
from examples import SIR, example, python_value, values_of
from flint import fmpq
from pytest import approx
from random_models import random_model
from scipy.integrate import solve_ivp

import lyssa
from lyssa.analysis.proofs.routh import is_stable, routh_table

LETTERS = {"proved": "P", "refuted": "R", "open": "O", "not-applicable": "-"}

# Positivity, boundedness, then local and global stability of the disease-free and endemic states.
CASES = [
    ("stray-domestic", {}, "PPPP--"),
    ("stray-domestic", {"beta_s": 0.08}, "PPRRPP"),
    ("stray-domestic", {"beta_s": 0.08, "theta_s": 0, "theta_d": 0}, "PPRRPP"),
    ("wild-dogs", {}, "PPRRPP"),
    ("wild-dogs", {"c": 0.24802}, "PPPP--"),
    ("arusha", {}, "PPRRPP"),
    ("arusha", {"sigma_s": 0.3652}, "PPPP--"),
    ("arusha", {"Psi_ms": 5000}, "RO----"),
    ("dog-seir", {}, "PPPP--"),
    ("domestic-dogs", {}, "PPRRPP"),
    ("domestic-dogs", {"m_D": 0.445}, "PPPP--"),
    ("wild-domestic-human", {}, "PPRRPP"),
    ("wild-domestic-human", {"m_D": 0.445, "c": 0.25}, "PPPP--"),
    ("dog-human", {}, "PPRRPP"),
    ("china", {"k_d": 0.945}, "PPPP--"),
    ("imperfect-vaccine", {}, "PPPRPR"),
    ("logistic", {"K": 20}, "PPRRRR"),
    ("logistic", {"K": 0.5}, "PPPP--"),
    ("two-strains", {}, "PPRRPP"),
    ("host-vector", {"nets": 0.9}, "PPPP--"),
    ("saturating", {"beta": 0.001}, "PPPP--"),
    ("closed-sir", {"S": 190, "R": 800}, "PPPP--"),
    ("campaigns", {}, "PPPO--"),
    ("campaigns", {"beta": 100}, "PPPP--"),
]


@cache
def claims_of(name, **values):
    return json.loads(json.dumps(lyssa.prove(example(name, **values)).to_dict()))["claims"]


def verdicts(claims):
    return "".join(LETTERS[claim["verdict"]] for claim in claims.values())


def recheck(model, claims):
    checker = Checker(model)
    for name, claim in claims.items():
        if claim["verdict"] in ("proved", "refuted"):
            checker.check(name, claim)


@pytest.mark.parametrize(("name", "values", "expected"), CASES, ids=str)
def test_verdicts_and_their_certificates(name, values, expected):
    claims = claims_of(name, **values)
    assert verdicts(claims) == expected
    recheck(example(name, **values), claims)


@pytest.mark.parametrize(
    ("name", "claim", "path", "factor"),
    [
        ("arusha", "positivity", ["at_empty", "E_s"], None),
        ("arusha", "boundedness", ["regions", 1, "limit"], 0.99),
        ("arusha", "boundedness", ["regions", 1, "growth"], 1.01),
        ("arusha", "disease_free_local", ["state", "S_s"], 1.001),
        ("arusha", "endemic_local", ["equilibria", 0, "blocks", 0, "polynomial", 2], 1.001),
        ("arusha", "endemic_local", ["equilibria", 0, "blocks", 0, "routh", 3, 0], 1.001),
        ("arusha", "endemic_global", ["blocks", 0, "weights", "I_s"], 1.001),
        ("arusha", "endemic_global", ["blocks", 0, "terms", 0, "coefficient"], 1.001),
        ("dog-seir", "disease_free_global", ["matrix", 0, 1], 0.9),
        ("dog-seir", "disease_free_global", ["caps", "S"], 0.9),
        ("dog-seir", "disease_free_global", ["lyapunov_weights", "I"], 100),
        ("dog-seir", "disease_free_global", ["comparison_vector", "E"], 100),
        ("dog-seir", "disease_free_global", ["ceilings", 0, "levels", "S"], 0.9),
        ("dog-seir", "disease_free_global", ["ceilings", 0, "inequalities", "S", "constant"], 0.9),
        ("wild-dogs", "disease_free_global", ["unstable", 0, "state", "S_L"], 0.5),
    ],
    ids=str,
)
def test_a_tampered_certificate_fails(name, claim, path, factor):
    tampered = copy.deepcopy(claims_of(name)[claim])
    place = tampered["certificate"]
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = (
        "-I_s" if factor is None else str(Fraction(place[path[-1]]) * Fraction(str(factor)))
    )
    with pytest.raises(AssertionError):
        Checker(example(name)).check(claim, tampered)


def test_a_flipped_verdict_fails():
    with pytest.raises(AssertionError):
        Checker(example("arusha")).check(
            "disease_free_local", claims_of("arusha")["disease_free_local"] | {"verdict": "proved"}
        )


def test_known_working():
    stray = claims_of("stray-domestic", beta_s=0.08)
    assert [region["formula"] for region in stray["boundedness"]["certificate"]["regions"]] == [
        "A_d/mu_d",
        "A_s/mu_s",
    ]
    first = stray["endemic_global"]["certificate"]["blocks"][0]
    assert first["for_all_parameters"]["weights"] == {
        "S_s": "1",
        "E_s": "1",
        "I_s": "(delta_s + mu_s)/delta_s",
        "R_s": "alpha_s/(alpha_s + mu_s)",
    }
    assert any(
        "alpha_m - Psi_md - Psi_ms ≥ 0" in line
        for line in claims_of("arusha")["positivity"]["conditions"]
    )
    routes = claims_of("stray-domestic")["disease_free_global"]["certificate"]["routes"]
    assert [route["holds"] for route in routes.values()] == [True] * 3


def test_weaker_tests_miss_a_limit_cycle():
    [unstable] = claims_of("logistic", K=20)["endemic_local"]["certificate"]["equilibria"]
    assert unstable["stable"] is False
    assert unstable["weaker_tests"]["descartes"]["sign_changes"] == 0
    assert "do not prove" in unstable["weaker_tests"]["trace_and_determinant"]["shows"]


def test_a_result_in_a_region_says_so():
    [condition] = claims_of("closed-sir", S=190, R=800)["disease_free_global"]["conditions"]
    assert "Only in the region" in condition and "S ≤ 200" in condition


def test_susceptibles_that_can_pass_their_disease_free_level_leave_the_claim_open(build):
    """The recovered lose their immunity faster than the vaccinated, and may lift S above S*."""
    text = SIR.replace("R = 0", "R = 0\nV = 0").replace("S -> R : theta", "S -> V : theta")
    model = build(
        text + 'waning = ["R -> S : 50 * R", "V -> S : 0.1 * V"]\nmore_deaths = "V -> : mu * V"'
    )
    claim = lyssa.prove(model.with_parameters(theta=1, beta=0.011)).claims["disease_free_global"]
    assert claim.verdict == "open" and "needs S to stay at or below" in claim.method


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("theta = 0.05", "theta = 0.1", "PPOO--"),  # R is exactly 1
        ("theta = 0.05", "theta = 0.1000000000001", "PPPP--"),
        ("-> S : A", "-> S : A + 3*(S + I + R)", "PR"),
        ('"I -> : mu * I", ', "", "PPRRPP"),  # needs a weighted total
        ("-> S : A", "-> S : A*(1 + 0.5*cos(t))", "PP----"),
        ("-> S : A", "-> S : A*(1 + 2*cos(t))", "RO----"),
        ("beta * S * I", "S * (1 - exp(-beta * I))", "PPRRPO"),
        ("beta * S * I", "beta * S * max(I, 0)", "PPRRPP"),
        ("beta * S * I", "beta * S * I / (2000 - S)", "OO"),
        ("theta * S", "if(S > 0, 5, 0)", "OO"),
        ("theta * S", "if(S < 0, 0, 500)", "OO"),
        ("theta * S", "sqrt(abs(S))", "OO"),
        (
            "A = 100\nmu = 0.1\nbeta = 0.004",
            'A = "sqrt(2)"\nmu = 0.1\nbeta = "0.15*sqrt(2)"',
            "PPOO",
        ),
    ],
)
def test_edge_cases(build, old, new, expected):
    assert verdicts(lyssa.prove(build(SIR.replace(old, new))).to_dict()["claims"]).startswith(
        expected
    )


@pytest.mark.parametrize("name", ["wild-dogs", "domestic-dogs", "china", "arusha"])
def test_statements_for_all_parameters_hold_at_other_values(name):
    claims, model, generator = claims_of(name), example(name), random.Random(1)
    [condition] = claims["disease_free_local"]["certificate"]["for_all_parameters"]["positive"][:1]
    assert claims["endemic_local"]["certificate"]["for_all_parameters"]["positive"] == []
    for _ in range(4):
        values = {
            key: float(f"{value * generator.uniform(0.5, 1.6):.3g}")
            for key, value in values_of(model).items()
        }
        free, *endemic = lyssa.analyze(model.with_parameters(values)).equilibria
        assert (python_value(condition, values | dict(free.state)) > 0) == free.stable
        assert all(equilibrium.stable for equilibrium in endemic)


def test_a_total_fed_by_a_fading_population_is_not_taken_as_bounded(build):
    """X = 1/(1 + t) fades too slowly: Y = 2t + 1."""
    text = 'format = 1\ntime_unit = "day"\ninitial = { X = 1, Y = 1 }\n'
    model = build(text + 'flows = { fade = "X -> : X^2", feed = "-> Y : X + X*Y" }')
    assert lyssa.simulate(model, 100)["Y"][-1] == approx(201)
    assert lyssa.prove(model).claims["boundedness"].verdict == "open"


def test_positivity_covers_tallies_and_dormant_forcing(build):
    tally = build(SIR.replace("R = 0", "R = 0\nD = 0") + 'count = "-> D : S - 20"')
    assert lyssa.prove(tally).claims["positivity"].verdict == "refuted"
    dormant = build(
        SIR.replace("-> S : A", "-> S : A*(1 + a*cos(t))").replace("A = 100", "A = 100\na = 0")
    )
    claim = lyssa.prove(dormant).claims["positivity"]
    assert claim.verdict == "proved" and claim.certificate["for_all_parameters"] is None


def test_routh_agrees_with_the_roots():
    generator = random.Random(0)
    for _ in range(500):
        coefficients = [1, *(generator.randint(-1, 9) for _ in range(generator.randint(1, 6)))]
        exact = list(map(fmpq, coefficients))
        stable, growth = is_stable(exact, routh_table(exact)), np.roots(coefficients).real.max()
        assert growth < -1e-9 if stable else growth > (1e-9 if stable is False else -1e-4)


@pytest.mark.parametrize("seed", range(60))
def test_simulation_never_contradicts_a_proof(build, seed):
    given = random_model(seed, most_groups=2)
    model = build(given.text())
    claims = lyssa.prove(model).to_dict()["claims"]
    if seed % 4 == 0:
        recheck(
            model,
            {
                name: claim
                for name, claim in claims.items()
                if len(given.initial) < 7 or "local" in name
            },
        )
    assert verdicts(claims)[:2] == "PP"
    change, generator = given.change(), np.random.default_rng(seed)

    def settled(start):
        path = solve_ivp(lambda _, x: change(x), (0, 1e5), start, "LSODA", rtol=1e-8, atol=1e-40).y
        assert path.min() > -1e-9
        return path[:, -1]

    def state(certificate):
        return np.array(
            [
                float(Fraction(v if isinstance(v, str) else v[0]))
                for v in certificate["state"].values()
            ]
        )

    end = settled(10 ** generator.uniform(-1, 4.5, len(given.initial)))
    for region in claims["boundedness"]["certificate"]["regions"]:
        total = sum(
            Fraction(w) * end[model.compartments.index(n)] for n, w in region["weights"].items()
        )
        assert total <= float(Fraction(region["limit"])) * (1 + 1e-6)
    for name in ("disease_free_global", "endemic_global"):
        if claims[name]["verdict"] == "proved":
            assert end == approx(state(claims[name]["certificate"]), rel=1e-4, abs=1e-4)
    local = [
        claims["disease_free_local"]["certificate"],
        *claims["endemic_local"]["certificate"].get("equilibria", []),
    ]
    for certificate in (each for each in local if each["stable"]):
        assert settled(state(certificate) * 1.001 + 1e-4) == approx(
            state(certificate), rel=1e-4, abs=1e-4
        )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("name", ["arusha", "dog-seir", "china", "wild-domestic-human", "odd.toml"])
def test_latex_compiles(command, tmp_path, name):
    title = r"50% of $dogs_ & \input{x} #1 ~^ é 犬 β"
    text = f"title = '{title}'\n" + SIR.replace("beta", "βé_x_y").replace("gamma", "犬").replace(
        "mu", "death_rate"
    )
    (tmp_path / "odd.toml").write_text(text, "utf-8")
    assert command("prove", name, "-o", "proof.tex")[0] == 0
    result = subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=batchmode", "proof.tex"],
        cwd=tmp_path,
        capture_output=True,
    )
    assert result.returncode == 0, (tmp_path / "proof.log").read_text("latin-1")[-1500:]
