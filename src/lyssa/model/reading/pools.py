"""Find susceptibles that are written as a remainder, as in beta*I*(N - I - R)/N.

The search runs on multiplied-out terms, so it does not matter how the rate was factored.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product as combinations
from math import prod

import sympy
from sympy import Expr, Symbol

from lyssa.model.expressions.trees import ONE, ZERO, measure, names_in
from lyssa.model.flow_recovery import MOST_TERMS, gather
from lyssa.model.model import Flow


@dataclass(frozen=True)
class Pool:
    """Those of `size` individuals who are in none of the `members`."""

    size: Expr
    members: frozenset[str]

    @property
    def remainder(self) -> Expr:
        return self.size - sympy.Add(*map(Symbol, self.members))


@dataclass(frozen=True)
class Draw:
    """A move out of a pool, at `force` for each individual that is `open` to it."""

    pool: Pool
    force: Expr
    open: Expr
    """The pool's remainder, plus any members that are only partly protected."""


@dataclass(frozen=True)
class PoolFinder:
    """The rates that it is given have their derived values written out."""

    compartments: Collection[str]
    infected: Collection[str]

    def pools(self, flows: Sequence[Flow]) -> dict[int, Draw]:
        """By position, the flows from outside that draw on a pool."""
        inflows = {i: f for i, f in enumerate(flows) if f.source is None and f.target}
        known = self._infected_pools((str(f.target), f.rate) for f in inflows.values())
        found = {}
        for index, flow in inflows.items() if known else ():
            if draws := self._draws(str(flow.target), flow.rate, known)[0]:
                found[index] = replace(draws[0], force=sympy.Add(*(d.force for d in draws)))
        # Logistic births, as in b*S*(1 - (S + I)/K), only look like a pool.
        crowded = {
            draw.pool
            for index, draw in found.items()
            if (target := flows[index].target) not in self.infected
            and target in names_in(draw.force)
        }
        return {index: draw for index, draw in found.items() if draw.pool not in crowded}

    def regrouped(self, flows: Sequence[Flow], expand: Callable[[Expr], Expr]) -> tuple[Flow, ...]:
        """The same equations, with each draw on a pool as a flow of its own.

        Multiplying out an equation makes beta*I a gain and beta*I*R/N a loss, and neither is a
        number of individuals that move. `expand` writes out derived values.
        """
        gaining = {f.target for f in flows if f.source is None}
        outside = {
            name: [f for f in flows if {f.source, f.target} == {name, None}]
            for name in self.compartments
            if name in gaining
        }
        net = {
            name: sympy.Add(*(expand(f.rate if f.target else -f.rate) for f in own), evaluate=False)
            for name, own in outside.items()
        }
        known, result = self._infected_pools(net.items()), list(flows)
        for name, own in outside.items() if known else ():
            draws, rest = self._draws(name, net[name], known)
            gain, loss = next(f for f in own if f.target), next((f for f in own if f.source), None)
            if not draws or self._draws(name, expand(gain.rate), known) == (draws, []):
                continue
            forces: dict[Expr, list[Expr]] = {}
            for draw in draws:
                forces.setdefault(draw.open, []).append(draw.force)
            new = [replace(gain, rate=gather(parts) * open) for open, parts in forces.items()]
            if gains := [term for term in rest if not _is_loss(term)]:
                new.append(replace(gain, rate=gather(gains)))
            if losses := [-term for term in rest if _is_loss(term)]:
                new.append(Flow((loss or gain).name, name, None, gather(losses)))
            place = result.index(gain)
            result = [*result[:place], *new, *result[place:]]
            for flow in own:
                result.pop(next(i for i, other in enumerate(result) if other is flow))
        expanded = [replace(flow, rate=expand(flow.rate)) for flow in result]
        return tuple(result if known and self.pools(expanded) else flows)

    def _infected_pools(self, gains: Iterable[tuple[str, Expr]]) -> set[Pool]:
        return {
            draw.pool
            for target, rate in gains
            if target in self.infected and self._is_catching(rate)
            for draw in self._draws(target, rate, ())[0]
        }

    def _is_catching(self, force: Expr) -> bool:
        return not names_in(force).isdisjoint(self.infected)

    def _draws(
        self, target: str, rate: Expr, known: Collection[Pool]
    ) -> tuple[list[Draw], list[Expr]]:
        """And the terms left over. Only infection reveals a pool, but any move may draw on one."""
        own, terms, draws = Symbol(target), self._terms(rate), []
        forces = [-term / own for term in terms if _is_loss(term) and _has_factor(term, own)]
        for force in sorted(forces, key=lambda force: not _has_factor(force, own)):
            draw, rest = self._draw(force, terms)
            reveals = target in self.infected and self._is_catching(force)
            if draw and target in draw.pool.members and (reveals or draw.pool in known):
                draws.append(draw)
                terms = rest
        return draws, terms

    def _draw(self, force: Expr, terms: list[Expr]) -> tuple[Draw | None, list[Expr]]:
        """Gather the terms that are `force` times a total, or times minus a compartment."""
        scale = names_in(sympy.fraction(force)[0]).difference(self.compartments)
        size, weights, rest = ZERO, dict[str, Expr](), []
        for term in sorted(terms, key=lambda term: measure(term / force)):
            ratio = term / force
            present = sorted(names_in(ratio).intersection(self.compartments))
            weight = ratio / Symbol(present[0]) if len(present) == 1 else ratio
            # Any rate is `force` times something, but not without dividing by its parameters.
            divided = names_in(sympy.fraction(weight)[1])
            own_factor = weight == -1 or (bool(scale) and not divided)
            if names_in(weight).intersection(self.compartments):
                rest.append(term)
            elif not _is_loss(term) and size == 0 and set(present).isdisjoint(self.infected):
                if scale and scale <= divided:
                    rest.append(term)
                else:
                    size = ratio
            elif present and _is_loss(term) and own_factor and present[0] not in weights:
                weights[present[0]] = weight
            elif not present and scale and own_factor and names_in(ratio) - names_in(size):
                size += ratio
            else:
                rest.append(term)
        if size == 0 or _is_loss(size):
            return None, terms
        left = sympy.Add(size, *(weight * Symbol(name) for name, weight in weights.items()))
        return Draw(Pool(size, frozenset(weights)), force, left), rest

    def _terms(self, rate: Expr) -> list[Expr]:
        """Multiplied out, but for shares such as (1 - u)."""

        def is_share(node: Expr) -> bool:
            offset = node.as_coeff_Add()[0]
            return abs(offset) == 1 and names_in(node).isdisjoint(self.compartments)

        def parts(node: Expr) -> list[Expr]:
            if node.is_Add:
                return [term for part in node.args for term in parts(part)]
            if not node.is_Mul:
                return [node]
            choices = []
            for factor in node.args:
                if factor.is_Add and is_share(factor):
                    offset = factor.as_coeff_Add()[0]
                    choices += [[offset], [offset * factor]]
                else:
                    choices.append(parts(factor))
            if prod(map(len, choices)) > MOST_TERMS:
                return [node]
            return [sympy.Mul(ONE, *factors) for factors in combinations(*choices)]

        return parts(rate)


def _is_loss(term: Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def _has_factor(term: Expr, symbol: Symbol) -> bool:
    bases = (factor.as_base_exp() for factor in sympy.Mul.make_args(term))
    return any(base == symbol and power.is_Integer and power > 0 for base, power in bases)
