"""Write out a file's names, arrows and formulas for each group, within the limits."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lyssa.errors import InputError
from lyssa.model import limits
from lyssa.model.expressions.tokens import plain
from lyssa.model.groups.formulas import IndexedFormula, read_formula, term_count, written_out
from lyssa.model.groups.indices import Binding, Groups, Reference, Slot
from lyssa.model.groups.references import read_reference, resolved

# An entry takes about as long to read as this many operations of a formula.
_ENTRY_COST = 10


class Scope:
    def __init__(self, groups: Groups, plain_names: Mapping[str, set[str]]) -> None:
        self.groups, self.by_table = groups, plain_names
        self.plain_names = set().union(*(n for t, n in plain_names.items() if t != "flows"))
        self._formulas: dict[tuple[str, tuple[str, ...]], IndexedFormula] = {}
        self._size = 0

    def spend(self, operations: int) -> None:
        """Called before the work is done, so that too much of it is refused at once."""
        self._size += operations
        if self._size > limits.MODEL_SIZE:
            raise InputError(
                f"Written out for every group, by this line the model passes the limit of "
                f"{limits.MODEL_SIZE:,} operations. Use fewer groups, or name a sum in [derived]."
            )

    def bindings(self, indices: Sequence[str], value: object = None) -> Iterator[Binding]:
        """For an entry with that value."""
        each = self._term_count(value, tuple(indices)) if isinstance(value, str) else 0
        self.spend(self.groups.size(indices) * max(each, _ENTRY_COST * bool(indices)))
        return self.groups.bindings(indices)

    def reference(self, text: str, table: str) -> Reference:
        of_flows = table == "flows"
        names = self.by_table[table] if of_flows else self.plain_names
        return resolved(read_reference(text), self.groups, names, of_flows)

    def whole(self, text: str, table: str) -> Reference:
        """As `reference`, but a family's bare name stands for all of it."""
        stem = plain(text).strip()
        families = [f for f in self.groups.named(stem, table == "flows") if f.table == table]
        if not families or stem in self.by_table[table]:
            return self.reference(text, table) if "[" in stem else Reference(stem)
        if len(families) > 1:
            first, second = (family.reference for family in families[:2])
            raise InputError(f'"{stem}" could be {first} or {second}. Give its indices.')
        # So that S and V pair up, even if they were defined as S[i] and V[j].
        bases = [self.groups.indices[index].base for index in families[0].indices]
        indices = bases if len(set(bases)) == len(bases) else families[0].indices
        return Reference(stem, tuple(map(Slot, indices)))

    def names(self, text: str, table: str, binding: Binding) -> list[str]:
        """What an item of a list stands for."""
        reference = self.whole(text, table)
        free = [index for index in self.groups.free(reference) if index not in binding]
        self.spend(self.groups.size(free))
        found = (self.groups.name(reference, {**binding, **b}) for b in self.groups.bindings(free))
        family = self.groups.family(reference, table == "flows")
        return [
            name for name in found if name and not (free and family and name not in family.members)
        ]

    def route(self, ends: Sequence[Reference], binding: Binding) -> str | None:
        """None where an end lies past the first or last group, or both ends are the same one."""
        names = [self.groups.name(end, binding) for end in ends]
        if None in names or (len(set(ends)) == 2 and len(set(names)) == 1):
            return None
        return " -> ".join(map(str, names))

    def value(self, value: Any, binding: Binding) -> Any:
        if not isinstance(value, str):
            return value
        formula = self._formula(value, tuple(binding))
        if all(isinstance(part, str) for part in formula):
            return value
        return written_out(formula, self.groups, binding)

    def item(self, value: Any, binding: Binding) -> Any:
        """A value from a list, which `bindings` has not allowed for."""
        if isinstance(value, str):
            self.spend(self._term_count(value, tuple(binding)))
        return self.value(value, binding)

    def _term_count(self, text: str, bound: tuple[str, ...]) -> int:
        return term_count(self._formula(text, bound), self.groups)

    def _formula(self, text: str, bound: tuple[str, ...]) -> IndexedFormula:
        if (text, bound) not in self._formulas:
            self._formulas[text, bound] = read_formula(text, self.groups, bound, self.plain_names)
        return self._formulas[text, bound]
