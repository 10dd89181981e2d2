"""The places where a rate jumps as the compartments change."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from sympy import Add, Expr, Pow, Rational

from lyssa.engine.tape.dynamics import Dynamics
from lyssa.engine.tape.operations import Node
from lyssa.model.expressions.trees import Floor, IfLess, Minimum, as_choice, names_in
from lyssa.model.structure import with_zeros

_NEARLY_EMPTY = Rational(1, 10**8)


class Switch(NamedTuple):
    """Rates jump as `gap` passes zero, or for a floor, any whole number."""

    gap: Expr
    is_floor: bool


class Switches:
    """Conditions that differ only by a factor, as I > 3 and 2*I <= 6 do, are one switch."""

    def __init__(self, dynamics: Dynamics) -> None:
        tape, compartments = dynamics.tape, set(dynamics.compartments)
        positions: dict[Switch, int] = {}
        self.uses: dict[Node, tuple[int, bool]] = {}
        """For each if or floor, its switch, and whether its condition holds above the switch."""
        for node in _jumps(dynamics.rates):
            is_floor, reverse = isinstance(node, Floor), False
            gap = node.args[0] if is_floor else node.args[0] - node.args[1]
            if not names_in(gap) & compartments:
                continue
            if not is_floor:
                gap = gap.primitive()[1]
                reverse = gap.could_extract_minus_sign()
                gap = -gap if reverse else gap
                if _is_shared_out(node, gap, dynamics):
                    gap -= _NEARLY_EMPTY
            # In floor(I) > 2, the floor is the switch.
            moves = tape.gradients([tape.expression(gap)], "x")[0]
            if moves and (is_floor or len({*map(tape.expression, node.args[2:])}) == 2):
                position = positions.setdefault(Switch(gap, is_floor), len(positions))
                self.uses[tape.expression(node)] = position, reverse
        self.all = list(positions)
        self.lasting = {
            position: members
            for switch, position in positions.items()
            if not switch.is_floor and (members := _never_emptied(switch.gap, dynamics))
        }
        """Switches such as I > 0 where I can only dwindle, each with its compartments. They stay
        on, whatever a solver's error says."""
        self.by_flow = [
            sorted({self.uses[node][0] for node in tape.needed_by([rate]) if node in self.uses})
            if positions
            else []
            for rate in dynamics.rate_nodes
        ]


switches_of = lru_cache(maxsize=16)(Switches)


def summed(gap: Expr, dynamics: Dynamics) -> list[int]:
    """The compartments, if the gap is one of them or a plain sum."""
    names = [str(part) for part in Add.make_args(gap)]
    return dynamics.positions(names) if {*names} <= {*dynamics.compartments} else []


def _never_emptied(gap: Expr, dynamics: Dynamics) -> list[int]:
    members, names = summed(gap, dynamics), names_in(gap)

    def proportional(node: Expr) -> bool:
        if isinstance(node, IfLess):
            return all(map(proportional, node.args[2:]))
        if node.is_Mul or isinstance(node, Minimum):
            divisors = (each for each in node.args if each.is_Pow)
            defined = all(with_zeros(each, names) is not None for each in divisors)
            return defined and any(map(proportional, node.args))
        if node.is_Pow:
            return bool(node.exp.is_number and node.exp >= 1) and proportional(node.base)
        return all(map(proportional, node.args)) if node.is_Add else node == 0 or str(node) in names

    flows = zip(dynamics.rates, dynamics.stoichiometry[members].sum(axis=0), strict=True)
    return members if all(proportional(rate) for rate, net in flows if net < 0) else []


def _is_shared_out(node: Expr, gap: Expr, dynamics: Dynamics) -> bool:
    """Whether it is like if(A + B > 0, D*A/(A + B), 0), with arrivals in A or B.

    At zero nothing says how D is shared, so the switch is put just above.
    """
    members = summed(gap, dynamics)
    if len(members) < 2 or not any(each.base == gap and each.exp == -1 for each in node.atoms(Pow)):
        return False
    flows = list(zip(dynamics.rates, dynamics.stoichiometry[members].sum(axis=0), strict=True))
    return any(net < 0 and rate.has(node) for rate, net in flows) and any(
        net > 0 and with_zeros(rate, sorted(names_in(gap))) != 0 for rate, net in flows
    )


def _jumps(rates: tuple[Expr, ...]) -> Iterator[Expr]:
    """Each if and floor. A min, max or abs is only a kink, and so is an if that spells one out."""
    pending, seen = list(rates), set()
    while pending:
        node = pending.pop()
        if node in seen:
            continue
        seen.add(node)
        choice = as_choice(node)
        if isinstance(node, Floor) or (
            isinstance(node, IfLess) and {*node.args[:2]} != {*node.args[2:]}
        ):
            yield node
        pending += choice.args
