"""Global stability of an endemic equilibrium, one stage of the limit system at a time.

Take the limit set Ω of a bounded solution. On Ω the totals are at their levels and, by induction,
the earlier stages at equilibrium, so the next stage obeys its own equations. Persistence puts a
point with infection in Ω. That point's orbit tends to the stage's equilibrium, which is stable, so
Ω has an attractor. A limit set is chain transitive, and has no attractor but itself.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import chain
from typing import Any

from lyssa.analysis.proofs.boundedness import Bound, caps_of
from lyssa.analysis.proofs.claims import Claim, Undecided
from lyssa.analysis.proofs.endemic.limit_system import LimitSystem, Stage, settling_totals
from lyssa.analysis.proofs.endemic.mixed_functions import Room, mixed_function
from lyssa.analysis.proofs.endemic.persistence import invasion, is_linear_and_stable
from lyssa.analysis.proofs.endemic.plane import without_cycles
from lyssa.analysis.proofs.endemic.shares import in_shares
from lyssa.analysis.proofs.endemic.volterra import STATEMENT, prove_block
from lyssa.analysis.proofs.exact_model import ExactModel
from lyssa.analysis.proofs.local_stability import Examined, totals_condition
from lyssa.errors import listed

_ROUTES = {
    "volterra": "a Volterra function",
    "line": "the sign of a single equation",
    "plane": "Dulac's criterion with the Poincaré–Bendixson theorem",
    "mixed": "a Lyapunov function with Volterra and quadratic terms",
    "linear": "stable linear equations",
}


def endemic_global(exact: ExactModel, bounds: Sequence[Bound], found: Examined) -> Claim:
    """The equilibrium is locally stable, and solutions are non-negative and bounded."""
    totals = settling_totals(exact, [bound.weights for bound in bounds])
    system = LimitSystem(exact, totals)
    # A total that merely never rises has a bound that depends on the start.
    conserved = [total.weights for total in totals if not total.rate]
    lasting = bounds if all(b.attracts or b.weights in conserved for b in bounds) else []
    stages, conditions = [], totals_condition(exact.conserved)
    for stage in system.stages(found.state or {}):
        working = _prove_stage(exact, stage, lasting)
        equations = {name: system.formula(name) for name in stage.names}
        stages.append({"compartments": stage.names, "equations": equations} | working)
        if working["invasion"]:
            conditions += (
                f"{listed(working['invasion']['weights'], 'or')} must start above zero.",
            )
    certificate = {
        **found.witness(),
        "pinned": False,
        "blocks": [],
        "regions": list(map(vars, bounds)),
        "totals": list(map(vars, totals)),
        "stages": stages,
    }
    routes = "; ".join(
        text for route, text in _ROUTES.items() if any(route == s["route"] for s in stages)
    )
    method = f"Stage by stage{', once totals have settled' * bool(totals)}: {routes}."
    return Claim(STATEMENT, "proved", method, conditions, certificate)


def _prove_stage(exact: ExactModel, stage: Stage, bounds: Sequence[Bound]) -> dict[str, Any]:
    budget, names = exact.ring.budget, listed(stage.names, most=8)
    budget.check()
    if is_linear_and_stable(stage):
        return {"route": "linear", "invasion": None}
    if not all(value > 0 for value in stage.state.values()):
        raise Undecided(f"No Volterra function was found for {names}, of which some end empty.")
    persists = {"invasion": invasion(exact, stage)}
    if not stage.denominators:
        try:
            return {"route": "volterra"} | persists | prove_block(stage.equations, stage.state)
        except Undecided:
            pass
    if working := without_cycles(stage, budget):
        return {"route": "plane" if working["dulac"] else "line"} | persists | working
    caps = caps_of(bounds)
    rooms = [Room(caps[name], {name: Fraction(-1)}, [name]) for name in stage.names if name in caps]
    attempts = chain(in_shares(stage, bounds, exact.names), [(stage, rooms, None)])
    for rewritten, limits, change in attempts:
        if working := mixed_function(rewritten, limits, budget):
            return {"route": "mixed", "shares": change} | persists | working
    raise Undecided(f"No Lyapunov or Dulac function was found for {names}.")
