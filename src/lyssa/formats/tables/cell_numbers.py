"""Numbers as people type them, with either decimal mark and any thousands separator."""

import math
import re
import unicodedata
from collections.abc import Iterable

_MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "null",
    "none",
    "nd",
    "n.d.",
    "nr",
    "missing",
    "unknown",
}
_MISSING |= {"-", "--", "–", "—", ".", "..", "...", "…", "?", "#n/a", "<na>", "nat", "\\n"}
_MISSING |= {
    "no data", "no data available", "not available", "not reported", "no report", "not applicable",
    "no information", "pas de données", "aucune donnée", "données non disponibles",
    "non disponible", "non déclaré", "non renseigné", "sans objet", "manquant", "inconnu",
    "sin datos", "sin dato", "no hay datos", "sin información", "no disponible", "no reportado",
    "sem dados", "sem informação", "não disponível", "não informado", "indisponível",
    "desconocido", "ignorado", "n/d", "n.d", "n.a", "s/d", "s.d.", "s/i",
}  # fmt: skip
_MISSING |= {unicodedata.normalize("NFD", t).encode("ascii", "ignore").decode() for t in _MISSING}


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_PLAIN = {"point": str.maketrans("", "", ", '’"), "comma": str.maketrans(",", ".", ". '’")}


class Stored(str):
    """A number that a workbook holds as a number, so that its decimal mark is not in doubt."""


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def number(text: str, decimal: str) -> float | None:
    """NaN for a missing value, and None for what is not a number."""
    if isinstance(text, Stored):
        return float(text)
    if is_missing(text):
        return math.nan
    if not text.isascii():
        # Superscripts are footnote marks, and must not become digits.
        if any(unicodedata.category(letter) == "No" for letter in text):
            return None
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    digits = text.removeprefix("'").removesuffix("%").rstrip()
    if len(digits) > 50 or not _PATTERNS[decimal].fullmatch(digits):
        return None
    value = float(digits.translate(_PLAIN[decimal])) / (100 if text.endswith("%") else 1)
    return value if math.isfinite(value) else None


def is_number(text: str) -> bool:
    return not is_missing(text) and any(number(text, mark) is not None for mark in _PATTERNS)


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks proved by cells that can be read only one way."""
    shown = set()
    for text in texts:
        if ("." in text or "," in text) and not isinstance(text, Stored):
            fits = [mark for mark in _PATTERNS if number(text, mark) is not None]
            if len(fits) == 1:
                shown.add(fits[0])
    return shown


def reads_two_ways(text: str) -> bool:
    if ("." not in text and "," not in text) or is_missing(text):
        return False
    point, comma = number(text, "point"), number(text, "comma")
    return point is not None and comma is not None and point != comma
