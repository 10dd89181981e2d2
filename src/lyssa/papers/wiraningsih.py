"""Wiraningsih et al. 2015: wild dogs, domestic dogs and people, then each kind of dog alone.

The paper's ∂ is Lambda here, and its ϑ is theta.
"""

from collections.abc import Iterator

import sympy
from sympy import Expr, Symbol

from lyssa.errors import listed
from lyssa.papers.checks import IN_OUR_COPY, Check, Finding, argument, not_checkable, written
from lyssa.papers.formulas import FormulaReader, put
from lyssa.papers.subject import Subject, coefficient

_ABBREVIATIONS = {
    "k1": "mu_L + c",
    "k2": "mu_L + epsilon_L + c",
    "k3": "mu_L + alpha_L + c",
    "k4": "mu_D + m_D",
    "k5": "mu_D + epsilon_D + theta_D",
    "k6": "mu_D + alpha_D + e",
    "k7": "mu_D + omega_D",
    "k8": "mu_P + m_P",
    "k9": "mu_P + epsilon_P + theta_P",
    "k10": "mu_P + alpha_P",
    "k11": "mu_P + omega_P",
    "S_D0": "Lambda_D*k7/(k4*k7 - m_D*omega_D)",
    "S_P0": "Lambda_P*k11/(k8*k11 - m_P*omega_P)",
}
_CULLED, _VACCINATED = {"c": 0.4}, {"m_D": 0.8}
_POSITIVE = "No compartment goes negative."
_BY_COMPARISON = "The paper's comparison needs S ≤ S* for all time, which is a condition."


def checks(subject: Subject) -> Iterator[Check]:
    paper, free = FormulaReader(subject.model, **_ABBREVIATIONS), subject.disease_free
    equilibria = "; ".join(
        f"rabies in {listed(e.infected_populations) or 'none'} ({'un' * (not e.stable)}stable)"
        for e in subject.analysis.equilibria
    )
    yield Check(
        "Whole paper",
        "Values and equilibria",
        not_checkable(
            "No numbers or simulations, and no endemic equilibrium of the whole model.",
            "There is nothing to compare. Our illustrative values give R = "
            f"{written(subject.R())} and {len(subject.analysis.equilibria)} equilibria: "
            f"{equilibria}.",
        ),
    )
    yield Check(
        "Section 2",
        "Positivity",
        subject.theorem(_POSITIVE, "positivity", **_CULLED, **_VACCINATED),
    )
    state = {
        "S_L": "Lambda_L/k1",
        "S_D": _ABBREVIATIONS["S_D0"],
        "R_D": "m_D*Lambda_D/(k4*k7 - m_D*omega_D)",
        "S_P": _ABBREVIATIONS["S_P0"],
        "R_P": "m_P*Lambda_P/(k8*k11 - m_P*omega_P)",
    }
    legend = "; ".join(
        f"{name} = {text}" for name, text in _ABBREVIATIONS.items() if name[0] == "k"
    )
    yield Check("Theorem 1", "Disease-free state", paper.entries(state, free), f"Here {legend}.")
    F = {
        "E_L": "I_L: beta_LL*Lambda_L/k1",
        "E_D": "I_L: beta_DL*S_D0; I_D: beta_DD*S_D0",
        "E_P": "I_L: beta_LP*S_P0; I_D: beta_DP*S_P0",
    }
    yield Check(
        "Theorem 1",
        "F",
        paper.matrix(F, subject.next_generation["F"]),
        "S_D0 and S_P0 are the disease-free values.",
    )
    V = {
        "E_L": "E_L: k2",
        "I_L": "E_L: -epsilon_L; I_L: k3",
        "E_D": "E_D: k5",
        "I_D": "E_D: -epsilon_D; I_D: k6",
        "E_P": "E_P: k9",
        "I_P": "E_P: -epsilon_P; I_P: k10",
    }
    yield Check("Theorem 1", "V", paper.matrix(V, subject.next_generation["V"]))
    terms = {
        "domestic dogs": "beta_DD*Lambda_D*k7*epsilon_D/((k4*k7 - m_D*omega_D)*k6*k5)",
        "wild dogs": "beta_LL*Lambda_L*epsilon_L/(k1*k3*k2)",
    }
    for name, group in subject.analysis.reproduction_number.groups.items():
        yield Check("Equation 2", f"Term for {name}", paper.formula(terms[name], group.expression))
    yield Check(
        "Equation 2",
        "Reproduction number",
        paper.formula(f"max({', '.join(terms.values())})", subject.reproduction_number),
    )
    yield Check(
        "Theorem 1", "Local stability", subject.threshold_theorem(_CULLED | _VACCINATED, {})
    )
    shortfalls = {
        "E_L": "(Lambda_L/k1 - S_L)*beta_LL*I_L",
        "E_D": "(S_D0 - S_D)*(beta_DL*I_L + beta_DD*I_D)",
        "E_P": "(S_P0 - S_P)*(beta_LP*I_L + beta_DP*I_D)",
    }
    yield Check(
        "Theorem 2",
        "Terms that the comparison drops",
        paper.entries(shortfalls, {n: _shortfall(subject, n) for n in shortfalls}),
    )
    yield Check(
        "Theorem 2",
        "Global stability of the disease-free state",
        subject.theorem(
            "Rabies dies out if R < 1, in the region S ≤ S*.",
            "disease_free_global",
            **_CULLED,
            **_VACCINATED,
        ),
        _BY_COMPARISON,
    )
    yield Check(
        "Theorem 2",
        "Solutions stay in the region",
        _leaves_region(subject),
        "Immune dogs that lose their immunity can lift S_D past S_D*, so the region needs a "
        "further bound.",
    )


def _shortfall(subject: Subject, row: str) -> Expr:
    """How far a compartment's change lies below its linear approximation, (F − V) x."""
    equation, free = subject.model.equations[row], subject.disease_free
    infected = map(Symbol, subject.model.infected)
    return sympy.Add(*(put(equation.diff(x), free) * x for x in infected)) - equation


def _leaves_region(subject: Subject) -> Finding:
    free = subject.disease_free
    edge = put(subject.model.equations["S_D"], free | {"R_D": 2 * free["R_D"]})
    rise = subject.value(edge, **_VACCINATED)
    example = (
        f"with S_D = S_D*, R_D = 2 R_D* and no rabies, S_D rises by {written(rise, 4)} a year."
    )
    return argument(
        "A solution that starts with S ≤ S* keeps to that.", example if rise > 0 else None
    )


def wild_dog_checks(subject: Subject) -> Iterator[Check]:
    # The longest formulas are easier to read against the paper in its own letters.
    paper = FormulaReader(
        subject.model,
        L="Lambda_L",
        mu="mu_L",
        beta="beta_LL",
        eps="epsilon_L",
        alpha="alpha_L",
        P="eps*alpha + eps*mu + eps*c + mu*alpha + mu^2 + 2*mu*c + c*alpha + c^2",
        Q="mu^3 + c^3 + eps*c^2 + 3*mu*c^2 + 3*mu^2*c + eps*mu^2 + mu^2*alpha "
        "- L*beta*eps + mu*eps*alpha + 2*mu*eps*c + 2*mu*c*alpha + c*eps*alpha + c^2*alpha",
    )
    letters = "L, mu, beta, eps and alpha are the wild dogs' Lambda, mu, beta, epsilon and alpha."
    free, matrices = subject.disease_free, subject.next_generation
    yield Check("Section 4.1", "Positivity", subject.theorem(_POSITIVE, "positivity"))
    yield Check(
        "Theorem 3", "Disease-free state", paper.entries({"S_L": "Lambda_L/(mu_L + c)"}, free)
    )
    R = "Lambda_L*beta_LL*epsilon_L/((c + mu_L)*(c + mu_L + epsilon_L)*(c + mu_L + alpha_L))"
    yield Check("Theorem 3", "Reproduction number", paper.formula(R, subject.reproduction_number))
    jacobian = {
        "S_L": "S_L: -mu - c; I_L: -beta*L/(mu + c)",
        "E_L": "E_L: -eps - mu - c; I_L: beta*L/(mu + c)",
        "I_L": "E_L: eps; I_L: -alpha - mu - c",
    }
    yield Check(
        "Equation 5",
        "Jacobian at the disease-free state",
        paper.matrix(jacobian, subject.jacobian(), free),
        letters,
    )
    yield Check(
        "Equation 5",
        "Characteristic polynomial",
        paper.formula(
            "(x + mu + c)*(x^2 + x*(mu*eps + alpha*mu + 4*mu*c + c*eps + alpha*c + 2*c^2 + "
            "2*mu^2)/(mu + c) + (c^2*alpha + 3*mu^2*c + mu^2*alpha + eps*mu^2 + mu^3 + c^3 + "
            "c*eps*alpha + eps*c^2 - L*beta*eps + 2*mu*eps*c + 2*mu*c*alpha + 3*mu*c^2 + "
            "mu*eps*alpha)/(mu + c))",
            subject.characteristic(at=free),
        ),
        "We read the closing /μ + c of B and C as a division by μ + c.",
    )
    yield Check("Theorem 3", "Local stability", subject.threshold_theorem(_CULLED, {}))
    yield Check("Theorem 4", "F", paper.matrix({"E_L": "I_L: beta*L/(mu + c)"}, matrices["F"]))
    yield Check(
        "Theorem 4",
        "V",
        paper.matrix(
            {"E_L": "E_L: mu + eps + c", "I_L": "E_L: -eps; I_L: mu + alpha + c"}, matrices["V"]
        ),
    )
    yield Check(
        "Theorem 4",
        "Global stability of the disease-free state",
        subject.theorem(
            "Rabies dies out if R < 1, in the region S ≤ S*.", "disease_free_global", **_CULLED
        ),
        _BY_COMPARISON,
    )
    state = {"S_L": "P/(beta*eps)", "E_L": "-Q/(eps*(eps + mu + c)*beta)", "I_L": "-Q/(beta*P)"}
    sums = " and ".join(f"{name} = {paper.show(paper.read(name))}" for name in "PQ")
    yield Check(
        "Section 4.3",
        "Endemic equilibrium",
        paper.entries(state, subject.endemic),
        f"The paper writes out {sums}.",
    )
    cubic = {
        "A": "-eps*alpha - eps*mu - eps*c - mu*alpha - mu^2 - 2*mu*c - c*alpha*eps - c^2",
        "B": (
            "-4*mu*eps*alpha - L*beta*eps - 6*mu*c*alpha - c*alpha^2 - 6*mu*eps*c - "
            "4*c*eps*alpha - eps^2*alpha - mu*alpha^2 - 3*mu^2*alpha - 3*c^2*alpha - 6*mu^2*c - "
            "6*mu*c^2 - 2*c^3 - 2*mu^3 - eps^2*c - 3*eps*c^2 - 3*eps*mu^2 - eps^2*mu"
        ),
        "C": "-2*L*beta*eps*c - L*beta*eps*alpha - L*beta*eps^2 - 2*L*beta*eps*mu",
        "D": (
            "-L*beta*mu*alpha - L*beta*eps*c^2 + 4*mu*eps^2*alpha*c + 2*c^4*alpha - "
            "L*beta*eps^2*mu + 5*c^4*mu + 4*mu*eps*alpha^2*c + 12*eps*c^2*mu*alpha + "
            "12*mu^2*c*eps*alpha - 2*L*beta*eps*mu*c - L*beta*eps^2*c + mu^5 + c^5 + "
            "10*c^3*mu^2 + 2*c^4*eps + 10*mu^3*c^2 + 5*mu^4*c + 2*mu^4*alpha + 2*mu^4*eps + "
            "eps^2*c^3 + 4*mu^3*eps*alpha + 8*mu^3*eps*c + 8*mu^3*c*alpha + 4*c^3*eps*alpha + "
            "8*c^3*eps*mu + 8*c^3*mu*alpha + 2*eps^2*c^2*alpha + 3*eps^2*c^2*mu + "
            "12*eps*c^2*mu^2 + 12*mu^2*c^2*alpha + 2*eps^2*mu^2*alpha + 3*eps^2*mu^2*c + "
            "2*mu^2*alpha^2*eps + 3*mu^2*alpha^2*c + mu*eps^2*alpha^2 + eps^2*mu^3 + "
            "mu^3*alpha^2 + c^3*alpha^2 - L*beta*eps*c*alpha + 3*mu*c^2*alpha^2 + "
            "c*eps^2*alpha^2 + 2*c^2*eps*alpha^2 - L*beta*eps^2 - L*beta*eps*mu^2"
        ),
    }
    ours = -paper.read("P") * subject.characteristic(at=subject.endemic)
    for power, (name, text) in zip((3, 2, 1, 0), cubic.items(), strict=True):
        outcome = paper.formula(text, coefficient(ours, power))
        yield Check(
            "Equation 7",
            f"Coefficient {name} at the endemic equilibrium",
            outcome,
            _scaled(outcome, "-P"),
        )
    yield Check(
        "Theorem 5",
        "Local stability of the endemic equilibrium",
        subject.theorem("It exists and is locally stable if R > 1.", "endemic_local"),
    )


def _scaled(outcome: Finding, factor: str) -> str:
    slip = "" if outcome.agrees else f" {IN_OUR_COPY}"
    return f"Our polynomial is multiplied by {factor}, as the paper's is.{slip}"


def domestic_dog_checks(subject: Subject) -> Iterator[Check]:
    paper = FormulaReader(
        subject.model,
        L="Lambda_D",
        mu="mu_D",
        beta="beta_DD",
        eps="epsilon_D",
        alpha="alpha_D",
        m="m_D",
        omega="omega_D",
        theta="theta_D",
        S0="L*(omega + mu)/(mu*(omega + mu + m))",
    )
    free, matrices = subject.disease_free, subject.next_generation
    yield Check(
        "Section 5.1", "Positivity", subject.theorem(_POSITIVE, "positivity", **_VACCINATED)
    )
    state = {"S_D": "L*(omega + mu)/(mu*(omega + mu + m))", "R_D": "L*m/(mu*(omega + mu + m))"}
    yield Check(
        "Theorem 6",
        "Disease-free state",
        paper.entries(state, free),
        "Printed formulas drop the subscript D. L is Lambda, eps is epsilon, and S0 is this S_D.",
    )
    R = (
        "(mu*L*eps*beta + omega*L*eps*beta)/(mu*(theta + eps + mu)*(mu + omega + m)*(mu + "
        "alpha + e))"
    )
    yield Check("Theorem 6", "Reproduction number", paper.formula(R, subject.reproduction_number))
    jacobian = {
        "S_D": "S_D: -mu - m; E_D: p*theta; I_D: -beta*S0; R_D: omega",
        "E_D": "E_D: -eps - mu - theta; I_D: beta*S0",
        "I_D": "E_D: eps; I_D: -alpha - mu - e",
        "R_D": "S_D: m; E_D: (1 - p)*theta; R_D: -omega - mu",
    }
    yield Check(
        "Equation 9",
        "Jacobian at the disease-free state",
        paper.matrix(jacobian, subject.jacobian(), free),
    )
    quadratic = {
        "B": (
            "omega*mu*alpha + theta*mu*omega + mu^2*e + theta*mu*m + mu*alpha*m + omega*mu*e + "
            "mu*e*m + omega*mu*eps + eps*mu*m + 2*omega*mu^2 + 2*mu^2*m + mu^2*alpha + 2*mu^3 + "
            "mu^2*eps"
        ),
        "C": (
            "mu^4 + omega*mu^2*eps + mu^2*m*theta + mu^2*m*e + mu^3*m + mu^3*theta + mu^3*e + "
            "mu^3*alpha + mu^3*eps + omega*mu^3 + mu^2*eps*e + omega*mu^2*e + omega*mu^2*alpha + "
            "omega*mu^2*theta + mu^2*eps*alpha + mu^2*m*alpha + mu^2*m*eps + mu^2*theta*e + "
            "mu^2*theta*alpha + mu*m*eps*alpha + mu*m*eps*e + mu*m*theta*alpha + mu*m*theta*e - "
            "omega*L*eps*beta - mu*L*eps*beta + omega*mu*eps*alpha + omega*mu*eps*e + "
            "omega*mu*theta*alpha + omega*mu*theta*e"
        ),
    }
    leading = "omega*mu + mu^2 + mu*m"
    ours = paper.read(leading) * subject.characteristic(subject.model.infected, free)
    for power, (name, text) in zip((1, 0), quadratic.items(), strict=True):
        outcome = paper.formula(text, coefficient(ours, power))
        yield Check(
            "Equation 9",
            f"Coefficient {name} of the quadratic",
            outcome,
            _scaled(outcome, f"A = {leading}"),
        )
    yield Check("Theorem 6", "Local stability", subject.threshold_theorem(_VACCINATED, {}))
    yield Check("Section 5.2", "F", paper.matrix({"E_D": "I_D: beta*S0"}, matrices["F"]))
    yield Check(
        "Section 5.2",
        "V",
        paper.matrix(
            {"E_D": "E_D: mu + eps + e", "I_D": "E_D: -eps; I_D: mu + alpha + e"}, matrices["V"]
        ),
        f"e stands where ϑ is meant. {IN_OUR_COPY}",
    )
    inside = put(_shortfall(subject, "E_D"), {"S_D": 2 * free["S_D"]})
    excess = -subject.value(inside, I_D=1, **_VACCINATED)
    example = f"with S_D = 2 S_D* and one rabid dog, E_D' passes its bound by {written(excess, 4)}."
    yield Check(
        "Section 5.2",
        "Region of the comparison",
        argument("Inequality 10 holds where S_D ≥ S_D*.", example if excess > 0 else None),
        f"The region should be S_D ≤ S_D*, as in Theorem 2. {IN_OUR_COPY}",
    )
    yield Check(
        "Theorem 7",
        "Global stability of the disease-free state",
        subject.theorem("Rabies dies out if R < 1.", "disease_free_global", **_VACCINATED),
        _BY_COMPARISON,
    )
