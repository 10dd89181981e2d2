"""The working for an endemic equilibrium that is proved stable stage by stage."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import sympy
from sympy import Expr, Symbol

from lyssa.errors import listed
from lyssa.model.model import Model
from lyssa.present.render.document import (
    Block,
    Formula,
    Formulas,
    Math,
    Matrix,
    Paragraph,
    Section,
    Table,
)
from lyssa.present.views.proofs.certificates import (
    Certificate,
    combination,
    fresh,
    number,
    rounded,
    state_text,
)

_MOST_SHOWN = 12


def stages(certificate: Certificate, model: Model) -> Iterator[Block]:
    yield Paragraph(
        f"{state_text(certificate['state'])}. Numbers are rounded here, and exact in the JSON.",
        quiet=True,
    )
    yield Paragraph(
        "Solutions are non-negative and bounded, and no denominator tends to zero, so each has a "
        "compact limit set. On that set, any total that settles is at its level, and each stage "
        "below has those before it at equilibrium. The stage's equilibrium is stable and attracts "
        "a point of the set. A limit set is chain transitive, so the stage is at equilibrium on "
        "all of it."
    )
    N = fresh("N", model)
    for total in certificate["totals"][:_MOST_SHOWN]:
        rate, level = total["rate"], total["level"]
        how = "tends to" if rate else "stays at its initial value,"
        yield Paragraph(f"This total {how} {number(level)}:")
        items = [
            Formula(N.name, combination(total["weights"])),
            Formula(N.name, rounded(rate * level) - rounded(rate) * N, derivative=True),
        ]
        yield Formulas(items, (*model.compartments, N.name))
    for stage in certificate["stages"][:_MOST_SHOWN]:
        parts = [
            _equations(stage["equations"], model),
            *_persistence(stage, model),
            *_ROUTES[stage["route"]](stage, model),
        ]
        yield Section(f"The stage of {listed(stage['compartments'], most=8)}", parts)


def _short(expression: Expr) -> Expr:
    return expression.xreplace({n: rounded(n) for n in expression.atoms(sympy.Rational)})


def _equations(rates: Certificate, model: Model) -> Block:
    shown = list(rates.items())[:_MOST_SHOWN]
    return Formulas([Formula(n, _short(e), derivative=True) for n, e in shown], model.compartments)


def _persistence(stage: Certificate, model: Model) -> Iterator[Block]:
    if invasion := stage["invasion"]:
        W = fresh("W", model).name
        yield Paragraph(
            f"Infection persists. If {listed(invasion['weights'], 'or')} is positive, the whole "
            "stage becomes so. Without infection the equations are linear and stable, and lead to "
            f"{state_text(invasion['state'])}. No solution with infection tends to that state, "
            f"since near it {W} grows. To first order:"
        )
        items = [
            Formula(W, combination(invasion["weights"])),
            Formula(W, combination(invasion["growth"]), derivative=True),
        ]
        yield Formulas(items, (*model.compartments, W))
    elif stage["route"] != "linear":
        yield Paragraph("Every compartment here becomes positive, from any start.")


def _linear(stage: Certificate, model: Model) -> Iterator[Block]:
    yield Paragraph("These equations are linear, and stable by the Routh–Hurwitz criterion.")


def _volterra(stage: Certificate, model: Model) -> Iterator[Block]:
    yield Paragraph(
        "L is the sum of w (x − x* − x* log(x/x*)). Each term of L' but the constant is negative, "
        "so L' ≤ 0 by the inequality of arithmetic and geometric means. Only the equilibrium stays "
        "where L' = 0, so LaSalle's principle applies."
    )
    terms = (
        rounded(term["coefficient"])
        * _product(map(Symbol, term["powers"]), term["powers"].values())
        for term in stage["terms"]
    )
    items = [Formula(f"w_{name}", rounded(weight)) for name, weight in stage["weights"].items()]
    items.append(Formula("L", fresh("C", model) + sympy.Add(*terms), derivative=True))
    yield Formulas(items, model.compartments)


def _product(factors: Iterable[Expr], powers: Iterable[int]) -> Expr:
    return sympy.Mul(*(x**power for x, power in zip(factors, powers, strict=True)))


def _plane(stage: Certificate, model: Model) -> Iterator[Block]:
    if stage["eliminated"]:
        yield Paragraph(f"The totals give {listed(stage['eliminated'])}, which leaves:")
        given = [Formula(name, _short(value)) for name, value in stage["eliminated"].items()]
        yield Formulas(given, model.compartments)
        yield _equations(stage["reduced"], model)
    yield Paragraph(
        "The Jacobian at the equilibrium is stable. No other equilibrium is positive, since no "
        "other positive roots of these polynomials solve the equations:"
    )
    roots = [Formula(_short(e), sympy.S.Zero) for e in stage["eliminants"].values()]
    yield Formulas(roots, model.compartments)
    if not stage["dulac"]:
        yield Paragraph("On a line, a bounded solution tends to an equilibrium, so to this one.")
        return
    B, divergence = fresh("B", model).name, fresh("div", model).name
    yield Paragraph(
        f"The equations times {B} have a divergence that is negative wherever the compartments are "
        "positive, so Dulac's criterion excludes periodic orbits. No orbit with infection tends to "
        "the boundary, which excludes loops through it. By the Poincaré–Bendixson theorem, every "
        "such orbit tends to the equilibrium."
    )
    items = [
        Formula(B, _short(stage["dulac"]["multiplier"])),
        Formula(divergence, _short(stage["dulac"]["divergence"])),
    ]
    yield Formulas(items, model.compartments)


def _linear_function(given: Certificate) -> Expr:
    return rounded(given["constant"]) + combination(given["weights"])


def _mixed(stage: Certificate, model: Model) -> Iterator[Block]:
    names: Sequence[str] = stage["compartments"]
    if shares := stage["shares"]:
        names = list(shares["coordinates"])
        yield Paragraph("In shares of the total, and its reciprocal, the equations become:")
        given = [Formula(name, _short(value)) for name, value in shares["coordinates"].items()]
        given += [Formula(n, _short(e), derivative=True) for n, e in shares["equations"].items()]
        yield Formulas(given, (*model.compartments, *names))
    below = [fresh(f"D_{k + 1}", model).name for k in range(len(stage["denominators"]))]
    u = [fresh(f"u_{name}", model) for name in (*names, *(name.replace("_", "") for name in below))]
    z = {name: fresh(f"z_{name}", model) for name in names}
    order = [symbol.name for symbol in (*u, *z.values())]
    yield Paragraph(
        "Write u = x/x* and z = x − x* for each quantity x, and g(u) = u − 1 − log u, which is "
        "never negative. L is the sum of w x* g(u) over those with a weight w, plus Q:"
    )
    items = [
        Formula(name, _linear_function(each))
        for name, each in zip(below, stage["denominators"], strict=True)
    ]
    items += [
        Formula(f"w_{t['compartment']}", rounded(t["coefficient"])) for t in stage["volterra"]
    ]
    quadratic = (
        rounded(term["coefficient"]) * sympy.Mul(*(z[name] for name in term["compartments"]))
        for term in stage["quadratic"]
    )
    yield Formulas([*items, Formula("Q", sympy.Add(*quadratic))], (*names, *order))
    yield Paragraph(
        f"With z = ({', '.join(symbol.name for symbol in z.values())}), L' is z·Hz less each of "
        "these terms times its multiplier. None of them is negative."
    )
    rows = []
    for term in stage["logarithmic"]:
        ratio = _product(u, term["powers"])
        rows.append((term, ratio - 1 - sympy.log(ratio), "A value of g"))
    for term in stage["means"]:
        count = len(term["powers"])
        mean = _product(u, (sum(column) // count for column in zip(*term["powers"], strict=True)))
        total = sympy.Add(*(_product(u, powers) for powers in term["powers"]))
        rows.append((term, total - count * mean, "Arithmetic less geometric mean"))
    for term in stage["limits"]:
        name, room = term["compartment"], _linear_function(term["room"])
        square = z[name] ** 2 / (Symbol(name) if term["divided"] else 1)
        rows.append((term, room * square, "Its bracket is not negative on the limit set"))
    yield Table(
        ("Multiplier", "Term", "What it is"),
        [(number(t["coefficient"]), Math(e, (*names, *order)), why) for t, e, why in rows],
    )
    yield Matrix("H", names, [list(map(rounded, row)) for row in stage["form"]])
    yield Paragraph(
        "H is negative definite, so L falls everywhere but at the equilibrium. L is bounded below, "
        "so every positive solution tends to the equilibrium, and it is stable."
    )


_ROUTES: dict[str, Callable[[Certificate, Model], Iterator[Block]]] = {
    "linear": _linear,
    "volterra": _volterra,
    "line": _plane,
    "plane": _plane,
    "mixed": _mixed,
}
