"""Renald, Kuznetsov and Kreppel 2020: domestic, stray and Maasai dogs in Arusha."""

from collections.abc import Iterator

import numpy as np

from lyssa.papers.checks import (
    IN_OUR_COPY,
    Check,
    argument,
    descending,
    not_checkable,
    number,
    statement,
    written,
)
from lyssa.papers.figures import Figure, figure, reproduction_panel
from lyssa.papers.formulas import FormulaReader
from lyssa.papers.renald_stability import disease_free_checks, endemic_checks
from lyssa.papers.subject import Settings, Subject, varying

_ABBREVIATIONS = {
    "S_d0": "(alpha_d - Psi_ds + Psi_md + Psi_sd)/(mu_d + sigma_d)",
    "S_s0": (
        "(mu_s + omega_s)*(Psi_ds - Psi_sd + Psi_ms + alpha_s)/(mu_c*(mu_s + omega_s) + "
        "mu_s*(mu_s + sigma_s + omega_s))"
    ),
    "D": "beta_s*S_s0",
    "F": "beta_s*(alpha_m - Psi_md + Psi_ms)/(mu_m + sigma_m)",
}
_NO_CONTROL = {"sigma_s": 0.0, "mu_c": 0.0}
_BOTH = {"sigma_s": 0.6, "mu_c": 0.4}
_FIGURE_2: dict[str, Settings] = {
    "no control": _NO_CONTROL,
    "current rates": {},
    "sigma_s = 0.6": {"sigma_s": 0.6},
    "sigma_s = 0.6, mu_c = 0.4": _BOTH,
}
_FIGURE_3 = varying("mu_c", 0.4, 0.5, 0.6, 0.7)
_THIRD_CURVE = "Our copy gives no rate for the third curve, so 0.6 is illustrative."


def checks(subject: Subject) -> Iterator[Check]:
    paper = FormulaReader(subject.model, **_ABBREVIATIONS)
    yield from _model(subject, paper)
    yield from _numbers(subject)
    yield from disease_free_checks(subject, paper, _BOTH)
    yield from endemic_checks(subject, paper)


def _model(subject: Subject, paper: FormulaReader) -> Iterator[Check]:
    free = subject.disease_free
    yield Check(
        "System 1",
        "Maasai equations",
        not_checkable(
            "Four equations, as for the other groups.",
            "Our copy garbles them. The catalog restores them from equation 7 and the Jacobian.",
        ),
    )
    yield Check(
        "Table 2",
        "Values for domestic and Maasai dogs",
        not_checkable(
            "Only the strays' values are given.",
            "The others, and the initial numbers, are illustrative. R does not depend on them.",
        ),
    )
    groups = dict(zip("dsm", subject.model.populations, strict=True))
    yield Check(
        "Equation 3",
        "Population bounds",
        paper.entries(
            {f"N_{g}": f"alpha_{g}/mu_{g}" for g in groups},
            {f"N_{g}": subject.bound(name) for g, name in groups.items()},
        ),
        "The printed bounds leave out migration.",
    )
    yield Check(
        "Theorem 1",
        "Positivity at the catalog's values",
        subject.theorem("No compartment goes negative.", "positivity"),
    )
    empty = dict.fromkeys(subject.model.compartments, 0.0)
    drain = subject.value(subject.model.equations["S_m"], **empty, Psi_ms=1000)
    example = f"with Psi_ms = 1000 and no Maasai dogs left, S_m' = {written(drain)}."
    yield Check(
        "Theorem 1",
        "Positivity at any values",
        argument(
            "The region is invariant whenever the parameters are positive.",
            example if drain < 0 else None,
        ),
        "Migration is a constant outflow, so each group's net inflow must not be negative.",
    )
    yield Check(
        "Equation 5",
        "Disease-free susceptible strays",
        paper.formula(_ABBREVIATIONS["S_s0"], free["S_s"]),
    )
    yield Check(
        "Equation 5",
        "Disease-free vaccinated strays",
        paper.formula(
            "alpha_s*(Psi_ds + Psi_ms + alpha_s - Psi_sd)/(mu_c*(mu_s + omega_s) + mu_s*(mu_s + "
            "sigma_s + omega_s))",
            free["V_s"],
        ),
        f"α stands where σ is meant. {IN_OUR_COPY}",
    )
    state = {
        "S_d": _ABBREVIATIONS["S_d0"],
        "V_d": "0",
        "S_m": "(alpha_m - Psi_md - Psi_ms)/(mu_m + sigma_m)",
        "V_m": "0",
    }
    yield Check(
        "Equation 6",
        "Disease-free domestic and Maasai dogs",
        paper.entries(state, free),
        "Both groups are vaccinated, so V_d and V_m are not zero. R is not affected.",
    )
    F = {f"E_{g}": f"I_s: beta_{g}*S_{g}" for g in groups}
    V = {f"E_{g}": f"E_{g}: mu_{g} + rho_{g}" for g in groups} | {
        f"I_{g}": f"E_{g}: -rho_{g}; I_{g}: mu_{g} + delta_{g}" for g in groups
    }
    for name, matrix in (("F", F), ("V", V)):
        yield Check(
            "Equation 9",
            name,
            paper.matrix(matrix, subject.next_generation[name], free),
            "From the printed vector, since our copy lacks the matrix.",
        )
    yield Check(
        "Equation 12",
        "R without control",
        paper.formula(
            "beta_s*rho_s*(Psi_ds + Psi_ms + alpha_s - Psi_sd)/(mu_s*(mu_s + delta_s)*(mu_s + "
            "rho_s))",
            subject.analysis.reproduction_number_without_controls.expression,
        ),
    )
    yield Check(
        "Equation 13",
        "R with control",
        paper.formula(
            "beta_s*rho_s*(mu_s + omega_s)*(Psi_ds + Psi_ms + alpha_s - Psi_sd)/((mu_s + "
            "delta_s)*(mu_s + rho_s)*(mu_c*omega_s + mu_s*mu_c + mu_s*sigma_s + mu_s*omega_s + "
            "mu_s^2))",
            subject.reproduction_number,
        ),
    )


def _numbers(subject: Subject) -> Iterator[Check]:
    for where, name, printed, values in (
        ("Equation 14", "R0", "1.9", _NO_CONTROL),
        ("Equation 15", "Re", "1.2", {}),
    ):
        yield Check(
            where,
            f"{name} with alpha_s = 250",
            number(printed, subject.R(**values, alpha_s=250)),
            f"Table 2 has 250 births a year. {IN_OUR_COPY}",
        )
        yield Check(
            where,
            f"{name} with alpha_s = 2,500",
            number(printed, subject.R(**values)),
            "The catalog uses 2,500.",
        )
    for where, scenarios, note in (
        ("Figure 2", _FIGURE_2, _THIRD_CURVE),
        ("Figure 3", _FIGURE_3, ""),
    ):
        yield Check(
            where,
            "Order of the curves",
            descending(
                "Each stronger control gives a lower R.",
                "R",
                {name: subject.R(**values) for name, values in scenarios.items()},
            ),
            note,
        )
    thresholds = {
        name: control.threshold or np.nan for name, control in subject.analysis.controls.items()
    }
    yield Check(
        "Section 3.3",
        "Vaccination alone can be enough",
        statement(
            "More vaccination of strays can bring R below 1.",
            f"R = 1 at sigma_s = {written(thresholds['sigma_s'], 6)}.",
            np.isfinite(thresholds["sigma_s"]),
        ),
    )
    both = subject.R(**_BOTH)
    yield Check(
        "Section 6",
        "The recommended mix",
        statement(
            "Vaccination at 0.6 with culling at 0.4 brings R below 1.",
            f"R = {written(both, 4)}.",
            both < 1,
        ),
    )
    culled = subject.R(mu_c=0.4)
    yield Check(
        "Figure 3",
        "Effect of culling",
        statement(
            "Culling by itself does very little.",
            f"At the current vaccination, mu_c = 0.4 takes R from {written(subject.R())} to "
            f"{written(culled, 4)}. R = 1 at mu_c = {written(thresholds['mu_c'], 6)}.",
            culled > 1,
        ),
        "We count it as little if R stays above 1. The model flatters culling, since it never "
        "replaces culled dogs; the paper itself reports that real ones are replaced within six "
        "months.",
    )
    now = subject.model.parameters
    more = {
        f"{name} up by 0.1": subject.R(**{name: now[name].value + 0.1})
        for name in ("mu_c", "sigma_s")
    }
    yield Check(
        "Abstract",
        "Best single control",
        descending("The values of R favor vaccination over culling.", "R", more),
        "We compare equal rises in the two rates. This speaks of the model, not of real culling.",
    )
    yield Check(
        "Figure 3",
        "Current rate of culling",
        number("0.4", subject.model.parameters["mu_c"].value),
        "The text calls 40% current. Ours is Table 2's value.",
    )
    free = subject.disease_free
    immune = subject.value(free["V_s"] / (free["S_s"] + free["V_s"]))
    yield Check(
        "Section 3.3",
        "Percentages as coverage",
        number("0.25", immune),
        "The paper's 25% is a rate per year. Ours is the share of strays that this rate keeps "
        "immune.",
    )


def figures(subject: Subject) -> Iterator[Figure]:
    axis = "The horizontal axis is our choice; the paper's beta_s lies at its middle."
    highest = 2 * subject.model.parameters["beta_s"].value
    yield figure(
        subject,
        "Figure 2",
        f"Vaccination, and vaccination with culling. {_THIRD_CURVE} {axis}",
        lambda: [reproduction_panel(subject, "beta_s", highest, _FIGURE_2)],
    )
    yield figure(
        subject,
        "Figure 3",
        f"Culling, at the current rate of vaccination. {axis}",
        lambda: [reproduction_panel(subject, "beta_s", highest, _FIGURE_3)],
    )
