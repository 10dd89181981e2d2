"""The district's record beside its replay, in words, tables and sheets."""

from dataclasses import astuple

from lyssa.formats.workbook import CellValue, Sheet
from lyssa.planning.results import Appraisal
from lyssa.present.numbers import chance, duration, figure, percent
from lyssa.present.plan.wording import assumption_title, ranged
from lyssa.present.render.document import Block, Paragraph, Table

_WEIGHTED = (
    "The cases on record make some values more likely than others, and the plan uses them in "
    "that proportion. These ranges hold 90% of the weight, so they are a little narrower than "
    "those assumed even where the record says nothing."
)


def has_cases(result: Appraisal) -> bool:
    return any(year.expected_found is not None for year in result.history)


def doubts(result: Appraisal) -> list[str]:
    """What belongs beside the recommendation."""
    if (replay := result.replay) is None:
        return []
    unexplained = "The model cannot explain the cases on record, so treat its numbers with caution."
    return [unexplained] * (replay.explained is False) + silence(result)


def silence(result: Appraisal) -> list[str]:
    if (replay := result.replay) is None or replay.chance_gone is None:
        return []
    return [
        f"No case was found in the last {duration(replay.silent_months, 'month')} of the record. "
        f"The chance that rabies was really gone by then, and not just unseen, is "
        f"{chance(replay.chance_gone)}. It can still come back from outside."
    ]


def summary(result: Appraisal) -> list[str]:
    if (replay := result.replay) is None or not result.history:
        return []
    first, last = result.history[0], result.history[-1]
    span = f"{first.year}" if first is last else f"{first.year} to {last.year}"
    lines = [
        f"The replay of {span} has about {ranged(replay.rabid_dogs)} rabid dogs, found or not. "
        f"In {last.year}, {percent(last.immunity)} of dogs were immune on average."
    ]
    held = [
        year.expected_found.low <= year.found <= year.expected_found.high
        for year in result.history
        if year.found is not None and year.expected_found is not None
    ]
    if held:
        lines.append(
            f"The record lies within the replay's range in {sum(held)} of "
            f"{duration(len(held), 'year')}. The replay was weighted toward that same record, so "
            "this is no test of a forecast."
        )
    elif not has_cases(result):
        lines.append("No record of cases was given, so nothing checks the replay.")
    return lines


def years(result: Appraisal) -> Table:
    header = ["Year", "Doses", "Dogs immune", "Rabid dogs in the replay"]
    header += ["Of those, found", "Cases on record"] * has_cases(result)
    rows = [
        (
            str(year.year),
            f"{year.doses:,.0f}",
            percent(year.immunity),
            ranged(year.rabid_dogs),
            ranged(year.expected_found) if year.expected_found else "–",
            "–" if year.found is None else f"{year.found:,.0f}",
        )[: len(header)]
        for year in result.history
    ]
    return Table(header, rows, range(1, len(header)))


def weighted(result: Appraisal) -> list[Block]:
    if result.replay is None or not result.replay.weighted:
        return []
    rows = [
        (
            assumption_title(result.plan, key),
            f"{figure(before.low, 3)} to {figure(before.high, 3)}"
            if (before := result.plan.assumptions.get(key))
            else "–",
            f"{figure(after.mean, 3)} ({figure(after.low, 3)} to {figure(after.high, 3)})",
        )
        for key, after in result.replay.weighted.items()
    ]
    header = ("Assumption", "Range assumed", "Given the record")
    return [Paragraph(_WEIGHTED, quiet=True), Table(header, rows, (1, 2))]


def sheets(result: Appraisal) -> list[Sheet]:
    if result.replay is None:
        return []
    ends = ("", ", low", ", high")
    header = ["Year", "Doses", "Dogs immune", "Cases on record"]
    header += [f"{title} in the replay{end}" for title in ("Rabid dogs", "Found") for end in ends]
    rows: list[list[CellValue]] = [
        [
            year.year,
            year.doses,
            year.immunity,
            year.found,
            *astuple(year.rabid_dogs),
            *(astuple(year.expected_found) if year.expected_found else [None] * 3),
        ]
        for year in result.history
    ]
    formats = dict.fromkeys(range(1, len(header)), "#,##0") | {2: "0%"}
    remarks = [*doubts(result), *summary(result), "95% of replays lie between low and high."]
    found = [Sheet("History", header, rows, formats, remarks)]
    if result.replay.weighted:
        rows = [
            [key, assumption_title(result.plan, key), *astuple(spread)]
            for key, spread in result.replay.weighted.items()
        ]
        header = ["Key", "Meaning", "Mean", "Low", "High"]
        formats = dict.fromkeys((2, 3, 4), "#,##0.0000")
        found.append(Sheet("Weighted assumptions", header, rows, formats, [_WEIGHTED]))
    return found
