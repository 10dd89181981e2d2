"""Render a document as HTML that needs no script, font or network."""

import base64
import re
from collections.abc import Sequence
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from sympy import Expr

import lyssa
from lyssa.present.numbers import figure
from lyssa.present.render.document import Block, Chart, Formula, Formulas, Math, Matrix, Section
from lyssa.present.render.tex import formulas_latex, matrix_latex
from lyssa.present.render.typeset import MathML, Width


def to_page(title: str, introduction: Sequence[Block], blocks: Sequence[Block]) -> str:
    template = _environment().get_template("page.html")
    if blocks and isinstance(blocks[0], Section) and blocks[0].title == title:
        blocks = [*blocks[0].blocks, *blocks[1:]]
    return template.render(
        title=title, introduction=introduction, blocks=blocks, version=lyssa.__version__
    )


def to_fragment(blocks: Sequence[Block]) -> str:
    return _environment().get_template("fragment.html").render(blocks=blocks)


def template_environment(package: str) -> Environment:
    """For a package's templates. They escape whatever they are given."""
    return Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )


@cache
def _environment() -> Environment:
    environment = template_environment("lyssa.present.render")
    environment.filters.update(
        kind=lambda block: type(block).__name__,
        cell=_cell,
        text_length=_text_length,
        mathml=_formula_mathml,
        formula_width=_formula_width,
        formulas_latex=formulas_latex,
        matrix_mathml=_matrix_mathml,
        matrix_latex=matrix_latex,
        matrix_width=_matrix_width,
        image=_image,
    )
    return environment


def _math(inner: str) -> Markup:
    return Markup(f'<math displaystyle="true">{inner}</math>')


def _text_length(html: str) -> int:
    """Leaving out the pictures, whose size does not depend on their text."""
    return len(Markup(re.sub("<figure>.*?</figure>", "", html, flags=re.DOTALL)).striptags())


def _cell(cell: str | Math) -> str:
    if isinstance(cell, str):
        return cell
    notation = MathML(cell.compartments)
    return Markup("<wbr>").join(map(_math, notation.signed(notation.terms(cell.expression))))


def _formula_mathml(formula: Formula, block: Formulas) -> Markup:
    notation = MathML(block.compartments, block.steady)
    left = notation.left_side(formula.name, formula.derivative)
    if formula.derivative:
        d = '<mi mathvariant="normal">d</mi>'
        left = f"<mfrac><mrow>{d}{left}</mrow><mrow>{d}<mi>t</mi></mrow></mfrac>"
    first, *rest = notation.signed(notation.terms(formula.expression, formula.powers_of))
    if formula.value is not None:
        rest.append(f'<mo form="infix">=</mo>{notation.number(figure(formula.value, 6))}')
    relation = Markup.escape(formula.relation)
    return Markup("").join(map(_math, [f"{left}<mo>{relation}</mo><mrow>{first}</mrow>", *rest]))


def _letters(expression: Expr) -> int:
    return max(len(term) for _, term in Width().terms(expression))


def _formula_width(formula: Formula) -> int:
    return _letters(formula.expression) + len(Width().left_side(formula.name)) + 4


def _matrix_mathml(matrix: Matrix) -> Markup:
    notation = MathML()
    rows = "".join(
        f"<mtr>{''.join(f'<mtd>{notation.write(entry)}</mtd>' for entry in row)}</mtr>"
        for row in matrix.entries
    )
    # CSS draws the brackets, which stretch only with a math font that a reader may not have.
    return _math(f'{notation.symbol(matrix.name)}<mo>=</mo><mtable class="matrix">{rows}</mtable>')


def _matrix_width(matrix: Matrix) -> int:
    columns = zip(*matrix.entries, strict=True)
    return 5 + sum(2 + max(len(Width().write(entry)) for entry in column) for column in columns)


def _image(chart: Chart) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(chart.svg).decode()
