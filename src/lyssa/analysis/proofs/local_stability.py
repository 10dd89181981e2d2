"""Local stability, by the Routh–Hurwitz criterion on each diagonal block of the Jacobian."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from lyssa.analysis.algebra.rational import to_flint
from lyssa.analysis.equilibria.conservation import Law
from lyssa.analysis.equilibria.search import Equilibrium
from lyssa.analysis.proofs.claims import Claim, Number, Undecided, Verdict, recorded, sign
from lyssa.analysis.proofs.enclosures import CertainEquations, characteristic_polynomial
from lyssa.analysis.proofs.exact_model import ExactModel, weighted_sum
from lyssa.analysis.proofs.routh import is_stable, routh_table, sign_changes
from lyssa.errors import listed
from lyssa.model.expressions.notation import as_text
from lyssa.model.graphs import blocks

DISEASE_FREE = "The disease-free state is locally asymptotically stable."
ENDEMIC = "There is a locally asymptotically stable endemic equilibrium."
_FAMILY = (
    "The disease-free state is stable: nearby solutions settle at a nearby disease-free state."
)
_METHOD = "The Routh–Hurwitz criterion on the Jacobian's characteristic polynomial."
_MARGINAL = "An eigenvalue may have a real part of zero, where linearization decides nothing."
_LARGEST_BLOCK = 40
VERDICTS: dict[bool | None, Verdict] = {True: "proved", False: "refuted", None: "open"}


@dataclass(frozen=True)
class Examined:
    """An equilibrium, with what is certain about it."""

    number: int
    equilibrium: Equilibrium
    state: Mapping[str, Number] | None = None
    """None where it could not be enclosed."""
    stable: bool | None = None
    reason: str = _MARGINAL
    certificate: Mapping[str, Any] | None = None

    def differs_from(self, other: "Examined") -> bool:
        """Whether this is certainly an equilibrium, and certainly not that one."""
        if self.state is None:
            return False
        if other.state is None:
            return (self.equilibrium.kind, other.equilibrium.kind) == ("endemic", "disease-free")
        return any(sign(value - other.state[name]) for name, value in self.state.items())

    def witness(self) -> dict[str, Any]:
        return {key: (self.certificate or {})[key] for key in ("equilibrium", "state", "laws")}


def examine(
    exact: ExactModel, number: int, equilibrium: Equilibrium, totals: Mapping[str, Fraction] | None
) -> Examined:
    """For the disease-free state, `totals` is the initial state with the infected put back."""
    model = exact.model
    laws = (
        exact.conserved
        if totals is None
        else exact.laws([n for n in exact.names if n not in model.infected])
    )
    start = model.initial_values if totals is None else totals
    amounts = {
        k: sum((w * start[n] for n, w in law.items()), Fraction(0)) for k, law in laws.items()
    }
    equations = CertainEquations(model, laws, amounts)
    try:
        state = equations.enclose(equilibrium.state)
        certificate = {
            "equilibrium": number,
            "state": {name: recorded(value) for name, value in state.items()},
            "laws": [{"leader": k, "weights": law, "total": amounts[k]} for k, law in laws.items()],
        }
    except Undecided as reason:
        return Examined(number, equilibrium, reason=str(reason))
    try:
        stable, working = _linearize(equations.jacobian(state), laws)
    except Undecided as reason:
        return Examined(number, equilibrium, state, None, str(reason), certificate)
    return Examined(number, equilibrium, state, stable, certificate=certificate | working)


def _linearize(
    jacobian: Mapping[str, Mapping[str, Number]], laws: Mapping[str, Law]
) -> tuple[bool | None, dict[str, Any]]:
    free = [name for name in jacobian if name not in laws]
    reduced = {row: {column: jacobian[row][column] for column in free} for row in free}
    for leader, law in laws.items():
        for row in free:
            for column in law.keys() - {leader}:
                reduced[row][column] -= jacobian[row][leader] * to_flint(law[column])
    needs = {row: [column for column in free if sign(reduced[row][column]) != 0] for row in free}
    working, verdicts, whole = [], [], [to_flint(Fraction(1))]
    for block in blocks(free, needs):
        if len(block) > _LARGEST_BLOCK:
            raise Undecided(f"The Jacobian has a block of more than {_LARGEST_BLOCK} compartments.")
        polynomial = characteristic_polynomial([[reduced[r][c] for c in block] for r in block])
        table = routh_table(polynomial)
        verdicts.append(is_stable(polynomial, table))
        working.append(
            {
                "compartments": block,
                "polynomial": list(map(recorded, polynomial)),
                "routh": [list(map(recorded, row)) for row in table],
                "stable": verdicts[-1],
            }
        )
        whole = _multiply(whole, polynomial)
    stable = False if False in verdicts else None if None in verdicts else True
    return stable, {"stable": stable, "blocks": working, "weaker_tests": _weaker_tests(whole)}


def _multiply(a: Sequence[Number], b: Sequence[Number]) -> list[Number]:
    result = [0 * a[0]] * (len(a) + len(b) - 1)
    for i, x in enumerate(a):
        for j, y in enumerate(b):
            result[i + j] += x * y
    return result


def _weaker_tests(polynomial: Sequence[Number]) -> dict[str, Any] | None:
    """The tests that papers often use in place of Routh–Hurwitz, on the whole Jacobian."""
    size = len(polynomial) - 1
    if not 0 < size <= _LARGEST_BLOCK:
        return None
    changes = sign_changes(polynomial)
    if changes == 0:
        descartes = "No eigenvalue is real and positive. Complex ones could still be unstable."
    elif changes is not None and changes % 2:
        descartes = "An odd count shows a positive real eigenvalue, and so instability."
    else:
        descartes = "This count does not show whether any eigenvalue is real and positive."
    signs = sign(polynomial[1]), sign(polynomial[-1])
    if -1 in signs:
        shown = (
            "Stability needs a negative trace and a determinant with the sign of "
            "(−1)ⁿ, so this shows instability."
        )
    elif signs == (1, 1) and size <= 2:
        shown = "With no more than two compartments, these signs prove stability."
    elif signs == (1, 1):
        shown = f"Stability needs these signs, but with {size} compartments they do not prove it."
    else:
        shown = "A zero here decides nothing."
    return {
        "descartes": {"sign_changes": changes, "shows": descartes},
        "trace_and_determinant": {
            "trace": recorded(-polynomial[1]),
            "determinant": recorded((-1) ** size * polynomial[-1]),
            "shows": shown,
        },
    }


def totals_condition(laws: Mapping[str, Law]) -> tuple[str, ...]:
    totals = [as_text(weighted_sum(law)) for law in laws.values()]
    return (f"Among solutions with the model's initial value of {listed(totals, most=6)}.",) * bool(
        laws
    )


def disease_free_local(
    exact: ExactModel, found: Examined, general: Mapping[str, Any] | None
) -> Claim:
    if found.stable is None:
        return Claim(DISEASE_FREE, "open", found.reason, (), found.certificate or {})
    certificate = {**(found.certificate or {}), "for_all_parameters": general}
    if len(certificate["laws"]) > len(exact.conserved):
        condition = "The disease-free states form a family, so none attracts all its neighbors."
        return Claim(_FAMILY, VERDICTS[found.stable], _METHOD, (condition,), certificate)
    conditions = totals_condition(exact.conserved)
    return Claim(DISEASE_FREE, VERDICTS[found.stable], _METHOD, conditions, certificate)


def endemic_local(
    exact: ExactModel,
    endemic: Sequence[Examined],
    complete: bool,
    general: Mapping[str, Any] | None,
) -> Claim:
    certificate = {
        "equilibria": [found.certificate for found in endemic if found.certificate],
        "for_all_parameters": general,
    }
    conditions = totals_condition(exact.conserved)
    words = {True: "stable", False: "unstable", None: "undecided"}
    if len(endemic) > 1:
        each = (f"{found.number} is {words[found.stable]}" for found in endemic)
        conditions += (f"Equilibrium {listed(each, most=8)}.",)
    if any(found.stable for found in endemic):
        return Claim(ENDEMIC, "proved", _METHOD, conditions, certificate)
    for found in endemic:
        if found.stable is None:
            return Claim(ENDEMIC, "open", found.reason, conditions, certificate)
    if not complete:
        statement = "An endemic equilibrium that was found is locally asymptotically stable."
        conditions += ("The search was not exhaustive, so there may be other equilibria.",)
        return Claim(statement, "refuted", _METHOD, conditions, certificate)
    return Claim(ENDEMIC, "refuted", _METHOD, conditions, certificate)
