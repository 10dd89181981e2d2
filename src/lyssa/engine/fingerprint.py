"""Tell apart two copies of Lyssa, even if they give the same version number."""

import hashlib
import os
from collections.abc import Iterator

import lyssa


def source_fingerprint() -> str:
    """The same wherever the source is installed, and whichever line endings it has."""
    digest = hashlib.sha256()
    for name, source in sorted(_modules(lyssa.__path__[0], "")):
        digest.update(name.encode() + b"\0" + source.replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()[:12]


def _modules(folder: str, prefix: str) -> Iterator[tuple[str, bytes]]:
    for entry in list(os.scandir(folder)):
        # Editors and notebooks leave copies, under names that cannot be imported.
        if not entry.name.removesuffix(".py").isidentifier() or entry.name == "__pycache__":
            continue
        if entry.is_dir():
            yield from _modules(entry.path, f"{prefix}{entry.name}/")
        elif entry.name.endswith(".py"):
            with open(entry.path, "rb", buffering=0) as file:
                yield prefix + entry.name, file.read()
