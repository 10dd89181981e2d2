"""SBML, through python-libsbml."""

import os
from pathlib import Path


def is_sbml(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() in (".xml", ".sbml")
