"""Open an SBML file, and refuse what is not plain, well-formed SBML that Lyssa can follow."""

import re
from pathlib import Path
from typing import Any
from xml.parsers import expat

from lyssa.errors import InputError, printable, shorten
from lyssa.formats.sbml.flaws import DESCRIPTIVE_PACKAGES, is_harmless
from lyssa.formats.sbml.library import libsbml
from lyssa.formats.text import read_text

MOST_BYTES = 20_000_000
# libSBML recurses over nested elements, and over the terms of a sum.
_DEEPEST = 200
_MOST_TERMS = 2000


def open_document(path: Path, notes: list[str]) -> Any:
    """The libSBML document. Its parts are valid only while it is kept."""
    library = libsbml()
    # libSBML gets the very text that was screened, with no other encoding to read it in.
    text = re.sub(r"\A\s*<\?xml\s[^>]*\?>", "", read_text(path, MOST_BYTES))
    text = '<?xml version="1.0" encoding="UTF-8"?>' + text
    packages = _screen(text, path)
    for package, required in packages.items():
        # Level 3 Version 2 is core SBML, but libSBML can list its mathematics as a package.
        if required and package not in ("l3v2extendedmath", *DESCRIPTIVE_PACKAGES):
            raise unsupported(f'the SBML package "{package}"', "Save the model as core SBML.")
        notes.append(f'The package "{package}" does not change the equations, and was not read.')
    document = library.readSBMLFromString(text)
    if document.getLevel() == 1:
        raise unsupported("SBML Level 1", "Save the model as Level 2 or 3.")
    model, unneeded = document.getModel(), {*packages, *DESCRIPTIVE_PACKAGES} - {"l3v2extendedmath"}
    errors = map(document.getError, range(document.getNumErrors()))
    flaws = [error for error in errors if error.getSeverity() >= library.LIBSBML_SEV_ERROR]
    for error in flaws:
        if model is None or not is_harmless(error, model, unneeded):
            detail = printable(shorten(" ".join(error.getMessage().split()), 600))
            raise InputError(
                f"This is not valid SBML. Correct it or export it again. {detail}",
                f"{path}, line {error.getLine()}",
            )
    if flaws:
        notes.append(
            f"The file is not valid SBML, first at line {flaws[0].getLine()}, "
            "but in no way that changes the equations."
        )
    if model is None:
        raise InputError("This SBML file holds no model. Check that it is the right file.")
    _refuse_features(model)
    return document


def unsupported(feature: str, fix: str) -> InputError:
    return InputError(f"Lyssa cannot import {feature}. {fix}")


def _screen(text: str, path: Path) -> dict[str, bool]:
    """Check the XML, and return its packages with whether each is required."""
    parser = expat.ParserCreate("utf-8", " ")
    packages: dict[str, bool] = {}
    children: list[int] = []

    def refusal(problem: str) -> InputError:
        return InputError(problem, f"{path}, line {parser.CurrentLineNumber}")

    def doctype(*_: object) -> None:
        raise refusal("SBML has no DOCTYPE or entity declarations. Remove this one.")

    def start(tag: str, attributes: dict[str, str]) -> None:
        if children:
            children[-1] += 1
        elif tag.rpartition(" ")[2] != "sbml":
            raise refusal("This XML is not SBML, which starts with <sbml>. Check the file.")
        else:
            for key, value in attributes.items():
                if key.endswith(" required"):
                    name = re.sub(r".*/level3/version\d+/([^/]+).*", r"\1", key.split(" ")[0])
                    packages[printable(shorten(name, 80))] = value.strip() in ("true", "1")
        children.append(0)
        if len(children) > _DEEPEST:
            raise refusal(f"This is nested deeper than the limit of {_DEEPEST}. Simplify it.")

    def end(tag: str) -> None:
        if children.pop() > _MOST_TERMS and "MathML" in tag:
            raise refusal(f"This has more than the limit of {_MOST_TERMS:,} terms. Split it.")

    parser.StartDoctypeDeclHandler = doctype
    parser.StartElementHandler, parser.EndElementHandler = start, end
    try:
        parser.Parse(text.encode("utf-8", "replace"), True)
    except expat.ExpatError as error:
        raise InputError(
            f"This is not well-formed XML: {expat.ErrorString(error.code)}. "
            "Correct it or export it again.",
            f"{path}, line {error.lineno}",
        ) from None
    return packages


def _refuse_features(model: Any) -> None:
    if any(rule.isAlgebraic() for rule in model.getListOfRules()):
        raise unsupported("an algebraic rule", "Solve it, and write it as an assignment rule.")
    if model.getNumConstraints():
        raise unsupported("a constraint", "Remove it, and check the run against it yourself.")
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            raise unsupported(f'the fast reaction "{reaction.getId()}"', "Give it a finite rate.")
        if not reaction.isSetKineticLaw():
            raise InputError(f'The reaction "{reaction.getId()}" has no kinetic law. Add one.')
