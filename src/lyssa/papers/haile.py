"""Haile and Mekuria 2019: one dog population with vaccination."""

from collections.abc import Iterator

import numpy as np

from lyssa.model.expressions.trees import ONE
from lyssa.papers.checks import (
    IN_OUR_COPY,
    Check,
    argument,
    descending,
    number,
    statement,
    trace_and_determinant,
    written,
)
from lyssa.papers.figures import Figure, figure, run_panel
from lyssa.papers.formulas import FormulaReader, put
from lyssa.papers.subject import Subject, coefficient, varying

_R0 = "beta*rho/((theta + rho + mu)*(delta + mu))"
_CAPTIONS = {
    2: (0, "1.46"),
    3: (0.1, "1.33"),
    4: (0.2, "1.2"),
    5: (0.4, "1.04"),
    6: (0.587, "0.97"),
    7: (0.7, "0.85"),
    8: (1, "0.72"),
    9: (0.98, "0.76"),
}
_RATES = varying("theta", *sorted(theta for theta, _ in _CAPTIONS.values()))
_TAKES_ONE = "The paper takes S = 1 at the disease-free state."
_ENDEMIC = {"alpha": 10}


def checks(subject: Subject) -> Iterator[Check]:
    paper = FormulaReader(subject.model, N="S + E + I + R", R_0=_R0, k="theta + rho + mu")
    yield from _equilibria(subject, paper)
    yield from _stability(subject, paper)
    yield from _simulations(subject, paper)


def _equilibria(subject: Subject, paper: FormulaReader) -> Iterator[Check]:
    yield Check(
        "Theorem 2.2.1",
        "Positivity",
        subject.theorem("No compartment goes negative.", "positivity"),
    )
    yield Check(
        "Section 2.3",
        "Change in the total",
        paper.formula("alpha - delta*I - mu*N", subject.growth("dogs")),
    )
    yield Check(
        "Theorem 2.3.1", "Boundedness", subject.theorem("Solutions stay bounded.", "boundedness")
    )
    yield Check(
        "Section 2.3",
        "Population bound",
        paper.formula("alpha/(delta - mu)^2", subject.bound("dogs")),
        "Without rabies N tends to alpha/mu, which passes the printed bound whenever (delta - "
        "mu)^2 > mu.",
    )
    state = {
        "S": "alpha*(gamma + mu)/(mu^2 + (gamma + theta)*mu)",
        "R": "alpha*theta/(mu^2 + (gamma + theta)*mu)",
    }
    yield Check("Section 2.4", "Disease-free state", paper.entries(state, subject.disease_free))
    relations = {"I": "rho/(delta + mu)*E", "R": "(theta*S + theta*E)/(gamma + mu)"}
    yield Check(
        "Equations 12 and 15",
        "Endemic I and R, given S and E",
        paper.entries(relations, {n: subject.at_rest(n) for n in relations}),
    )
    endemic = Subject(subject.model.with_parameters(_ENDEMIC)).endemic
    yield Check(
        "Equation 14",
        "Endemic S",
        paper.formula("(delta + mu + rho)*(delta + mu)/(beta*rho)", endemic["S"]),
        f"δ stands for θ in the first factor. {IN_OUR_COPY}",
    )
    state = {
        "S": "k*(mu + delta)/(beta*rho*k*(mu + delta) - theta*beta*rho)",
        "E": (
            "(alpha*beta*rho - mu*(delta + mu + rho)*(mu + delta))/(beta*rho*k*(mu + delta) - "
            "theta*beta*rho)"
        ),
        "I": (
            "(alpha*beta*rho - mu*rho*k*(mu + delta))/((mu + delta)*beta*rho*k*(mu + delta) - "
            "theta*beta*rho)"
        ),
        "R": (
            "((theta*(mu + delta)*k - mu)/(beta*rho*(gamma + mu)) + theta*alpha/((gamma + "
            "mu)*k - theta))/(mu + gamma)"
        ),
    }
    theirs = {name: paper.read(text) for name, text in state.items()}
    left = (
        f"{n}' = {written(subject.value(put(e, theirs)), 3)}"
        for n, e in subject.model.equations.items()
    )
    yield Check(
        "Section 2.5",
        "Endemic equilibrium",
        paper.entries(state, endemic),
        f"k is theta + rho + mu. At Table 2's values the printed point gives {', '.join(left)}.",
    )


def _stability(subject: Subject, paper: FormulaReader) -> Iterator[Check]:
    matrices, free = subject.next_generation, subject.disease_free
    yield Check("Section 2.6", "F", paper.matrix({"E": "I: beta"}, matrices["F"]), _TAKES_ONE)
    yield Check(
        "Section 2.6",
        "V",
        paper.matrix({"E": "E: theta + rho + mu", "I": "E: -rho; I: delta + mu"}, matrices["V"]),
    )
    inverse = {
        "E": "E: 1/(theta + rho + mu)",
        "I": "E: rho/((theta + rho + mu)*(delta + mu)); I: 1/(delta + mu)",
    }
    yield Check("Section 2.6", "Inverse of V", paper.matrix(inverse, matrices["V^-1"]))
    yield Check(
        "Section 2.6",
        "Reproduction number",
        paper.formula(_R0, subject.reproduction_number),
        _TAKES_ONE,
    )
    yield Check(
        "Section 2.6",
        "Reproduction number for each susceptible dog",
        paper.formula(_R0, subject.reproduction_number / free["S"]),
        "Ours is R divided by the disease-free S, so that factor is the whole difference.",
    )
    jacobian = {
        "S": "S: -mu - theta - beta*I; I: -beta*S; R: gamma",
        "E": "S: beta*I; E: -theta - rho - mu; I: beta*S",
        "I": "E: rho; I: -delta - mu",
        "R": "S: theta; E: theta; R: -gamma - mu",
    }
    yield Check(
        "Section 2.7",
        "Jacobian",
        paper.matrix(jacobian, subject.jacobian()),
        "We read the φ of our copy as θ.",
    )
    yield Check(
        "Section 2.7",
        "Trace",
        paper.formula(
            "-(mu + theta) - (theta + rho + mu) - (delta + mu) - (gamma + mu)",
            subject.slopes().trace(),
            free,
        ),
    )
    determinant = "mu*(gamma + mu + theta)*(theta + mu + rho)*(delta + mu)*(1 - R_0)"
    for claim, state, note in (
        ("Determinant", free, _TAKES_ONE),
        ("Determinant at S = 1", free | {"S": ONE}, ""),
    ):
        yield Check(
            "Section 2.7",
            claim,
            paper.formula(determinant, coefficient(subject.characteristic(at=state), 0)),
            note,
        )
    yield Check(
        "Section 2.7",
        "Local stability, with the next-generation R",
        subject.threshold_theorem({}, _ENDEMIC),
    )
    theirs, leading = (
        subject.value(paper.read(_R0), **_ENDEMIC),
        subject.leading_eigenvalue(**_ENDEMIC),
    )
    example = (
        f"at {subject.setting(_ENDEMIC)} the printed R0 is {written(theirs, 4)}, yet an "
        f"eigenvalue is {leading:+.3g}."
    )
    yield Check(
        "Section 2.7",
        "Local stability, with the printed R0",
        argument(
            "The disease-free state is stable if the printed R0 is below 1.",
            example if theirs < 1 and leading > 0 else None,
        ),
    )
    yield Check(
        "Section 2.7",
        "Argument from trace and determinant",
        trace_and_determinant(len(free)),
        "The rule holds for 2×2 matrices.",
    )


def _simulations(subject: Subject, paper: FormulaReader) -> Iterator[Check]:
    for index, (theta, printed) in _CAPTIONS.items():
        own = subject.value(paper.read(_R0), theta=theta)
        yield Check(
            f"Figure {index}",
            f"R0 at theta = {theta:g}",
            number(printed, subject.R(theta=theta)),
            f"The paper's own formula gives {written(own)}.",
        )
    run = subject.run(theta=0)
    courses = " ".join(
        f"{n} goes from {written(run[n][0])} to {written(run[n][-1], 3)}." for n in "SR"
    )
    yield Check(
        "Figure 2",
        "Course without vaccination",
        statement("S and R both fall.", courses, all(run[n][-1] < run[n][0] for n in "SR")),
    )
    yield Check(
        "Figures 3 to 9",
        "Effect of theta",
        subject.trend(
            "More vaccination gives fewer rabid dogs and more immune ones.",
            _RATES,
            falls="I",
            rises="R",
        ),
    )
    run = subject.run(theta=1)
    gap, end = float(np.min(run["R"] - run["I"])), run["I"][-1]
    yield Check(
        "Figure 8",
        "Course at theta = 1",
        statement(
            "R stays above I, and I nears zero.",
            f"R - I is at least {written(gap, 3)}, and I ends at {written(end, 3)}.",
            gap > 0 and end < 1,
        ),
    )
    yield Check(
        "Section 4",
        "Vaccination slows transmission",
        descending(
            "Transmission falls as vaccination rises.",
            "R",
            {label: subject.R(**values) for label, values in _RATES.items()},
        ),
    )


def figures(subject: Subject) -> Iterator[Figure]:
    def pair(*indices: int) -> Figure:
        rates = {f"Figure {i}: theta = {_CAPTIONS[i][0]:g}": _CAPTIONS[i][0] for i in indices}
        return figure(
            subject,
            f"Figures {indices[0]} and {indices[1]}",
            "Table 2's values, at each caption's rate of vaccination.",
            lambda: [
                run_panel(subject, title, "S E I R", theta=theta) for title, theta in rates.items()
            ],
        )

    return (pair(index, index + 1) for index in list(_CAPTIONS)[::2])
