"""Turn a vaccination rate into the share of a population that it keeps immune."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lyssa.engine.tape.dynamics import dynamics_of, parameter_vector
from lyssa.model.expressions.trees import names_in
from lyssa.model.graphs import adjacency, reachable
from lyssa.model.model import Model
from lyssa.model.structure import (
    aftermath,
    new_infection_flows,
    open_tallies,
    population_of,
    with_zeros,
)


@dataclass(frozen=True)
class Immunity:
    population: str
    share: float
    complete: bool
    """False where the vaccinated can still be infected, at a lower rate."""


class Vaccination:
    """A control vaccinates if it moves the uninfected to where they are less easily infected."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.risk = _risks(model)
        self._tallies, self._aftermath = open_tallies(model), aftermath(model)
        self._protected: dict[str, set[str]] = {}

    def protected_after(
        self, source: str | None, target: str | None, control: str = ""
    ) -> set[str]:
        """The safer compartments that a move leads to. None, unless the move is a vaccination."""
        model, risk = self.model, self.risk
        if target is None or target not in risk:
            return set()
        own = [name for name in model.populations[population_of(model, target)] if name in risk]
        if source not in (None, *own) or source in self._aftermath:
            return set()
        before = risk[source] if source else max(risk[name] for name in own)
        # Later doses count too, unless they are another control's doing.
        onward = adjacency(
            (flow.source, flow.target)
            for flow, rate in zip(model.flows, model.rates, strict=True)
            if flow.target in own
            and flow.target != source
            and names_in(rate) & set(model.controls) <= {control}
        )
        safer = {name for name in own if risk[name] < before * (1 - 1e-9)}
        return safer.intersection(reachable([target], onward))

    def protected_by(self, control: str) -> set[str]:
        if control not in self._protected:
            self._protected[control] = set().union(
                *(
                    self.protected_after(flow.source, flow.target, control)
                    for flow, rate in zip(self.model.flows, self.model.rates, strict=True)
                    if control in names_in(rate)
                    and with_zeros(rate, [control]) == 0
                    and with_zeros(rate, self.model.infected) != 0
                )
            )
        return self._protected[control]

    def immunity(self, control: str, counts: Mapping[str, float]) -> tuple[Immunity, ...]:
        """One entry for each population that the control vaccinates, which may be none."""
        return self.shares(self.protected_by(control), counts)

    def shares(self, protected: set[str], counts: Mapping[str, float]) -> tuple[Immunity, ...]:
        found = []
        for name, members in self.model.populations.items():
            safe = [member for member in members if member in protected]
            total = sum(counts[m] for m in members if m in safe or m not in self._tallies)
            if safe and total > 0:
                share = sum(counts[member] for member in safe) / total
                found.append(Immunity(name, share, not any(self.risk[m] for m in safe)))
        return tuple(found)


def _risks(model: Model) -> dict[str, float]:
    """The rate of infection of each uninfected compartment, when all are equally full."""
    state = np.array([1e-6 if name in model.infected else 1.0 for name in model.compartments])
    rates = dynamics_of(model).flows(0, state, parameter_vector(model))
    risks = {name: 0.0 for name in model.compartments if name not in model.infected}
    for index in new_infection_flows(model):
        if (source := model.flows[index].source) in risks:
            risks[source] += rates[index]
    return risks
