"""python-libsbml, which is an optional extra."""

from typing import Any

from lyssa.errors import InputError


def libsbml() -> Any:
    try:
        import libsbml as library
    except ImportError:
        raise InputError(
            'SBML needs python-libsbml. In Lyssa\'s folder, run: pip install ".[sbml]"'
        ) from None
    return library
