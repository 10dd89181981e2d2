"""Eze, Mbah, Nnaji and Onyiaji 2020: dogs and people, with transmission between people."""

from collections.abc import Iterator

import numpy as np

from lyssa.formats.models.load import load
from lyssa.papers.checks import (
    IN_OUR_COPY,
    Check,
    not_checkable,
    number,
    positive_coefficients,
    statement,
    written,
)
from lyssa.papers.eze_series import series_checks
from lyssa.papers.figures import Figure, figure, run_panel, scenarios_figure
from lyssa.papers.formulas import FormulaReader
from lyssa.papers.subject import Subject, varying

_ABBREVIATIONS = {
    "K1": "phi_h + rho_h + mu_h",
    "K2": "mu_h + sigma_h",
    "K3": "omega_h + mu_h",
    "K4": "mu_h + phi_h",
    "K5": "mu_d + rho_d",
    "K6": "mu_d + sigma_d",
    "K7": "mu_d + omega_d",
    "M1": "beta_h1*I_h + beta_h2*I_d",
    "M2": "beta_d*I_d",
    "a": "beta_h1*S_h*rho_h/(K1*K2)",
    "b": "beta_d*S_d*rho_d/(K5*K6)",
    "A1": "K1*K2*rho_h*beta_h1*K3 - rho_h*beta_h1*omega_h*phi_h*K2",
    "B1": (
        "rho_h*K1*K2*K3*(beta_h2*I_d + mu_h) - beta_h1*rho_h^2*Lambda_h*K3 - "
        "beta_h2*I_d*rho_h*omega_h*phi_h*K2"
    ),
    "C1": "-beta_h2*I_d*rho_h^2*Lambda_h*K3",
}
_OURS = "Our copy does not list the values, so ours are illustrative."
_VARIED = {
    "Figure 5.2": (varying("phi_h", 0.29, 0.59, 0.89), "I_h R_h", "PEP for exposed people."),
    "Figure 5.3": (
        varying("rho_h", 0.31, 0.71, 1.11),
        "I_h R_h",
        f"Onset of rabies in people. {_OURS}",
    ),
    "Figure 5.4": (varying("omega_h", 0.29, 0.59, 0.89), "S_h R_h", "Loss of immunity in people."),
    "Figure 5.5": (varying("phi_d", 0.27, 0.57, 0.87), "S_d V_d", "Vaccination of dogs."),
    "Figure 5.6": (varying("omega_d", 0.027, 0.057, 0.087), "S_d V_d", "Loss of immunity in dogs."),
}
_MILD = {"beta_h1": 1e-9, "beta_d": 1e-5}


def checks(subject: Subject) -> Iterator[Check]:
    paper = FormulaReader(subject.model, **_ABBREVIATIONS)
    yield from _model(subject, paper)
    yield from _stability(subject, paper)
    yield from series_checks(subject, _ABBREVIATIONS)
    yield from _simulations(subject)
    yield from _conclusion(subject)


def _model(subject: Subject, paper: FormulaReader) -> Iterator[Check]:
    free, matrices = subject.disease_free, subject.next_generation
    bounds = {"N_h": subject.bound("people"), "N_d": subject.bound("dogs")}
    yield Check(
        "Lemma 1",
        "Population bounds",
        paper.entries({"N_h": "Lambda_h/mu_h", "N_d": "Lambda_d/mu_d"}, bounds),
    )
    settled = subject.analysis.equilibria[1].state
    people = sum(settled[name] for name in subject.model.populations["people"])
    yield Check(
        "Lemma 1",
        "Limit of the human population",
        number(f"{subject.value(bounds['N_h']):,.0f}", people),
        "The paper has N_h tend to Lambda_h/mu_h. That is only a bound while people die of "
        "rabies; ours is at the endemic equilibrium.",
    )
    yield Check(
        "Section C", "Positivity", subject.theorem("No compartment goes negative.", "positivity")
    )
    legend = "; ".join(
        f"{name} = {text}" for name, text in _ABBREVIATIONS.items() if name[0] in "KM"
    )
    F = {"E_h": "I_h: beta_h1*S_h; I_d: beta_h2*S_h", "E_d": "I_d: beta_d*S_d"}
    yield Check("Section D", "F", paper.matrix(F, matrices["F"], free))
    V = {
        "E_h": "E_h: K1",
        "I_h": "E_h: -rho_h; I_h: K2",
        "E_d": "E_d: K5",
        "I_d": "E_d: -rho_d; I_d: K6",
    }
    yield Check(
        "Section D", "V", paper.matrix(V, matrices["V"]), f"In the paper's abbreviations, {legend}."
    )
    inverse = {
        "E_h": "E_h: 1/K1",
        "I_h": "E_h: rho_h/(K1*K2)",
        "E_d": "E_d: 1/K5",
        "I_d": "E_d: rho_d/(K5*K6); I_d: 1/K6",
    }
    harmless = f"R is not affected. {IN_OUR_COPY}"
    yield Check("Section D", "Inverse of V", paper.matrix(inverse, matrices["V^-1"]), harmless)
    product = {
        "E_h": "E_h: a; E_d: beta_h2*S_h*rho_d/(K5*K6); I_d: beta_h2*S_h/K6",
        "E_d": "E_d: b; I_d: beta_d*S_d/K6",
    }
    yield Check(
        "Section D",
        "Next-generation matrix",
        paper.matrix(product, matrices["F V^-1"], free),
        harmless,
    )
    yield Check(
        "Section D",
        "Reproduction number",
        paper.formula("(a + b + sqrt((a + b)^2 - 4*a*b))/2", subject.reproduction_number, free),
        f"This is the larger of a = {_ABBREVIATIONS['a']} and b = {_ABBREVIATIONS['b']}, at our "
        "disease-free state. We read the closing + 2 of our copy as the divisor.",
    )
    yield Check(
        "Section E",
        "Disease-free people",
        paper.entries({"S_h": "Lambda_h/mu_h", "R_h": "0"}, free),
    )
    state = {"S_d": "Lambda_d/mu_d", "V_d": "phi_d*Lambda_d/(mu_d*(mu_d + omega_d))"}
    theirs, ours = subject.value(paper.read(state["S_d"])), subject.value(free["S_d"])
    yield Check(
        "Section E",
        "Disease-free dogs",
        paper.entries(state, free),
        "The printed S_d leaves out vaccination.",
    )
    yield Check(
        "Section E",
        "Disease-free S_d at Table 5.1's values",
        number(f"{theirs:,.2f}", ours),
        "The paper states no value. This is its Lambda_d/mu_d.",
    )
    root = "(-B1 + sqrt(B1^2 - 4*A1*C1))/(2*A1)"
    yield Check(
        "Section F",
        "Quadratic for the endemic I_h",
        paper.formula(root, subject.endemic["I_h"], {"I_d": subject.endemic["I_d"]}),
        "Our copy has the coefficients A1, B1 and C1, but not the equilibrium itself.",
    )


def _stability(subject: Subject, paper: FormulaReader) -> Iterator[Check]:
    jacobian = {
        "S_h": "S_h: -M1 - mu_h; I_h: -beta_h1*S_h; R_h: omega_h; I_d: -beta_h2*S_h",
        "E_h": "S_h: M1; E_h: -K1; I_h: beta_h1*S_h; I_d: beta_h2*S_h",
        "I_h": "E_h: rho_h; I_h: -K2",
        "R_h": "E_h: phi_h; R_h: -K3",
        "S_d": "S_d: -(M2 + K4); I_d: -beta_d*S_d; V_d: omega_d",
        "E_d": "S_d: M2; E_d: -K5; I_d: beta_d*S_d",
        "I_d": "E_d: rho_d; I_d: -K6",
        "V_d": "S_d: phi_d; V_d: -K7",
    }
    yield Check(
        "Section G",
        "Jacobian",
        paper.matrix(jacobian, subject.jacobian()),
        f"K4 has the rates of people for those of dogs. We read M3 as M2. {IN_OUR_COPY}",
    )
    eigenvalues = ["-mu_h", *(f"-K{index}" for index in range(1, 8))]
    yield Check(
        "Section G",
        "Eigenvalues at the disease-free state",
        paper.roots(eigenvalues, subject.characteristic(at=subject.disease_free)),
        "They are read from the diagonal, and so are negative whatever R is.",
    )
    yield Check("Section G", "Local stability", subject.threshold_theorem(_MILD, {}))
    yield Check(
        "Equation 4.11",
        "Coefficients D0 to D7",
        not_checkable(
            "Formulas in A1 to A16.", "The definitions of A1 to A16 are garbled in our copy."
        ),
    )
    roots = np.array(subject.analysis.equilibria[1].eigenvalues)
    smallest = np.poly(roots).real[1:].min()
    yield Check(
        "Equation 4.11",
        "Signs of the coefficients",
        statement(
            "All are positive.",
            f"At Table 5.1's values the smallest is {written(smallest, 3)}.",
            smallest > 0,
        ),
    )
    yield Check(
        "Section H",
        "Argument from Descartes' rule",
        positive_coefficients(len(roots)),
        "The rule excludes positive real roots only. The Routh–Hurwitz test covers complex ones.",
    )
    yield Check(
        "Section H",
        "Local stability of the endemic equilibrium",
        subject.theorem(
            "The equilibrium with rabies in both species is locally stable.", "endemic_local"
        ),
    )


def _simulations(subject: Subject) -> Iterator[Check]:
    groups = subject.analysis.reproduction_number.groups.items()
    terms = " and ".join(f"{written(group.value or 0, 4)} for {name}" for name, group in groups)
    yield Check(
        "Figure 5.1",
        "Value of R",
        statement("R > 1.", f"R is the larger of {terms}.", subject.R() > 1),
        "Such values are not biological, and they make the equations stiff. No unit of time is "
        "stated; we take years.",
    )
    run, rabid = subject.run(), ("I_h", "I_d")
    courses = " ".join(
        f"{n} goes from {written(run[n][0])} to {written(run[n][-1])}." for n in rabid
    )
    yield Check(
        "Figure 5.1",
        "Course of the base run",
        statement(
            "Rabies grows in both species.",
            courses,
            all((np.diff(run[n]) > 0).all() for n in rabid),
        ),
    )
    for where, claim, printed, falls, rises in [
        (
            "Figure 5.2",
            "Effect of phi_h",
            "More PEP gives fewer cases and more immune people.",
            "I_h",
            "R_h",
        ),
        (
            "Figure 5.3",
            "Effect of rho_h",
            "Faster onset gives more cases and fewer immune people.",
            "R_h",
            "I_h",
        ),
        (
            "Figure 5.4",
            "Effect of omega_h on the immune",
            "Faster waning leaves fewer immune people.",
            "R_h",
            "",
        ),
        (
            "Figure 5.4",
            "Effect of omega_h on the susceptible",
            "Faster waning leaves fewer susceptible people too.",
            "S_h",
            "",
        ),
        (
            "Figure 5.5",
            "Effect of phi_d",
            "More vaccination gives fewer susceptible dogs and more immune ones.",
            "S_d",
            "V_d",
        ),
        (
            "Figure 5.6",
            "Effect of omega_d",
            "Faster waning gives fewer immune dogs, and more susceptible and rabid ones.",
            "V_d",
            "S_d I_d",
        ),
    ]:
        scenarios, _, caption = _VARIED[where]
        yield Check(
            where,
            claim,
            subject.trend(printed, scenarios, falls, rises),
            _OURS * (_OURS in caption),
        )


def _conclusion(subject: Subject) -> Iterator[Check]:
    mixes = {"PEP alone": {"phi_d": 0.0}, "with dog vaccination": {}}
    yield Check(
        "Conclusion",
        "Mixes with dog vaccination",
        subject.ranking("Adding dog vaccination gives a better result.", "I_d", mixes),
    )
    strongest = subject.R(phi_h=0.89, phi_d=0.87)
    yield Check(
        "Conclusion",
        "Elimination at the rates shown",
        statement(
            "PEP and dog vaccination can eliminate rabies.",
            f"At the highest rates of Figures 5.2 and 5.5, R = {written(strongest, 4)}.",
            strongest < 1,
        ),
    )
    fuller = Subject(load("wild-domestic-human"))
    none = {"m_P": 0.0, "theta_P": 0.0, "m_D": 0.0}
    alone: dict[str, dict[str, float]] = {
        "none": {},
        "pre-exposure alone": {"m_P": 0.001},
        "PEP alone": {"theta_P": 20},
        "dog vaccination alone": {"m_D": 0.3},
    }
    cases = "; ".join(
        f"{fuller.run(**none | values).clinical_cases['people']:,.0f} ({name})"
        for name, values in alone.items()
    )
    yield Check(
        "Conclusion",
        "Ranking of pre-exposure prophylaxis",
        not_checkable(
            "Mixes with pre-exposure prophylaxis for people do best.",
            "The paper's model has no pre-exposure term for people.",
        ),
        "The model wild-domestic-human has all three measures. At its illustrative values, human "
        f"cases over {fuller.model.horizon} years are: {cases}.",
    )


def figures(subject: Subject) -> Iterator[Figure]:
    yield figure(
        subject,
        "Figure 5.1",
        "The base run, at Table 5.1's values.",
        lambda: [
            run_panel(subject, name.capitalize(), " ".join(members))
            for name, members in subject.model.populations.items()
        ],
    )
    for where, (scenarios, names, caption) in _VARIED.items():
        yield scenarios_figure(subject, where, caption, names, scenarios)
