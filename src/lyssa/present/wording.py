"""Results in plain words, for a reader who does not use the mathematics."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from lyssa.advice import either
from lyssa.analysis.control.compare import Comparison
from lyssa.analysis.control.immunity import Immunity
from lyssa.analysis.control.thresholds import Control
from lyssa.analysis.equilibria.search import Equilibrium
from lyssa.analysis.results import Analysis
from lyssa.errors import listed
from lyssa.model.model import Model
from lyssa.model.reading.reading import reading_of
from lyssa.planning.results import STANDARD_COVERAGE
from lyssa.present.numbers import duration, figure, percent, reproduction_figure
from lyssa.present.views.periodic import periodic_findings

_MOST_INDICES = 20
_MOST_NAMED = 6
_YARDSTICK = (
    " That share is a floor to stay above at all times, and not a target for campaigns, since "
    "immunity falls between them. The standard program against rabies vaccinates "
    f"{STANDARD_COVERAGE:.0%} of dogs every year."
)


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def named(model: Model, parameter: str) -> str:
    """Such as "vaccination of strays (sigma_s)"."""
    description = model.parameters[parameter].description.rstrip(".")
    if not description:
        return parameter
    is_acronym = description[1:2].isupper()
    words = description if is_acronym else description[0].lower() + description[1:]
    is_shared = sum(p.description.rstrip(".") == description for p in model.parameters.values()) > 1
    return either(f"{words} ({parameter})", f"{words} ({parameter})" if is_shared else words)


def plain_names(model: Model) -> dict[str, str]:
    """Parameters and compartments by description, with a symbol only where that is not enough."""
    words = {**model.labels, **{name: p.description for name, p in model.parameters.items()}}
    uses = Counter(words.values())
    return {
        name: name if not text else text if uses[text] == 1 else f"{text} ({name})"
        for name, text in words.items()
    }


def kept_immune(shares: Sequence[Immunity]) -> str:
    """Such as "47% of stray dogs immune"."""
    parts = (
        f"{percent(entry.share)} of {entry.population} "
        + ("immune" if entry.complete else "partly protected")
        for entry in shares
    )
    if len(shares) <= 3:
        return listed(parts)
    ends = dict.fromkeys(percent(pick(entry.share for entry in shares)) for pick in (min, max))
    state = "immune" if all(entry.complete for entry in shares) else "partly protected"
    return f"{' to '.join(ends)} of each population {state}"


def strongest_indices(analysis: Analysis) -> dict[str, float]:
    ranked = sorted(analysis.sensitivity.items(), key=lambda item: -abs(item[1]))
    return {name: index for name, index in ranked[:_MOST_INDICES] if index != 0}


def findings(analysis: Analysis) -> list[str]:
    if analysis.reproduction_number.value is None:
        return ["This model has no reproduction number. The note below says why."]
    return [
        _verdict(analysis),
        *_reservoirs(analysis),
        *_over_a_cycle(analysis),
        *_long_run(analysis),
        *_remedies(analysis),
        *_influences(analysis),
    ]


def _over_a_cycle(analysis: Analysis) -> Iterator[str]:
    if analysis.periodic:
        value = analysis.reproduction_number.value or 0
        yield from periodic_findings(analysis.periodic, value, analysis.model.time_unit)


def _stable_endemic(analysis: Analysis) -> list[Equilibrium]:
    return [e for e in analysis.equilibria if e.kind == "endemic" and e.stable]


def _verdict(analysis: Analysis) -> str:
    value, model = analysis.reproduction_number.value or 0, analysis.model
    if abs(value - 1) <= 1e-9:
        opening = "The disease is on the edge between spreading and dying out."
    elif value > 1:
        opening = "The disease can spread."
    elif analysis.importation:
        opening = "The disease cannot spread by itself, but imported cases keep it present."
    elif outbreak := analysis.own_outbreak:
        opening = (
            f"R is below 1, but the file's own {figure(outbreak.start)} cases grow to "
            f"{figure(outbreak.peak)}. R describes only a trace of infection in a settled "
            "population, so compare runs before you rely on it."
        )
    elif _stable_endemic(analysis):
        opening = "A few cases die out, but established disease can persist."
    else:
        opening = "A small outbreak dies out in a settled population."
    text = f"{opening} On average, each new case leads to {reproduction_figure(value)} more"
    without = analysis.reproduction_number_without_controls.value
    in_rounds = analysis.periodic and analysis.periodic.campaign
    if without is not None and (in_rounds or any(model.values[c] for c in model.controls)):
        text += f" under the current controls, and to {reproduction_figure(without)} with none"
    return f"{text}. This is the reproduction number, R; below 1, outbreaks shrink."


def _reservoirs(analysis: Analysis) -> Iterator[str]:
    groups = analysis.reproduction_number.groups
    sustaining = [
        f"{name} (R = {reproduction_figure(group.value)})"
        for name, group in groups.items()
        if (group.value or 0) > 1
    ]
    dead_ends = analysis.reproduction_number.spillover
    if sustaining and (len(groups) > 1 or dead_ends):
        text = f"It keeps itself going among {listed(sustaining, most=_MOST_NAMED)}."
        if dead_ends:
            text += f" Cases in {listed(dead_ends, most=_MOST_NAMED)} only spill over from there."
        yield text


def _long_run(analysis: Analysis) -> Iterator[str]:
    stable, model = _stable_endemic(analysis), analysis.model
    if any(reading_of(model).drifted(equilibrium.state) for equilibrium in stable):
        return
    if len(stable) > 1:
        yield f"It can settle at {len(stable)} different levels, depending on where it starts."
    elif stable:
        yield from _settled_levels(model, stable[0].state)
    elif {(e.kind, e.stable) for e in analysis.equilibria} == {
        ("disease-free", False),
        ("endemic", False),
    }:
        yield "No steady level is stable: expect cycles of outbreaks, or a population collapse."


def _settled_levels(model: Model, state: Mapping[str, float]) -> Iterator[str]:
    reading, levels, shrunk = reading_of(model), [], []
    for name, members in reading.individuals.infected_populations.items():
        infected = sum(state[member] for member in members)
        if infected > 0 and name in reading.transmission.hosts:
            total = reading.individuals.head_count(name, state)
            levels.append(f"{percent(infected / total)} of {name} ({figure(infected, 3)})")
            # The others may be dead, or in a compartment that the model leaves out.
            stated = reading.transmission.stated_total(name)
            if stated and total < 0.95 * (size := model.parameters[stated].value):
                shrunk.append(
                    f" The compartments of {name} then hold only {figure(total, 3)}; of {stated} = "
                    f"{figure(size)}, the infected are {percent(infected / size)}."
                )
    if levels:
        where = f"Where it settles, {listed(levels, most=_MOST_NAMED)} are infected at a time."
        yield where + "".join(shrunk[:_MOST_NAMED])


def _remedies(analysis: Analysis) -> Iterator[str]:
    model, value = analysis.model, analysis.reproduction_number.value or 0
    reached = {n: c for n, c in analysis.controls.items() if c.threshold is not None}
    yardstick = _YARDSTICK
    for name, control in list(reached.items())[:_MOST_NAMED]:
        now, needed = figure(control.value, 3), figure(control.threshold, 3)
        if value > 1:
            verb = "Raising" if (control.threshold or 0) > control.value else "Lowering"
            text = f"{verb} {named(model, name)} from {now} to {needed} would bring R down to 1."
        else:
            side = "above" if control.lowers else "below"
            text = f"R is below 1 when {named(model, name)}, now {now}, is {side} {needed}."
        if control.immunity_at_threshold:
            text += f" That rate keeps {kept_immune(control.immunity_at_threshold)}"
            text += (
                f", against {percent(control.immunity[0].share)} now." if control.immunity else "."
            )
        if control.endemic_persists:
            text += " That stops new outbreaks, but established disease needs more."
        if control.immunity_at_threshold and control.lowers:
            text, yardstick = text + yardstick, ""
        yield text
    outcomes = {control.outcome for control in analysis.controls.values()}
    if value > 1 and outcomes and outcomes <= {"no-effect", "not-enough"}:
        other = " other than the rounds" if analysis.periodic and analysis.periodic.campaign else ""
        yield f"No single control{other} brings R down to 1." + _combination(analysis)


def _combination(analysis: Analysis) -> str:
    """One control for each group, where each acts on that group alone."""
    steps = []
    for group, number in analysis.reproduction_number.groups.items():
        if (number.value or 0) > 1:
            able = [n for n, c in analysis.controls.items() if group in c.group_thresholds]
            if not able:
                return ""
            steps.append(
                f"{listed([named(analysis.model, name) for name in able], 'or')} for {group}"
            )
    return f" Each group needs its own: {'; '.join(steps)}." if len(steps) > 1 else ""


def _influences(analysis: Analysis) -> Iterator[str]:
    strongest = list(strongest_indices(analysis).items())
    # Parameters that tie with the last one named are named too.
    cut = abs(strongest[:3][-1][1]) - 1e-9 if strongest else 0
    names = [named(analysis.model, name) for name, index in strongest if abs(index) >= cut]
    if names:
        most = listed(names, most=_MOST_NAMED)
        yield f"R depends most on {most}, so errors in those values matter most."


def threshold_remark(control: Control) -> str:
    """Why a control has no threshold, or what else to know about the one that it has."""
    limit = (
        ""
        if control.limit is None
        else f" up to {figure(control.limit)}, where the model stops making sense"
    )
    remark = {
        "reached": "" if control.lowers else "More of it raises R.",
        "not-needed": "R is below 1 without it.",
        "unsettles": "With any more of it R is not defined, as when a population dies out.",
        "no-effect": "It does not change the overall R.",
        "not-enough": f"R goes no lower than {reproduction_figure(control.lowest)}{limit}.",
        "jumps": "R jumps past 1 without ever equaling it.",
        "not-searched": "Not searched: the model is too large to try every control.",
    }[control.outcome]
    if control.endemic_persists:
        remark += " Established disease persists beyond it (a backward bifurcation)."
    if control.other_crossings and control.threshold is not None:
        remark += f" R is also 1 at {listed(map(figure, control.other_crossings))}."
    if control.threshold is None:
        for group, value in control.group_thresholds.items():
            kept = control.group_immunity.get(group)
            share = f", which keeps {kept_immune(kept)}" if kept else ""
            remark += f" R among {group} is 1 at {figure(value)}{share}."
    return remark.strip()


def comparison_finding(comparison: Comparison) -> list[str]:
    first, *others = comparison.scenarios
    clinical = [scenario.burden.clinical_cases for scenario in comparison.scenarios]
    counts = [count for count in clinical if count is not None]
    if not others or len(counts) < len(clinical):
        return []
    most, fewest = counts[0], min(counts)
    best = comparison.scenarios[counts.index(fewest)]
    span = duration(comparison.until, comparison.model.time_unit)
    if most - fewest <= 1e-6 * most:
        return [f'Over {span}, none gives fewer clinical cases than "{first.name}".']
    return [
        f'Over {span}, "{best.name}" gives the fewest clinical cases: {figure(fewest, 3)}, against '
        f'{figure(most, 3)} under "{first.name}" ({percent(1 - fewest / most)} fewer). '
        "Costs are not counted."
    ]


def illustrative_warning(model: Model) -> list[str]:
    count = sum(parameter.illustrative for parameter in model.parameters.values())
    how_many = "all" if count == len(model.parameters) else f"{count} of the"
    parts = [f"{how_many} {len(model.parameters)} parameters"] * bool(count)
    parts += ["the initial numbers"] * model.illustrative_initial
    if not parts:
        return []
    return [f"{capitalized(listed(parts))} are illustrative: chosen as examples, not measured."]
