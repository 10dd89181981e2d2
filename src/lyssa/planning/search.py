"""Search vaccination designs for the best within a budget, or the cheapest that eliminates."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product

from lyssa.errors import InputError
from lyssa.model.frozen import FrozenMap
from lyssa.planning.dogs.delivery import ALLOCATIONS, FOCUS
from lyssa.planning.dogs.futures import DogRuns, Futures
from lyssa.planning.inputs.contents import Allocation, Plan, Program, Round
from lyssa.planning.ledger import ledger

COVERAGES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)
INTERVALS = (Fraction(1, 2), Fraction(1), Fraction(2))
DURATIONS = (3, 5)
"""In years. The whole horizon is tried too."""
SEARCH_RUNS = 256
_PROMISING = 2
_SPREAD_WORDS = {
    "everywhere": "",
    "lowest-immunity": ", the least immune areas first",
    "fill-gaps": ", filling the gaps in immunity",
    "blocks": ", block by block",
}
_INTERVAL_WORDS = {Fraction(1, 2): "every six months", Fraction(1): "every year"}


@dataclass(frozen=True)
class Design:
    """Campaigns for owned and unowned dogs alike. A coverage of 0 means none."""

    coverage: float = 0
    every: Fraction = Fraction(1)
    duration: int = 0
    free_pep: bool = False
    spread: Allocation = "everywhere"

    def program(self, plan: Plan) -> Program:
        """The baseline, with these campaigns in place of any of its own."""
        program, words = next(iter(plan.strategies.values())), []
        if self.coverage:
            times = (index * self.every for index in range(math.ceil(self.duration / self.every)))
            everywhere = tuple(range(len(plan.areas))) if plan.areas and program.areas else None
            rounds = tuple(
                Round(time, self.coverage, self.coverage, everywhere, self.spread) for time in times
            )
            program = replace(program, vaccination=rounds)
            if plan.campaigns_replace:
                program = replace(program, routine_vaccination=(0, 0))
            often = _INTERVAL_WORDS.get(self.every, f"every {self.every} years")
            span = f"{self.duration} year{'s' * (self.duration > 1)}"
            how = _SPREAD_WORDS[self.spread]
            words.append(f"vaccinate {self.coverage:.0%} of dogs {often} for {span}{how}")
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


def score(dogs: Futures, design: Design, runs: DogRuns) -> DesignScore:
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


def scores(
    dogs: Futures, budget: float | None, target: float | None, advance: Callable[[], None]
) -> list[DesignScore]:
    """Every schedule everywhere alike, then the best few with doses spread in other ways."""
    found: list[DesignScore] = []

    def try_out(designs: Sequence[Design]) -> None:
        # PEP does not change the dogs, so a design's runs serve with and without free PEP.
        results = dogs.run([design.program(dogs.plan) for design in designs]) if designs else []
        found.extend(
            score(dogs, replace(design, free_pep=free), runs)
            for design, runs in zip(designs, results, strict=True)
            for free in (False, True)
            if design.coverage or free
        )

    def affordable() -> list[DesignScore]:
        return [s for s in found if budget is None or s.spending <= budget]

    try_out([Design()])
    for every, duration in schedules(dogs.plan.years):
        advance()
        designs = [Design(coverage, every, duration) for coverage in COVERAGES]
        for first in range(0, len(designs), 4):
            try_out(designs[first : first + 4])
            if budget is not None and found[-2].spending > budget:
                break
    advance()
    ranked = sorted(affordable(), key=lambda s: _merit(s, target))
    timings = dict.fromkeys(
        (s.design.every, s.design.duration) for s in ranked if s.design.coverage
    )
    promising = list(timings)[: _PROMISING * (dogs.batch.district.size > 1)]
    try_out(
        [
            replace(s.design, spread=spread)
            for s in ranked
            if (s.design.every, s.design.duration) in promising and not s.design.free_pep
            for spread in ALLOCATIONS[1:]
            if s.design.coverage and (s.design.coverage < FOCUS or spread == "fill-gaps")
        ]
    )
    advance()
    if budget is not None and affordable():
        # A budget seldom ends on a step of the grid, so try each percent above the best step.
        best = min(affordable(), key=_lives).design
        percents = range(1, 10 if COVERAGES[0] <= best.coverage < COVERAGES[-1] else 0)
        try_out([replace(best, coverage=round(best.coverage + p / 100, 2)) for p in percents])
    return found


def _merit(candidate: DesignScore, target: float | None) -> tuple[float, float]:
    """Lower is better."""
    if target is None:
        return _lives(candidate)
    return max(target - candidate.elimination, 0), candidate.cost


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
