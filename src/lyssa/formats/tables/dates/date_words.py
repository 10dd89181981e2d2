"""The words in dates, in the languages that surveillance tables come in."""

import re
import unicodedata
from functools import lru_cache

from lyssa.formats.tables.headers import words

_MONTHS = (
    "january janvier enero januar janeiro январь января",
    "february fevrier febrero februar fevereiro февраль февраля",
    "march mars marzo marz marco марта",
    "april avril abril апрель апреля",
    "may mai mayo maio маи мая",
    "june juin junio juni junho июнь июня",
    "july juillet julio juli julho июль июля",
    "august aout agosto августа",
    "september septembre septiembre setiembre setembro сентябрь сентября",
    "october octobre octubre oktober outubro октябрь октября",
    "november novembre noviembre novembro ноябрь ноября",
    "december decembre diciembre dezember dezembro декабрь декабря",
)
_THAI_MONTHS = (
    "มกราคม ม.ค.",
    "กุมภาพันธ์ ก.พ.",
    "มีนาคม มี.ค.",
    "เมษายน เม.ย.",
    "พฤษภาคม พ.ค.",
    "มิถุนายน มิ.ย.",
    "กรกฎาคม ก.ค.",
    "สิงหาคม ส.ค.",
    "กันยายน ก.ย.",
    "ตุลาคม ต.ค.",
    "พฤศจิกายน พ.ย.",
    "ธันวาคม ธ.ค.",
)
_FROM_THAI = {"พศ": "", "ปี": "", "ไตรมาส": "q", "ไตรมาสที่": "q"} | {
    name.replace(".", ""): english[:3]
    for names, english in zip(_THAI_MONTHS, _MONTHS, strict=True)
    for name in names.split()
}
THAI_WORD = re.compile("[\u0e01-\u0e4e][\u0e01-\u0e4e.]*")
_ORDINALS = (
    "i first premier primer primero primeiro",
    "ii second deuxieme segundo",
    "iii third troisieme tercer tercero terceiro",
    "iv fourth quatrieme cuarto quarto",
)
ORDINALS = {name: str(n) for n, names in enumerate(_ORDINALS, 1) for name in names.split()}
_MARKERS = {
    "week": "w wk week isoweek semaine semana 周",
    "epidemiological week": "se ew epiweek epiwk mmwrweek semanaepidemiologica epidemiologicalweek",
    "month": "m",
    "quarter": "q qtr quarter quartal t tr tri trim trimestre 季度 кв квартал",
    "half-year": "h hy half halfyear semester semestre полугодие",
    "half-year or week": "s sem",
}
MARKERS = {name: kind for kind, names in _MARKERS.items() for name in names.split()}
"""What the letters beside a number, as in 2023Q1, say that it counts."""

_PROVISIONAL = r"prov(is[a-zóo]+)?\.?|pr[eé]l(im[a-z]*)?\.?|par[ct]i[ae]l|est(imated?)?\.?|ytd|p"
_FOOTNOTE = re.compile(
    rf"^\*+ ?|(?<=\w)\.?( ?([*†‡¹²³⁴-⁹ᵃᵇᵖ]+|[(\[]([a-z*]|\d|{_PROVISIONAL})[)\]])"
    rf"|(?<=\d)[ ,-]*({_PROVISIONAL})| ({_PROVISIONAL}))$",
    re.IGNORECASE,
)


def unmarked(text: str) -> str:
    """Without a footnote or provisional mark, as in 2021* and 2021 (p)."""
    plain = len(text) > 60 or (text[-1:].isdecimal() and text[0] != "*")
    return text if plain else _FOOTNOTE.sub("", text)


def unaccented(text: str) -> str:
    """In lower case, with Thai words in English."""
    if text.isascii():
        return text.lower()
    text = THAI_WORD.sub(lambda word: f" {_FROM_THAI.get(word[0].replace('.', ''), '?')} ", text)
    text = unicodedata.normalize("NFKD", re.sub("[°第]", " ", text))
    return "".join(letter for letter in text if not unicodedata.combining(letter)).lower().strip()


@lru_cache(maxsize=1024)
def month_number(text: str) -> int | None:
    word = "".join(words(unaccented(text)))
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None
