"""Filippov's solution at switches on the compartments, as programs that any solver can run.

During a step each switch is held in a mode, so that the rates are smooth. It is on one side, or
it slides: each flow is then the blend of its two sides that keeps the state on the switch. A
solver watches the `margins`, stops where one runs out, and calls `settle` for the next modes.

The modes follow the parameters: a level for each switch, then a flag for each that is 1 while it
slides, then the resolution in time. The level is the gap's value on the switch, or half more or
less on either side.
"""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache

import sympy

from lyssa.engine.solvers.blends import blended
from lyssa.engine.solvers.switches import summed, switches_of
from lyssa.engine.tape.dynamics import Derivatives, Dynamics
from lyssa.engine.tape.python_code import TapeFunction
from lyssa.engine.tape.terms import Term, choose, gradients, replaced, total

RESOLUTION = 1e-12
"""The moment of a switch is found to this share of the time."""
_HALF = Fraction(1, 2)
_NEAR = Fraction(1, 10**12)
_TRACE, _NOISE = Fraction(1, 10**190), Fraction(-1, 10**9)
_OVERRUN = Fraction(1, 10**7)
"""How far a blend may pass either side before it leaves, so that rounding cannot undo a slide."""
_SMALL_SWING = Fraction(1, 10**4)
"""A switch that acts on its gap through another compartment is crossed ever faster, without end.
It slides once the swings are this small beside the gap's terms."""
_COUPLING = 1 - Fraction(1, 10**5)
"""Keeps the equations solvable where two switches coincide. Newton's method removes the bias."""

Row = dict[int, Term]


class Sliding:
    def __init__(self, dynamics: Dynamics, counters: tuple[tuple[int, ...], ...]) -> None:
        """Each counter is the running total of some flows."""
        self.dynamics, self.counters, self.tape = dynamics, counters, dynamics.tape
        switches, self.size = switches_of(dynamics), len(dynamics.compartments)
        self.switches, self.count = switches.all, len(switches.all)
        self.lasting = switches.lasting
        self.zero = Term(self.tape, self.tape.zero)
        modes = self._inputs("p", len(dynamics.parameters), 2 * self.count + 1)
        self.levels, self.flags = modes[: self.count], modes[self.count : -1]
        self.resolution, self.state = modes[-1], self._inputs("x", 0, self.size)
        # Each weight is the share of the time that is spent above its switch.
        self.weights = self._inputs("x", self.size, self.count)
        self.rates = blended(dynamics, switches, self.levels, self.flags, self.weights)
        self.gaps = [self._term(switch.gap) for switch in self.switches]
        self.scales = [
            total(self.zero, (abs(self._term(part)) for part in sympy.Add.make_args(switch.gap)))
            for switch in self.switches
        ]
        self.speeds = [self._rate_of_change(gap) for gap in self.gaps]
        self.direct = [i in row for i, row in enumerate(self._by_weight(self.speeds))]
        self.drifts = [
            speed if direct else self._rate_of_change(speed)
            for speed, direct in zip(self.speeds, self.direct, strict=True)
        ]
        """What the weights must bring to zero."""
        self.effects = [
            row if index in row else {} for index, row in enumerate(self._by_weight(self.drifts))
        ]
        self.coupled = any(len(row) > 1 for row in self.effects)
        self.at_balance = self._balance()

    def _term(self, expression: sympy.Expr) -> Term:
        return Term(self.tape, self.tape.expression(expression))

    def _inputs(self, array: str, first: int, count: int) -> list[Term]:
        return [Term(self.tape, self.tape.record("input", array, first + i)) for i in range(count)]

    def _function(self, terms: Iterable[Term]) -> TapeFunction:
        return TapeFunction(self.tape, [term.node for term in terms])

    def _by_weight(self, terms: Sequence[Term]) -> list[Row]:
        return [
            {index - self.size: slope for index, slope in row.items() if index >= self.size}
            for row in gradients(terms, "x")
        ]

    def _rate_of_change(self, term: Term) -> Term:
        [slopes], [in_time] = gradients([term], "x"), gradients([term], "t")
        parts = list(in_time.values())
        for rate, column in zip(self.rates, self.dynamics.stoichiometry.T, strict=True):
            gain, loss = (
                total(self.zero, (slopes.get(i, self.zero) for i in (column == s).nonzero()[0]))
                for s in (1, -1)
            )
            if gain != loss:  # a move within a sum leaves it as it is
                parts.append((gain - loss) * rate)
        return total(self.zero, parts)

    def _net(self, by_flow: Sequence[Term]) -> list[Term]:
        """For the compartments, and then the counters."""

        def among(flows: Iterable[int]) -> Term:
            return total(self.zero, (by_flow[flow] for flow in flows))

        return [
            among((row > 0).nonzero()[0]) - among((row < 0).nonzero()[0])
            for row in self.dynamics.stoichiometry
        ] + [among(flows) for flows in self.counters]

    def _cancel(self, excesses: Sequence[Term], at: Mapping[Term, Term]) -> list[Term]:
        """The change in each weight that removes the excesses, by sparse Gaussian elimination.

        A switch that does not slide, or does not attract, has no part in it.
        """
        rows: list[Row] = []
        for i, (effects, excess) in enumerate(zip(self.effects, excesses, strict=True)):
            row = dict(zip(effects, replaced(effects.values(), at), strict=True))
            own = row.pop(i, self.zero)
            row = {j: slope * _COUPLING for j, slope in row.items()} | {self.count: excess}
            rows.append({j: choose(own, 0, value, 0) for j, value in row.items() if effects})
            rows[-1][i] = choose(own, 0, own, -1)
        for i, pivot in enumerate(rows):
            for row in rows[i + 1 :]:
                if i in row:
                    factor = row.pop(i) / pivot[i]
                    for j in sorted(pivot.keys() - {i}):
                        row[j] = row.get(j, self.zero) - factor * pivot[j]
        changes = {self.count: self.zero + 1}
        for i, row in reversed(list(enumerate(rows))):
            known = total(self.zero, (row[j] * changes[j] for j in row if j != i))
            changes[i] = -known / row[i]
        return [changes[i] for i in range(self.count)]

    def _balance(self) -> dict[Term, Term]:
        """The weights that keep the state on every sliding switch, by Newton's method."""
        slopes = [slope for row in self.effects for slope in row.values()]
        at = dict.fromkeys(self.weights, self.zero + _HALF)
        for _ in range(5 if any(self._by_weight(slopes)) else 3 if self.coupled else 1):
            changes = self._cancel(replaced(self.drifts, at), at)
            at = {w: at[w] + change for w, change in zip(self.weights, changes, strict=True)}
        return at

    @cached_property
    def _thresholds(self) -> list[tuple[int, int, Term]]:
        """Each switch that is a value of one compartment, which can then be held exactly there:
        the switch, the compartment and the value.
        """
        found = []
        for index, gap in enumerate(self.gaps):
            (compartment, slope), *others = gradients([gap], "x")[0].items()
            fixed = not (gradients([gap], "t")[0] or gradients([slope], "x")[0])
            if self.direct[index] and fixed and not others:
                value = self.state[compartment] - (gap - self.levels[index]) / slope
                found.append((index, compartment, value))
        return found

    @cached_property
    def flows(self) -> TapeFunction:
        return self._function(replaced(self.rates, self.at_balance))

    @cached_property
    def change_nodes(self) -> list[int]:
        """The rates of change of the compartments, and then of the counters."""
        changes = self._net(replaced(self.rates, self.at_balance))
        for index, compartment, _ in self._thresholds:
            changes[compartment] = choose(0, self.flags[index], 0, changes[compartment])
        return [change.node for change in changes]

    @cached_property
    def changes(self) -> TapeFunction:
        return TapeFunction(self.tape, self.change_nodes)

    @cached_property
    def jacobian(self) -> Derivatives:
        return Derivatives(self.tape, self.change_nodes, "x", self.size)

    def _room(self, index: int) -> Term:
        """How far a blend is from either side. It is -1 if the switch does not attract."""
        weight = self.weights[index]
        own = self.effects[index].get(index, self.zero)
        return choose(own, 0, weight.at_most(1 - weight), -1)

    @cached_property
    def margins(self) -> TapeFunction:
        """For each switch, a number that turns negative when its mode ends."""
        margins = []
        for i, (switch, gap, level) in enumerate(
            zip(self.switches, self.gaps, self.levels, strict=True)
        ):
            away = abs(gap - level)
            if switch.is_floor:
                beside = choose(level.floor(), level, _HALF - away, -away)
            else:
                beside = choose(0, level, gap, choose(level, 0, -gap, -away))
            on = self._room(i) + 2 * _OVERRUN
            if i in self.lasting:
                beside = choose(0, level, 1, beside)
            if not self.direct[i]:
                on = on.at_most(2 - away / (self.scales[i] * _SMALL_SWING))
            margins.append(choose(0, self.flags[i], on, beside))
        return self._function(replaced(margins, self.at_balance))

    def _level_now(self, index: int) -> Term:
        gap = self.gaps[index]
        return gap.floor() + _HALF if self.switches[index].is_floor else gap.sign() * _HALF

    @cached_property
    def first_levels(self) -> TapeFunction:
        """The levels as the conditions read, for `settle` to start from. It needs no modes."""
        return self._function(map(self._level_now, range(self.count)))

    @cached_property
    def with_traces(self) -> TapeFunction:
        """The compartments, with a trace kept in those that hold a lasting switch on."""
        state = list(self.state)
        for index, members in self.lasting.items():
            for i in members:
                lost = choose(state[i], _TRACE, choose(_NOISE, state[i], abs(state[i]), 0), 0)
                state[i] = choose(0, lost * choose(0, self.levels[index], 1, 0), _TRACE, state[i])
        return self._function(state)

    @cached_property
    def settle(self) -> TapeFunction:
        """The new levels and flags, the state put on its switches, and what that adds to the
        counters. The state moves by the switched flows, so their totals stay right.
        """
        edges, passing, trial = [], [], {}
        for i, speed in enumerate(replaced(self.speeds, self.at_balance)):
            gap, flag = self.gaps[i], self.flags[i]
            edge = (gap + _HALF).floor() if self.switches[i].is_floor else self.zero
            reach = self.scales[i] * _NEAR + abs(speed) * self.resolution * 4
            heading = choose(0, abs(speed), speed, gap - edge).sign()
            far = (reach, abs(gap - edge))
            now = self._level_now(i)
            if i in self.lasting:
                far, now = (
                    (choose(0, self.levels[i], -1, reach), far[1]),
                    choose(0, self.levels[i], _HALF, now),
                )
            edges.append(edge)
            passing.append(choose(*far, now, edge + heading * _HALF))
            trial[flag] = choose(*far, flag, 1)
            trial[self.levels[i]] = choose(0, trial[flag], edge, passing[i])

        def let_go(verdicts: Sequence[Term], weights: Sequence[Term] | None) -> None:
            """A switch leaves for the side that its weight favors, or else carries on its way."""
            holds, favored = replaced(verdicts, trial), replaced(weights or [], trial)
            for i, (level, flag) in enumerate(zip(self.levels, self.flags, strict=True)):
                leaving = passing[i]
                if favored and self.direct[i]:
                    leaving = edges[i] + (favored[i] - _HALF).sign() * _HALF
                stays = choose(0, holds[i], edges[i], leaving)
                trial[level] = choose(0, trial[flag], stays, trial[level])
                trial[flag] = choose(0, holds[i], trial[flag], 0)

        # Those that could never hold go first, so that they do not upset the others' blends.
        halves, each = dict.fromkeys(self.weights, self.zero + _HALF), range(self.count)
        let_go(replaced((self._verdict(i, final=False) for i in each), halves), None)
        verdicts = replaced((self._verdict(i, final=True) for i in each), self.at_balance)
        if self.coupled:
            pairs = zip(self.flags, verdicts, strict=True)
            conflict = total(self.zero, (choose(0, holds, 0, flag) for flag, holds in pairs))
            wanted = self._wanted_in_turn()
            rooms = (weight.at_most(1 - weight) + _OVERRUN for weight in wanted)
            let_go([choose(0, conflict, room, 1) for room in rooms], wanted)
        let_go(verdicts, list(self.at_balance.values()))
        return self._function(replaced([*self.levels, *self.flags, *self._placed()], trial))

    def _wanted_in_turn(self) -> list[Term]:
        """Where not all can slide, the weight that each asks for with the others kept from 0 to 1.

        This is the projected Gauss–Seidel method. Newton's may blame the wrong switch.
        """
        at = dict.fromkeys(self.weights, self.zero + _HALF)
        wanted = list(at.values())
        for i in [*range(self.count)] * 3:
            weight, own = self.weights[i], self.effects[i].get(i, self.zero)
            own, drift = replaced([own, self.drifts[i]], at)
            wanted[i] = choose(own, 0, at[weight] - drift / own, _HALF + drift.sign())
            at[weight] = choose(wanted[i], 0, 0, wanted[i].at_most(1))
        return wanted

    def _verdict(self, index: int, final: bool) -> Term:
        """Positive if the switch may slide."""
        pull = -self.effects[index].get(index, self.zero)
        room = self._room(index) + _OVERRUN if final else self.zero + 1
        if self.direct[index]:
            return room if final else pull
        speed, allowed = self.speeds[index], self.scales[index] * _SMALL_SWING
        small = choose(0, pull, 2 * allowed * pull * room - speed * speed, 0)
        return choose(abs(self.gaps[index] - self.levels[index]), allowed, small, 0)

    def _placed(self) -> list[Term]:
        excesses = [
            gap - level if direct else speed
            for gap, level, speed, direct in zip(
                self.gaps, self.levels, self.speeds, self.direct, strict=True
            )
        ]
        spells = self._cancel(replaced(excesses, self.at_balance), self.at_balance)
        by_flow = [
            total(self.zero, (slope * spells[i] for i, slope in row.items()))
            for row in self._by_weight(self.rates)
        ]
        moved = self._net(replaced(by_flow, self.at_balance))
        moved[: self.size] = [x + change for x, change in zip(self.state, moved, strict=False)]
        for index, compartment, value in self._thresholds:
            moved[compartment] = choose(0, self.flags[index], value, moved[compartment])
        for switch, flag in zip(self.switches, self.flags, strict=True):
            for compartment in [] if switch.is_floor else summed(switch.gap, self.dynamics):
                moved[compartment] = choose(0, flag, 0, moved[compartment])
        return moved


@lru_cache(maxsize=16)
def sliding_of(dynamics: Dynamics, counters: tuple[tuple[int, ...], ...]) -> Sliding | None:
    """None if no rate switches on a compartment."""
    return Sliding(dynamics, counters) if switches_of(dynamics).all else None
