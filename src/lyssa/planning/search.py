"""Search vaccination designs for the best within a budget, or the cheapest that eliminates."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product

from lyssa.errors import InputError
from lyssa.model.frozen import FrozenMap
from lyssa.planning.dogs import DogRuns, Dogs
from lyssa.planning.inputs.contents import Plan, Program, Round
from lyssa.planning.ledger import ledger

COVERAGES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)
INTERVALS = (Fraction(1, 2), Fraction(1), Fraction(2))
DURATIONS = (3, 5)
"""In years. The whole horizon is tried too."""
SEARCH_RUNS = 256
_INTERVAL_WORDS = {Fraction(1, 2): "every six months", Fraction(1): "every year"}


@dataclass(frozen=True)
class Design:
    """Campaigns for owned and unowned dogs alike. A coverage of 0 means none."""

    coverage: float = 0
    every: Fraction = Fraction(1)
    duration: int = 0
    free_pep: bool = False

    def program(self, plan: Plan) -> Program:
        """The baseline, with these campaigns in place of any of its own."""
        program, words = next(iter(plan.strategies.values())), []
        if self.coverage:
            times = (index * self.every for index in range(math.ceil(self.duration / self.every)))
            rounds = tuple(Round(time, self.coverage, self.coverage) for time in times)
            program = replace(program, vaccination=rounds)
            often = _INTERVAL_WORDS.get(self.every, f"every {self.every} years")
            span = f"{self.duration} year{'s' * (self.duration > 1)}"
            words.append(f"vaccinate {self.coverage:.0%} of dogs {often} for {span}")
        if self.free_pep:
            seek = max(plan.assumptions[f"people.seek_pep{end}"].value for end in ("", "_if_free"))
            program = replace(program, pep=FrozenMap({**program.pep, "people.seek_pep": seek}))
            words.append("make PEP free")
        text = ", and ".join(words)
        return replace(program, description=text[:1].upper() + text[1:])


@dataclass(frozen=True)
class DesignScore:
    design: Design
    deaths: float
    cost: float
    spending: float
    """From the budget, in the dearest year."""
    elimination: float


def schedules(years: int) -> list[tuple[Fraction, int]]:
    return list(product(INTERVALS, sorted({*(d for d in DURATIONS if d < years), years})))


def score(dogs: Dogs, design: Design, runs: DogRuns) -> DesignScore:
    """The budget pays for the campaigns and, only if it is made free, for all PEP."""
    book = ledger(dogs.plan, design.program(dogs.plan), runs, dogs.draws, None)
    parts = ["campaign vaccination", "fixed costs"] * bool(design.coverage)
    parts += ["PEP"] * design.free_pep
    spending = sum((book.costs[part] for part in parts), 0 * runs.rabid)
    return DesignScore(
        design,
        float(book.total("human_deaths").mean()),
        float(book.total("cost").mean()),
        float(spending.mean(axis=1).max()),
        float(runs.eliminated.mean()),
    )


def scores(dogs: Dogs, budget: float | None, advance: Callable[[], None]) -> list[DesignScore]:
    """PEP does not change the dogs, so each design's runs serve with and without free PEP."""

    def both(design: Design) -> Iterator[DesignScore]:
        runs = dogs.run(design.program(dogs.plan))
        return (score(dogs, replace(design, free_pep=free), runs) for free in (False, True))

    found = list(both(Design()))[1:]
    for every, duration in schedules(dogs.plan.years):
        advance()
        for coverage in COVERAGES:
            charged, free = both(Design(coverage, every, duration))
            found += [charged, free]
            if budget is not None and charged.spending > budget:
                break
    if budget is not None and (affordable := [s for s in found if s.spending <= budget]):
        # A budget seldom ends on a step of the grid, so try each percent above the best step.
        best = min(affordable, key=_lives).design
        for percent in range(1, 10 if COVERAGES[0] <= best.coverage < COVERAGES[-1] else 0):
            pair = list(both(replace(best, coverage=round(best.coverage + percent / 100, 2))))
            found += pair
            if pair[best.free_pep].spending > budget:
                break
    return found


def _lives(candidate: DesignScore) -> tuple[float, float]:
    return candidate.deaths, candidate.cost


def choose(
    found: Sequence[DesignScore],
    budget: float | None,
    target: float | None,
    runs: int,
    currency: str,
) -> DesignScore | None:
    affordable = [s for s in found if budget is None or s.spending <= budget]
    if not affordable:
        cheapest = math.ceil(min(s.spending for s in found))
        raise InputError(
            f"A budget of {budget:,.0f} {currency} a year buys nothing: neither a campaign for "
            f"{COVERAGES[0]:.0%} of dogs nor free PEP. Give at least {cheapest:,} {currency}."
        )
    if target is None:
        return min(affordable, key=_lives)
    # The cheapest to pass is often one that was lucky, so it must pass by a standard error.
    passing = [
        s
        for s in affordable
        if s.elimination - math.sqrt(s.elimination * (1 - s.elimination) / runs) >= target
    ]
    return min(passing, key=lambda s: s.cost, default=None)
