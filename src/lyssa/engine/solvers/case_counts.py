"""A run's cases in each population, checked against the individuals who could supply them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lyssa.engine.outputs import within
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model
from lyssa.model.reading.reading import reading_of
from lyssa.vector import Vector


class CaseCounts(NamedTuple):
    """By population. A count that cannot be trusted is None, and `doubts` says what to change."""

    infections: Mapping[str, float | None]
    clinical: Mapping[str, float | None]
    doubts: tuple[str, ...]


class CaseCounter:
    def __init__(self, model: Model) -> None:
        self.model, self.reading = model, reading_of(model)
        transmission = self.reading.transmission
        self.populations = list(self.reading.individuals.infected_populations)
        # A flow out of a compartment of susceptibles cannot take more than there were.
        unbounded = {
            passage.target
            for passage in transmission.infections
            if model.flows[passage.flow].source in (None, *model.infected)
        }
        self.checked = [
            name
            for name in self.populations
            if name in transmission.hosts and unbounded.intersection(model.populations[name])
        ]
        self.counters = [
            within(model, flows, name).flows
            for flows in (transmission.new_infections, self.reading.illness.onsets)
            for name in self.populations
        ] + [self._replenishing(name) for name in self.checked]
        """The flows whose totals the run must keep."""

    def _replenishing(self, population: str) -> tuple[int, ...]:
        """The flows that add to those who can be infected."""
        individuals, risk = self.reading.individuals, self.reading.transmission.risk
        members = set(self.model.populations[population])
        exposed = {name for name in members if risk.get(name)}
        pooled = {name for pool in individuals.pools_of(population) for name in pool.members}
        sizes = members.intersection(individuals.excluded) if pooled else set()
        return tuple(
            index
            for index, flow in enumerate(self.model.flows)
            if (flow.target in exposed and flow.source not in exposed)
            or (flow.source in pooled and flow.target not in pooled)
            or flow.target in sizes
        )

    def counts(self, totals: Sequence[float], table: Vector, pulsed: float) -> CaseCounts:
        """`totals` are the counters' final values, and `table` has the time and compartments."""
        reading, size = self.reading, len(self.populations)
        infections: dict[str, float | None] = dict(zip(self.populations, totals, strict=False))
        clinical: dict[str, float | None] = dict(zip(self.populations, totals[size:], strict=False))
        final = dict(zip(self.model.compartments, table[-1, 1:].tolist(), strict=False))
        doubts = {**reading.drifted(final), **reading.case_doubts}
        for name, arrivals in zip(self.checked, totals[2 * size :], strict=True):
            if problem := self._excess(name, infections[name] or 0, arrivals + pulsed, table):
                doubts.setdefault(name, problem)
        for name in doubts.keys() & infections.keys():
            infections[name] = clinical[name] = None
        clinical.update(dict.fromkeys(reading.clinical_doubts))
        reasons = (*doubts.values(), *reading.clinical_doubts.values())
        return CaseCounts(FrozenMap(infections), FrozenMap(clinical), reasons)

    def _excess(self, population: str, cases: float, arrivals: float, table: Vector) -> str:
        individuals, names = self.reading.individuals, self.model.compartments
        rows = table[[*range(0, len(table), max(1, len(table) // 20)), -1]].tolist()
        states = [(dict(zip(names, row[1:], strict=False)), row[0]) for row in rows]
        most = max(individuals.head_count(population, *state) for state in states)
        for pool in individuals.pools_of(population):
            for counts, time in states:
                if individuals.unlisted(pool, counts, time) < -1e-6 * most:
                    return (
                        f"The susceptibles of {population}, {pool.remainder}, are negative at time "
                        f"{time:.3g}, so its cases are not counted. Check the total against the "
                        "initial numbers and the other flows."
                    )
        if cases <= (most + arrivals) * (1 + 1e-6):
            return ""
        return (
            f"The flows of new infections add up to {cases:,.4g} in {population}, which can supply "
            f'only {most + arrivals:,.4g}, so its cases are not counted. List in "new_infections" '
            "only the flows that take from the susceptible."
        )
