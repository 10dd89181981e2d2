"""A formula with indices and sums, and the ordinary formula that it is for each group."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from lyssa.errors import InputError, unknown
from lyssa.model import limits
from lyssa.model.expressions.tokens import NAME, NUMBER, plain, tokenize
from lyssa.model.groups.indices import Binding, Groups, Reference
from lyssa.model.groups.references import read_reference, resolved

_PIECE = re.compile(
    rf"{NUMBER.pattern}|(?P<sum>sum\s*\()"
    rf"|(?P<name>{NAME.pattern})(?P<slots>\s*\[[^\[\]]*\]?)?|\s+|.",
    re.DOTALL,
)
_SUMMED = re.compile(rf"\s*({NAME.pattern})\s*,")
# Square brackets after these words hold arithmetic.
_JOINING = ("and", "or", "per")


class IndexNumber(NamedTuple):
    """An index outside brackets, as in if(i == j, a, b)."""

    word: str


class WrittenSum(NamedTuple):
    word: str
    body: "IndexedFormula"


IndexedFormula = tuple[str | Reference | IndexNumber | WrittenSum, ...]
"""The text is whatever has no index in it. The ordinary parser reads that later."""


def read_formula(
    text: str, groups: Groups, bound: Collection[str], plain_names: Collection[str]
) -> IndexedFormula:
    """`bound` are the indices that the entry's key or arrow gives."""
    tokenize(text)  # refuses what is too long
    return _FormulaReader(plain(text), groups, plain_names).parts(frozenset(bound), 0)


class _FormulaReader:
    def __init__(self, text: str, groups: Groups, plain_names: Collection[str]) -> None:
        self.text, self.groups, self.plain_names = text, groups, plain_names
        self.position = 0

    def parts(self, bound: frozenset[str], sums: int) -> IndexedFormula:
        """Up to the bracket that closes the innermost of the sums, or else to the end."""
        parts: list[str | Reference | IndexNumber | WrittenSum] = []
        level = 0
        while piece := _PIECE.match(self.text, self.position):
            self.position = piece.end()
            if piece["sum"]:
                parts.append(self.sum(bound, sums + 1))
            elif piece["name"] in _JOINING and not self.groups.named(piece["name"]):
                self.position = piece.end("name")
                parts.append(piece["name"])
            elif piece["name"]:
                parts.append(self.name(piece[0], bound))
            else:
                level += (piece[0] in "([{") - (piece[0] in ")]}")
                if sums and level < 0:
                    break
                parts.append(piece[0])
        if sums and not (piece and piece[0] == ")"):
            raise InputError('A sum does not end. Add the missing ")".')
        return tuple(parts)

    def sum(self, bound: frozenset[str], sums: int) -> WrittenSum:
        start = _SUMMED.match(self.text, self.position)
        if start is None:
            raise InputError("Start a sum with its index, as in sum(j, m[i,j] * I[j]).")
        if start[1] not in self.groups.indices:
            raise InputError(unknown("index", start[1], self.groups.indices))
        if sums > limits.INDICES:
            raise InputError(
                f"Sums may lie {limits.INDICES} deep. Move the inner ones to [derived]."
            )
        self.position, bound = start.end(), bound | {start[1]}
        if _SUMMED.match(self.text, self.position):
            return WrittenSum(start[1], (self.sum(bound, sums + 1),))
        body = self.parts(bound, sums)
        if all(isinstance(part, str) and part.isspace() for part in body):
            raise InputError(f'Say what to add up, as in "sum({start[1]}, I[{start[1]}])".')
        return WrittenSum(start[1], body)

    def name(self, text: str, bound: frozenset[str]) -> str | Reference | IndexNumber:
        is_defined = text in self.plain_names
        if text in bound:
            if is_defined:
                raise InputError(f'"{text}" is both an index and a value here. Rename one.')
            return IndexNumber(text)
        if "[" not in text and self.text.startswith("(", self.position):
            return text
        reference = resolved(read_reference(text), self.groups, self.plain_names)
        is_index = text in self.groups.indices and not is_defined
        for index in [text] if is_index else self.groups.free(reference):
            if index not in bound:
                raise InputError(
                    f'Nothing says which group "{index}" is. Add up over it, as in '
                    f"sum({index}, …), or use it in this entry's name or arrow."
                )
        return reference if reference.slots else text


def term_count(formula: IndexedFormula, groups: Groups) -> int:
    """The names, numbers and signs that it has once written out, found without doing so."""
    count = sum(
        groups.size([part.word]) * (term_count(part.body, groups) + 1)
        if isinstance(part, WrittenSum)
        else not (isinstance(part, str) and (part.isspace() or part in "()"))
        for part in formula
    )
    if count > limits.EXPRESSION_LENGTH:
        raise _too_long()
    return count


def written_out(formula: IndexedFormula, groups: Groups, binding: Binding) -> str:
    """A neighbor past the first or the last group is 0."""
    texts = []
    for part in formula:
        if isinstance(part, str):
            texts.append(part)
        elif isinstance(part, Reference):
            # The space keeps "2S[i]" and "S[i]I[i]" the mistakes that they are.
            texts.append(f" {groups.name(part, binding) or 0} ")
        elif isinstance(part, IndexNumber):
            texts.append(f"({groups.indices[part.word].numbers()[binding[part.word]]})")
        else:
            inner = ({**binding, **own} for own in groups.bindings([part.word]))
            terms = (written_out(part.body, groups, each) for each in inner)
            texts.append(f"(({')+('.join(terms)}))")
    text = re.sub(r"\s+(?=[+()-])|(?<=[+()-])\s+|\s+(?=\s)", "", "".join(texts)).strip()
    if len(text) > limits.EXPRESSION_LENGTH:
        raise _too_long()
    return text


def without_indices(text: str, groups: Groups, plain_names: Collection[str]) -> str:
    """For a formula outside the file, which may add up over groups, and name flows."""
    families = (
        family if groups.named(family.stem) else family._replace(table="derived")
        for family in groups.families
    )
    groups = replace(groups, families=tuple(families))
    formula = read_formula(text, groups, (), plain_names)
    term_count(formula, groups)
    return written_out(formula, groups, {})


def _too_long() -> InputError:
    return InputError(
        f"With its sums written out, this passes the limit of {limits.EXPRESSION_LENGTH:,} "
        "characters. Name an inner sum in [derived], or use fewer groups."
    )
