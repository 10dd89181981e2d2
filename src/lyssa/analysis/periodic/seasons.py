"""What `analyze` and `compare` say about a model that varies in time."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from lyssa.analysis.equilibria.balance import NotDefined, steady_version
from lyssa.analysis.periodic.averaged import averaged_generation
from lyssa.analysis.periodic.campaigns import Rounds, rounds_of
from lyssa.analysis.periodic.cycle import Cycle, is_periodic, lasting_part, repeats
from lyssa.analysis.periodic.floquet import Floquet
from lyssa.analysis.plausibility import range_warnings, scale_warnings
from lyssa.analysis.reproduction.checked import generation_of
from lyssa.errors import InputError, listed
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model
from lyssa.model.strategy import Strategy
from lyssa.model.structure import population_of


@dataclass(frozen=True)
class OrbitRange:
    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class Periodic:
    period: float
    averaged_reproduction_number: float | None
    """Of the model with each rate replaced by its mean. None where that has no R."""
    highest_momentary: float | None
    """The most that one case would cause if things stayed as at some moment of the period."""
    growth_rate: float | None
    """Of a trace of infection, over whole periods. None where pulses leave none of it."""
    disease_free_orbit: Mapping[str, OrbitRange]
    campaign: Rounds | None

    @classmethod
    def of(cls, floquet: Floquet) -> "Periodic":
        orbit, averaged = floquet.orbit, averaged_generation(floquet.mesh)
        lows, highs = orbit.extremes
        ranges = map(OrbitRange, orbit.means.values(), lows.tolist(), highs.tolist())
        return cls(
            float(floquet.cycle.period),
            averaged.value() if averaged else None,
            floquet.highest_momentary,
            floquet.growth_rate if floquet.value else None,
            FrozenMap(() if orbit.growths else zip(orbit.means, ranges, strict=True)),
            rounds_of(floquet),
        )


def stops(plan: Strategy) -> bool:
    """Whether some of its windows or pulses end."""
    lasting = lasting_part(plan)
    return (lasting.windows, lasting.pulses) != (plan.windows, plan.pulses)


def long_run_number(model: Model, plan: Strategy) -> float:
    """R under the windows and pulses that never stop."""
    if is_periodic(model, plan):
        return Floquet.of(Cycle.of(model, plan)).value
    return generation_of(steady_version(lasting_model(model, plan))).value()


def whole_cycle_number(model: Model, strategy: str | None) -> float | None:
    """None where nothing repeats, or there is no such R."""
    plan = model.strategy(strategy)
    model = model.with_settings(plan.settings)
    with suppress(NotDefined, InputError):
        return long_run_number(model, plan) if is_periodic(model, plan) else None
    return None


def open_windows(plan: Strategy) -> Strategy:
    """The settings of the windows that stay open, as if they held throughout."""
    lasting = (window.settings for window in plan.windows if window.end is None)
    return Strategy(settings=FrozenMap({n: v for own in lasting for n, v in own.items()}))


def lasting_model(model: Model, plan: Strategy) -> Model:
    return model.with_settings(open_windows(plan).settings)


def require_lasting(model: Model, plan: Strategy) -> None:
    """A strategy that only acts for a while has no R of its own."""
    if repeats(plan) or not stops(plan):
        return
    text = (
        "This strategy's windows or pulses come to an end, so no one R describes it. "
        f"Once they have ended, R is {long_run_number(model, plan):.4g}."
    )
    endless = replace(plan, pulses=tuple(replace(pulse, until=None) for pulse in plan.pulses))
    if repeats(endless):
        try:
            value = long_run_number(model, endless)
            text += f" If the rounds went on for good, it would be {value:.4g}."
        except NotDefined:
            text += " If the rounds went on for good, there would be none."
    raise NotDefined(text)


def periodic_notes(floquet: Floquet, plan: Strategy) -> Iterator[str]:
    orbit, cycle = floquet.orbit, floquet.cycle
    model, written = cycle.model, cycle.closed.written
    yield from cycle.closed.notes
    if stops(plan):
        yield "R is for the long run. It leaves out the windows and pulses that come to an end."
    if names := importations(floquet):
        yield f"Infection is imported through {listed(names)}. R is found with that switched off."
    if orbit.keeps_totals:
        yield (
            "Births and deaths do not fix the size of every population. Lyssa keeps the initial "
            "totals, with the infected put back among the susceptible."
        )
    for members, rate in orbit.growths:
        yield (
            f"Without the disease {population_of(model, members[0])} "
            f"{'grows' if rate > 0 else 'shrinks'} at a mean rate of {abs(rate):.3g} a "
            f"{model.time_unit}. R is for the makeup that it settles to, and says whether the "
            "number of cases grows."
        )
    if empty := orbit.empty_populations:
        yield f"Even without the disease, nobody is left of {listed(empty)} in the long run."
    if floquet.value == 0 and floquet.groups:
        yield (
            "R is 0 because no chain of infection outlasts a period, as when a pulse removes "
            "every infected individual. Outbreaks can still grow in between."
        )
    uncounted = written.flow_names(written.transmission.uncounted)
    if uncounted and model.new_infections is None:
        yield (
            f"R does not count {listed(uncounted)} as new infections. To count them, list every "
            'infecting flow in "new_infections".'
        )


def periodic_warnings(floquet: Floquet, uncontrolled: float | None) -> Iterator[str]:
    """The sizes of populations and the length of a case are judged in the averaged model."""
    if uncontrolled is not None:
        yield from range_warnings(max(floquet.value, uncontrolled))
    if floquet.value < 1 and (first := floquet.at_start or 0) > max(
        1, 1.01 * (floquet.highest_momentary or 0)
    ):
        yield (
            "R is below 1 only once the population has settled into its cycle. At the initial "
            f"numbers each case leads to up to {first:.3g} more, so an outbreak can come first."
        )
    if averaged := averaged_generation(floquet.mesh):
        yield from scale_warnings([averaged])


def importations(floquet: Floquet) -> tuple[str, ...]:
    closed, pulses = floquet.cycle.closed, floquet.cycle.plan.pulses
    pulsed = any(closed.imports(move) for pulse in pulses for move in pulse.moves)
    flows = closed.written.flow_names(closed.written.transmission.importations)
    return (*flows, *["pulses"] * pulsed)
