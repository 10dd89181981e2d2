"""A model's indices, and the families of names that they stand for."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product
from math import prod
from typing import Any, NamedTuple

from lyssa.model.frozen import FrozenMap

Binding = Mapping[str, int]
"""Each index's position among its groups, from 0."""


class Index(NamedTuple):
    members: tuple[str, ...]
    base: str
    """The index that lists the groups. That is another one where this is an alias."""

    @property
    def is_counted(self) -> bool:
        return all(member == str(number) for number, member in enumerate(self.members, 1))

    def numbers(self) -> Sequence[int]:
        """What the index is worth in a formula."""
        if all(member.isdecimal() for member in self.members):
            return [int(member) for member in self.members]
        return range(1, len(self.members) + 1)


class Slot(NamedTuple):
    word: str
    """An index or one of its groups."""
    shift: int = 0

    def __str__(self) -> str:
        return f"{self.word}{self.shift:+}" if self.shift else self.word


class Reference(NamedTuple):
    """Such as S[i], m[north,j] or E[k+1]. A plain name has no slots."""

    stem: str
    slots: tuple[Slot, ...] = ()

    def __str__(self) -> str:
        return f"{self.stem}[{','.join(map(str, self.slots))}]" if self.slots else self.stem


class Family(NamedTuple):
    stem: str
    indices: tuple[str, ...]
    table: str
    """The one that first defines it."""
    members: Mapping[str, tuple[str, ...]] = FrozenMap()
    """Each name, such as S_north, with its groups."""

    @property
    def reference(self) -> Reference:
        return Reference(self.stem, tuple(map(Slot, self.indices)))


@dataclass(frozen=True)
class Groups:
    """What a file said by index. The Model's own fields hold all of it written out."""

    indices: Mapping[str, Index]
    families: tuple[Family, ...] = ()
    derived: Mapping[str, str | float] = FrozenMap()
    """These three are as written, by key."""
    flows: Mapping[str, tuple[str, ...]] = FrozenMap()
    equations: Mapping[str, str | float] = FrozenMap()

    @cached_property
    def _by_stem(self) -> Mapping[tuple[str, bool], list[Family]]:
        found = defaultdict(list)
        for family in self.families:
            found[family.stem, family.table == "flows"].append(family)
        return dict(found)

    def named(self, stem: str, of_flows: bool = False) -> list[Family]:
        """There are several where, say, N[i] adds up N[i,a]. Flows have names of their own."""
        return self._by_stem.get((stem, of_flows), [])

    def family(self, reference: Reference, of_flows: bool = False) -> Family | None:
        alike = self.named(reference.stem, of_flows)
        return next((f for f in alike if len(f.indices) == len(reference.slots)), None)

    @cached_property
    def references(self) -> Mapping[str, Reference]:
        """S[north] for S_north, and so for every name but those of flows."""
        return {
            name: Reference(family.stem, tuple(map(Slot, members)))
            for family in self.families
            if family.table != "flows"
            for name, members in family.members.items()
        }

    def free(self, *references: Reference) -> tuple[str, ...]:
        words = (slot.word for reference in references for slot in reference.slots)
        return tuple(dict.fromkeys(word for word in words if word in self.indices))

    def size(self, indices: Iterable[str]) -> int:
        return prod(len(self.indices[index].members) for index in indices)

    def bindings(self, indices: Sequence[str]) -> Iterator[Binding]:
        """The last index runs fastest."""
        ranges = (range(len(self.indices[index].members)) for index in indices)
        return (dict(zip(indices, positions, strict=True)) for positions in product(*ranges))

    def members(self, reference: Reference, binding: Binding) -> tuple[str, ...] | None:
        """None for a neighbor past the first or the last group."""
        found = []
        for word, shift in reference.slots:
            if word in binding:
                members, position = self.indices[word].members, binding[word] + shift
                if not 0 <= position < len(members):
                    return None
                word = members[position]
            found.append(word)
        return tuple(found)

    def name(self, reference: Reference, binding: Binding) -> str | None:
        members = self.members(reference, binding)
        return None if members is None else "_".join((reference.stem, *members))

    def names(self, reference: Reference) -> list[str]:
        found = (self.name(reference, each) for each in self.bindings(self.free(reference)))
        return [name for name in found if name is not None]

    def nested(self, values: list[Any], indices: Sequence[str]) -> list[Any]:
        """Lists within lists, from values in the order of the bindings."""
        for index in reversed(indices[1:]):
            size = self.size([index])
            values = [values[start : start + size] for start in range(0, len(values), size)]
        return values

    def totals(self, table: str) -> dict[str, tuple[str, ...]]:
        """The names that S adds up, and for S[i,a] also those of S_north and of S_pup.

        A total's name that could mean two things is left out.
        """
        found: dict[tuple[str, int, tuple[int, ...]], list[str]] = defaultdict(list)
        for family in self.families:
            width = len(family.indices)
            for count in range(width if family.table == table else 0):
                for kept in combinations(range(width), count):
                    for name, members in family.members.items():
                        total = "_".join((family.stem, *(members[slot] for slot in kept)))
                        found[total, width, kept].append(name)
        meanings = Counter(total for total, _, _ in found)
        return {key[0]: tuple(names) for key, names in found.items() if meanings[key[0]] == 1}
