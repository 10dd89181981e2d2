"""Expressions as LaTeX, MathML and SVG text."""

import re
import unicodedata
from html import escape

from lyssa.model.expressions.notation import Notation

_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_LETTERS = {
    name: unicodedata.lookup(
        f"GREEK {'CAPITAL' if name.istitle() else 'SMALL'} LETTER "
        f"{name.upper().replace('MBD', 'MD')}"
    )
    for name in _NAMES.split()
}
COMMANDS = {letter: name for name, letter in _LETTERS.items()} | {
    "ϑ": "vartheta",
    "ϕ": "phi",
    "ϵ": "epsilon",
}


def parts(name: str) -> tuple[str, str]:
    """A name's stem and subscript: beta_s is β with s, and R0 is R with 0."""
    if name.endswith("]"):  # as a file with groups writes it: m[i,j]
        family, _, indices = name[:-1].partition("[")
        stem, subscript = parts(family)
        return stem, ",".join(filter(None, [subscript, indices]))
    stem, _, subscript = name.partition("_")
    if not stem or name.endswith("_"):
        return name, ""
    numbered = re.fullmatch(r"(\D+)([0-9]+)", stem)
    if numbered and not subscript:
        stem, subscript = numbered.groups()
    stem = _LETTERS.get(stem, stem)
    if len(stem) > 1 and not subscript.isdigit() and len(subscript) > 2:
        return name, ""  # words, as in birth_rate
    return stem, subscript.replace("_", ",")


class Latex(Notation):
    def symbol(self, name: str) -> str:
        stem, subscript = parts(name)
        lowered = f"_{{{self._word(subscript, short=3)}}}" if subscript else ""
        return self._word(stem) + lowered + "^*" * (name in self.starred)

    def _word(self, word: str, short: int = 1) -> str:
        letters = "".join(self._letter(letter) for letter in word).strip()
        return letters if len(word) <= short else rf"\mathrm{{{letters}}}"

    def _letter(self, letter: str) -> str:
        if letter in COMMANDS:
            return rf"\{COMMANDS[letter]} "
        if letter.isascii():
            return r"\_" if letter == "_" else letter
        return rf"\text{{{letter}}}"

    def number(self, digits: str) -> str:
        mantissa, _, exponent = digits.partition("e")
        return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa

    def product(self, factors: list[str]) -> str:
        return r" \, ".join(factors)

    def fraction(self, above: tuple[str, bool], below: tuple[str, bool]) -> str:
        return rf"\frac{{{above[0]}}}{{{below[0]}}}"

    def bare_sum(self, inner: str) -> str:
        return inner

    def group(self, inner: str) -> str:
        return rf"\left({inner}\right)"

    def power(self, base: str, exponent: str, bare: bool) -> str:
        return f"{{{base}}}^{{{exponent}}}"

    def root(self, inner: str) -> str:
        return rf"\sqrt{{{inner}}}"

    def summation(self, index: str, body: str, has_terms: bool) -> str:
        return rf"\sum_{{{index}}} {self.group(body) if has_terms else body}"

    def call(self, name: str, arguments: list[str]) -> str:
        return rf"\mathrm{{{name}}}" + self.group(r",\ ".join(arguments))


class MathML(Notation):
    """MathML Core, which every current browser draws without a script or a download."""

    def symbol(self, name: str) -> str:
        stem, subscript = map(escape, parts(name))
        marks = [f"<mi>{subscript}</mi>"] * bool(subscript) + ["<mo>∗</mo>"] * (
            name in self.starred
        )
        tag = "m" + "sub" * bool(subscript) + "sup" * (name in self.starred)
        return f"<{tag}><mi>{stem}</mi>{''.join(marks)}</{tag}>" if marks else f"<mi>{stem}</mi>"

    def number(self, digits: str) -> str:
        mantissa, _, exponent = digits.replace("-", "−").partition("e")
        if not exponent:
            return f"<mn>{mantissa}</mn>"
        exponent = re.sub(r"^(−?)\+?0*", r"\1", exponent)
        return (
            f"<mrow><mn>{mantissa}</mn><mo>×</mo><msup><mn>10</mn><mn>{exponent}</mn></msup></mrow>"
        )

    def sum(self, terms: list[tuple[bool, str]]) -> str:
        return f"<mrow>{''.join(self.signed(terms))}</mrow>"

    def signed(self, terms: list[tuple[bool, str]]) -> list[str]:
        """Each term with its sign, so that a long sum can break between them."""
        (minus, first), *rest = terms
        signs = (f'<mo form="infix">{"−" if m else "+"}</mo>{term}' for m, term in rest)
        return ["<mo>−</mo>" * minus + first, *signs]

    def product(self, factors: list[str]) -> str:
        return "<mrow>" + '<mspace width="0.15em"></mspace>'.join(factors) + "</mrow>"

    def fraction(self, above: tuple[str, bool], below: tuple[str, bool]) -> str:
        return f"<mfrac>{above[0]}{below[0]}</mfrac>"

    def bare_sum(self, inner: str) -> str:
        return inner

    def group(self, inner: str) -> str:
        fixed = "" if "<mfrac>" in inner else ' stretchy="false"'
        return f"<mrow><mo{fixed}>(</mo>{inner}<mo{fixed}>)</mo></mrow>"

    def power(self, base: str, exponent: str, bare: bool) -> str:
        return f"<msup>{base}{exponent}</msup>"

    def root(self, inner: str) -> str:
        return f"<msqrt>{inner}</msqrt>"

    def summation(self, index: str, body: str, has_terms: bool) -> str:
        sign = f"<munder><mo>∑</mo>{index}</munder>"
        return f"<mrow>{sign}{self.group(body) if has_terms else body}</mrow>"

    def less(self, left: str, right: str) -> str:
        return f"{left}<mo>&lt;</mo>{right}"

    def call(self, name: str, arguments: list[str]) -> str:
        return f"<mrow><mi>{name}</mi>{self.group('<mo>,</mo>'.join(arguments))}</mrow>"


class SvgText(Notation):
    """On one line, for the labels of a diagram."""

    def symbol(self, name: str) -> str:
        stem, subscript = map(escape, parts(name))
        lowered = f'<tspan dy="4" font-size="72%">{subscript}</tspan><tspan dy="-4">\u200b</tspan>'
        return stem + lowered * bool(subscript)

    def sum(self, terms: list[tuple[bool, str]]) -> str:
        (minus, first), *rest = terms
        return "−" * minus + first + "".join(f" {'−' if m else '+'} {term}" for m, term in rest)

    def product(self, factors: list[str]) -> str:
        return "\u2009".join(factors)

    def power(self, base: str, exponent: str, bare: bool) -> str:
        return f"{base}^{exponent if bare else self.group(exponent)}"

    def less(self, left: str, right: str) -> str:
        return f"{left} &lt; {right}"

    def summation(self, index: str, body: str, has_terms: bool) -> str:
        return f"{self.symbol(f'Σ_{index}')} {self.group(body) if has_terms else body}"


class Width(Notation):
    """A stand-in whose length is about the typeset width, in letters."""

    def symbol(self, name: str) -> str:
        stem, subscript = parts(name)
        return stem + subscript

    def product(self, factors: list[str]) -> str:
        return "".join(factors) + " " * (len(factors) // 3)

    def fraction(self, above: tuple[str, bool], below: tuple[str, bool]) -> str:
        return max(above[0], below[0], key=len)

    def sum(self, terms: list[tuple[bool, str]]) -> str:
        return "++".join(term for _, term in terms)
