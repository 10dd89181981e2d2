"""What an analysis of seasons or repeated rounds adds, described."""

from collections.abc import Iterator

from lyssa.analysis.periodic.campaigns import Rounds
from lyssa.analysis.periodic.seasons import Periodic
from lyssa.errors import listed
from lyssa.planning.results import STANDARD_COVERAGE
from lyssa.present.numbers import duration, figure, percent, reproduction_figure
from lyssa.present.render.document import Block, Paragraph, Section, Table


def periodic_findings(periodic: Periodic, value: float, unit: str) -> Iterator[str]:
    text = f"Conditions repeat every {duration(periodic.period, unit)}, and R is for a whole cycle."
    if value < 1 < (periodic.highest_momentary or 0):
        worst = reproduction_figure(periodic.highest_momentary)
        text += (
            f" At its worst moment a case leads to {worst} more,"
            " so an outbreak can still grow for part of each cycle."
        )
    yield text
    if periodic.campaign:
        yield from campaign_findings(periodic.campaign, unit)
        if any(periodic.campaign.thresholds.values()):
            yield (
                "Those limits leave no margin. At them, cases shrink after a round and can grow "
                "back before the next, and real campaigns reach places unevenly. The standard "
                f"program against rabies vaccinates {STANDARD_COVERAGE:.0%} of dogs every year."
            )
    if value:
        yield _averaging(periodic.averaged_reproduction_number, value)


def _averaging(averaged: float | None, value: float) -> str:
    if averaged is None:
        return "The model with its rates averaged over the cycle has no R to compare with this."
    opening, error = "The model with its rates averaged over the cycle has", averaged / value - 1
    if abs(error) < 1e-5:
        return f"{opening} the same R."
    size = f"{error:.0%}" if error > 0.9 else percent(abs(error))
    side = ", and on the wrong side of 1" if (averaged > 1) != (value > 1) else ""
    return (
        f"{opening} R = {reproduction_figure(averaged, 4)}, which is {size} too "
        f"{'high' if error > 0 else 'low'}{side}."
    )


def campaign_findings(rounds: Rounds, unit: str) -> Iterator[str]:
    if rounds.size:
        yield _size_finding(rounds)
    if rounds.interval is None:
        return
    low, high = (duration(end, unit) for end in rounds.intervals_tried)
    among = " Only simple fractions and multiples of the cycle were tried." * rounds.in_step
    if rounds.longest_interval:
        yield (
            f"With rounds as they are, the longest interval that holds R at or below 1 is "
            f"{duration(rounds.longest_interval, unit)}, against {figure(rounds.interval)} now."
            f"{among}"
        )
    elif rounds.interval_outcome == "not-needed":
        yield f"R stays below 1 even with rounds {high} apart."
    elif rounds.interval_outcome in ("not-enough", "no-effect"):
        yield f"No interval tried, from {low} to {high}, brings R down to 1."


def _size_finding(rounds: Rounds) -> str:
    assert rounds.size is not None
    size, targets = rounds.size, listed(rounds.acts_on, most=4)
    which = "the largest round" if rounds.sizes_differ else "each round"
    others = ", with the others in proportion" * rounds.sizes_differ
    what = {
        "coverage": f"the coverage of {which} ({targets}{others})",
        "amount": f"the number in {which} ({targets}{others})",
        "setting": f"{targets} during {which}{others}",
    }[rounds.measure]

    def shown(value: float) -> str:
        if rounds.measure != "coverage":
            return figure(value)
        return f"{figure(100 * value, 3 if value < 0.999 else 7)}%"

    if size.threshold is not None:
        side = "above" if size.lowers else "below"
        return (
            f"R is below 1 when {what}, now {shown(size.value)}, is {side} {shown(size.threshold)}."
        )
    if size.outcome == "not-needed":
        return "R is below 1 even without these rounds."
    if size.outcome == "not-enough":
        most = f" up to {shown(size.limit)}" if size.limit else ""
        return f"Raising {what}{most} brings R no lower than {reproduction_figure(size.lowest)}."
    return f"No value of {what} was found at which R is 1."


def orbit_sections(periodic: Periodic | None) -> list[Section]:
    if periodic is None or not periodic.disease_free_orbit:
        return []
    rows = [
        (name, *(figure(value) for value in (own.low, own.mean, own.high)))
        for name, own in periodic.disease_free_orbit.items()
        if own.high
    ]
    blocks: list[Block] = [
        Paragraph(
            "With nobody infected, the compartments repeat this range. R is the number by which "
            "new infections must be divided for a trace of infection to be as large after one "
            "cycle as before it. There are no equilibria, and R has no formula."
        ),
        Table(("", "Lowest", "Mean", "Highest"), rows, (1, 2, 3)),
    ]
    return [Section("Disease-free cycle", blocks)]
