"""The futures of a district's dogs under each strategy, from starts that fit what the user said."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lyssa.engine.ensembles.executors import Executor
from lyssa.planning.dogs import herd
from lyssa.planning.dogs.agenda import MONTH, YEAR
from lyssa.planning.dogs.batches import Batch, joined
from lyssa.planning.dogs.chains import IMPORTED, LASTING, LOCAL, REACHED
from lyssa.planning.dogs.starts import Starts
from lyssa.planning.dogs.trial import Course, Measures
from lyssa.planning.draws import generator, subseed
from lyssa.planning.inputs.contents import Program
from lyssa.vector import Vector

CASE_FREE_MONTHS = 24
LEAST_PERSISTENCE = 0.1
_FEWEST_TRIED = 100
_COUNTS = ("rabid", "dogs", "campaign_doses", "routine_doses", "killed", "sterilized")


@dataclass(frozen=True, eq=False)
class AreaRuns:
    """The first axis is the area, for `rabid`, and otherwise the year."""

    rabid: Vector
    """Over the whole plan, by run."""
    yearly_rabid: Vector
    """This and the rest are means over the runs, by area."""
    doses: Vector
    immunity: Vector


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
    reached: Vector = field(default_factory=lambda: np.ones(1))
    """The share of the cases that are in the strategy's areas."""
    areas: AreaRuns | None = None
    interrupted: Vector = field(default_factory=lambda: np.zeros(1, bool))
    """Whether no chain of over six months had a case in the last two years."""


class _Runs(NamedTuple):
    table: dict[str, Vector]
    sums: Vector
    """Doses, immunity and cases, by year and area."""


def _together(parts: Sequence[_Runs]) -> _Runs:
    return _Runs(joined([p.table for p in parts]), np.sum([p.sums for p in parts], axis=0))


class Futures:
    """Every program starts from the same states, with the same draws and the same seeds."""

    def __init__(
        self, starts: Starts, runs: int, seed: int, pool: Executor, wanted: Sequence[Program] = ()
    ) -> None:
        """`wanted` will be asked for by area. Knowing them now spares living each past twice."""
        self.plan, self.runs, self.seed, self.pool = starts.plan, runs, seed, pool
        self.batch = starts.batch(runs, seed)
        self.persistence: float | None = None
        """The share of the futures tried in which rabies lasts if nothing changes."""
        self.kept, self._dying = np.arange(runs), np.zeros(runs, bool)
        self.gone = 0.0
        self._known: dict[Program, _Runs] = {}
        if starts.is_endemic:
            self._keep_endemic(starts, wanted)
        self.draws = {k: c[self.kept] for k, c in self.batch.draws.items() if k != "saturation"}

    @property
    def contradicted(self) -> bool:
        """Whether rabies, said to be endemic, hardly ever lasts. All futures are then kept."""
        return self.persistence is not None and self.persistence < LEAST_PERSISTENCE

    def _keep_endemic(self, starts: Starts, wanted: Sequence[Program]) -> None:
        programs = list(dict.fromkeys([Program(), *wanted]))
        batch, found = self.batch, self._simulated(self.batch, programs, bool(wanted))
        self._known = found if wanted else {}
        dying = found[Program()].table["eliminated"]
        while (short := self.runs - np.count_nonzero(~dying)) > 0:
            self.persistence = float(1 - dying.mean())
            if self.contradicted and len(dying) >= _FEWEST_TRIED:
                return
            count = math.ceil(1.1 * short / max(self.persistence, LEAST_PERSISTENCE)) + 8
            more = starts.batch(count, subseed(self.seed, f"more {len(dying)}"))
            batch = Batch(
                batch.district,
                joined([batch.draws, more.draws]),
                np.append(batch.seeds, more.seeds),
            )
            further = self._simulated(more, programs, bool(wanted))
            found = {key: _together([found[key], further[key]]) for key in found}
            dying = found[Program()].table["eliminated"]
        self.persistence = max(float(1 - dying.mean()), LEAST_PERSISTENCE)
        self.kept = np.flatnonzero(~dying)[: self.runs]
        needed = slice(self.kept[-1] + 1)
        self.batch, self._dying = batch[needed], dying[needed]
        self._known = found if wanted else {}

    def run(self, programs: Sequence[Program], by_area: bool = False) -> list[DogRuns]:
        new = [program for program in programs if program not in self._known]
        found = self._known | (self._simulated(self.batch, new, by_area) if new else {})
        self.gone = float(found[programs[0]].table["gone"][self.kept].mean())
        return [self._dog_runs(program, *found[program]) for program in programs]

    def _simulated(
        self, batch: Batch, programs: Sequence[Program], by_area: bool
    ) -> dict[Program, _Runs]:
        years, size = self.plan.years, batch.district.size
        measures = [Measures.of(program, years, size) for program in programs]
        parts, sums = [], np.zeros((len(programs), 3, years, size))
        for tables, own in batch.map(
            _simulate, years * len(programs), self.pool, measures, by_area
        ):
            parts.append(tables)
            sums += own
        return dict(
            zip(programs, map(_Runs, map(joined, zip(*parts, strict=True)), sums), strict=True)
        )

    def _columns(self, eliminated: Vector) -> Vector:
        """For each future kept, the run that stands for it under one strategy.

        Keeping only the futures in which rabies lasts unaided would credit a strategy with every
        end that luck brings. So where rabies died out unaided but lasted under the strategy, that
        run changes places with a like one where the reverse happened, before any is dropped.
        """
        number = self.batch.draws["disease.reproduction_number"]
        unlucky, lucky = (
            np.flatnonzero(m) for m in (self._dying & ~eliminated, ~self._dying & eliminated)
        )
        columns = np.arange(len(eliminated))
        for run in unlucky[: len(lucky)]:
            nearest = np.abs(number[lucky] - number[run]).argmin()
            columns[lucky[nearest]], lucky = run, np.delete(lucky, nearest)
        return columns[self.kept]

    def _dog_runs(self, program: Program, table: dict[str, Vector], sums: Vector) -> DogRuns:
        columns = self._columns(table["eliminated"][: len(self.batch)])
        scale, sums = self.batch.district.scale, sums / len(table["eliminated"])
        table = {key: values[..., columns] for key, values in table.items()}
        counts = {key: table[key] * scale for key in _COUNTS}
        counts["killed"] += program.rabid_culling * counts["rabid"] * table["reached"]
        # A vast district is as many of the simulated one, and all must be free.
        luck = generator(self.seed, "vast").random(self.runs)
        eliminated, interrupted = (
            table[key] & (luck < table[key].mean() ** (scale - 1))
            for key in ("eliminated", "interrupted")
        )
        areas = None
        if "by_area" in table:
            doses = counts["campaign_doses"] + counts["routine_doses"]
            areas = AreaRuns(
                table["by_area"] * np.float32(scale),
                _adding_up_to(sums[2], counts["rabid"].mean(axis=1)),
                _adding_up_to(sums[0], doses.mean(axis=1)),
                sums[1],
            )
        return DogRuns(
            **counts,
            lowest_immunity=table["lowest_immunity"],
            monthly_immunity=table["immunity"].mean(axis=1),
            eliminated=eliminated,
            interrupted=interrupted,
            last_case=table["last_case"],
            reached=table["reached"],
            areas=areas,
        )


def _adding_up_to(by_area: Vector, totals: Vector) -> Vector:
    """The means by area include the futures that were dropped."""
    return by_area * (totals / by_area.sum(axis=1).clip(1e-300))[:, None]


def _simulate(
    batch: Batch, programs: Sequence[Measures], by_area: bool
) -> tuple[list[dict[str, Vector]], Vector]:
    """A table for each program, and its doses, immunity and cases by year and area, summed."""
    years = int(programs[0].agenda.edges[-1]) // YEAR
    sums = np.zeros((len(programs), 3, years, batch.district.size))
    courses: list[list[Course]] = [[] for _ in programs]
    gone = []
    for run in batch.runs():
        run.live_the_past(True)
        gone.append(run.gone)
        for measures, own, yearly in zip(programs, courses, sums, strict=True):
            course = run.future(measures, yearly)
            yearly[2] += course.by_area
            own.append(course._replace(by_area=course.by_area.sum(axis=0, dtype=np.float32)))
    tables = [
        _table(own, measures.agenda.edges, by_area) | {"gone": np.array(gone)}
        for own, measures in zip(courses, programs, strict=True)
    ]
    return tables, sums


def _table(courses: Sequence[Course], edges: Vector, by_area: bool) -> dict[str, Vector]:
    totals, monthly, areas = (np.stack(part, axis=-1) for part in zip(*courses, strict=True))
    years, months = (np.flatnonzero(edges[:-1] % length == 0) for length in (YEAR, MONTH))
    yearly, local = np.add.reduceat(totals, years), monthly[LOCAL]
    cases = monthly.reshape(len(monthly), len(years), 12, -1).sum(axis=2)
    rabid = (cases[LOCAL] + cases[IMPORTED]).astype(float)
    lowest = totals[:, [herd.IMMUNE_FIRST, herd.IMMUNE_LAST]].min(axis=1)
    return {
        "rabid": rabid,
        "dogs": yearly[:, herd.DOG_YEARS],
        "campaign_doses": yearly[:, herd.CAMPAIGN_DOSES],
        "routine_doses": yearly[:, herd.ROUTINE_DOSES],
        "killed": yearly[:, herd.KILLED],
        "sterilized": yearly[:, herd.STERILIZED],
        "lowest_immunity": np.minimum.reduceat(lowest, years),
        "immunity": np.vstack([totals[months, herd.IMMUNE_FIRST], totals[-1, herd.IMMUNE_LAST]]),
        "eliminated": ~local[-CASE_FREE_MONTHS:].any(axis=0),
        "interrupted": ~monthly[LASTING, -CASE_FREE_MONTHS:].any(axis=0),
        "last_case": ((local > 0) * np.arange(1, len(local) + 1)[:, None]).max(axis=0) / 12,
        "reached": cases[REACHED] / rabid.clip(1),
    } | ({"by_area": areas} if by_area else {})
