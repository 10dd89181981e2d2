"""What a place's name says: which place it is, or that it stands for several."""

import re
import unicodedata

from lyssa.formats.tables.cell_numbers import is_missing
from lyssa.formats.tables.headers import words

PLAIN, SUBTOTAL, GRAND_TOTAL = range(3)

_LETTERS = str.maketrans("đðøłı’‘`ʼ", "ddoli''''")
# Only the accents of European scripts: in Thai or Hindi, a combining mark is a vowel.
_IGNORED = re.compile(r"[\u0300-\u036f\u200b-\u200f]")
_SPACING = re.compile(r"[\s_\u2010-\u2015-]+")

_TOTAL = "totals?|totale|totaux|totales|totais|gesamt|insgesamt|合计|总计|итого|всего"
_ALL = "all|tous|toutes|todos|todas|both"
_GROUPS = (
    r"(the |les |los |las |os |as )?(regi\w+|provin\w+|distri\w+|villages|wards|areas|zones|states"
    r"|estados|countries|counties|pays|paises|depart\w+|munic\w+|places|locations|sites|species"
    r"|espec\w+|animals|ages|age groups|sexes|types|causes|cases)( combined)?"
)
_GRAND = re.compile(
    rf"(grand |national |overall )?({_TOTAL})( general| geral| nacional| national)?"
    rf"|({_ALL})( {_GROUPS})?|na[tc]ional|nationwide|countrywide|whole country|overall|ensemble"
    "|world|global|全国"
)
_PART = re.compile(rf"(sub ?|sous )?({_TOTAL})( .+)?|.+ (sub ?)?({_TOTAL})|.*(小计|合计)")
_HINT = re.compile(rf"\b({_ALL}|na[tc]ional|sum|summe|suma|soma|jumla|country|combined|whole)\b")
_SIDE = r"(north|south|east|west|central|southeast|south east|sub saharan|latin)(ern)? "
_WORLD_REGION = re.compile(
    rf"({_SIDE})?(asia|europe|americas?|oceania)|(?!south )({_SIDE})?africa"
    r"|(african|european) region|region of the americas|european union.*|.+ income( countries)?"
    r"|(eastern mediterranean|western pacific|south east asia)( region)?|.+ (who|wb|un|fao)"
    r"|(latin america|east asia|europe|middle east) (and )?.+|.+ excl .+|oecd countries|g20"
    "|middle east|caribbean"
)


def place_key(name: str) -> str:
    """The same for names that differ only in case, accents or spacing."""
    letters = _IGNORED.sub("", unicodedata.normalize("NFKD", name).casefold()).translate(_LETTERS)
    # "Ward 1-12" is not "Ward 11-2".
    return re.sub(r"(?<!\d) | (?!\d)", "", _SPACING.sub(" ", letters))


def names_no_place(name: str) -> bool:
    """Nan is a province of Thailand."""
    return is_missing(name) and name != "Nan"


def total_level(name: str, among_countries: bool) -> int:
    """PLAIN, SUBTOTAL or GRAND_TOTAL. Asia is a subtotal only among countries."""
    plain = " ".join(words(name))
    if _GRAND.fullmatch(plain):
        return GRAND_TOTAL
    is_part = _PART.fullmatch(plain) or (among_countries and _WORLD_REGION.fullmatch(plain))
    return SUBTOTAL if is_part else PLAIN


def may_be_total(name: str) -> bool:
    """Only the numbers can tell: Jumla is Swahili for "total", and a district of Nepal."""
    return not name or bool(_HINT.search(" ".join(words(name))))
