"""An optimal control problem, read from what the user typed and checked before any solving."""

import re
from collections.abc import Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy
from sympy import Expr, Symbol

from lyssa.advice import argument, option, set_option
from lyssa.engine.solvers.schedule import Segment, segments
from lyssa.errors import InputError, listed, located, shorten
from lyssa.model import limits
from lyssa.model.expressions import quantities
from lyssa.model.expressions.parser import UNIT, parse
from lyssa.model.expressions.tokens import plain, tokenize
from lyssa.model.expressions.trees import (
    ONE,
    TIME,
    ZERO,
    Ceil,
    Floor,
    IfLess,
    Modulo,
    constant,
    evaluate,
    names_in,
    substitute,
)
from lyssa.model.groups.formulas import without_indices
from lyssa.model.model import (
    Flow,
    Model,
    by_member,
    parameter_ends,
    require_model,
)
from lyssa.model.reading.reading import reading_of
from lyssa.model.strategy import Strategy
from lyssa.vector import Vector


@dataclass(frozen=True)
class Bounds:
    low: Fraction
    high: Fraction
    held: Fraction
    """The control's value when it is left out."""


@dataclass(frozen=True)
class Limit:
    """The integral of `integrand` is at most `bound`, or with a `sign` of -1 at least that."""

    text: str
    integrand: Expr
    sign: int
    bound: Fraction


class Schedule(NamedTuple):
    """Controls over time, with their values joined by straight lines."""

    times: Vector
    values: Vector
    """A row for each control."""

    def at(self, times: Vector) -> Vector:
        return np.array([np.interp(times, self.times, row) for row in self.values])


@dataclass(frozen=True, eq=False)
class ControlProblem:
    """Its expressions are in compartments, parameters, derived values and time."""

    model: Model
    controls: Mapping[str, Bounds]
    running: Expr
    final: Expr
    limits: tuple[Limit, ...]
    cost: Expr
    """What the controls cost in each unit of time, to set against the cases that they avert."""
    until: Fraction
    notes: tuple[str, ...] = ()

    @cached_property
    def ends(self) -> Vector:
        """The columns of low and of high bounds."""
        return np.array([(b.low, b.high) for b in self.controls.values()], float).T[..., None]

    @cached_property
    def held(self) -> Schedule:
        values = [[float(bounds.held)] * 2 for bounds in self.controls.values()]
        return Schedule(np.array([0, float(self.until)]), np.array(values))

    @cached_property
    def limit_bounds(self) -> Vector:
        return np.array([limit.bound for limit in self.limits], float)

    @cached_property
    def limit_signs(self) -> Vector:
        return np.array([limit.sign for limit in self.limits], float)

    @cached_property
    def integrands(self) -> tuple[Expr, ...]:
        return self.running, *(limit.integrand for limit in self.limits)

    @cached_property
    def with_integrals(self) -> Model:
        """The model with flows that move no one: the integrands, and then the cost."""
        names = ["the objective", *(limit.text for limit in self.limits), "the cost"]
        rates = zip(names, (*self.integrands, self.cost), strict=True)
        added = (Flow(name, None, None, rate) for name, rate in rates)
        return replace(self.model, flows=(*self.model.flows, *added))

    @cached_property
    def stretches(self) -> list[Segment]:
        """The run, cut wherever a rate or an integrand jumps with time."""
        return segments(self.with_integrals, Strategy(), self.until)[:-1]

    @cached_property
    def jumps_with_state(self) -> bool:
        found = (*self.with_integrals.rates, self.model.expand(self.final))
        return any(not names.isdisjoint(self.model.initial) for e in found for names in _jumps(e))


def pose(
    model: Model,
    controls: Mapping[str, Sequence[quantities.Value]],
    minimize: str,
    until: quantities.Value | None,
    final: str | None,
    given_limits: str | Sequence[str],
    cost: str | None,
    strategy: str | None,
) -> ControlProblem:
    model = _under(require_model(model), strategy)
    with located(f"until = {until}"):
        end = quantities.time(
            model.horizon if until is None else until, model.time_unit, positive=True
        )
    bounds = _bounds(model, controls)
    texts = [given_limits] if isinstance(given_limits, str) else list(given_limits or ())
    if len(texts) > limits.INTEGRAL_LIMITS:
        raise InputError(f"Give at most {limits.INTEGRAL_LIMITS} limits.", option("limit"))
    with located(_place("minimize", minimize)):
        written = _read(model, minimize)
        running, spent = _with_rates(model, written), _spending(model, written, bounds)
    if cost is not None:
        with located(_place("cost", cost)):
            spent = _with_rates(model, _read(model, cost))
    problem = ControlProblem(
        model,
        bounds,
        running,
        ZERO if final is None else _final(model, final, bounds),
        tuple(_limit(model, text, bounds) for text in texts),
        spent,
        end,
    )
    _require_smooth(problem)
    return replace(problem, notes=(*_reach(problem), *_shared_names(model, minimize, *texts)))


def _place(name: str, text: object) -> str:
    return argument(name, f'"{shorten(str(text), 200)}"')


def _under(model: Model, strategy: str | None) -> Model:
    plan = model.strategy(strategy)
    if not plan.is_constant:
        raise InputError(
            f'The strategy "{strategy or model.default_strategy}" has pulses or windows, under '
            f"which Lyssa cannot optimize. Name one without them with {option('strategy')}, or "
            'write them into the rates, as in "if(2 < t < 3, 0.5, 0) * S".'
        )
    return model.with_settings(plan.settings)


def _bounds(model: Model, controls: Mapping[str, Sequence[quantities.Value]]) -> dict[str, Bounds]:
    if not isinstance(controls, Mapping) or not all(
        isinstance(ends, Sized) and not isinstance(ends, str) and len(ends) == 2
        for ends in controls.values()
    ):
        raise InputError('Give each control its two bounds, as in {"theta": (0, 1)}.', "controls")
    controls = by_member(model, controls)
    if not 0 < len(controls) <= limits.CONTROLS:
        example = f"{next(iter((*model.controls, *model.parameters)), 'theta')}=0:1"
        fix = set_option("control", example, "For example, add")
        raise InputError(f"Give from 1 to {limits.CONTROLS} controls. {fix}.")
    found = {}
    for name, ends in controls.items():
        with located(argument("control", f"{name}={ends[0]}:{ends[1]}")):
            low, high = parameter_ends(model, name, ends)
            if float(low) >= float(high):
                raise InputError(
                    f"Give the low bound first, and a higher one second. To fix {name} at one "
                    f"value, use {option('set')}."
                )
        # Zero switches a listed control off. For another parameter, such as beta, it would not.
        idle = Fraction(0) if name in model.controls else model.values[name]
        found[name] = Bounds(low, high, min(max(idle, low), high))
    return found


def _own_names(model: Model) -> set[str]:
    return {*model.initial, *model.parameters, *model.derived, TIME.name}


def _read(model: Model, text: str) -> Expr:
    if not isinstance(text, str) or not text.strip():
        raise InputError('Give an expression as text, such as "I + 50 * theta^2".')
    names = sorted(_own_names(model).union(model.flow_names))
    if model.groups is not None:
        text = without_indices(text, model.groups, names)
    for token in tokenize(text):
        if token not in names and (flow := token.removeprefix("total_")) in model.flow_names:
            raise InputError(
                f'Write "{flow}" in {option("minimize")} or {option("limit")}, which add it up '
                "over time themselves."
            )
    return substitute(parse(text, names, model.time_unit, model.parameters), {UNIT: ONE})


def _with_rates(model: Model, written: Expr, kept: Sequence[str] = ()) -> Expr:
    """A flow's name stands for its rate, or for the sum of those that share the name."""
    rates = {
        Symbol(name): sympy.Add(*(flow.rate for flow in model.flows if flow.name == name))
        for name in names_in(written) - _own_names(model) - set(kept)
    }
    result = substitute(written, rates)
    model.expand(result)  # refuses what is too long
    return result


def _spending(model: Model, written: Expr, controls: Mapping[str, Bounds]) -> Expr:
    """What the controls add to the integrand, other than by lowering the flows of infection."""
    positions = reading_of(model).transmission.new_infections if model.infected else ()
    whole = _with_rates(model, written, [model.flows[index].name for index in positions])
    held = {Symbol(name): constant(bounds.held) for name, bounds in controls.items()}
    terms = []
    for term in sympy.Add.make_args(whole):
        if not names_in(full := model.expand(term)).isdisjoint(controls):
            idle = substitute(full, held)
            terms.append(term if idle == 0 else full - idle)
    return _with_rates(model, sympy.Add(*terms))


def _final(model: Model, text: str, controls: Mapping[str, Bounds]) -> Expr:
    with located(_place("final", text)):
        final = _with_rates(model, _read(model, text))
        if used := sorted(names_in(model.expand(final)).intersection(controls)):
            raise InputError(
                f"This uses {listed(used)}, whose value at one instant changes nothing. Put what "
                f"a control costs in {option('minimize')}."
            )
    return final


def _limit(model: Model, text: str, controls: Mapping[str, Bounds]) -> Limit:
    with located(_place("limit", text)):
        typed = plain(str(text))
        outermost = [
            sign
            for sign in re.finditer(r"[<>=!]=?", typed)
            if sum((c in "([{") - (c in ")]}") for c in typed[: sign.start()]) == 0
        ]
        if len(outermost) != 1 or outermost[0][0][0] not in "<>":
            raise InputError(
                'Write a limit with one <= or >=, as in "theta * S <= 5000". It bounds the '
                "integral of its left side over the whole time."
            )
        left, right = typed[: outermost[0].start()], typed[outermost[0].end() :]
        integrand = _with_rates(model, _read(model, left))
        bound = model.expand(_read(model, right))
        if varying := sorted(names_in(bound) - (model.parameters.keys() - controls.keys())):
            raise InputError(
                f"The right side is a fixed total, so it cannot use {listed(varying)}. Put all "
                'that varies on the left, as in "theta * S <= 5000".'
            )
        sign = 1 if outermost[0][0][0] == "<" else -1
        return Limit(typed.strip(), integrand, sign, evaluate(bound, model.values))


def _jumps(expression: Expr) -> Iterator[frozenset[str]]:
    """For each place where the value may jump, the names that decide when."""
    for node in expression.atoms(IfLess, Floor, Ceil, Modulo):
        yield frozenset().union(*map(names_in, node.args[:2]))


def _require_smooth(problem: ControlProblem) -> None:
    """The search follows slopes, and a step has none."""
    model = problem.with_integrals
    places = [*zip((flow.name for flow in model.flows), model.rates, strict=True)][:-1]
    for name, rate in [*places, ("the final cost", model.expand(problem.final))]:
        where = f'the flow "{name}"' if name in problem.model.flow_names else name
        if stepped := sorted(set().union(*_jumps(rate)).intersection(problem.controls)):
            raise InputError(
                f"In {where}, {listed(stepped)} decides an if, floor, ceil or mod, so the result "
                "can jump as it changes. Write that with min, max or tanh instead."
            )
        if any(names_in(node) & model.initial.keys() for node in rate.atoms(Floor, Ceil, Modulo)):
            raise InputError(
                f"In {where}, floor, ceil or mod acts on a compartment, which leaves no slope to "
                "follow. Leave out the rounding."
            )


def _reach(problem: ControlProblem) -> list[str]:
    """Refuse a control that cannot matter, and remark on one that acts in part."""
    model, notes = problem.model, []
    inputs = {name: names_in(equation) for name, equation in model.equations.items()}

    def behind(*expressions: Expr) -> set[str]:
        found = set().union(*(names_in(model.expand(e)) for e in expressions))
        while more := set().union(*(inputs.get(name, ()) for name in found)) - found:
            found |= more
        return found

    aimed, limited = behind(problem.running, problem.final), behind(*problem.integrands)
    for name in problem.controls:
        starts = [c for c, value in model.initial_expressions.items() if name in names_in(value)]
        in_flows = any(name in names for names in inputs.values())
        if starts and not in_flows:
            raise InputError(
                f"{name} acts only on the initial value of {listed(starts)}, so it cannot vary "
                f"over time. To try values of it, use compare with {option('vary')}."
            )
        if name not in aimed | limited:
            raise InputError(
                f"The objective does not depend on {name}, directly or through any compartment, "
                f"so no value is better than another. Leave it out, or add what it changes to "
                f"{option('minimize')}."
            )
        if starts:
            notes.append(
                f"The initial value of {listed(starts)} keeps {name} = "
                f"{model.parameters[name].value:g}. The control acts only on the flows."
            )
        if not in_flows:
            notes.append(f"{name} is in no flow, so it changes only the objective or a limit.")
        elif all(name not in names_in(model.expand(e)) for e in problem.integrands):
            notes.append(f"{name} costs nothing in this objective, and no limit names it.")
    if aimed.isdisjoint(problem.controls):
        raise InputError(
            f"The objective does not depend on {listed(problem.controls, 'or')}. Add what a "
            f"control costs or changes to {option('minimize')}."
        )
    return notes


def _shared_names(model: Model, *texts: str) -> list[str]:
    used = {token for text in texts for token in tokenize(text)}
    return [
        f'"{name}" also names a flow. Here it is read as the value, not as that flow.'
        for name in model.flow_names
        if name in used and name in _own_names(model)
    ]
