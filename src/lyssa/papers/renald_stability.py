"""Sections 4 and 5 of Renald, Kuznetsov and Kreppel 2020: the stability of the equilibria."""

from collections.abc import Iterator

import numpy as np

from lyssa.papers.checks import (
    IN_OUR_COPY,
    Check,
    argument,
    not_checkable,
    positive_coefficients,
    statement,
    written,
)
from lyssa.papers.formulas import FormulaReader, put
from lyssa.papers.subject import Settings, Subject, coefficient


def disease_free_checks(
    subject: Subject, paper: FormulaReader, controlled: Settings
) -> Iterator[Check]:
    free = subject.disease_free
    jacobian = {
        "S_d": "S_d: -(mu_d + sigma_d); V_d: omega_d; I_s: -beta_d*S_d0",
        "E_d": "E_d: -(mu_d + rho_d); I_s: beta_d*S_d0",
        "S_s": "S_s: -(mu_s + rho_s); V_s: omega_s; I_s: -D",
        "E_s": "E_s: -(mu_s + rho_s); I_s: D",
        "S_m": "S_m: -(mu_m + sigma_m); V_m: omega_m; I_s: -F",
        "E_m": "E_m: -(mu_m + rho_m); I_s: F",
        **{f"I_{g}": f"E_{g}: rho_{g}; I_{g}: -(mu_{g} + delta_{g})" for g in "dsm"},
        **{f"V_{g}": f"S_{g}: sigma_{g}; V_{g}: -(mu_{g} + omega_{g})" for g in "dsm"},
    }
    yield Check(
        "Equations 16 and 17",
        "Jacobian at the disease-free state",
        paper.matrix(jacobian, subject.jacobian(), free),
        f"S_d0 is that of equation 6, and F = {paper.show(paper.read('F'))}. {IN_OUR_COPY}",
    )
    polynomial = subject.characteristic(at=free)
    simple = [
        "-delta_d - mu_d",
        "-mu_d",
        "-mu_m - rho_m",
        "-mu_d - sigma_d - omega_d",
        "-mu_m - sigma_m - omega_m",
    ]
    infected = [
        f"({sign}sqrt(4*D*rho_s + (delta_s - rho_s)^2) - delta_s - 2*mu_s - rho_s)/2"
        for sign in ("-", "")
    ]
    yield Check(
        "Equation 18",
        "Eigenvalues",
        paper.roots(simple + infected, polynomial),
        "D is beta_s times the disease-free S_s.",
    )

    def healthy(operator: str) -> list[str]:
        root = f"sqrt(2*omega_s{operator}(sigma_s - mu_c) + (sigma_s + mu_c)^2 + omega_s^2)"
        return [f"(-mu_c {sign} {root} - 2*mu_s - sigma_s - omega_s)/2" for sign in "-+"]

    yield Check(
        "Equation 18",
        "Other eigenvalues",
        paper.roots(["-mu_m - rho_d", *healthy(" + ")], polynomial),
        f"Two more entries are illegible. {IN_OUR_COPY}",
    )
    yield Check(
        "Equation 20", "Eigenvalues with this square root", paper.roots(healthy("*"), polynomial)
    )
    yield Check("Theorem 2", "Local stability", subject.threshold_theorem(controlled, {}))
    yield Check(
        "Theorem 3",
        "Global stability of the disease-free state",
        subject.theorem("Rabies dies out if R < 1.", "disease_free_global", **controlled),
    )
    uninfected = [name for name in subject.model.compartments if name not in subject.model.infected]
    A = {
        "S_d": "S_d: -(mu_d + sigma_d); V_d: omega_d",
        "V_d": "S_d: sigma_d; V_d: -(omega_d + sigma_d)",
        "S_s": "S_s: -(mu_s + mu_c); V_s: omega_s",
        "V_s": "S_s: sigma_s; V_s: -(omega_s + mu_s)",
        "S_m": "S_m: -(mu_m + sigma_m); V_m: omega_m",
        "V_m": "S_m: sigma_m; V_m: -(omega_m + mu_m)",
    }
    yield Check(
        "Equation 24", "Matrix A", paper.matrix(A, subject.jacobian(uninfected), free), IN_OUR_COPY
    )
    healthy_block, infected_block = (
        np.array(
            [
                [subject.value(put(e, free)) if e != 0 else 0 for e in row]
                for row in subject.slopes(names).tolist()
            ]
        )
        for names in (uninfected, subject.model.infected)
    )
    below = np.count_nonzero(np.tril(healthy_block, -1))
    yield Check(
        "Section 4.2",
        "Shape of A",
        statement(
            "A is upper triangular.", f"It has {below} entries below the diagonal.", not below
        ),
    )
    slowest = np.linalg.eigvals(healthy_block).real.max()
    lowest = infected_block[~np.eye(len(infected_block), dtype=bool)].min()
    met = slowest < 0 <= lowest
    yield Check(
        "Section 4.2",
        "Hypotheses of the Metzler decomposition",
        statement(
            "A is stable, and A2 is a Metzler matrix.",
            f"A's largest eigenvalue is {written(slowest, 3)}. A2's least entry off the diagonal "
            f"is {written(lowest, 3)}.",
            met,
        ),
    )
    leading = subject.leading_eigenvalue()
    example = (
        f"both hold at {subject.setting({})}, yet the disease-free state has the eigenvalue "
        f"{leading:+.3g}."
    )
    yield Check(
        "Section 4.2",
        "Argument from the Metzler decomposition",
        argument(
            "Those two facts give global stability.", example if met and leading > 0 else None
        ),
        "A2 must also be stable, with S bounded by its disease-free level. That is where R < 1 "
        "enters.",
    )


def endemic_checks(subject: Subject, paper: FormulaReader) -> Iterator[Check]:
    susceptible = {
        "d": "(alpha_d + omega_d*V_d - Psi_ds + Psi_md + Psi_sd)/(mu_d + beta_d*I_s + sigma_d)",
        "s": (
            "(alpha_s + omega_s*V_s - Psi_sd + Psi_ms + Psi_ds)"
            "/(mu_s + mu_c + beta_s*I_s + sigma_s)"
        ),
        "m": "(alpha_m + omega_m*V_m - Psi_ms + Psi_md)/(mu_m + beta_m*I_s + sigma_m)",
    }
    groups = zip(susceptible.items(), subject.model.populations, strict=True)
    for equation, ((g, text), name) in enumerate(groups, start=26):
        state = {
            f"S_{g}": text,
            f"E_{g}": f"beta_{g}*I_s*S_{g}/(mu_{g} + rho_{g})",
            f"I_{g}": f"rho_{g}*E_{g}/(delta_{g} + mu_{g})",
            f"V_{g}": f"sigma_{g}*S_{g}/(mu_{g} + omega_{g})",
        }
        outcome = paper.entries(state, {n: subject.at_rest(n) for n in state})
        yield Check(
            f"Equation {equation}",
            f"Endemic relations for {name}",
            outcome,
            IN_OUR_COPY * (not outcome.agrees),
        )
    domestic, strays = (subject.model.populations[name] for name in ("domestic dogs", "stray dogs"))
    block = {
        "S_d": "S_d: -(mu_d + sigma_d + beta_d*I_s); V_d: omega_d",
        "E_d": "S_d: beta_d*I_s; E_d: -(mu_d + rho_d)",
        "I_d": "E_d: rho_d; I_d: -(mu_d + delta_d)",
        "V_d": "V_d: -(mu_d + omega_d)",
    }
    yield Check(
        "Equation 30", "Jacobian for domestic dogs", paper.matrix(block, subject.jacobian(domestic))
    )
    block = {
        "S_s": "S_s: -(sigma_s + mu_s + mu_c + beta_s*I_s); I_s: beta_s*S_s; V_s: omega_s",
        "E_s": "S_s: beta_s*I_s; E_s: -(mu_s + rho_s); I_s: -beta_s*S_s",
        "I_s": "E_s: rho_s; I_s: -(mu_s + delta_s)",
        "V_s": "S_s: sigma_s; V_s: -(mu_s + omega_s)",
    }
    yield Check(
        "Equation 34",
        "Jacobian for strays",
        paper.matrix(block, subject.jacobian(strays)),
        f"Two signs are exchanged. {IN_OUR_COPY}",
    )
    B1 = (
        "mu_c*delta_s + mu_c*rho_s + mu_c*omega_s + 3*mu_c*mu_s + beta_s*I_s*delta_s + "
        "3*beta_s*I_s*mu_s + beta_s*I_s*rho_s + 3*delta_s*mu_s + delta_s*rho_s + "
        "delta_s*sigma_s + delta_s*omega_s + 3*mu_s*rho_s + 3*mu_s*sigma_s + 3*mu_s*omega_s + "
        "6*mu_s^2 + rho_s*sigma_s + rho_s*omega_s - beta_s*rho_s*S_s"
    )
    for where, name, group, power, text, note in [
        (
            "Equation 32",
            "A",
            domestic,
            3,
            "delta_d + 4*mu_d + rho_d + beta_d*I_s + sigma_d + omega_d",
            "",
        ),
        (
            "Equation 32",
            "B",
            domestic,
            2,
            "3*delta_d*mu_d + delta_d*rho_d + delta_d*sigma_d + delta_d*omega_d + 3*rho_d*mu_d + "
            "3*mu_d*sigma_d + 3*mu_d*omega_d + 6*mu_d^2 + rho_d*sigma_d + rho_d*omega_d + "
            "I_s*beta_d*delta_d + 3*I_s*beta_d*mu_d + I_s*beta_d*rho_d + I_s*beta_d*omega_d + "
            "sigma_d*omega_d",
            "The last term comes from the entry that equation 30 lacks.",
        ),
        (
            "Equation 36",
            "A1",
            strays,
            3,
            "mu_c + beta_s*I_s + delta_s + 4*mu_s + rho_s + sigma_s + omega_s",
            "",
        ),
        (
            "Equation 36",
            "B1",
            strays,
            2,
            B1,
            f"It lacks beta_s*I_s*omega_s, which equation 38 has. {IN_OUR_COPY}",
        ),
    ]:
        yield Check(
            where,
            f"Coefficient {name}",
            paper.formula(text, coefficient(subject.characteristic(group), power)),
            note,
        )
    yield Check(
        "Equations 32, 36 and 38",
        "Coefficients C, D, C1 and D1",
        not_checkable(
            "Long sums of products.", "Our copy repeats terms in these sums or cuts them short."
        ),
    )
    yield Check(
        "Section 5",
        "Argument from positive coefficients",
        positive_coefficients(len(strays)),
        "The Routh–Hurwitz test also needs ABC > C² + A²D, which the paper states but does not "
        "derive.",
    )
    endemic = [e for e in subject.analysis.equilibria if e.kind == "endemic"]
    yield Check(
        "Abstract",
        "Number of endemic equilibria",
        statement(
            "There is one if R > 1.",
            f"{len(endemic)} at {subject.setting({})}.",
            len(endemic) == 1 and subject.analysis.equilibria_complete,
        ),
    )
    yield Check(
        "Section 5",
        "Local stability of the endemic equilibrium",
        subject.theorem("It is locally stable, by the Routh–Hurwitz test.", "endemic_local"),
    )
