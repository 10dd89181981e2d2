"""Read a name with indices, such as m[i,north] or E[k+1], and check it against its family."""

import re
from collections.abc import Collection

from lyssa.errors import InputError, shorten, unknown
from lyssa.model import limits
from lyssa.model.expressions.parser import STAGES_ADVICE
from lyssa.model.expressions.tokens import NAME, plain
from lyssa.model.expressions.trees import TIME
from lyssa.model.groups.indices import Family, Groups, Reference, Slot

ENDS = {"first": 0, "last": -1}
_INDEXED = re.compile(rf"({NAME.pattern})\s*\[([^\[\]]*)\]")
_SLOT = re.compile(r"""["']?(\w+)["']?(?:\s*([-+])\s*([0-9]{1,6}))?""")


def read_reference(text: str) -> Reference:
    """Text with no brackets is a plain name, for its reader to check."""
    text = plain(text).strip()
    if "[" not in text:
        return Reference(text)
    indexed = _INDEXED.fullmatch(text)
    parts = [part.strip() for part in indexed[2].split(",")] if indexed else []
    if any(re.match(rf"{TIME.name}\s*[-+]", part) for part in parts):
        raise InputError(f"Delays are not supported. {STAGES_ADVICE}")
    slots = [slot for slot in map(_SLOT.fullmatch, parts) if slot]
    if not indexed or len(slots) < len(parts):
        raise InputError(
            f'Cannot read "{shorten(text, 60)}". Between the brackets put indices, groups or '
            "neighbors, as in S[i], m[i,north] or E[k+1]."
        )
    if len(slots) > limits.INDICES:
        raise InputError(f"A name may have up to {limits.INDICES} indices. Join some of them.")
    return Reference(indexed[1], tuple(Slot(s[1], int(s[2] + s[3]) if s[2] else 0) for s in slots))


def resolved(
    reference: Reference, groups: Groups, plain_names: Collection[str], of_flows: bool = False
) -> Reference:
    """Checked against its family, and with "first" and "last" replaced by those groups."""
    stem, family = reference.stem, groups.family(reference, of_flows)
    if family is not None:
        slots = zip(reference.slots, family.indices, strict=True)
        return Reference(stem, tuple(_slot(slot, own, family, groups) for slot, own in slots))
    if not reference.slots and stem in plain_names:
        return reference
    if others := groups.named(stem, of_flows):
        written, indices = others[0].reference, ", ".join(others[0].indices)
        total = f", or sum({indices}, {written}) for a total" * (not reference.slots)
        raise InputError(f'"{stem}" is defined as {written}. Write it that way{total}.')
    if not reference.slots:
        return reference
    if stem in plain_names:
        raise InputError(
            f'"{stem}" is the same for every group. Drop the brackets, or define it as '
            f'"{reference}". To multiply, write *.'
        )
    stems = dict.fromkeys(f.stem for f in groups.families if (f.table == "flows") == of_flows)
    raise InputError(unknown("name", stem, stems))


def _slot(slot: Slot, own: str, family: Family, groups: Groups) -> Slot:
    members = groups.indices[own].members
    if slot.word in groups.indices:
        if not covers(groups, own, slot.word):
            raise InputError(
                f'"{slot.word}" runs over other groups than "{own}" does in {family.reference}. '
                f'Check the order of the indices. For the same groups, put {slot.word} = "{own}" '
                "in [groups]."
            )
        return slot
    if slot.word not in members and slot.word not in ENDS:
        raise InputError(unknown("index or group", slot.word, [own, *members, *groups.indices]))
    start = members.index(slot.word) if slot.word in members else ENDS[slot.word] % len(members)
    if not 0 <= start + slot.shift < len(members):
        raise InputError(f'"{slot}" lies past the end of "{own}". Name one of its groups.')
    return Slot(members[start + slot.shift])


def covers(groups: Groups, wide: str, narrow: str) -> bool:
    """Two counts are different groups, or 3 patches would pass for 3 ages."""
    outer, inner = groups.indices[wide], groups.indices[narrow]
    return outer.base == inner.base or (
        not inner.is_counted and set(inner.members) <= set(outer.members)
    )
