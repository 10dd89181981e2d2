"""The theorems, each with its working. Numbers are rounded here and exact in the JSON."""

from collections.abc import Callable, Iterator, Sequence

import sympy
from sympy import Expr, Symbol

from lyssa.analysis.proofs.claims import Claim
from lyssa.analysis.proofs.prove import Proof
from lyssa.errors import listed
from lyssa.model.expressions.trees import ZERO, measure
from lyssa.model.model import Model
from lyssa.present.numbers import figure
from lyssa.present.render.document import (
    Block,
    Formula,
    Formulas,
    Math,
    Matrix,
    Paragraph,
    Points,
    Section,
    Table,
)
from lyssa.present.views.model import explained_equations, introduction
from lyssa.present.views.proofs.certificates import (
    Certificate,
    combination,
    fresh,
    number,
    rounded,
    state_text,
)
from lyssa.present.views.proofs.stages import stages

_MOST_SHOWN, _LONGEST = 12, 90
_TITLES = {
    "positivity": "Positivity",
    "boundedness": "Boundedness",
    "disease_free_local": "Disease-free state, local stability",
    "disease_free_global": "Disease-free state, global stability",
    "endemic_local": "Endemic equilibrium, local stability",
    "endemic_global": "Endemic equilibrium, global stability",
}
_VERDICTS = {
    "proved": "Proved",
    "refuted": "Refuted",
    "open": "Open",
    "not-applicable": "Not applicable",
}


def describe(proof: Proof) -> list[Block]:
    model = proof.model
    values = ", ".join(
        f"{name} = {figure(p.value, 10)}" for name, p in list(model.parameters.items())[:80]
    )
    given: list[Block] = (
        explained_equations(model) if len(model.compartments) <= 2 * _MOST_SHOWN else []
    )
    return [
        Section("Theorems", [*summary(proof)]),
        Section("The model", [*introduction(model), *given, Paragraph(values, quiet=True)]),
        *(
            Section(
                f"{_TITLES[name]}: {_VERDICTS[claim.verdict].lower()}",
                list(_working(name, claim, model)),
            )
            for name, claim in proof.claims.items()
        ),
    ]


def summary(proof: Proof) -> list[Block]:
    rows = [
        (_TITLES[name], _VERDICTS[claim.verdict], " ".join([claim.method, *claim.conditions]))
        for name, claim in proof.claims.items()
    ]
    text = (
        "Each verdict holds at the model's parameter values, and was decided in exact arithmetic. "
        '"Open" means that no method applied, not that the claim is false.'
    )
    return [Paragraph(text), Table(("Claim", "Verdict", "How, and under what conditions"), rows)]


def _working(name: str, claim: Claim, model: Model) -> Iterator[Block]:
    yield Paragraph(f"Claim: {claim.statement}")
    yield Paragraph(f"{_VERDICTS[claim.verdict]}: {claim.method}")
    yield Points(claim.conditions)
    certificate = claim.certificate
    if name.endswith("local"):
        examined = certificate.get("equilibria", [certificate])
        for each in (each for each in examined if "blocks" in each):
            yield Section(f"Equilibrium {each['equilibrium']}", list(_linearization(each)))
        if general := certificate.get("for_all_parameters"):
            yield Section("For other parameter values", list(_general_stability(general, model)))
    elif claim.verdict == "proved":
        yield from (stages if "stages" in certificate else _PROOFS[name])(certificate, model)
    elif state := certificate.get("witness", {}).get("state"):
        yield Paragraph(f"Witness: {state_text(state)}.")


def _scope(general: Certificate) -> str:
    text = "all positive parameter values"
    if general["shares"]:
        text += f", with {listed(general['shares'])} below 1"
    return text + (f", with {listed(general['zero'])} kept at zero" if general["zero"] else "")


def _inequalities(general: Certificate, model: Model) -> Iterator[Block]:
    items = [Formula(e, ZERO, relation=">") for e in general.get("positive", ())]
    items += [Formula(e, ZERO, relation="≥") for e in general.get("nonnegative", ())]
    if items:
        yield Formulas(items, model.compartments, steady=True)


def _provided(general: Certificate) -> str:
    return ", provided that:" if general.get("positive") or general.get("nonnegative") else "."


def _positivity(certificate: Certificate, model: Model) -> Iterator[Block]:
    shown = list(certificate["formulas"].items())[: 2 * _MOST_SHOWN]
    rows = [
        (n, Math(certificate["at_empty"][n] if e is None else e, model.compartments))
        for n, e in shown
    ]
    yield Table(("Empty compartment", "Its rate of change"), rows)
    if general := certificate["for_all_parameters"]:
        yield Paragraph(f"The same holds for all non-negative parameter values{_provided(general)}")
        yield from _inequalities(general, model)


def _boundedness(certificate: Certificate, model: Model) -> Iterator[Block]:
    N = fresh("N", model)
    for region in certificate["regions"][:_MOST_SHOWN]:
        inflow, growth, crowding, limit = (
            rounded(region[k]) for k in ("inflow", "growth", "crowding", "limit")
        )
        items = [Formula(N.name, combination(region["weights"]))]
        if region["change"] is not None and measure(region["change"])[0] < _LONGEST:
            items.append(Formula(N.name, region["change"], derivative=True))
        items.append(
            Formula(N.name, inflow + growth * N - crowding * N**2, derivative=True, relation="≤")
        )
        formula = region["formula"]
        value = None if formula is None else float(region["limit"])
        items.append(
            Formula(N.name, limit if formula is None else formula, value=value, relation="≤")
        )
        yield Formulas(items, (*model.compartments, N.name))
        general = region["for_all_parameters"]
        if general:
            text = (
                "That formula holds at other positive values that keep positivity, provided that:"
            )
            yield Paragraph(text, quiet=True)
            yield from _inequalities(general, model)


def _polynomial(coefficients: Sequence[Expr], variable: Symbol) -> Expr:
    return sympy.Add(*(c * variable**power for power, c in enumerate(reversed(coefficients))))


def _linearization(certificate: Certificate) -> Iterator[Block]:
    yield Paragraph(f"{state_text(certificate['state'])}.", quiet=True)
    outcomes = {
        True: "The first column is positive, so every root has a negative real part.",
        False: "There is a negative entry, so a root has a positive real part.",
        None: "The first column has a zero, so the table decides nothing.",
    }
    single = [block for block in certificate["blocks"] if len(block["compartments"]) == 1]
    if single:
        roots = (f"{number(-float(b['polynomial'][1]))} for {b['compartments'][0]}" for b in single)
        yield Paragraph(
            f"Blocks of one compartment give their eigenvalues directly: {listed(roots)}."
        )
    for block in [b for b in certificate["blocks"] if b not in single][:_MOST_SHOWN]:
        degree, table = len(block["compartments"]), block["routh"]
        yield Paragraph(
            f"The block of {listed(block['compartments'])}. {outcomes[block['stable']]}"
        )
        if degree <= _MOST_SHOWN:
            polynomial = _polynomial(list(map(rounded, block["polynomial"])), Symbol("z"))
            yield Formulas([Formula("P", polynomial, powers_of=Symbol("z"))], "z")
            width = len(table[0])
            rows = [
                [str(degree - i), *map(number, row), *[""] * (width - len(row))]
                for i, row in enumerate(table)
            ]
            yield Table(("Power", "Routh table", *[""] * (width - 1)), rows, range(1, width + 1))
    if weaker := certificate["weaker_tests"]:
        descartes, signs = weaker["descartes"], weaker["trace_and_determinant"]
        count = "undecided" if descartes["sign_changes"] is None else descartes["sign_changes"]
        yield Points(
            [
                f"Descartes' rule: sign changes in the whole polynomial, {count}. "
                f"{descartes['shows']}",
                f"Trace {number(signs['trace'])}, determinant "
                f"{number(signs['determinant'])}. {signs['shows']}",
            ]
        )


def _general_stability(general: Certificate, model: Model) -> Iterator[Block]:
    where = [Formula(name, formula) for name, formula in general["where"].items() if formula != 0]
    which = "with the same compartments empty" + (
        ", and that satisfies these formulas" if where else ""
    )
    ending = " exactly when:" if general["positive"] else "."
    yield Paragraph(f"Take {_scope(general)}, and an equilibrium {which}.")
    if where:
        yield Formulas(where, model.compartments, steady=True)
    yield Paragraph(f"All its eigenvalues have negative real parts{ending}")
    yield from _inequalities(general, model)
    z = fresh("z", model)
    polynomials = [_polynomial(block["polynomial"], z) for block in general["blocks"]]
    if max(measure(polynomial)[0] for polynomial in polynomials) < 3 * _LONGEST:
        yield Paragraph("The characteristic polynomial is the product of these:", quiet=True)
        items = [
            Formula(f"P_{index + 1}", polynomial, powers_of=z)
            for index, polynomial in enumerate(polynomials)
        ]
        yield Formulas(items, model.compartments, steady=True)


def _extinction(certificate: Certificate, model: Model) -> Iterator[Block]:
    for ceiling in certificate["ceilings"][:_MOST_SHOWN]:
        name, rows = ceiling["compartment"], ceiling["inequalities"]
        lumps = {key: sympy.Add(*map(Symbol, row["members"])) for key, row in rows.items()}
        how = "Every solution ends with" if ceiling["decay"] else "No solution leaves"
        uses = "the population's bound, through " * any(row["multiplier"] for row in rows.values())
        yield Paragraph(
            f"{how} {name} ≤ {number(ceiling['value'])}, against a disease-free level of "
            f"{number(certificate['state'][name])}. That follows from {uses}these inequalities:"
        )
        bounds = (
            Formula(
                lumps[key],
                rounded(row["constant"])
                + sum(rounded(m) * lumps[k] for k, m in row["slopes"].items()),
                derivative=True,
                relation="≤",
            )
            for key, row in rows.items()
        )
        yield Formulas(list(bounds), model.compartments)
    infected = certificate["infected"]
    yield Paragraph(
        f"Just above those ceilings, the infected y = ({', '.join(infected)}) obey y' ≤ M y."
    )
    if len(infected) <= _MOST_SHOWN:
        yield Matrix("M", infected, [list(map(rounded, row)) for row in certificate["matrix"]])
        yield Formulas([Formula("L", combination(certificate["lyapunov_weights"]))], infected)
        yield Paragraph(
            f"v = ({', '.join(map(number, certificate['comparison_vector'].values()))})."
        )
    names = {
        "lyapunov": "Lyapunov function",
        "comparison": "Comparison theorem",
        "metzler_decomposition": "Metzler decomposition",
    }
    yield Points(
        [f"{names[key]}: {route['reason']}" for key, route in certificate["routes"].items()]
    )
    yield Paragraph(
        "As infection fades, the uninfected follow their disease-free equations, which are stable."
    )
    if general := certificate["for_all_parameters"]:
        yield Paragraph(
            f"The theorem holds for {_scope(general)}, whenever V is a nonsingular "
            f"M-matrix and R < 1{_provided(general)}"
        )
        yield from _inequalities(general, model)


def _volterra(certificate: Certificate, model: Model) -> Iterator[Block]:
    yield Paragraph(
        "For each block in turn, with those before it at equilibrium, L is the sum of "
        "w (x − x* − x* log(x/x*)) over its compartments. L' is zero at the "
        "equilibrium, and each of "
        "its terms but the constant is negative. So L' ≤ 0, by the inequality of arithmetic and "
        "geometric means, and only the equilibrium stays where L' = 0. Solutions "
        "are bounded, so each "
        "block follows the ones that drive it."
    )
    yield Paragraph(f"{state_text(certificate['state'])}.", quiet=True)
    for block in certificate["blocks"][:_MOST_SHOWN]:
        general = block["for_all_parameters"]
        weights = [
            Formula(f"w_{name}", general["weights"][name], value=float(weight))
            if general and not general["weights"][name].is_number
            else Formula(f"w_{name}", rounded(weight))
            for name, weight in block["weights"].items()
        ]
        terms = (
            rounded(term["coefficient"])
            * sympy.Mul(*(Symbol(n) ** p for n, p in term["powers"].items()))
            for term in block["terms"]
        )
        change = Formula("L", fresh("C", model) + sympy.Add(*terms), derivative=True)
        parts: list[Block] = [
            Formulas(weights, model.compartments, steady=True),
            Formulas([change], model.compartments),
        ]
        if general:
            parts.append(
                Paragraph(
                    f"These weights give L' ≤ 0 for {_scope(general)} at which this "
                    f"equilibrium exists{_provided(general)}",
                    quiet=True,
                )
            )
            parts += _inequalities(general, model)
        yield Section(f"The block of {listed(block['compartments'])}", parts)


_PROOFS: dict[str, Callable[[Certificate, Model], Iterator[Block]]] = {
    "positivity": _positivity,
    "boundedness": _boundedness,
    "disease_free_global": _extinction,
    "endemic_global": _volterra,
}
