"""Read text files in the encodings that editors really save."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from lyssa.advice import either, option
from lyssa.errors import InputError, shorten

_STRAY = re.compile("[\udc80-\udcff]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Those that spreadsheets save in. Rarer ones are often mistaken for these, and must be named.
_LEGACY = {
    "windows-1252": "Western", "mac-roman": "Western, from a Mac", "cp850": "Western, from DOS",
    "windows-1250": "Central European", "windows-1251": "Cyrillic", "koi8-r": "Cyrillic",
    "cp866": "Cyrillic, from DOS", "windows-1253": "Greek", "windows-1254": "Turkish",
    "windows-1255": "Hebrew", "windows-1256": "Arabic", "windows-1257": "Baltic",
    "windows-1258": "Vietnamese", "cp874": "Thai", "gb18030": "Chinese, GBK",
    "big5hkscs": "Chinese, Big5", "cp932": "Japanese", "cp949": "Korean",
}  # fmt: skip
_SMALL, _CAPITAL = "àáâãäåæçèéêëìíîïñòóôõöøùúûüœß", "ÀÁÂÃÄÅÆÇÈÉÊËÍÎÏÑÓÔÕÖØÚÜŒ"
_NOT_WESTERN = re.compile(
    rf"[^\0-\x7f{_SMALL}{_CAPITAL}\xa0’‘“”«»–—…°ºª²€£©±×µ¿¡]"  # a letter of other languages
    rf"|[a-z{_SMALL}][{_CAPITAL}]|[^\W\d][‘“«–—£©±×µ¿¡][a-z]"  # a capital or sign inside a word
    rf"|\b[{_SMALL}{_CAPITAL}]{{2}}\b|[{_SMALL}{_CAPITAL}]{{4}}"  # another script
)
_ALIASES = {"windows-874": "cp874", "thai": "cp874", "gbk": "gb18030", "mac roman": "mac-roman"}
_EXAMPLES = "windows-1252, mac-roman, gbk, windows-1251 or cp874"


def read_text(path: Path, most_bytes: int) -> str:
    return decode(read_bytes(path, most_bytes), str(path))


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"Cannot read it: {error.strerror}. Check the path.", str(path)) from None
    if len(content) > most_bytes:
        raise InputError(
            f"It is larger than the limit of {most_bytes:,} bytes. Check that it is "
            "the right file.",
            str(path),
        )
    return content


def decode(content: bytes, place: str) -> str:
    """The text, without a byte-order mark and with every line ended by a plain newline."""
    wide = _wide_encoding(content)
    text = content.decode(wide, "replace") if wide else _decode_narrow(content, place)
    return _tidy(text, place)


def decode_any(content: bytes, place: str, encoding: str | None = None) -> tuple[str, list[str]]:
    """As `decode`, in the encoding named or else detected, with a warning if it was a guess."""
    if encoding is not None:
        return _tidy(_decode_named(content, place, encoding), place), []
    if _wide_encoding(content) or b"\0" in content:
        return decode(content, place), []
    try:
        return _tidy(content.decode("utf-8"), place), []
    except UnicodeDecodeError as error:
        start = max(content.rfind(end, 0, error.start) for end in (b"\n", b"\r")) + 1
    head = content[max(0, start - 100_000) : start + 100_000].decode("utf-8", "surrogateescape")
    if content.startswith(codecs.BOM_UTF8) or _is_mostly_utf8(head):
        text = _mend_strays(content.decode("utf-8", "surrogateescape"))
        taken = "UTF-8 with some letters in windows-1252"
    else:
        text, name = _detect(content, start, place)
        taken = f"{name} ({_LEGACY[name]})"
    cells = re.split(r'[,;|"\t\r\n]', text[: start + 100_000])
    shown = list(dict.fromkeys(cell.strip() for cell in cells if not cell.isascii()))[:3]
    return _tidy(text, place), [
        f'The text was read as {taken}, which gives "{shorten(", ".join(shown), 60)}". If that '
        f"is garbled, {either('add', 'fill in')} {option('encoding')} with a name such as "
        f"{_EXAMPLES}."
    ]


def _decode_named(content: bytes, place: str, encoding: str) -> str:
    try:
        return content.decode(_ALIASES.get(encoding.lower(), encoding))
    except UnicodeDecodeError as error:
        line = len((content[: error.start] + b".").splitlines())
        raise InputError(
            f"This is not {encoding}. Name another encoding, or {either('leave out', 'clear')} "
            f"{option('encoding')}.",
            f"{place}, line {line}",
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"Lyssa does not know this encoding. Give a name such as {_EXAMPLES}.",
            f"--encoding {shorten(encoding, 40)}",
        ) from None


def _detect(content: bytes, start: int, place: str) -> tuple[str, str]:
    """The text and its encoding, judged on the lines from `start` that are not plain ASCII."""
    import chardet

    lines = content[start : start + 2_000_000].splitlines()
    sample = b"\n".join(dict.fromkeys(line for line in lines if not line.isascii()))
    names = {codecs.lookup(name).name: name for name in _LEGACY}
    guesses = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=_LEGACY, compat_names=False
    )
    scores = {
        names[codecs.lookup(guess["encoding"]).name]: guess["confidence"]
        for guess in guesses
        if guess["encoding"]
    }
    # A few names are too little for the detector's statistics, but enough to check spelling.
    for name in ("windows-1252", "mac-roman", "cp850"):
        if not _NOT_WESTERN.search(sample.decode(name, "replace")):
            scores[name] = 1 + max(scores.values(), default=0)
            break
    for name in sorted(scores, key=scores.__getitem__, reverse=True):
        with suppress(UnicodeDecodeError):
            return content.decode(name), name
    raise InputError(
        f"Lyssa cannot identify its encoding. {either('Add', 'Fill in')} {option('encoding')} with "
        f"a name such as {_EXAMPLES}, or "
        "save it as UTF-8.",
        place,
    )


def _is_mostly_utf8(text: str) -> bool:
    return len(re.findall("[^\0-\x7f]", text)) >= 2 * len(_STRAY.findall(text))


def _mend_strays(text: str) -> str:
    return _STRAY.sub(lambda m: bytes([ord(m[0]) & 255]).decode("cp1252", "replace"), text)


def _tidy(text: str, place: str) -> str:
    if "\0" in text:
        raise _not_text(place)
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _not_text(place: str) -> InputError:
    return InputError("This is not a text file. Save it as plain text, in UTF-8.", place)


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark shows as a zero in every other byte.
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if content[offset::2].count(0) > len(content) / 4:
            return encoding
    return None


def _decode_narrow(content: bytes, place: str) -> str:
    """UTF-8, Windows-1252, or UTF-8 into which a few Windows-1252 letters were pasted."""
    if b"\0" in content:
        raise _not_text(place)
    text = content.decode("utf-8", "surrogateescape")
    if not _STRAY.search(text):
        return text
    if _is_mostly_utf8(text):
        return _mend_strays(text)
    # Western text never has so many accented letters in a row, while other scripts always do.
    if other_script := re.search(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\x9f\xa1-\xff]{4}", content):
        line = content.count(b"\n", 0, other_script.start()) + 1
        raise InputError(
            "This is in an encoding that Lyssa cannot identify. Save the file as UTF-8.",
            f"{place}, line {line}",
        )
    return content.decode("cp1252")
