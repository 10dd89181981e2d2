"""The homotopy perturbation series of Eze, Mbah, Nnaji and Onyiaji 2020."""

from collections.abc import Iterator, Mapping

from sympy import Symbol

from lyssa.analysis.series.series import series
from lyssa.model.expressions.trees import TIME
from lyssa.papers.checks import (
    IN_OUR_COPY,
    Check,
    not_checkable,
    statement,
    written,
)
from lyssa.papers.formulas import FormulaReader, written_out
from lyssa.papers.subject import Subject

_FIRST_TERMS = {
    "S_h": "Lambda_h + omega_h*R_h - beta_h1*S_h*I_h - beta_h2*S_h*I_d - mu_h*S_h",
    "E_h": "beta_h1*S_h*I_h + beta_h2*S_h*I_d - K1*E_h",
    "I_h": "rho_h*E_h - K2*I_h",
    "R_h": "phi_h*E_h - K3*R_h",
    "S_d": "Lambda_d - beta_d*S_d*I_d + omega_d*V_d - (phi_d + mu_d)*S_d",
    "E_d": "beta_d*S_d*I_d - K5*E_d",
    "I_d": "rho_d*E_d - K6*I_d",
    "V_d": "phi_d*S_d - K7*V_d",
}
_SECOND_TERMS = {
    "S_h": (
        "omega_h*R_h1*t^2/2 - beta_h1*(rho_h*S_h*E_h - K2*S_h*I_h)*t/2 - (beta_h1*S_h1*I_h + "
        "beta_h2*(S_h*I_d1 + S_h1*I_d) + mu_h*S_h1)*t^2/2"
    ),
    "E_h": (
        "(beta_h1*(rho_h*E_h - K2*R_h) + beta_h1*S_h1*I_h + beta_h2*(S_h*I_d1 + S_h1*I_d) - "
        "K1*E_h1)*t^2/2"
    ),
    "I_h": "(rho_h*E_h1 - K2*I_h1)*t^2/2",
    "R_h": "(phi_h*E_h1 - K3*R_h1)*t^2/2",
    "S_d": "(-beta_d*(S_d*I_d1 + S_d1*I_d) + omega_d*V_d1 - (phi_d + mu_d)*S_d1)*t^2/2",
    "E_d": "(beta_d*(S_d*I_d1 + S_d1*I_d) - K5*E_d1)*t^2/2",
    "I_d": "(rho_d*E_d1 - K6*I_d1)*t^2/2",
    "V_d": "(phi_d*S_d1 - K7*V_d1)*t^2/2",
}
_SERIES_SLIPS = {
    "S_h": "One part has t where t² is meant.",
    "E_h": "The first part has C2 and C4 where the products C1 C2 and C1 C3 are meant.",
}


def series_checks(subject: Subject, abbreviations: Mapping[str, str]) -> Iterator[Check]:
    slopes = {f"{name}1": text for name, text in _FIRST_TERMS.items()}
    paper = FormulaReader(subject.model, **abbreviations, **slopes)
    found, where = series(subject.model, 2, symbolic=True), "Homotopy section"
    names = subject.model.compartments
    start, *later = found.expressions or ()
    steps = dict(zip(start, map(Symbol, names), strict=True))
    terms = written_out(steps | {name: term for order in later for name, term in order.items()})
    first, second = (
        {n: terms[key] for n, key in zip(names, order, strict=True)} for order in later
    )
    yield Check(
        where,
        "First-order terms",
        paper.entries(_FIRST_TERMS, first),
        "Compartments stand for their initial values. Below, S_h1 is this coefficient of t in "
        "S_h, and so on.",
    )
    yield Check(
        where,
        "First-order equation for I_d, in the constants",
        paper.formula("rho_d*S_d - (omega_d + mu_d)*V_d", first["I_d"]),
        f"It runs into the line for V_d. {IN_OUR_COPY}",
    )
    yield Check(
        where,
        "Second-order equation for E_h",
        paper.formula(
            "beta_h1*(S_h*I_h1 + S_h1*I_h) - beta_h2*(S_h*I_d1 + S_h1*I_d) - K1*E_h1",
            2 * second["E_h"],
        ),
        f"The sign before beta_h2 should be a plus. {IN_OUR_COPY}",
    )
    for name, printed in _SECOND_TERMS.items():
        slip = f" {_SERIES_SLIPS[name]} {IN_OUR_COPY}" if name in _SERIES_SLIPS else ""
        note = f"At Table 5.1's values ours is {written(found.coefficients[name][2], 7)} t².{slip}"
        yield Check(
            where,
            f"Second-order term of {name}",
            paper.formula(printed, second[name] * TIME**2),
            note,
        )
    yield Check(
        where,
        "Constants C9 to C31",
        not_checkable(
            "Used in the terms.",
            "Our copy does not define them. Above, each is read as the product of initial values "
            "that its place calls for.",
        ),
    )
    yield Check(
        where,
        "Reach of the second-order series",
        statement(
            "The series is offered as a solution of the model.",
            f"It stays within 1% of the solver until t = {written(found.valid_until, 3)}, in a "
            f"run to t = {subject.model.horizon}.",
            found.limited_by is None,
        ),
        "Long runs need restarts in stages, as in lyssa series --until.",
    )
