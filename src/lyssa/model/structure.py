"""What a model's flows imply: its populations, new infections, importations and susceptibles."""

from collections.abc import Collection
from dataclasses import replace

from sympy import Expr, Symbol

from lyssa.errors import InputError
from lyssa.model.expressions.trees import TIME, ZERO, names_in, substitute
from lyssa.model.graphs import adjacency, reachable
from lyssa.model.model import Model
from lyssa.model.populations import connected, exchanges


def population_of(model: Model, compartment: str) -> str:
    return next(name for name, members in model.populations.items() if compartment in members)


def infected_populations(model: Model) -> dict[str, tuple[str, ...]]:
    """The populations that can be infected, each with its infected compartments."""
    found = {
        name: tuple(member for member in members if member in model.infected)
        for name, members in model.populations.items()
    }
    return {name: members for name, members in found.items() if members}


def with_zeros(expression: Expr, names: Collection[str]) -> Expr | None:
    """The expression with those names at zero, or None where it is then undefined."""
    try:
        return substitute(expression, {Symbol(n): ZERO for n in names_in(expression) if n in names})
    except InputError:
        return None


def new_infection_flows(model: Model) -> tuple[int, ...]:
    """The positions of the flows that count as new infections."""
    infected = set(model.infected)
    entering = [(index, flow) for index, flow in enumerate(model.flows) if flow.target in infected]
    if model.new_infections is not None:
        return tuple(index for index, flow in entering if flow.name in model.new_infections)
    from_hosts = [index for index, flow in entering if flow.source and flow.source not in infected]
    # A model that does not track its susceptibles has its infections come from the outside.
    return tuple(from_hosts) or tuple(
        index
        for index, flow in entering
        if flow.source is None and names_in(model.rates[index]) & infected
    )


def hosts(model: Model) -> set[str]:
    """The populations whose susceptibles are counted, so that their total is a head count."""
    flows = (model.flows[index] for index in new_infection_flows(model))
    return {population_of(model, flow.source) for flow in flows if flow.source}


def _latent(model: Model) -> set[str]:
    """The infected compartments that infect nobody and lead on to another, such as E."""
    infected = set(model.infected)
    onward = {str(f.source) for f in model.flows if f.source in infected and f.target in infected}
    rates = [model.rates[index] for index in new_infection_flows(model)]
    return {
        name
        for name in onward
        if all(
            with_zeros(r, infected - {name}) == with_zeros(r, infected)
            for r in rates
            if name in names_in(r)
        )
    }


def onset_flows(model: Model) -> list[int]:
    """The positions of the flows by which individuals become clinical cases."""
    incubating, new = _latent(model), new_infection_flows(model)
    ill = set(model.infected) - incubating
    return [
        i
        for i, f in enumerate(model.flows)
        if f.target in ill and (f.source in incubating or i in new)
    ]


def aftermath(model: Model) -> set[str]:
    """The uninfected compartments that only infection fills, such as the recovered."""
    infected = set(model.infected)
    free, caused = [], set()
    roots: list[str | None] = [None]
    for flow, rate in zip(model.flows, model.rates, strict=True):
        if not names_in(rate) & infected or with_zeros(rate, infected) != 0:
            free.append((flow.source, flow.target))
            continue
        caused.add(flow.target)
        if flow.source and flow.source not in infected and model.initial_values[flow.source]:
            roots.append(flow.source)
    edges = adjacency(pair for pair in free if pair[1] not in infected)
    only = set(reachable(caused - {None}, edges)) - set(reachable(roots, edges))
    return {name for name in only if name and name not in infected}


def importations(model: Model) -> dict[int, Expr]:
    """By flow position, the part of each inflow of infection that goes on with nobody infected."""
    infected = set(model.infected)
    parts = {
        index: with_zeros(model.rates[index], infected)
        for index, flow in enumerate(model.flows)
        if flow.target in infected and flow.source not in infected
    }
    return {index: part for index, part in parts.items() if part is not None and part != 0}


def hidden_infected(model: Model) -> list[str]:
    """Compartments that carry infection without being listed as infected, as with relapse."""
    feeding = {model.flows[i].source: part for i, part in importations(model).items()}
    return (
        sorted(c for c in aftermath(model) if c in feeding and with_zeros(feeding[c], [c]) == 0)
        if feeding
        else []
    )


def with_rates(model: Model, rates: dict[int, Expr]) -> Model:
    flows = (replace(flow, rate=rates.get(i, flow.rate)) for i, flow in enumerate(model.flows))
    return replace(model, flows=tuple(flows)) if rates else model


def without_importation(model: Model) -> Model:
    return with_rates(model, {i: model.rates[i] - part for i, part in importations(model).items()})


def time_varying_flows(model: Model) -> list[str]:
    """The flows that change with time. Forcing whose amplitude is zero does not count."""
    zeros = {name for name, value in model.values.items() if value == 0}
    varying = []
    for flow, rate in zip(model.flows, model.rates, strict=True):
        if TIME.name in names_in(rate):
            left = with_zeros(rate, zeros)
            if left is None or TIME.name in names_in(left):
                varying.append(flow.name)
    return list(dict.fromkeys(varying))


def susceptible_for(model: Model) -> dict[str, str]:
    """For each infected compartment, the uninfected one that its members mainly come from."""
    infected = set(model.infected)
    origins = adjacency(
        (f.target, f.source) for f in model.flows if f.target in infected and f.source
    )
    controlled = {
        flow.target
        for flow, rate in zip(model.flows, model.rates, strict=True)
        if flow.source not in infected and with_zeros(rate, model.controls) == 0
    }
    recovered = {flow.target for flow in model.flows if flow.source in infected}
    homes = {}
    for name in model.infected:
        sources = [c for c in reachable([name], origins) if c and c not in infected]
        own = model.populations[population_of(model, name)]
        if sources:
            homes[name] = min(
                sources,
                key=lambda c: (
                    c not in own,
                    c in controlled and c in recovered,
                    model.initial_values[c] == 0,
                    c in controlled,
                    model.compartments.index(c),
                ),
            )
    return homes


def open_tallies(model: Model) -> set[str]:
    """Compartments that only fill and affect nothing, such as a count of the dead.

    Those of a population without births are not included, since they cannot fill forever.
    """
    active = set(model.infected).union(*map(names_in, model.rates))
    active |= {flow.source for flow in model.flows if flow.source}
    born = {flow.target for flow in model.flows if flow.source is None}
    groups = connected(model.compartments, exchanges(model.flows))
    return {name for group in groups if born & set(group) for name in group} - active
