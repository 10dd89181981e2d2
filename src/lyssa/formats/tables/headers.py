"""What a column's header says about it."""

import re
import unicodedata
from collections.abc import Collection
from functools import cache

from lyssa.errors import InputError, unknown

_UNITS = {
    "year": "year years yr annee an ano anno jahr mwaka 年 年份 год ปี พ.ศ. ปีพ.ศ.",
    "month": "month months mon mois mes monat mwezi 月 月份 месяц เดือน",
    "week": "week weeks wk epiweek isoweek semaine semana woche wiki epiwk mmwrweek "
    "weekending 周 неделя สัปดาห์ สัปดาห์ที่",
    "quarter": "quarter quarters qtr trimestre trimester trim quartal 季度 квартал ไตรมาส",
    "half-year": "half halfyear halfyears semester semesters semestre halbjahr полугодие",
    "day": "day days jour dia tag siku",
}
_UNIT_FILLERS = (
    "iso no num number numero of de del da do du la and onset report reporting calendar "
    "notificacion notificacao start starting beginning commencing"
)
_EPIDEMIOLOGICAL = "epi epid epidemiological epidemiologic epidemiologica epidemiologique mmwr cdc"
_ENDS = "end ending ended ends fin fim terminada terminando finissant"
_TIME = (
    "periodid periodname periodcode periodo periode "
    "date dates time period onset datum fecha data tarehe yearmonth 日期"
)
_COUNTS = "cases count counts doses vaccinated total n cas casos falle"
_TALLIES = "deaths bites exposures deces muertes obitos"
_DERIVED = "log ln rate change diff difference delta anomaly residual mean per percent net growth"
_IDENTIFIERS = "id identifier uid code codigo"
_STAMPS = "modified updated update created edited exported extracted downloaded published"
_COUNTRIES = "entity country countries pays pais location territory"
_PLACES = (
    f"{_COUNTRIES} region area place village villages "
    "ward district districts province state county subcounty "
    "zone town city municipality commune parish department division governorate prefecture "
    "orgunit organisation organization site admin adm regions provinces provincia estado municipio "
    "distrito departamento departement regiao localidad localite uf kijiji kata wilaya mkoa 省 地区"
)
_TRAITS = "age sex gender species lat latitude lon longitude easting northing outcome"


def words(header: str) -> list[str]:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", header))
    plain = "".join(letter for letter in spaced if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", plain.casefold())


def key(text: str) -> str:
    """The same for any case or spacing."""
    return re.sub(
        r"[\s_]|(?<!\d)[.-]|[.-](?!\d)", "", unicodedata.normalize("NFKC", text).casefold()
    )


def find(name: str, names: Collection[str]) -> str:
    matches = [n for n in names if n == name] or [n for n in names if key(n) == key(name)]
    if len(matches) > 1:
        raise InputError(f'More than one column is named "{name}". Rename one of them.')
    if not matches:
        raise InputError(unknown("column", name, names))
    return matches[0]


def _has(header: str, vocabulary: str) -> bool:
    return not set(words(header)).isdisjoint(vocabulary.split())


def unit_of(header: str) -> str | None:
    """The period that a header such as "Year", "Epi week" or "Week ending" names."""
    if key(header) == "w/e":
        return "week"
    fillers = f"{_UNIT_FILLERS} {_EPIDEMIOLOGICAL} {_ENDS}".split()
    rest = [word for word in words(header) if word not in fillers]
    units = _units_by_name()
    if unit := units.get("".join(rest)):
        return unit
    # In "Year and week", the week is what the cells count.
    others = [units.get(word) for word in rest if units.get(word) != "year"]
    return others[0] if len(rest) == 2 and len(others) == 1 and others != ["day"] else None


@cache
def _units_by_name() -> dict[str, str]:
    return {"".join(words(name)): unit for unit, names in _UNITS.items() for name in names.split()}


def is_epidemiological(text: str) -> bool:
    """Whether a header or a cell calls its weeks epidemiological ones."""
    return _has(re.sub(r"\d", " ", text), f"{_EPIDEMIOLOGICAL} epiweek epiwk mmwrweek se ew")


def marks_an_end(header: str) -> bool:
    return _has(header, f"{_ENDS} weekending") or key(header) == "w/e"


def is_time_name(header: str) -> bool:
    return bool(unit_of(header)) or key(header) == "t" or _has(header, _TIME)


def is_derived(header: str) -> bool:
    return _has(header, _DERIVED)


def is_count_name(header: str) -> bool:
    return _has(header, _COUNTS) and not _has(header, f"{_DERIVED} {_IDENTIFIERS}")


def is_tally_name(header: str) -> bool:
    """Counts that a line list may also hold for each case."""
    return _has(header, _TALLIES) and not _has(header, _DERIVED)


def is_identifier(header: str) -> bool:
    return _has(header, _IDENTIFIERS) or key(header) in ("caseno", "casenumber", "caseid", "record")


def is_case_trait(header: str) -> bool:
    """Such as "Age", but not "Deaths - Sex: Both - Age: All" (a count)."""
    short = len(words(header)) <= 4
    return short and _has(header, _TRAITS) and not (is_count_name(header) or is_tally_name(header))


def describes_a_case(header: str) -> bool:
    return is_identifier(header) or is_case_trait(header)


def may_be_measure(header: str) -> bool:
    return not describes_a_case(header) and not unit_of(header)


def is_place_name(header: str) -> bool:
    bare = re.sub(r"\d", "", header)
    return _has(bare, _PLACES) and not _has(bare, f"type level {_COUNTS} {_TALLIES}")


def is_place_number(header: str) -> bool:
    """Over numbers, "Ward no" names places, where "North ward" counts what happened in one."""
    return is_place_name(header) and set(words(header)) <= {*f"{_PLACES} {_IDENTIFIERS} no".split()}


def is_country_name(header: str) -> bool:
    return _has(header, _COUNTRIES)


def is_stamp_name(header: str) -> bool:
    """A date that says when the record was handled, and not when anything happened."""
    return _has(header, _STAMPS)


def is_total(text: str) -> bool:
    pattern = (
        r"(grand |sub ?)?(totals?|totale|sum|summe|gesamt|jumla|合计|总计)\b.{0,30}|all( years)?"
    )
    return bool(re.fullmatch(pattern, text, re.IGNORECASE))
