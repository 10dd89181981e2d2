import copy
import json
from fractions import Fraction
from functools import cache

import flint
import numpy as np
import pytest
from certificate_checks import Checker
from textbook_models import TEXTBOOK, farthest_end, random_values, textbook

import lyssa
from lyssa.analysis.algebra.rational import Budget
from lyssa.analysis.proofs.boundedness import population_bounds
from lyssa.analysis.proofs.claims import Undecided
from lyssa.analysis.proofs.enclosures import BITS
from lyssa.analysis.proofs.endemic import stages
from lyssa.analysis.proofs.exact_model import ExactModel, with_values
from lyssa.analysis.proofs.local_stability import examine


def claim_of(model):
    return json.loads(json.dumps(lyssa.prove(model).claims["endemic_global"].to_dict()))


def confirm(model, claim):
    Checker(model).check("endemic_global", claim)
    assert farthest_end(model, claim["certificate"], np.random.default_rng(0), 1) < 1e-6


def is_always_proved(course, incidence, deadly):
    """The others are proved at some values only."""
    return course == "SIS" or (course != "SEIRS" and (incidence, deadly) != ("standard", True))


@pytest.mark.parametrize("case", [c for c in TEXTBOOK if is_always_proved(*c)], ids=str)
def test_textbook_models_at_random_values(build, case):
    model = build(textbook(*case, **random_values(np.random.default_rng(TEXTBOOK.index(case)))))
    claim = claim_of(model)
    assert claim["verdict"] == "proved"
    confirm(model, claim)


@pytest.mark.parametrize(
    ("case", "values"),
    [
        (("SIRS", "standard", True, "proportional"), {}),
        (("SEIR", "standard", False, "proportional"), {}),
        (("SEIRS", "mass-action", True), {"omega": 0.05}),
    ],
    ids=str,
)
def test_textbook_models_at_set_values(build, case, values):
    model = build(textbook(*case, **values))
    claim = claim_of(model)
    assert claim["verdict"] == "proved"
    confirm(model, claim)


@pytest.mark.parametrize("name", ["china", "domestic-dogs", "dog-human"])
def test_catalog_models_where_individuals_return(subject, name):
    model, claim = subject(name)
    assert claim["conditions"][0].endswith("must start above zero.")
    assert farthest_end(model, claim["certificate"], np.random.default_rng(0), 2) < 1e-6


def test_a_conserved_total_is_a_condition(build):
    claim = claim_of(build(textbook("SIS", "saturating", False, "proportional")))
    assert claim["conditions"] == [
        "Among solutions with the model's initial value of I + S.",
        "I must start above zero.",
    ]


def test_imported_infection_needs_no_seed_and_has_an_irrational_equilibrium(build):
    model = build(textbook("SIRS", "saturating", False) + '\nimported = "S -> I : 0.01 * S"')
    claim = claim_of(model)
    assert (claim["verdict"], claim["conditions"]) == ("proved", [])
    assert isinstance(claim["certificate"]["state"]["I"], list)
    confirm(model, claim)


def test_counts_too_large_for_floats_leave_the_claim_open(build):
    incidence = "beta * S * I / (1e150 + 10 * I)"
    assert claim_of(build(textbook("SEIR", incidence, True, "1e150 * mu")))["verdict"] == "open"


def recovered_stages(count):
    names = [f"R{k}" for k in range(count)]
    flows = [f"{a} -> {b} : {count} * {a}" for a, b in zip(names, [*names[1:], "S"], strict=True)]
    flows += ["S -> I : 0.55 * S * I", "I -> R0 : 500 * I", "-> S : 10"]
    flows += [f"{name} -> : 0.01 * {name}" for name in ("S", "I", *names)]
    empty = "".join(f", {name} = 0" for name in names)
    lines = ["format = 1", 'time_unit = "year"', 'infected = ["I"]']
    lines += [f"initial = {{ S = 990, I = 10{empty} }}", "[flows]"]
    return "\n".join(lines + [f'flow_{k} = "{flow}"' for k, flow in enumerate(flows)])


SQUARED = "beta * S * I^2 / 1000"
RISING = "beta * S * I * (1 + a * I) / 1000"
NOT_GLOBAL = {
    "a cycle, with incidence in I squared": textbook(
        "SIRS", SQUARED, False, mu=0.01, omega=0.09, gamma=1, beta=0.05
    ),
    "a stable endemic and a stable disease-free state": textbook("SIRS", SQUARED, False, beta=0.1),
    "a cycle, with R above 1": textbook(
        "SIRS", RISING, False, mu=0.01, omega=0.01, gamma=1, beta=1.2, a=0.2
    ),
    "a cycle, with recovered stages": recovered_stages(4),
    "a backward bifurcation": textbook("SIS", RISING, True, beta=1.8, a=0.05),
    "two stable endemic states": textbook(
        "SIS", "S * I * (beta + a * I^2) / 1000", False, beta=1.62, a=0.00001
    ),
    "a line of equilibria": textbook("SIS", "mass-action", False)
    .replace("I = 10", "I = 10\nJ = 10")
    .replace("['I']", "['I', 'J']")
    + '\ntwin = ["S -> J : beta * S * J / 1000", "J -> S : gamma * J", "J -> : mu * J"]',
}


@pytest.mark.parametrize("name", NOT_GLOBAL)
def test_what_is_false_is_never_proved(build, name):
    """Not even when the routes are asked directly, past the checks that refute the claim."""
    model = build(NOT_GLOBAL[name])
    assert claim_of(model)["verdict"] == ("open" if name == "a line of equilibria" else "refuted")
    endemic = [each for each in lyssa.analyze(model).equilibria if each.kind == "endemic"]
    assert endemic
    with flint.ctx.workprec(BITS):
        exact = ExactModel(with_values(model), Budget(30))
        for equilibrium in endemic:
            found = examine(exact, 1, equilibrium, None)
            if found.state:
                with pytest.raises(Undecided):
                    stages.endemic_global(exact, population_bounds(exact), found)


SUBJECTS = {
    "plane": ("SIRS", "saturating", False),
    "mixed": ("SEIR", "saturating", True),
    "volterra": ("SEIR", "standard", False),
    "shares": ("SIRS", "standard", True),
}


@pytest.fixture(scope="module")
def subject(tmp_path_factory):
    @cache
    def proved(name):
        path = tmp_path_factory.mktemp(name) / "model.toml"
        if name in SUBJECTS:
            path.write_text(textbook(*SUBJECTS[name]))
        model = lyssa.load(path if name in SUBJECTS else name)
        claim = claim_of(model)
        assert claim["verdict"] == "proved"
        Checker(model).check("endemic_global", claim)
        return model, claim

    return proved


@pytest.mark.parametrize(
    ("name", "path", "change"),
    [
        ("plane", "totals 0 level", 1.001),
        ("plane", "totals 0 rate", "0"),
        ("plane", "totals", []),
        ("plane", "stages 0 equations R", "I - R/2"),
        ("plane", "stages 0 route", "linear"),
        ("plane", "stages 0 invasion", None),
        ("plane", "stages 0 invasion state S", 0.9),
        ("plane", "stages 0 invasion weights I", -1),
        ("plane", "stages 0 eliminated R", "999 - S - I"),
        ("plane", "stages 0 dulac", None),
        ("plane", "stages 0 dulac multiplier", "I^3"),
        ("plane", "stages 0 eliminants I", "I - 111"),
        ("mixed", "state E", 1.001),
        ("mixed", "stages 0 invasion weights I", 100),
        ("mixed", "stages 0 volterra 0 coefficient", 1.000000001),
        ("mixed", "stages 0 quadratic 0 coefficient", 1.000000001),
        ("mixed", "stages 0 means 0 coefficient", 1.001),
        ("mixed", "stages 0 logarithmic 0 coefficient", -1),
        ("mixed", "stages 0 logarithmic 0 powers 0", [7]),
        ("mixed", "stages 0 form 0 0", 1.001),
        ("mixed", "stages 1 compartments", []),
        ("volterra", "stages 0 weights I", 1.001),
        ("shares", "stages 0 shares equations v", "-v"),
        ("shares", "regions 0 limit", 2),
        ("dog-human", "stages 1 volterra 0 coefficient", 1.000000001),
    ],
    ids=str,
)
def test_a_tampered_certificate_fails(subject, name, path, change):
    """A number is a factor, a list of one is its entry, and anything else replaces the value."""
    model, claim = subject(name)
    tampered = copy.deepcopy(claim)
    *keys, last = (int(key) if key.isdigit() else key for key in path.split())
    place = tampered["certificate"]
    for key in keys:
        place = place[key]
    if isinstance(change, int | float):
        change = str(Fraction(place[last]) * Fraction(str(change)))
    place[last] = change[0] if isinstance(change, list) and change else change
    with pytest.raises(AssertionError):
        Checker(model).check("endemic_global", tampered)


@pytest.mark.parametrize(
    ("name", "file", "words"),
    [
        ("plane", "proof.txt", "excludes periodic orbits"),
        ("mixed", "proof.html", "negative definite"),
        ("shares", "proof.tex", "In shares"),
    ],
)
def test_the_working_is_shown(command, tmp_path, name, file, words):
    (tmp_path / "model.toml").write_text(textbook(*SUBJECTS[name]))
    assert command("prove", "model.toml", "-o", file)[0] == 0
    text = " ".join((tmp_path / file).read_text("utf-8").split())
    assert words in text and "Infection persists" in text and "must start above zero" in text
