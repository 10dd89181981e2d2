"""Read text files in the encodings that editors really save."""

import codecs
from pathlib import Path

from lyssa.errors import InputError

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
    for encoding in _candidates(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError("This is not a text file. Save it as plain text, in UTF-8.", place)


def _candidates(content: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    # UTF-16 without a mark shows as a zero in every other byte.
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if content[offset::2].count(0) > len(content) / 4:
            return [encoding]
    return ["utf-8", "cp1252"]
