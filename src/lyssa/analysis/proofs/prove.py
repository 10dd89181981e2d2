"""`prove`: the six theorems that papers on compartment models state."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, Literal

import flint

from lyssa.analysis.algebra.rational import Budget, TooHard
from lyssa.analysis.equilibria.balance import NotDefined, steady_version, without_tallies
from lyssa.analysis.equilibria.disease_free import DiseaseFree, disease_free_state
from lyssa.analysis.equilibria.empty_groups import assumed_empty
from lyssa.analysis.equilibria.search import EquilibriumSearch
from lyssa.analysis.proofs import (
    boundedness,
    extinction,
    for_all_parameters,
    local_stability,
    positivity,
)
from lyssa.analysis.proofs.claims import Claim, Undecided
from lyssa.analysis.proofs.enclosures import BITS
from lyssa.analysis.proofs.endemic import stages, volterra
from lyssa.analysis.proofs.exact_model import (
    ExactModel,
    rounded_parts,
    with_values,
    without_infeasible_branches,
)
from lyssa.analysis.proofs.local_stability import Examined, examine
from lyssa.errors import InputError, listed
from lyssa.model.expressions.notation import as_text
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model, require_model
from lyssa.results import Displayable

_MOST_EQUILIBRIA = 8
_SECONDS_A_CLAIM, _SECONDS_FOR_SYMBOLS = 4, 1.5


@dataclass(frozen=True, repr=False)
class Proof(Displayable):
    _view: ClassVar[Literal["proof"]] = "proof"

    model: Model
    claims: Mapping[str, Claim]

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.model.name,
            "parameters": {name: str(value) for name, value in self.model.values.items()},
            "claims": {name: claim.to_dict() for name, claim in self.claims.items()},
        }


def prove(model: Model) -> Proof:
    """A verdict on each theorem, at the model's parameter values.

    Strategies play no part. Floating point only suggests what exact arithmetic then checks.
    """
    prover = _Prover(require_model(model))
    steps: dict[str, tuple[str, Callable[[], Claim]]] = {
        "positivity": (positivity.STATEMENT, prover.positivity),
        "boundedness": (boundedness.STATEMENT, prover.boundedness),
        "disease_free_local": (local_stability.DISEASE_FREE, prover.disease_free_local),
        "disease_free_global": (extinction.STATEMENT, prover.disease_free_global),
        "endemic_local": (local_stability.ENDEMIC, prover.endemic_local),
        "endemic_global": (volterra.STATEMENT, prover.endemic_global),
    }
    with flint.ctx.workprec(BITS):
        for name, (statement, step) in steps.items():
            prover.budget.restart(_SECONDS_A_CLAIM)
            try:
                claim = step()
            except NotDefined as reason:
                claim = Claim(statement, "not-applicable", str(reason))
            except (Undecided, InputError) as reason:
                claim = Claim(statement, "open", str(reason))
            except TooHard:
                claim = Claim(statement, "open", "The exact algebra would take too long.")
            if claim.verdict in ("proved", "refuted"):
                claim = replace(
                    claim,
                    conditions=tuple(dict.fromkeys(claim.conditions + _caveats(prover, name))),
                )
            prover.claims[name] = claim
    return Proof(model, FrozenMap(prover.claims))


def _caveats(prover: "_Prover", claim: str) -> tuple[str, ...]:
    dropped = [name for name in prover.given.compartments if name not in prover.model.compartments]
    rounded = listed(map(as_text, prover.rounded), most=4)
    return (
        *[f"Leaving out {listed(dropped)}, which only fills and affects nothing."]
        * bool(dropped and claim != "positivity"),
        *[f"Only for solutions that start with nobody in {listed(prover.empty, 'or')}, as now."]
        * bool(prover.empty),
        *[f"With {rounded} rounded to 60 digits."] * bool(rounded),
    )


class _Prover:
    def __init__(self, given: Model) -> None:
        self.given, self.budget = given, Budget(0)
        try:
            self.model, self.empty = steady_version(given), assumed_empty(without_tallies(given))
        except NotDefined:
            self.model, self.empty = without_tallies(given), []
        self.rounded = rounded_parts(given)
        self.claims: dict[str, Claim] = {}

    @cached_property
    def exact(self) -> ExactModel:
        return ExactModel(without_infeasible_branches(with_values(self.model)), self.budget)

    @cached_property
    def bounds(self) -> list[boundedness.Bound]:
        return boundedness.population_bounds(self.exact)

    @cached_property
    def _disease_free(self) -> DiseaseFree | NotDefined:
        try:
            return disease_free_state(self.model)
        except NotDefined as reason:
            return reason

    @cached_property
    def search(self) -> EquilibriumSearch:
        if self.model.uses_time:
            raise NotDefined("Rates change with time, so the model has no equilibria.")
        if not self.model.infected:
            raise NotDefined("The model names no infected compartments.")
        found = self._disease_free
        return EquilibriumSearch(self.model, found if isinstance(found, DiseaseFree) else None)

    @cached_property
    def examined(self) -> list[Examined]:
        equilibria, found = self.search.equilibria(), self.search.disease_free
        self.budget.restart(_SECONDS_A_CLAIM)
        self.search.coverage.truncated |= len(equilibria) > _MOST_EQUILIBRIA
        result = []
        for index, equilibrium in enumerate(equilibria[:_MOST_EQUILIBRIA]):
            if equilibrium.no_slope:
                reason = f"Linearization does not apply, since {equilibrium.no_slope}."
                result.append(Examined(index + 1, equilibrium, reason=reason))
                continue
            if self.rounded and equilibrium.stable is None:  # the rounding itself could decide it
                result.append(Examined(index + 1, equilibrium))
                continue
            start = None
            if found and dict(equilibrium.state) == found.counts:
                start = dict.fromkeys(self.model.compartments, Fraction(0))
                for name, value in self.model.initial_values.items():
                    start[found.balance.homes.get(name, name)] += value
            result.append(examine(self.exact, index + 1, equilibrium, start))
            self.budget.check()
        return result

    @property
    def disease_free(self) -> Examined:
        found = self.search.disease_free
        if found is None:
            raise NotDefined(str(self._disease_free))
        if not self.examined or dict(self.examined[0].equilibrium.state) != found.counts:
            raise NotDefined(
                "Infection is imported, so the disease-free state is not an equilibrium."
            )
        return self.examined[0]

    @property
    def _all_listed(self) -> bool:
        return self.search.coverage.complete and not self.search.coverage.continuum

    @property
    def endemic(self) -> list[Examined]:
        found = [each for each in self.examined if each.equilibrium.kind == "endemic"]
        if not found and self._all_listed:
            raise NotDefined("There is no endemic equilibrium at these values.")
        if not found:
            raise Undecided(
                "No isolated endemic equilibrium was found, but the search was not exhaustive."
            )
        return found

    def _symbolic(
        self, method: Callable[..., dict[str, Any] | None], found: Examined, *rest: Any
    ) -> dict[str, Any] | None:
        if not found.certificate or found.certificate["laws"] or self.given.uses_time:
            return None
        return method(self.model, found.equilibrium, *rest, Budget(_SECONDS_FOR_SYMBOLS))

    def _require(self, *names: str) -> None:
        if missing := [name for name in names if self.claims[name].verdict != "proved"]:
            raise Undecided(f"The proof rests on {listed(missing)}, which is not proved.")

    def positivity(self) -> Claim:
        return positivity.positivity(self.given, ExactModel(with_values(self.given), self.budget))

    def boundedness(self) -> Claim:
        positive = self.claims["positivity"].verdict == "proved"
        model = without_tallies(self.given)
        return boundedness.boundedness(model, self.exact, self.bounds, positive)

    def disease_free_local(self) -> Claim:
        found = self.disease_free
        general = self._symbolic(for_all_parameters.local_stability, found)
        return local_stability.disease_free_local(self.exact, found, general)

    def disease_free_global(self) -> Claim:
        found, statement = self.disease_free, extinction.STATEMENT
        if found.stable is False:
            return _unstable(statement, [found])
        for other in self.examined[1:]:
            counts, populations = other.equilibrium.state, self.model.populations.values()
            inhabited = all(any(counts[name] for name in members) for members in populations)
            if other.differs_from(found) and (other.equilibrium.kind == "endemic" or inhabited):
                return _rival(statement, other)
        if found.stable is None:
            raise Undecided(found.reason)
        self._require("positivity", "boundedness")
        general = self._symbolic(for_all_parameters.extinction, found)
        needs = self.claims["positivity"].certificate["for_all_parameters"]
        general = general | needs if general and needs else None
        return extinction.disease_free_global(self.exact, self.bounds, found, general)

    def endemic_local(self) -> Claim:
        endemic = self.endemic
        stable = next((found for found in endemic if found.stable), None)
        general = stable and self._symbolic(for_all_parameters.local_stability, stable)
        general = general | {"equilibrium": stable.number} if general and stable else None
        return local_stability.endemic_local(self.exact, endemic, self._all_listed, general)

    def endemic_global(self) -> Claim:
        endemic, statement = self.endemic, volterra.STATEMENT
        if all(found.stable is False for found in endemic):
            return replace(
                _unstable(statement, endemic), conditions=self.claims["endemic_local"].conditions
            )
        found = next((found for found in endemic if found.stable), None)
        if found is None:
            raise Undecided(self.claims["endemic_local"].method)
        filled = {name for name, value in found.equilibrium.state.items() if value}
        for other in self.examined:
            as_full = all(other.equilibrium.state[name] for name in filled)
            if other.differs_from(found) and (other.stable or as_full):
                return _rival(statement, other, found)
        self._require("positivity", "boundedness")
        try:
            claim = volterra.endemic_global(self.exact, found)
        except Undecided:
            return stages.endemic_global(self.exact, self.bounds, found)
        blocks = [
            block
            | {
                "for_all_parameters": self._symbolic(
                    for_all_parameters.volterra_weights, found, block
                )
                if len(block["weights"]) > 1
                else None
            }
            for block in claim.certificate["blocks"]
        ]
        return replace(claim, certificate={**claim.certificate, "blocks": blocks})


def _unstable(statement: str, found: Sequence[Examined]) -> Claim:
    certificate = {"unstable": [each.certificate for each in found]}
    return Claim(statement, "refuted", "It is not even locally stable.", (), certificate)


def _rival(statement: str, other: Examined, own: Examined | None = None) -> Claim:
    does = (
        "attracts the solutions near it" if other.stable else "is a solution that stays where it is"
    )
    certificate = {"witness": other.certificate} | ({"instead_of": own.witness()} if own else {})
    return Claim(statement, "refuted", f"Equilibrium {other.number} {does}.", (), certificate)
