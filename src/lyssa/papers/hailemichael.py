"""Hailemichael, Edessa and Koya 2022: stray and domestic dogs."""

from collections.abc import Iterator

from lyssa.model.expressions.trees import evaluate
from lyssa.papers.checks import (
    IN_OUR_COPY,
    Check,
    descending,
    not_checkable,
    number,
    rises_then_falls,
    statement,
    trace_and_determinant,
    written,
)
from lyssa.papers.figures import Figure, scenarios_figure
from lyssa.papers.formulas import FormulaReader
from lyssa.papers.subject import Settings, Subject, coefficient, varying

_GROUPS = {"N_d": "domestic dogs", "N_s": "stray dogs"}
_ABBREVIATIONS = {
    "N_d": "S_d + E_d + I_d + R_d",
    "N_s": "S_s + E_s + I_s + R_s",
    "S_d0": "A_d*(mu_d + alpha_d)/(mu_d*(mu_d + theta_d + alpha_d))",
    "S_s0": "A_s*(mu_s + alpha_s)/(mu_s*(mu_s + theta_s + alpha_s))",
    "R_e": (
        "beta_s*A_s*(alpha_s + mu_s)*delta_s/(mu_s*(mu_s + theta_s + alpha_s)*(mu_s + "
        "delta_s)*(mu_s + c_s + epsilon_s))"
    ),
}
# The table's two indices of +1 are exact, so they are held to the digits of the others.
_INDICES = {
    "beta_s": "1.000000000",
    "A_s": "1.000000000",
    "delta_s": "0.4067796610",
    "alpha_s": "0.2850506757",
    "mu_s": "-1.413934758",
    "epsilon_s": "-0.5747126437",
    "theta_s": "-0.4218750000",
    "c_s": "-0.2873563218",
}
_CONTROLS: dict[str, Settings] = {
    name: {"theta_d": theta, "theta_s": theta, "c_d": c, "c_s": c}
    for name, theta, c in [
        ("no control", 0, 0),
        ("vaccination", 0.5, 0),
        ("culling", 0, 0.5),
        ("both", 0.5, 0.5),
    ]
}
_DEATHS = varying("mu_s", 0.24, 0.34, 0.44)
_VACCINATION = varying("theta_s", 0.14, 0.54, 0.94)
_BIRTHS = varying("A_s", 12, 32, 52)
_OURS = "Our copy does not list the values, so ours are illustrative."
_ENDEMIC = {"beta_s": 0.08}


def checks(subject: Subject) -> Iterator[Check]:
    paper = FormulaReader(subject.model, **_ABBREVIATIONS)
    yield from _model(subject, paper)
    yield from _local_stability(subject, paper)
    yield from _global_stability(subject, paper)
    yield from _tables(subject, paper)
    yield from _simulations(subject)


def _model(subject: Subject, paper: FormulaReader) -> Iterator[Check]:
    totals = {f"{name}'": subject.growth(group) for name, group in _GROUPS.items()}
    printed = {f"N_{g}'": f"A_{g} - mu_{g}*N_{g} - (c_{g} + epsilon_{g})*I_{g}" for g in "ds"}
    yield Check("Equation 3", "Change in each total", paper.entries(printed, totals))
    bounds = {name: subject.bound(group) for name, group in _GROUPS.items()}
    yield Check(
        "Equations 9 to 12",
        "Population bounds",
        paper.entries({"N_d": "A_d/mu_d", "N_s": "A_s/mu_s"}, bounds),
    )
    yield Check(
        "Lemma 1", "Invariant region", subject.theorem("Solutions stay bounded.", "boundedness")
    )
    yield Check(
        "Section 6", "Positivity", subject.theorem("No compartment goes negative.", "positivity")
    )
    sizes = {
        name: (subject.value(paper.read(name)), subject.value(bounds[name])) for name in bounds
    }
    yield Check(
        "Table 5",
        "Initial state in the invariant region",
        statement(
            "The study keeps to the invariant region.",
            " ".join(
                f"{n} starts at {written(a)}; its bound is {written(b, 4)}."
                for n, (a, b) in sizes.items()
            ),
            all(start <= bound for start, bound in sizes.values()),
        ),
        "So the figures mostly show the populations shrinking toward that region.",
    )
    state = {
        "S_d": _ABBREVIATIONS["S_d0"],
        "R_d": "A_d*theta_d/(mu_d*(mu_d + theta_d + alpha_d))",
        "S_s": _ABBREVIATIONS["S_s0"],
        "R_s": "A_s*theta_s/(mu_s*(mu_s + theta_s + alpha_s))",
    }
    yield Check("Equation 14", "Disease-free state", paper.entries(state, subject.disease_free))
    F = {"E_d": "I_s: beta_d*S_d0", "E_s": "I_s: beta_s*S_s0"}
    yield Check(
        "Section 2.5",
        "F",
        paper.matrix(F, subject.next_generation["F"]),
        "S_d0 and S_s0 are those of equation 14.",
    )
    V = {
        "E_d": "E_d: delta_d + mu_d",
        "I_d": "E_d: -delta_d; I_d: epsilon_d + c_d + mu_d",
        "E_s": "E_s: delta_s + mu_s",
        "I_s": "E_s: -delta_s; I_s: epsilon_s + c_s + mu_s",
    }
    yield Check("Section 2.5", "V", paper.matrix(V, subject.next_generation["V"]))
    yield Check(
        "Equation 16",
        "Reproduction number",
        paper.formula(
            "beta_s*A_s*(alpha_s + mu_s)*delta_s/(mu_s*(mu_s + theta_s + alpha_s)*(mu_s + "
            "delta_s)*(mu_s + epsilon_s + epsilon_s))",
            subject.reproduction_number,
        ),
        f"ε + ε stands where ε + c is meant. {IN_OUR_COPY}",
    )
    yield Check(
        "Sections 3.1 and 4",
        "Reproduction number",
        paper.formula(_ABBREVIATIONS["R_e"], subject.reproduction_number),
    )
    yield Check(
        "Equation 17",
        "Endemic equilibrium",
        not_checkable("A formula for each compartment.", "The equation is missing from our copy."),
    )


def _local_stability(subject: Subject, paper: FormulaReader) -> Iterator[Check]:
    free = subject.disease_free
    jacobian = {
        "S_d": "S_d: -(mu_d + theta_d); R_d: alpha_d; I_s: -beta_d*S_d0",
        "E_d": "E_d: -(mu_d + delta_d); I_s: beta_d*S_d0",
        "I_d": "E_d: delta_d; I_d: -(mu_d + c_d + epsilon_d)",
        "R_d": "S_d: theta_d; R_d: -(mu_d + alpha_d)",
        "S_s": "S_s: -(mu_s + theta_s); I_s: -beta_s*S_s0; R_s: alpha_s",
        "E_s": "E_s: -(mu_s + theta_s); I_s: beta_s*S_s0",
        "I_s": "E_s: delta_s; I_s: -(mu_s + c_s + epsilon_s)",
        "R_s": "S_s: theta_s; R_s: -(mu_s + alpha_s)",
    }
    yield Check(
        "Equation 19",
        "Jacobian at the disease-free state",
        paper.matrix(jacobian, subject.jacobian(), free),
        f"Equations 20 and 21 have the right entry. {IN_OUR_COPY}",
    )
    yield Check(
        "Equation 20",
        "Trace",
        paper.formula(
            "-(mu_d + theta_d) - (mu_d + delta_d) - (mu_d + c_d + epsilon_d) - (mu_d + "
            "alpha_d) - (mu_s + theta_s) - (mu_s + delta_s) - (mu_s + c_s + epsilon_s) - (mu_s + "
            "alpha_s)",
            subject.slopes().trace(),
            free,
        ),
    )
    yield Check(
        "Equation 24",
        "Determinant",
        paper.formula(
            "(mu_d + c_d + epsilon_d)*(mu_d + delta_d)*mu_d*(mu_d + theta_d + alpha_d)*(mu_s + "
            "delta_s)*(mu_s + c_s + epsilon_s)*(1 - R_e)*mu_s*(mu_s + theta_s + alpha_s)",
            coefficient(subject.characteristic(at=free), 0),
        ),
    )
    yield Check("Theorem 2", "Local stability", subject.threshold_theorem({}, _ENDEMIC))
    yield Check(
        "Theorem 2",
        "Argument from trace and determinant",
        trace_and_determinant(len(free)),
        "The rule holds for 2×2 matrices. The theorem itself stands.",
    )


def _global_stability(subject: Subject, paper: FormulaReader) -> Iterator[Check]:
    free, change = subject.disease_free, subject.model.equations
    yield Check(
        "Theorem 3",
        "Global stability of the disease-free state",
        subject.theorem("Rabies dies out from any start if R < 1.", "disease_free_global"),
    )
    printed = "(mu_s + delta_s)*(mu_s + c_s + epsilon_s)*(R_e - 1)*I_s"
    linear = paper.read("delta_s") * change["E_s"] + paper.read("mu_s + delta_s") * change["I_s"]
    yield Check(
        "Equations 32 to 35",
        "Lyapunov weights, at the disease-free S_s",
        paper.formula(printed, linear, {"S_s": free["S_s"]}),
    )
    blocks = subject.proof(**_ENDEMIC).claims["endemic_global"].certificate.get("blocks", [])
    weights = ", ".join(
        f"{weight} on {name}" for block in blocks[:1] for name, weight in block["weights"].items()
    )
    share = evaluate(paper.read("alpha_s/(alpha_s + mu_s)"), subject.model.values)
    yield Check(
        "Abstract",
        "Global stability of the endemic equilibrium",
        subject.theorem(
            "Under a condition, the endemic equilibrium attracts every outbreak.",
            "endemic_global",
            **_ENDEMIC,
        ),
        f"The transmission rate is ours, to make R > 1. The strays' weights are {weights}, where "
        f"alpha_s/(alpha_s + mu_s) is {share}. The domestic dogs follow the strays.",
    )
    yield Check(
        "Abstract",
        "Proof for the endemic equilibrium",
        not_checkable("A Lyapunov function shows it.", "Our copy has no such proof."),
    )


def _tables(subject: Subject, paper: FormulaReader) -> Iterator[Check]:
    theirs = written(subject.value(paper.read("R_e")) * 1e4)
    yield Check(
        "Table 3",
        "Value of R",
        number(f"{theirs}e-4", subject.R()),
        "The paper states no value. This is its formula in section 4, at Table 3's values.",
    )
    ours = subject.analysis.sensitivity
    for name, printed in _INDICES.items():
        yield Check("Table 4", f"Sensitivity to {name}", number(printed, ours[name]))
    for side, names in (
        ("raise", "beta_s delta_s alpha_s"),
        ("lower", "mu_s epsilon_s theta_s c_s"),
    ):
        yield Check(
            "Section 4",
            f"Order of the parameters that {side} R",
            descending(
                f"Strongest first: {', '.join(names.split())}.",
                "Size of the index",
                {name: abs(ours[name]) for name in names.split()},
            ),
        )


def _simulations(subject: Subject) -> Iterator[Check]:
    def among(*names: str) -> dict[str, Settings]:
        return {name: _CONTROLS[name] for name in names}

    run = subject.run(**_CONTROLS["no control"])
    for where, group in (("Figure 2", "d"), ("Figure 3", "s")):
        for name in (f"E_{group}", f"I_{group}"):
            yield Check(
                where,
                f"Course of {name} without control",
                rises_then_falls("It rises at first, then falls.", name, run["time"], run[name]),
            )
        for alone in ("vaccination", "culling"):
            yield Check(
                where,
                f"Both controls against {alone} alone",
                subject.ranking(
                    f"With {alone} there is less infection than with no control, and with both "
                    "there is least.",
                    f"E_{group} I_{group}",
                    among("no control", alone, "both"),
                ),
            )
    margin = 1 - subject.mean("E_d", **_CONTROLS["vaccination"]) / subject.mean(
        "E_d", **_CONTROLS["culling"]
    )
    yield Check(
        "Figure 2",
        "Best single control for the exposed",
        subject.ranking("Vaccination beats culling.", "E_d", among("culling", "vaccination")),
        f"The margin is {margin:.3%}.",
    )
    yield Check(
        "Figure 2",
        "Best single control for the infected",
        subject.ranking("Culling beats vaccination.", "I_d", among("vaccination", "culling")),
    )
    yield Check(
        "Figure 4",
        "Effect of mu_s",
        subject.trend(
            "More natural deaths leave fewer exposed and rabid strays.", _DEATHS, falls="E_s I_s"
        ),
        _OURS,
    )
    yield Check(
        "Figure 5",
        "Effect of theta_s",
        subject.trend("Vaccinating strays protects domestic dogs.", _VACCINATION, falls="E_d I_d"),
        _OURS,
    )
    yield Check(
        "Figure 6",
        "Direction of the effect of A_s",
        subject.trend("Fewer stray births mean fewer rabid domestic dogs.", _BIRTHS, rises="I_d"),
        _OURS,
    )
    gain = 1 - subject.mean("I_d", A_s=0) / subject.mean("I_d")
    yield Check(
        "Figure 6",
        "Size of the effect of A_s",
        statement(
            "Cutting stray births lowers the number of rabid dogs greatly.",
            f"With no stray births at all, mean I_d changes by {-gain:.5%}.",
            gain > 0.01,
        ),
        "We count any fall of over 1% as agreement. Nearly all the cases come from dogs that "
        "were exposed at the start.",
    )


def figures(subject: Subject) -> Iterator[Figure]:
    for where, caption, names, scenarios in [
        (
            "Figure 2",
            "Domestic dogs under each control, at rates of 0.5 a month.",
            "E_d I_d",
            _CONTROLS,
        ),
        ("Figure 3", "Strays under each control, at rates of 0.5 a month.", "E_s I_s", _CONTROLS),
        ("Figure 4", f"The natural death rate of strays. {_OURS}", "E_s I_s", _DEATHS),
        (
            "Figure 5",
            f"Vaccination of strays; the curves nearly coincide. {_OURS}",
            "E_d I_d",
            _VACCINATION,
        ),
        ("Figure 6", f"Births of strays; the curves nearly coincide. {_OURS}", "I_d", _BIRTHS),
    ]:
        yield scenarios_figure(subject, where, caption, names, scenarios)
