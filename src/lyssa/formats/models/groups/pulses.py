"""Write out a pulse for each group."""

from collections.abc import Iterator, Sequence
from typing import Any

from lyssa.errors import InputError
from lyssa.formats.models.groups.scope import Scope
from lyssa.formats.models.groups.values import spread
from lyssa.formats.models.layers import Entry
from lyssa.formats.models.routes import arrow_ends
from lyssa.formats.models.schema import PulseEntry
from lyssa.model.groups.indices import Binding, Reference


def pulses_by_group(entry: Entry, scope: Scope) -> Iterator[PulseEntry]:
    """One for each stretch of moves that have the same size."""
    given: PulseEntry = entry.value
    key = "amount" if given.share is None else "share"
    sized: list[tuple[Any, list[str]]] = []
    for text in given.move:
        source, target = ends = [scope.whole(end, "initial") for end in arrow_ends(text)]
        indices = scope.groups.free(*ends)
        if "[" not in text and source.slots and indices != scope.groups.free(source):
            raise InputError(f'Say which groups pair up, as in "{source} -> {target}".')
        members = spread(Entry(getattr(given, key), entry.at(key)), indices, scope)
        for binding, size, _ in sorted(members, key=lambda m: -_progress(ends, m.binding)):
            if move := scope.route(ends, binding):
                if not sized or sized[-1][0] != size:
                    sized.append((size, []))
                sized[-1][1].append(move)
    if not given.move:
        yield given
    yield from (given.model_copy(update={key: size, "move": moves}) for size, moves in sized)


def _progress(ends: Sequence[Reference], binding: Binding) -> int:
    """Moves happen one by one. For S[k] -> S[k+1] the last goes first, so none moves twice."""
    return sum(
        sign * shift * binding.get(word, 0)
        for sign, end in zip((-1, 1), ends, strict=True)
        for word, shift in end.slots
    )
