"""A model's equations by index, once for each family, as a paper would print them."""

import re
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from lyssa.errors import InputError
from lyssa.model.expressions import quantities
from lyssa.model.expressions.trees import IndexedSum, names_in, substitute
from lyssa.model.groups.formulas import IndexedFormula, IndexNumber, WrittenSum, read_formula
from lyssa.model.groups.indices import Groups, Reference, Slot
from lyssa.model.groups.references import read_reference, resolved
from lyssa.model.model import Flow, Model

CONDITION = "1"
"""The stem of a factor such as 1[k>1], which is 1 where that holds and 0 elsewhere."""

Renaming = Mapping[str, Slot]


class IndexedEquations(NamedTuple):
    """Each symbol is named as in the file, such as "m[i,j]"."""

    gains: dict[str, list[Expr]]
    losses: dict[str, list[Expr]]
    derived: dict[str, Expr]
    flows: list[Flow]

    @property
    def symbols(self) -> frozenset[str]:
        terms = chain(*self.gains.values(), *self.losses.values(), self.derived.values())
        return frozenset(self.gains).union(
            *map(names_in, chain(terms, (f.rate for f in self.flows)))
        )

    def named(self, model: Model, table: str) -> tuple[str, ...]:
        """The symbols from "initial", which are compartments, or from "parameters"."""
        families = model.groups.families if model.groups else ()
        stems = tuple(f"{family.stem}[" for family in families if family.table == table)
        plain = getattr(model, table)
        return tuple(name for name in self.symbols if name in plain or name.startswith(stems))


class _Irregular(Exception):
    """No one equation would be true of every group."""


def indexed_equations(model: Model) -> IndexedEquations | None:
    """None where the written-out equations have to serve."""
    if model.groups is None or not model.groups.families:
        return None
    try:
        return _Deriver(model, model.groups).equations()
    except (_Irregular, InputError):
        return None


class _Deriver:
    def __init__(self, model: Model, groups: Groups) -> None:
        self.model, self.groups = model, groups
        self.names = {*model.initial, *model.parameters, *model.derived}

    def equations(self) -> IndexedEquations:
        found = IndexedEquations({}, {}, {}, [])
        for key, value in self.groups.derived.items():
            reference = self.reference(key)
            if any(name in self.model.derived for name in self.groups.names(reference)):
                found.derived[str(reference)] = self.as_written(value, reference)
        for key, value in self.groups.equations.items():
            reference = self.reference(key)
            found.gains[str(reference)] = [self.as_written(value, reference)]
            found.losses[str(reference)] = []
        if not self.groups.equations:
            for name in self.model.compartments:
                own = str(self.whole(self.reference(name)))
                found.gains[own], found.losses[own] = [], []
            self.add_flows(found)
        return found

    def add_flows(self, found: IndexedEquations) -> None:
        seen: set[str] = set()
        for key, texts in self.groups.flows.items():
            label = read_reference(key)
            if not seen.isdisjoint(names := self.groups.names(label)):
                raise _Irregular  # it replaces some groups' flows
            seen.update(names)
            for text in texts:
                route, _, rate = text.replace("→", "->").partition(":")
                source, target = ends = [self.reference(end) for end in route.split("->")]
                named = str(source) or None, str(target) or None
                found.flows.append(Flow(key, *named, self.as_written(rate, label, *ends)))
                for end, terms in ((source, found.losses), (target, found.gains)):
                    if end.stem:
                        terms[str(self.whole(end))].append(self.term(end, [label, *ends], rate))

    def reference(self, text: str) -> Reference:
        reference = resolved(read_reference(text), self.groups, self.names)
        return (
            reference if reference.slots else self.groups.references.get(reference.stem, reference)
        )

    def whole(self, reference: Reference) -> Reference:
        family = self.groups.family(reference)
        if family is None:
            return reference
        is_complete = len(family.members) == self.groups.size(family.indices)
        if not is_complete or len(set(family.indices)) < len(family.indices):
            raise _Irregular
        return family.reference

    def as_written(self, value: str | float, *binders: Reference) -> Expr:
        return self.expression(value, {word: Slot(word) for word in self.groups.free(*binders)})

    def term(self, end: Reference, binders: list[Reference], rate: str) -> Expr:
        """What the flow adds to, or takes from, the family's member at its own indices.

        A move from a group to itself may stay in, as it would be both a gain and a loss.
        """
        indices, own = self.groups.indices, [slot.word for slot in self.whole(end).slots]
        renaming: dict[str, Slot] = {}
        conditions = []
        for index, (word, shift) in zip(own, end.slots, strict=True):
            if word not in indices:
                conditions.append(f"{index}={word}")
            elif word in renaming or indices[word].members != indices[index].members:
                raise _Irregular
            else:
                renaming[word] = Slot(index, -shift)
                shifts = [s.shift for b in binders for s in b.slots if s.word == word]
                conditions += self.bounds(index, [each - shift for each in (0, *shifts)])
        summed = [word for word in self.groups.free(*binders) if word not in renaming]
        if any(slot.shift for b in binders for slot in b.slots if slot.word in summed):
            raise _Irregular
        for word in summed:
            renaming[word] = Slot(self.unused(word, {*own, *(s.word for s in renaming.values())}))
        term = self.expression(rate, renaming)
        for word in reversed(summed):
            term = _summed(renaming[word].word, term)
        return sympy.Mul(term, *(Symbol(f"{CONDITION}[{each}]") for each in conditions))

    def bounds(self, index: str, shifts: list[int]) -> Iterator[str]:
        """Where all those neighbors exist."""
        members, below, above = self.groups.indices[index].members, -min(shifts), max(shifts)
        if max(below, above) >= len(members):
            raise _Irregular
        if below > 0:
            yield f"{index}>{members[below - 1]}"
        if above > 0:
            yield f"{index}<{members[-above]}"

    def unused(self, word: str, taken: set[str]) -> str:
        indices = self.groups.indices
        aliases = [word, *(name for name in indices if indices[name] == indices[word])]
        primed = [word + "'" * count for count in range(1, len(taken) + 1)]
        return next(name for name in aliases + primed if name not in taken)

    def expression(self, value: str | float, renaming: Renaming) -> Expr:
        if not isinstance(value, str):
            return quantities.quantity(value, self.model.time_unit).expression
        return self.parsed(read_formula(value, self.groups, renaming, self.names), renaming)

    def parsed(self, formula: IndexedFormula, renaming: Renaming) -> Expr:
        """The ordinary parser reads it, with a stand-in for each part that has an index."""
        texts, parts = [], dict[Symbol, Expr]()
        for part in formula:
            if isinstance(part, str) and part not in self.groups.references:
                texts.append(part)
            else:
                stand_in = f"_indexed_{len(parts)}"
                known = self.groups.references[part] if isinstance(part, str) else part
                parts[Symbol(stand_in)] = self.part(known, renaming)
                texts.append(f" {stand_in} ")
        names = {*self.names, "t", *(symbol.name for symbol in parts)}
        expression = quantities.quantity("".join(texts), self.model.time_unit, names).expression
        return substitute(expression, parts)

    def part(self, part: Reference | IndexNumber | WrittenSum, renaming: Renaming) -> Expr:
        if isinstance(part, WrittenSum):
            word = self.unused(part.word, {slot.word for slot in renaming.values()})
            body = self.parsed(part.body, {**renaming, part.word: Slot(word)})
            return IndexedSum(Symbol(word), body)
        if isinstance(part, IndexNumber):
            word, shift = renaming[part.word]
            if shift and not self.groups.indices[part.word].is_counted:
                raise _Irregular
            return Symbol(word) + shift
        moved = ((renaming.get(word, Slot(word)), shift) for word, shift in part.slots)
        slots = tuple(Slot(slot.word, slot.shift + shift) for slot, shift in moved)
        return Symbol(str(Reference(part.stem, slots)))


def _summed(index: str, term: Expr) -> Expr:
    """With the factors that are the same for every group in front."""
    varying = [
        factor
        for factor in sympy.Mul.make_args(term)
        if any(index in re.split(r"[][,+-]", name)[("[" in name) :] for name in names_in(factor))
    ]
    inner = sympy.Mul(*varying)
    return term / inner * IndexedSum(Symbol(index), inner)
