"""Split an expression into numbers, names and signs, as typed or as pasted from a PDF."""

import re
import unicodedata

from lyssa.errors import InputError
from lyssa.model import limits

NAME = re.compile(r"[^\W\d]\w*")
NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_TOKEN = re.compile(rf"{NUMBER.pattern}|{NAME.pattern}|\*\*|[<>=!]=|\S")

_TYPESET = str.maketrans(
    {
        **dict.fromkeys("−–‐‑", "-"),
        **dict.fromkeys("×·⋅∙∗", "*"),
        **dict.fromkeys("÷⁄∕", "/"),
        **dict.fromkeys("\u200b\ufeff", ""),
        "≤": "<=",
        "≥": ">=",
        "≠": "!=",
        "→": "->",
        "µ": "μ",  # the micro sign, which keyboards offer for mu
    }
)
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
_LOWERED = str.maketrans(_RAISED, "0123456789-+")


def plain(text: str) -> str:
    """Replace typeset signs by the ones on a keyboard."""
    text = unicodedata.normalize("NFC", text).translate(_TYPESET)
    return re.sub(f"[{_RAISED}]+", lambda raised: f"^({raised[0].translate(_LOWERED)})", text)


def tokenize(text: str) -> list[str]:
    if len(text) > limits.EXPRESSION_LENGTH:
        raise InputError(
            f"This expression is longer than the limit of {limits.EXPRESSION_LENGTH:,} characters. "
            "Move parts of it to [derived]."
        )
    return _TOKEN.findall(plain(text))
