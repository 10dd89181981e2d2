"""Tell the breaches of SBML's rules that cannot bear on the mathematics from those that may."""

import re
from collections.abc import Collection
from typing import Any

DESCRIPTIVE_PACKAGES = ("layout", "render", "groups")

# The numbers of the validation rules in SBML's specifications.
_HARMLESS_RULES = frozenset(
    [
        *(10307, 10308, 10309),  # metaid and sboTerm
        *range(10401, 10405),  # annotations
        *range(10801, 10806),  # notes
        *(10311, *range(20401, 20422)),  # units, which are not converted
        *(20202, 21102, 21122),  # the order of lists
        *(20203, 21103, 21123),  # empty lists
    ]
)
_HARMLESS_DETAILS = re.compile(
    r"Attribute '(\w+:[\w.-]+|name|metaid|sboTerm|\w*[uU]nits)' is not part of"
    r"|Attribute '[^']*' is not part of [^.]* <sbml> element"
    r"|The required attribute '(reversible|fast|constant)' is missing"
    r"|Only one <(notes|annotation)> element"
    r"|multiple <annotation> children"
    r"|Incorrect ordering of <annotation> and <notes>"
)


def is_harmless(error: Any, model: Any, packages: Collection[str]) -> bool:
    """`packages` are those that the equations do not need.

    An unknown attribute without a prefix is not harmless, as it may be a misspelled stoichiometry.
    """
    message = " ".join(error.getMessage().split())
    details = [f"The L3 package '{package}' cannot be used" for package in packages]
    if model.getElementBySId(model.getId()) is None:
        details.append(f"The id '{model.getId()}' does not conform")
    return (
        error.getErrorId() in _HARMLESS_RULES
        or error.getPackage() in packages
        or bool(_HARMLESS_DETAILS.search(message))
        or any(detail in message for detail in details)
    )
