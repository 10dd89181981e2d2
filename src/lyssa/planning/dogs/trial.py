"""One run: a set of assumptions, the past that leads to the plan's start, and its futures."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lyssa.planning.dogs import herd
from lyssa.planning.dogs.agenda import CULL, MONTH, YEAR, Agenda, mask, past_agenda, program_agenda
from lyssa.planning.dogs.chains import (
    LOCAL,
    MEMORY_YEARS,
    Contagion,
    Outbreak,
    Stretch,
    established,
    follow,
)
from lyssa.planning.dogs.compiled import stream
from lyssa.planning.dogs.delivery import Unevenness, scaled_to
from lyssa.planning.dogs.demography import Demography, immunity_loss, routine_rates
from lyssa.planning.dogs.geography import MOST_LAID_OUT, VILLAGE_DOGS, Geography, geography_of
from lyssa.planning.dogs.herd import HerdLog
from lyssa.planning.inputs.contents import History, PastCounts, Plan, Program
from lyssa.vector import Vector

LEAD_IN = 4 * YEAR
_RESTARTS, _SILENT_TRIES, _SILENT_CASES = 20, 400, 200_000
_MOST_YEARLY_CASES = 12_500
_LIVE_SERIALS = 3
"""So many serial intervals back, cases have hardly any successors still incubating."""
_PAST, _FUTURE = range(2)


def infectious_share(program: Program) -> float:
    """What is left of the infectious period, if the dogs found are killed halfway through it."""
    return 1 - program.rabid_culling / 2


@dataclass(frozen=True, eq=False)
class SimulatedDistrict:
    """What all runs share. This is all that a worker needs: no Plan."""

    land: Geography
    uneven: Unevenness
    rabies_free: bool
    past: Agenda
    first_month: int
    """Of the history, which starts in a January. 0 without one."""
    cases: PastCounts | None
    scale: float
    """How many real dogs each stands for. Above 1 only for a vast district with no map."""

    @classmethod
    def of(cls, plan: Plan) -> "SimulatedDistrict":
        """The plan has its areas laid out."""
        assert plan.areas
        history, scale = plan.history or History(), 1.0
        if not plan.areas.from_file and len(plan.areas) == MOST_LAID_OUT:
            cases = plan.assumptions["disease.incidence"].value * plan.dogs
            scale = max(1, plan.dogs / MOST_LAID_OUT / VILLAGE_DOGS, cases / _MOST_YEARLY_CASES)
        records = [record for record in (history.doses, history.cases) if record is not None]
        first = min((int(record.edges[0]) // 12 * 12 for record in records), default=0)
        doses = history.doses and PastCounts(history.doses.edges, history.doses.counts / scale)
        even = plan.evenness
        return cls(
            geography_of(plan.areas, scale),
            Unevenness(float(even.missed), float(even.variation), float(even.persistence)),
            plan.rabies_free,
            past_agenda(doses, first, LEAD_IN, len(plan.areas)),
            first,
            history.cases,
            scale,
        )

    @property
    def size(self) -> int:
        return len(self.land.dogs)


@dataclass(frozen=True, eq=False)
class Measures:
    """What a strategy does to dogs, as arrays."""

    agenda: Agenda
    routine: tuple[float, float] | None
    scope: Vector
    infectiousness: Vector

    @classmethod
    def of(cls, program: Program, years: int, areas: int) -> "Measures":
        scope = mask(program.areas, areas)
        infectiousness = np.where(scope, infectious_share(program), -1.0)
        agenda = program_agenda(program, years, areas)
        return cls(agenda, program.routine_vaccination, scope, infectiousness)


class Course(NamedTuple):
    """What happened over a stretch of time."""

    totals: Vector
    """By step, with the columns that `herd` names."""
    monthly: Vector
    by_area: Vector


class Trial:
    def __init__(self, district: SimulatedDistrict, values: Mapping[str, float], seed: int) -> None:
        self.district, self.values, self.seed = district, values, seed
        growth = math.log1p(values["population.growth"])
        self.life = Demography(
            values["population.unowned_share"],
            values["population.turnover"],
            values["population.replacement"],
            1 / values["disease.immunity_years"],
            growth,
            values["disease.density_dependence"],
        )
        self.disease = Contagion(
            values["disease.reproduction_number"],
            values["saturation"],
            (values["disease.incubation_days"] + values["disease.infectious_days"]) / 365.25,
            values["disease.incursions_per_year"] / district.scale,
            growth,
        )
        self.loss = immunity_loss(self.life.waning, self.life.turnover, growth)
        self.generator = np.random.default_rng(seed)
        self.quality = self.generator.standard_normal(district.size)
        self.current = self._routine(
            (values["population.current_coverage"], 0), np.ones(district.size)
        )
        self.random = stream(seed, _PAST)
        self.gone = False
        """Whether no dog was incubating at the end of a record that ends in silence."""

    def _routine(self, shares: tuple[float, float], scope: Vector) -> Vector:
        """By group and area. Areas that campaigns serve poorly get less routine work too."""
        found, uneven = np.zeros((2, self.district.size)), self.district.uneven
        for group, share in enumerate(shares):
            if share:
                odds = np.exp(uneven.variation * math.sqrt(uneven.persistence) * self.quality)
                found[group] = scope * scaled_to(
                    float(share), odds, scope * self.district.land.dogs
                )
        return found

    def _advance(
        self, state: Vector, agenda: Agenda, routine: Vector, first_year: int, yearly: Vector
    ) -> HerdLog:
        district, steps = self.district, len(agenda.edges) - 1
        culls = len(agenda.kinds) if CULL in agenda.kinds else 1
        log = HerdLog(
            np.empty((steps, district.size), np.float32),
            np.zeros((culls, district.size)),
            np.zeros((steps, 7)),
            yearly[0],
            yearly[1],
        )
        rates = routine_rates(routine, self.loss) if routine.any() else routine
        herd.advance(
            state, agenda, routine, rates, self.loss, self.life, district.land, self.quality,
            district.uneven, self.seed, first_year, log,
        )  # fmt: skip
        return log

    def live_the_past(self, by_record: bool) -> Course:
        """Reach the plan's start. `by_record` takes the last cases from the record, if any."""
        district, first = self.district, self.district.first_month * MONTH
        # A history's doses are all that was given.
        routine = self.current * (not len(district.past.ticks))
        rates = routine_rates(routine, self.loss)
        self.state = np.array([1 + 0 * rates, rates / (rates + self.loss), 0 * rates])
        yearly = np.zeros((2, max(1, -first // YEAR), district.size))
        self._log = self._advance(self.state, district.past, routine, first // YEAR, yearly)
        if by_record and district.cases is not None:
            self.outbreak = self._by_record(district.cases)
            return Course(self._log.totals, np.zeros((4, 0)), np.zeros((0, 0)))
        self.outbreak, monthly, by_area = self._follow(self._at_first(), first, 0)
        return Course(self._log.totals, monthly, by_area)

    def _follow(
        self,
        outbreak: Outbreak,
        first: int,
        last: int,
        arrivals: float = 1,
        kept_from: int | None = None,
    ) -> tuple[Outbreak, Vector, Vector]:
        district, log = self.district, self._log
        disease = self.disease._replace(incursions=self.disease.incursions * arrivals)
        stretch = Stretch(first, last, first if kept_from is None else kept_from)
        everywhere = np.ones(district.size)
        return follow(
            outbreak, stretch, disease, district.land, district.past, log.openness, log.culled,
            everywhere, self.random,
        )  # fmt: skip

    def _at_first(self) -> Outbreak:
        """Rabies as it is before any history: absent, or settled and still alive."""
        district, disease, land = self.district, self.disease, self.district.land
        nobody = np.zeros(0, np.int32)
        if district.rabies_free and (
            district.cases is None or not np.nansum(district.cases.counts)
        ):
            return established(nobody, nobody, np.zeros(district.size))
        first = district.first_month * MONTH - LEAD_IN
        dogs = land.dogs * math.exp(disease.growth * first / YEAR)
        openness = self._log.openness[0] @ dogs / dogs.sum()
        incidence = self.values["disease.incidence"] * _left_by(
            openness, disease.reproduction_number
        )
        count = max(3, round(incidence * dogs.sum() * disease.serial_years))
        for _ in range(_RESTARTS):
            onsets = first + self.generator.exponential(disease.serial_years * YEAR, count)
            start = established(
                np.floor(onsets),
                self._anywhere(count),
                incidence * dogs * MEMORY_YEARS,
            )
            outbreak = self._follow(start, first, first + LEAD_IN)[0]
            if len(outbreak.areas):
                break
        return outbreak

    def _anywhere(self, count: int) -> Vector:
        levels = self.generator.uniform(1e-12, 1 - 1e-12, count)
        return np.searchsorted(self.district.land.running_share, levels).astype(np.int32)

    def _by_record(self, cases: PastCounts) -> Outbreak:
        """Start from the last year with cases found, and go through the silence that follows."""
        detected = self.values["history.detected"]
        last_found, record_end = (month * MONTH for month in silence(cases))
        if np.nansum(cases.counts):
            parents, first = self._recorded_cases(cases, last_found, detected)
            outbreak = self._follow(parents, first, last_found, 0, last_found)[0]
        else:
            outbreak = self._follow(
                self._at_first(), self.district.first_month * MONTH, last_found
            )[0]
        best, fewest, followed = outbreak, math.inf, 0
        for _ in range(_SILENT_TRIES if record_end > last_found else 0):
            # The incursions that would have been found did not happen.
            later, monthly, _ = self._follow(outbreak, last_found, record_end, 1 - detected)
            count = int(monthly[LOCAL].sum())
            followed += count
            unseen = self.generator.random() < (1 - detected) ** (count * self.district.scale)
            if unseen or count < fewest:
                best, fewest = later, count
            if unseen or followed > _SILENT_CASES:
                break
            if np.nansum(cases.counts):
                outbreak = self._follow(parents, first, last_found, 0, last_found)[0]
        self.gone = not len(best.areas)
        return self._follow(best, record_end, 0)[0]

    def _recorded_cases(self, cases: PastCounts, end: int, detected: float) -> tuple[Outbreak, int]:
        """Those found in the year up to `end`, and those that surveillance would have missed."""
        generator, district, edges = self.generator, self.district, cases.edges * MONTH
        periods = np.flatnonzero((edges[1:] <= end) & (edges[1:] > end - YEAR))
        counts = np.nan_to_num(cases.counts[periods]).round().astype(np.int64)
        rows, columns = (np.repeat(axis, counts[counts > 0]) for axis in np.nonzero(counts))
        missed = generator.negative_binomial(len(rows), max(detected, 1e-4))
        picks = np.append(np.arange(len(rows)), generator.integers(len(rows), size=missed))
        is_missed = np.arange(len(picks)) >= len(rows)
        sampled = generator.random(len(picks)) < 1 / district.scale
        picks, is_missed = picks[sampled], is_missed[sampled]
        own = periods[rows[picks]]
        onsets = generator.integers(edges[own], edges[own + 1])
        if counts.shape[1] == district.size:
            near = district.land.destinations
            areas = columns[picks]
            areas = np.where(
                is_missed, near[areas, generator.integers(near.shape[1], size=len(areas))], areas
            )
        else:
            areas = self._clustered(onsets > end - self.disease.serial_years * YEAR * _LIVE_SERIALS)
        first = int(edges[periods[0]])
        # Earlier cases still saturate, and are taken to have been like these.
        yearly = np.bincount(areas, minlength=district.size) * YEAR / (end - first)
        return established(onsets, areas, yearly * MEMORY_YEARS), first

    def _clustered(self, latest: Vector) -> Vector:
        """Areas for cases that have none, from a simulated outbreak.

        Spread evenly they would meet less saturation than real cases, and start more chains. For
        that reason too, the latest go where chains are alive, and not where they have died out.
        """
        like, generator = self._at_first(), self.generator
        areas = generator.choice(self.district.size, len(latest), p=like.recent / like.recent.sum())
        if len(like.areas):
            areas[latest] = generator.choice(like.areas, latest.sum())
        return areas

    def future(self, measures: Measures, yearly: Vector) -> Course:
        """Adds the doses and the immunity, by year and area, to `yearly`."""
        routine, agenda = self.current, measures.agenda
        if measures.routine is not None:
            routine = routine * (1 - measures.scope) + self._routine(
                measures.routine, measures.scope
            )
        log = self._advance(self.state.copy(), agenda, routine, 0, yearly)
        _, monthly, by_area = follow(
            self.outbreak, Stretch(0, int(agenda.edges[-1]), 0), self.disease, self.district.land,
            agenda, log.openness, log.culled, measures.infectiousness, stream(self.seed, _FUTURE),
        )  # fmt: skip
        return Course(log.totals, monthly, by_area)


def silence(cases: PastCounts) -> tuple[int, int]:
    """The months between which a record ends with no case found. Unknown periods end it."""
    found = np.flatnonzero(np.nansum(cases.counts, axis=1))
    after = found[-1] + 1 if len(found) else 0
    unknown = np.flatnonzero(np.isnan(cases.counts[after:]).all(axis=1))
    return int(cases.edges[after]), int(cases.edges[after + unknown[0] if len(unknown) else -1])


def _left_by(openness: float, number: float) -> float:
    """The share of the endemic incidence that immunity leaves, if dogs mixed evenly."""
    return max(number * openness - 1, 0) / (number - 1) if number > 1 else 0
