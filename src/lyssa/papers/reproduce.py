"""`reproduce`: each paper's printed formulas, numbers and conclusions, set beside ours."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, fields
from functools import cache
from typing import Any, ClassVar, Literal, NamedTuple

from lyssa.errors import InputError, unknown
from lyssa.formats.models.load import load
from lyssa.model.frozen import FrozenMap
from lyssa.papers import eze, haile, hailemichael, renald, wiraningsih, zhang
from lyssa.papers.checks import Check
from lyssa.papers.figures import Figure
from lyssa.papers.subject import Subject
from lyssa.results import Displayable, Tabular, as_json

Agreement = Literal["reproduced", "differs", "not-checkable"]
VERDICTS: Mapping[bool | None, Agreement] = {
    True: "reproduced",
    False: "differs",
    None: "not-checkable",
}


@dataclass(frozen=True)
class CheckedClaim:
    model: str
    where: str
    claim: str
    printed: str
    """In the model's names, or in paraphrase."""
    computed: str
    verdict: Agreement
    note: str


@dataclass(frozen=True, repr=False, eq=False)
class Reproduction(Displayable, Tabular):
    _view: ClassVar[Literal["reproduction"]] = "reproduction"

    title: str
    sources: Mapping[str, str]
    """The paper, or the part of one, that each model comes from."""
    claims: tuple[CheckedClaim, ...]
    figures: tuple[Figure, ...]

    def counts(self, model: str | None = None) -> dict[str, int]:
        verdicts = [claim.verdict for claim in self.claims if model in (None, claim.model)]
        return {verdict: verdicts.count(verdict) for verdict in VERDICTS.values()}

    def to_rows(self) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
        return [field.name for field in fields(CheckedClaim)], map(astuple, self.claims)

    def to_dict(self) -> dict[str, Any]:
        return {
            "claims": as_json(self.claims),
            "counts": self.counts(),
            "sources": dict(self.sources),
            "figures": [
                {"model": figure.model, "where": figure.where, "caption": figure.caption}
                for figure in self.figures
            ],
        }


class _Paper(NamedTuple):
    checks: Callable[[Subject], Iterable[Check]]
    figures: Callable[[Subject], Iterable[Figure]] = lambda _: ()
    submodels: tuple[str, ...] = ()


_PAPERS = {
    "stray-domestic": _Paper(hailemichael.checks, hailemichael.figures),
    "wild-domestic-human": _Paper(wiraningsih.checks, submodels=("wild-dogs", "domestic-dogs")),
    "wild-dogs": _Paper(wiraningsih.wild_dog_checks),
    "domestic-dogs": _Paper(wiraningsih.domestic_dog_checks),
    "dog-seir": _Paper(haile.checks, haile.figures),
    "dog-human": _Paper(eze.checks, eze.figures),
    "arusha": _Paper(renald.checks, renald.figures),
    "china": _Paper(zhang.checks, zhang.figures),
}


def reproduce(model: str | None = None) -> Reproduction:
    """Check the paper behind one catalog model or, by default, every paper."""
    if not isinstance(model, str | None):
        raise InputError(f'Give a catalog name, such as "arusha", not {type(model).__name__}.')
    if model is not None and model not in _PAPERS:
        raise InputError(f"{unknown('model', model, _PAPERS)} Only these come from a paper.")
    names = list(_PAPERS) if model is None else [model, *_PAPERS[model].submodels]
    subjects = {name: _subject(name) for name in names}
    return Reproduction(
        "The papers, checked" if model is None else f"The paper behind {model}, checked",
        FrozenMap((name, subject.model.source) for name, subject in subjects.items()),
        tuple(claim for name in names for claim in _claims(name)),
        tuple(figure for name in names for figure in _PAPERS[name].figures(subjects[name])),
    )


@cache
def _subject(name: str) -> Subject:
    return Subject(load(name))


@cache
def _claims(name: str) -> tuple[CheckedClaim, ...]:
    return tuple(
        CheckedClaim(
            name,
            check.where,
            check.claim,
            check.outcome.printed,
            check.outcome.computed,
            VERDICTS[check.outcome.agrees],
            check.note,
        )
        for check in _PAPERS[name].checks(_subject(name))
    )
