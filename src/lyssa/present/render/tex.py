"""Render a document as LaTeX that a basic pdfLaTeX installation compiles."""

import re
from collections.abc import Iterable, Iterator

from lyssa.present.numbers import figure
from lyssa.present.render import document
from lyssa.present.render.document import Block, Formula, Formulas, Math, Matrix
from lyssa.present.render.typeset import COMMANDS, Latex, Width

_PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[margin=22mm]{geometry}
\usepackage{amsmath,graphicx,longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.6em}
\sloppy
% A formula or table that is wider than the page is shrunk to fit.
\newsavebox{\measured}
\newcommand{\fit}[1]{\par\sbox{\measured}{#1}%
  \ifdim\wd\measured>\linewidth\resizebox{\linewidth}{!}{\usebox{\measured}}%
  \else\usebox{\measured}\fi\par}
"""
_MATH = {
    "≤": r"\le",
    "≥": r"\ge",
    "−": "-",
    "×": r"\times",
    "·": r"\cdot",
    "→": r"\to",
    "±": r"\pm",
    "²": "^2",
    "ⁿ": "^n",
    "⁻": "^-",
    "¹": "^1",
    "Ĝ": r"\hat G",
    "\\": r"\backslash",
    **{sign: sign for sign in "<>|"},
    **{letter: "\\" + command for letter, command in COMMANDS.items()},
}
_TEXT = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: f"${math}$" for sign, math in _MATH.items()},
    **dict.fromkeys("’‘", "'"),
    **dict.fromkeys('"“”', "''"),
    "^": r"\^{}",
    "~": r"\~{}",
    "[": "{[}",
    "*": "{*}",
    "–": "--",
    "…": r"\dots{}",
}
_LETTERS_A_LINE = 80
_SUBSCRIPTED = re.compile(r"\b([A-Za-z]+_[A-Za-z0-9]{1,2})\b")
_HEADINGS = ("section", "subsection", "subsubsection")


def escape(text: str) -> str:
    """Letters that the default fonts lack become their Unicode numbers."""
    text = re.sub(r'"([^"]*)"', r"``\1''", " ".join(text.split()))
    return "".join(
        f"${Latex().symbol(part)}$"
        if index % 2
        else "".join(_TEXT.get(c) or _supported(c) for c in part)
        for index, part in enumerate(_SUBSCRIPTED.split(text))
    )


def _supported(letter: str) -> str:
    western = "À" <= letter <= "ÿ" and letter not in "ÐÞðþ÷"
    return letter if western or " " <= letter <= "~" else f"(U+{ord(letter):04X})"


def _left(formula: Formula, notation: Latex, tab: str) -> str:
    left = notation.left_side(formula.name, formula.derivative)
    left = rf"\frac{{d{left}}}{{dt}}" if formula.derivative else left
    relation = _MATH.get(formula.relation, formula.relation)
    return f"{left} {tab}{relation}"


def formulas_latex(block: Formulas) -> str:
    notation = Latex(block.compartments, block.steady)
    rows = " \\\\\n".join(
        f"{_left(f, notation, '&')} {notation.write(f.expression, f.powers_of)}"
        for f in block.items
    )
    return f"\\begin{{aligned}}\n{rows}\n\\end{{aligned}}"


def matrix_latex(matrix: Matrix) -> str:
    notation = Latex()
    rows = " \\\\\n".join(" & ".join(map(notation.write, row)) for row in matrix.entries)
    array = f"\\begin{{array}}{{{'c' * len(matrix.labels)}}}\n{rows}\n\\end{{array}}"
    return f"{notation.symbol(matrix.name)} = {notation.group(array)}"


def to_tex(title: str, blocks: Iterable[Block]) -> str:
    body = "".join(c if c.isascii() else _supported(c) for c in "\n\n".join(_parts(blocks, 0)))
    heading = f"\\title{{{escape(title)}}}\\author{{}}\\date{{}}"
    return (
        f"{_PREAMBLE}{heading}\n\\begin{{document}}\n\\maketitle\n\n{body}\n\n\\end{{document}}\n"
    )


def _displayed(math: str) -> str:
    return f"\\fit{{$\\displaystyle {math}$}}"


def _lines(formula: Formula, notation: Latex) -> list[str]:
    """A long sum breaks between its terms."""
    lines, used = [_left(formula, notation, "")], 0
    terms = (
        n.terms(formula.expression, formula.powers_of)
        for n in (notation, Width(notation.compartments))
    )
    for index, ((minus, term), (_, letters)) in enumerate(zip(*terms, strict=True)):
        if used and used + len(letters) > _LETTERS_A_LINE:
            lines.append(r"\qquad {}")
            used = 0
        lines[-1] += (" - " if minus else " + " if index else " ") + term
        used += len(letters) + 2
    if formula.value is not None:
        lines[-1] += " = " + notation.number(figure(formula.value, 6)).replace(",", "{,}")
    return lines


def _parts(blocks: Iterable[Block], depth: int) -> Iterator[str]:
    for block in blocks:
        match block:
            case document.Section():
                yield f"\\{_HEADINGS[min(depth, 2)]}*{{{escape(block.title)}}}"
                yield from _parts(block.blocks, depth + 1)
            case document.Paragraph():
                yield escape(block.text)
            case document.Points() if block.items:
                items = "".join(f"\\item {escape(item)}\n" for item in block.items)
                yield f"\\begin{{itemize}}\n{items}\\end{{itemize}}"
            case document.Table():
                yield _table(block)
            case document.Formulas():
                notation = Latex(block.compartments, block.steady)
                for formula in block.items:
                    yield from map(_displayed, _lines(formula, notation))
            case document.Matrix():
                yield _displayed(matrix_latex(block))


def _table(table: document.Table) -> str:
    def cell(value: str | Math) -> str:
        return (
            f"${Latex(value.compartments).write(value.expression)}$"
            if isinstance(value, Math)
            else escape(value)
        )

    widest = [
        max(len(c) if isinstance(c, str) else 0 for c in column)
        for column in zip(table.header, *table.rows, strict=True)
    ]
    columns = "".join(
        "r" if index in table.numeric else "l" if width < 45 else r"p{0.55\linewidth}"
        for index, width in enumerate(widest)
    )
    header, *rows = (" & ".join(map(cell, row)) + " \\\\\n" for row in (table.header, *table.rows))
    body = f"{{{columns}}}\n{header}\\hline\n{''.join(rows)}"
    if len(rows) > 30:
        return f"\\begin{{longtable}}[l]{body}\\end{{longtable}}"
    return f"\\fit{{\\begin{{tabular}}{body}\\end{{tabular}}}}"
