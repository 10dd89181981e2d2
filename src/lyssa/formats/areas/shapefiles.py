"""Read the features of a shapefile, loose or zipped."""

import codecs
import re
import struct
import warnings
import zipfile
import zlib
from contextlib import suppress
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import Any

from lyssa.advice import option
from lyssa.errors import InputError, listed
from lyssa.formats.areas.layer import Layer, attribute_grid, refuse_too_many
from lyssa.formats.tables.sources.cells import MOST_BYTES
from lyssa.formats.text import decode_any, read_bytes

MOST_ZIPPED_FILES = 1_000
_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def read_shapefile(path: Path, encoding: str | None) -> Layer:
    if path.suffix.lower() == ".zip":
        files, parts = [path], _unzipped(path)
    else:
        beside = path.parent.iterdir() if path.is_file() else [path]
        files = [file for file in beside if _is_part(file.name, path.name)]
        parts = {file.suffix.lower(): read_bytes(file, MOST_BYTES) for file in files}
    for ending, holds in ((".shp", "outlines"), (".dbf", "names")):
        if ending not in parts:
            raise InputError(
                f"Its {ending} file, which holds the {holds}, is missing. Keep all the files of "
                "a shapefile together, under one name."
            )
    records, shapes = _features(parts)
    records, notes = _decoded(records, path, encoding, parts.get(".cpg", b""))
    projection = parts.get(".prj", b"").decode("utf-8-sig", "replace").strip()
    if not projection:
        notes.append("It has no .prj file to give its projection.")
    return Layer(attribute_grid(path, records, notes), tuple(files), shapes, projection or None)


def _is_part(name: str, main: str) -> bool:
    part, whole = PurePosixPath(name.lower()), PurePosixPath(main.lower())
    return part.suffix in _PARTS and part == whole.with_suffix(part.suffix)


def _unzipped(path: Path) -> dict[str, bytes]:
    """Read in memory, so that no name in the archive becomes a path."""
    try:
        with zipfile.ZipFile(BytesIO(read_bytes(path, MOST_BYTES))) as archive:
            members = archive.infolist()
            if len(members) > MOST_ZIPPED_FILES:
                raise InputError(
                    f"It holds more than the limit of {MOST_ZIPPED_FILES:,} files. Zip the one "
                    "shapefile alone."
                )
            names = (PurePosixPath(member.filename) for member in members)
            # A Mac adds a hidden twin of each file.
            maps = [str(n) for n in names if n.suffix.lower() == ".shp" and n.name[:2] != "._"]
            if len(maps) != 1:
                found = f"several shapefiles: {listed(maps, most=6)}" if maps else "no shapefile"
                raise InputError(f"It holds {found}. Unzip it, and name the file that you want.")
            wanted = [member for member in members if _is_part(member.filename, maps[0])]
            if sum(member.file_size for member in wanted) > MOST_BYTES:
                raise InputError(
                    f"It unpacks to more than the limit of {MOST_BYTES:,} bytes. Simplify its "
                    "outlines."
                )
            # These other methods unpack without bound, whatever size is declared.
            if any(
                m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in wanted
            ):
                raise NotImplementedError
            parts = {}
            for member in wanted:
                with archive.open(member) as file:
                    parts[member.filename[-4:].lower()] = file.read(member.file_size)
            return parts
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError):
        raise InputError(
            "Cannot unzip it: it is damaged, has a password or is packed in an unusual way. "
            "Unzip it yourself, and name the .shp file."
        ) from None


def _features(parts: dict[str, bytes]) -> tuple[list[dict[str, Any]], list[Any]]:
    """Text comes back as Latin-1, which keeps its bytes until their encoding is known."""
    import shapefile

    streams: Any = {e[1:]: BytesIO(parts[e]) for e in (".shp", ".shx", ".dbf") if e in parts}
    refuse_too_many(int.from_bytes(parts[".dbf"][4:8], "little") * _is_whole(parts[".dbf"]))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            reader = shapefile.Reader(**streams, encoding="latin-1")
            records = [reader.record(index) for index in range(reader.numRecords or 0)]
            # A record that was deleted leaves its shape behind.
            pairs = [p for p in zip(records, reader.iterShapes(), strict=True) if p[0] is not None]
            return (
                [record.as_dict() for record, _ in pairs if record is not None],
                [shape.__geo_interface__ if shape and shape.points else None for _, shape in pairs],
            )
    except MemoryError:
        raise
    except Exception:  # pyshp raises errors of a dozen kinds on a damaged file
        raise InputError(
            "This shapefile is damaged, or its files do not belong together. Export it again."
        ) from None


def _is_whole(table: bytes) -> bool:
    """Whether a .dbf file is as long as its header says."""
    if len(table) < 12:
        return False
    count, header, record = struct.unpack("<IHH", table[4:12])
    return bool(len(table) >= header + count * record)


def _decoded(
    records: list[dict[str, Any]], path: Path, encoding: str | None, code_page: bytes
) -> tuple[list[dict[str, Any]], list[str]]:
    cells = (cell for record in records for pair in record.items() for cell in pair)
    texts = list(dict.fromkeys(c for c in cells if isinstance(c, str) and not c.isascii()))
    if not texts:
        return records, []
    content = "\n".join(re.sub("[\0\r\n\x1a]", " ", text) for text in texts).encode("latin-1")
    text, notes = decode_any(content, str(path), encoding or _declared(code_page, content))
    if len(lines := text.split("\n")) != len(texts):
        raise InputError(
            f"Its text is not in that encoding. Name another with {option('encoding')}."
        )
    mended: dict[Any, str] = dict(zip(texts, lines, strict=True))
    return [{mended.get(k, k): mended.get(v, v) for k, v in r.items()} for r in records], notes


def _declared(code_page: bytes, content: bytes) -> str | None:
    """The encoding in a .cpg file, such as "UTF-8", "ANSI 1251" or "88591", if the text fits it."""
    name = code_page.decode("ascii", "ignore").strip().upper().removeprefix("ANSI").strip()
    name = re.sub(r"^(\d+)$", r"cp\1", re.sub(r"^8859-?", "iso8859-", name))
    with suppress(UnicodeDecodeError):
        # Other text is almost never valid UTF-8, while a .cpg file is often out of date.
        content.decode("utf-8")
        return "utf-8"
    with suppress(LookupError, ValueError):
        content.decode(name)
        return codecs.lookup(name).name
    return None
