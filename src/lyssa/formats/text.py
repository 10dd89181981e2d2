"""Read text files in the encodings that editors really save."""

import codecs
import re
from pathlib import Path

from lyssa.errors import InputError

_STRAY = re.compile("[\udc80-\udcff]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, most_bytes: int) -> str:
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
    return decode(content, str(path))


def decode(content: bytes, place: str) -> str:
    """The text, without a byte-order mark and with every line ended by a plain newline."""
    wide = _wide_encoding(content)
    text = content.decode(wide, "replace") if wide else _decode_narrow(content, place)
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
    strays = len(_STRAY.findall(text))
    if not strays:
        return text
    if len(re.findall("[^\0-\x7f]", text)) >= 2 * strays:
        return _STRAY.sub(lambda m: bytes([ord(m[0]) & 255]).decode("cp1252", "replace"), text)
    # Western text never has so many accented letters in a row, while other scripts always do.
    if other_script := re.search(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\x9f\xa1-\xff]{4}", content):
        line = content.count(b"\n", 0, other_script.start()) + 1
        raise InputError(
            "This is in an encoding that Lyssa cannot identify. Save the file as UTF-8.",
            f"{place}, line {line}",
        )
    return content.decode("cp1252")
