"""Events at fixed times: switches in time for parameters, and pulses for compartments."""

from collections import defaultdict
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

import sympy
from sympy import Expr, Symbol

from lyssa.errors import InputError, listed
from lyssa.formats.sbml.document import unsupported
from lyssa.formats.sbml.math_reading import choose, comparisons, over
from lyssa.formats.sbml.system import System, within, written_out
from lyssa.model.expressions.trees import (
    ONE,
    TIME,
    ZERO,
    IfLess,
    apply,
    constant,
    evaluate,
    names_in,
    substitute,
)
from lyssa.model.model import write_out
from lyssa.model.strategy import Pulse

History = list[tuple[Fraction, Expr]]


class Events:
    def __init__(self, system: System) -> None:
        self.system = system
        self.histories: dict[str, History] = defaultdict(list)
        """Each parameter's new values, and when they begin."""
        self.pulses: list[Pulse] = []
        self.last = Fraction(0)
        if not system.model.getNumEvents():
            return
        self.definitions = written_out({**system.formulas, **system.computed})
        self.current = {
            Symbol(name): write_out(system.starts[name], self.definitions)
            for name in map(system.names.__getitem__, system.event_targets)
            if name not in system.compartments
        }
        due: dict[Fraction, list[Any]] = defaultdict(list)
        for event in system.model.getListOfEvents():
            with within(event):
                for time in self._times(event):
                    due[time].append(event)
        for self.last in sorted(due):
            self._fire(self.last, due[self.last])

    def _read(self, element: Any) -> Expr:
        formula = self.system.math.read(element and element.getMath(), self.system.scope)
        return write_out(formula, self.definitions)

    def _times(self, event: Any) -> list[Fraction]:
        """When the trigger turns from false to true."""
        values = self.system.values
        if event.isSetDelay() and self._read(event.getDelay()) != 0:
            raise unsupported("an event with a delay", "Add the delay to the trigger's time.")
        trigger = choose(self._read(event.getTrigger()), ONE, ZERO)
        if state := sorted(names_in(trigger) - {TIME.name, *values}):
            raise unsupported(
                f"a state-triggered event, which depends on {listed(state)}",
                "Trigger it at a fixed time.",
            )
        edges = {Fraction(0)}
        for gap in comparisons(trigger):
            terms = _linear(gap, [TIME.name])
            if terms is None:
                raise unsupported("this event's trigger", "Compare the time itself with constants.")
            if slope := evaluate(terms.get(TIME.name, ZERO), values):
                edges.add(max(Fraction(0), -evaluate(terms[None], values) / slope))
        times = []
        was = event.getLevel() < 3 or event.getTrigger().getInitialValue()
        for edge, following in pairwise([*sorted(edges), max(edges) + 1]):
            for moment in (edge, (edge + following) / 2):
                holds = evaluate(trigger, {**values, TIME.name: moment}) != 0
                times += [edge] * (holds and not was)
                was = holds
        label = f'The event "{event.getId()}"' if event.getId() else "An event"
        if not times:
            self.system.notes.append(f"{label} is never triggered, so it was left out.")
        elif used := sorted(names_in(trigger) - {TIME.name}):
            self.system.notes.append(f"{label} keeps its time if you change {listed(used)}.")
        return times

    def _fire(self, time: Fraction, events: list[Any]) -> None:
        system, now = self.system, {**self.current, TIME: constant(time)}
        ranks = [self._priority(event, now) for event in events]
        after: dict[Symbol, Expr] = {}
        earlier: list[tuple[Fraction | None, set[str], set[str]]] = []
        for rank, event in sorted(zip(ranks, events, strict=True), key=lambda p: -(p[0] or 0)):
            with within(event):
                new = {
                    system.names[a.getVariable()]: write_out(
                        system.assigned(a.getVariable(), a), self.definitions
                    )
                    for a in event.getListOfEventAssignments()
                }
                is_early = event.getUseValuesFromTriggerTime()
                reads = set() if is_early else set().union(*map(names_in, new.values()))
                for other, written, read in earlier:
                    clash = written & {*new, *reads} | read & set(new)
                    if clash and (rank is None or other is None or rank == other):
                        raise unsupported(
                            f"simultaneous events that share {listed(sorted(clash))}",
                            "Give them different priorities.",
                        )
                earlier.append((rank, set(new), reads))
                seen = now if is_early else {**now, **after}
                after |= {Symbol(name): write_out(value, seen) for name, value in new.items()}
        jumps = {}
        with within(events[0]):
            for symbol, value in after.items():
                if symbol.name in system.compartments:
                    jumps[symbol.name] = value - symbol
                elif state := sorted(names_in(value) - set(system.values)):
                    raise unsupported(
                        f'an event that sets the parameter "{symbol}" from {listed(state)}',
                        "Set it from constants.",
                    )
                else:
                    self.current[symbol] = value
                    self.histories[symbol.name].append((time, value))
            self._add_pulses(time, jumps)

    def _priority(self, event: Any, now: dict[Symbol, Expr]) -> Fraction | None:
        if not event.isSetPriority():
            return None
        with within(event):
            priority = write_out(self._read(event.getPriority()), {TIME: now[TIME]})
            if names_in(priority) - set(self.system.values):
                raise unsupported("an event whose priority varies", "Make it a constant.")
            return evaluate(priority, self.system.values)

    def _add_pulses(self, time: Fraction, jumps: dict[str, Expr]) -> None:
        refusal = unsupported(
            f"this event's change to {listed(jumps)}",
            "An event may set a species, add or remove an amount, or move or remove a share.",
        )

        def size(expression: Expr) -> Fraction:
            return evaluate(expression, self.system.values)

        def add(source: str | None, target: str | None, much: Expr, is_share: bool) -> None:
            if size(much) < 0 or (is_share and size(much) > 1):
                raise refusal
            if much != 0:
                self.pulses.append(Pulse(time, None, None, ((source, target),), much, is_share))

        shares: dict[str, dict[str, Expr]] = defaultdict(dict)
        amounts: dict[str, Expr] = {}
        for name, jump in jumps.items():
            if (terms := _linear(jump, self.system.compartments)) is None:
                raise refusal
            amounts[name] = terms.pop(None)
            for source, share in terms.items():
                shares[str(source)][name] = share
        # A compartment gives up its shares before it receives any.
        first = {source: [n for n in row if n != source] for source, row in shares.items()}
        try:
            order = [name for name in TopologicalSorter(first).static_order() if name in shares]
        except CycleError:
            raise refusal from None
        for source in order:
            left, lost = ONE, -shares[source].pop(source, ZERO)
            for target, share in [*shares[source].items(), (None, None)]:
                part = lost if share is None else share
                if size(left):
                    add(source, target, over(part, left), True)
                elif size(part):
                    raise refusal
                left, lost = left - part, lost - part
        for source in [name for name, amount in amounts.items() if size(amount) < 0]:
            amount = -amounts.pop(source)
            target = next((name for name, gain in amounts.items() if gain == amount), None)
            amounts.pop(target or "", None)
            add(source, target, amount, False)
        for name, amount in amounts.items():
            add(None, name, amount, False)


def switch(history: History) -> Expr:
    """The value in force at each time. Halving keeps a long history shallow."""
    if len(history) == 1:
        return history[0][1]
    half = len(history) // 2
    before, after = switch(history[:half]), switch(history[half:])
    return apply(IfLess, TIME, constant(history[half][0]), before, after)


def _linear(expression: Expr, names: list[str]) -> dict[str | None, Expr] | None:
    """The coefficient of each name and, under None, the rest; or None if it is not linear."""
    used = [name for name in names if name in names_in(expression)]
    if any(names_in(call).intersection(used) for call in expression.atoms(sympy.Function)):
        return None
    terms: dict[str | None, Expr] = {name: expression.diff(Symbol(name)) for name in used}
    if any(names_in(term).intersection(used) for term in terms.values()):
        return None
    try:
        return {**terms, None: substitute(expression, dict.fromkeys(map(Symbol, used), ZERO))}
    except InputError:
        return None
