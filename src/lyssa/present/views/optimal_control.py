"""An optimal control, described: the answer, its checks, and the mathematics for a paper."""

from typing import Any

from sympy import Symbol

from lyssa.advice import option
from lyssa.analysis.optimal_control.combinations import MOST_COMBINATIONS, Combination
from lyssa.analysis.optimal_control.pontryagin import unused_names
from lyssa.analysis.optimal_control.results import OptimalControl
from lyssa.errors import listed
from lyssa.model.expressions.trees import names_in
from lyssa.present.numbers import duration, figure
from lyssa.present.render.document import (
    Block,
    Formula,
    Formulas,
    Paragraph,
    Points,
    Section,
    Table,
    optional_section,
)
from lyssa.present.views.model import explained_equations

_MOST_ARCS = 6
_MOST_POPULATIONS = 6
_CHECKS = {
    "simulation": "A separate simulation gives the same objective",
    "optimality": "The controls minimize the Hamiltonian",
    "limits": "That simulation keeps within the limits",
}


def describe(result: OptimalControl) -> list[Block]:
    return [
        Section(result.model.title, [Points(_findings(result), "finding"), Points(result.notes)]),
        Section("Checks", _checks(result)),
        *optional_section("Combinations", _combinations(result)),
        Section("The problem", _problem(result)),
        Section("Pontryagin's conditions", _conditions(result)),
    ]


def draw_axes(result: OptimalControl, axes: Any) -> None:
    from lyssa.present.plots.optimal_control import controls_axes

    controls_axes(result, axes)


def draw_figure(result: OptimalControl, figure: Any) -> None:
    from lyssa.present.plots.optimal_control import optimal_control_figure

    optimal_control_figure(result, figure)


def _held(result: OptimalControl) -> str:
    return listed(f"{n} at {figure(float(b.held))}" for n, b in result.problem.controls.items())


def _findings(result: OptimalControl) -> list[str]:
    none, *_, whole = sorted(result.combinations, key=lambda row: len(row.controls))
    span = duration(float(result.problem.until), result.model.time_unit)
    failed = "These controls failed a check below, so do not take them as optimal."
    found = [failed] * (not result.verified)
    found.append(
        f"Over {span}, the best controls found give an objective of {figure(result.objective, 6)}, "
        f"against {figure(none.objective, 6)} with {_held(result)} throughout"
        + ("." if none.meets_limits else ", which breaks a limit.")
    )
    if whole.cases_averted is not None and none.total_cases:
        count = figure(abs(whole.cases_averted))
        change = f"avert {count} of" if whole.cases_averted >= 0 else f"add {count} to"
        found.append(f"They {change} the {figure(none.total_cases)} new infections.")
    found += [_course(result, name) for name in result.controls]
    for use in result.limits:
        worth = f"Easing it by 1 would lower the objective by about {figure(use.multiplier, 3)}."
        found.append(
            f'For the limit "{use.limit}", the integral is {figure(use.used, 5)}. '
            + (worth if use.multiplier else "It does not bind.")
        )
    return found


def _course(result: OptimalControl, name: str) -> str:
    bounds, arcs, values = result.problem.controls[name], result.arcs[name], result.controls[name]
    words = {
        "low": f"at its low bound of {figure(float(bounds.low))}",
        "high": f"at its high bound of {figure(float(bounds.high))}",
        "interior": "between its bounds",
        "singular": "between its bounds (a singular arc)",
    }
    spread = f"from {figure(values.min(), 3)} to {figure(values.max(), 3)}"
    if len(arcs) > _MOST_ARCS:
        return f"{name} ranges {spread}, in {len(arcs)} stretches at or between its bounds."
    *early, last = arcs
    parts = [f"{words[arc.kind]} until time {figure(arc.end, 3)}, then " for arc in early]
    inside = {arc.kind for arc in arcs} - {"low", "high"}
    ranging = f" It ranges {spread}." if inside and all(a.kind != "high" for a in arcs) else ""
    return f"{name} is {''.join(parts)}{words[last.kind]}{' throughout' * (not early)}.{ranging}"


def _checks(result: OptimalControl) -> list[Block]:
    rows = [
        (_CHECKS[name], figure(c.error, 2), figure(c.tolerance), "passed" if c.passed else "FAILED")
        for name, c in result.checks.items()
    ]
    reached = [value for value in result.starts.values() if value is not None]
    least = min(reached, default=0)
    others = [value for value in reached if value - least > 1e-3 * abs(least)]
    outcome = f"{len(reached) - len(others)} came within 0.1% of the best on the first grid"
    if others:
        outcome += f", and the worst stopped at {figure(max(others), 6)}"
    if missed := len(result.starts) - len(reached):
        outcome += f", and {missed} did not meet the limits there"
    return [
        Table(("Check", "Relative error", "Allowed", "Result"), rows, (1, 2)),
        Paragraph(
            "The conditions are necessary, not sufficient: an optimum found in this way is local, "
            f"and a better one may exist. Of {len(result.starts)} starts, {outcome}."
        ),
    ]


def _name(row: Combination, result: OptimalControl) -> str:
    left_out = [name for name in result.controls if name not in row.controls]
    if len(row.controls) > 3 and len(left_out) < 2:
        return f"all but {left_out[0]}" if left_out else "all"
    return " + ".join(row.controls) or "none"


def _rounded(value: float | None) -> str:
    """Near an optimum, cases trade against cost at almost no change in the objective."""
    return figure(value and float(f"{value:.3g}"), 3)


def _combinations(result: OptimalControl) -> list[Block]:
    count, found = len(result.controls), result.combinations
    if count == 1:
        return []

    def verdict(row: Combination) -> str:
        if not row.meets_limits:
            return "breaks a limit"
        if row.standing == "efficient":
            return "cheapest" if row.icer is None else figure(row.icer, 2)
        return row.standing or "n/a"

    rows = [
        (
            _name(row, result),
            figure(row.objective, 6),
            _rounded(row.cases_averted),
            _rounded(row.cost),
            "" if row.incremental_cost is None else _rounded(row.incremental_cost),
            verdict(row),
        )
        for row in found
    ]
    header = ("Controls", "Objective", "Cases averted", "Cost", "Added cost", "Per added case")
    said = (
        f"Each row is optimized afresh, and a control that it leaves out is held: {_held(result)}. "
        "Cases are new infections. The cost is the integral of C, below, beyond that of the row "
        '"none". Added costs and cases are against the last row above that is not dominated. A row '
        "is dominated if another averts as many for no more, and extendedly if a mix of two does. "
        "Differences below 0.1% of the largest count as ties, which the fewer controls win."
    )
    if len(found) < 2**count:
        said += (
            f" These are {len(found)} of the {2**count:,} combinations; at most "
            f"{MOST_COMBINATIONS} are ever solved."
        )
    if result.problem.cost == 0:
        said += f" The objective gives the controls no cost, so name one with {option('cost')}."
    blocks: list[Block] = [Table(header, rows, range(1, 6))]
    populations = list(found[0].averted_by_population)
    if 1 < len(populations) <= _MOST_POPULATIONS:
        split = [
            (_name(row, result), *map(_rounded, row.clinical_averted_by_population.values()))
            for row in found
        ]
        columns = ("Clinical cases averted in", *populations)
        blocks.append(Table(columns, split, range(1, len(columns))))
    cost = Formula(_letter(result, "C"), result.problem.cost)
    return [*blocks, Paragraph(said, quiet=True), Formulas([cost], result.model.compartments)]


def _letter(result: OptimalControl, letter: str) -> str:
    """With a subscript if the model has that name already, as H for humans."""
    model = result.model
    is_taken = letter in {*model.initial, *model.parameters, *model.derived}
    return unused_names(model, [letter], ["0"])[0] if is_taken else letter


def _problem(result: OptimalControl) -> list[Block]:
    problem, model = result.problem, result.model
    running, final = _letter(result, "L"), _letter(result, "Phi")
    formulas = [Formula(running, problem.running)]
    said = f"Minimize the integral of {running} from 0 to T = {figure(float(problem.until))}"
    if problem.final != 0:
        formulas.append(Formula(final, problem.final))
        said += f", plus {final.replace('Phi', 'Φ')} at T"
    said += ", with " + listed(
        f"{figure(float(b.low))} ≤ {name} ≤ {figure(float(b.high))}"
        for name, b in problem.controls.items()
    )
    names = unused_names(model, ("g", "G"), map(str, range(1, len(problem.limits) + 1)))
    for name, limit in zip(names, problem.limits, strict=True):
        formulas.append(Formula(name, limit.integrand))
        side = "most" if limit.sign > 0 else "least"
        said += f", and the integral of {name} at {side} {figure(float(limit.bound), 8)}"
    return [
        Paragraph(f"{said}."),
        Formulas(formulas, model.compartments),
        Paragraph("The compartments start from their initial numbers, and follow:"),
        *explained_equations(model),
    ]


def _conditions(result: OptimalControl) -> list[Block]:
    conditions, model = result.conditions, result.model
    names, hamiltonian = conditions.adjoint_names, _letter(result, "H")
    last = (*model.compartments, *names.values())

    def shown(*formulas: Formula) -> Formulas:
        return Formulas(formulas, last)

    prices = ""
    if conditions.multiplier_names:
        pairs = zip(conditions.multiplier_names, result.limits, strict=True)
        prices = (
            " Each limit has a constant multiplier, which is never negative and is zero unless the "
            f"limit binds: {listed(f'{n} = {figure(use.multiplier)}' for n, use in pairs)}."
        )
    blocks: list[Block] = [
        Paragraph(f"At each time, optimal controls make the Hamiltonian least.{prices}"),
        shown(Formula(hamiltonian, conditions.hamiltonian)),
        Paragraph("Each adjoint changes at minus its derivative by that adjoint's compartment:"),
        shown(*(Formula(names[n], f, derivative=True) for n, f in conditions.adjoints.items())),
    ]
    ends = [
        Formula(names[n], value) for n, value in conditions.transversality.items() if value != 0
    ]
    if ends:
        rest = ", and the others are zero" * (len(ends) < len(names))
        blocks += [Paragraph(f"By transversality, at T these adjoints are as follows{rest}:")]
        blocks += [shown(*ends)]
    else:
        blocks.append(Paragraph("By transversality, every adjoint is zero at T."))
    slopes = unused_names(model, ("phi", "sigma", "xi"), result.controls)
    for (name, found), slope in zip(conditions.characterizations.items(), slopes, strict=True):
        bounds = result.problem.controls[name]
        low, high = figure(float(bounds.low)), figure(float(bounds.high))
        if found.formula is not None and found.curvature is not None:
            said = f"The Hamiltonian is quadratic in {name}. Its least, within the bounds, is at:"
            blocks += [Paragraph(said), shown(Formula(name, found.formula))]
            if not names_in(model.expand(found.curvature)) <= model.parameters.keys():
                blocks.append(Paragraph("That holds wherever its second derivative is positive:"))
                blocks.append(shown(Formula(found.curvature, Symbol("0"), relation=">")))
            continue
        said = (
            f"The Hamiltonian is linear in {name}, which is therefore {high} where its switching "
            f"function is negative, and {low} where that is positive. It can lie between them only "
            "on a singular arc, where the function stays at zero:"
            if found.kind == "switching"
            else f"The Hamiltonian is neither linear nor quadratic in {name}. Its least is at "
            f"{low}, at {high}, or where this derivative changes from negative to positive:"
        )
        blocks += [Paragraph(said), shown(Formula(slope, found.slope))]
    return blocks
