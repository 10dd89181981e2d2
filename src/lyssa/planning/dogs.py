"""Stochastic runs of the district's dogs under one program."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import pairwise

import numpy as np
from sympy import Symbol

from lyssa.engine.ensembles.ensemble import Ensemble
from lyssa.engine.ensembles.executors import Executor
from lyssa.engine.outputs import Output, columns
from lyssa.errors import ComputationError
from lyssa.model.expressions.parser import parse
from lyssa.model.expressions.trees import ZERO, Maximum, constant, substitute
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model
from lyssa.model.strategy import Pulse, Strategy, Window
from lyssa.planning.draws import PARAMETERS, Draws, district
from lyssa.planning.inputs.contents import Plan, Program, Round
from lyssa.vector import Vector

CASE_FREE_MONTHS = 24
_BURN_IN_YEARS = 30
_MOMENT = Fraction(1, 10**6)
_GROUPS = ("o", "u")


@dataclass(frozen=True, eq=False)
class DogRuns:
    """The last axis is the run. The first is the year, unless a field says otherwise."""

    rabid: Vector
    """Local and imported cases."""
    dogs: Vector
    campaign_doses: Vector
    routine_doses: Vector
    killed: Vector
    sterilized: Vector
    lowest_immunity: Vector
    monthly_immunity: Vector
    """The mean over the runs, by month."""
    eliminated: Vector
    last_case: Vector
    """The end of the month of each run's last local case, in years."""


def held(rounds: tuple[Round, ...], years: int) -> list[Round]:
    """The rounds that reach any dog within the horizon, in order."""
    return sorted(
        (r for r in rounds if (r.owned or r.unowned) and r.time < years), key=lambda r: r.time
    )


def infectious_share(program: Program) -> float:
    """What is left of the infectious period, if the dogs found are killed halfway through it."""
    return 1 - program.rabid_culling / 2


@cache
def _whole_dogs() -> Model:
    """The model for whole animals.

    A rabid dog is crowded only by the others, or a single one would be harmless in a small
    district. Births stop, rather than turn negative, if chance overfills a small group. And each
    group has a sterile share of its own.
    """
    model = district()
    derived, parameters = dict(model.derived), dict(model.parameters)
    # The second term only avoids 0 / 0 when every dog has been culled.
    derived["crowding"] = parse("k * max(0, I - 1) + max(0, 1 - N)", derived)
    for group in _GROUPS:
        parameters[f"sterile_{group}"] = parameters["sterile"]
        own = {Symbol("sterile"): Symbol(f"sterile_{group}")}
        derived[f"births_{group}"] = Maximum(ZERO, substitute(derived[f"births_{group}"], own))
    return replace(model, parameters=FrozenMap(parameters), derived=FrozenMap(derived))


class Dogs:
    """Every program starts from the same states, with the same draws and the same seed."""

    def __init__(self, plan: Plan, draws: Draws, seed: int, executor: Executor) -> None:
        self.plan, self.draws, self.seed, self.executor = plan, draws, seed, executor
        self.table = {name: draws[key] / units for key, (name, units) in PARAMETERS.items()}
        self.runs = len(self.table["turnover"])
        self.table["dogs"] = np.full(self.runs, float(plan.dogs))
        self.current = (draws["population.current_coverage"], np.zeros(self.runs))
        self.start = self._steady_state()

    def _routine_rates(self, shares: tuple[Vector, ...]) -> dict[str, Vector]:
        """The steady rates that keep as many immune, on average, as one round a year would."""
        loss = self.table["turnover"] + 1 / self.table["immunity"]
        rates = {}
        for group, share in zip(_GROUPS, shares, strict=True):
            peak = share / (1 - (1 - share) * np.exp(-loss))
            mean = peak * -np.expm1(-loss) / loss
            rates[f"vaccination_{group}"] = loss * mean / (1 - mean)
        return rates

    def _steady_state(self) -> dict[str, Vector]:
        model, table = district(), self.table | self._routine_rates(self.current)
        if self.plan.rabies_free:
            table |= dict.fromkeys((*model.infected, "incursions"), np.zeros(self.runs))
        outputs = columns(model, model.compartments)
        times = np.array([0.0, _BURN_IN_YEARS])
        values = self._solve(Ensemble(model, table, self.runs, times, outputs))
        return {name: np.round(values[name][-1].clip(0)) for name in outputs}

    def _solve(self, ensemble: Ensemble) -> Mapping[str, Vector]:
        result = ensemble.empty_result()
        for chunk in ensemble.chunks(self.executor, result):
            for reason in (chunk.failures or {}).values():
                raise ComputationError(f"The starting state could not be found. {reason}")
        return {name: result[:, row, : self.runs] for row, name in enumerate(ensemble.outputs)}

    def run(self, program: Program) -> DogRuns:
        years = self.plan.years
        culling, vaccination = held(program.culling, years), held(program.vaccination, years)
        windows, operations = self._sterility(held(program.sterilization, years), culling)
        strategy = Strategy(windows=windows, pulses=tuple(_pulses(culling, vaccination)))
        routine = self.current
        if program.routine_vaccination is not None:
            owned, unowned = program.routine_vaccination
            routine = (np.full(self.runs, float(owned)), np.full(self.runs, float(unowned)))
        table = self.table | self.start | self._routine_rates(routine)
        table["removal"] = (1 / infectious_share(program) - 1) / table["infectious_period"]

        months = [Fraction(month, 12) for month in range(12 * years + 1)]
        events = {r.time for r in (*culling, *vaccination, *operations)}
        times = sorted({*months, *events, *(t - _MOMENT for t in events if t > _MOMENT)})
        row = {time: index for index, time in enumerate(times)}
        values = self._record(strategy, table, times)
        groups = np.stack([values["owned"], values["unowned"]], axis=1)
        immunity = values["immune"] / groups.sum(axis=1).clip(1)
        first = np.array([sum(self.start[f"{c}_{g}"] for c in "SEIV") for g in _GROUPS])

        def reached(rounds: list[Round]) -> Vector:
            total = np.zeros((years, self.runs))
            for r in rounds:
                total[int(r.time)] += r.owned * groups[row[r.time], 0]
                total[int(r.time)] += r.unowned * groups[row[r.time], 1]
            return total

        monthly = [row[month] for month in months]
        local = np.diff(values["total_onset"][monthly], axis=0)
        rabid = np.diff((values["total_onset"] + values["total_imports"])[monthly[::12]], axis=0)
        killed = program.rabid_culling * rabid
        for time in {r.time for r in culling}:
            before = groups[row[time - _MOMENT]] if time > _MOMENT else first
            killed[int(time)] += (before - groups[row[time]]).sum(axis=0).clip(0)
        present = groups[monthly[:-1]].reshape(years, 12, 2, self.runs).mean(axis=1)
        ends = [row.get(year - _MOMENT, row[Fraction(year)]) for year in range(1, years + 1)]
        return DogRuns(
            rabid=rabid,
            dogs=present.sum(axis=1),
            campaign_doses=reached(vaccination),
            routine_doses=(present * np.array(routine)).sum(axis=1),
            killed=killed,
            sterilized=reached(operations),
            lowest_immunity=np.array(
                [immunity[a : b + 1].min(axis=0) for a, b in zip(monthly[::12], ends, strict=False)]
            ),
            monthly_immunity=immunity[monthly].mean(axis=1),
            eliminated=local[-CASE_FREE_MONTHS:].sum(axis=0) == 0,
            last_case=((local > 0) * np.arange(1, len(months))[:, None]).max(axis=0) / 12,
        )

    def _record(
        self, strategy: Strategy, table: Mapping[str, Vector], times: list[Fraction]
    ) -> Mapping[str, Vector]:
        model = replace(_whole_dogs(), strategies=FrozenMap({"program": strategy}))
        outputs = columns(model, ["total_onset", "total_imports"]) | {
            "owned": Output(model.populations["owned dogs"]),
            "unowned": Output(model.populations["unowned dogs"]),
            "immune": Output(("V_o", "V_u")),
        }
        return self._solve(
            Ensemble(
                model,
                table,
                self.runs,
                np.array(times, float),
                outputs,
                strategy="program",
                method="hybrid",
                seed=self.seed,
            )
        )

    def _sterility(
        self, rounds: list[Round], culling: list[Round]
    ) -> tuple[tuple[Window, ...], list[Round]]:
        """The sterile shares by quarter, and the rounds without the dogs already sterile.

        Sterile dogs die or are culled like the rest, and fertile ones take their place.
        """
        if not rounds:
            return (), []
        turnover = self.plan.assumptions["population.turnover"].value
        quarters = {Fraction(quarter, 4) for quarter in range(4 * self.plan.years + 1)}
        edges = sorted(quarters | {r.time for r in (*rounds, *culling)})
        sterile, windows, operations = np.zeros(2), [], []
        for start, end in pairwise(edges):
            for r in (r for r in culling if r.time == start):
                sterile *= (1 - r.owned, 1 - r.unowned)
            for r in (r for r in rounds if r.time == start):
                new = (1 - sterile) * (r.owned, r.unowned)
                operations.append(Round(start, *new.tolist()))
                sterile += new
            survival = math.exp(-turnover * (end - start))
            settings = {
                f"sterile_{group}": constant(Fraction(f"{share:.6f}"))
                for group, share in zip(_GROUPS, sterile * math.sqrt(survival), strict=True)
            }
            windows.append(Window(start, end, FrozenMap(settings)))
            sterile *= survival
        return tuple(windows), operations


def _pulses(culling: list[Round], vaccination: list[Round]) -> Iterator[Pulse]:
    """Culling comes first, so that no dose goes to a dog that is killed the same day."""
    for rounds, routes in ((culling, dict.fromkeys("SEIV")), (vaccination, {"S": "V"})):
        for r in rounds:
            for group, share in zip(_GROUPS, (r.owned, r.unowned), strict=True):
                moves = tuple((f"{a}_{group}", b and f"{b}_{group}") for a, b in routes.items())
                if share:
                    yield Pulse(r.time, None, None, moves, constant(Fraction(str(share))), True)
